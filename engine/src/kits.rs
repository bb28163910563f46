//! The working memory that a [`Regex`](crate::Regex) keeps for the threads that use it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::plan::Cache;
use crate::{Captures, Scratch};

const SHELVES: usize = 8;

#[derive(Default)]
pub struct Kit {
    pub scratch: Scratch,
    pub cache: Cache,
    /// Left over from a search that found nothing.
    pub blank: Option<Captures>,
}

/// On cache lines of its own, so that threads with different shelves do not slow each other.
#[derive(Default)]
#[repr(align(128))]
struct Shelf {
    /// Locked for the whole of a search, which takes half the atomic operations of a loan.
    ready: Mutex<Option<Box<Kit>>>,
    #[expect(clippy::vec_box, reason = "a kit is large, and moves in and out for each loan")]
    spare: Mutex<Vec<Box<Kit>>>,
}

#[derive(Default)]
pub struct Kits(Box<[Shelf; SHELVES]>);

/// A kit that is taken when first needed, and goes back when dropped.
pub struct Loan<'a> {
    shelf: &'a Shelf,
    kit: Option<Box<Kit>>,
}

impl Kits {
    #[inline]
    pub fn loan(&self) -> Loan<'_> {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static THREAD: usize = THREADS.fetch_add(1, Ordering::Relaxed));
        Loan { shelf: &self.0[THREAD.with(|thread| *thread) % SHELVES], kit: None }
    }

    /// Lends a kit for one search. No thread waits for another's.
    #[inline]
    pub fn lend<T>(&self, search: impl FnOnce(&mut Kit) -> T) -> T {
        let mut loan = self.loan();
        let mut ready = loan.shelf.ready.try_lock();
        search(match &mut ready {
            Ok(kit) => kit.get_or_insert_default(),
            Err(_) => loan.kit(),
        })
    }
}

impl Loan<'_> {
    #[inline]
    pub fn kit(&mut self) -> &mut Kit {
        let spare = || self.shelf.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        self.kit.get_or_insert_with(|| spare().unwrap_or_default())
    }
}

impl Drop for Loan<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(kit) = self.kit.take().filter(|_| !std::thread::panicking()) {
            self.shelf.spare.lock().unwrap_or_else(PoisonError::into_inner).push(kit);
        }
    }
}
