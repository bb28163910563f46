//! A match with its groups.

use std::ops::Range;
use std::sync::Arc;

/// The name of each group from 1 on. A pattern with no groups allocates nothing.
#[derive(Clone, Debug)]
pub(crate) struct GroupNames(Option<Arc<[Option<String>]>>);

impl GroupNames {
    pub fn new(names: Vec<Option<String>>) -> Self {
        Self((!names.is_empty()).then(|| names.into()))
    }

    fn all(&self) -> &[Option<String>] {
        self.0.as_deref().unwrap_or_default()
    }

    fn numbered(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.all()).filter_map(|(group, name)| Some((group, name.as_deref()?)))
    }

    pub fn distinct(&self) -> impl Iterator<Item = &str> {
        let is_first = |&(group, name): &(usize, &str)| {
            self.numbered().find(|other| other.1 == name) == Some((group, name))
        };
        self.numbered().filter(is_first).map(|(_, name)| name)
    }
}

/// A match and its groups, as byte offsets in the haystack or line.
#[derive(Clone, Debug)]
pub struct Captures {
    rule: usize,
    names: GroupNames,
    pub(crate) slots: Vec<Option<usize>>,
}

impl Captures {
    pub(crate) fn new(rule: usize, names: GroupNames) -> Self {
        Self { rule, slots: vec![None; 2 * names.all().len() + 2], names }
    }

    pub(crate) fn set_range(&mut self, range: Range<usize>) {
        (self.slots[0], self.slots[1]) = (Some(range.start), Some(range.end));
    }

    /// The rule that matched. It is 0 for a [`Regex`](crate::Regex).
    pub fn rule(&self) -> usize {
        self.rule
    }

    /// The whole match.
    pub fn range(&self) -> Range<usize> {
        self.get(0).unwrap_or_default()
    }

    /// The number of groups in the pattern, counting the whole match as group 0.
    pub fn group_count(&self) -> usize {
        self.slots.len() / 2
    }

    /// A group by its number, if it took part.
    pub fn get(&self, group: usize) -> Option<Range<usize>> {
        let [start, end] = *self.slots.as_chunks().0.get(group)?;
        Some(start?..end?)
    }

    /// A group by its name. Of several with that name, it is the first that took part.
    pub fn name(&self, name: &str) -> Option<Range<usize>> {
        self.names.numbered().filter(|group| group.1 == name).find_map(|(group, _)| self.get(group))
    }

    /// Each name that took part, once, with its range.
    pub fn fields(&self) -> impl Iterator<Item = (&str, Range<usize>)> {
        self.names.distinct().filter_map(|name| Some((name, self.name(name)?)))
    }
}
