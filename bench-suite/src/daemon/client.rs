//! Asks the daemon through the programs' own client, and keeps only the end of a scan's response.

use std::fs::File;
use std::io::{BufRead, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use arden::unstable::{self as http, Method, Request};
use serde_json::Value;

/// What `cat` reads and writes at a time.
pub const PIECE: usize = 128 << 10;
/// This much of a response's end is kept, which is enough for any last record.
const KEPT: usize = 1024;
/// A daemon that is silent for this long has hung.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Client {
    http: http::Client,
    end: Vec<u8>,
}

/// The bytes of a request, so that making them is not timed.
pub fn request(method: Method, target: &str, body: &[u8]) -> Vec<u8> {
    Request::new(method, target).encode(body)
}

impl Client {
    pub fn connect(path: &Path) -> Result<Self> {
        let socket = UnixStream::connect(path).context("cannot connect to ardend")?;
        socket.set_read_timeout(Some(PATIENCE))?;
        socket.set_write_timeout(Some(PATIENCE))?;
        Ok(Self { http: http::Client::new(socket), end: Vec::new() })
    }

    pub fn send(&mut self, request: &[u8]) -> Result<()> {
        Ok(self.http.socket().write_all(request)?)
    }

    pub fn ask(&mut self, request: &[u8]) -> Result<()> {
        self.send(request)?;
        self.read_response()
    }

    pub fn pass(&mut self, target: &str, file: &File) -> Result<()> {
        self.http.pass(&Request::new(Method::POST, target), file)?;
        self.read_response()
    }

    /// Sends a file as the body, by reads and writes, while it reads the response.
    pub fn stream(&mut self, target: &str, file: File) -> Result<()> {
        self.http.stream(&Request::new(Method::POST, target), file)?;
        self.read_response()
    }

    /// Waits for the head of a success.
    pub fn begin_get(&mut self, target: &str) -> Result<()> {
        self.send(&request(Method::GET, target, b""))?;
        let status = self.http.response()?.status();
        ensure!(status.is_success(), "ardend refused {target}: {}", self.next_record()?);
        Ok(())
    }

    pub fn next_record(&mut self) -> Result<Value> {
        let mut line = String::new();
        self.http.body().read_line(&mut line)?;
        Ok(serde_json::from_str(&line)?)
    }

    pub fn get_text(&mut self, target: &str) -> Result<String> {
        self.begin_get(target)?;
        Ok(std::io::read_to_string(self.http.body())?)
    }

    /// All the records of a response.
    pub fn get(&mut self, target: &str) -> Result<Vec<Value>> {
        self.get_text(target)?.lines().map(|line| Ok(serde_json::from_str(line)?)).collect()
    }

    /// The lines that the last scan matched.
    pub fn matched(&self) -> Result<u64> {
        let record: Value = serde_json::from_str(&self.last_record())?;
        record["done"]["matched"].as_u64().context("the scan did not end in `done`")
    }

    fn last_record(&self) -> String {
        String::from_utf8_lossy(&self.end).lines().next_back().unwrap_or_default().into()
    }

    /// Fails unless it is a whole success.
    fn read_response(&mut self) -> Result<()> {
        let status = self.http.response()?.status();
        self.end.clear();
        let outcome = loop {
            let body = self.http.body();
            let bytes = match body.fill_buf() {
                Ok(bytes) if !bytes.is_empty() => bytes,
                outcome => break outcome.map(drop),
            };
            let len = bytes.len();
            self.end.drain(..self.end.len().saturating_sub(KEPT));
            self.end.extend_from_slice(&bytes[len.saturating_sub(KEPT)..]);
            body.consume(len);
        };
        outcome.with_context(|| format!("ardend broke off after {}", self.last_record()))?;
        ensure!(status.is_success(), "ardend refused: {}", self.last_record());
        Ok(())
    }
}
