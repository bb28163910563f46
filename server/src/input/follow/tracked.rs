//! One file that the follower knows, and the reading of its new lines.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::Instant;

use super::position::{self, HEAD, Position, Stamp};
use super::{Chunk, Following};
use crate::input::format::{self, Layer, Sniffed};
use crate::input::shaper::{LARGEST_SAMPLE, PATIENCE};
use crate::input::{Edges, Gauge, whole_lines};
use crate::query::Reading;
use crate::time::{Clock, Detection, detect};

/// The most that is read at a time, unless one line is longer.
const CHUNK: u64 = 1 << 20;

pub struct Tracked {
    /// It stays the same when the position passes to a copy of the file.
    pub key: u64,
    pub position: Position,
    pub file: Option<File>,
    /// A followed name leads to it, so it may grow at any time.
    pub is_current: bool,
    /// What the file was like when it last had nothing to give.
    exhausted: Option<Stamp>,
    last_growth: Instant,
    clock: Option<Arc<Clock>>,
    /// How much text was last held back as a record that may go on, and since when.
    open_record: Option<(usize, Instant)>,
}

pub enum Step {
    Lines(Chunk),
    /// The position has moved, though there is nothing to scan.
    Moved,
    Idle,
    Truncated,
}

impl Tracked {
    pub fn new(key: u64, position: Position) -> Self {
        let last_growth = Instant::now();
        Self {
            key,
            position,
            file: None,
            is_current: false,
            exhausted: None,
            last_growth,
            clock: None,
            open_record: None,
        }
    }

    pub fn open(&mut self, file: File, is_current: bool) {
        (self.file, self.is_current, self.exhausted) = (Some(file), is_current, None);
        (self.position.finished, self.last_growth) = (None, Instant::now());
    }

    pub fn set_current(&mut self, is_current: bool) {
        if std::mem::replace(&mut self.is_current, is_current) != is_current {
            self.last_growth = Instant::now();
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

    pub fn step(&mut self, following: &Following) -> io::Result<Step> {
        let Some(file) = &self.file else {
            return Ok(Step::Idle);
        };
        let stamp = Stamp::of(&file.metadata()?);
        if self.exhausted.is_some_and(|exhausted| exhausted.size != stamp.size) {
            self.last_growth = Instant::now();
        }
        let is_over = !self.is_current && self.last_growth.elapsed() >= following.rotation_wait;
        if self.exhausted == Some(stamp) && !is_over {
            return Ok(Step::Idle);
        }
        let mut from = self.position.clone();
        if from.offset == from.start && following.reading.terminator() != 0 {
            from.start = position::end_of_hole(file)?;
            from.offset = from.start;
        }
        let (mut bytes, is_overlong) = read_lines(file, &from, stamp, &following.reading, is_over)?;
        if self.clock.is_none() && !bytes.is_empty() {
            self.clock = find_clock(file, from.start, following)?;
        }
        // The position stays before an open record, so a restart reads it again.
        if let Some(edges) = following.structure.edges(&self.clock, &following.reading)
            && !(bytes.is_empty() || is_overlong || is_over || from.is_skipping)
        {
            let last_start = last_record_start(file, &from, stamp, edges, &mut bytes)?;
            let held = self.open_record.take().filter(|open| open.0 == bytes.len());
            if last_start > 0 {
                bytes.truncate(last_start);
            } else if held.is_none_or(|(_, since)| since.elapsed() < PATIENCE)
                && !edges.is_overlong(bytes.len())
            {
                self.open_record = held.or(Some((bytes.len(), Instant::now())));
                return Ok(if self.position.holds_in(file)? {
                    Step::Idle
                } else {
                    Step::Truncated
                });
            }
        }
        let moved = from.moved_to(from.offset + bytes.len() as u64, file)?;
        // Checked last, so that nothing read after a truncation is taken for what came before it.
        let (Some(mut moved), true) = (moved, self.position.holds_in(file)?) else {
            return Ok(Step::Truncated);
        };
        if bytes.is_empty() {
            self.exhausted = Some(stamp);
            if !is_over {
                return Ok(Step::Idle);
            }
            (self.file, self.position.finished) = (None, Some(stamp));
            return Ok(Step::Moved);
        }
        self.last_growth = Instant::now();
        let terminator = following.reading.terminator();
        let is_whole = bytes.last() == Some(&terminator);
        moved.is_skipping = !is_whole && (is_overlong || from.is_skipping);
        if from.is_skipping {
            self.position = moved;
            return Ok(Step::Moved);
        }
        moved.lines += bytecount::count(&bytes, terminator) as u64 + u64::from(!is_whole);
        self.position = moved;
        let Position { name, offset, lines, .. } = from;
        Ok(Step::Lines(Chunk {
            key: self.key,
            name,
            offset,
            lines_before: lines,
            bytes,
            clock: self.clock.clone(),
        }))
    }
}

/// Where the last record of `bytes` starts. While there is only one, more lines are read.
fn last_record_start(
    file: &File,
    from: &Position,
    stamp: Stamp,
    edges: Edges,
    bytes: &mut Vec<u8>,
) -> io::Result<usize> {
    let mut last_start = edges.starts(bytes).next_back().unwrap_or(0);
    while last_start == 0 && !edges.is_overlong(bytes.len()) {
        let mut further = from.clone();
        further.offset += bytes.len() as u64;
        let (more, false) = read_lines(file, &further, stamp, edges.reading, false)? else {
            break;
        };
        if more.is_empty() {
            break;
        }
        last_start = edges.starts(&more).next().map_or(0, |at| bytes.len() + at);
        bytes.extend(more);
    }
    Ok(last_start)
}

/// The clock of a file, from its first lines, if times are read.
fn find_clock(file: &File, start: u64, following: &Following) -> io::Result<Option<Arc<Clock>>> {
    let Some(timing) = &following.structure.timing else { return Ok(None) };
    let mut head = vec![0; LARGEST_SAMPLE];
    let len = file.read_at(&mut head, start)?;
    let text = head[..len].strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&head[..len]);
    let lines = whole_lines(text, following.reading.terminator()).map(|line| &text[line]);
    Ok(match detect(lines, timing, true) {
        Detection::Found(form, place) => {
            Some(Arc::new(Clock::new(form, place, &timing.zone, None)))
        }
        Detection::Ambiguous(_) | Detection::Nothing => None,
    })
}

/// The next whole lines; or, with true, enough of a line to show that it is too long.
fn read_lines(
    file: &File,
    from: &Position,
    stamp: Stamp,
    reading: &Reading,
    takes_partial: bool,
) -> io::Result<(Vec<u8>, bool)> {
    let (mut bytes, terminator) = (Vec::new(), reading.terminator());
    loop {
        let (searched, at) = (bytes.len(), from.offset + bytes.len() as u64);
        bytes.resize(searched + stamp.size.saturating_sub(at).min(CHUNK) as usize, 0);
        let read = file.read_at(&mut bytes[searched..], at)?;
        bytes.truncate(searched + read);
        let end = if from.is_skipping {
            Some(memchr::memchr(terminator, &bytes).map_or(read, |at| at + 1))
        } else {
            memchr::memrchr(terminator, &bytes[searched..]).map(|at| searched + at + 1)
        };
        if let Some(end) = end.or((read == 0 && !takes_partial).then_some(0)) {
            bytes.truncate(end);
            return Ok((bytes, false));
        }
        if read == 0 || bytes.len() > reading.max_line {
            return Ok((bytes, read > 0));
        }
    }
}

/// A file that has just been opened, with the start of its text.
pub struct Probe {
    pub head: Vec<u8>,
    file: File,
    layer: Option<Layer>,
}

impl Probe {
    pub fn new(mut file: File, reading: &Reading) -> io::Result<Self> {
        let mut first = Vec::new();
        (&file).take(HEAD).read_to_end(&mut first)?;
        let layer = match format::sniff(&first, true, reading) {
            Sniffed::Layer(layer @ Layer::Compression(_)) => Some(layer),
            Sniffed::Layer(Layer::Encoding { encoding, .. }) if !encoding.is_ascii_compatible() => {
                return Err(io::Error::other(format!("{} cannot be followed", encoding.name())));
            }
            _ => None,
        };
        let head = if let Some(layer) = layer {
            file.rewind()?;
            position::head_of(layer.wrap(Box::new(file.try_clone()?), Gauge::default())?)?
        } else {
            file.seek(io::SeekFrom::Start(position::end_of_hole(&file)?))?;
            position::head_of(&file)?
        };
        Ok(Self { head, file, layer })
    }

    pub fn is_compressed(&self) -> bool {
        self.layer.is_some()
    }

    /// The text, to be read by position. A compressed file is unpacked into a nameless one.
    pub fn into_text(mut self) -> io::Result<File> {
        let Some(layer) = self.layer else {
            return Ok(self.file);
        };
        self.file.rewind()?;
        let mut text = tempfile::tempfile()?;
        io::copy(&mut layer.wrap(Box::new(self.file), Gauge::default())?, &mut text)?;
        Ok(text)
    }
}
