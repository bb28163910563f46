//! A tree with all that is needed to build an engine for it.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use crate::simd::Isa;
use crate::syntax::{Direction, Named, Node, for_selection, with_tries};
use crate::text::{LookRules, Stepping, UnitSet, trim_end};
use crate::{Engine, LineEnd, Options, Syntax};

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
        Arc::new(Self {
            options: options.clone(),
            isa: Isa::detect(options.simd),
            line_end: options.line_end.unwrap_or(LineEnd::Lf),
            words: Default::default(),
        })
    }

    /// Whether no engine is forced, so that prefilters and bit streams may run.
    #[inline]
    pub fn is_auto(&self) -> bool {
        self.options.engine == Engine::Auto
    }

    /// About how many cycles it takes to test 64 bytes against a class.
    pub fn class_cost(&self) -> usize {
        self.isa.describe().1
    }

    /// The part of a line's text that is searched.
    #[inline]
    pub fn searched<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        if self.options.trim { trim_end(line) } else { line }
    }

    /// The byte that multi-line `^` and `$` look for.
    fn newline(&self) -> u8 {
        if self.options.line_end.is_some() { b'\n' } else { self.options.newline }
    }

    fn stepping(&self, node: &Node) -> Stepping {
        node.stepping(self.options.utf8, self.newline())
    }

    pub fn look_rules(&self, node: &Node, stepping: Stepping, syntax: Syntax) -> LookRules {
        let options = &self.options;
        let strict =
            syntax == Syntax::Default && options.line_end.is_none() && !options.invalid_as_char;
        let dialect = if syntax.is_posix() { 2 } else { usize::from(syntax == Syntax::Perl) };
        let word = || self.words[dialect].get_or_init(|| Named::Word.set(syntax, true)).clone();
        LookRules::new(stepping, &node.looks(), word, self.newline(), strict)
    }
}

/// Which wins, of the matches that start leftmost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MatchKind {
    First,
    Longest,
}

impl MatchKind {
    pub fn of(syntax: Syntax) -> Self {
        if syntax.is_posix() { Self::Longest } else { Self::First }
    }
}

#[derive(Debug)]
pub struct Pattern {
    pub settings: Arc<Settings>,
    pub node: Node,
    /// It has no look-around, atomic group or `\K`, so plain automata match it exactly.
    pub regular: bool,
    /// Every match starts at the start of the text.
    pub anchored: bool,
    pub(super) syntax: Syntax,
    rules: OnceLock<LookRules>,
}

impl Pattern {
    pub fn new(node: Node, syntax: Syntax, settings: &Arc<Settings>) -> Self {
        Self {
            settings: settings.clone(),
            regular: node.is_regular(),
            anchored: node.anchored(),
            node,
            syntax,
            rules: OnceLock::new(),
        }
    }

    /// A smaller pattern that selects the same lines.
    pub fn for_selection(&self) -> Self {
        let node = for_selection(&self.node);
        // Whether an empty match may split a character depends on the whole pattern.
        let stepping = self.settings.stepping(if node.nullable() { &self.node } else { &node });
        let rules = self.settings.look_rules(&node, stepping, self.syntax).into();
        Self { rules, ..Self::new(node, self.syntax, &self.settings) }
    }

    /// A tree that is made from this one, as automata should run it. The reference takes it as it is.
    pub fn with_tries<'a>(&self, node: &'a Node, direction: Direction) -> Cow<'a, Node> {
        match self.settings.options.engine {
            Engine::Nfa => Cow::Borrowed(node),
            _ => with_tries(node, direction),
        }
    }

    #[inline]
    pub fn rules(&self) -> &LookRules {
        let Self { settings, node, syntax, .. } = self;
        self.rules.get_or_init(|| settings.look_rules(node, settings.stepping(node), *syntax))
    }
}
