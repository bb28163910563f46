//! One file that the follower knows, and the reading of its new lines.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Following;
use super::chunk::{self, Chunk};
use super::pieces::Rest;
use super::pool::Pooled;
use super::position::{self, FileId, Position, Version};
use crate::input::frame::Checkpoint;
use crate::input::source::{PATIENCE, Pace, PlainFile, Source};
use crate::input::{Buffer, Error, Stream};
use crate::query::Decoding;
use crate::time::Clock;

/// Changes to files that are less than this apart are taken for the steps of one operation.
pub const MOMENT: Duration = Duration::from_secs(2);

pub struct Tracked {
    pub position: Position,
    pub file: Pooled,
    /// A followed name leads to it, so it may grow at any time.
    pub is_current: bool,
    /// What the file was like when it last had nothing to give.
    pub exhausted: Option<Version>,
    pub size: u64,
    pub alarm: Option<Instant>,
    /// When it lost its followed name, or its text.
    pub left: Option<Instant>,
    /// The file that had its name before, until it is settled whether this is a copy of that.
    pub predecessor: Option<u64>,
    /// When that was first asked.
    pub first_look: Option<Instant>,
    /// A copy of it has turned up since it was last read.
    pub has_copy: bool,
    /// Copies that have text which has yet to be read here.
    pub awaited_by: HashSet<FileId>,
    /// A copy has taken its name, and will complete its last line.
    pub is_superseded: bool,
    pub rest: Option<Rest>,
    /// What the compressed file is like, if this is its text.
    packed: Option<Version>,
    first_read: Option<Instant>,
    last_growth: Instant,
    clock: Option<Arc<Clock>>,
    /// Its first lines have been searched for a clock.
    has_read_head: bool,
    /// The rest of a record that is too long comes next.
    is_mid_record: bool,
}

pub enum Step {
    /// The position has moved, past these lines if there are any to scan.
    Moved(Option<Chunk>),
    /// There is nothing until the file changes, or until this time.
    Idle(Option<Instant>),
    Finished,
    Truncated,
}

impl Tracked {
    pub fn new(position: Position) -> Self {
        Self {
            position,
            file: Pooled::default(),
            is_current: false,
            exhausted: None,
            size: 0,
            alarm: None,
            left: None,
            predecessor: None,
            first_look: None,
            has_copy: false,
            awaited_by: HashSet::new(),
            is_superseded: false,
            rest: None,
            packed: None,
            first_read: None,
            last_growth: Instant::now(),
            clock: None,
            has_read_head: false,
            is_mid_record: false,
        }
    }

    /// Whether it has a file that is still read, be that open or not.
    pub fn is_active(&self) -> bool {
        self.position.file.is_some() && self.position.finished.is_none()
    }

    pub fn is_unpacked(&self) -> bool {
        self.packed.is_some()
    }

    /// Whether only its descriptor keeps the file in being.
    pub fn is_deleted(&self) -> bool {
        let file = self.file.get().filter(|_| !self.is_unpacked());
        file.is_some_and(|file| file.metadata().is_ok_and(|metadata| metadata.nlink() == 0))
    }

    /// Whether it has had its name and its text for a while, and so has not just been rotated.
    pub fn is_undisturbed(&self) -> bool {
        let is_settled = self.first_read.is_none_or(|at| at.elapsed() > MOMENT);
        self.is_current && !self.position.is_unread() && is_settled
    }

    /// Whether its writer has yet to pause.
    pub fn is_growing(&self) -> bool {
        self.last_growth.elapsed() < PATIENCE
    }

    pub fn idle_time(&self) -> Duration {
        self.last_growth.elapsed()
    }

    /// When its writer will have paused, unless it has already.
    pub fn next_pause(&self) -> Option<Instant> {
        self.is_growing().then_some(self.last_growth + PATIENCE)
    }

    pub fn note_size(&mut self, size: u64) {
        if std::mem::replace(&mut self.size, size) != size {
            self.last_growth = Instant::now();
        }
    }

    pub fn open(&mut self, file: File, packed: Option<Version>) {
        (self.packed, self.exhausted) = (packed, None);
        self.position.finished = None;
        self.file = Pooled::new(&Arc::new(file), !self.is_current);
    }

    pub fn keep_open(&mut self, file: &Arc<File>) {
        if self.file.get().is_some() {
            self.file.used(file, !self.is_current);
        } else {
            self.file = Pooled::new(file, !self.is_current);
        }
    }

    pub fn set_current(&mut self, is_current: bool) {
        if std::mem::replace(&mut self.is_current, is_current) != is_current {
            self.last_growth = Instant::now();
            self.left = (!is_current).then_some(self.last_growth);
        }
    }

    /// Its file is gone or truncated.
    pub fn leave(&mut self) {
        (self.file, self.is_current) = (Pooled::default(), false);
        self.last_growth = Instant::now();
        if self.position.finished.is_none() {
            self.left.get_or_insert(self.last_growth);
        }
    }

    /// Moves to the start of the last line that is not yet whole.
    pub fn skip_to_end(&mut self, file: &File, terminator: u8) -> io::Result<()> {
        let start = position::end_of_hole(file)?;
        let (mut end, mut buffer) = (file.metadata()?.len().max(start), vec![0; 64 << 10]);
        while end > start {
            let len = buffer.len().min((end - start) as usize);
            end -= len as u64;
            file.read_exact_at(&mut buffer[..len], end)?;
            if let Some(at) = memchr::memrchr(terminator, &buffer[..len]) {
                end += at as u64 + 1;
                break;
            }
        }
        let mut position = self.position.clone();
        position.start = start;
        self.position = position.moved_to(end, file)?.unwrap_or_else(|| self.position.clone());
        Ok(())
    }

    /// Reads what the file has gained, if anything. With `holds`, no wait closes what is open.
    pub fn step(
        &mut self,
        file: &Arc<File>,
        key: u64,
        following: &Following,
        buffer: &mut Buffer,
        holds: bool,
    ) -> io::Result<Step> {
        let metadata = file.metadata()?;
        let version = Version::of(&metadata);
        self.note_size(version.size);
        let idle = self.last_growth.elapsed();
        let end =
            self.last_growth.checked_add(following.rotation_wait).filter(|_| !self.is_current);
        let is_over = self.is_unpacked() || !self.is_current && idle >= following.rotation_wait;
        let is_over = is_over && !holds;
        if self.exhausted == Some(version) && !is_over {
            return Ok(Step::Idle(end));
        } else if self.exhausted == Some(version) && self.is_superseded {
            return Ok(self.finish(version));
        }
        if !self.position.holds_in(file)? {
            return Ok(Step::Truncated);
        }
        let file = PlainFile::new(Arc::clone(file), &metadata, 0, None);
        let from = self.text_position(&file.file, following)?;
        // A position that has read little or nothing would hold in the file's next text too.
        let Some(whole) = from.moved_to(file.size.max(from.offset), &file.file)? else {
            return Ok(Step::Truncated);
        };
        let source = match is_over {
            true => Source { file: None, ..file.up_to(file.size).source(from.offset) },
            false => file.growing_source(from.offset, idle >= PATIENCE && !holds),
        };
        let mut stream = self.stream(source, &file, &from, following);
        let chunk = Chunk::read(&mut stream, following, &from, key, buffer, chunk::CHUNK);
        if stream.is_decoded() {
            return Err(Error::Unfollowable("UTF-16").into());
        }
        let (after, has_moved) = (stream.checkpoint(), stream.checkpoint().offset > from.offset);
        let moved = from.moved_to(after.offset, &file.file)?;
        // Checked again, so that nothing read after a truncation is taken for what came before it.
        let holds = self.position.holds_in(&file.file)? && whole.holds_in(&file.file)?;
        let (Some(moved), true) = (moved, holds) else {
            return Ok(Step::Truncated);
        };
        match chunk {
            Err(Error::Changed) => Ok(Step::Idle(Some(Instant::now() + PATIENCE))),
            Err(error) => Err(error.into()),
            Ok(chunk) if has_moved => Ok(self.advance(moved, after, chunk, following)),
            Ok(_) if is_over => Ok(self.finish(version)),
            Ok(_) => {
                // An open record is read again, to be passed on once the writer has paused.
                let is_held = holds && !self.is_superseded && from.offset < version.size;
                let may_be_open = is_held
                    || idle < PATIENCE
                        && (following.structure.records.is_some() || following.reading.unwraps);
                self.exhausted = (!may_be_open).then_some(version);
                let pause = may_be_open.then_some(self.last_growth + PATIENCE);
                Ok(Step::Idle(pause.into_iter().chain(end).min()))
            }
        }
    }

    /// Passes on `text`, of which the first `own` bytes are the rest of this file.
    pub fn pass_joined(
        &mut self,
        file: &Arc<File>,
        key: u64,
        text: Vec<u8>,
        own: u64,
        following: &Following,
        buffer: &mut Buffer,
    ) -> io::Result<Step> {
        let (plain, from) =
            (PlainFile::new(Arc::clone(file), &file.metadata()?, 0, None), self.position.clone());
        let Some(moved) = from.moved_to(from.offset + own, file)? else {
            return Ok(Step::Truncated);
        };
        let source = Source::new(io::Cursor::new(text), Pace::Finite);
        let mut stream = self.stream(source, &plain, &from, following);
        let chunk = Chunk::read(&mut stream, following, &from, key, buffer, usize::MAX)?;
        Ok(self.advance(moved, stream.checkpoint(), chunk, following))
    }

    fn finish(&mut self, version: Version) -> Step {
        self.file = Pooled::default();
        self.position.finished = Some(self.packed.unwrap_or(version));
        Step::Finished
    }

    /// The position, past any hole if nothing has been read yet.
    fn text_position(&self, file: &File, following: &Following) -> io::Result<Position> {
        let mut from = self.position.clone();
        if from.offset == from.start && following.reading.terminator() != 0 {
            from.start = position::end_of_hole(file)?;
            from.offset = from.start;
        }
        Ok(from)
    }

    /// A stream of `source`, with the clock that the file's first lines give.
    fn stream(
        &mut self,
        source: Source,
        file: &PlainFile,
        from: &Position,
        following: &Following,
    ) -> Stream {
        let reading = chunk::undecoded(&following.reading);
        if let Some(timing) = following.structure.timing.as_ref().filter(|_| self.clock.is_none())
            // A file that may have no timestamps has its head judged once, by the step if it is there.
            && !(timing.is_optional && (std::mem::replace(&mut self.has_read_head, true) || from.offset == 0))
        {
            let start = Checkpoint { offset: from.start, ..Checkpoint::default() };
            let head = Stream::resume(file.growing_source(from.start, false), &reading, start);
            // What is wrong with the timestamps is reported with the lines that it concerns.
            self.clock = head.find_clock(timing).unwrap_or(None);
        }
        let checkpoint = Checkpoint {
            offset: from.offset,
            is_mid_line: from.is_skipping,
            is_mid_record: self.is_mid_record,
            clock: self.clock.clone(),
        };
        let (mut stream, mut head) = (Stream::resume(source, &reading, checkpoint), [0; 3]);
        if matches!(following.reading.decoding, Decoding::Detect(Some(_))) {
            stream.has_mark = file.read_at(&mut head, 0).is_ok() && head == "\u{FEFF}".as_bytes();
        }
        stream
    }

    /// The position stays before an open line or record, so a restart reads that again.
    fn advance(
        &mut self,
        moved: Position,
        after: Checkpoint,
        mut chunk: Option<Chunk>,
        following: &Following,
    ) -> Step {
        if self.position.is_unread() {
            self.first_read = Some(Instant::now());
        }
        self.has_copy = false;
        self.position = moved;
        self.position.lines += chunk.as_ref().map_or(0, |chunk| chunk.lines);
        if let Some(chunk) = &mut chunk {
            chunk.note_splits(&mut self.position.unfinished, following.withholds_pieces);
        }
        self.position.is_skipping = after.is_mid_line;
        (self.is_mid_record, self.clock) = (after.is_mid_record, after.clock);
        self.last_growth = Instant::now();
        Step::Moved(chunk)
    }
}
