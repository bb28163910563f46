//! Reads a source from front to back: through its decoders, into lines, and into records.

mod decoders;

use std::mem;
use std::sync::Arc;

use super::extent::Extents;
use super::line_framer::{Halt, LineFramer};
use super::record_framer::RecordFramer;
use super::timestamps::{Detector, Verdict};
use super::{Block, Buffer, Framing, RecordStarts, lines};
use crate::input::decode::{FIRST_LINES, Unpacker};
use crate::input::source::{Pace, Source};
use crate::input::{Error, Undated, Warning, seek};
use crate::query::{Reading, RecordStart, Structure};
use crate::time::{Clock, Time, Timing};

/// A place in an input from which another stream can go on.
#[derive(Clone, Default)]
pub struct Checkpoint {
    pub offset: u64,
    /// The rest of a line comes next, or of a record, and belongs to no block.
    pub is_mid_line: bool,
    pub is_mid_record: bool,
    /// Without one, the form of the timestamps is detected from the lines that follow.
    pub clock: Option<Arc<Clock>>,
}

/// An input that one worker reads at a time.
pub struct Stream {
    reading: Reading,
    /// As `reading`, without what has been done to the text or member at hand.
    left_to_do: Reading,
    unpacker: Unpacker,
    /// The next read starts with the archive's next member.
    is_between_members: bool,
    /// How many more of the first lines are checked for a container's envelope.
    envelope_checks: usize,
    /// It starts with a UTF-8 byte order mark.
    pub has_mark: bool,
    lines: LineFramer,
    records: RecordFramer,
    detector: Detector,
    clock: Option<Arc<Clock>>,
    /// The first bytes are still to be checked for a signature.
    is_unsniffed: bool,
    is_compressed: bool,
    is_decoded: bool,
}

impl Stream {
    pub fn new(source: Source, reading: &Reading) -> Self {
        Self::resume(source, reading, Checkpoint::default())
    }

    /// `source` stands at the checkpoint. Its modification time dates the lines from there on.
    pub fn resume(source: Source, reading: &Reading, from: Checkpoint) -> Self {
        Self {
            reading: *reading,
            left_to_do: *reading,
            unpacker: Unpacker::default(),
            is_between_members: false,
            // Further on, there would only be a hint to repeat.
            envelope_checks: if reading.unwraps || from.offset == 0 { FIRST_LINES } else { 0 },
            has_mark: false,
            clock: from.clock.map(|clock| clock.modified_at(source.modified)),
            lines: LineFramer::new(source, Framing::new(reading), from.offset, from.is_mid_line),
            records: RecordFramer::new(from.is_mid_record),
            detector: Detector::default(),
            is_unsniffed: from.offset == 0 && !from.is_mid_line,
            is_compressed: false,
            is_decoded: false,
        }
    }

    /// The place after the last block.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            offset: self.lines.offset(),
            is_mid_line: self.lines.is_mid_line,
            is_mid_record: self.records.is_mid_record,
            clock: self.clock.clone(),
        }
    }

    /// The bytes that have been read and are in no block yet.
    pub fn held(&self) -> usize {
        self.lines.held()
    }

    pub fn is_compressed(&self) -> bool {
        self.is_compressed
    }

    /// Whether the text differs from the input's bytes, so that its offsets are not the file's.
    pub fn is_decoded(&self) -> bool {
        self.is_decoded
    }

    /// The rest of the input as extents, if it is a plain file with several blocks to go.
    pub(super) fn split(&self) -> Option<Extents> {
        let from = self.checkpoint();
        let may_be_wrapped = self.reading.unwraps && self.envelope_checks > 0;
        if from.is_mid_line || from.is_mid_record || may_be_wrapped || self.lines.has_ended() {
            return None;
        }
        let framing = self.lines.framing.for_extents(self.lines.first_line)?;
        let file = self.lines.source.file.as_ref()?;
        // Extents start at a line end, and the last byte passed on is one.
        let last_line_end = from.offset.checked_sub(1)?;
        // Extents that long lines have stretched take fresh pages, which only many of them pay for.
        let least = if framing.block_size > self.lines.framing.block_size { 16 } else { 2 };
        let is_long = from.offset + least * (framing.block_size as u64) < file.size;
        // Files in /sys claim a size that they do not have.
        (is_long && file.read_at(&mut [0], file.size - 1).is_ok_and(|read| read == 1))
            .then(|| Extents::new(file.clone(), last_line_end, self.reading, framing, from.clock))
    }

    /// Reads the next block into `buffer`. Gives none if that needs more than `room` bytes, or if
    /// a polled source has no more for now.
    pub fn read(
        &mut self,
        structure: &Structure,
        buffer: &mut Buffer,
        room: usize,
    ) -> Option<Block> {
        self.lines.borrow(buffer, room);
        let block = self.next_block(structure);
        self.lines.give_back(buffer, block.is_some());
        if let Some(Block { end: Some(_), .. }) = &block
            && !matches!(self.lines.source.pace, Pace::Polled { .. })
        {
            // The descriptor and the decoders go now, not under whatever lock drops the stream.
            self.lines.source = Source::empty();
        }
        block
    }

    fn next_block(&mut self, structure: &Structure) -> Option<Block> {
        let mut block = loop {
            if mem::take(&mut self.is_between_members) {
                match self.unpacker.next_member() {
                    Ok(source) => self.begin_member(source),
                    Err(end) => break Block { end: Some(end), ..Block::default() },
                }
            }
            self.sniff().ok()?;
            if !self.is_between_members {
                break self.frame(structure)?;
            }
        };
        if let Some(end) = block.end.take_if(|_| self.unpacker.is_inside()) {
            self.unpacker.end_member(end);
            self.is_between_members = true;
        }
        if self
            .records
            .messages
            .as_mut()
            .is_some_and(|messages| mem::take(&mut messages.has_given_up))
        {
            self.unpacker.warn(Warning::UnfinishedMessage);
        }
        let (member, warnings) =
            (self.unpacker.member.clone(), mem::take(&mut self.unpacker.warnings));
        Some(Block { member, warnings, rewrite: self.rewrite(), ..block })
    }

    /// The timing, if a clock is needed and not yet known. An envelope has the time by itself.
    fn undetected<'a>(&self, structure: &'a Structure) -> Option<&'a Timing> {
        let needs_clock = self.records.messages.is_none()
            || matches!(structure.records, Some(RecordStart::Timestamp));
        structure.timing.as_ref().filter(|_| needs_clock && self.clock.is_none())
    }

    /// Takes lines until their clock is known and some record is whole.
    fn frame(&mut self, structure: &Structure) -> Option<Block> {
        loop {
            let held = self.lines.text().len();
            let halt = self.lines.take_lines().err();
            if halt == Some(Halt::NoRoom) {
                return None;
            }
            self.check_envelope(structure, held);
            let rewrite = self.rewrite();
            let clock = match self.undetected(structure) {
                None => self.clock.clone(),
                Some(timing) => match self.detector.decide(timing, &self.lines, rewrite, halt) {
                    Verdict::NeedsMore => continue,
                    Verdict::Failed(undated) => return Some(self.give_up(undated)),
                    Verdict::Provisional(clock) => clock,
                    Verdict::Unreadable => {
                        self.unpacker.warn(Warning::DatedByArrival);
                        None
                    }
                    Verdict::Found(clock) => {
                        self.clock = Some(clock);
                        if self.skip_ahead(structure) {
                            continue;
                        }
                        self.clock.clone()
                    }
                },
            };
            let starts = RecordStarts::new(structure, clock.as_deref(), &self.reading);
            let block = self.records.cut_stream(
                starts.map(|starts| starts.before(rewrite)),
                &mut self.lines,
                halt,
            );
            if block.is_some() || halt.is_some() {
                return block.map(|block| Block { clock, ..block });
            }
        }
    }

    /// Drops the lines that cannot be dated. Only a follower reads on after this block.
    fn give_up(&mut self, undated: Undated) -> Block {
        let text = self.lines.text();
        let (len, dropped) = (text.len(), lines::count(text, self.reading.terminator()));
        let mut block = self.lines.cut(0);
        self.lines.discard(len);
        (self.records, self.detector) = Default::default();
        (block.skipped.lines_before, block.end) = (dropped, Some(Err(undated.into())));
        block
    }

    /// Moves on to just before the first time that is wanted from a sorted file, if that is ahead.
    fn skip_ahead(&mut self, structure: &Structure) -> bool {
        let (Some(time), Some(file), Some(clock)) =
            (structure.skip_to, &self.lines.source.file, &self.clock)
        else {
            return false;
        };
        let offset = seek::offset_before(file, clock, self.reading.terminator(), time);
        let is_ahead = offset > self.lines.offset() + self.lines.text().len() as u64;
        if is_ahead {
            self.lines.restart(file.clone().source(offset), offset, true);
            self.records = RecordFramer::new(true);
        }
        is_ahead
    }

    /// The clock that a scan would find. None if there are too few lines to tell.
    pub fn find_clock(mut self, timing: &Timing) -> Result<Option<Arc<Clock>>, Error> {
        let structure = Structure { timing: Some(timing.clone()), ..Structure::default() };
        let mut buffer = Buffer::default();
        while self.undetected(&structure).is_some()
            && let Some(block) = self.read(&structure, &mut buffer, usize::MAX)
        {
            if let Some(end) = block.end.filter(|_| self.clock.is_none()) {
                return end.map(|()| None);
            } else if timing.is_optional {
                break;
            }
        }
        Ok(self.clock)
    }

    /// Reads to the end, and leaves the time of the last timestamp in `last`, if there is one.
    pub fn find_last_time(
        mut self,
        structure: &Structure,
        last: &mut Option<Time>,
    ) -> Result<(), Error> {
        let (mut buffer, mut origins, mut of_members) = (Buffer::default(), Vec::new(), None);
        while let Some(mut block) = self.read(structure, &mut buffer, usize::MAX) {
            block.decode(&mut buffer, structure, &mut origins);
            let of_lines = block.clock.as_ref().and_then(|clock| {
                lines::last_time(
                    &buffer[block.text],
                    self.reading.terminator(),
                    &mut clock.reader(),
                )
            });
            *last = origins.last().map_or(of_lines, |origin| origin.time).or(*last);
            if self.is_between_members {
                of_members = of_members.max(*last);
                *last = of_members;
            }
            if let Some(end) = block.end {
                return end;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::FileExt;

    use super::*;
    use crate::input::source::PlainFile;
    use crate::query::{Binary, Decoding, Unpacking};

    #[test]
    fn a_file_too_small_to_split_is_seen_to_shrink() {
        let reading = Reading {
            line_end: arden_engine::LineEnd::CrLf,
            binary: Binary::Text,
            decoding: Decoding::Raw,
            decompress: false,
            unpacking: Unpacking::Off,
            unwraps: false,
            strips_ansi: false,
            max_line: 100,
            block_size: 4,
            threads: None,
            output_file: None,
        };
        for (len, has_shrunk) in [(8, false), (6, true), (0, true)] {
            let file = Arc::new(tempfile::tempfile().unwrap());
            file.write_all_at(b"one\ntwo\n", 0).unwrap();
            let plain = PlainFile::new(Arc::clone(&file), &file.metadata().unwrap(), 0, None);
            let mut stream = Stream::new(plain.source(0), &reading);
            let (structure, mut buffer) = (Structure::default(), Buffer::default());
            assert!(stream.read(&structure, &mut buffer, 100).unwrap().end.is_none());
            assert!(stream.split().is_none());
            file.set_len(len).unwrap();
            let mut blocks = std::iter::from_fn(|| stream.read(&structure, &mut buffer, 100));
            let end = blocks.find_map(|block| block.end).unwrap();
            assert_eq!(
                end.map_err(|error| matches!(error, Error::Changed)).err(),
                has_shrunk.then_some(true)
            );
        }
    }
}
