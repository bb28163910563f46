//! Many rules: which to wake, and which matched.

mod builder;
mod explain;
mod finder;
mod scratch;
mod select;
mod spans;
mod triggers;
mod waker;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub use builder::RuleSetBuilder;
pub use scratch::{Scratch, Stats};

use crate::addresses::Addresses;
use crate::captures::GroupNames;
use crate::plan::{Program, Settings};
use crate::syntax::Node;
use crate::{Captures, Error, Options, Search, Syntax};
use waker::Waker;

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
    /// Tells a [`Scratch`] of another set from one of this.
    id: u64,
    settings: Arc<Settings>,
    rules: Vec<Rule>,
    /// Finds the literals of the rules that are in no group.
    waker: Option<Waker>,
    groups: Vec<Group>,
    addresses: Option<Addresses>,
}

#[derive(Debug)]
struct Rule {
    node: Node,
    syntax: Syntax,
    /// It is one of the set's addresses, and has no pattern.
    is_address: bool,
    names: GroupNames,
    program: OnceLock<Box<Program>>,
}

/// Rules that read all the text, as the alternatives of one pattern.
#[derive(Debug)]
struct Group {
    members: Vec<usize>,
    /// None for a single member, which has its own.
    program: Option<Box<Program>>,
}

/// Something with a program: a rule, or past the last rule a group.
type ProgramId = usize;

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
        Scratch::new(self.id)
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
        scratch.adopt(self.id);
        let mut found = scratch.space.selections.take();
        found.reset(true);
        self.select(scratch, block, &mut found);
        let count = found.count();
        scratch.space.selections.give(found);
        count
    }

    /// Replaces the contents of `out` with the lines of a block that any rule matches.
    pub fn matching_lines(&self, scratch: &mut Scratch, block: &[u8], out: &mut Vec<Range<usize>>) {
        scratch.adopt(self.id);
        let mut found = crate::text::Selection { lines: std::mem::take(out), ..Default::default() };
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
        scratch.adopt(self.id);
        out.clear();
        self.attribute(scratch, block, out);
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
        scratch.adopt(self.id);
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
        scratch.adopt(self.id);
        self.captures_in_line(scratch, line, rule, &mut visit);
    }

    /// The rules that match somewhere in a haystack, in order.
    pub fn matches<'h>(&self, scratch: &mut Scratch, search: impl Into<Search<'h>>) -> Vec<usize> {
        scratch.adopt(self.id);
        let search = search.into();
        let mut matches = |rule: usize| {
            search.pieces(&self.settings).any(|piece| {
                let mut finder =
                    self.finder(rule, piece.text, piece.bounds.clone(), search.anchored);
                finder.find(scratch, piece.bounds.start, &mut []).is_some()
            })
        };
        (0..self.len()).filter(|&rule| matches(rule)).collect()
    }

    pub(crate) fn program(&self, id: ProgramId) -> &Program {
        match self.rules.get(id) {
            Some(rule) => rule.program.get_or_init(|| {
                Program::new(rule.node.clone(), rule.syntax, &self.settings).into()
            }),
            None => self.groups[id - self.len()]
                .program
                .as_ref()
                .expect("only a group with a program has an id"),
        }
    }

    fn group_id(&self, index: usize) -> ProgramId {
        let group = &self.groups[index];
        if group.program.is_some() { self.len() + index } else { group.members[0] }
    }

    /// The program of the whole set, if it is one group.
    fn whole(&self) -> Option<ProgramId> {
        (self.waker.is_none() && self.addresses.is_none() && self.groups.len() == 1)
            .then(|| self.group_id(0))
    }

    pub(crate) fn blank_captures(&self, rule: usize) -> Captures {
        Captures::new(rule, self.rules[rule].names.clone())
    }
}
