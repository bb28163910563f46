//! Sockets to listen on, and the accepting of connections.

use std::fs::{self, File};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rustix::io::Errno;
use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};

use super::log::log;
use super::{Daemon, TICK};
use crate::http::{self, Account, Code, HttpError, Peer, Ready, Service, lacks_descriptors};

/// A socket's name, which is removed when this is dropped.
pub struct SocketFile {
    path: PathBuf,
    inode: u64,
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if fs::symlink_metadata(&self.path).is_ok_and(|metadata| metadata.ino() == self.inode) {
            // One that is left behind is replaced at the next start.
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The address of a socket at `path`, unless there can be none, whatever programs are running.
pub fn check(path: &Path) -> io::Result<SocketAddrUnix> {
    if fs::symlink_metadata(path).is_ok_and(|metadata| !metadata.file_type().is_socket()) {
        return Err(io::Error::new(io::ErrorKind::AddrInUse, "it exists and is not a socket"));
    }
    SocketAddrUnix::new(path)
        .map_err(|_| io::Error::other("a socket's path is at most 107 bytes, with no NUL"))
}

/// Binds a socket that does not block. It replaces a stale one, and nothing else.
pub fn bind(
    path: &Path,
    kind: SocketType,
    mode: u32,
    group: Option<u32>,
) -> io::Result<(OwnedFd, SocketFile)> {
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    let new_socket = || rustix::net::socket_with(AddressFamily::UNIX, kind, flags, None);
    let address = check(path)?;
    let taken = |why| Err(io::Error::new(io::ErrorKind::AddrInUse, why));
    if fs::symlink_metadata(path).is_ok_and(|metadata| metadata.file_type().is_socket()) {
        match rustix::net::connect(new_socket()?, &address) {
            Err(Errno::CONNREFUSED) => fs::remove_file(path)?,
            Ok(()) | Err(Errno::AGAIN | Errno::PROTOTYPE) => {
                return taken("a running program is listening there");
            }
            Err(error) => return Err(error.into()),
        }
    }
    let socket = new_socket()?;
    // The name inherits this mode, so it is never open to more than it should be.
    rustix::fs::fchmod(&socket, rustix::fs::Mode::from_raw_mode(0o600))?;
    rustix::net::bind(&socket, &address)?;
    let file = SocketFile { path: path.to_owned(), inode: fs::symlink_metadata(path)?.ino() };
    if kind == SocketType::STREAM {
        rustix::net::listen(&socket, 1024)?;
    }
    if group.is_some() {
        std::os::unix::fs::lchown(path, None, group)?;
    }
    fs::set_permissions(path, fs::Permissions::from_mode(mode))?;
    Ok((socket, file))
}

/// Accepts connections, and turns away those that there is no room for.
pub struct Door {
    pub listener: Arc<UnixListener>,
    /// Given up when descriptors run out, so that a client can be told so.
    reserve: Option<File>,
    /// Only the first of a run of refusals is logged.
    is_refusing: bool,
    speaks_http: bool,
}

impl Door {
    pub fn new(socket: OwnedFd, speaks_http: bool) -> Self {
        let listener = Arc::new(socket.into());
        Self { listener, reserve: reserve(), is_refusing: false, speaks_http }
    }

    /// Waits for a connection.
    pub fn admit(&mut self, daemon: &Daemon, patience: Duration) -> Option<Arc<Account>> {
        if http::wait(&self.listener, Ready::IN, patience).is_ok_and(|ready| ready.is_empty()) {
            return None;
        }
        match self.listener.accept() {
            Ok((socket, _)) => {
                let socket = Arc::new(socket);
                let peer = if self.speaks_http { Peer::of_client(&socket) } else { Peer::Writer };
                let account = daemon.ledger.admit(&socket, peer);
                if account.is_some() {
                    self.is_refusing = false;
                } else {
                    let limit = daemon.limits.connections;
                    let message = format!("the daemon is at --max-connections, {limit}");
                    self.turn_away(daemon, &socket, &Code::TOO_MANY_CONNECTIONS.error(message));
                }
                return account;
            }
            Err(error) if lacks_descriptors(&error) && self.reserve.take().is_some() => {
                if let Ok((socket, _)) = self.listener.accept() {
                    self.turn_away(daemon, &socket, &HttpError::no_descriptors());
                }
            }
            Err(error) if http::would_block(&error) => {}
            Err(_) => std::thread::sleep(TICK),
        }
        self.reserve = self.reserve.take().or_else(reserve);
        None
    }

    /// Takes a tick at most.
    pub fn turn_away(&mut self, daemon: &Daemon, socket: &UnixStream, error: &HttpError) {
        if !std::mem::replace(&mut self.is_refusing, true) {
            log(format_args!("refusing connections: {}", error.message));
        }
        daemon.count("other", error.status, None);
        if self.speaks_http {
            http::turn_away(socket, error);
        }
    }
}

fn reserve() -> Option<File> {
    File::open("/dev/null").ok()
}
