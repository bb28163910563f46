//! One client's connection, from request to request.

use std::io;
use std::net::Shutdown;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::body::Drain;
use super::ledger::{Account, Use};
use super::outbox::{JSON, Outbox};
use super::refusal::Refusal;
use super::request::{Method, Request};
use super::{Daemon, TICK, routes};
use crate::http::{self, Inbox, Ready};
use crate::scan::lock;

pub struct Connection {
    pub daemon: Arc<Daemon>,
    pub account: Arc<Account>,
    /// Shared with the thread that reads a long body.
    pub inbox: Arc<Mutex<Inbox>>,
    pub outbox: Outbox,
    /// The client is root or the daemon's own user.
    pub is_trusted: bool,
    /// The client waits for leave to send its body.
    owes_continue: bool,
}

/// Serves a client until it goes. Any failure of the socket just ends the connection.
pub fn serve(daemon: Arc<Daemon>, account: Arc<Account>) -> io::Result<()> {
    let (socket, limits) = (Arc::clone(&account.socket), daemon.limits);
    socket.set_nonblocking(true)?;
    rustix::net::sockopt::set_socket_send_buffer_size(&socket, 1 << 20)?;
    let user = rustix::net::sockopt::socket_peercred(&socket)?.uid;
    let mut connection = Connection {
        inbox: Arc::new(Mutex::new(Inbox::new(socket, limits.headers))),
        outbox: Outbox::new(Arc::clone(&account), limits),
        is_trusted: user.is_root() || user == rustix::process::geteuid(),
        owes_continue: false,
        daemon,
        account,
    };
    let mut patience = limits.header_time;
    while connection.serve_one(patience)? {
        patience = limits.idle_time;
    }
    Ok(())
}

impl Connection {
    /// Gives whether another request may follow.
    fn serve_one(&mut self, patience: Duration) -> io::Result<bool> {
        let outbox = &mut self.outbox;
        (outbox.status, outbox.omits_body, outbox.is_duplex) = (None, false, false);
        let request = match self.next_request(patience) {
            Ok(None) => return Ok(false),
            Ok(Some(request)) => request,
            Err(refusal) => {
                lock(&self.inbox).abandon();
                self.refuse(&refusal, "");
                self.daemon.metrics.count_request("other", refusal.status, None);
                return self.finish();
            }
        };
        let started = Instant::now();
        self.owes_continue = request.expects_continue && self.account.is_sending.load(Relaxed);
        self.outbox.closes = request.closes;
        self.outbox.omits_body = request.method == Method::Head;
        let route = routes::answer(self, &request);
        let outcome = self.finish();
        let status = self.outbox.status.unwrap_or(500);
        self.daemon.metrics.count_request(route, status, Some(started.elapsed()));
        outcome
    }

    /// Gives none if the client goes or stays silent, or if the daemon stops.
    fn next_request(&mut self, patience: Duration) -> Result<Option<Request>, Refusal> {
        let (limits, mut inbox) = (self.daemon.limits, lock(&self.inbox));
        let (mut since, mut has_begun) = (Instant::now(), false);
        loop {
            inbox.skip_empty_lines();
            if !inbox.unread().is_empty() {
                if !std::mem::replace(&mut has_begun, true) {
                    since = Instant::now();
                }
                let head = &inbox.unread()[..inbox.unread().len().min(limits.headers)];
                if let Some((request, len)) = Request::parse(head)? {
                    inbox.begin_body(len, request.length);
                    self.account.is_sending.store(!inbox.body_is_finished(), Relaxed);
                    return Ok(Some(request));
                }
                if head.len() == limits.headers {
                    let message = format!("the headers pass --max-headers, {} bytes", head.len());
                    return Err(Refusal::new(431, "headers_too_large", message));
                }
                if since.elapsed() >= limits.header_time {
                    let limit = limits.header_time;
                    let message = format!("the headers took longer than --header-time, {limit:?}");
                    return Err(Refusal::new(408, "timeout", message));
                }
            }
            if !has_begun && since.elapsed() >= patience {
                return Ok(None);
            }
            let is_ready = http::wait(&self.account.socket, Ready::IN, TICK);
            if is_ready.is_ok_and(|ready| ready.is_empty()) {
                if !has_begun && self.daemon.is_stopping() {
                    return Ok(None);
                }
                continue;
            }
            match inbox.receive() {
                Ok(true) => {}
                Err(error) if http::would_block(&error) => {}
                Ok(false) if has_begun => {
                    return Err(Refusal::bad_request("the connection closed within the headers"));
                }
                Ok(false) | Err(_) => return Ok(None),
            }
        }
    }

    pub fn refuse(&mut self, refusal: &Refusal, headers: &str) {
        self.outbox.closes |= lock(&self.inbox).fault().is_some();
        self.respond(refusal.status, JSON, headers, &refusal.record());
    }

    pub fn respond(&mut self, status: u16, kind: &str, headers: &str, body: &[u8]) {
        // The client may or may not send the body that it was not asked for.
        self.outbox.closes |= self.owes_continue || self.daemon.is_stopping();
        self.outbox.respond(status, kind, headers, body);
    }

    /// Appends the body to `body`, until that has `limit` bytes or the client has been silent for
    /// `patience`. Gives whether the body is finished.
    pub fn gather(
        &mut self,
        body: &mut Vec<u8>,
        limit: usize,
        patience: Duration,
    ) -> io::Result<bool> {
        if std::mem::take(&mut self.owes_continue) {
            self.outbox.allow_body()?;
        }
        let (mut inbox, mut heard) = (lock(&self.inbox), Instant::now());
        while !inbox.body_is_finished() && body.len() < limit {
            let filled = body.len();
            body.resize(limit.min(filled + inbox.unread().len().max(filled).max(1024)), 0);
            let outcome = inbox.read_body(&mut body[filled..]);
            body.truncate(filled + *outcome.as_ref().unwrap_or(&0));
            match outcome {
                Ok(_) => heard = Instant::now(),
                Err(error) if !http::would_block(&error) => return Err(error),
                Err(_) if heard.elapsed() >= patience => break,
                Err(_) => _ = http::wait(&self.account.socket, Ready::IN, patience.min(TICK))?,
            }
        }
        self.account.is_sending.store(!inbox.body_is_finished(), Relaxed);
        Ok(inbox.body_is_finished())
    }

    /// The whole body. `limit_name` is what the refusal of a longer one calls the limit.
    pub fn whole_body(
        &mut self,
        request: &Request,
        limit: usize,
        limit_name: &str,
    ) -> Result<Vec<u8>, Refusal> {
        let too_large = || {
            Refusal::new(413, "too_large", format!("the body passes {limit_name}, {limit} bytes"))
        };
        if matches!(request.length, http::BodyLength::Exactly(len) if len > limit as u64) {
            return Err(too_large());
        }
        let (mut body, patience) = (Vec::new(), self.daemon.limits.stall_time);
        let outcome = self.gather(&mut body, limit.saturating_add(1), patience);
        self.account.hold(Use::Input, body.len());
        match outcome {
            Err(error) => Err(Refusal::bad_request(error.to_string())),
            Ok(_) if body.len() > limit => Err(too_large()),
            Ok(true) => Ok(body),
            Ok(false) => {
                lock(&self.inbox).abandon();
                let message =
                    format!("the body stopped for longer than --stall-time, {patience:?}");
                Err(Refusal::new(408, "timeout", message))
            }
        }
    }

    /// Sends the rest of the response while it drains the rest of the request: a client that is
    /// cut off as it sends sees only a broken pipe. Gives whether another request may follow.
    fn finish(&mut self) -> io::Result<bool> {
        let (account, mut inbox) = (&self.account, lock(&self.inbox));
        for purpose in [Use::Input, Use::Scan, Use::Counts] {
            account.hold(purpose, 0);
            account.set_stalled(purpose, false);
        }
        self.outbox.flush()?;
        let mut drain = Drain::new(self.daemon.limits.stall_time);
        loop {
            self.outbox.pump()?;
            let mut wanted = Ready::empty();
            wanted.set(Ready::IN, drain.advance(&mut inbox, account));
            wanted.set(Ready::OUT, self.outbox.has_backlog());
            self.outbox.closes |= drain.has_given_up || inbox.fault().is_some();
            if wanted.is_empty() {
                break;
            }
            if self.outbox.closes && !self.outbox.has_backlog() {
                account.socket.shutdown(Shutdown::Write)?;
            }
            http::wait(&account.socket, wanted, TICK)?;
        }
        inbox.end_message();
        Ok(!self.outbox.closes && !self.daemon.is_stopping())
    }
}
