//! Which rules match each line of a block.

use std::ops::Range;

use arden_engine::{RuleSet, Scratch};

#[derive(Default)]
pub struct Hits {
    /// Each matching line's start, and where its rules are. Neighbours with the same rules share them.
    lines: Vec<(usize, Range<usize>)>,
    rules: Vec<u32>,
}

impl Hits {
    pub fn clear(&mut self) {
        self.lines.clear();
        self.rules.clear();
    }

    /// Fills itself, which must be empty, and replaces `matching` with the lines.
    pub fn find(
        &mut self,
        set: &RuleSet,
        scratch: &mut Scratch,
        text: &[u8],
        matching: &mut Vec<Range<usize>>,
    ) {
        matching.clear();
        set.for_each_matching_rule(scratch, text, |line, rule| {
            if matching.last() != Some(&line) {
                self.end_line();
                self.lines.push((line.start, self.rules.len()..self.rules.len()));
                matching.push(line);
            }
            self.rules.push(rule as u32);
        });
        self.end_line();
    }

    #[inline]
    fn end_line(&mut self) {
        /// Shorter lists are not worth comparing.
        const MANY_RULES: usize = 16;
        let Some(((_, own), earlier)) = self.lines.split_last_mut() else { return };
        own.end = self.rules.len();
        if let Some((_, previous)) = earlier.last()
            && own.end - own.start >= MANY_RULES
            && self.rules[previous.clone()] == self.rules[own.clone()]
        {
            self.rules.truncate(own.start);
            *own = previous.clone();
        }
    }

    /// The rules of the line that starts at `start`, in order.
    pub fn of_line(&self, start: usize) -> impl Iterator<Item = usize> {
        let at = self.lines.binary_search_by_key(&start, |line| line.0);
        self.rules_at(at.map_or(0..0, |at| self.lines[at].1.clone()))
    }

    /// The rules of some lines that are in order, one line after another.
    pub fn of_lines(&self, lines: &[Range<usize>]) -> impl Iterator<Item = usize> {
        let mut lines = lines.iter().peekable();
        let kept = self.lines.iter().filter(move |(start, _)| {
            while lines.next_if(|line| line.start < *start).is_some() {}
            lines.peek().is_some_and(|line| line.start == *start)
        });
        kept.flat_map(|(_, place)| self.rules_at(place.clone()))
    }

    fn rules_at(&self, place: Range<usize>) -> impl Iterator<Item = usize> {
        self.rules[place].iter().map(|&rule| rule as usize)
    }

    pub fn memory(&self) -> usize {
        self.lines.capacity() * size_of::<(usize, Range<usize>)>()
            + self.rules.capacity() * size_of::<u32>()
    }
}
