//! A thread's working memory for a set, and what it has counted.

use std::fmt::Write;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::waker::Wakes;
use super::{ProgramId, RuleSet};
use crate::Captures;
use crate::plan::{Cache, Counters, Pool, Workspace};

/// The caches of all the rules together may take this many times `Options::cache_size`.
const CACHE_SIZES: usize = 8;
const COSTLIEST_SHOWN: usize = 5;

/// Working memory for one thread's searches with one [`RuleSet`].
#[derive(Debug, Default)]
pub struct Scratch {
    /// The set's id, which is never 0.
    owner: u64,
    pub(crate) space: Workspace,
    entries: FxHashMap<ProgramId, Entry>,
    cache_bytes: usize,
    pub(super) wakes: Pool<Wakes>,
    pub(super) hits: Vec<(Range<usize>, usize)>,
    pub(super) spare_captures: Option<Captures>,
}

#[derive(Debug)]
struct Entry {
    /// The rule, or the rules of the group.
    rules: Box<[usize]>,
    cache: Box<Cache>,
    cache_bytes: usize,
    work: usize,
    matches: usize,
}

impl Scratch {
    pub(super) fn new(owner: u64) -> Self {
        Self { owner, ..Self::default() }
    }

    /// Starts afresh if it was last used with another set, whose states would mean nothing here.
    pub(super) fn adopt(&mut self, owner: u64) {
        if self.owner != owner {
            *self = Self::new(owner);
        }
    }

    /// Runs a search with a program's cache, and charges the work to that program.
    #[inline]
    pub(crate) fn with_cache<T>(
        &mut self,
        set: &RuleSet,
        id: ProgramId,
        search: impl FnOnce(&mut Workspace, &mut Cache) -> T,
    ) -> T {
        let entry = self.entries.entry(id).or_insert_with(|| {
            let rules = id
                .checked_sub(set.len())
                .map_or(vec![id], |group| set.groups[group].members.clone());
            Entry {
                rules: rules.into(),
                cache: Box::default(),
                cache_bytes: 0,
                work: 0,
                matches: 0,
            }
        });
        let work = self.space.work();
        let result = search(&mut self.space, &mut entry.cache);
        entry.work += self.space.work() - work;
        let bytes = entry.cache.memory();
        self.cache_bytes =
            self.cache_bytes + bytes - std::mem::replace(&mut entry.cache_bytes, bytes);
        if self.cache_bytes
            > set.settings.options.cache_size.saturating_mul(CACHE_SIZES).max(1 << 20)
        {
            self.empty_caches();
        }
        result
    }

    #[cold]
    fn empty_caches(&mut self) {
        self.entries
            .values_mut()
            .for_each(|entry| (*entry.cache, entry.cache_bytes) = (Cache::default(), 0));
        self.cache_bytes = 0;
    }

    pub(super) fn count_matches(&mut self, rule: usize, matches: usize) {
        self.entries.entry(rule).and_modify(|entry| entry.matches += matches);
    }

    /// The work that a rule has taken for each line that it matched.
    pub(super) fn cost_per_match(&self, rule: usize) -> usize {
        self.entries.get(&rule).map_or(0, |entry| entry.work / (entry.matches + 1))
    }

    /// What the searches with this scratch have done so far.
    pub fn stats(&self) -> Stats {
        let work = self.entries.values().map(|entry| (entry.rules.clone(), entry.work)).collect();
        Stats { counters: self.space.counters.clone(), work }
    }
}

/// What some searches did: which engines read how much, and which rules cost most.
#[derive(Clone, Debug, Default)]
pub struct Stats {
    counters: Counters,
    work: FxHashMap<Box<[usize]>, usize>,
}

fn rows(counters: &mut Counters) -> [(&'static str, &mut usize); 10] {
    [
        ("bytes through literal search", &mut counters.filter),
        ("candidate lines", &mut counters.candidates),
        ("bytes through bit streams", &mut counters.streams),
        ("bytes through the DFA table", &mut counters.table),
        ("bytes through the lazy DFA", &mut counters.lazy),
        ("lazy DFA states built", &mut counters.lazy_states),
        ("handovers to the bit-parallel NFA", &mut counters.handovers),
        ("bytes through the bit-parallel NFA", &mut counters.bits),
        ("bytes through the reference NFA", &mut counters.reference),
        ("lines left to the linear walk", &mut counters.linear_walks),
    ]
}

/// Names a rule, or the first few of a group.
pub(super) fn name_rules(rules: &[usize], name: &dyn Fn(usize) -> String) -> String {
    let names: Vec<String> = rules.iter().take(3).map(|&rule| name(rule)).collect();
    match rules.len() {
        1 => names.concat(),
        2 | 3 => names.join(" + "),
        count => format!("{} + {} more", names.join(" + "), count - 3),
    }
}

/// Lists the costliest few, with their shares of the whole.
pub(super) fn costliest(
    mut costs: Vec<(&[usize], usize)>,
    name: &dyn Fn(usize) -> String,
) -> String {
    let total = costs.iter().map(|cost| cost.1 as f64).sum::<f64>().max(1.0);
    costs.sort_by_key(|&(rules, cost)| (std::cmp::Reverse(cost), rules));
    let share = |&(rules, cost): &(&[usize], usize)| {
        format!("{} ({:.0}%)", name_rules(rules, name), 100.0 * cost as f64 / total)
    };
    costs.iter().take(COSTLIEST_SHOWN).map(share).collect::<Vec<_>>().join(", ")
}

impl Stats {
    /// Adds the counts of another thread.
    pub fn merge(&mut self, other: &Stats) {
        for ((_, own), (_, more)) in
            rows(&mut self.counters).into_iter().zip(rows(&mut other.counters.clone()))
        {
            *own += *more;
        }
        for (rules, work) in &other.work {
            *self.work.entry(rules.clone()).or_default() += work;
        }
    }

    /// Lines of `label: value`, for people to read. `name` gives a rule's name.
    pub fn report(&self, name: &dyn Fn(usize) -> String) -> String {
        let mut text = String::new();
        for (label, count) in rows(&mut self.counters.clone()).into_iter().filter(|row| *row.1 > 0)
        {
            let _ = writeln!(text, "{label}: {count}");
        }
        let costs: Vec<(&[usize], usize)> = self
            .work
            .iter()
            .map(|(rules, &work)| (&**rules, work))
            .filter(|cost| cost.1 > 0)
            .collect();
        if costs.iter().any(|cost| cost.0 != [0]) {
            let _ = writeln!(text, "costliest rules: {}", costliest(costs, name));
        }
        text
    }
}
