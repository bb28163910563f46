//! Lets bit streams judge text beyond ASCII, by narrowing each character to one byte for its class.

use super::Streams;
use crate::dfa::Alphabet;
use crate::simd::ByteTest;
use crate::text::{LookRules, Stepping, UnitSet, decode};

#[derive(Debug)]
pub struct Wide {
    alphabet: Alphabet,
    pub(super) tests: Vec<ByteTest>,
}

impl Streams {
    /// None if the pattern names raw bytes, or tells more than 128 kinds of character apart.
    pub fn wide(&self, rules: &LookRules) -> Option<&Wide> {
        let build = || {
            if rules.stepping != Stepping::Chars || rules.is_strict() {
                return None;
            }
            let high: Vec<UnitSet> =
                self.sets.iter().map(|set| UnitSet::of(set.high().iter().copied())).collect();
            let alphabet = Alphabet::new(high.iter(), rules);
            if alphabet.len() > 128 {
                return None;
            }
            let test = |(set, high): (&std::sync::Arc<UnitSet>, &UnitSet)| {
                let members = alphabet
                    .samples
                    .iter()
                    .enumerate()
                    .filter(|(_, sample)| high.contains(sample.0));
                ByteTest::new([
                    set.ascii() & !(1 << self.line_end.byte()),
                    members.fold(0, |bits, (class, _)| bits | 1 << class),
                ])
            };
            let tests = self.sets.iter().zip(&high).map(test).collect();
            Some(Wide { alphabet, tests })
        };
        self.wide.get_or_init(build).as_ref()
    }
}

impl Wide {
    pub fn narrow(&self, text: &[u8], out: &mut Vec<u8>) {
        let mut written = out.len();
        out.resize(written + text.len(), 0);
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            if byte >= 0x80 {
                let (unit, len) = decode(text, at);
                out[written] = 0x80 | self.alphabet.class_of(unit) as u8;
                (written, at) = (written + 1, at + len);
            } else if let Some(word) = text[at..].first_chunk::<8>() {
                out[written..written + 8].copy_from_slice(word);
                let ascii = (u64::from_le_bytes(*word) & 0x8080_8080_8080_8080).trailing_zeros()
                    as usize
                    / 8;
                (written, at) = (written + ascii, at + ascii);
            } else {
                out[written] = byte;
                (written, at) = (written + 1, at + 1);
            }
        }
        out.truncate(written);
    }
}
