//! One trial of a property: everything needed to repeat it.

use std::fmt;

use arden_engine::{Engine, Error, ErrorKind, LineEnd, Options, Regex, RuleSet, Simd, Syntax};
use fastrand::Rng;

use super::runner::Failure;
use super::{one_in, options, pick};

#[derive(Clone)]
pub struct Case {
    pub patterns: Vec<String>,
    pub options: Options,
    pub variants: Vec<Variant>,
    /// Searched in order, with one scratch.
    pub inputs: Vec<Vec<u8>>,
}

/// The options that may change how an answer is found, but never the answer.
#[derive(Clone, Copy, Debug)]
pub struct Variant {
    pub engine: Engine,
    pub simd: Simd,
    pub max_states: usize,
    pub cache_size: usize,
    pub set_memory: usize,
}

impl Variant {
    pub fn of(engine: Engine) -> Self {
        let Options { simd, max_states, cache_size, set_memory, .. } = Options::default();
        Self { engine, simd, max_states, cache_size, set_memory }
    }

    /// The tuned path on every instruction set, and with limits that make its matchers hand over.
    pub fn tuned(rng: &mut Rng) -> Vec<Self> {
        let every_simd = [Simd::Auto, Simd::Avx2, Simd::Off];
        let auto = Self::of(Engine::Auto);
        let mut variants = every_simd.map(|simd| Self { simd, ..auto }).to_vec();
        variants.push(Self {
            simd: pick(rng, &every_simd),
            max_states: pick(rng, &[0, 1, 4, 30]),
            cache_size: pick(rng, &[0, 300, 4000, 1 << 20]),
            set_memory: pick(rng, &[0, 1 << 20, auto.set_memory, auto.set_memory]),
            ..auto
        });
        variants
    }

    /// The tuned path, and each matcher alone.
    pub fn all(rng: &mut Rng) -> Vec<Self> {
        let mut variants = Self::tuned(rng);
        let simd = pick(rng, &[Simd::Auto, Simd::Avx2, Simd::Off]);
        let cache_size = pick(rng, &[0, 2000, 1 << 20]);
        variants.extend([
            Self { simd, max_states: 2000, ..Self::of(Engine::Dfa) },
            Self { simd, cache_size, ..Self::of(Engine::Lazy) },
            Self { simd, ..Self::of(Engine::Bits) },
        ]);
        variants
    }

    pub fn apply(self, base: &Options) -> Options {
        let mut options = base.clone();
        options.engine = self.engine;
        options.simd = self.simd;
        options.max_states = self.max_states;
        options.cache_size = self.cache_size;
        options.set_memory = self.set_memory;
        options
    }
}

impl Case {
    pub fn reference_options(&self) -> Options {
        Variant::of(Engine::Nfa).apply(&self.options)
    }

    /// The rules as `variant` compiles them, unless it is a table that may refuse them and does.
    pub fn rule_set(&self, variant: Variant) -> Result<Option<RuleSet>, Failure> {
        allow_large_table(variant, RuleSet::new(&self.patterns, &variant.apply(&self.options)))
    }

    /// Like [`Self::rule_set`], for the first pattern.
    pub fn regex(&self, variant: Variant) -> Result<Option<Regex>, Failure> {
        let options = variant.apply(&self.options);
        allow_large_table(variant, Regex::with_options(&self.patterns[0], &options))
    }
}

fn allow_large_table<T>(variant: Variant, built: Result<T, Error>) -> Result<Option<T>, Failure> {
    match built {
        Err(error) if variant.engine == Engine::Dfa && error.kind() == ErrorKind::TooManyStates => {
            Ok(None)
        }
        built => Ok(Some(built?)),
    }
}

/// Any mixture of the options that bear on which lines match.
pub fn line_options(rng: &mut Rng) -> Options {
    use Syntax::{Basic, Default, Extended, Fixed, Perl};
    options(|options| {
        options.syntax =
            pick(rng, &[Default, Default, Default, Default, Extended, Basic, Fixed, Perl]);
        let line_end =
            pick(rng, &[LineEnd::Lf, LineEnd::Lf, LineEnd::CrLf, LineEnd::CrLf, LineEnd::Nul]);
        options.line_end = (!one_in(rng, 12)).then_some(line_end);
        options.ignore_case = one_in(rng, 5);
        options.smart_case = one_in(rng, 12);
        options.whole_word = one_in(rng, 7);
        options.whole_line = one_in(rng, 9);
        options.trim = one_in(rng, 7);
        options.unicode = !one_in(rng, 4);
        options.utf8 = options.unicode && !one_in(rng, 6);
        options.invalid_as_char = rng.bool();
    })
}

impl fmt::Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const SHOWN_PATTERNS: usize = 8;
        const SHOWN_BYTES: usize = 300;
        for pattern in self.patterns.iter().take(SHOWN_PATTERNS) {
            writeln!(out, "pattern: {pattern:.SHOWN_BYTES$}")?;
        }
        if self.patterns.len() > SHOWN_PATTERNS {
            writeln!(out, "({} patterns in all)", self.patterns.len())?;
        }
        writeln!(out, "options: {:?}", self.options)?;
        for variant in &self.variants {
            writeln!(out, "run as: {variant:?}")?;
        }
        for input in &self.inputs {
            let (head, rest) = input.split_at(input.len().min(SHOWN_BYTES));
            write!(out, "input of {} bytes: \"{}\"", input.len(), head.escape_ascii())?;
            if !rest.is_empty() {
                let tail = &rest[rest.len().saturating_sub(SHOWN_BYTES)..];
                write!(out, " ... \"{}\"", tail.escape_ascii())?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
