//! HTTP/1.1 on a Unix socket: what the daemon and its client have in common.
//!
//! Nothing here blocks except [`wait`], so that a caller can watch both directions at once.

mod inbox;
mod printed;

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

pub fn would_block(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}
