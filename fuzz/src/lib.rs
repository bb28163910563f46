//! What the fuzz targets share: how an input is cut into parts, and the checks of the engine's tests.
//!
//! Inputs are text with a few marks, so that seeds can be written and faults read.

#[path = "../../engine/tests/support/mod.rs"]
pub mod support;

use arden_engine::{LineEnd, Options, Syntax};

/// What stands before the first `mark` and what after. With no mark, all is before.
pub fn cut<'a>(data: &'a [u8], mark: &str) -> (&'a [u8], &'a [u8]) {
    let at = data.windows(mark.len()).position(|window| window == mark.as_bytes());
    at.map_or((data, &[]), |at| (&data[..at], &data[at + mark.len()..]))
}

/// The options that a line of letters names. Other bytes mean nothing here.
pub fn options(letters: &[u8]) -> Options {
    let mut options = Options::default();
    for letter in letters {
        match letter {
            b'E' => options.syntax = Syntax::Extended,
            b'G' => options.syntax = Syntax::Basic,
            b'F' => options.syntax = Syntax::Fixed,
            b'P' => options.syntax = Syntax::Perl,
            b'i' => options.ignore_case = true,
            b'S' => options.smart_case = true,
            b'w' => options.whole_word = true,
            b'x' => options.whole_line = true,
            b't' => options.trim = true,
            b'b' => (options.unicode, options.utf8) = (false, false),
            b'u' => options.utf8 = false,
            b'v' => options.invalid_as_char = true,
            b'l' => options.line_end = Some(LineEnd::Lf),
            b'c' => options.line_end = Some(LineEnd::CrLf),
            b'z' => options.line_end = Some(LineEnd::Nul),
            _ => {}
        }
    }
    options
}

/// Repeats each piece between backquotes until the text is just short of an edge, so that what
/// follows lies across it. A piece's first byte picks the edge, from `a` for a multiple of 16 to `n`
/// for 128 KiB, and its second how far short. A piece that would pass `most` bytes is dropped.
pub fn stretch(text: &[u8], most: usize) -> Vec<u8> {
    let mut stretched = Vec::new();
    for (index, piece) in text.split(|&byte| byte == b'`').enumerate() {
        match piece {
            [edge @ b'a'..=b'n', short, filler @ ..] if index % 2 == 1 => {
                let short = usize::from(short.wrapping_sub(b'0'));
                let end =
                    (stretched.len() + short + 1).next_multiple_of(16 << (edge - b'a')) - short;
                let missing = if end <= most { end - stretched.len() } else { 0 };
                stretched.extend(filler.iter().cycle().take(missing));
            }
            _ => stretched.extend(piece),
        }
    }
    stretched
}

/// Roughly the most that a pattern's size can be, with counts and definitions written out. It
/// keeps a target from spending its time on patterns that are merely large.
pub fn weight(pattern: &[u8]) -> usize {
    let count = |inside: &[u8]| {
        let inside = inside.split(|&byte| byte == b'}').next().unwrap_or_default();
        let numbers = inside.split(|byte| !byte.is_ascii_digit()).filter(|run| !run.is_empty());
        let value = |digits| String::from_utf8_lossy(digits).parse().unwrap_or(usize::MAX);
        numbers.map(value).fold(1, usize::max)
    };
    let definitions = pattern.windows(2).filter(|pair| pair == b"%{").count();
    let counts = pattern.split(|&byte| byte == b'{').skip(1).map(count);
    counts.fold(1 + pattern.len() + 500 * definitions, usize::saturating_mul)
}
