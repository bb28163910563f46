//! Asks for the memory that decoders and long lines need, where somebody limits it.

use std::io;
use std::sync::{Arc, Mutex};

use crate::sys::lock;

/// Stands for the bytes that one decoder holds, which are given back when it is dropped. Clones
/// start at none, and add up.
#[derive(Default)]
pub struct MemoryMeter {
    total: Option<Arc<Total>>,
    own: usize,
    is_impatient: bool,
}

struct Total {
    bytes: Mutex<usize>,
    grant: Box<dyn Fn(usize, bool) -> io::Result<()> + Send + Sync>,
}

impl MemoryMeter {
    /// `grant` gets each new total, and whether it may wait for room. It must allow a lower one.
    pub fn new(grant: impl Fn(usize, bool) -> io::Result<()> + Send + Sync + 'static) -> Self {
        let total = Total { bytes: Mutex::new(0), grant: Box::new(grant) };
        Self { total: Some(Arc::new(total)), own: 0, is_impatient: false }
    }

    /// A clone that fails at once where there is no room, as do its own clones.
    pub(super) fn impatient(&self) -> Self {
        Self { total: self.total.clone(), own: 0, is_impatient: true }
    }

    /// Asks to hold `bytes` in all. Call it before they are written to.
    pub(in crate::input) fn claim(&mut self, bytes: usize) -> io::Result<()> {
        if let Some(Total { bytes: total, grant }) = self.total.as_deref()
            && bytes != self.own
        {
            let mut total = lock(total);
            grant(*total - self.own + bytes, !self.is_impatient)?;
            *total = *total - self.own + bytes;
        }
        self.own = bytes;
        Ok(())
    }

    /// Asks for `more` bytes on top of those that it holds.
    pub(super) fn claim_more(&mut self, more: usize) -> io::Result<()> {
        self.claim(self.own + more)
    }
}

impl Clone for MemoryMeter {
    fn clone(&self) -> Self {
        Self { total: self.total.clone(), own: 0, is_impatient: self.is_impatient }
    }
}

impl Drop for MemoryMeter {
    fn drop(&mut self) {
        // Less is always granted.
        let _ = self.claim(0);
    }
}
