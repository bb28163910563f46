//! A factor of classes: the bytes that every match has around one point, such as a digit, a dot and
//! a digit. It finds that point in a short text, for a pattern that has no rare literal.
//!
//! Nibble tables test four of its places at once, and a table of bytes confirms all of them.

mod places;

use crate::simd::{Isa, Kernel, Vector};
use crate::syntax::{Direction, Node};
use crate::text::{LookRules, Ones, Stepping};
use places::{Place, REACH, Side, is_plain};

const TESTS: usize = 4;
/// Fewer positions are tried sooner one by one.
const MIN_VECTORED: usize = 12;
/// A factor that is commoner than this is likely to be at the first position tried.
const COMMON: f32 = 0.3;

/// What a pattern allows after a point and before it, from which a [`Factor`] is made.
pub struct Places {
    sides: [Vec<Place>; 2],
    /// Any ASCII bytes that they allow are a match.
    are_exact: bool,
}

impl Places {
    /// Around the point between `before` and `after`. None if they are too intricate.
    pub fn new(before: &[Node], after: &[Node], rules: &LookRules) -> Option<Self> {
        let are_exact = is_plain(after.iter()) && is_plain(before.iter().rev());
        let after = Side::new(after, Direction::Forward)?;
        let before = Side::new(before, Direction::Backward)?;
        Some(Self {
            sides: [after.places(&before, rules), before.places(&after, rules)],
            are_exact,
        })
    }

    /// About what share of positions have it.
    pub fn frequency(&self) -> f32 {
        let outwards = |further: f32, place: &Place| {
            let (ascii, high) = place.shares();
            // Text repeats itself, so a class is likelier beside its like.
            (high + ascii * further.sqrt()).min(1.0)
        };
        self.sides.iter().map(|side| side.iter().rfold(1.0, outwards)).product()
    }

    /// Whether only one byte may stand at the point.
    pub fn starts_with_one_byte(&self) -> bool {
        self.sides[0].first().is_some_and(|first| first.only_byte().is_some())
    }

    /// Whether the byte at the point may be one of these ASCII bytes, or any other byte.
    pub fn may_start_with(&self, ascii: u128) -> bool {
        self.sides[0].first().is_none_or(|first| first.high != 0 || first.ascii & ascii != 0)
    }
}

/// One place, as the vector search tests it.
#[derive(Clone, Copy, Debug, Default)]
struct Test {
    /// The shifts that take a byte's bit to the point's.
    up: u32,
    down: u32,
    /// All ones if it holds in any text, and not only in ASCII.
    is_sure: u64,
}

impl Test {
    /// For the place with this bit of [`Factor::allowed`].
    fn new(places: &Places, bit: usize) -> Self {
        let (side, distance) = (&places.sides[bit / REACH], bit % REACH);
        let (up, down) = if bit < REACH { (0, distance) } else { (distance + 1, 0) };
        let is_sure = side[..distance].iter().all(|nearer| nearer.high == 0);
        Self { up: up as u32, down: down as u32, is_sure: if is_sure { !0 } else { 0 } }
    }

    /// The points that are ruled out by the bytes that fail.
    #[inline(always)]
    fn refuses(self, failed: u64, is_ascii: u64) -> u64 {
        failed << self.up >> self.down & (self.is_sure | is_ascii)
    }
}

#[derive(Debug)]
pub struct Factor {
    /// A bit for each place that allows a byte: those after the point, then those before it.
    allowed: [u16; 256],
    /// The same for the edge of the text.
    edges: u16,
    after: usize,
    before: usize,
    tests: [Test; TESTS],
    /// Other places with the class of one of those tests, which take only a shift more.
    repeats: Vec<(usize, Test)>,
    /// From the top bit down, the tests that allow each low nibble of an ASCII byte, each of
    /// another byte, and each high nibble.
    nibbles: [[u8; 16]; 3],
    /// The only byte that may stand at the point, which `memchr` finds sooner.
    only_byte: Option<u8>,
    stepping: Stepping,
    is_common: bool,
    is_exact: bool,
}

impl Factor {
    pub fn new(places: &Places, stepping: Stepping) -> Self {
        let [after, before] = &places.sides;
        let numbered = || (0..).zip(after).chain((REACH..).zip(before));
        let bits = |allows: &dyn Fn(Place) -> bool| {
            numbered().fold(0, |all, (bit, &place)| all | u16::from(allows(place)) << bit)
        };
        let mut factor = Self {
            allowed: std::array::from_fn(|byte| bits(&|place| place.allows(byte as u8))),
            edges: bits(&|place| place.edge),
            after: after.len(),
            before: before.len(),
            tests: Default::default(),
            repeats: Vec::new(),
            nibbles: Default::default(),
            only_byte: after.first().and_then(|first| first.only_byte()),
            stepping,
            is_common: places.frequency() > COMMON,
            is_exact: places.are_exact,
        };
        // The places beside the point hold in any text. Of equally rare others, far ones tell more.
        let mut ranked: Vec<(usize, &Place)> = numbered().collect();
        ranked.sort_by_key(|(bit, place)| {
            (bit % REACH != 0, place.shares().0.to_bits(), REACH - bit % REACH)
        });
        for index in 0..TESTS {
            let (bit, &place) = ranked.get(index).copied().unwrap_or((0, &Place::ANY));
            factor.tests[index] = Test::new(places, bit);
            for byte in (0..=255).filter(|&byte| place.allows(byte)).map(usize::from) {
                factor.nibbles[byte / 128][byte % 16] |= 0x80 >> index;
                factor.nibbles[2][byte / 16] |= 0x80 >> index;
            }
        }
        for &(bit, place) in ranked.iter().skip(TESTS) {
            let like = ranked[..TESTS].iter().position(|tested| tested.1 == place);
            factor.repeats.extend(like.map(|index| (index, Test::new(places, bit))));
        }
        factor
    }

    pub fn memory(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.repeats[..])
    }

    /// Whether there is sure to be a match around a point that has been found.
    #[inline(always)]
    pub fn proves_match(&self, text: &[u8], at: usize) -> bool {
        let around = || text.get(at.wrapping_sub(self.before)..at + self.after);
        self.is_exact && around().is_some_and(|bytes| bytes.iter().all(u8::is_ascii))
    }

    /// Whether the point may be at `at`.
    #[inline(always)]
    pub fn is_at(&self, text: &[u8], at: usize) -> bool {
        let (before, after) = text.split_at(at);
        self.allows(after.iter(), 0..self.after)
            && self.allows(before.iter().rev(), REACH..REACH + self.before)
            && self.stepping.ceil(text, at) == at
    }

    #[inline(always)]
    fn allows<'a>(
        &self,
        mut bytes: impl Iterator<Item = &'a u8>,
        places: std::ops::Range<usize>,
    ) -> bool {
        for place in places {
            let Some(&byte) = bytes.next() else { return self.edges >> place & 1 == 1 };
            if self.allowed[usize::from(byte)] >> place & 1 == 0 {
                return false;
            } else if !byte.is_ascii() {
                break;
            }
        }
        true
    }

    /// The first position from `from` to `last` at which the point may be.
    #[inline]
    pub fn find(&self, isa: Isa, text: &[u8], mut from: usize, last: usize) -> Option<usize> {
        if let Some(byte) = self.only_byte {
            from += memchr::memchr(byte, text.get(from..text.len().min(last + 1))?)?;
        }
        if last < from + MIN_VECTORED {
            (from..last + 1).find(|&at| self.is_at(text, at))
        } else if (self.is_common || self.only_byte.is_some()) && self.is_at(text, from) {
            Some(from)
        } else {
            isa.run(Find { factor: self, text, from, last })
        }
    }
}

struct Find<'a> {
    factor: &'a Factor,
    text: &'a [u8],
    from: usize,
    last: usize,
}

impl Kernel for Find<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> Option<usize> {
        let Self { factor, text, from, last } = self;
        let [ascii, others, high] = &factor.nibbles;
        let (ascii, others, high) = (v.table(ascii), v.table(others), v.table(high));
        let mut padded = [0; 64];
        let (mut windows, mut within) = (text, u64::MAX);
        if text.len() < 64 {
            padded[..text.len()].copy_from_slice(text);
            (windows, within) = (&padded, (1 << text.len()) - 1);
        }
        let mut next = from;
        while next < last {
            let first = next.saturating_sub(factor.before).min(windows.len() - 64);
            let window = &windows[first..first + 64];
            let (mut passed, mut tops) = ([0; TESTS], 0);
            for at in (0..64).step_by(V::WIDTH) {
                let bytes = v.load(&window[at..]);
                let low =
                    v.or(v.lookup(ascii, bytes), v.lookup(others, v.xor(bytes, v.splat(0x80))));
                let allowed = v.and(low, v.lookup(high, v.high_nibbles(bytes)));
                for (index, passed) in (0..).zip(&mut passed) {
                    *passed |= v.top_bits(v.shift_up(allowed, index)) << at;
                }
                tops |= v.top_bits(bytes);
            }
            // A place outside the window refuses nothing, so the edges of the text need no care.
            let is_ascii = if tops == 0 { u64::MAX } else { 0 };
            let mut refused = 0;
            for (test, passed) in factor.tests.iter().zip(passed) {
                refused |= test.refuses(!passed & within, is_ascii);
            }
            if refused != u64::MAX {
                for &(index, test) in &factor.repeats {
                    refused |= test.refuses(!passed[index % TESTS] & within, is_ascii);
                }
            }
            let is_last = first + 64 >= text.len();
            let end = if is_last { last } else { last.min(first + 64 - factor.after) };
            let wanted = u64::MAX >> (64 - (end - next));
            for bit in Ones(!refused >> (next - first) & wanted) {
                if factor.is_at(text, next + bit) {
                    return Some(next + bit);
                }
            }
            next = end;
        }
        factor.is_at(text, last).then_some(last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::{Context, parse};
    use crate::text::UnitSet;
    use crate::{Options, Syntax};

    fn factor(before: &str, after: &str) -> Factor {
        let node = |pattern: &str| {
            let (options, mut context) = (Options::default(), Context::default());
            match parse(pattern.as_bytes(), Syntax::Default, &options, &mut context).unwrap().node {
                Node::Concat(parts) => parts,
                node => vec![node],
            }
        };
        let (before, after) = (node(before), node(after));
        let looks = Node::concat([&before[..], &after].concat()).looks();
        let rules = LookRules::new(Stepping::Chars, &looks, UnitSet::ascii_word, b'\n', true);
        Factor::new(&Places::new(&before, &after, &rules).unwrap(), Stepping::Chars)
    }

    #[test]
    fn a_factor_is_only_where_its_classes_are() {
        // A factor reaches no further than the shortest match, so not every point has a match.
        let cases: [(&str, &str, &str, &[usize]); 7] = [
            (r"\d+", r"\.\d+", "a.1 2.b 3.4 ٣.٤", &[9, 14]),
            ("(?m)[0-9]+", "(?m)$", "12 3\n4", &[4, 6]),
            ("(?m)^", "(?m)[ \t]*$", " a\n\nж\n ", &[0, 3, 7]),
            (r"\b", "[a-z]{3}", "ab abcd 1abc", &[3]),
            ("", r"(?:ab|c)?x{2,}", "abxx cx cxx", &[0, 2, 5, 8, 9]),
            (r"\d{2}", r"\z", "1 ж", &[4]),
            ("", ".", "жa\n", &[0, 2]),
        ];
        for (before, after, text, expected) in cases {
            let factor = factor(before, after);
            let found: Vec<usize> =
                (0..=text.len()).filter(|&at| factor.is_at(text.as_bytes(), at)).collect();
            assert_eq!(found, expected, "{before} and {after}");
        }
    }

    #[test]
    fn only_plain_classes_prove_a_match() {
        for (before, after, text, at, expected) in [
            ("", r"\w+", "a", 0, true),
            (r"\d+", r"\.\d{2,}", "1.23", 1, true),
            ("", r"\w+", "—", 0, false),
            ("", r"\d+\.", "11", 0, false),
            ("", "[ab]{9}", "aaaaaaaa", 0, false),
            ("", "ab|ba", "aa", 0, false),
            ("", r"[a-]\b", "-", 0, false),
        ] {
            assert_eq!(
                factor(before, after).proves_match(text.as_bytes(), at),
                expected,
                "{after}"
            );
        }
    }

    #[test]
    fn the_search_misses_no_position_on_any_instruction_set() {
        let sides =
            ["", r"\d+", r"\w{3}", "(?m)^ ?", "(?m)a*$", r"\b1.", "[^a]{8}", r"\.ж?\d", "é"];
        let pieces = ["a", "1", "1", ".", " ", "\n", "ж", "é", "٣", "aaaaaaaaaaaaaaaaaaaaa"];
        let mut rng = fastrand::Rng::with_seed(10);
        for (before, after) in sides.iter().flat_map(|before| sides.map(|after| (before, after))) {
            let factor = factor(before, after);
            for len in 0..90 {
                let kinds = if rng.bool() { pieces.len() } else { 6 };
                let text: String = (0..len).map(|_| pieces[rng.usize(..kinds)]).collect();
                let text = text.as_bytes();
                let last = if rng.bool() { text.len() } else { rng.usize(..=text.len()) };
                for from in (0..=last + 1).step_by(7) {
                    let expected = (from..=last).find(|&at| factor.is_at(text, at));
                    for isa in crate::simd::all() {
                        let found = factor.find(isa, text, from, last);
                        assert_eq!(found, expected, "{before} and {after} on {isa:?}");
                    }
                }
            }
        }
    }
}
