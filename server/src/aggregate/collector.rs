//! Feeds a scan's selected lines to aggregators.
//!
//! Each worker has an aggregator of its own, which joins the total when it grows large or the scan
//! ends. The total only grows, so whether it passes a cap does not depend on the threads.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use arden_engine::Scratch;

use super::{Aggregator, Amount, Columns, Factory, MOST_VALUES, Overflow, Table};
use crate::fields::Group;
use crate::query::{Counts, Query, RuleNames};
use crate::scan::{Batch, Format, Needs, Out};
use crate::sys::lock;
use crate::time::Time;

/// A worker's rows join the total at this many keys, or bytes.
const WORKER_KEYS: usize = 100_000;
const WORKER_BYTES: usize = 8 << 20;
/// The bars of a larger set are not divided by rule.
const MOST_DRAWN_RULES: usize = 64;

pub struct Collector {
    keys: Keys,
    is_timed: bool,
    worker_keys: usize,
    names: Arc<RuleNames>,
    factory: Factory,
    idle: Mutex<Vec<Share>>,
    total: Mutex<Box<dyn Aggregator>>,
    is_over: AtomicBool,
}

/// What a selected line is counted under.
enum Keys {
    Nothing,
    FirstRule,
    Fields(Box<Columns>),
}

/// What one worker has counted.
struct Share {
    aggregator: Box<dyn Aggregator>,
    /// The lines of each rule, when the rule is the whole key.
    by_rule: Vec<u64>,
}

impl Collector {
    /// A timeline `is_timed`. If it `is_drawn` and has no fields, its bars show the rules.
    pub fn new(
        factory: Factory,
        counts: &Counts,
        columns: Columns,
        query: &Query,
        is_timed: bool,
        is_drawn: bool,
    ) -> Self {
        let has_few_rules = (2..=MOST_DRAWN_RULES).contains(&query.rules.len()) && !query.invert;
        let keys = match columns.is_empty() {
            true if is_drawn && has_few_rules => Keys::FirstRule,
            true => Keys::Nothing,
            false => Keys::Fields(Box::new(columns)),
        };
        Self {
            worker_keys: counts.max_values.unwrap_or(MOST_VALUES).min(WORKER_KEYS),
            keys,
            is_timed,
            names: Arc::clone(&query.names),
            total: Mutex::new(factory()),
            factory,
            idle: Mutex::default(),
            is_over: AtomicBool::new(false),
        }
    }

    /// A cap was passed, so the scan may as well stop.
    pub fn is_over(&self) -> bool {
        self.is_over.load(Ordering::Relaxed)
    }

    /// About how many bytes the counts take, but for those that a worker is adding to.
    pub fn memory(&self) -> usize {
        let idle: usize =
            lock(&self.idle).iter().map(|share| share.aggregator.size().memory()).sum();
        idle + lock(&self.total).size().memory()
    }

    /// The result of a finished scan.
    pub fn finish(&self) -> Result<Table, Overflow> {
        for Share { mut aggregator, by_rule } in lock(&self.idle).drain(..) {
            for (rule, count) in by_rule.into_iter().enumerate().filter(|&(_, count)| count > 0) {
                aggregator.add(None, self.names.get(rule).as_bytes(), Amount::Count(count));
            }
            self.join_total(&mut *aggregator);
        }
        lock(&self.total).finish()
    }

    /// Between the scans of followed files: the steps from `from` on that have ended by `now`,
    /// after any earlier ones that late lines have fallen in. With them comes where they end.
    pub fn take_ended(
        &self,
        from: Option<Time>,
        now: Time,
    ) -> Result<(Table, Option<Time>), Overflow> {
        // Empty rows stretch the timeline over the steps that have no lines.
        for time in from.into_iter().chain([now]) {
            lock(&self.total).add(Some(time), b"", Amount::Count(0));
        }
        let mut table = self.finish()?;
        for (_, rows) in &mut table.steps {
            rows.retain(|row| row.1.count > 0);
        }
        let current = table.steps.partition_point(|step| step.0 <= now).saturating_sub(1);
        let open =
            Table { step: table.step, steps: table.steps.split_off(current), ..Table::default() };
        let end = open.steps.first().map(|step| step.0).max(from);
        lock(&self.total).merge(open);
        table.steps.retain(|(start, rows)| Some(*start) >= from || !rows.is_empty());
        Ok((table, end))
    }

    fn join_total(&self, share: &mut dyn Aggregator) {
        let table = share.take();
        let mut total = lock(&self.total);
        total.merge(table);
        self.is_over.store(total.overflow().is_some(), Ordering::Relaxed);
    }

    fn count(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, share: &mut Share) {
        let Share { aggregator, by_rule } = share;
        let one = Amount::Count(1);
        let mut add = |line: usize, key: &[u8], amount: Amount| {
            let size =
                aggregator.add(self.is_timed.then(|| batch.time(line)).flatten(), key, amount);
            if size.keys > self.worker_keys || size.bytes > WORKER_BYTES {
                self.join_total(&mut **aggregator);
            }
        };
        match &self.keys {
            Keys::Nothing => batch.units().for_each(|unit| add(unit.start, b"", one)),
            Keys::FirstRule => {
                let names: Vec<_> =
                    (0..query.rules.len()).map(|rule| self.names.get(rule)).collect();
                for unit in batch.units() {
                    let first = unit.clone().flat_map(|line| batch.rules(query, line)).min();
                    add(unit.start, first.map_or(b"", |rule| names[rule].as_bytes()), one);
                }
            }
            Keys::Fields(columns)
                if columns.is_rule_alone() && !self.is_timed && !batch.has_records() =>
            {
                by_rule.resize(query.rules.len(), 0);
                batch.all_rules(query).for_each(|rule| by_rule[rule] += 1);
            }
            Keys::Fields(columns) => columns.for_each(query, batch, scratch, add),
        }
    }
}

impl Format for Arc<Collector> {
    fn needs(&self) -> Needs {
        let of_lines = Needs { single_lines: true, matches_only: true, ..Needs::default() };
        let needs = match &self.keys {
            Keys::Nothing => of_lines,
            Keys::FirstRule => Needs { rules: true, ..of_lines },
            Keys::Fields(columns) => columns.needs(),
        };
        Needs { times: needs.times || self.is_timed, ..needs }
    }

    fn groups(&self) -> &[Group] {
        match &self.keys {
            Keys::Fields(columns) => columns.groups(),
            Keys::Nothing | Keys::FirstRule => &[],
        }
    }

    /// It writes nothing, so it is never given a batch twice.
    fn format(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, _: &mut Out) -> bool {
        let idle = lock(&self.idle).pop();
        let mut share =
            idle.unwrap_or_else(|| Share { aggregator: (self.factory)(), by_rule: Vec::new() });
        self.count(query, batch, scratch, &mut share);
        lock(&self.idle).push(share);
        false
    }
}
