//! Decodes what works line by line: a container's envelope, and colour codes.
//!
//! It rewrites a block in place after the block has been cut, so that all the workers share it.

use std::borrow::Cow;
use std::ops::Range;

use super::ansi;
use super::envelope::{Envelope, Piece, StdStream};
use crate::time::{self, SECOND, Time};

/// What is done to the lines of one input.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rewrite {
    pub envelope: Option<Envelope>,
    pub strips_ansi: bool,
}

/// What a message's envelope said.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// Where the message starts in the rewritten text.
    pub start: usize,
    /// The lines before its first piece.
    pub ordinal: u64,
    /// None for a line that had no envelope.
    pub stream: Option<StdStream>,
    pub time: Option<Time>,
}

impl Origin {
    /// That of the message which holds `offset`.
    #[inline]
    pub fn at(origins: &[Self], offset: usize) -> Option<&Self> {
        origins[..origins.partition_point(|origin| origin.start <= offset)].last()
    }
}

impl Rewrite {
    /// Rewrites whole lines, and gives their new length and how many lines they were, if that
    /// has changed. `origins` gets one entry for each message, with its time if `reads_times`.
    pub fn apply(
        self,
        text: &mut [u8],
        reads_times: bool,
        origins: &mut Vec<Origin>,
    ) -> (usize, Option<u64>) {
        origins.clear();
        match self.envelope {
            Some(envelope) => {
                let times = reads_times.then(Times::default);
                let unwrapper =
                    Unwrapper { text, origins, written: 0, strips_ansi: self.strips_ansi, times };
                let (len, lines) = unwrapper.run(envelope);
                (len, Some(lines))
            }
            None if self.strips_ansi => (ansi::strip(text), None),
            None => (text.len(), None),
        }
    }

    /// What some lines become, for those who look at them before a worker does.
    #[inline]
    pub fn preview(self, text: &[u8]) -> Cow<'_, [u8]> {
        if self.envelope.is_none() && !(self.strips_ansi && ansi::has_escape(text)) {
            return Cow::Borrowed(text);
        }
        let mut copy = text.to_vec();
        let (len, _) = self.apply(&mut copy, false, &mut Vec::new());
        copy.truncate(len);
        Cow::Owned(copy)
    }
}

/// Invariant: what has been written is no longer than the lines that it came from.
struct Unwrapper<'a> {
    text: &'a mut [u8],
    origins: &'a mut Vec<Origin>,
    written: usize,
    strips_ansi: bool,
    times: Option<Times>,
}

impl Unwrapper<'_> {
    fn run(mut self, envelope: Envelope) -> (usize, u64) {
        // While a message is in pieces, it and those after it wait here, in order.
        let (mut waiting, mut open) = (Vec::<(Origin, Vec<u8>)>::new(), [None::<usize>; 2]);
        let (mut start, mut ordinal, mut time) = (0, 0, None);
        let lacks_line_end = !self.text.ends_with(b"\n");
        while start < self.text.len() {
            let end = memchr::memchr(b'\n', &self.text[start..])
                .map_or(self.text.len(), |at| start + at + 1);
            let line = &self.text[start..end];
            let piece = envelope.parse(line);
            // A line without a time gets that of the message before it, which is its first piece's.
            if let (Some(times), Some(piece)) = (&mut self.times, &piece)
                && open[piece.stream as usize].is_none()
            {
                time = times.read(&line[piece.time.clone()]).or(time);
            }
            let origin = Origin {
                start: 0,
                ordinal,
                stream: piece.as_ref().map(|piece| piece.stream),
                time,
            };
            let message = self.move_message(piece.as_ref(), start..end);
            let is_partial = piece.is_some_and(|piece| piece.is_partial);
            if waiting.is_empty() && !is_partial {
                self.finish(origin, message.end);
            } else {
                let slot = origin.stream.map(|stream| &mut open[stream as usize]);
                let index = slot.as_ref().and_then(|slot| **slot).unwrap_or_else(|| {
                    waiting.push((origin, Vec::new()));
                    waiting.len() - 1
                });
                waiting[index].1.extend_from_slice(&self.text[message]);
                if let Some(slot) = slot {
                    *slot = is_partial.then_some(index);
                }
                if open == [None; 2] {
                    self.flush(&mut waiting);
                }
            }
            (start, ordinal) = (end, ordinal + 1);
        }
        self.flush(&mut waiting);
        // A last line without an envelope passes unchanged, so a CR that ends it is no line end.
        if lacks_line_end
            && let Some(Origin { start, stream: None, .. }) = self.origins.last()
            && let [_, .., b'\n'] = self.text[*start..self.written]
        {
            self.written -= 1;
        }
        (self.written, ordinal)
    }

    /// Moves a line's text, without its line end, to just after what has been written.
    #[inline]
    fn move_message(&mut self, piece: Option<&Piece>, line: Range<usize>) -> Range<usize> {
        let to = self.written;
        if let Some(piece) = piece {
            return to..piece.move_text(self.text, line.start, to);
        }
        let len = line.len() - usize::from(self.text[line.end - 1] == b'\n');
        self.text.copy_within(line.start..line.start + len, to);
        to..to + len
    }

    /// Takes the text from what has been written up to `end` as a whole message.
    #[inline]
    fn finish(&mut self, origin: Origin, mut end: usize) {
        let start = self.written;
        if self.strips_ansi {
            end = start + ansi::strip(&mut self.text[start..end]);
        }
        self.origins.push(Origin { start, ..origin });
        // Only an input's last line can lack the room, if it has no envelope and no line end.
        if let Some(byte) = self.text.get_mut(end) {
            (*byte, end) = (b'\n', end + 1);
        }
        self.written = end;
    }

    fn flush(&mut self, waiting: &mut Vec<(Origin, Vec<u8>)>) {
        for (origin, message) in waiting.drain(..) {
            let end = self.written + message.len();
            self.text[self.written..end].copy_from_slice(&message);
            self.finish(origin, end);
        }
    }
}

/// Reads the times of envelopes. Neighbouring lines share their minute, which it remembers.
#[derive(Default)]
struct Times {
    minute: Option<([u8; MINUTE], Vec<u8>, Time)>,
}

const MINUTE: usize = "2024-03-18T14:00:".len();

impl Times {
    #[inline]
    fn read(&mut self, text: &[u8]) -> Option<Time> {
        let (minute, rest) = text.split_first_chunk::<MINUTE>()?;
        let (seconds, zone) =
            rest.split_at(rest.iter().position(|byte| !matches!(byte, b'0'..=b'9' | b'.'))?);
        if !self.minute.as_ref().is_some_and(|known| known.0 == *minute && known.1 == zone) {
            let start = str::from_utf8(&[minute, &b"00"[..], zone].concat()).ok()?.parse().ok()?;
            self.minute = Some((*minute, zone.to_vec(), time::from_timestamp(start)?));
        }
        let digits = seconds.iter().filter(|&&byte| byte != b'.').take(11);
        let (value, unit) = digits.fold((0, 100 * SECOND), |(value, unit), digit| {
            (value + Time::from(digit - b'0') * (unit / 10), unit / 10)
        });
        self.minute.as_ref().filter(|_| unit <= SECOND)?.2.checked_add(value)
    }
}
