//! Reads a source into a buffer, and finds where its whole lines end. Nothing else cuts lines.
//!
//! Invariant: `start <= whole <= searched <= filled`. The buffer holds whole lines from `start`
//! to `whole`, and no line end from there to `searched`.

use std::io::{self, Read};
use std::mem;

use super::{Block, Buffer, Framing, lines};
use crate::input::source::{Pace, Source};
use crate::input::{Error, decode};

/// The most that an extent reads at a time in looking for the end of a line.
const LONGEST_STEP: usize = 128 << 10;

/// Why no more lines can be taken for now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The source has ended or failed, and its last line has been taken.
    End,
    /// The next line is over the limit.
    OverlongLine,
    /// The writer has paused, so the lines that have been taken must not wait for more.
    Paused,
    /// A polled source has nothing more yet.
    Dry,
    /// The block would need more memory than it may have.
    NoRoom,
}

pub struct LineFramer {
    pub source: Source,
    pub framing: Framing,
    /// A worker's, lent for the length of one read.
    buffer: Buffer,
    /// Between reads, the bytes that are in no block yet, unless `buffer` was kept for them.
    carry: Vec<u8>,
    room: usize,
    /// Where the buffer starts in the input.
    base: u64,
    start: usize,
    whole: usize,
    searched: usize,
    filled: usize,
    /// For an extent, where in the buffer its own bytes end.
    edge: Option<usize>,
    /// The bytes through the next line end belong to no block.
    pub is_mid_line: bool,
    /// The length of the line that the last call of [`Self::take_lines`] began with.
    pub first_line: usize,
    end: Option<Result<(), Error>>,
}

impl LineFramer {
    /// `source` stands at `offset` in its input.
    pub fn new(source: Source, framing: Framing, offset: u64, is_mid_line: bool) -> Self {
        Self {
            source,
            framing,
            buffer: Buffer::default(),
            carry: Vec::new(),
            room: usize::MAX,
            base: offset,
            start: 0,
            whole: 0,
            searched: 0,
            filled: 0,
            edge: None,
            is_mid_line,
            first_line: 0,
            end: None,
        }
    }

    /// Starts a read in `buffer`, which may grow to about `room` bytes.
    pub fn borrow(&mut self, buffer: &mut Buffer, room: usize) {
        self.room = room;
        if self.buffer.is_empty() {
            mem::swap(&mut self.buffer, buffer);
            self.buffer.grow_to(self.filled.max(self.framing.block_size) + self.framing.overhang());
            self.buffer[..self.filled].copy_from_slice(&self.carry);
            self.carry.clear();
            self.carry.shrink_to(self.framing.block_size);
        }
    }

    /// Ends a read. Without a block, a long text stays where it is, so that it is copied only once.
    pub fn give_back(&mut self, buffer: &mut Buffer, has_block: bool) {
        if has_block || self.filled - self.start <= self.framing.block_size {
            if self.edge.is_none() {
                self.carry.extend_from_slice(&self.buffer[self.start..self.filled]);
                self.rebase();
            }
            *buffer = mem::take(&mut self.buffer);
        }
    }

    /// The whole lines that have been taken and are in no block yet.
    pub fn text(&self) -> &[u8] {
        &self.buffer[self.start..self.whole]
    }

    /// Where [`Self::text`] starts in the input.
    pub fn offset(&self) -> u64 {
        self.base + self.start as u64
    }

    /// The bytes that have been read and are in no block yet.
    pub fn held(&self) -> usize {
        self.filled - self.start
    }

    pub fn has_ended(&self) -> bool {
        self.end.is_some()
    }

    pub fn is_complete(&self) -> bool {
        matches!(self.end, Some(Ok(())))
    }

    /// Takes at least one more line, and with it all that the same read brought.
    pub fn take_lines(&mut self) -> Result<(), Halt> {
        let held = self.text().len();
        self.take_line()?;
        self.first_line = self.text().len() - held;
        // No line that ends within this reach can be over the limit.
        let reach = self.filled.min(self.whole.saturating_add(self.framing.max_line));
        if self.has_ended() && reach == self.filled {
            self.take_to(reach);
            return Err(Halt::End);
        }
        self.take_lines_before(reach);
        Ok(())
    }

    /// Takes the lines whose preceding line end is among the first `edge` bytes.
    pub fn take_extent(&mut self, edge: usize) -> Result<(), Halt> {
        self.edge = Some(edge);
        self.fill()?;
        let own = edge.min(self.filled);
        let first = lines::first_end(&self.buffer[..own], self.framing.ends).ok_or(Halt::End)?;
        self.restart_at(first + 1);
        self.take_lines_before(own);
        self.take_line()
    }

    /// Takes one more line, reading on until it is whole.
    pub fn take_line(&mut self) -> Result<(), Halt> {
        loop {
            let unsearched = &self.buffer[self.searched..self.filled];
            let line_end =
                lines::first_end(unsearched, self.framing.ends).map(|at| self.searched + at);
            self.searched = line_end.unwrap_or(self.filled);
            if self.is_mid_line {
                self.restart_at(line_end.map_or(self.filled, |at| at + 1));
                self.is_mid_line = line_end.is_none();
                if line_end.is_some() {
                    continue;
                }
            } else if self.searched - self.whole > self.framing.max_line {
                return Err(Halt::OverlongLine);
            } else if let Some(at) = line_end {
                self.take_to(at + 1);
                return Ok(());
            }
            if self.has_ended() {
                self.take_to(self.filled);
                return Err(Halt::End);
            }
            self.fill()?;
        }
    }

    fn take_lines_before(&mut self, reach: usize) {
        if let Some(last) = lines::last_end(&self.buffer[self.whole..reach], self.framing.ends) {
            self.take_to(self.whole + last + 1);
        }
    }

    fn take_to(&mut self, whole: usize) {
        (self.whole, self.searched) = (whole, whole);
    }

    fn restart_at(&mut self, start: usize) {
        self.start = start;
        self.take_to(start);
    }

    /// Leaves the first `len` bytes of the text out of every block.
    pub fn discard(&mut self, len: usize) {
        self.start += len;
    }

    /// Puts the text back, to be taken again.
    pub fn untake(&mut self) {
        self.take_to(self.start);
    }

    /// Makes a block of the first `len` bytes of the text.
    pub fn cut(&mut self, len: usize) -> Block {
        let (text, offset) = (self.start..self.start + len, self.offset());
        self.discard(len);
        Block { text, offset, ..Block::default() }
    }

    /// Makes a block of all the text, which `halt` follows.
    pub fn cut_all(&mut self, halt: Option<Halt>) -> Block {
        let mut block = self.cut(self.text().len());
        self.pass(halt, &mut block);
        block
    }

    /// Notes on a block what halted the lines after it, and moves past an over-long one.
    pub fn pass(&mut self, halt: Option<Halt>, block: &mut Block) {
        match halt {
            Some(Halt::End) => block.end = self.end.clone(),
            Some(Halt::OverlongLine) => {
                block.precedes_overlong = true;
                self.is_mid_line = true;
                self.restart_at(self.searched);
            }
            _ => {}
        }
    }

    /// Goes on with another source, as [`Self::new`] would start.
    pub fn restart(&mut self, source: Source, offset: u64, is_mid_line: bool) {
        let (buffer, room) = (mem::take(&mut self.buffer), self.room);
        *self = Self { buffer, room, ..Self::new(source, self.framing, offset, is_mid_line) };
    }

    /// The bytes read so far, before any line has been taken.
    pub fn head(&self) -> &[u8] {
        &self.buffer[..self.filled]
    }

    /// Gives the head back to the source, for a decoder to read.
    pub fn unread(&mut self) {
        let head = self.head().to_vec();
        decode::unread(&mut self.source, head, self.end.take());
        self.filled = 0;
    }

    pub fn skip_mark(&mut self, len: usize) {
        self.restart_at(len);
    }

    /// Counts positions from `start`, whose bytes the caller moves to the front.
    fn rebase(&mut self) {
        let start = mem::take(&mut self.start);
        self.base += start as u64;
        self.whole -= start;
        self.searched -= start;
        self.filled -= start;
    }

    /// Reads more: all that is wanted, unless the source is live. An end is noted, not returned.
    pub fn fill(&mut self) -> Result<(), Halt> {
        if self.edge.is_none() && self.start > 0 {
            self.buffer.copy_within(self.start..self.filled, 0);
            self.rebase();
        }
        let is_holding = self.whole > self.start;
        if self.filled > self.room {
            return Err(Halt::NoRoom);
        } else if is_holding && self.source.falls_silent() {
            return Err(Halt::Paused);
        }
        let wanted = self.wanted();
        if let Err(error) = self.buffer.claim(wanted, &self.source.meter) {
            // The start of a line must not be taken for a whole one.
            (self.filled, self.searched) = (self.whole, self.whole);
            self.end = Some(Err(error.into()));
            return Ok(());
        }
        self.buffer.grow_to(wanted);
        while self.filled < wanted && !self.has_ended() {
            match self.source.reader.read(&mut self.buffer[self.filled..wanted]) {
                Ok(0) => self.end = Some(Ok(())),
                Ok(read) => self.filled += read,
                Err(error) => match (error.kind(), &self.source.pace) {
                    (io::ErrorKind::Interrupted, _) => continue,
                    (io::ErrorKind::WouldBlock, &Pace::Polled { has_paused }) => {
                        return Err(if has_paused && is_holding {
                            Halt::Paused
                        } else {
                            Halt::Dry
                        });
                    }
                    _ => self.end = Some(Err(error.into())),
                },
            }
            if self.source.is_live() {
                break;
            }
        }
        Ok(())
    }

    /// How far the next read fills the buffer.
    fn wanted(&self) -> usize {
        let (size, filled) = (self.framing.block_size, self.filled);
        match self.edge {
            Some(edge) if filled == 0 => edge + self.framing.overhang(),
            Some(edge) => filled + (filled - edge).min(size).min(LONGEST_STEP),
            None if filled < size => size,
            // What follows a long line is copied to the next block, so little of that is read.
            None => (filled + 1).next_multiple_of(size.div_ceil(4)),
        }
    }
}
