//! A lean HTTP client, so that what is timed is the daemon.

use std::fs::File;
use std::io::{BufRead, BufReader, IoSlice, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags};

/// What `cat` reads and writes at a time.
pub const PIECE: usize = 128 << 10;
/// Only this much of a chunk is kept, which is enough for any last record.
const KEPT: usize = 1024;
/// A daemon that is silent for this long has hung.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Client {
    socket: BufReader<UnixStream>,
    line: String,
    last: Vec<u8>,
}

/// `line` is a method and a target.
pub fn request(line: &str, body: &[u8]) -> Vec<u8> {
    [head(line, body.len() as u64).as_bytes(), body].concat()
}

fn head(line: &str, length: u64) -> String {
    format!("{line} HTTP/1.1\r\nHost: arden\r\nContent-Length: {length}\r\n\r\n")
}

impl Client {
    pub fn connect(path: &Path) -> Result<Self> {
        let socket = UnixStream::connect(path).context("cannot connect to ardend")?;
        socket.set_read_timeout(Some(PATIENCE))?;
        socket.set_write_timeout(Some(PATIENCE))?;
        let socket = BufReader::with_capacity(2 * PIECE, socket);
        Ok(Self { socket, line: String::new(), last: Vec::new() })
    }

    pub fn send(&mut self, request: &[u8]) -> Result<()> {
        Ok(self.socket.get_ref().write_all(request)?)
    }

    pub fn ask(&mut self, request: &[u8]) -> Result<()> {
        self.send(request)?;
        self.read_response()
    }

    pub fn pass(&mut self, line: &str, file: &File) -> Result<()> {
        let (head, descriptors) = (head(line, 0), [file.as_fd()]);
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut control = SendAncillaryBuffer::new(&mut space);
        control.push(SendAncillaryMessage::ScmRights(&descriptors));
        let head = [IoSlice::new(head.as_bytes())];
        rustix::net::sendmsg(self.socket.get_ref(), &head, &mut control, SendFlags::empty())?;
        self.read_response()
    }

    /// Sends a file as the body, by reads and writes, while it reads the response.
    pub fn stream(&mut self, line: &str, mut file: File) -> Result<()> {
        self.send(head(line, file.metadata()?.len()).as_bytes())?;
        let mut socket = self.socket.get_ref().try_clone()?;
        std::thread::scope(|scope| {
            // If sending fails, so does the response.
            scope.spawn(move || {
                let mut piece = vec![0; PIECE];
                while let Ok(read @ 1..) = file.read(&mut piece)
                    && socket.write_all(&piece[..read]).is_ok()
                {}
            });
            self.read_response()
        })
    }

    /// The lines that the last scan matched.
    pub fn matched(&self) -> Result<u64> {
        let record: serde_json::Value = serde_json::from_slice(&self.last)?;
        record["done"]["matched"].as_u64().context("the scan did not end in `done`")
    }

    fn read_line(&mut self) -> Result<&str> {
        self.line.clear();
        if self.socket.read_line(&mut self.line)? == 0 {
            bail!("ardend closed the connection after {}", String::from_utf8_lossy(&self.last));
        }
        Ok(self.line.trim_end())
    }

    fn read_body(&mut self, mut left: usize) -> Result<()> {
        self.last.clear();
        while left > 0 {
            let bytes = self.socket.fill_buf()?;
            let len = bytes.len().min(left);
            ensure!(len > 0, "ardend closed the connection within a response");
            self.last.extend_from_slice(&bytes[..len.min(KEPT.saturating_sub(self.last.len()))]);
            self.socket.consume(len);
            left -= len;
        }
        Ok(())
    }

    /// Fails unless it is a whole success.
    fn read_response(&mut self) -> Result<()> {
        let is_success = self.read_line()?.starts_with("HTTP/1.1 2");
        let mut length = None;
        while !self.read_line()?.is_empty() {
            if let Some(value) = self.line.strip_prefix("Content-Length: ") {
                length = Some(value.trim_end().parse()?);
            }
        }
        if let Some(length) = length {
            self.read_body(length)?;
        } else {
            while let size @ 1.. = usize::from_str_radix(self.read_line()?, 16)? {
                self.read_body(size)?;
                self.read_line()?;
            }
            self.read_line()?;
        }
        ensure!(is_success, "ardend refused: {}", String::from_utf8_lossy(&self.last).trim_end());
        Ok(())
    }
}
