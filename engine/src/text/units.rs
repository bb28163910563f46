//! Reads bytes as units, the symbols that automata consume.
//!
//! Automata step over whole characters where they can, so `\w{1000}` is a thousand states and
//! Unicode word boundaries need no special engine.

/// A scalar value, a byte, or one of the codes below, according to the [`Stepping`].
pub type Unit = u32;

/// `INVALID + byte` is a byte that belongs to no valid character.
pub const INVALID: Unit = 0x11_0000;
/// `TAIL + byte` is a later byte of a valid character, and `WORD_TAIL + byte` of a word character.
const TAIL: Unit = 0x11_0100;
const WORD_TAIL: Unit = 0x11_0200;
pub const UNIT_END: Unit = 0x11_0300;

/// Every unit of [`Stepping::Chars`].
pub const CHAR_UNITS: [(Unit, Unit); 3] =
    [(0, 0xD7FF), (0xE000, 0x10_FFFF), (INVALID + 0x80, INVALID + 0xFF)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stepping {
    /// A unit is a byte. For patterns that need no decoding.
    Bytes,
    /// A unit is a character or an invalid byte.
    Chars,
    /// A unit is a byte that knows its character: the first stands for the scalar value, and the
    /// others are tails. For patterns that mix raw bytes with Unicode classes.
    Tagged,
}

/// The character of two or three bytes that `text` starts with, and its length. These are the
/// common ones beyond ASCII, and the lazy DFA steps over them inside its loop.
#[inline(always)]
pub fn decode_short(text: &[u8]) -> Option<(Unit, usize)> {
    match *text {
        [lead @ 0xC2..=0xDF, tail @ 0x80..=0xBF, ..] => Some((join(lead & 0x1F, [tail]), 2)),
        [lead @ 0xE0..=0xEF, a @ 0x80..=0xBF, b @ 0x80..=0xBF, ..] => {
            let value = join(lead & 0x0F, [a, b]);
            (value >= 0x800 && !(0xD800..0xE000).contains(&value)).then_some((value, 3))
        }
        _ => None,
    }
}

/// After this many ASCII characters in a row, a loop over bytes is quicker than [`decode_mixed`].
pub const MIXED_RUN: usize = 8;

/// [`decode_short`], but it takes ASCII too. Blanks fall at random in Cyrillic or Greek, so no
/// branch tells one byte from two.
#[inline(always)]
pub fn decode_mixed(text: &[u8]) -> Option<(Unit, usize)> {
    let &[lead, tail] = text.first_chunk()?;
    let is_pair = (0xC2..=0xDF).contains(&lead) & (tail & 0xC0 == 0x80);
    let unit = std::hint::select_unpredictable(is_pair, join(lead & 0x1F, [tail]), lead.into());
    let len = 1 + usize::from(lead >> 7);
    if u8::from(is_pair) >= lead >> 7 { Some((unit, len)) } else { decode_short(text) }
}

#[inline(always)]
fn join<const N: usize>(lead_bits: u8, tails: [u8; N]) -> Unit {
    tails.iter().fold(lead_bits.into(), |value, tail| value << 6 | Unit::from(tail & 0x3F))
}

/// The character or invalid byte at `at`, and its length.
#[inline]
pub fn decode(text: &[u8], at: usize) -> (Unit, usize) {
    let valid = match text[at..] {
        [ascii @ 0..=0x7F, ..] => Some((ascii.into(), 1)),
        [lead @ 0xF0..=0xF4, a @ 0x80..=0xBF, b @ 0x80..=0xBF, c @ 0x80..=0xBF, ..] => {
            let value = join(lead & 7, [a, b, c]);
            (0x1_0000..0x11_0000).contains(&value).then_some((value, 4))
        }
        ref rest => decode_short(rest),
    };
    valid.unwrap_or_else(|| (INVALID + Unit::from(text[at]), 1))
}

/// The start, unit and length of the character or invalid byte that covers the byte at `at`.
fn covering(text: &[u8], at: usize) -> (usize, Unit, usize) {
    let lead = (at.saturating_sub(3)..=at).rev().find(|&index| text[index] & 0xC0 != 0x80);
    match lead.map(|start| (start, decode(text, start))) {
        Some((start, (unit, len))) if start + len > at => (start, unit, len),
        _ => (at, INVALID + Unit::from(text[at]), 1),
    }
}

impl Stepping {
    /// The unit that starts at `at`, and its length. `word` says which characters are words.
    #[inline]
    pub fn unit_at(self, text: &[u8], at: usize, word: impl Fn(Unit) -> bool) -> (Unit, usize) {
        match self {
            _ if text[at] < 0x80 => (text[at].into(), 1),
            Self::Bytes => (text[at].into(), 1),
            Self::Chars => decode(text, at),
            Self::Tagged => match covering(text, at) {
                (start, unit, _) if start == at => (unit, 1),
                (_, unit, _) if word(unit) => (WORD_TAIL + Unit::from(text[at]), 1),
                _ => (TAIL + Unit::from(text[at]), 1),
            },
        }
    }

    /// Where the unit that ends at `at` starts.
    #[inline]
    pub fn previous(self, text: &[u8], at: usize) -> usize {
        if self == Self::Chars && text[at - 1] >= 0x80 { covering(text, at - 1).0 } else { at - 1 }
    }

    /// The nearest edge between units at or before `at`.
    #[inline]
    pub fn floor(self, text: &[u8], at: usize) -> usize {
        if self.may_split(text, at) { covering(text, at).0 } else { at }
    }

    /// The nearest edge between units at or after `at`.
    #[inline]
    pub fn ceil(self, text: &[u8], at: usize) -> usize {
        match self.may_split(text, at).then(|| covering(text, at)) {
            Some((start, _, len)) if start < at => start + len,
            _ => at,
        }
    }

    #[inline]
    fn may_split(self, text: &[u8], at: usize) -> bool {
        self == Self::Chars && text.get(at).is_some_and(|byte| byte & 0xC0 == 0x80)
    }
}

/// The units of [`Stepping::Tagged`].
pub mod tagged {
    use super::{INVALID, TAIL, Unit, WORD_TAIL};
    use crate::text::UnitSet;

    pub const TAILS: (Unit, Unit) = (TAIL, WORD_TAIL + 0xFF);
    pub const WORD_TAILS: (Unit, Unit) = (WORD_TAIL, WORD_TAIL + 0xFF);

    /// The first units of characters with no, one, two and three tails.
    pub const BY_TAILS: [&[(Unit, Unit)]; 4] = [
        &[(0, 0x7F), (INVALID, INVALID + 0xFF)],
        &[(0x80, 0x7FF)],
        &[(0x800, 0xFFFF)],
        &[(0x1_0000, 0x10_FFFF)],
    ];

    /// Every unit whose byte is one of `bytes`.
    pub fn from_bytes(bytes: &UnitSet) -> UnitSet {
        let mut ranges = Vec::new();
        for byte in bytes.units() {
            let led = |bits: Unit, shift: u32, least: Unit| {
                let first = (byte & bits) << shift;
                (first.max(least), (first + (1 << shift) - 1).min(0x10_FFFF))
            };
            match byte {
                0..=0x7F => ranges.push((byte, byte)),
                0x80..=0xBF => {
                    ranges.extend([TAIL, WORD_TAIL].map(|base| (base + byte, base + byte)))
                }
                0xC2..=0xDF => ranges.push(led(0x1F, 6, 0x80)),
                0xE0..=0xEF => ranges.push(led(0x0F, 12, 0x800)),
                0xF0..=0xF4 => ranges.push(led(0x07, 18, 0x1_0000)),
                _ => {}
            }
            if byte >= 0x80 {
                ranges.push((INVALID + byte, INVALID + byte));
            }
        }
        UnitSet::of(ranges)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_either_way_agrees_with_the_standard_library() {
        let mut rng = fastrand::Rng::with_seed(2);
        let bytes = b"a\x80\x8F\x90\x9F\xA0\xBF\xC0\xC2\xDF\xE0\xED\xEF\xF0\xF4\xF5";
        for _ in 0..50_000 {
            let text: Vec<u8> = (0..6).map(|_| bytes[rng.usize(..bytes.len())]).collect();
            let mut at = 0;
            for chunk in text.utf8_chunks() {
                let valid = chunk.valid().chars().map(|c| (c as Unit, c.len_utf8()));
                let invalid = chunk.invalid().iter().map(|&byte| (INVALID + Unit::from(byte), 1));
                for (unit, len) in valid.chain(invalid) {
                    assert_eq!(decode(&text, at), (unit, len), "{text:x?}");
                    assert_eq!(Stepping::Chars.previous(&text, at + len), at, "{text:x?}");
                    at += len;
                }
            }
        }
    }
}
