//! A match with its groups.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Slots;

/// Some of a pattern's groups, by number. With each it has all that are a multiple of 128 away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupSet(u128);

impl GroupSet {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const ALL: Self = Self(u128::MAX);

    pub(crate) fn insert(&mut self, group: usize) {
        self.0 |= 1 << (group % 128);
    }

    pub(crate) fn contains(self, group: usize) -> bool {
        self.0 >> (group % 128) & 1 == 1
    }

    #[inline]
    pub(crate) fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    pub(crate) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Unsets the match and these groups. Grok's patterns have hundreds more, which are left.
    #[inline(always)]
    pub(crate) fn clear(self, slots: &mut Slots) {
        const FEW_SLOTS: usize = 16;
        if slots.len() <= FEW_SLOTS || self == Self::ALL {
            return slots.fill(None);
        }
        for groups in slots.as_chunks_mut().0.chunks_mut(128) {
            let mut left = self.0 | 1;
            while let Some(group) = groups.get_mut(left.trailing_zeros() as usize) {
                (*group, left) = ([None, None], left & (left - 1));
            }
        }
    }
}

impl FromIterator<usize> for GroupSet {
    fn from_iter<I: IntoIterator<Item = usize>>(groups: I) -> Self {
        let mut set = Self::NONE;
        groups.into_iter().for_each(|group| set.insert(group));
        set
    }
}

/// A pattern's groups. One with none allocates nothing.
#[derive(Clone, Debug)]
pub struct GroupNames(Option<Arc<Groups>>);

#[derive(Debug)]
struct Groups {
    count: usize,
    /// Each name, in order of first appearance, with its groups.
    fields: Vec<(String, Vec<usize>)>,
}

impl GroupNames {
    /// Takes the name of each group from 1 on.
    pub fn new(names: Vec<Option<String>>) -> Self {
        let mut fields = Vec::<(String, Vec<usize>)>::new();
        let mut places = FxHashMap::default();
        for (group, name) in
            (1..).zip(&names).filter_map(|(group, name)| Some((group, name.as_ref()?)))
        {
            let place = *places.entry(name).or_insert(fields.len());
            if place == fields.len() {
                fields.push((name.clone(), Vec::new()));
            }
            fields[place].1.push(group);
        }
        Self((!names.is_empty()).then(|| Arc::new(Groups { count: names.len(), fields })))
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(0, |groups| groups.count)
    }

    fn fields(&self) -> &[(String, Vec<usize>)] {
        self.0.as_ref().map_or(&[], |groups| &groups.fields)
    }

    /// The name of each group from 0 on.
    pub fn by_group(&self) -> Vec<Option<&str>> {
        let mut names = vec![None; self.count() + 1];
        for (name, groups) in self.fields() {
            groups.iter().for_each(|&group| names[group] = Some(name.as_str()));
        }
        names
    }

    /// The groups that have a name, in order.
    pub fn named(&self, name: &str) -> &[usize] {
        self.fields().iter().find(|field| field.0 == name).map_or(&[], |field| &field.1)
    }

    pub fn distinct(&self) -> impl Iterator<Item = &str> {
        self.fields().iter().map(|field| field.0.as_str())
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
        Self { rule, slots: vec![None; 2 * names.count() + 2], names }
    }

    pub(crate) fn set_range(&mut self, range: Range<usize>) {
        (self.slots[0], self.slots[1]) = (Some(range.start), Some(range.end));
    }

    /// The rule that matched. It is 0 for a [`Regex`](crate::Regex).
    pub fn rule(&self) -> usize {
        self.rule
    }

    /// The whole match.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.get(0).unwrap_or_default()
    }

    /// The number of groups in the pattern, counting the whole match as group 0.
    #[inline]
    pub fn group_count(&self) -> usize {
        self.slots.len() / 2
    }

    /// A group by its number, if it took part.
    #[inline]
    pub fn get(&self, group: usize) -> Option<Range<usize>> {
        let [start, end] = *self.slots.as_chunks().0.get(group)?;
        Some(start?..end?)
    }

    /// A group by its name. Of several with that name, it is the first that took part.
    pub fn name(&self, name: &str) -> Option<Range<usize>> {
        self.first_of(self.names.named(name))
    }

    /// Each name that took part, once, with its range.
    pub fn fields(&self) -> impl Iterator<Item = (&str, Range<usize>)> {
        self.names
            .fields()
            .iter()
            .filter_map(|(name, groups)| Some((name.as_str(), self.first_of(groups)?)))
    }

    fn first_of(&self, groups: &[usize]) -> Option<Range<usize>> {
        groups.iter().find_map(|&group| self.get(group))
    }
}
