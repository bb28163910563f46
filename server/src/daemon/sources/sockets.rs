//! The sources that listen: for streams of lines, and for syslog datagrams.

use std::io::Read;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixDatagram;
use std::sync::Arc;

use jiff::ZonedDateTime;
use rustix::net::RecvFlags;

use super::feed::{Feed, IDLE_WAKES, Scanner};
use super::syslog::{self, Receipt};
use crate::daemon::TICK;
use crate::daemon::listen::{Door, SocketFile};
use crate::daemon::log::log;
use crate::http::{self, Account, HttpError, Ready, Use};
use crate::input::follow::Pushed;
use crate::query::Reading;

/// More than the system lets a datagram be, unless it is set up otherwise.
const LONGEST_DATAGRAM: usize = 1 << 20;

/// Has the lines that a socket brings scanned, and their events committed.
struct Lines<'a> {
    scanner: Scanner<'a>,
    pushed: Pushed,
}

impl<'a> Lines<'a> {
    fn new(feed: &'a Feed) -> Self {
        Self {
            scanner: Scanner::new(feed),
            pushed: Pushed::new(feed.spec.input().into(), feed.following.clone()),
        }
    }

    /// Gives none if the source was stopped while it was held up.
    fn take(&mut self, bytes: &[u8], is_last: bool) -> Option<()> {
        self.pushed.push(bytes, is_last);
        while let Some(chunk) = self.pushed.next_chunk() {
            self.scanner.scan(chunk)?;
        }
        self.scanner.drop_stale_set();
        self.scanner.commit(None)
    }
}

pub fn accept_writers(feed: &Feed, socket: OwnedFd, file: SocketFile) {
    // Before any writer comes, so that another question's window does not linger.
    feed.window();
    let mut door = Door::new(socket, false);
    feed.shut_at_stop(&door.listener);
    std::thread::scope(|scope| {
        loop {
            let is_last = feed.is_stopped();
            if let Some(account) = door.admit(&feed.daemon, IDLE_WAKES) {
                feed.shut_at_stop(&account.socket);
                let (socket, thread) = (account.socket.clone(), std::thread::Builder::new());
                let work = move || _ = read_writer(feed, &account);
                if let Err(error) = thread.name("writer".into()).spawn_scoped(scope, work) {
                    door.turn_away(&feed.daemon, &socket, &HttpError::no_thread(&error));
                }
            } else if is_last {
                // Only now, since a writer that waited to be accepted may have sent lines.
                break;
            }
        }
        drop(file);
    });
}

fn read_writer(feed: &Feed, account: &Account) -> Option<()> {
    let (mut socket, mut lines) = (&*account.socket, Lines::new(feed));
    let (mut buffer, mut is_silent) = (vec![0; Reading::BLOCK_SIZE], false);
    loop {
        // With part of a line it holds memory, which it may have to give up at any time.
        let patience = if is_silent && lines.pushed.held() == 0 { IDLE_WAKES } else { TICK };
        is_silent = http::wait(socket, Ready::IN, patience).ok()?.is_empty();
        account.hold(Use::Input, lines.pushed.held());
        account.set_stalled(Use::Input, is_silent);
        match (!is_silent).then(|| socket.read(&mut buffer)) {
            None => lines.scanner.drop_stale_set(),
            Some(Err(error)) if http::would_block(&error) => {}
            Some(Ok(read @ 1..)) => lines.take(&buffer[..read], false)?,
            Some(Ok(0) | Err(_)) => return lines.take(b"", true),
        }
    }
}

pub fn receive_syslog(feed: &Feed, socket: OwnedFd, _file: SocketFile) {
    let (socket, mut lines) = (Arc::new(UnixDatagram::from(socket)), Lines::new(feed));
    feed.shut_at_stop(&socket);
    let (mut datagram, mut text) = (vec![0; LONGEST_DATAGRAM], Vec::new());
    let system = rustix::system::uname();
    let host = system.nodename().to_bytes().split(|&byte| byte == b'.').next().unwrap_or_default();
    loop {
        let is_ready = http::wait(&socket, Ready::IN, IDLE_WAKES).is_ok_and(|it| !it.is_empty());
        let is_last = feed.is_stopped();
        if !is_ready && !is_last {
            lines.scanner.drop_stale_set();
            continue;
        }
        let (now, started) = (ZonedDateTime::now(), std::time::Instant::now());
        let receipt = Receipt { host, time: now.timestamp(), offset: now.offset() };
        text.clear();
        // The system queues few datagrams, so a burst is gathered, and takes one commit.
        while is_last || text.len() < Reading::BLOCK_SIZE && started.elapsed() < TICK {
            match rustix::net::recv(&socket, &mut datagram[..], RecvFlags::TRUNC) {
                Ok((0, _)) if feed.is_stopped() => break,
                Ok((len, sent)) => {
                    if sent > len {
                        let name = &feed.source.name;
                        log(format_args!(
                            "source {name}: a datagram of {sent} bytes was cut to {len}"
                        ));
                    }
                    syslog::rewrite(&datagram[..len], &receipt, &mut text);
                    text.push(feed.following.reading.terminator());
                }
                Err(_) if feed.is_stopped() => break,
                Err(_)
                    if http::wait(&socket, Ready::IN, TICK / 100)
                        .is_ok_and(|it| !it.is_empty()) => {}
                Err(_) => break,
            }
        }
        if lines.take(&text, false).is_none() || is_last {
            return;
        }
    }
}
