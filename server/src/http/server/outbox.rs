//! The outgoing half of a connection.
//!
//! A write waits for the client, which holds the scan back. But some clients read nothing until
//! they have sent their whole request, so while one is sending, its output queues instead.

use std::collections::VecDeque;
use std::io::{self, IoSlice, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::head::ResponseHead;
use super::{Account, Code, HttpError, Limits, TICK, Use};
use crate::http::{self, BodyLength, HeaderMap, Ready, StatusCode};

/// Smaller pieces are gathered into one write; larger ones are not copied.
const GATHERED: usize = 32 << 10;

pub const JSON: &str = "application/json";
pub const NDJSON: &str = "application/x-ndjson";

pub struct Outbox {
    account: Arc<Account>,
    limits: Limits,
    /// Bytes that no write has been tried for.
    gathered: Vec<u8>,
    /// Bytes that the socket did not take, and how many of the first it has taken since.
    backlog: VecDeque<Vec<u8>>,
    taken: usize,
    backlog_bytes: usize,
    last_progress: Instant,
    /// Only the last words of a failed stream are left, which no limit keeps out.
    has_failed: bool,
    /// The client is known to read while it sends, so nothing need queue.
    pub is_duplex: bool,
    /// Nothing follows this response.
    pub closes: bool,
    /// The request was HEAD.
    pub omits_body: bool,
    /// The status of this request's response, once it has begun.
    pub status: Option<StatusCode>,
    /// The limit that stopped the queueing.
    pub overflow: Option<HttpError>,
}

impl Outbox {
    pub fn new(account: Arc<Account>, limits: Limits) -> Self {
        Self {
            account,
            limits,
            gathered: Vec::new(),
            backlog: VecDeque::new(),
            taken: 0,
            backlog_bytes: 0,
            last_progress: Instant::now(),
            has_failed: false,
            is_duplex: false,
            closes: false,
            omits_body: false,
            status: None,
            overflow: None,
        }
    }

    pub fn allow_body(&mut self) -> io::Result<()> {
        self.gathered.extend_from_slice(b"HTTP/1.1 100 Continue\r\n\r\n");
        self.flush()
    }

    /// A whole response.
    pub(super) fn respond(
        &mut self,
        status: StatusCode,
        kind: &str,
        others: &HeaderMap,
        body: &[u8],
    ) {
        self.begin(status, kind, others, Some(BodyLength::Exactly(body.len() as u64)));
        if !self.omits_body {
            self.gathered.extend_from_slice(body);
        }
    }

    pub fn begin_stream(&mut self, kind: &str) {
        self.begin(StatusCode::OK, kind, &HeaderMap::new(), Some(BodyLength::Chunked));
    }

    /// A whole response that has no body, and does not say how long one would be.
    pub fn respond_with_head(&mut self, status: StatusCode, kind: &str) {
        self.begin(status, kind, &HeaderMap::new(), None);
    }

    fn begin(
        &mut self,
        status: StatusCode,
        kind: &str,
        others: &HeaderMap,
        length: Option<BodyLength>,
    ) {
        self.status = Some(status);
        let head = ResponseHead { status, content_type: kind, closes: self.closes, others, length };
        head.write(&mut self.gathered);
    }

    pub fn chunk(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.gathered.len() + bytes.len() < GATHERED {
            self.gather_chunk(bytes);
            return Ok(());
        }
        let mut gathered = std::mem::take(&mut self.gathered);
        let mut ending: &[u8] = b"";
        if !bytes.is_empty() {
            write!(gathered, "{:x}\r\n", bytes.len())?;
            ending = b"\r\n";
        }
        let sent = self.send(&mut [&gathered[..], bytes, ending].map(IoSlice::new));
        gathered.clear();
        self.gathered = gathered;
        sent
    }

    fn gather_chunk(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            // Writing to memory cannot fail.
            let _ = write!(self.gathered, "{:x}\r\n", bytes.len());
            self.gathered.extend_from_slice(bytes);
            self.gathered.extend_from_slice(b"\r\n");
        }
    }

    pub fn end_stream(&mut self, last_record: &[u8]) {
        self.gather_chunk(last_record);
        self.gathered.extend_from_slice(b"0\r\n\r\n");
    }

    /// Leaves out the final chunk, so that no client takes what it got for a whole result.
    pub fn fail_stream(&mut self, error: &HttpError) {
        self.gather_chunk(&self.account.dismissal().as_ref().unwrap_or(error).record());
        (self.closes, self.has_failed) = (true, true);
    }

    /// Sends what was gathered, or queues it.
    pub fn flush(&mut self) -> io::Result<()> {
        let mut gathered = std::mem::take(&mut self.gathered);
        let sent = self.send(&mut [IoSlice::new(&gathered)]);
        gathered.clear();
        gathered.shrink_to(2 * GATHERED);
        self.gathered = gathered;
        sent
    }

    pub fn has_backlog(&self) -> bool {
        !self.backlog.is_empty()
    }

    fn send(&mut self, mut parts: &mut [IoSlice]) -> io::Result<()> {
        IoSlice::advance_slices(&mut parts, 0);
        if !self.has_backlog() {
            self.last_progress = Instant::now();
        }
        loop {
            self.pump()?;
            if !self.has_backlog() && !parts.is_empty() {
                let written = self.write(parts)?;
                IoSlice::advance_slices(&mut parts, written);
            }
            let left: usize = parts.iter().map(|part| part.len()).sum();
            if left == 0 {
                return Ok(());
            }
            if !self.is_duplex && self.account.is_sending.load(Relaxed) {
                let limit = self.limit_passed_by(left).filter(|_| !self.has_failed);
                if limit.is_none() || self.last_progress.elapsed() >= self.limits.stall_time {
                    // Even past the limit, so that the error follows a whole chunk.
                    self.backlog.extend(parts.iter().map(|part| part.to_vec()));
                    self.set_backlog_bytes(self.backlog_bytes + left);
                    return limit.map_or(Ok(()), |limit| Err(self.overflowed(limit)));
                }
            }
            http::wait(&self.account.socket, Ready::OUT, TICK)?;
        }
    }

    fn limit_passed_by(&self, more: usize) -> Option<(&'static str, usize)> {
        if self.backlog_bytes + more > self.limits.unread {
            Some(("--max-unread", self.limits.unread))
        } else {
            self.account.is_over_limit().then_some(("--max-buffers", self.limits.buffers))
        }
    }

    fn overflowed(&mut self, (flag, bytes): (&str, usize)) -> io::Error {
        let message = format!("unread output passed {flag}, {bytes} bytes: read while sending");
        self.overflow = Some(Code::UNREAD_OUTPUT.error(message));
        io::ErrorKind::QuotaExceeded.into()
    }

    fn set_backlog_bytes(&mut self, bytes: usize) {
        self.backlog_bytes = bytes;
        self.account.hold(Use::Output, bytes);
    }

    /// Sends as much of the backlog as the socket takes now.
    pub fn pump(&mut self) -> io::Result<()> {
        while let Some(first) = self.backlog.pop_front() {
            let written = self.write(&[IoSlice::new(&first[self.taken..])])?;
            self.set_backlog_bytes(self.backlog_bytes - written);
            self.taken += written;
            if self.taken < first.len() {
                self.backlog.push_front(first);
                break;
            }
            self.taken = 0;
        }
        Ok(())
    }

    fn write(&mut self, parts: &[IoSlice]) -> io::Result<usize> {
        let written = match (&*self.account.socket).write_vectored(parts) {
            Err(error) if http::would_block(&error) => 0,
            outcome => outcome?,
        };
        if written > 0 {
            self.last_progress = Instant::now();
        } else if self.account.is_dropped() {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        self.account.set_stalled(Use::Output, written == 0 && self.last_progress.elapsed() >= TICK);
        Ok(written)
    }

    /// Waits a little for room if there is a backlog, and says whether there was one.
    /// It fails if the client has gone, or has been dropped.
    pub fn tend(&mut self) -> io::Result<bool> {
        let has_backlog = self.has_backlog();
        // A client that has been stalled for long is looked at less often.
        let patience = self.last_progress.elapsed().clamp(Duration::from_millis(2), TICK / 5);
        let patience = if has_backlog { patience } else { Duration::ZERO };
        if self.account.is_dropped()
            || http::wait(&self.account.socket, Ready::OUT, patience)?.contains(Ready::HUP)
        {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        self.pump().map(|()| has_backlog)
    }
}
