//! Picks the engines for one pattern, runs them, and can say why.
//!
//! Every engine is built on first use, so a small input pays only for what it touches.

mod backoff;
mod explain;
mod fences;
mod filter;
mod ladder;
mod select;
mod workspace;

use std::sync::{Arc, OnceLock};

pub use backoff::Backoff;
pub use explain::describe_needles;
use filter::Filter;
pub use workspace::{Cache, Counters, Pool, Workspace};

use crate::bitnfa::BitNfa;
use crate::dfa::{Automaton, Dense, Lanes};
use crate::literal::{FirstBytes, Searcher};
use crate::nfa::Nfa;
use crate::simd::Isa;
use crate::spans::Steps;
use crate::streams::Streams;
use crate::syntax::{Fold, Named, Node, for_selection, for_starts, loosen};
use crate::text::{LookRules, UnitSet};
use crate::{LineEnd, Options, Syntax};

/// What all the programs of a set share.
#[derive(Debug)]
pub struct Settings {
    pub options: Options,
    pub isa: Isa,
    pub line_end: LineEnd,
    /// The word characters of the default syntax, of Perl's and of POSIX.
    words: [OnceLock<UnitSet>; 3],
}

impl Settings {
    pub fn new(options: &Options) -> Arc<Self> {
        let (isa, line_end) = (Isa::detect(options.simd), options.line_end.unwrap_or(LineEnd::Lf));
        Arc::new(Self { options: options.clone(), isa, line_end, words: Default::default() })
    }

    fn rules(&self, node: &Node, stepping_of: &Node, syntax: Syntax) -> LookRules {
        let options = &self.options;
        let newline = if options.line_end.is_some() { b'\n' } else { options.newline };
        let strict =
            syntax == Syntax::Default && options.line_end.is_none() && !options.invalid_as_char;
        let word =
            &self.words[if syntax.is_posix() { 2 } else { usize::from(syntax == Syntax::Perl) }];
        let word = || word.get_or_init(|| Named::Word.set(syntax, true)).clone();
        LookRules::new(
            stepping_of.stepping(options.utf8, newline),
            &node.looks(),
            word,
            newline,
            strict,
        )
    }

    pub fn class_cost(&self) -> usize {
        self.isa.describe().1
    }
}

#[derive(Debug)]
pub struct Program {
    pub settings: Arc<Settings>,
    syntax: Syntax,
    pub selecting: Selecting,
    pub spanning: Spanning,
}

/// The engines that say whether a text has a match.
#[derive(Debug)]
pub struct Selecting {
    node: Node,
    rules: LookRules,
    /// The automata match `node` itself, and not a looser pattern.
    regular: bool,
    filter: OnceLock<Option<Filter>>,
    other_filters: OnceLock<Vec<Filter>>,
    streams: OnceLock<Option<Streams>>,
    automaton: OnceLock<Automaton>,
    dense: OnceLock<Option<(Dense, Lanes)>>,
    bits: OnceLock<BitNfa>,
}

/// The engines that say where matches and groups are.
#[derive(Debug)]
pub struct Spanning {
    pub node: Node,
    pub regular: bool,
    pub anchored: bool,
    pub size: usize,
    /// The fewest bytes in a match.
    pub shortest: usize,
    /// Finds the pattern, if it is one plain string.
    pub literal: Option<Box<memchr::memmem::Finder<'static>>>,
    /// Every match is of some text in one line, and looks at nothing further than the next unit.
    pub stays_in_line: bool,
    rules: OnceLock<LookRules>,
    forward: OnceLock<Automaton>,
    backward: OnceLock<Automaton>,
    steps: OnceLock<Option<Steps>>,
    prefixes: OnceLock<Option<Searcher>>,
    first_bytes: OnceLock<Option<Box<FirstBytes>>>,
    barriers: OnceLock<u128>,
    /// For lines, and for a haystack in which a match may take a line feed.
    starts: [OnceLock<Option<Streams>>; 2],
}

impl Program {
    pub fn new(node: Node, syntax: Syntax, settings: &Arc<Settings>) -> Self {
        let trimmed = for_selection(&node);
        // Whether an empty match may split a character depends on the whole pattern.
        let rules =
            settings.rules(&trimmed, if trimmed.nullable() { &node } else { &trimmed }, syntax);
        let selecting = Selecting {
            regular: trimmed.is_regular(),
            node: trimmed,
            rules,
            filter: OnceLock::new(),
            other_filters: OnceLock::new(),
            streams: OnceLock::new(),
            automaton: OnceLock::new(),
            dense: OnceLock::new(),
            bits: OnceLock::new(),
        };
        let spanning = Spanning {
            regular: node.is_regular(),
            anchored: node.anchored(),
            size: node.size() as usize,
            shortest: node.byte_lengths().0,
            literal: match &node {
                Node::Literal { text, fold: Fold::None } => {
                    Some(memchr::memmem::Finder::new(text).into_owned().into())
                }
                _ => None,
            },
            stays_in_line: node.is_regular()
                && !node.nullable()
                && !node.anchored()
                && !node.any(&Node::takes_line_feed),
            node,
            rules: OnceLock::new(),
            forward: OnceLock::new(),
            backward: OnceLock::new(),
            steps: OnceLock::new(),
            prefixes: OnceLock::new(),
            first_bytes: OnceLock::new(),
            barriers: OnceLock::new(),
            starts: Default::default(),
        };
        Self { settings: settings.clone(), syntax, selecting, spanning }
    }

    /// Whether the longest match wins, and not the first.
    pub fn longest(&self) -> bool {
        self.syntax.is_posix()
    }

    pub fn streams(&self) -> Option<&Streams> {
        let Selecting { node, rules, streams, .. } = &self.selecting;
        streams.get_or_init(|| Streams::for_lines(node, rules, self.settings.line_end)).as_ref()
    }

    pub fn automaton(&self) -> &Automaton {
        let Selecting { node, rules, automaton, .. } = &self.selecting;
        automaton.get_or_init(|| Automaton::new(Nfa::new(&for_selection(&loosen(node)), rules)))
    }

    pub fn rules(&self) -> &LookRules {
        let Spanning { node, rules, .. } = &self.spanning;
        rules.get_or_init(|| self.settings.rules(node, node, self.syntax))
    }

    pub fn forward(&self) -> &Automaton {
        self.spanning
            .forward
            .get_or_init(|| Automaton::new(Nfa::new(&self.spanning.node, self.rules())))
    }

    pub fn backward(&self) -> &Automaton {
        self.spanning.backward.get_or_init(|| {
            Automaton::new(Nfa::reversed(&loosen(&self.spanning.node), self.rules()))
        })
    }

    pub fn steps(&self) -> Option<&Steps> {
        self.spanning.steps.get_or_init(|| Steps::new(&self.spanning.node)).as_ref()
    }

    /// A bit for each ASCII byte that no match can hold.
    pub fn barriers(&self) -> u128 {
        *self.spanning.barriers.get_or_init(|| !self.spanning.node.ascii_taken())
    }

    /// Bit streams that mark where matches may start in lines.
    pub fn starts(&self) -> Option<&Streams> {
        self.start_streams(false)
    }

    /// The same in a haystack that is not taken as lines.
    pub fn starts_across_lines(&self) -> Option<&Streams> {
        self.start_streams(true)
    }

    fn start_streams(&self, crosses_lines: bool) -> Option<&Streams> {
        let build = || {
            let node = for_starts(&self.spanning.node);
            Streams::for_starts(&node, self.rules(), self.settings.line_end, crosses_lines)
        };
        self.spanning.starts[usize::from(crosses_lines)].get_or_init(build).as_ref()
    }
}
