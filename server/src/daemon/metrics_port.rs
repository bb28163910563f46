//! `--metrics-listen`: `/metrics` and `/healthz` on TCP, and nothing else.
//!
//! Anyone who can reach the port may connect, so its clients share nothing with those of the Unix
//! socket. One thread serves them all and waits for none, and each gets one answer.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::time::Instant;

use rustix::event::{PollFd, Timespec, poll};

use super::log::log;
use super::{Daemon, StartError, metrics};
use crate::http::{
    self, BodyLength, Code, HeaderMap, HeaderValue, HttpError, JSON, Method, Ready, Request,
    ResponseHead, Service, StatusCode, TICK, header,
};

/// One more takes the place of the one that has been stalled longest.
const MOST_CLIENTS: usize = 32;

struct Client {
    socket: TcpStream,
    stage: Stage,
    /// When it connected, or last took some of its answer. A trickle of headers does not count.
    moved: Instant,
}

enum Stage {
    Asking(Vec<u8>),
    /// The response, and how much of it has been sent.
    Answering(Vec<u8>, usize),
    /// To close with some of the request unread would reset the connection, and lose the answer.
    Draining,
}

pub fn bind(address: SocketAddr) -> Result<TcpListener, StartError> {
    let bind = || {
        let listener = TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        Ok(listener)
    };
    bind().map_err(|error| StartError::MetricsPort(address, error))
}

/// Says where it listens, which for port 0 the system has chosen.
pub fn announce(listener: &TcpListener) {
    if let Ok(address) = listener.local_addr() {
        log(format_args!("metrics on http://{address}/metrics"));
    }
}

/// Serves until the daemon stops.
pub fn serve(daemon: &Daemon, listener: &TcpListener) {
    let mut clients: Vec<Client> = Vec::new();
    while !daemon.is_stopping() {
        let mut watched: Vec<_> = clients.iter().map(Client::awaited).collect();
        watched.push(PollFd::new(listener, Ready::IN));
        // After a failure nothing is ready, and the clients' times are looked at all the same.
        let _ = poll(&mut watched, Timespec::try_from(TICK).ok().as_ref());
        let ready: Vec<_> = watched.iter().map(|watched| !watched.revents().is_empty()).collect();
        let mut ready = ready.into_iter();
        clients.retain_mut(|client| {
            let is_open = ready.next() != Some(true)
                || client.advance(daemon).unwrap_or_else(|error| http::would_block(&error));
            is_open && !client.is_overdue(daemon)
        });
        // One a turn, so that a burst cannot push out a client whose request has not been looked at.
        if ready.next() == Some(true) {
            admit(listener, &mut clients);
        }
    }
}

fn admit(listener: &TcpListener, clients: &mut Vec<Client>) {
    if clients.len() == MOST_CLIENTS
        && let Some(stalest) = (0..clients.len()).min_by_key(|&index| clients[index].moved)
    {
        clients.swap_remove(stalest);
    }
    match listener.accept() {
        Ok((socket, _)) if socket.set_nonblocking(true).is_ok() => {
            clients.push(Client {
                socket,
                stage: Stage::Asking(Vec::new()),
                moved: Instant::now(),
            });
        }
        // The listener stays ready, so the loop would spin.
        Err(error) if http::lacks_descriptors(&error) => std::thread::sleep(TICK),
        _ => {}
    }
}

impl Client {
    fn awaited(&self) -> PollFd<'_> {
        let is_answering = matches!(self.stage, Stage::Answering(..));
        PollFd::new(&self.socket, if is_answering { Ready::OUT } else { Ready::IN })
    }

    fn is_overdue(&self, daemon: &Daemon) -> bool {
        let patience = match self.stage {
            Stage::Asking(_) => daemon.limits.header_time,
            Stage::Answering(..) | Stage::Draining => daemon.limits.stall_time,
        };
        self.moved.elapsed() >= patience
    }

    /// Reads or writes once, and gives whether the connection is still wanted.
    fn advance(&mut self, daemon: &Daemon) -> io::Result<bool> {
        let mut buffer = [0; 4096];
        match &mut self.stage {
            Stage::Asking(head) => {
                let room = buffer.len().min(daemon.limits.headers - head.len());
                let count = self.socket.read(&mut buffer[..room])?;
                if count == 0 {
                    return Ok(false);
                }
                head.extend_from_slice(&buffer[..count]);
                if let Some(response) = respond(daemon, head) {
                    self.stage = Stage::Answering(response, 0);
                    self.moved = Instant::now();
                }
            }
            Stage::Answering(response, sent) => {
                *sent += self.socket.write(&response[*sent..])?;
                self.moved = Instant::now();
                if *sent == response.len() {
                    self.socket.shutdown(Shutdown::Write)?;
                    self.stage = Stage::Draining;
                }
            }
            Stage::Draining => return Ok(self.socket.read(&mut buffer)? > 0),
        }
        Ok(true)
    }
}

/// The response to the request that `head` starts with, unless more of that is to come.
fn respond(daemon: &Daemon, head: &[u8]) -> Option<Vec<u8>> {
    let (started, mut omits_body) = (Instant::now(), false);
    let (route, page) = match http::parse_request(head) {
        Ok(Some((request, _))) => {
            omits_body = request.method == Method::HEAD;
            route(daemon, &request)
        }
        Ok(None) if head.len() < daemon.limits.headers => return None,
        Ok(None) => {
            let message = format!("the headers pass --max-headers, {} bytes", head.len());
            ("other", Err(Code::HEADERS_TOO_LARGE.error(message)))
        }
        Err(error) => ("other", Err(error)),
    };
    let (status, content_type, others, body) = match page {
        Ok((kind, page)) => (StatusCode::OK, kind, HeaderMap::new(), page.into_bytes()),
        Err(error) => (error.status, JSON, (*error.headers).clone(), error.record()),
    };
    let length = BodyLength::Exactly(body.len() as u64);
    let mut response = Vec::new();
    ResponseHead { status, content_type, closes: true, others: &others, length: Some(length) }
        .write(&mut response);
    if !omits_body {
        response.extend(body);
    }
    daemon.count(route, status, Some(started.elapsed()));
    Some(response)
}

/// A content type and a body.
type Page = (&'static str, String);

/// The route's label in metrics, and its page.
fn route(daemon: &Daemon, request: &Request) -> (&'static str, Result<Page, HttpError>) {
    let (label, page): (_, fn(&Daemon) -> Page) = match request.path() {
        "/metrics" => ("metrics", |daemon| {
            ("text/plain; version=0.0.4; charset=utf-8", metrics::page(daemon))
        }),
        "/healthz" => ("healthz", |_| (JSON, "{\"status\":\"ok\"}\n".into())),
        _ => {
            let error = Code::NOT_FOUND.error("this port serves only /metrics and /healthz");
            return ("other", Err(error));
        }
    };
    if [Method::GET, Method::HEAD].contains(&request.method) {
        return (label, Ok(page(daemon)));
    }
    let mut error = Code::BAD_METHOD.error(format!("{} takes GET, HEAD", request.path()));
    error.headers.insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
    (label, Err(error))
}
