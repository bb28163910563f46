//! Walks logfmt by its equals signs and quotes, and finds the JSON in it.

use arden_engine::unstable::simd::Vector;

use super::json::Reader;
use super::masks::{self, Chunk, WIDTH};
use super::paths::Paths;
use super::{Broken, Found, Values, is_blank, skip_blanks, string};

#[inline(always)]
pub fn read<V: Vector>(
    v: V,
    paths: &Paths,
    line: &[u8],
    values: &mut Values,
) -> Result<(), Broken> {
    let starts_word = |before: &[u8]| before.last().is_none_or(|&byte| is_blank(byte));
    let mut signs = Signs { paths, line, start: 0, end: 0, mask: 0 };
    let mut at = 0;
    // Most lines of JSON need no search for their start.
    if line.starts_with(b"{\"") {
        at = Reader::new(v, paths, line, 0, values).container(Some(paths.root()))?;
    }
    while let Some(sign) = signs.next_from(v, at) {
        let follows_equals = line[..sign].ends_with(b"=");
        at = match line[sign] {
            b'=' => match paths.root().edge_ending(&line[..sign], starts_word) {
                Some(edge) if is_json(line, sign + 1) => {
                    Reader::new(v, paths, line, sign + 1, values).value(Some(edge), sign + 1)?
                }
                Some(edge) => value(v, line, sign + 1, paths.target(edge).key, values),
                None => sign + 1,
            },
            // The rest of the line is in a value that was cut off.
            b'"' if follows_equals => string(v, line, sign).map_or(line.len(), |(_, end)| end),
            b'"' if starts_word(&line[..sign]) => {
                string(v, line, sign).map_or(sign + 1, |(_, end)| end)
            }
            b'\'' if follows_equals => single_quoted(line, sign).map_or(sign + 1, |(_, end)| end),
            b'{' | b'['
                if is_json(line, sign)
                    && (follows_equals
                        || line[sign] == b'{'
                        || line[skip_blanks(line, sign + 1)] == b'{') =>
            {
                // An object in an array, or in a value, is not the line's own.
                let mut word = line[at.saturating_sub(1)..sign]
                    .iter()
                    .rev()
                    .take_while(|&&byte| !is_blank(byte));
                let is_own = line[sign] == b'{' && !word.any(|&byte| byte == b'=');
                Reader::new(v, paths, line, sign, values).nested(is_own.then(|| paths.root()))?
            }
            _ => sign + 1,
        };
    }
    Ok(())
}

/// Finds the quotes, the opening brackets, and the equals signs that may follow a wanted name.
struct Signs<'a> {
    paths: &'a Paths,
    line: &'a [u8],
    /// The chunk that `mask` is of.
    start: usize,
    end: usize,
    mask: u64,
}

impl Signs<'_> {
    #[inline(always)]
    fn next_from<V: Vector>(&mut self, v: V, mut at: usize) -> Option<usize> {
        while at < self.line.len() {
            if at >= self.end {
                let chunk = Chunk::at(v, self.line, at);
                self.mask =
                    chunk.mask(*b"\"'{[") | chunk.mask([b'=']) & self.paths.after_names(&chunk, 0);
                (self.start, self.end) = (at, at + WIDTH);
            }
            match self.mask >> (at - self.start) {
                0 => at = self.end,
                ahead => return Some(at + ahead.trailing_zeros() as usize),
            }
        }
        None
    }
}

/// Whether an object with a name in it starts at `open`, or an array of strings or objects.
#[inline]
fn is_json(line: &[u8], open: usize) -> bool {
    let first = || line.get(skip_blanks(line, open + 1));
    match line.get(open) {
        Some(b'{') => first() == Some(&b'"'),
        Some(b'[') => matches!(first(), Some(b'"' | b'{')),
        _ => false,
    }
}

fn single_quoted(line: &[u8], quote: usize) -> Option<(Found, usize)> {
    let end = quote + 1 + memchr::memchr(b'\'', &line[quote + 1..])?;
    Some((Found::InLine(quote + 1..end), end + 1))
}

/// Keeps the value at `start` if it is a key's, and whole. Gives where to read on.
#[inline(always)]
fn value<V: Vector>(
    v: V,
    line: &[u8],
    start: usize,
    key: Option<usize>,
    values: &mut Values,
) -> usize {
    let first = line.get(start);
    let found = if first == Some(&b'"') {
        string(v, line, start)
    } else if first == Some(&b'\'')
        && let Some(quoted) = single_quoted(line, start)
    {
        Some(quoted)
    } else {
        let end = masks::find(v, line, start, *b" \t\r\n").unwrap_or(line.len());
        // As in `a=1, b=2`.
        let has_separator = end < line.len() && end > start && matches!(line[end - 1], b',' | b';');
        Some((Found::InLine(start..end - usize::from(has_separator)), start))
    };
    let Some((found, next)) = found else { return line.len() };
    if let Some(key) = key {
        values.set(key, found, line);
    }
    next
}
