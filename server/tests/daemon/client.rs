//! An HTTP client that shares no code with the daemon, and can misbehave.

use std::io::{BufRead, BufReader, IoSlice, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;

use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags};
use serde_json::Value;

use crate::support::PATIENCE;

pub struct Client(pub BufReader<UnixStream>);

pub struct Response {
    pub status: u16,
    pub head: String,
    pub body: Vec<u8>,
    /// A chunked body had its final chunk.
    pub is_whole: bool,
}

impl Client {
    pub fn new(socket: UnixStream) -> Self {
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.set_write_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(socket))
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.0.get_ref().write_all(bytes.as_ref()).unwrap();
        self
    }

    /// Sends the whole request before it reads anything.
    pub fn request(&mut self, line: &str, body: impl AsRef<[u8]>) -> &mut Self {
        let head = format!("{line} HTTP/1.1\r\nContent-Length: {}\r\n\r\n", body.as_ref().len());
        self.send([head.as_bytes(), body.as_ref()].concat())
    }

    pub fn ask(&mut self, line: &str, body: impl AsRef<[u8]>) -> Response {
        self.request(line, body).response()
    }

    pub fn begin_chunks(&mut self, line: &str) -> &mut Self {
        self.send(format!("{line} HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"))
    }

    pub fn send_chunk(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.send(format!("{:x}\r\n", bytes.as_ref().len()))
            .send([bytes.as_ref(), b"\r\n"].concat())
    }

    pub fn pass(&mut self, line: &str, file: impl AsFd) -> Response {
        self.send_with(format!("{line} HTTP/1.1\r\n\r\n"), &[file.as_fd()]).response()
    }

    pub fn send_with(&mut self, bytes: impl AsRef<[u8]>, descriptors: &[BorrowedFd]) -> &mut Self {
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(8))];
        let mut control = SendAncillaryBuffer::new(&mut space);
        assert!(control.push(SendAncillaryMessage::ScmRights(descriptors)));
        let bytes = [IoSlice::new(bytes.as_ref())];
        rustix::net::sendmsg(self.0.get_ref(), &bytes, &mut control, SendFlags::empty()).unwrap();
        self
    }

    pub fn head(&mut self) -> String {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert_ne!(self.0.read_line(&mut head).unwrap(), 0, "closed after {head:?}");
        }
        head
    }

    /// The final chunk is empty. None if the connection ends instead.
    pub fn chunk(&mut self) -> Option<Vec<u8>> {
        let mut size = String::new();
        self.0.read_line(&mut size).ok()?;
        let mut chunk = vec![0; usize::from_str_radix(size.trim_end(), 16).ok()? + 2];
        self.0.read_exact(&mut chunk).ok()?;
        assert_eq!(chunk.split_off(chunk.len() - 2), b"\r\n");
        Some(chunk)
    }

    /// The next chunk, which is one record.
    pub fn record(&mut self) -> Value {
        serde_json::from_slice(&self.chunk().unwrap()).unwrap()
    }

    pub fn response(&mut self) -> Response {
        let head = self.head();
        let (mut body, mut is_whole) = (Vec::new(), false);
        if let Some(length) = head.lines().find_map(|line| line.strip_prefix("Content-Length: ")) {
            body.resize(length.parse().unwrap(), 0);
            is_whole = self.0.read_exact(&mut body).is_ok();
        }
        while !is_whole && let Some(chunk) = self.chunk() {
            is_whole = chunk.is_empty();
            body.extend(chunk);
        }
        Response { status: head[9..12].parse().unwrap(), head, body, is_whole }
    }

    pub fn is_closed(&mut self) -> bool {
        matches!(self.0.read(&mut [0]), Ok(0))
    }
}

impl Response {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub fn records(&self) -> Vec<Value> {
        self.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn last(&self) -> Value {
        serde_json::from_str(self.text().lines().last().unwrap()).unwrap()
    }

    /// The last record of a success.
    #[track_caller]
    pub fn ok(&self) -> Value {
        assert!(self.status / 100 == 2 && self.is_whole, "{}{}", self.head, self.last());
        self.last()
    }

    #[track_caller]
    pub fn done(&self) -> Value {
        self.ok()["done"].clone()
    }

    /// It is this error, whose message has `part`. Status 200 is a stream that is cut off.
    #[track_caller]
    pub fn fails(&self, status: u16, code: &str, part: &str) -> Value {
        let error = self.last()["error"].clone();
        assert_eq!((self.status, error["code"].as_str()), (status, Some(code)), "{}", self.last());
        assert!(error["message"].as_str().unwrap().contains(part), "no {part:?} in {error}");
        assert_eq!(self.is_whole, status != 200);
        error
    }
}
