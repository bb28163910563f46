//! What only the daemon needs from the system.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ffi::CString;
use std::os::fd::{FromRawFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};

use mimalloc::MiMalloc;

/// The id of a group. Only the main thread may call it.
pub fn group_id(name: &[u8]) -> Option<u32> {
    let name = CString::new(name).ok()?;
    // SAFETY: the name is NUL-terminated. The entry is null or valid until the next look-up, and
    // is read at once.
    unsafe { libc::getgrnam(name.as_ptr()).as_ref().map(|group| group.gr_gid) }
}

/// Descriptor 3, which a service manager has said that it passed. Only the first call gets it.
pub fn take_first_passed_descriptor() -> Option<OwnedFd> {
    static IS_TAKEN: AtomicBool = AtomicBool::new(false);
    // SAFETY: `fcntl` shows that it is open. It was inherited, so nothing else here owns it.
    unsafe {
        let is_open = libc::fcntl(3, libc::F_SETFD, libc::FD_CLOEXEC) == 0;
        (is_open && !IS_TAKEN.swap(true, Ordering::Relaxed)).then(|| OwnedFd::from_raw_fd(3))
    }
}

thread_local! {
    /// What this thread has allocated, less what it has freed. It wraps.
    static BALANCE: Cell<usize> = const { Cell::new(0) };
}

/// The allocator that `ardend` needs in order to tell how much memory a rule set takes.
pub struct MeteredAllocator;

fn record(gained: usize, lost: usize) {
    BALANCE.set(BALANCE.get().wrapping_add(gained).wrapping_sub(lost));
}

// SAFETY: every call is passed on unchanged, and the counter neither allocates nor panics.
unsafe impl GlobalAlloc for MeteredAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        record(layout.size(), 0);
        // SAFETY: the caller's promises are the ones that this call needs.
        unsafe { MiMalloc.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        record(layout.size(), 0);
        // SAFETY: as above.
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        record(size, layout.size());
        // SAFETY: as above.
        unsafe { MiMalloc.realloc(memory, layout, size) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        record(0, layout.size());
        // SAFETY: as above.
        unsafe { MiMalloc.dealloc(memory, layout) }
    }
}

/// What `make` gives, and the bytes that it has left allocated.
pub fn metered<T>(make: impl FnOnce() -> T) -> (T, usize) {
    let before = BALANCE.get();
    let made = make();
    (made, BALANCE.get().wrapping_sub(before).cast_signed().max(0).cast_unsigned())
}
