//! Reads the keys that a question asks for from a line of JSON or logfmt, and no others.
//!
//! A line is read as logfmt, in which any word that is no pair is passed over. A JSON object that
//! stands by itself is the line's own, so one may follow any prefix. Of a repeated key the last
//! counts, unless an earlier line of the same record has it.

mod json;
mod logfmt;
mod masks;
mod paths;
#[cfg(test)]
mod tests;
mod unescape;

use std::ops::Range;

use arden_engine::unstable::simd::{Isa, Kernel, Vector};
pub use paths::{MOST_SEGMENTS, Paths};

/// Where a value is.
#[derive(Clone, Default)]
enum Found {
    #[default]
    Missing,
    InLine(Range<usize>),
    /// In the line, with escapes.
    Escaped(Range<usize>),
    /// In [`Values::unescaped`].
    Unescaped(Range<usize>),
}

/// The values of one line. The memory is reused for line after line.
#[derive(Default)]
pub struct Values {
    found: Vec<Found>,
    unescaped: Vec<u8>,
    /// A line of the record is known to end here.
    line_end: usize,
    /// The objects and arrays that were looked into, each with the edge that led there.
    entered: Vec<(usize, Range<usize>)>,
}

/// A line's JSON is cut off, or its brackets do not pair up.
pub struct Broken;

struct ReadLine<'a> {
    paths: &'a Paths,
    line: &'a [u8],
    values: &'a mut Values,
}

impl Kernel for ReadLine<'_> {
    type Output = Result<(), Broken>;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> Self::Output {
        logfmt::read(v, self.paths, self.line, self.values)
    }
}

impl Values {
    /// The values that are whole before a fault are kept.
    #[inline]
    pub fn read(&mut self, isa: Isa, paths: &Paths, line: &[u8]) -> Result<(), Broken> {
        self.found.fill(Found::Missing);
        self.found.resize(paths.len(), Found::Missing);
        self.unescaped.clear();
        self.entered.clear();
        self.line_end = 0;
        let outcome = isa.run(ReadLine { paths, line, values: self });
        for found in &mut self.found {
            if let Found::Escaped(range) = found {
                let start = self.unescaped.len();
                unescape::append(&line[range.clone()], &mut self.unescaped);
                *found = Found::Unescaped(start..self.unescaped.len());
            }
        }
        outcome
    }

    /// The value of a key in the line that was last read. An object or array is its own text.
    #[inline]
    pub fn get<'a>(&'a self, key: usize, line: &'a [u8]) -> Option<&'a [u8]> {
        match self.found.get(key)? {
            Found::Missing => None,
            Found::InLine(range) | Found::Escaped(range) => Some(&line[range.clone()]),
            Found::Unescaped(range) => Some(&self.unescaped[range.clone()]),
        }
    }

    #[inline(always)]
    fn set(&mut self, key: usize, found: Found, line: &[u8]) {
        if let (
            Found::InLine(old) | Found::Escaped(old),
            Found::InLine(new) | Found::Escaped(new),
        ) = (&self.found[key], &found)
        {
            if old.end > self.line_end
                && let Some(at) = memchr::memchr(b'\n', &line[old.end.min(new.start)..new.start])
            {
                self.line_end = old.end + at;
            }
            if old.end <= self.line_end {
                return;
            }
        }
        self.found[key] = found;
    }

    /// A key that comes again takes the place of all that its earlier value held.
    #[inline]
    fn forget(&mut self, edge: usize) {
        let Some(at) = self.entered.iter().position(|entered| entered.0 == edge) else { return };
        let (_, earlier) = self.entered.swap_remove(at);
        for found in &mut self.found {
            if matches!(found, Found::InLine(own) | Found::Escaped(own) if earlier.contains(&own.start))
            {
                *found = Found::Missing;
            }
        }
    }
}

#[inline]
fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

#[inline]
fn skip_blanks(line: &[u8], at: usize) -> usize {
    at + line[at..].iter().take_while(|&&byte| is_blank(byte)).count()
}

/// The string whose opening quote is at `quote`, and the offset after it. None if it is not closed.
#[inline(always)]
fn string<V: Vector>(v: V, line: &[u8], quote: usize) -> Option<(Found, usize)> {
    let mut at = quote + 1;
    let mut has_escapes = false;
    loop {
        at = masks::find(v, line, at, [b'"', b'\\'])?;
        if line[at] == b'"' {
            let found = if has_escapes { Found::Escaped } else { Found::InLine };
            return Some((found(quote + 1..at), at + 1));
        }
        has_escapes = true;
        at += 2;
    }
}
