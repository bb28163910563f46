//! Haystacks and blocks of lines, with matches and near misses planted where kernels have seams.

use std::ops::Range;

use arden_engine::{LineEnd, Options};
use fastrand::Rng;

use super::log_patterns::LOG;
use super::pattern::Node;
use super::{one_in, pick};

const ASCII: &[&str] = &["a", "a", "a", "b", "b", "c", "A", "B", "k", "S", "0", " ", " ", "-", "_"];
const WIDE: &[&str] = &["é", "É", "я", "Я", "日", "\u{212A}", "ſ", "€", "😀"];
const CONTROLS: &[&str] = &["\n", "\n", "\r", "\r\n", "\t", "\0"];
/// A stray byte, a lone lead, a lone continuation, a cut character, a surrogate, an overlong form.
const INVALID: &[&[u8]] = &[b"\xFF", b"\xC3", b"\xA9", b"\xE6\x97", b"\xED\xA0\x80", b"\xC0\xAF"];

/// The odds of each kind of unusual character: one in so many, or never with 0.
#[derive(Clone, Copy, Default)]
pub struct Alphabet {
    pub wide: usize,
    pub controls: usize,
    pub invalid: usize,
}

impl Alphabet {
    pub const ANY: Self = Self { wide: 6, controls: 10, invalid: 12 };

    fn character(self, rng: &mut Rng) -> &'static [u8] {
        let mut drawn = |odds| odds > 0 && one_in(rng, odds);
        match (drawn(self.invalid), drawn(self.controls), drawn(self.wide)) {
            (true, ..) => pick(rng, INVALID),
            (_, true, _) => pick(rng, CONTROLS).as_bytes(),
            (.., true) => pick(rng, WIDE).as_bytes(),
            _ => pick(rng, ASCII).as_bytes(),
        }
    }

    /// A short text that often holds an example of the pattern.
    pub fn haystack(self, rng: &mut Rng, pattern: &Node) -> Vec<u8> {
        let mut text = Vec::new();
        for _ in 0..rng.usize(..10) {
            if one_in(rng, 5) {
                let example = pattern.example(rng);
                let allowed = example.chars().filter(|c| c.is_ascii() || self.wide > 0);
                text.extend(allowed.take(12).collect::<String>().bytes());
            } else {
                text.extend(self.character(rng));
            }
        }
        text
    }

    pub fn haystacks(self, rng: &mut Rng, pattern: &Node, count: usize) -> Vec<Vec<u8>> {
        (0..count).map(|_| self.haystack(rng, pattern)).collect()
    }
}

/// The lines of a block, as the engine should report them.
pub fn lines(block: &[u8], options: &Options) -> Vec<Range<usize>> {
    let terminator = if options.line_end == Some(LineEnd::Nul) { 0 } else { b'\n' };
    let mut start = 0;
    let with_ends = block.split_inclusive(|&byte| byte == terminator);
    with_ends
        .map(|line| {
            let has_crlf = options.line_end == Some(LineEnd::CrLf) && line.ends_with(b"\r\n");
            let end_length = usize::from(has_crlf) + usize::from(line.ends_with(&[terminator]));
            let text = start..start + line.len() - end_length;
            start += line.len();
            text
        })
        .collect()
}

/// A size of at most about `most`, often next to a multiple of a vector's or a chunk's width.
pub fn block_size(rng: &mut Rng, most: usize) -> usize {
    let size = rng.usize(..=most);
    match pick(rng, &[1, 64, 4096]) {
        unit if unit <= size => (size / unit * unit + 1).saturating_sub(rng.usize(..3)),
        _ => size,
    }
}

pub fn line_end(rng: &mut Rng, options: &Options) -> &'static [u8] {
    match options.line_end {
        Some(LineEnd::Nul) => b"\0",
        Some(LineEnd::CrLf) if !one_in(rng, 4) => b"\r\n",
        _ if one_in(rng, 20) => b"\r\n",
        _ => b"\n",
    }
}

/// A block of exactly `size` bytes in which some lines match the patterns and some nearly do.
pub fn block(rng: &mut Rng, size: usize, patterns: &[Node], options: &Options) -> Vec<u8> {
    let mut block = background(rng, size, options);
    let spacing = pick(rng, &[100, 700, 5000]);
    for _ in 0..size.div_ceil(spacing) {
        let pattern = &patterns[rng.usize(..patterns.len())];
        let planted = specimen(rng, pattern, options);
        if let Some(last_start) = size.checked_sub(planted.len()) {
            let start = planting_place(rng, size, planted.len()).min(last_start);
            block[start..start + planted.len()].copy_from_slice(&planted);
        }
    }
    block
}

fn planting_place(rng: &mut Rng, size: usize, length: usize) -> usize {
    let unit = pick(rng, &[1, 16, 32, 64, 4 << 10, 8 << 10, 16 << 10, size]);
    let seam = rng.usize(..=size / unit) * unit;
    let across = rng.usize(..=length);
    seam.saturating_sub(pick(rng, &[0, 1, across, across, length.saturating_sub(1), length]))
}

fn background(rng: &mut Rng, size: usize, options: &Options) -> Vec<u8> {
    let alphabet = match rng.usize(..6) {
        0 => Alphabet { wide: 2000, controls: 300, invalid: 5000 },
        1 => Alphabet { wide: 1, controls: 0, invalid: 0 },
        2 => Alphabet::ANY,
        _ => Alphabet::default(),
    };
    let longest_line = pick(rng, &[3, 20, 20, 100, 100, 600, 2 * size]);
    let style = rng.usize(..5);
    let mut log_lines = LOG.lines().cycle().skip(rng.usize(..2000));
    let mut text = Vec::new();
    while text.len() < size {
        let end = size.min(text.len() + rng.usize(..=longest_line));
        match style {
            // Few patterns match this, so a planted match is the only reason to select its line.
            0 => text.resize(end, b'~'),
            1 | 2 => {
                while text.len() < end {
                    text.extend(log_lines.next().unwrap_or_default().bytes());
                }
            }
            _ => {
                while text.len() < end {
                    text.extend(alphabet.character(rng));
                }
            }
        }
        text.extend(line_end(rng, options));
    }
    text.truncate(size);
    if size > 0 && rng.bool() {
        text[size - 1] = *line_end(rng, options).last().expect("a line end has a byte");
    }
    text
}

/// An example of the pattern, perhaps in another case or damaged, and what surrounds it.
fn specimen(rng: &mut Rng, pattern: &Node, options: &Options) -> Vec<u8> {
    let mut example = pattern.example(rng);
    if one_in(rng, 4) {
        example = example.chars().map(|character| another_case(rng, character)).collect();
    }
    let mut example = example.into_bytes();
    if !example.is_empty() && one_in(rng, 3) {
        let at = rng.usize(..example.len());
        let intruder = pick(rng, &[line_end(&mut rng.clone(), options), b"", b"\r", b"\xFF", b"~"]);
        example.splice(at..at + rng.usize(..2), intruder.iter().copied());
    }
    let mut neighbour = || match rng.usize(..8) {
        0..3 => line_end(rng, options).to_vec(),
        3 => [b" \t", line_end(rng, options)].concat(),
        4 => Alphabet::ANY.character(rng).to_vec(),
        5 => b" ".to_vec(),
        _ => Vec::new(),
    };
    [neighbour(), example, neighbour()].concat()
}

fn another_case(rng: &mut Rng, character: char) -> char {
    match (character, rng.usize(..3)) {
        ('k' | 'K', 0) => '\u{212A}',
        ('s' | 'S', 0) => 'ſ',
        (_, 1) => character.to_uppercase().next().unwrap_or(character),
        _ => character.to_lowercase().next().unwrap_or(character),
    }
}
