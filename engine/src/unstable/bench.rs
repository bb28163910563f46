//! What the benchmarks measure that the public API hides.

use crate::literal::{Needle, Needles, Searcher, Visitor};
use crate::plan::{Cache, Counters, Workspace};
use crate::simd::{ByteTest, Isa, Kernel, Vector};
use crate::streams::Kind;
use crate::streams::kernels::{Apply, Stream};
use crate::text::Selection;
use crate::{Engine, Error, Options, Regex, RuleSet, Simd};

pub fn instruction_set(simd: Simd) -> &'static str {
    Isa::detect(simd).describe().0
}

/// A pattern's automata, and which of them serve on a text.
#[derive(Debug)]
pub struct Survey {
    pub nfa_states: usize,
    /// Before and after minimising, if the table fits its cap.
    pub table_states: Option<(usize, usize)>,
    /// The states that the lazy DFA alone builds in one scan.
    pub lazy_states: usize,
    /// The rung on which the ladder settles when it is given every line.
    pub rung: &'static str,
    /// The last stage of the default plan that reads a good part of the text.
    pub plan: &'static str,
}

fn main_reader(counters: &Counters, bytes: usize) -> &'static str {
    let stages = [
        ("bit NFA", counters.bits),
        ("lazy DFA", counters.lazy),
        ("DFA table", counters.table),
        ("bit streams", counters.streams),
    ];
    stages.iter().find(|stage| stage.1 > bytes / 4).map_or("literal search", |stage| stage.0)
}

pub fn survey(pattern: &str, options: &Options, text: &[u8]) -> Result<Survey, Error> {
    let count = |set: &RuleSet| {
        let mut scratch = set.scratch();
        set.count_lines(&mut scratch, text);
        scratch.space.counters
    };
    let lazy = RuleSet::new([pattern], &Options { engine: Engine::Lazy, ..options.clone() })?;
    let set = RuleSet::new([pattern], options)?;
    let plan = main_reader(&count(&set), text.len());

    let program = set.program(0);
    let table_states = program.table().map(|(dense, _)| (dense.states_before, dense.states()));
    let (mut space, mut cache) = Default::default();
    for line in program.settings.line_end.lines(text) {
        program.is_match(&mut space, &mut cache, &text[line]);
    }
    Ok(Survey {
        nfa_states: program.automaton().nfa.states.len(),
        table_states,
        lazy_states: count(&lazy).lazy_states,
        rung: main_reader(&space.counters, text.len()),
        plan,
    })
}

/// Selects lines on bit streams, with no filter in front and no rest.
pub struct StreamsAlone(Regex, Workspace, Cache);

impl StreamsAlone {
    pub fn new(pattern: &str, options: &Options) -> Result<Self, Error> {
        Ok(Self(Regex::with_options(pattern, options)?, Workspace::default(), Cache::default()))
    }

    /// # Panics
    /// If the pattern is too long for bit streams.
    pub fn count(&mut self, block: &[u8]) -> usize {
        let (program, mut found) = (self.0.program(), Selection::default());
        let streams = program.streams().expect("the pattern has bit streams");
        found.reset(true);
        program.stream(streams, &mut self.1, &mut self.2, block, &mut found);
        found.count()
    }
}

/// The kernel that turns bytes into one bit each, set for the members of a class.
pub struct ClassKernel(Isa, ByteTest);

struct Mark<'a>(&'a ByteTest, &'a [[u8; 64]], &'a mut [u64]);

impl Kernel for Mark<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self, v: V) -> bool {
        self.0.mark(v, [self.1, &[]], self.2)
    }
}

impl ClassKernel {
    pub fn new(simd: Simd, members: &[u8]) -> Self {
        let mut halves = [0; 2];
        members.iter().for_each(|byte| halves[usize::from(byte / 128)] |= 1 << (byte % 128));
        Self(Isa::detect(simd), ByteTest::new(halves))
    }

    /// `out` is a multiple of eight words, with one for each 64 bytes.
    pub fn mark(&self, text: &[u8], out: &mut [u64]) -> bool {
        self.0.run(Mark(&self.1, text.as_chunks().0, out))
    }
}

/// The kernels that search for literals. Their number and length decide which one runs.
pub struct LiteralKernel(Isa, Searcher);

struct Tally(usize);

impl Visitor for Tally {
    #[inline(always)]
    fn hit<V: Vector>(&mut self, _: V, _: usize, _: usize, at: usize) -> usize {
        self.0 += 1;
        at
    }
}

impl LiteralKernel {
    pub fn new(simd: Simd, literals: &[String]) -> Self {
        let needles: Vec<_> = literals.iter().map(|text| Needle::literal(text, false)).collect();
        Self(Isa::detect(simd), Searcher::new(Needles::of(&needles)))
    }

    pub fn describe(&self) -> String {
        self.1.describe()
    }

    pub fn count(&self, text: &[u8]) -> usize {
        let mut tally = Tally(0);
        self.1.scan(self.0, text, &mut tally);
        tally.0
    }
}

/// The kernels that combine two bit streams.
#[derive(Clone, Copy)]
pub struct StreamKernel(Isa, Kind);

impl StreamKernel {
    /// The words that an input has before those that match the output's.
    pub const PADDING: usize = 8;

    pub fn all(simd: Simd) -> [(&'static str, Self); 7] {
        let kinds = [
            ("and", Kind::And),
            ("step", Kind::Step),
            ("short skip", Kind::Skip(20)),
            ("long skip", Kind::Skip(200)),
            ("optional skip", Kind::MaybeSkip(20)),
            ("star", Kind::Star),
            ("reverse", Kind::Reverse),
        ];
        kinds.map(|(name, kind)| (name, Self(Isa::detect(simd), kind)))
    }

    /// `out` is a multiple of sixteen words.
    pub fn apply(self, a: &[u64], b: &[u64], out: &mut [u64]) -> bool {
        let [a, b] = [a, b].map(|padded| Stream { padded, start: Self::PADDING });
        self.0.run(Apply { kind: self.1, out, a, b })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_survey_follows_the_ladder_down() {
        let mut rng = fastrand::Rng::with_seed(7);
        let letter = |at: usize| if at % 1000 == 999 { b'\n' } else { b"ab"[rng.usize(..2)] };
        let text: Vec<u8> = (0..200_000).map(letter).collect();
        let options = Options { line_end: Some(crate::LineEnd::Lf), ..Options::default() };
        let small = survey("a.{3}c", &options, &text).unwrap();
        assert_eq!(small.rung, "DFA table");
        assert!(small.table_states.is_some_and(|(before, after)| 16 <= after && after <= before));
        let large = survey("a.{100}c", &options, &text).unwrap();
        assert_eq!((large.rung, large.table_states), ("bit NFA", None));
        assert!(large.nfa_states > 100 && large.lazy_states > text.len() / 2, "{large:?}");
    }
}
