//! Makes a lack of memory an error like any other, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;
use std::os::fd::BorrowedFd;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Blocking;

/// The programs' allocator: when `inner` fails, it says so and exits with 2. Not a stable API.
#[doc(hidden)]
pub struct ExitOnFailure<A> {
    program: &'static str,
    inner: A,
}

impl<A> ExitOnFailure<A> {
    pub const fn new(program: &'static str, inner: A) -> Self {
        Self { program, inner }
    }

    #[inline]
    fn checked(&self, memory: *mut u8, size: usize) -> *mut u8 {
        if memory.is_null() { exit(self.program, size) } else { memory }
    }
}

/// It allocates nothing, takes no lock and runs no destructor.
#[cold]
fn exit(program: &str, size: usize) -> ! {
    static IS_EXITING: AtomicBool = AtomicBool::new(false);
    while IS_EXITING.swap(true, Ordering::Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let mut message = std::io::Cursor::new([0; 160]);
    let _ = writeln!(
        message,
        "{program}: out of memory: the system refused {size} more bytes (see ulimit -v)"
    );
    // SAFETY: standard error is open for as long as the process runs.
    let stderr = unsafe { BorrowedFd::borrow_raw(libc::STDERR_FILENO) };
    // There is nowhere to report the failure.
    let _ = Blocking(stderr).write_all(&message.get_ref()[..message.position() as usize]);
    // SAFETY: it ends the process and touches no memory of ours.
    unsafe { libc::_exit(2) }
}

// SAFETY: every call is passed on unchanged, and a failure never unwinds.
unsafe impl<A: GlobalAlloc> GlobalAlloc for ExitOnFailure<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that this call needs.
        self.checked(unsafe { self.inner.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        self.checked(unsafe { self.inner.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        self.checked(unsafe { self.inner.realloc(memory, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { self.inner.dealloc(memory, layout) }
    }
}
