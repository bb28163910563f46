//! Parses the lines of container logs: Docker's json-file, and Kubernetes' CRI format.

use std::ops::Range;

use memchr::{memchr2, memmem};

use crate::escape::json_escape;
use crate::input::lines;

/// A log may begin with a part of a line, or with a banner from the tool that collected it.
pub const FIRST_LINES: usize = 100;
/// How many lines are parsed, going back, before the last of a stream is searched for instead.
const LOOK_BACK: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Envelope {
    /// `{"log":"message\n","stream":"stdout","time":"…"}`. A piece that goes on has no `\n`.
    Docker,
    /// `TIME stdout F message`. A piece that goes on has `P` for `F`.
    Cri,
}

/// The output of the container that a message was written to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StdStream {
    Out,
    Err,
}

/// A line: a message, or a piece of one. The ranges are in the line.
pub struct Piece {
    pub stream: StdStream,
    pub time: Range<usize>,
    /// Without the `\n` that ends a message.
    pub text: Range<usize>,
    pub is_escaped: bool,
    /// The stream's next line continues it.
    pub is_partial: bool,
}

impl StdStream {
    pub fn name(self) -> &'static str {
        match self {
            Self::Out => "stdout",
            Self::Err => "stderr",
        }
    }

    #[inline]
    fn starting(text: &[u8]) -> Option<Self> {
        match text.first_chunk()? {
            b"stdout" => Some(Self::Out),
            b"stderr" => Some(Self::Err),
            _ => None,
        }
    }
}

impl Envelope {
    /// The envelope that a line is in. This must be no stricter than `parse`, or whether a log's
    /// first lines are unwrapped would depend on where its blocks end.
    pub fn of(line: &[u8]) -> Option<Self> {
        [Self::Docker, Self::Cri].into_iter().find(|envelope| envelope.parse(line).is_some())
    }

    /// `line` may have its line end.
    #[inline]
    pub fn parse(self, line: &[u8]) -> Option<Piece> {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        let piece = match self {
            Self::Docker => parse_docker(line).or_else(|| parse_any_json(line)),
            Self::Cri => parse_cri(line),
        };
        piece.filter(|piece| looks_like_rfc3339(&line[piece.time.clone()]))
    }

    /// Whether no message goes on past these lines, given that none went on into them.
    pub fn ends_whole(self, text: &[u8]) -> bool {
        let mut is_whole = [false; 2];
        for piece in lines::each(text, b'\n')
            .rev()
            .take(LOOK_BACK)
            .filter_map(|line| self.parse(&text[line]))
        {
            if piece.is_partial && !is_whole[piece.stream as usize] {
                return false;
            }
            is_whole[piece.stream as usize] = true;
        }
        [StdStream::Out, StdStream::Err]
            .into_iter()
            .filter(|&stream| !is_whole[stream as usize])
            .all(|stream| {
                let mentions: Vec<_> = memmem::find_iter(text, stream.name()).collect();
                let mut parsed_from = text.len();
                let mut pieces = mentions.into_iter().rev().filter_map(|at| {
                    let end = at + lines::first(text.get(at..parsed_from)?, b'\n', 1).0;
                    parsed_from = lines::last(&text[..end], b'\n', 1).0;
                    self.parse(&text[parsed_from..end])
                });
                pieces.find(|piece| piece.stream == stream).is_none_or(|piece| !piece.is_partial)
            })
    }
}

/// Whether a text has the digits of a date and time, and a zone.
#[inline]
fn looks_like_rfc3339(time: &[u8]) -> bool {
    const LEAST: &[u8; 16] = b"0000-00-00 00:00";
    const MOST: &[u8; 16] = b"9999-19-39t29:59";
    let Some((minute, rest)) = time.split_first_chunk::<16>() else { return false };
    // With no early exit, this is one vector comparison.
    let fits = |all, at: usize| all & (LEAST[at] <= minute[at]) & (minute[at] <= MOST[at]);
    (0..16).fold(true, fits) && rest.iter().rev().any(|byte| b"Zz+-".contains(byte))
}

#[inline]
fn parse_cri(line: &[u8]) -> Option<Piece> {
    const SECONDS: usize = "2024-03-18T14:00:00".len();
    if line.first_chunk::<SECONDS>()?[10] != b'T' {
        return None;
    }
    // Nearly all times have nine digits after the point, and are in UTC.
    let time_end = match line.get(SECONDS + 10..SECONDS + 15) {
        Some(b"Z std") => SECONDS + 11,
        _ => SECONDS + line[SECONDS..].iter().position(|&byte| byte == b' ')?,
    };
    let stream = StdStream::starting(&line[time_end + 1..])?;
    let tags = time_end + " stdout ".len();
    let (is_partial, text) = match line.get(tags - 1..)? {
        [b' ', tag @ (b'F' | b'P'), b' ', ..] => (*tag == b'P', tags + 2),
        // An empty message may have lost its blank, and more tags may follow a colon.
        [b' ', tag @ (b'F' | b'P'), rest @ ..] if matches!(rest, [] | [b'\r'] | [b':', ..]) => (
            *tag == b'P',
            rest.iter().position(|&byte| byte == b' ').map_or(line.len(), |at| tags + 2 + at),
        ),
        _ => return None,
    };
    // A piece ends in CR only if the file's line ends have been converted.
    let end = line.len() - usize::from(is_partial && text < line.len() && line.ends_with(b"\r"));
    Some(Piece { stream, time: 0..time_end, text: text..end, is_escaped: false, is_partial })
}

/// The keys in the order that Docker writes them, without blanks.
#[inline]
fn parse_docker(line: &[u8]) -> Option<Piece> {
    const OPENING: &[u8] = br#"{"log":""#;
    let (text, escapes) = string_at(line.starts_with(OPENING).then_some(line)?, OPENING.len())?;
    let rest = line[text.end..].strip_prefix(br#"","stream":""#)?;
    let stream = StdStream::starting(rest)?;
    let time = rest[6..].strip_prefix(br#"","time":""#)?.trim_ascii_end().strip_suffix(br#""}"#)?;
    let start = text.end + r#"","stream":"stdout","time":""#.len();
    Some(docker_piece(line, stream, start..start + time.len(), text, escapes))
}

/// Any object with those keys, as when `attrs` is among them or another program has written it.
#[cold]
fn parse_any_json(line: &[u8]) -> Option<Piece> {
    #[derive(serde::Deserialize)]
    struct Keys<'a> {
        #[serde(borrow)]
        log: &'a serde_json::value::RawValue,
        stream: &'a str,
        time: &'a str,
    }
    let Keys { log, stream, time } =
        serde_json::from_slice(line.starts_with(b"{").then_some(line)?).ok()?;
    let place = |part: &str| part.as_ptr().addr() - line.as_ptr().addr();
    let (text, escapes) = string_at(line, place(log.get().strip_prefix('"')?))?;
    let stream = StdStream::starting(stream.as_bytes()).filter(|known| known.name() == stream)?;
    Some(docker_piece(line, stream, place(time)..place(time) + time.len(), text, escapes))
}

/// Where the first and the last escape of a string are.
type Escapes = Option<(usize, usize)>;

#[inline]
fn docker_piece(
    line: &[u8],
    stream: StdStream,
    time: Range<usize>,
    mut text: Range<usize>,
    escapes: Escapes,
) -> Piece {
    let is_whole = escapes.is_some_and(|(_, last)| &line[last..text.end] == br"\n");
    text.end -= if is_whole { 2 } else { 0 };
    let is_escaped = escapes.is_some_and(|(first, _)| first < text.end);
    Piece { stream, time, text, is_escaped, is_partial: !is_whole }
}

/// The contents of the JSON string whose opening quote is just before `start`.
#[inline]
fn string_at(line: &[u8], start: usize) -> Option<(Range<usize>, Escapes)> {
    let (mut at, mut escapes) = (start, None);
    loop {
        let rest = line.get(at..)?;
        at += if rest.first() == Some(&b'"') { 0 } else { memchr2(b'"', b'\\', rest)? };
        if line[at] == b'"' {
            return Some((start..at, escapes));
        }
        escapes = Some((escapes.map_or(at, |(first, _)| first), at));
        at += 2;
    }
}

impl Piece {
    /// Moves its text, unescaped, from the line at `line` in `bytes` back to `to`. Gives its end there.
    #[inline]
    pub fn move_text(&self, bytes: &mut [u8], line: usize, mut to: usize) -> usize {
        let (mut from, end) = (line + self.text.start, line + self.text.end);
        loop {
            let escape =
                if self.is_escaped { memchr::memchr(b'\\', &bytes[from..end]) } else { None };
            let plain = escape.unwrap_or(end - from);
            bytes.copy_within(from..from + plain, to);
            (from, to) = (from + plain, to + plain);
            if escape.is_none() {
                return to;
            }
            let (unescaped, len) = json_escape(&bytes[from..end]);
            from += len;
            to += unescaped.encode_utf8(&mut bytes[to..]).len();
        }
    }
}
