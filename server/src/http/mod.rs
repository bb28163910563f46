//! HTTP/1.1 on a Unix socket: what the daemon and its client have in common.
//!
//! Nothing here blocks except [`wait`], so that a caller can watch both directions at once.

mod inbox;
mod printed;

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

pub use inbox::{BodyLength, Inbox};
pub use printed::{Ended, PRINTED, Record};
pub use rustix::event::PollFlags as Ready;
use rustix::event::{PollFd, Timespec, poll};

/// Waits until the socket is ready, closed or broken, and gives nothing if `patience` runs out.
pub fn wait(socket: impl AsFd, wanted: Ready, patience: Duration) -> io::Result<Ready> {
    let mut watched = [PollFd::new(&socket, wanted)];
    match poll(&mut watched, Timespec::try_from(patience).ok().as_ref()) {
        Ok(_) => Ok(watched[0].revents()),
        Err(rustix::io::Errno::INTR) => Ok(Ready::empty()),
        Err(error) => Err(error.into()),
    }
}

/// Whether the daemon takes a descriptor of this file. The kernel's own files show more to a reader
/// with more rights, and a read of one may block.
pub fn can_be_passed(file: &File) -> io::Result<bool> {
    // The types of the file systems that hold real files, yet may claim to have no blocks.
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    let holds_real_files = || {
        let system = rustix::fs::fstatfs(file)?;
        io::Result::Ok(system.f_blocks > 0 || [TMPFS, RAMFS].contains(&(system.f_type as u32)))
    };
    Ok(file.metadata()?.is_file() && holds_real_files()?)
}

pub fn would_block(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}
