//! Blocks of whole lines, the buffers that hold them, and where they may be cut.

use std::io;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use super::{RecordStarts, lines};
use crate::escape::escaped;
use crate::input::decode::{Envelope, Rewrite};
use crate::input::{Error, Member, MemoryMeter, Origin, Warning};
use crate::query::{Reading, Structure};
use crate::time::Clock;

const PAGE: usize = 4096;
/// The most that a block may hold while others are in memory, in blocks. A longer line is read
/// only when it is the oldest work, so that there is one at a time.
const ALLOWANCE: usize = 16;

/// Reusable memory for a block. It is initialised once, when it grows.
#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    /// The kernel copies fastest to an address that is aligned as its source is.
    padding: usize,
    /// It counts a long line while that is being read.
    meter: Option<MemoryMeter>,
}

impl Buffer {
    /// Makes the buffer at least `len` long, keeping its contents.
    pub fn grow_to(&mut self, len: usize) {
        if self.bytes.is_empty() {
            // Zeroed memory comes fresh from the system, so a small file touches few pages.
            self.bytes = vec![0; len + PAGE];
            self.padding = self.bytes.as_ptr().addr().wrapping_neg() % PAGE;
        } else if self.len() < len {
            // Room that is never touched costs nothing, and moving touches every page again.
            if self.bytes.capacity() < self.padding + len && len > 2 * Reading::BLOCK_SIZE {
                self.bytes
                    .reserve((ALLOWANCE * Reading::BLOCK_SIZE).saturating_sub(self.bytes.len()));
            }
            self.bytes.resize(self.padding + len, 0);
        }
    }

    /// Asks `meter` for `len` bytes, if that is more than ordinary lines need.
    pub(super) fn claim(&mut self, len: usize, meter: &MemoryMeter) -> io::Result<()> {
        if len <= 2 * Reading::BLOCK_SIZE {
            return Ok(());
        }
        self.meter.get_or_insert_with(|| meter.clone()).claim(len)
    }

    /// Ends the claim, once the scan counts the buffer itself.
    pub fn end_claim(&mut self) {
        self.meter = None;
    }

    /// False if it has no memory, or if a long line has stretched it past the allowance.
    pub fn is_worth_keeping(&self) -> bool {
        // Reading stops within one block of the allowance.
        (1..=(ALLOWANCE + 1) * Reading::BLOCK_SIZE).contains(&self.len())
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.padding..]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.padding..]
    }
}

/// Whole lines of one input, in a [`Buffer`]. Only the input's last line may lack its line end.
#[derive(Debug, Default)]
pub struct Block {
    /// Where the lines are in the buffer. It may be empty.
    pub text: Range<usize>,
    /// Where they start in the input.
    pub offset: u64,
    /// A line over the limit comes next in the input, and is in no block.
    pub precedes_overlong: bool,
    /// Set on an input's last block.
    pub end: Option<Result<(), Error>>,
    /// Reads the times of its lines, if they are needed and their form is known.
    pub clock: Option<Arc<Clock>>,
    pub skipped: Skipped,
    /// The file that the lines are of, if the input is an archive. Offsets are in that.
    pub member: Option<Arc<Member>>,
    pub warnings: Vec<Warning>,
    /// What [`Self::decode`] is to do.
    pub rewrite: Rewrite,
    /// The bytes that it has taken out.
    pub removed: usize,
    /// How many lines there were, if it has made them messages.
    pub wrapped_lines: Option<u64>,
}

impl Block {
    /// Does the decoding that is left to the worker. `origins` gets each message's envelope.
    pub fn decode(
        &mut self,
        buffer: &mut Buffer,
        structure: &Structure,
        origins: &mut Vec<Origin>,
    ) {
        let (text, reads_times) = (&mut buffer[self.text.clone()], structure.timing.is_some());
        let (len, lines) = self.rewrite.apply(text, reads_times, origins);
        (self.removed, self.wrapped_lines) = (text.len() - len, lines);
        self.text.end -= self.removed;
    }

    /// Warns of what `--unwrap` could not do for the decoded `text`.
    pub fn check_unwrapping(
        &mut self,
        text: &[u8],
        origins: &[Origin],
        structure: &Structure,
        reading: &Reading,
    ) {
        let warning = if self.rewrite.envelope.is_none() {
            let last_line = lines::each(text, b'\n').next_back();
            last_line.and_then(|line| Envelope::of(&text[line])).map(|_| Warning::LateEnvelope)
        } else {
            RecordStarts::new(structure, self.clock.as_deref(), reading)
                .is_some_and(|starts| starts.mixes_streams(text, origins))
                .then_some(Warning::MixedStreams)
        };
        self.warnings.extend(warning.map(|warning| match &self.member {
            Some(member) => Warning::InMember(escaped(&member.name), Box::new(warning)),
            None => warning,
        }));
    }

    /// What has been noticed about the input up to here, and not yet said.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let member = self.member.as_ref();
        let of_clock =
            self.clock.iter().flat_map(|clock| clock.take_warnings()).map(|warning| match member {
                Some(member) => format!("{}: {warning}", escaped(&member.name)),
                None => warning.to_string(),
            });
        self.warnings.drain(..).map(|warning| warning.to_string()).chain(of_clock).collect()
    }

    /// The length of its lines in the input.
    pub fn stored_len(&self) -> u64 {
        (self.text.len() + self.removed) as u64
    }
}

/// Keeps line numbers right where blocks are cut between records.
#[derive(Clone, Copy, Debug, Default)]
pub struct Skipped {
    /// Lines before the text that no earlier block has counted.
    pub lines_before: u64,
    /// Lines after it that no later block will count, less those in it that one will.
    pub lines_after: i64,
}

/// Where blocks are cut.
#[derive(Clone, Copy, Debug)]
pub struct Framing {
    pub ends: [u8; 2],
    /// No more than `max_line`, so that only a line across a block's edge can be too long.
    pub block_size: usize,
    pub max_line: usize,
}

impl Framing {
    pub fn new(reading: &Reading) -> Self {
        Self {
            ends: line_ends(reading),
            block_size: reading.block_size.min(reading.max_line).max(1),
            max_line: reading.max_line,
        }
    }

    /// The bytes that a block may hold while others are in memory.
    pub fn allowance(&self) -> usize {
        ALLOWANCE * self.block_size
    }

    /// How to cut a file with lines of this length. An extent reads on to the end of its last
    /// line, so a short one would read most bytes twice. None if no extent could hold enough lines.
    pub fn for_extents(self, line: usize) -> Option<Self> {
        if line < self.block_size.max(Reading::BLOCK_SIZE) / 2 {
            return Some(self);
        }
        let block_size = (2 * line).next_multiple_of(self.block_size);
        (block_size + line < self.allowance() && block_size <= self.max_line)
            .then_some(Self { block_size, ..self })
    }

    /// What is read past a block's edge in the same call, in the hope that its last line ends there.
    pub fn overhang(&self) -> usize {
        self.block_size.min(2048)
    }
}

/// The terminator, and NUL where that marks binary data, so that a run of zeros is not one
/// endless line.
pub fn line_ends(reading: &Reading) -> [u8; 2] {
    [reading.terminator(), if reading.detects_binary() { 0 } else { reading.terminator() }]
}
