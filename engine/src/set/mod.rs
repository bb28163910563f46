//! Many rules: which are candidates for a line, and which match it.

pub(crate) mod addresses;
mod budget;
mod builder;
mod candidates;
mod explain;
mod finder;
mod haystack;
mod memory;
mod programs;
mod scratch;
mod select;
mod spans;
mod stats;
mod triggers;

use std::ops::Range;
use std::sync::Arc;

pub use builder::RuleSetBuilder;
pub use scratch::Scratch;
pub use stats::Stats;

use crate::captures::GroupNames;
use crate::meta::{MatchKind, Settings, list_all_lines};
use crate::search::Search;
use crate::syntax::Node;
use crate::text::LineSet;
use crate::{Captures, Error, Options, Syntax};
use addresses::Addresses;
use budget::Budget;
use programs::{Compiled, Programs};
use triggers::RulePrefilter;

/// Any number of patterns, searched in one pass over blocks of lines.
///
/// A block is whole lines, of which the last may lack its line end. A line is reported as the
/// range of its text in the block, without the line end.
///
/// ```
/// use arden_engine::{Options, RuleSet};
///
/// let rules = RuleSet::new(["timed? out", r"status=5\d\d"], &Options::default())?;
/// let mut hits = Vec::new();
/// rules.matching_rules(&mut rules.scratch(), b"status=200\nstatus=504 timed out\n", &mut hits);
/// assert_eq!(hits, [(11..31, 0), (11..31, 1)]);
/// # Ok::<(), arden_engine::Error>(())
/// ```
#[derive(Debug)]
pub struct RuleSet {
    settings: Arc<Settings>,
    rules: Vec<Rule>,
    /// Which rule wins where several match from one place. The programs of the groups and the merge
    /// of single rules' matches both go by this, so they cannot disagree.
    match_kind: MatchKind,
    /// Finds the literals of the rules that are in no group.
    prefilter: Option<RulePrefilter>,
    /// Rules that read all the text. Those of a group are the alternatives of one pattern.
    groups: Vec<Vec<usize>>,
    addresses: Option<Addresses>,
    budget: Arc<Budget>,
    programs: Programs,
    /// The programs that are never dropped: of the only group, or of a forced engine.
    pinned: Vec<Arc<Compiled>>,
}

#[derive(Debug)]
struct Rule {
    node: Node,
    syntax: Syntax,
    /// It is one of the set's addresses, and has no pattern.
    is_address: bool,
    names: GroupNames,
}

/// Something with a program. A group of one rule goes by that rule's id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum ProgramId {
    Rule(usize),
    Group(usize),
}

impl RuleSet {
    /// Compiles patterns, which are numbered from 0. [`RuleSetBuilder`] offers more.
    pub fn new<P: AsRef<[u8]>>(
        patterns: impl IntoIterator<Item = P>,
        options: &Options,
    ) -> Result<Self, Error> {
        let mut builder = RuleSetBuilder::new(options);
        for pattern in patterns {
            builder.add(pattern.as_ref())?;
        }
        builder.build()
    }

    /// The number of rules.
    pub fn len(&self) -> usize {
        self.rules.len()
    }

    /// Whether there is no rule, so that nothing matches.
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// Working memory for one thread. It is cheap to make, and pays to keep.
    pub fn scratch(&self) -> Scratch {
        Scratch::new(self)
    }

    /// The names of a rule's named groups, each once, in order of first appearance.
    ///
    /// # Panics
    /// If there is no such rule.
    pub fn field_names(&self, rule: usize) -> impl Iterator<Item = &str> {
        self.rules[rule].names.distinct()
    }

    /// The number of lines in a block that any rule matches.
    pub fn count_lines(&self, scratch: &mut Scratch, block: &[u8]) -> usize {
        scratch.adopt(self);
        let mut found = scratch.space.line_sets.take();
        found.reset(true);
        self.select(scratch, block, &mut found);
        let count = found.count();
        scratch.space.line_sets.give(found);
        count
    }

    /// Replaces the contents of `out` with the lines of a block that any rule matches.
    pub fn matching_lines(&self, scratch: &mut Scratch, block: &[u8], out: &mut Vec<Range<usize>>) {
        scratch.adopt(self);
        let mut found = LineSet { lines: std::mem::take(out), ..Default::default() };
        found.reset(false);
        self.select(scratch, block, &mut found);
        *out = found.lines;
    }

    /// Replaces the contents of `out` with each line and rule that match, by line and then by rule.
    pub fn matching_rules(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        out: &mut Vec<(Range<usize>, usize)>,
    ) {
        out.clear();
        self.for_each_matching_rule(scratch, block, |line, rule| out.push((line, rule)));
    }

    /// Visits what [`Self::matching_rules`] lists, in memory that does not grow with their number.
    #[doc(hidden)]
    pub fn for_each_matching_rule(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        visit: impl FnMut(Range<usize>, usize),
    ) {
        scratch.adopt(self);
        self.visit_hits(scratch, block, visit);
    }

    /// Visits the successive matches of all the rules together in some lines of a block, empty
    /// ones included, with the index of their line. Many lines at once are quicker than one by one.
    pub fn find_in_lines(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        lines: &[Range<usize>],
        mut visit: impl FnMut(usize, Range<usize>),
    ) {
        scratch.adopt(self);
        self.spans_in_lines(scratch, block, lines, &mut visit);
    }

    /// Visits the successive matches in the text of one line, with their groups, until `visit`
    /// returns false. They are those of one rule, or with `None` of all the rules together.
    ///
    /// # Panics
    /// If there is no such rule.
    pub fn captures(
        &self,
        scratch: &mut Scratch,
        line: &[u8],
        rule: Option<usize>,
        mut visit: impl FnMut(&Captures) -> bool,
    ) {
        scratch.adopt(self);
        self.captures_in_line(scratch, line, rule, &mut visit);
    }

    /// The rules that match somewhere in a haystack, in order. One pass serves them all.
    pub fn matches<'h>(&self, scratch: &mut Scratch, search: impl Into<Search<'h>>) -> Vec<usize> {
        scratch.adopt(self);
        self.places(scratch, &search.into()).into_keys().collect()
    }

    /// The leftmost match of each rule that matches a haystack, with its groups, in order of rule.
    pub fn captures_by_rule<'h>(
        &self,
        scratch: &mut Scratch,
        search: impl Into<Search<'h>>,
    ) -> Vec<Captures> {
        scratch.adopt(self);
        self.first_captures(scratch, &search.into())
    }

    /// About how many bytes the set and all its scratches take now. It errs on the high side, and
    /// is what [`Options::set_memory`] limits.
    pub fn memory_usage(&self) -> usize {
        self.budget.used()
    }

    /// All the lines of a block, as it sees them.
    #[doc(hidden)]
    pub fn lines(&self, block: &[u8]) -> Vec<Range<usize>> {
        let mut lines = Vec::new();
        list_all_lines(&self.settings, block, &mut lines);
        lines
    }

    /// The instruction set that it runs on.
    #[doc(hidden)]
    pub fn isa(&self) -> crate::simd::Isa {
        self.settings.isa
    }

    fn group_id(&self, index: usize) -> ProgramId {
        match self.groups[index][..] {
            [only] => ProgramId::Rule(only),
            _ => ProgramId::Group(index),
        }
    }

    /// The program of the whole set, if it is one group.
    fn whole(&self) -> Option<ProgramId> {
        (self.prefilter.is_none() && self.addresses.is_none() && self.groups.len() == 1)
            .then(|| self.group_id(0))
    }

    fn blank_captures(&self, rule: usize) -> Captures {
        Captures::new(rule, self.rules[rule].names.clone())
    }
}
