//! Counts connections and their buffers. When either runs out, a stalled client gives way.

use std::io;
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::Instant;

use super::{Code, HttpError, Limits, TICK, lock};
use crate::http::{self, Ready};

/// The owner's connections may pass the limit. This many of them may also stay while they stall.
const OWNERS_SPARE: usize = 16;
/// A use gets this much without asking, so that ordinary scans go on while the buffers are full.
const SMALL: usize = 1 << 20;

pub struct Ledger {
    limits: Limits,
    log: fn(String),
    started: Instant,
    bytes: AtomicUsize,
    open: AtomicUsize,
    /// How often reserved memory has been given back, which shows a waiter that the queue moves.
    releases: AtomicU64,
    accounts: Mutex<Vec<Weak<Account>>>,
    pub dropped: AtomicU64,
}

/// Who is at the other end of a connection.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Peer {
    /// An HTTP client that is root or the daemon's own user.
    Owner,
    /// Any other HTTP client.
    Guest,
    /// A writer to a stream source. It cannot be told that it was cut off, and would lose lines.
    Writer,
}

/// What a connection holds memory for.
#[derive(Clone, Copy)]
pub enum Use {
    Input,
    /// Decoders, and a long line that is being read.
    Decoder,
    Scan,
    Counts,
    Output,
}

const USES: usize = Use::Output as usize + 1;

/// One connection's share.
pub struct Account {
    ledger: Arc<Ledger>,
    pub socket: Arc<UnixStream>,
    pub peer: Peer,
    bytes: [AtomicUsize; USES],
    /// For each use, since when the client has kept it waiting: microseconds from the start, or 0.
    stalls: [AtomicU64; USES],
    /// The limit that it was dropped for.
    dropped_for: OnceLock<Full>,
    awaits_room: AtomicBool,
    /// The client has more of its request to send, and may not read until it has.
    pub is_sending: AtomicBool,
}

#[derive(Clone, Copy)]
enum Full {
    Connections,
    Buffers,
}

/// Why memory could not be reserved.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("there is no room for {wanted} bytes within --max-buffers, {limit} bytes")]
pub struct NoRoom {
    wanted: usize,
    limit: usize,
}

impl Peer {
    /// Which kind of HTTP client a socket's is.
    pub fn of_client(socket: &UnixStream) -> Self {
        let user = rustix::net::sockopt::socket_peercred(socket).map(|peer| peer.uid);
        let is_owner = user.is_ok_and(|user| user.is_root() || user == rustix::process::geteuid());
        if is_owner { Self::Owner } else { Self::Guest }
    }
}

/// Those already dropped are about to give their place and their memory back.
fn staying(accounts: &[Weak<Account>]) -> Vec<Arc<Account>> {
    accounts.iter().filter_map(Weak::upgrade).filter(|account| !account.is_dropped()).collect()
}

fn longest_stalled(accounts: &[Arc<Account>]) -> Option<&Arc<Account>> {
    let clients = accounts.iter().filter(|account| account.peer != Peer::Writer);
    let stalled = clients.filter_map(|account| Some((account.stalled_since()?, account)));
    stalled.min_by_key(|&(since, _)| since).map(|(_, account)| account)
}

impl Ledger {
    pub fn new(limits: Limits, log: fn(String)) -> Self {
        let (bytes, open, releases, accounts, dropped) = Default::default();
        Self { limits, log, started: Instant::now(), bytes, open, releases, accounts, dropped }
    }

    /// Opens an account. If there are too many, it takes the place of the longest stalled client,
    /// and if there is none, only the owner gets one.
    pub fn admit(self: &Arc<Self>, socket: &Arc<UnixStream>, peer: Peer) -> Option<Arc<Account>> {
        let mut accounts = lock(&self.accounts);
        accounts.retain(|account| account.strong_count() > 0);
        if accounts.len() >= self.limits.connections {
            let staying = staying(&accounts);
            let is_writer = |account: &&Arc<Account>| account.peer == Peer::Writer;
            // Writers never leave, so they must not take over the places that the owner added.
            let may_enter = peer != Peer::Writer
                || staying.iter().filter(is_writer).count() < self.limits.connections;
            if staying.len() >= self.limits.connections {
                match longest_stalled(&staying).filter(|_| may_enter) {
                    Some(stalled) => stalled.drop_for(Full::Connections),
                    None if peer == Peer::Owner => {}
                    None => return None,
                }
            }
        }
        let (bytes, stalls, dropped_for, awaits_room, is_sending) = Default::default();
        let (ledger, socket) = (Arc::clone(self), Arc::clone(socket));
        let account =
            Account { ledger, socket, peer, bytes, stalls, dropped_for, awaits_room, is_sending };
        let account = Arc::new(account);
        accounts.push(Arc::downgrade(&account));
        self.open.fetch_add(1, Relaxed);
        Some(account)
    }

    pub fn connections(&self) -> usize {
        self.open.load(Relaxed)
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// Drops a stalled client for each limit that has been passed.
    fn enforce(&self) {
        let most = self.limits.connections.saturating_add(OWNERS_SPARE);
        if self.connections() > most {
            let accounts = lock(&self.accounts);
            let staying = staying(&accounts);
            if let Some(stalled) = longest_stalled(&staying).filter(|_| staying.len() > most) {
                stalled.drop_for(Full::Connections);
            }
        }
        if self.bytes() > self.limits.buffers {
            self.make_room(&staying(&lock(&self.accounts)), 0);
        }
    }

    /// Drops the stalled clients that hold most, if that makes room for `more` bytes. Gives whether
    /// there is room once they have gone.
    fn make_room(&self, staying: &[Arc<Account>], more: usize) -> bool {
        let held: usize = staying.iter().map(|account| account.bytes()).sum();
        let mut excess = held.saturating_add(more).saturating_sub(self.limits.buffers);
        let mut stalled: Vec<_> = (staying.iter().map(|account| (account.bytes(), account)))
            .filter(|(bytes, account)| account.peer != Peer::Writer || *bytes > SMALL)
            .filter(|(_, account)| account.stalled_since().is_some())
            .collect();
        if stalled.iter().map(|(bytes, _)| bytes).sum::<usize>() < excess {
            return false;
        }
        stalled.sort_by_key(|&(bytes, _)| bytes);
        while excess > 0
            && let Some((bytes, largest)) = stalled.pop()
        {
            largest.drop_for(Full::Buffers);
            excess = excess.saturating_sub(bytes);
        }
        true
    }
}

impl Account {
    fn bytes(&self) -> usize {
        self.bytes.iter().map(|bytes| bytes.load(Relaxed)).sum()
    }

    /// Says how much is held for a use now.
    pub fn hold(&self, purpose: Use, bytes: usize) {
        let before = self.bytes[purpose as usize].swap(bytes, Relaxed);
        if before != bytes {
            self.ledger.bytes.fetch_add(bytes.wrapping_sub(before), Relaxed);
        }
    }

    /// Holds `bytes` for a use, if they fit within the limit. With `may_wait` it waits for others
    /// to finish, until none has for the stall time.
    pub fn reserve(&self, purpose: Use, bytes: usize, may_wait: bool) -> Result<(), NoRoom> {
        let (ledger, held) = (&self.ledger, self.bytes[purpose as usize].load(Relaxed));
        if bytes <= held.max(SMALL) {
            self.hold(purpose, bytes);
            if bytes + SMALL < held {
                ledger.releases.fetch_add(1, Relaxed);
            }
            return Ok(());
        }
        let (limit, more) = (ledger.limits.buffers, bytes - held);
        let (mut releases, mut since) = (ledger.releases.load(Relaxed), Instant::now());
        let outcome = loop {
            let accounts = lock(&ledger.accounts);
            let staying = staying(&accounts);
            let will_fit = bytes <= limit && ledger.make_room(&staying, more);
            if ledger.bytes().saturating_add(more) <= limit || will_fit && !may_wait {
                self.hold(purpose, bytes);
                break Ok(());
            }
            self.awaits_room.store(true, Relaxed);
            // Each of those that hold much waits for another's, so one of them must give up.
            let is_deadlock = !will_fit
                && held > SMALL
                && staying.iter().all(|it| it.bytes() <= SMALL || it.awaits_room.load(Relaxed));
            if std::mem::replace(&mut releases, ledger.releases.load(Relaxed)) != releases {
                since = Instant::now();
            }
            let is_hopeless = is_deadlock || bytes > limit || self.is_dropped();
            if !may_wait || is_hopeless || since.elapsed() >= ledger.limits.stall_time {
                // Under the lock, so that the others do not give up for the same deadlock.
                self.awaits_room.store(false, Relaxed);
                break Err(NoRoom { wanted: bytes, limit });
            }
            drop((accounts, staying));
            let woken = http::wait(&self.socket, Ready::empty(), TICK / 5);
            if !woken.is_ok_and(|hang_up| hang_up.is_empty()) {
                break Err(NoRoom { wanted: bytes, limit });
            }
        };
        self.awaits_room.store(false, Relaxed);
        outcome
    }

    /// Says whether the client is keeping a use waiting. A waiter says so again and again.
    pub fn set_stalled(&self, purpose: Use, is_stalled: bool) {
        let since = &self.stalls[purpose as usize];
        if !is_stalled {
            return since.store(0, Relaxed);
        }
        if since.load(Relaxed) == 0 {
            since.store(self.ledger.started.elapsed().as_micros() as u64 + 1, Relaxed);
        }
        self.ledger.enforce();
    }

    /// Waits a tick for the client to send. Gives true if it has not, and is stalled.
    pub fn falls_silent(&self) -> io::Result<bool> {
        let is_silent = http::wait(&self.socket, Ready::IN, TICK)?.is_empty();
        self.set_stalled(Use::Input, is_silent);
        Ok(is_silent)
    }

    fn stalled_since(&self) -> Option<u64> {
        self.stalls.iter().map(|since| since.load(Relaxed)).filter(|&since| since > 0).min()
    }

    /// All connections together hold as much as they may.
    pub fn is_over_limit(&self) -> bool {
        self.ledger.bytes() >= self.ledger.limits.buffers
    }

    pub fn is_dropped(&self) -> bool {
        self.dropped_for.get().is_some()
    }

    /// What a client that has been dropped is told.
    pub fn dismissal(&self) -> Option<HttpError> {
        let Limits { connections, buffers, .. } = self.ledger.limits;
        Some(match self.dropped_for.get()? {
            Full::Connections => Code::TOO_MANY_CONNECTIONS.error(format!(
                "the client had stalled longest when the daemon reached --max-connections, {connections}"
            )),
            Full::Buffers => Code::TOO_LARGE.error(format!(
                "the client had stalled when all buffers passed --max-buffers, {buffers} bytes"
            )),
        })
    }

    fn drop_for(&self, limit: Full) {
        self.dropped_for.get_or_init(|| limit);
        self.ledger.dropped.fetch_add(1, Relaxed);
        if let Some(why) = self.dismissal() {
            (self.ledger.log)(format!("dropped a client that held {} bytes: {why}", self.bytes()));
        }
        // One that still reads is told why.
        let reads = self.stalls[Use::Output as usize].load(Relaxed) == 0;
        // It fails only if the client has gone already.
        let _ = self.socket.shutdown(if reads { Shutdown::Read } else { Shutdown::Both });
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.ledger.bytes.fetch_sub(self.bytes(), Relaxed);
        self.ledger.open.fetch_sub(1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// A ledger, and the far ends of its connections.
    struct Clients(Arc<Ledger>, Vec<UnixStream>);

    impl Clients {
        fn new(connections: usize, buffers: usize) -> Self {
            let time = Duration::from_secs(120);
            let limits = Limits {
                connections,
                buffers,
                headers: 0,
                header_time: time,
                idle_time: time,
                stall_time: time,
                unread: 0,
            };
            Self(Arc::new(Ledger::new(limits, drop)), Vec::new())
        }

        fn admit(&mut self, peer: Peer) -> Option<Arc<Account>> {
            let (near, far) = UnixStream::pair().unwrap();
            self.1.push(far);
            self.0.admit(&Arc::new(near), peer)
        }
    }

    #[test]
    fn the_longest_stalled_client_gives_way_and_never_a_writer() {
        let mut clients = Clients::new(3, SMALL);
        let [writer, late, early] =
            [Peer::Writer, Peer::Guest, Peer::Owner].map(|peer| clients.admit(peer).unwrap());
        assert!(clients.admit(Peer::Guest).is_none() && clients.admit(Peer::Writer).is_none());
        for (account, purpose) in
            [(&writer, Use::Input), (&early, Use::Output), (&late, Use::Input)]
        {
            account.set_stalled(purpose, true);
            std::thread::sleep(Duration::from_millis(1));
        }
        let _first = clients.admit(Peer::Guest).unwrap();
        assert!(early.is_dropped() && !late.is_dropped());
        let _second = clients.admit(Peer::Writer).unwrap();
        assert!(late.is_dropped() && clients.admit(Peer::Guest).is_none());
        assert!(clients.admit(Peer::Owner).is_some() && !writer.is_dropped());
    }

    #[test]
    fn few_of_the_owners_stay_past_the_limit_once_they_stall() {
        let mut clients = Clients::new(2, SMALL);
        let all: Vec<_> = (0..50).map(|_| clients.admit(Peer::Owner).unwrap()).collect();
        all.iter().for_each(|account| account.set_stalled(Use::Input, true));
        assert_eq!(all.iter().filter(|account| !account.is_dropped()).count(), 2 + OWNERS_SPARE);
    }

    #[test]
    fn nobody_is_dropped_for_memory_that_would_not_be_enough() {
        let mut clients = Clients::new(9, 10 * SMALL);
        let [busy, stalled, new] = [(); 3].map(|()| clients.admit(Peer::Guest).unwrap());
        busy.reserve(Use::Decoder, 6 * SMALL, false).unwrap();
        stalled.reserve(Use::Decoder, 3 * SMALL, false).unwrap();
        stalled.set_stalled(Use::Input, true);
        assert!(new.reserve(Use::Decoder, 5 * SMALL, false).is_err() && !stalled.is_dropped());
        assert!(new.reserve(Use::Decoder, 4 * SMALL, false).is_ok() && stalled.is_dropped());
    }

    #[test]
    fn of_two_that_wait_for_each_other_one_goes_on() {
        let mut clients = Clients::new(9, 10 * SMALL);
        let both = [(); 2].map(|()| clients.admit(Peer::Guest).unwrap());
        both.iter().for_each(|account| account.reserve(Use::Decoder, 4 * SMALL, false).unwrap());
        let grow = |account: Arc<Account>| {
            std::thread::spawn(move || account.reserve(Use::Decoder, 8 * SMALL, true).is_ok())
        };
        let [first, second] = both.map(grow).map(|thread| thread.join().unwrap());
        assert_ne!(first, second);
    }
}
