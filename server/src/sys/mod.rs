//! Calls into the system that the standard library lacks. The crate's only unsafe code is here.
#![allow(unsafe_code)]

mod allocator;
mod blocking;
#[cfg(target_os = "linux")]
mod daemon;
mod interrupt;
mod locale;
#[cfg(target_os = "linux")]
mod memory;
mod target;
mod threads;
pub mod watch;

use std::ffi::CStr;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use allocator::ExitOnFailure;
pub use blocking::Blocking;
#[cfg(target_os = "linux")]
pub use daemon::{MeteredAllocator, group_id, metered, take_first_passed_descriptor};
pub use interrupt::{INTERRUPTED, catch_interrupt, is_interrupted};
pub use locale::{Charset, Collation, Locale};
#[cfg(target_os = "linux")]
pub use memory::{release_memory, release_thread_memory};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
pub use target::Target;
pub use threads::{cores, threads};

/// Locks, whether or not a thread has panicked with the lock.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether a shell pattern matches the whole name. It is the C library's answer, as grep's is.
pub fn glob_matches(glob: &CStr, name: &CStr) -> bool {
    // SAFETY: both arguments are NUL-terminated and outlive the call.
    unsafe { libc::fnmatch(glob.as_ptr(), name.as_ptr(), 0) == 0 }
}

/// The same, but in UTF-8 text a wildcard fits a character, where the C locale would take a byte.
pub fn glob_matches_utf8(glob: &CStr, name: &CStr) -> bool {
    match (glob.to_str(), name.to_str()) {
        (Ok(own), Ok(other)) if !own.is_ascii() || !other.is_ascii() => {
            locale::in_utf8(|| glob_matches(glob, name))
        }
        _ => glob_matches(glob, name),
    }
}

/// Ends the process as a write to a closed pipe ends any other filter, which shells expect.
/// It returns only if the signal is blocked.
pub fn die_of_closed_pipe() {
    // SAFETY: restoring a signal's default action and raising it touch no memory of ours.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::raise(libc::SIGPIPE);
    }
}

/// Lets a pipe hold several blocks, so that its two ends seldom wait for each other.
pub fn enlarge_pipe(pipe: impl AsFd) {
    // A refusal, as past the user's quota, costs only speed.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, 1 << 20);
    #[cfg(not(target_os = "linux"))]
    let _ = pipe;
}

/// Whether `input` has something to read, or ends, within `patience`.
pub fn becomes_readable(input: impl AsFd, patience: std::time::Duration) -> bool {
    let (mut watched, patience) =
        ([PollFd::new(&input, PollFlags::IN)], Timespec::try_from(patience).ok());
    rustix::io::retry_on_intr(|| poll(&mut watched, patience.as_ref())) != Ok(0)
}

/// Waits until `input` can be read, or returns false once `stop` is readable or closed, or Ctrl-C
/// has been caught.
pub fn wait_for_input(input: BorrowedFd, stop: BorrowedFd) -> io::Result<bool> {
    let mut watched = [input, stop, interrupt::descriptor().unwrap_or(stop)]
        .map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN));
    rustix::io::retry_on_intr(|| poll(&mut watched, None))?;
    Ok(watched[1..].iter().all(|stop| stop.revents().is_empty()))
}

/// Whether the reader of a pipe has gone.
pub fn reader_has_gone(pipe: impl AsFd) -> bool {
    let mut watched = [PollFd::new(&pipe, PollFlags::empty())];
    poll(&mut watched, Some(&Timespec::default())).is_ok()
        && watched[0].revents().contains(PollFlags::ERR)
}

/// An error's cause, without the "(os error 2)" that the standard library appends.
pub fn cause(error: &io::Error) -> String {
    let mut text = error.to_string();
    if let Some(suffix) = text.rfind(" (os error ") {
        text.truncate(suffix);
    }
    text
}
