//! The literals that a match needs, and searchers for one, a few and very many.

mod edges;
mod extract;
mod factor;
mod first_bytes;
mod hashed;
mod heads;
mod needle;
mod probes;
mod rare_bytes;
mod rarity;
mod teddy;

use std::ops::Range;
use std::sync::OnceLock;

use memchr::memmem;

pub use edges::EdgeAssertions;
pub use extract::{Extraction, MAX_NEEDLE, Requirement};
pub use factor::{Factor, Places};
pub use first_bytes::FirstBytes;
pub use needle::{Needle, Needles};

use crate::LineEnd;
use crate::simd::{Isa, Kernel, Vector, equal_bits};
use crate::text::Bits;
use hashed::Hashed;
use heads::Heads;
use needle::Stored;
use rare_bytes::RareBytes;
use teddy::Teddy;

/// Teddy has eight buckets a pass, and past this many needles too many positions get through.
pub const MAX_TEDDY: usize = 32;
/// The most needles that are shared among passes of Teddy.
const MAX_PROBED: usize = 4 * MAX_TEDDY;
/// What hashing at every position costs, in passes of Teddy. It takes as long as six, but is
/// counted lower since real words give Teddy more false positives than their letters suggest.
const PROBES_PER_HASH: f32 = 4.0;
/// A scan takes longer to begin than a simpler search does to read this much.
const SHORT_TEXT: usize = 2048;

/// Receives the occurrences of needles.
pub trait Visitor {
    /// A needle occurs from `start`, and was found at `at`, which is inside it. Returns the position
    /// from which to search on. Within a pass, positions ascend.
    fn hit<V: Vector>(&mut self, v: V, needle: usize, start: usize, at: usize) -> usize;
}

#[derive(Debug)]
enum Pass {
    RareBytes(RareBytes),
    Teddy(Box<Teddy>),
    Hashed(Hashed),
}

impl Pass {
    /// The passes that find some needles without hashing, and what they cost in passes of Teddy.
    fn probes(needles: &Needles, ids: &[u32]) -> (Vec<Self>, f32) {
        match *ids {
            [] => (Vec::new(), 0.0),
            [only] => (vec![Self::RareBytes(RareBytes::new(needles, only))], 0.5),
            _ => {
                let (teddies, cost) = Teddy::passes(needles, ids);
                (teddies.into_iter().map(Box::new).map(Self::Teddy).collect(), cost)
            }
        }
    }
}

#[derive(Debug)]
pub struct Searcher {
    pub needles: Needles,
    passes: Vec<Pass>,
    heads: OnceLock<Box<Heads>>,
    substring: OnceLock<Option<Box<memmem::Finder<'static>>>>,
}

/// Marks the needles that start before `len`.
struct StartMarker<'a> {
    starts: &'a mut Bits,
    len: usize,
    hits: usize,
}

impl Visitor for StartMarker<'_> {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, _: V, _: usize, start: usize, at: usize) -> usize {
        if start < self.len {
            self.starts.insert(start);
            self.hits += 1;
        }
        at
    }
}

/// Stops at the first needle.
struct Any(bool);

impl Visitor for Any {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, _: V, _: usize, _: usize, _: usize) -> usize {
        self.0 = true;
        usize::MAX
    }
}

impl From<Requirement> for Searcher {
    fn from(Requirement { mut needles }: Requirement) -> Self {
        // Of equal needles the exact one sorts last, and is kept.
        needles.sort();
        needles.reverse();
        needles.dedup_by(|a, b| a.bytes == b.bytes);
        Self::new(Needles::of(&needles))
    }
}

impl Searcher {
    /// More than [`MAX_TEDDY`] needles may ignore no bit but that of case.
    pub fn new(needles: Needles) -> Self {
        Self::with_shapes(needles, &hashed::SHAPES)
    }

    /// The same, but if the needles are few and some must be hashed at every position, all are.
    /// That spares passes, and lets more false positives through.
    pub fn in_few_passes(needles: Needles) -> Self {
        const FEW: usize = 512;
        let (strided, dense) =
            hashed::SHAPES.split_at(hashed::SHAPES.partition_point(|it| it.stride > 1));
        let is_short = |needle: &Stored| strided.iter().all(|shape| needle.len() < shape.span());
        let joins = needles.len() <= FEW && needles.iter().filter(is_short).count() > MAX_TEDDY;
        Self::with_shapes(needles, if joins { dense } else { &hashed::SHAPES })
    }

    fn with_shapes(needles: Needles, shapes: &[hashed::Shape]) -> Self {
        let mut rest: Vec<u32> = (0..needles.len() as u32).collect();
        let mut hashed = Vec::new();
        for &shape in shapes {
            let is_long = |id: &u32| needles.get(*id as usize).len() >= shape.span();
            let (long, short): (Vec<u32>, Vec<u32>) = rest.iter().partition(|id| is_long(id));
            // A few long needles ride along with the shorter ones, and spare a pass.
            if rest.len() > MAX_TEDDY && (long.len() > MAX_TEDDY / 2 || short.len() <= MAX_TEDDY) {
                hashed.push((shape, long));
                rest = short;
            }
        }
        // Hashing at short steps is slower than several probes, so they take over what they can.
        let (mut probes, mut cost) = Pass::probes(&needles, &rest);
        while let Some((shape, ids)) = hashed.last()
            && rest.len() + ids.len() <= MAX_PROBED
        {
            rest.extend(ids);
            let (more, their_cost) = Pass::probes(&needles, &rest);
            if their_cost >= cost + PROBES_PER_HASH / shape.stride as f32 {
                break;
            }
            (probes, cost) = (more, their_cost);
            hashed.pop();
        }
        let hashed = hashed.iter().map(|(shape, ids)| Hashed::new(&needles, ids, *shape));
        let passes = hashed.map(Pass::Hashed).chain(probes).collect();
        Self { needles, passes, heads: OnceLock::new(), substring: OnceLock::new() }
    }

    pub fn passes(&self) -> usize {
        self.passes.len()
    }

    pub fn describe(&self) -> String {
        let name = |pass: &Pass| match pass {
            Pass::RareBytes(_) => "its rarest bytes".to_owned(),
            Pass::Teddy(_) => "Teddy".to_owned(),
            Pass::Hashed(hashed) => {
                format!("a hash of {} bytes at steps of {}", hashed.shape.gram, hashed.shape.stride)
            }
        };
        self.passes.iter().map(name).collect::<Vec<_>>().join(", then ")
    }

    /// The first few needles, and how they are found.
    pub fn describe_needles(&self) -> String {
        const SHOWN: usize = 12;
        let shown: Vec<String> = self.needles.iter().take(SHOWN).map(Stored::describe).collect();
        let more = match self.needles.len().saturating_sub(SHOWN) {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        format!("{}{more}, found by {}", shown.join(", "), self.describe())
    }

    /// About how many cycles 64 bytes take when nothing is found.
    pub fn cost(&self, class_cost: usize) -> usize {
        let cost = |pass: &Pass| match pass {
            Pass::RareBytes(_) => class_cost.min(16) * 3 / 2,
            Pass::Teddy(_) => class_cost * 4,
            Pass::Hashed(hashed) => 96 / hashed.shape.stride,
        };
        self.passes.iter().map(cost).sum()
    }

    /// Visits the occurrences in `text`, and returns the number of false positives.
    pub fn scan(&self, isa: Isa, text: &[u8], visitor: &mut impl Visitor) -> usize {
        isa.run(Passes { searcher: self, passes: 0..self.passes.len(), text, visitor })
    }

    /// Makes `starts` the positions before `len` at which a needle starts. Gives their number, with
    /// that of the false positives.
    pub fn mark(&self, isa: Isa, text: &[u8], len: usize, starts: &mut Bits) -> usize {
        starts.reset(len);
        let mut marker = StartMarker { starts, len, hits: 0 };
        self.scan(isa, text, &mut marker) + marker.hits
    }

    /// The finder of a single needle that ignores nothing. On a short text it starts sooner than
    /// a probe.
    #[inline]
    pub fn substring(&self) -> Option<&memmem::Finder<'static>> {
        let build = || {
            let needle = (self.needles.len() == 1).then(|| self.needles.get(0))?;
            let bytes = (0..needle.len()).map(|index| needle.byte(index));
            let bytes = bytes.map(|(value, ignore)| (ignore == 0).then_some(value));
            Some(memmem::Finder::new(&bytes.collect::<Option<Vec<u8>>>()?).into_owned().into())
        };
        self.substring.get_or_init(build).as_deref()
    }

    /// Whether the needles are few enough for [`Self::find`].
    #[inline]
    pub fn is_few(&self) -> bool {
        self.needles.len() <= MAX_TEDDY
    }

    /// The first position at which one of a few needles may start. It is quick to begin.
    #[inline]
    pub fn find(&self, isa: Isa, text: &[u8]) -> Option<usize> {
        if let Some(substring) = self.substring() {
            return substring.find(text);
        }
        self.heads.get_or_init(|| Heads::new(&self.needles).into()).find(isa, &self.needles, text)
    }

    /// The length of the first needle that occurs at `at`.
    #[inline]
    pub fn len_at(&self, text: &[u8], at: usize) -> Option<usize> {
        self.needles.iter().find(|needle| needle.is_at(text, at)).map(Stored::len)
    }

    /// False if no needle occurs.
    pub fn may_occur(&self, isa: Isa, text: &[u8]) -> bool {
        if self.substring().is_some() || (self.is_few() && text.len() < SHORT_TEXT) {
            return self.find(isa, text).is_some();
        }
        let mut any = Any(false);
        self.scan(isa, text, &mut any);
        any.0
    }

    /// [`Self::scan`] for the needles of one pass.
    pub fn scan_pass(&self, isa: Isa, pass: usize, text: &[u8], visitor: &mut impl Visitor) {
        isa.run(Passes { searcher: self, passes: pass..pass + 1, text, visitor });
    }

    /// [`Self::scan`] from inside a kernel.
    #[inline(always)]
    pub fn scan_with<V: Vector>(&self, v: V, text: &[u8], visitor: &mut impl Visitor) -> usize {
        Passes { searcher: self, passes: 0..self.passes.len(), text, visitor }.run(v)
    }
}

struct Passes<'a, H> {
    searcher: &'a Searcher,
    passes: Range<usize>,
    text: &'a [u8],
    visitor: &'a mut H,
}

impl<H: Visitor> Kernel for Passes<'_, H> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> usize {
        let Self { searcher: Searcher { needles, passes, .. }, text, visitor, .. } = self;
        let mut false_positives = 0;
        for pass in &passes[self.passes] {
            false_positives += match pass {
                Pass::RareBytes(probe) => v.run(probes::Scan { probe, needles, text, visitor }),
                Pass::Teddy(probe) => {
                    v.run(probes::Scan { probe: &**probe, needles, text, visitor })
                }
                Pass::Hashed(table) => v.run(hashed::Scan { table, needles, text, visitor }),
            };
        }
        false_positives
    }
}

/// The bits for `position` and after, in a word whose first bit is for `first`.
#[inline(always)]
fn bits_from(position: usize, first: usize) -> u64 {
    u64::MAX.unbounded_shl(position.saturating_sub(first).min(64) as u32)
}

/// [`LineEnd::stop_of`], inlined for visitors, to which a call would cost more than the search.
#[inline(always)]
pub fn line_stop<V: Vector>(v: V, line_end: LineEnd, text: &[u8], mut at: usize) -> usize {
    let terminator = v.splat(line_end.byte());
    while let Some(pieces) = text[at..].first_chunk::<128>() {
        let pieces = pieces.as_chunks().0;
        let bits = u128::from(equal_bits(v, &pieces[0], terminator))
            | u128::from(equal_bits(v, &pieces[1], terminator)) << 64;
        if bits != 0 {
            return at + bits.trailing_zeros() as usize;
        }
        at += 128;
    }
    line_end.stop_of(text, at)
}

/// [`LineEnd::start_of`], inlined likewise.
#[inline(always)]
pub fn line_start<V: Vector>(v: V, line_end: LineEnd, text: &[u8], mut at: usize) -> usize {
    let terminator = v.splat(line_end.byte());
    while let Some(pieces) = text[..at].last_chunk::<128>() {
        let pieces = pieces.as_chunks().0;
        let bits = u128::from(equal_bits(v, &pieces[0], terminator))
            | u128::from(equal_bits(v, &pieces[1], terminator)) << 64;
        if bits != 0 {
            return at - bits.leading_zeros() as usize;
        }
        at -= 128;
    }
    line_end.start_of(text, at)
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Collect(Vec<usize>);

    impl Visitor for Collect {
        fn hit<V: Vector>(&mut self, _: V, needle: usize, _: usize, at: usize) -> usize {
            self.0[needle] += 1;
            at
        }
    }

    #[test]
    fn dozens_of_needles_are_hashed_only_if_they_are_long() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut plan = |count: usize, len: usize| {
            let mut word = || (0..len).map(|_| rng.alphabetic()).collect::<String>();
            let list: Vec<Needle> = (0..count).map(|_| Needle::literal(&word(), false)).collect();
            Searcher::new(Needles::of(&list)).describe()
        };
        assert_eq!(plan(60, 5), "Teddy, then Teddy");
        assert_eq!(plan(60, 12), "a hash of 8 bytes at steps of 4");
        assert_eq!(plan(200, 5), "a hash of 4 bytes at steps of 1");
    }

    #[test]
    fn every_searcher_finds_every_occurrence_on_every_instruction_set() {
        let mut rng = fastrand::Rng::with_seed(6);
        let mut has_split_teddy = false;
        for round in 0..600 {
            // In a long text, the tests change as the scan goes.
            let is_long = round % 35 < 3;
            let len = if is_long { rng.usize(60_000..70_000) } else { rng.usize(100..700) };
            let letters = [&b"abAB\xC3\0"[..], b"aqAQbr", b"etaoinsr0123 .:-/"][round % 3];
            let text: Vec<u8> = (0..len).map(|_| letters[rng.usize(..letters.len())]).collect();
            let mut needles = Needles::default();
            for _ in 0..[1, 2, 9, 30, [50, 100, 150, 300][round / 5 % 4]][round % 5] {
                let len = rng.usize(if is_long { 4 } else { 1 }..=[18, 100][round / 5 % 2]);
                let start = [0, text.len() - len, rng.usize(..=text.len() - len)][rng.usize(..3)];
                let ignore = if rng.bool() { 0x20 } else { 0 };
                needles.push(&Needle {
                    bytes: text[start..start + len]
                        .iter()
                        .map(|byte| (byte | ignore, ignore))
                        .collect(),
                    exact: true,
                });
            }
            let occurrences =
                |id| (0..text.len()).filter(|&at| needles.get(id).is_at(&text, at)).count();
            let expected: Vec<usize> = (0..needles.len()).map(occurrences).collect();
            let searcher = Searcher::new(needles);
            has_split_teddy |= matches!(searcher.passes[..], [.., Pass::Teddy(_), Pass::Teddy(_)]);
            for isa in crate::simd::all() {
                let mut found = Collect(vec![0; expected.len()]);
                searcher.scan(isa, &text, &mut found);
                assert_eq!(found.0, expected, "round {round} on {isa:?}");
            }
        }
        assert!(has_split_teddy);
    }
}
