//! The matches of one rule in many lines, with the groups that the output asks for.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arden_engine::{GroupSet, RuleSet, Scratch};

use crate::fields::{Group, Match};

/// The most matches and groups that are kept for one block.
const MOST_SPANS: usize = 1 << 16;

/// The groups of one rule that are wanted.
pub struct Wanted {
    pub rule: usize,
    /// For each, the numbers that it may have. The first that takes part in a match counts.
    numbers: Vec<Vec<usize>>,
    set: GroupSet,
}

impl Wanted {
    pub fn new(rules: &RuleSet, rule: usize, groups: &[Group]) -> Self {
        let numbers = groups.iter().map(|group| match group {
            Group::Numbered(number) => vec![*number],
            Group::Named(name) => rules.groups_named(rule, name).to_vec(),
        });
        let numbers: Vec<_> = numbers.collect();
        Self { rule, set: numbers.iter().flatten().copied().collect(), numbers }
    }

    /// Visits each match with the index of its line, once its groups have been added to `groups`.
    #[inline]
    pub fn find(
        &self,
        rules: &RuleSet,
        scratch: &mut Scratch,
        (text, lines): (&[u8], &[Range<usize>]),
        groups: &mut Vec<Option<Range<usize>>>,
        mut visit: impl FnMut(usize, Range<usize>, &mut Vec<Option<Range<usize>>>),
    ) {
        rules.captures_in_lines(scratch, text, lines, self.rule, self.set, |line, range, slots| {
            let span = |&number: &usize| {
                let [start, end] = *slots.as_chunks().0.get(number)?;
                Some(start?..end?)
            };
            groups.extend(self.numbers.iter().map(|numbers| numbers.iter().find_map(span)));
            visit(line, range, groups);
        });
    }
}

/// Matches of a query's only rule that were found ahead of their use.
#[derive(Default)]
pub struct Captured {
    /// Each with the start of its line.
    matches: Vec<(usize, Range<usize>)>,
    /// Those of each match in turn.
    groups: Vec<Option<Range<usize>>>,
    /// Which groups those are, if the matches are all those of a block.
    of_block: Option<Arc<[Group]>>,
}

impl Captured {
    pub fn clear(&mut self) {
        self.matches.clear();
        self.groups.clear();
        self.of_block = None;
    }

    /// Whether it has all the matches of its block, with just these groups.
    pub fn has_all(&self, groups: &[Group]) -> bool {
        self.of_block.as_deref() == Some(groups)
    }

    pub fn replace(
        &mut self,
        wanted: &Wanted,
        rules: &RuleSet,
        scratch: &mut Scratch,
        (text, lines): (&[u8], &[Range<usize>]),
    ) {
        self.clear();
        wanted.find(rules, scratch, (text, lines), &mut self.groups, |line, range, _| {
            self.matches.push((lines[line].start, range));
        });
    }

    /// Visits the matches of the line at `start`. None before the match `cursor` is in it.
    #[inline]
    pub fn visit(
        &self,
        cursor: &mut usize,
        start: usize,
        width: usize,
        mut visit: impl FnMut(Match),
    ) {
        while self.matches.get(*cursor).is_some_and(|found| found.0 < start) {
            *cursor += 1;
        }
        let own = self.matches[*cursor..].iter().take_while(|found| found.0 == start);
        for (index, (_, range)) in (*cursor..).zip(own) {
            let groups = &self.groups[index * width..][..width];
            visit(Match { rule: 0, range: range.clone(), groups });
        }
    }

    pub fn memory(&self) -> usize {
        self.matches.capacity() * size_of::<(usize, Range<usize>)>()
            + self.groups.capacity() * size_of::<Option<Range<usize>>>()
    }
}

/// Selects lines by finding their groups, while nearly all match. Each is then read once, not twice.
pub struct CapturingSelector {
    groups: Arc<[Group]>,
    wanted: Wanted,
    /// Most of the last block matched.
    is_dense: AtomicBool,
    /// A block had too many matches to keep.
    is_crowded: AtomicBool,
}

impl CapturingSelector {
    pub fn new(rules: &RuleSet, groups: &[Group]) -> Self {
        Self {
            groups: groups.into(),
            wanted: Wanted::new(rules, 0, groups),
            is_dense: AtomicBool::new(false),
            is_crowded: AtomicBool::new(false),
        }
    }

    /// Replaces `matching` with the lines that match. The empty `captured` gets all their matches,
    /// or none.
    pub fn select(
        &self,
        rules: &RuleSet,
        scratch: &mut Scratch,
        text: &[u8],
        matching: &mut Vec<Range<usize>>,
        captured: &mut Captured,
    ) {
        if self.is_dense.load(Ordering::Relaxed) && !self.is_crowded.load(Ordering::Relaxed) {
            self.capture(rules, scratch, text, matching, captured);
        } else {
            rules.matching_lines(scratch, text, matching);
        }
        let matched: usize = matching.iter().map(Range::len).sum();
        self.is_dense.store(matched > text.len() / 4 * 3, Ordering::Relaxed);
    }

    fn capture(
        &self,
        rules: &RuleSet,
        scratch: &mut Scratch,
        text: &[u8],
        matching: &mut Vec<Range<usize>>,
        captured: &mut Captured,
    ) {
        let lines = rules.lines(text);
        let (Captured { matches, groups, .. }, mut is_crowded) = (&mut *captured, false);
        matching.clear();
        self.wanted.find(rules, scratch, (text, &lines), groups, |line, range, groups| {
            if matching.last() != Some(&lines[line]) {
                matching.push(lines[line].clone());
            }
            matches.push((lines[line].start, range));
            if matches.len() + groups.len() > MOST_SPANS {
                is_crowded = true;
                matches.clear();
                groups.clear();
            }
        });
        if is_crowded {
            captured.clear();
            self.is_crowded.store(true, Ordering::Relaxed);
        } else {
            captured.of_block = Some(Arc::clone(&self.groups));
        }
    }
}
