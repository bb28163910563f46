//! What is left of a request's body after its head: to be scanned, or to be thrown away.

use std::io::{self, Read};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::{Account, Connection, Use, lock};
use crate::http::{self, Inbox};

/// How long a client whose request has no proper end may go on sending.
const LINGER: Duration = Duration::from_secs(1);

/// The rest of a body, for a thread that may wait for it.
pub struct BodyReader {
    inbox: Arc<Mutex<Inbox>>,
    account: Arc<Account>,
    /// Set once the scan needs no more.
    is_unwanted: Arc<AtomicBool>,
}

impl BodyReader {
    pub fn new<D>(connection: &Connection<D>, is_unwanted: Arc<AtomicBool>) -> Self {
        let inbox = Arc::clone(&connection.inbox);
        let account = Arc::clone(&connection.account);
        Self { inbox, account, is_unwanted }
    }
}

impl Read for BodyReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let (mut inbox, account) = (lock(&self.inbox), &self.account);
        while !self.is_unwanted.load(Relaxed) {
            match inbox.read_body(into) {
                Ok(read) => {
                    account.set_stalled(Use::Input, false);
                    account.is_sending.store(!inbox.body_is_finished(), Relaxed);
                    return Ok(read);
                }
                Err(error) if !http::would_block(&error) => {
                    return Err(account.dismissal().map_or(error, io::Error::other));
                }
                Err(_) => _ = account.falls_silent()?,
            }
        }
        Err(io::Error::other("the scan has stopped"))
    }
}

/// Throws away a body that nothing needs.
pub struct Drain {
    waste: Vec<u8>,
    patience: Duration,
    /// When the body last made progress.
    heard: Option<Instant>,
    pub has_given_up: bool,
}

impl Drain {
    pub fn new(patience: Duration) -> Self {
        Self { waste: Vec::new(), patience, heard: None, has_given_up: false }
    }

    /// Takes some of what has arrived, and gives whether to wait for more.
    pub fn advance(&mut self, inbox: &mut Inbox, account: &Account) -> bool {
        while !inbox.body_is_finished() && !self.has_given_up {
            self.waste.resize(64 << 10, 0);
            let silence = self.heard.get_or_insert_with(Instant::now).elapsed();
            if inbox.fault().is_some() {
                let is_closed = match (&*account.socket).read(&mut self.waste) {
                    Ok(read) => read == 0,
                    Err(error) => !http::would_block(&error),
                };
                self.has_given_up = is_closed || silence >= LINGER;
                break;
            }
            match inbox.read_body(&mut self.waste) {
                Ok(_) => self.heard = None,
                Err(_) => self.has_given_up = silence >= self.patience,
            }
            // Waiting would miss what has been received already.
            if inbox.fault().is_none() && (self.heard.is_some() || inbox.unread().is_empty()) {
                break;
            }
        }
        !inbox.body_is_finished() && !self.has_given_up
    }
}
