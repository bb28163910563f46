//! Interleaves the output of several inputs by time.
//!
//! Each input's parts are put by with their times, in memory and then in a temporary file. They
//! are merged from there, each input keeping its own order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{self, BufRead, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use tempfile::SpooledTempFile;

use crate::scan::Receiver;
use crate::time::Time;

/// In the file, these stand for the time of text that goes on from the part before, and for none.
const CONTINUES: Time = Time::MIN;
const UNDATED: Time = Time::MIN + 1;
/// A time and a length.
const HEADER: usize = 16;
const IN_MEMORY: usize = 8 << 20;
/// The inputs' read buffers share this much.
const BUFFERS: usize = 8 << 20;

pub struct Spool {
    file: BufWriter<SpooledTempFile>,
    len: u64,
    /// Each input's part of the file.
    runs: Vec<Range<u64>>,
}

/// Reads one run of the file, which all share.
struct Run {
    unread: Range<u64>,
    buffer: io::Cursor<Vec<u8>>,
    /// The most that it reads at once.
    share: u64,
    has_begun: bool,
}

fn file_error(error: io::Error) -> io::Error {
    io::Error::other(format!(
        "the temporary file that orders inputs by time: {}",
        crate::sys::cause(&error)
    ))
}

impl Spool {
    pub fn new() -> Self {
        Self::with_memory(IN_MEMORY)
    }

    /// One that makes no file until it holds more than `bytes`.
    pub fn with_memory(bytes: usize) -> Self {
        let file = BufWriter::with_capacity(64 << 10, SpooledTempFile::new(bytes));
        Self { file, len: 0, runs: Vec::new() }
    }

    pub fn bytes(&self) -> u64 {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub fn begin_run(&mut self) {
        self.runs.push(self.len..self.len);
    }

    pub fn put_by(&mut self, time: Option<Time>, part: &[u8]) -> io::Result<()> {
        self.len += (HEADER + part.len()) as u64;
        if let Some(run) = self.runs.last_mut() {
            run.end = self.len;
        }
        let pieces =
            [&time.unwrap_or(UNDATED).to_le_bytes(), &(part.len() as u64).to_le_bytes(), part];
        pieces.iter().try_for_each(|piece| self.file.write_all(piece)).map_err(file_error)
    }

    pub fn continue_part(&mut self, text: &[u8]) -> io::Result<()> {
        if text.is_empty() { Ok(()) } else { self.put_by(Some(CONTINUES), text) }
    }

    /// Gives everything in order of time. Of equal times, the earlier input's comes first.
    pub fn replay(self, receiver: &mut impl Receiver) -> io::Result<()> {
        let file = &mut self.file.into_inner().map_err(|error| file_error(error.into_error()))?;
        let share = (BUFFERS / self.runs.len().max(1)).clamp(512, 256 << 10) as u64;
        let run = |unread| Run { unread, buffer: io::Cursor::default(), share, has_begun: false };
        let mut runs: Vec<Run> = self.runs.into_iter().map(run).collect();
        let mut waiting = BinaryHeap::new();
        let mut bytes = Vec::new();
        for (index, run) in runs.iter_mut().enumerate() {
            waiting.extend(
                run.header(file, &mut bytes)?.map(|(time, len)| Reverse((time, index, len))),
            );
        }
        // Text that continues has the earliest time of all, so it is taken next.
        while let Some(Reverse((time, index, len))) = waiting.pop() {
            let run = &mut runs[index];
            if !std::mem::replace(&mut run.has_begun, true) {
                receiver.begin_lines()?;
            }
            run.take(file, len, &mut bytes)?;
            match time {
                CONTINUES => receiver.write(&bytes)?,
                _ => receiver.write_part(Some(time).filter(|&time| time != UNDATED), &bytes)?,
            }
            waiting.extend(
                run.header(file, &mut bytes)?.map(|(time, len)| Reverse((time, index, len))),
            );
        }
        Ok(())
    }
}

impl Run {
    fn header(
        &mut self,
        file: &mut SpooledTempFile,
        bytes: &mut Vec<u8>,
    ) -> io::Result<Option<(Time, u64)>> {
        self.take(file, HEADER as u64, bytes)?;
        Ok(match *bytes.as_chunks().0 {
            [time, len] => Some((Time::from_le_bytes(time), u64::from_le_bytes(len))),
            _ => None,
        })
    }

    /// Replaces `bytes` with the next `len`, or as many as are left.
    fn take(
        &mut self,
        file: &mut SpooledTempFile,
        len: u64,
        bytes: &mut Vec<u8>,
    ) -> io::Result<()> {
        bytes.clear();
        loop {
            let ready = self.buffer.fill_buf()?;
            let count = ready.len().min(len as usize - bytes.len());
            bytes.extend_from_slice(&ready[..count]);
            self.buffer.consume(count);
            if bytes.len() as u64 == len || self.unread.is_empty() {
                return Ok(());
            }
            let buffer = self.buffer.get_mut();
            buffer.resize((self.unread.end - self.unread.start).min(self.share) as usize, 0);
            file.seek(SeekFrom::Start(self.unread.start))
                .and_then(|_| file.read_exact(buffer))
                .map_err(file_error)?;
            self.unread.start += buffer.len() as u64;
            self.buffer.set_position(0);
        }
    }
}
