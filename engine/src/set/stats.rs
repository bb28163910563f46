//! What searches have counted, for people to read.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use crate::meta::Counters;

const COSTLIEST_SHOWN: usize = 5;

/// What some searches did: which engines read how much, and which rules cost most.
#[derive(Clone, Debug, Default)]
pub struct Stats {
    pub(super) counters: Counters,
    pub(super) work: FxHashMap<Box<[usize]>, usize>,
}

fn rows(counters: &mut Counters) -> [(&'static str, &mut usize); 12] {
    [
        ("bytes through literal search", &mut counters.prefilter),
        ("literals from which rules were checked", &mut counters.walks),
        ("candidate lines", &mut counters.candidates),
        ("bytes through bit streams", &mut counters.streams),
        ("bytes through the DFA table", &mut counters.table),
        ("bytes through the lazy DFA", &mut counters.lazy),
        ("lazy DFA states built", &mut counters.lazy_states),
        ("handovers to the bit-parallel NFA", &mut counters.handovers),
        ("bytes through the bit-parallel NFA", &mut counters.bits),
        ("bytes through the reference NFA", &mut counters.reference),
        ("lines left to the linear walk", &mut counters.linear_walks),
        ("automata dropped to fit the set's memory", &mut counters.dropped_programs),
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
