//! The bounded buffer that formats write to.

use std::io;

use super::Receiver;
use crate::time::Time;

/// Takes formatted bytes up to a limit. There it either gives up, or passes them to a receiver
/// and goes on, so a format need not care how much it writes.
pub struct Out<'a> {
    bytes: &'a mut Vec<u8>,
    limit: usize,
    receiver: Option<&'a mut dyn Receiver>,
    failure: Option<io::Error>,
    /// Where each part of the output starts that has a time of its own, if that is wanted.
    marks: Option<&'a mut Vec<(usize, Time)>>,
}

impl<'a> Out<'a> {
    pub(super) fn new(
        bytes: &'a mut Vec<u8>,
        limit: usize,
        receiver: Option<&'a mut dyn Receiver>,
    ) -> Self {
        bytes.clear();
        Self { bytes, limit, receiver, failure: None, marks: None }
    }

    /// Takes any amount, and notes the times that the format marks.
    pub fn marking(bytes: &'a mut Vec<u8>, marks: &'a mut Vec<(usize, Time)>) -> Self {
        Self { marks: Some(marks), ..Self::new(bytes, usize::MAX, None) }
    }

    #[inline]
    pub fn is_marking(&self) -> bool {
        self.marks.is_some()
    }

    /// What follows may be parted from what came before, and has this time.
    pub fn mark(&mut self, time: Option<Time>) {
        self.marks
            .iter_mut()
            .for_each(|marks| marks.push((self.bytes.len(), time.unwrap_or(Time::MIN + 1))));
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        if self.bytes.len() + bytes.len() <= self.limit {
            self.bytes.extend_from_slice(bytes);
        } else {
            self.overflow(bytes);
        }
    }

    #[inline]
    pub fn push_number(&mut self, number: u64) {
        self.push(itoa::Buffer::new().format(number).as_bytes());
    }

    /// Further output is thrown away, so a format may as well stop.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.failure.is_some()
    }

    #[cold]
    fn overflow(&mut self, more: &[u8]) {
        if self.failure.is_none() {
            self.failure = match &mut self.receiver {
                Some(receiver) => {
                    receiver.write(self.bytes).and_then(|()| receiver.write(more)).err()
                }
                None => Some(io::ErrorKind::StorageFull.into()),
            };
        }
        self.bytes.clear();
    }

    /// Passes the rest to the receiver if there is one. Fails if any output was lost.
    pub(super) fn finish(self) -> io::Result<()> {
        match (self.failure, self.receiver) {
            (Some(error), _) => Err(error),
            (None, Some(receiver)) => receiver.write(self.bytes),
            (None, None) => Ok(()),
        }
    }
}

impl io::Write for Out<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.push(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
