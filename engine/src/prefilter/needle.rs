//! Strings to search for, in which some bits may be ignored, such as that of case.

use std::fmt::Write;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Needle {
    /// A byte fits `(value, ignore)` when `byte | ignore == value`.
    pub bytes: Vec<(u8, u8)>,
    /// Each occurrence is a match of the pattern.
    pub exact: bool,
}

impl Needle {
    /// An exact needle. With `caseless`, its ASCII letters match either case.
    pub fn literal(text: &str, caseless: bool) -> Self {
        let byte = |byte: u8| {
            if caseless && byte.is_ascii_alphabetic() { (byte | 0x20, 0x20) } else { (byte, 0) }
        };
        Self { bytes: text.bytes().map(byte).collect(), exact: true }
    }

    /// About what share of positions it occurs at.
    pub fn frequency(&self) -> f32 {
        super::rarity::string_frequency(&self.bytes)
    }
}

/// Many needles in one allocation, eight bytes to a word.
#[derive(Debug, Default)]
pub struct Needles {
    /// A value and the bits to ignore, with all bits ignored past the needle's end.
    words: Vec<(u64, u64)>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    first_word: u32,
    /// Twice the length, and one more if it is exact: a list may have millions of entries.
    len_and_exact: u32,
}

#[derive(Clone, Copy)]
pub struct Stored<'a> {
    words: &'a [(u64, u64)],
    len: usize,
    pub exact: bool,
}

impl Needles {
    pub fn of(list: &[Needle]) -> Self {
        let mut needles = Self::default();
        list.iter().for_each(|needle| needles.push(needle));
        needles
    }

    pub fn push(&mut self, needle: &Needle) {
        self.push_entry(needle.bytes.len(), needle.exact);
        self.words.extend(needle.bytes.chunks(8).map(|bytes| {
            let join = |(value, ignore): (u64, u64), byte: &(u8, u8)| {
                (value << 8 | u64::from(byte.0), ignore << 8 | u64::from(byte.1))
            };
            bytes.iter().rfold((!0, !0), join)
        }));
    }

    /// Adds an exact needle that ignores nothing.
    pub fn push_plain(&mut self, bytes: &[u8]) {
        self.push_entry(bytes.len(), true);
        self.words.extend(bytes.chunks(8).map(|bytes| {
            let value = bytes.iter().rfold(!0, |word, &byte| word << 8 | u64::from(byte));
            (value, u64::MAX.unbounded_shl(8 * bytes.len() as u32))
        }));
    }

    fn push_entry(&mut self, len: usize, exact: bool) {
        let len_and_exact = (len as u32) << 1 | u32::from(exact);
        self.entries.push(Entry { first_word: self.words.len() as u32, len_and_exact });
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = Stored<'_>> {
        (0..self.len()).map(|id| self.get(id))
    }

    #[inline(always)]
    pub fn get(&self, id: usize) -> Stored<'_> {
        let Entry { first_word, len_and_exact } = self.entries[id];
        let len = len_and_exact as usize >> 1;
        let exact = len_and_exact & 1 == 1;
        Stored { words: &self.words[first_word as usize..][..len.div_ceil(8)], len, exact }
    }
}

impl Stored<'_> {
    pub fn len(self) -> usize {
        self.len
    }

    /// The byte at `index`. Past the end, anything fits.
    pub fn byte(self, index: usize) -> (u8, u8) {
        let (value, ignore) = self.words.get(index / 8).copied().unwrap_or((!0, !0));
        ((value >> (index % 8 * 8)) as u8, (ignore >> (index % 8 * 8)) as u8)
    }

    /// Whether it has `len` bytes in a row that ignore no bit but that of case.
    pub fn has_plain_run(self, len: usize) -> bool {
        let is_plain = |index| self.byte(index).1 & !0x20 == 0;
        (len..=self.len).any(|end| (end - len..end).all(is_plain))
    }

    /// About what share of positions it occurs at.
    pub fn frequency(self) -> f32 {
        super::rarity::string_frequency(
            &(0..self.len).map(|index| self.byte(index)).collect::<Vec<_>>(),
        )
    }

    /// The values of the eight bytes from `index`.
    #[inline]
    pub fn word_at(self, index: usize) -> u64 {
        let word = |index: usize| self.words.get(index).map_or(0, |word| u128::from(word.0));
        ((word(index / 8) | word(index / 8 + 1) << 64) >> (index % 8 * 8)) as u64
    }

    #[inline(always)]
    pub fn is_at(self, text: &[u8], at: usize) -> bool {
        match text.get(at..).and_then(|rest| rest.get(..8 * self.words.len())) {
            Some(window) => {
                let mut pairs = window.as_chunks().0.iter().zip(self.words);
                pairs.all(|(bytes, &(value, ignore))| u64::from_le_bytes(*bytes) | ignore == value)
            }
            None => self.is_near_end(text, at),
        }
    }

    #[cold]
    fn is_near_end(self, text: &[u8], at: usize) -> bool {
        let window = text.get(at..).and_then(|rest| rest.get(..self.len));
        window.is_some_and(|window| {
            window
                .iter()
                .enumerate()
                .all(|(index, byte)| byte | self.byte(index).1 == self.byte(index).0)
        })
    }

    /// Quoted, with `?` for a byte of several values and `(any case)` where that applies.
    pub fn describe(self) -> String {
        let bytes = || (0..self.len).map(|index| self.byte(index));
        let is_caseless = |(value, ignore): (u8, u8)| ignore == 0x20 && value.is_ascii_alphabetic();
        let shown: Vec<u8> = bytes()
            .map(|byte| if byte.1 == 0 || is_caseless(byte) { byte.0 } else { b'?' })
            .collect();
        let mut text = format!("{:?}", String::from_utf8_lossy(&shown));
        if bytes().any(is_caseless) {
            let _ = write!(text, " (any case)");
        }
        text
    }
}
