//! A thread's working memory for a set.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::budget::Charge;
use super::candidates::CandidateLists;
use super::programs::Compiled;
use super::triggers::Trigger;
use super::{ProgramId, RuleSet, Stats};
use crate::Captures;
use crate::meta::{Cache, Program, Workspace};

/// What is kept of each program that was ever run.
const ENTRY_MEMORY: usize = 160;
/// What a cache takes before it holds any state.
const CACHE_MEMORY: usize = 2048;

/// Working memory for one thread's searches with one [`RuleSet`].
#[derive(Debug, Default)]
pub struct Scratch {
    /// Against the budget of its set, by which that is known.
    charge: Option<Charge>,
    /// What it is charged, which is all but the programs.
    own_bytes: usize,
    pub(super) space: Workspace,
    entries: FxHashMap<ProgramId, Entry>,
    /// The entries that hold their program and a cache.
    loaded: Vec<ProgramId>,
    searches: u64,
    triggers: Option<Arc<[Trigger]>>,
    /// Lent out, as a search of a block may start another of its unmatched lines.
    pub(super) candidates: Vec<CandidateLists>,
    pub(super) hits: Vec<(Range<usize>, usize)>,
    pub(super) spare_captures: Option<Captures>,
}

#[derive(Debug)]
struct Entry {
    /// The rule, or the rules of the group.
    rules: Box<[usize]>,
    loaded: Option<Box<Loaded>>,
    work: usize,
    matches: usize,
}

#[derive(Debug)]
struct Loaded {
    compiled: Arc<Compiled>,
    cache: Cache,
    /// What the two took after the last search, and its number.
    program_bytes: usize,
    cache_bytes: usize,
    last_search: u64,
}

impl Scratch {
    pub(super) fn new(set: &RuleSet) -> Self {
        let prefilter = set.prefilter.as_ref();
        let mut scratch = Self {
            charge: Some(Charge::of_scratch(&set.budget)),
            triggers: prefilter.map(|prefilter| prefilter.triggers.clone()),
            ..Self::default()
        };
        scratch.recharge(0, prefilter.map_or(0, |prefilter| prefilter.cache_memory(set.len())));
        scratch
    }

    /// Starts afresh if it was last used with another set, whose states would mean nothing here.
    #[inline]
    pub(super) fn adopt(&mut self, set: &RuleSet) {
        if !self.charge.as_ref().is_some_and(|charge| charge.is_against(&set.budget)) {
            *self = Self::new(set);
        }
    }

    /// Notes that something that took `old` bytes now takes `new`.
    fn recharge(&mut self, old: usize, new: usize) {
        self.own_bytes = self.own_bytes + new - old;
        if let Some(charge) = &self.charge {
            charge.set(self.own_bytes);
        }
    }

    /// A program, for a search that outlasts one call of [`Self::with_program`].
    pub(super) fn program(&self, set: &RuleSet, id: ProgramId) -> Arc<Compiled> {
        let loaded = self.entries.get(&id).and_then(|entry| entry.loaded.as_ref());
        loaded.map_or_else(|| set.program(id), |loaded| loaded.compiled.clone())
    }

    /// Runs a search with a program and its cache, and charges the work to that program.
    #[inline]
    pub(super) fn with_program<T>(
        &mut self,
        set: &RuleSet,
        id: ProgramId,
        search: impl FnOnce(&Program, &mut Workspace, &mut Cache) -> T,
    ) -> T {
        let mut more = 0;
        let entry = self.entries.entry(id).or_insert_with(|| {
            more = ENTRY_MEMORY;
            let rules = match id {
                ProgramId::Rule(rule) => vec![rule],
                ProgramId::Group(group) => set.groups[group].clone(),
            };
            Entry { rules: rules.into(), loaded: None, work: 0, matches: 0 }
        });
        let loaded = entry.loaded.get_or_insert_with(|| {
            self.loaded.push(id);
            let (compiled, cache) = (set.program(id), Cache::default());
            Box::new(Loaded { compiled, cache, program_bytes: 0, cache_bytes: 0, last_search: 0 })
        });
        self.searches += 1;
        loaded.last_search = self.searches;
        let work = self.space.work();
        let result = search(&loaded.compiled.program, &mut self.space, &mut loaded.cache);
        entry.work += self.space.work() - work;
        let (program_bytes, cache_bytes) = (loaded.compiled.memory(), loaded.cache.memory());
        // A cache counts what it has filled of its buffers, which grow by doubling.
        let cache_bytes = CACHE_MEMORY + 2 * cache_bytes;
        if (program_bytes, cache_bytes) != (loaded.program_bytes, loaded.cache_bytes) {
            loaded.compiled.charge.set(program_bytes);
            loaded.program_bytes = program_bytes;
            let old = std::mem::replace(&mut loaded.cache_bytes, cache_bytes);
            self.recharge(old, cache_bytes + more);
            if set.budget.is_exceeded() {
                self.make_room(set);
            }
        }
        result
    }

    /// Lets go of programs and caches that were used long ago, but never of the last. Each age is
    /// scaled at random, or rules that match in turn would each be dropped just before their turn.
    #[cold]
    fn make_room(&mut self, set: &RuleSet) {
        set.drop_unheld_programs();
        if !set.budget.is_exceeded() {
            return;
        }
        let loaded = |id: &ProgramId| self.entries[id].loaded.as_deref();
        let bytes = |id: &ProgramId| loaded(id).map_or(0, |it| it.program_bytes + it.cache_bytes);
        let held: usize = self.loaded.iter().map(bytes).sum();
        if held <= set.budget.share() {
            return;
        }
        self.loaded.sort_by_cached_key(|id| {
            let age = loaded(id).map_or(0, |it| self.searches - it.last_search);
            age << (FxBuildHasher.hash_one((id, self.searches)) % 16)
        });
        // A quarter at a time, so that the sorting is paid for by many searches.
        let mut freed = 0;
        while freed < held / 4 && self.loaded.len() > 1 {
            let coldest = self.loaded.pop().and_then(|id| self.entries.get_mut(&id)?.loaded.take());
            if let Some(coldest) = coldest {
                freed += coldest.program_bytes + coldest.cache_bytes;
                self.recharge(coldest.cache_bytes, 0);
                self.space.counters.dropped_programs += 1;
            }
        }
        set.drop_unheld_programs();
    }

    pub(super) fn count_matches(&mut self, id: ProgramId, matches: usize) {
        self.entries.entry(id).and_modify(|entry| entry.matches += matches);
    }

    /// The work that a rule has taken for each line that it matched.
    pub(super) fn cost_per_match(&self, rule: usize) -> usize {
        self.entries.get(&ProgramId::Rule(rule)).map_or(0, |entry| entry.work / (entry.matches + 1))
    }

    /// What the searches with this scratch have done so far.
    pub fn stats(&self) -> Stats {
        let work = self.entries.values().map(|entry| (entry.rules.clone(), entry.work)).collect();
        let mut stats = Stats { counters: self.space.counters.clone(), work };
        for cache in self.candidates.iter().map(|lists| &lists.triggers) {
            stats.counters.walks += cache.walks;
            let each = self.triggers.iter().flat_map(|all| all.iter()).zip(&cache.ledgers);
            for (trigger, ledger) in each.filter(|(_, ledger)| ledger.work > 0) {
                let rules = trigger.rules.iter().map(|&rule| rule as usize).collect();
                *stats.work.entry(rules).or_default() += ledger.work;
            }
        }
        stats
    }
}
