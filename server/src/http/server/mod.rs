//! The daemon's side of one connection, from request to request.

mod body;
mod error;
mod head;
mod ledger;
mod outbox;
mod precondition;

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

pub use body::BodyReader;
use body::Drain;
pub use error::{Code, HttpError, lacks_descriptors};
pub use head::{ResponseHead, parse_request};
pub use ledger::{Account, Ledger, NoRoom, Peer, Use};
use outbox::Outbox;
pub use outbox::{JSON, NDJSON};
pub use precondition::Precondition;

use crate::http::{
    self, BodyLength, HeaderMap, HeaderValue, Inbox, Method, Ready, Request, StatusCode, header,
};
use crate::sys::{self, lock};

/// How often a waiting thread looks at whether it should still wait.
pub const TICK: Duration = Duration::from_millis(100);

/// A whole body is read, and room is found for it, this much at a time.
const BODY_STEP: usize = 1 << 20;

/// What clients may take. Each is the flag of `ardend` with the like name.
#[derive(Clone, Copy)]
pub struct Limits {
    pub connections: usize,
    pub headers: usize,
    pub header_time: Duration,
    pub idle_time: Duration,
    pub stall_time: Duration,
    pub unread: usize,
    pub buffers: usize,
}

/// What answers the requests.
pub trait Service: Sized {
    /// Begins the response, or makes all of it, and gives the route's label.
    fn answer(connection: &mut Connection<Self>, request: &Request) -> &'static str;

    /// Is told of each response. One to a request that could not be read has no time.
    fn count(&self, route: &'static str, status: StatusCode, time: Option<Duration>);

    fn is_stopping(&self) -> bool;
}

pub struct Connection<D> {
    pub daemon: Arc<D>,
    pub account: Arc<Account>,
    pub outbox: Outbox,
    /// The client is root or the daemon's own user.
    pub is_trusted: bool,
    /// Shared with the thread that reads a long body.
    inbox: Arc<Mutex<Inbox>>,
    limits: Limits,
    /// The client waits for leave to send its body.
    owes_continue: bool,
}

/// Serves a client until it goes. Any failure of the socket just ends the connection.
pub fn serve(daemon: Arc<impl Service>, account: Arc<Account>, limits: Limits) -> io::Result<()> {
    let socket = Arc::clone(&account.socket);
    socket.set_nonblocking(true)?;
    rustix::net::sockopt::set_socket_send_buffer_size(&socket, 1 << 20)?;
    let mut connection = Connection {
        inbox: Arc::new(Mutex::new(Inbox::new(socket, limits.headers))),
        outbox: Outbox::new(Arc::clone(&account), limits),
        is_trusted: account.peer == Peer::Owner,
        owes_continue: false,
        daemon,
        account,
        limits,
    };
    let mut patience = limits.header_time;
    while connection.serve_one(patience)? {
        patience = limits.idle_time;
    }
    Ok(())
}

/// Answers a client that there is no room for. It takes a tick at most.
pub fn turn_away(mut socket: &UnixStream, error: &HttpError) {
    let body = error.record();
    let others = &HeaderMap::from_iter([(header::RETRY_AFTER, HeaderValue::from_static("1"))]);
    let length = Some(BodyLength::Exactly(body.len() as u64));
    let mut response = Vec::new();
    ResponseHead { status: error.status, content_type: JSON, closes: true, others, length }
        .write(&mut response);
    response.extend(body);
    if socket.set_nonblocking(true).and_then(|()| socket.write_all(&response)).is_ok() {
        // The client must be able to send its request, or it never reads the answer.
        let started = Instant::now();
        while let Some(left) = TICK.checked_sub(started.elapsed())
            && http::wait(socket, Ready::IN, left).is_ok()
            && matches!(socket.read(&mut [0; 16 << 10]), Ok(1..))
        {}
    }
}

impl<D: Service> Connection<D> {
    /// Gives whether another request may follow.
    fn serve_one(&mut self, patience: Duration) -> io::Result<bool> {
        let outbox = &mut self.outbox;
        (outbox.status, outbox.omits_body, outbox.is_duplex) = (None, false, false);
        let request = match self.next_request(patience) {
            Ok(None) => return Ok(false),
            Ok(Some(request)) => request,
            Err(error) => {
                lock(&self.inbox).abandon();
                self.refuse(&error);
                self.daemon.count("other", error.status, None);
                return self.finish();
            }
        };
        let started = Instant::now();
        self.owes_continue = request.expects_continue() && self.account.is_sending.load(Relaxed);
        // A request that has arrived by the time of a stop is answered, as the last.
        self.outbox.closes = request.closes() || self.daemon.is_stopping();
        self.outbox.omits_body = request.method == Method::HEAD;
        let route = D::answer(self, &request);
        let outcome = self.finish();
        let status = self.outbox.status.unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        self.daemon.count(route, status, Some(started.elapsed()));
        outcome
    }

    /// Gives none if the client goes or stays silent, or if the daemon stops.
    fn next_request(&mut self, patience: Duration) -> Result<Option<Request>, HttpError> {
        let (limits, mut inbox) = (self.limits, lock(&self.inbox));
        let (mut since, mut has_begun, mut is_idle) = (Instant::now(), false, false);
        loop {
            inbox.skip_empty_lines();
            if !inbox.unread().is_empty() {
                if !std::mem::replace(&mut has_begun, true) {
                    since = Instant::now();
                }
                let head = &inbox.unread()[..inbox.unread().len().min(limits.headers)];
                if let Some((request, len)) = parse_request(head)? {
                    inbox.begin_body(len, request.length);
                    self.account.is_sending.store(!inbox.body_is_finished(), Relaxed);
                    return Ok(Some(request));
                }
                if head.len() == limits.headers {
                    let message = format!("the headers pass --max-headers, {} bytes", head.len());
                    return Err(Code::HEADERS_TOO_LARGE.error(message));
                }
                if since.elapsed() >= limits.header_time {
                    let limit = limits.header_time;
                    let message = format!("the headers took longer than --header-time, {limit:?}");
                    return Err(Code::TIMEOUT.error(message));
                }
            }
            if !has_begun && since.elapsed() >= patience {
                return Ok(None);
            }
            if self.account.falls_silent().unwrap_or(false) {
                if !std::mem::replace(&mut is_idle, true) {
                    sys::release_thread_memory();
                }
                if !has_begun && self.daemon.is_stopping() {
                    return Ok(None);
                }
                continue;
            }
            match inbox.receive() {
                Ok(true) => {}
                Err(error) if http::would_block(&error) => {}
                Ok(false) if has_begun => {
                    return Err(Code::BAD_REQUEST.error("the connection closed within the headers"));
                }
                Ok(false) | Err(_) => return Ok(None),
            }
        }
    }

    pub fn refuse(&mut self, error: &HttpError) {
        let dismissal = self.account.dismissal();
        self.outbox.closes |= self.body_fault().is_some() || dismissal.is_some();
        let error = dismissal.as_ref().unwrap_or(error);
        self.respond_with(error.status, JSON, &error.headers, &error.record());
    }

    pub fn respond(&mut self, status: StatusCode, kind: &str, body: &[u8]) {
        self.respond_with(status, kind, &HeaderMap::new(), body);
    }

    fn respond_with(&mut self, status: StatusCode, kind: &str, headers: &HeaderMap, body: &[u8]) {
        // The client may or may not send the body that it was not asked for.
        self.outbox.closes |= self.owes_continue || self.daemon.is_stopping();
        self.outbox.respond(status, kind, headers, body);
    }

    /// Why the request's body has no proper end.
    pub fn body_fault(&self) -> Option<&'static str> {
        lock(&self.inbox).fault()
    }

    /// The descriptor that came with the request.
    pub fn take_descriptor(&self) -> Result<OwnedFd, HttpError> {
        let missing = || Code::BAD_REQUEST.error("fd=1, but no descriptor came with the request");
        let passed = lock(&self.inbox).take_descriptor().ok_or_else(missing)?;
        passed.ok_or_else(HttpError::no_descriptors)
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
                Err(_) if patience >= TICK => _ = self.account.falls_silent()?,
                Err(_) => _ = http::wait(&self.account.socket, Ready::IN, patience)?,
            }
        }
        self.account.is_sending.store(!inbox.body_is_finished(), Relaxed);
        Ok(inbox.body_is_finished())
    }

    /// The whole body. `limit_name` is what the error for a longer one calls the limit.
    pub fn whole_body(
        &mut self,
        request: &Request,
        limit: usize,
        limit_name: &str,
    ) -> Result<Vec<u8>, HttpError> {
        let too_large =
            || Code::TOO_LARGE.error(format!("the body passes {limit_name}, {limit} bytes"));
        if matches!(request.length, BodyLength::Exactly(len) if len > limit as u64) {
            return Err(too_large());
        }
        let (mut body, patience) = (Vec::new(), self.limits.stall_time);
        let outcome = loop {
            let wanted = limit.saturating_add(1).min(body.len() + BODY_STEP);
            let outcome = self.gather(&mut body, wanted, patience);
            self.reserve_body(body.len())?;
            if !matches!(outcome, Ok(false)) || body.len() < wanted || body.len() > limit {
                break outcome;
            }
        };
        match outcome {
            Err(error) => Err(Code::BAD_REQUEST.error(error.to_string())),
            Ok(_) if body.len() > limit => Err(too_large()),
            Ok(true) => Ok(body),
            Ok(false) => {
                lock(&self.inbox).abandon();
                let message =
                    format!("the body stopped for longer than --stall-time, {patience:?}");
                Err(Code::TIMEOUT.error(message))
            }
        }
    }

    /// Counts a body that is held whole among the buffers, until the request is over.
    pub fn reserve_body(&self, len: usize) -> Result<(), NoRoom> {
        self.account.reserve(Use::Input, len, true)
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
        let mut drain = Drain::new(self.limits.stall_time);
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
            let is_silent = http::wait(&account.socket, wanted, TICK)?.is_empty();
            account.set_stalled(Use::Input, is_silent);
        }
        account.set_stalled(Use::Input, false);
        inbox.end_message();
        Ok(!self.outbox.closes && !account.is_dropped())
    }
}
