//! Counts a source's lines by rule and labels, and sorts their numbers into buckets.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex, Weak};

use arden_engine::Scratch;

use super::measures::Measures;
use crate::aggregate::key;
use crate::daemon::sets::Set;
use crate::fields::{Fields, Filter, KeyReader, Line, Match, Resolver, SharedDoubts};
use crate::http::{Code, HttpError};
use crate::query::{Number, Query, Question};
use crate::scan::{Batch, Format, Matcher, Needs, Out};
use crate::sys::lock;

/// A label's value is cut to this many bytes.
const LONGEST_VALUE: usize = 256;
/// Up to this many rules, each has a counter before its first hit; and up to this many, a histogram.
const MOST_ZEROS: usize = 1000;
const MOST_EMPTY_HISTOGRAMS: usize = 50;

/// It outlives swaps of the set, and changes of the source that leave its measures alone.
pub struct Hits {
    pub measures: Measures,
    /// What is amiss with the fields of the measures.
    pub doubts: Arc<SharedDoubts>,
    counts: Mutex<Counts>,
}

#[derive(Clone, Default)]
pub struct Counts {
    /// By the rule's name, which is empty for a line that no rule matches.
    pub series: BTreeMap<(String, Labels), Series>,
    /// The series that count towards the cap.
    pub labelled: usize,
    /// The hits that it has kept from a series of their own.
    pub overflow: u64,
    /// The set whose rules have been given their series.
    set: Weak<Set>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Labels {
    None,
    /// One for each label, and not all empty.
    Values(Vec<String>),
    Overflow,
}

#[derive(Clone, Default)]
pub struct Series {
    pub hits: u64,
    /// The numbers in each bucket alone, and then those above all. Empty without a histogram.
    pub buckets: Vec<u64>,
    pub sum: f64,
}

impl Series {
    fn observe(&mut self, number: f64, bounds: &[f64]) {
        self.buckets.resize(bounds.len() + 1, 0);
        self.buckets[bounds.partition_point(|&bound| bound < number)] += 1;
        self.sum += number;
    }

    fn merge(&mut self, other: &Self) {
        self.buckets.resize(self.buckets.len().max(other.buckets.len()), 0);
        self.buckets.iter_mut().zip(&other.buckets).for_each(|(own, more)| *own += more);
        self.hits += other.hits;
        self.sum += other.sum;
    }
}

impl Hits {
    pub fn new(measures: &Measures) -> Arc<Self> {
        let (doubts, counts) = Default::default();
        Arc::new(Self { measures: measures.clone(), doubts, counts })
    }

    /// The counts as they are now, for the rules that `set` has.
    pub fn read(&self, set: &Arc<Set>) -> Counts {
        let mut counts = lock(&self.counts);
        if counts.set.as_ptr() != Arc::as_ptr(set) {
            counts.adopt(set, &self.measures);
        }
        counts.clone()
    }

    fn merge(&self, query: &Query, tally: Tally) {
        let width = self.measures.labels.len();
        let mut found: Vec<_> = tally
            .series
            .into_iter()
            .flat_map(|(rule, all)| {
                all.into_iter().map(move |(key, (order, series))| (order, rule, key, series))
            })
            .collect();
        // The first to come get the series that are left.
        found.sort_unstable_by_key(|found| found.0);
        let mut counts = lock(&self.counts);
        for (_, rule, key, series) in found {
            let values: Vec<_> = key::values(&key, width).map(label_value).collect();
            let is_plain = values.iter().all(String::is_empty);
            let name = rule.map(|rule| query.names.get(rule)).unwrap_or_default();
            let mut id = (name, if is_plain { Labels::None } else { Labels::Values(values) });
            if !is_plain && !counts.series.contains_key(&id) {
                if counts.labelled < self.measures.max_series {
                    counts.labelled += 1;
                } else {
                    id.1 = Labels::Overflow;
                    counts.overflow += series.hits;
                }
            }
            counts.series.entry(id).or_default().merge(&series);
        }
    }
}

impl Counts {
    /// Drops the series of rules that are gone, and starts those of new ones at zero.
    fn adopt(&mut self, set: &Arc<Set>, measures: &Measures) {
        let rules = set.rules.set.len();
        let names: HashSet<_> = (0..rules).map(|rule| set.rules.names.get(rule)).collect();
        self.series.retain(|(rule, _), _| rule.is_empty() || names.contains(rule));
        self.labelled = self.series.keys().filter(|id| matches!(id.1, Labels::Values(_))).count();
        for name in names.into_iter().filter(|_| rules <= MOST_ZEROS) {
            let series = self.series.entry((name, Labels::None)).or_default();
            if measures.observe.is_some() && rules <= MOST_EMPTY_HISTOGRAMS {
                series.buckets.resize(measures.buckets.len() + 1, 0);
            }
        }
        self.set = Arc::downgrade(set);
    }
}

/// Values that come out alike are one series.
fn label_value(value: &[u8]) -> String {
    let mut text = String::from_utf8_lossy(value).into_owned();
    while text.len() > LONGEST_VALUE {
        text.pop();
    }
    text
}

/// Series by their [`key`], each with its order of appearance.
type ByKey = foldhash::HashMap<Box<[u8]>, (usize, Series)>;

/// One batch's series, by rule.
#[derive(Default)]
struct Tally {
    series: foldhash::HashMap<Option<usize>, ByKey>,
    len: usize,
}

impl Tally {
    fn add(&mut self, rule: Option<usize>, key: &[u8], number: Option<f64>, bounds: &[f64]) {
        let all = self.series.entry(rule).or_default();
        let (_, series) = match all.get_mut(key) {
            Some(known) => known,
            None => {
                self.len += 1;
                all.entry(key.into()).or_insert((self.len, Series::default()))
            }
        };
        series.hits += 1;
        if let Some(number) = number {
            series.observe(number, bounds);
        }
    }
}

/// A format, with its lines counted on the way.
pub struct Measuring {
    format: Box<dyn Format>,
    hits: Arc<Hits>,
    /// Those of the labels, and then the one that is observed.
    fields: Fields,
}

impl Measuring {
    pub fn new(
        format: Box<dyn Format>,
        hits: &Arc<Hits>,
        question: &Question,
        query: &Query,
    ) -> Result<Self, HttpError> {
        let mut resolver = Resolver::new(query);
        resolver.doubts = Arc::clone(&hits.doubts);
        // The resolver learns from this which matches may give values.
        Filter::new(&question.selection.tests, &mut resolver)
            .map_err(|bad| Code::BAD_OPTION.error(bad.to_string()))?;
        let (Measures { labels, observe, .. }, mut fields) = (&hits.measures, resolver.begin());
        let of_labels = labels.iter().map(|label| ("labels", &label.field));
        for (key, name) in of_labels.chain(observe.iter().map(|name| ("observe", name))) {
            let pushed = fields.push(name, query).and_then(|_| fields.suit_selection(query));
            pushed.map_err(|cause| Code::BAD_OPTION.error(format!("{key}: {cause}")))?;
        }
        if question.output.replacement().is_some() {
            hits.doubts.lock().hide_values();
            if let Some((label, _)) = labels.iter().zip(fields.all()).find(|it| it.1.quotes_line())
            {
                return Err(Code::BAD_OPTION.error(format!(
                    "labels: {} could show what replace takes out; give it to a source of its own",
                    label.field
                )));
            }
        }
        if fields.looks_at_matches() {
            resolver.add_tests(&mut fields);
        }
        Ok(Self { format, hits: Arc::clone(hits), fields })
    }

    /// A line or record counts once for each of its rules, with the fields of that rule's first
    /// match that passes the tests.
    fn tally(&self, query: &Query, batch: &Batch, scratch: &mut Scratch) -> Tally {
        let (fields, Measures { labels, buckets, .. }) = (&self.fields, &self.hits.measures);
        let (columns, observed) = fields.all().split_at(labels.len());
        let mut matcher = Matcher::new(query, batch, scratch, fields.groups());
        let mut reader = KeyReader::new(fields);
        let (mut tally, mut uncounted) = (Tally::default(), Vec::new());
        let (mut key, mut spare) = (Vec::new(), Vec::new());
        let no_groups = vec![None; fields.groups().len()];
        for unit in batch.units() {
            batch.rules_of_unit(query, unit.clone(), &mut uncounted);
            let first = batch.row_of(unit.start..unit.start + 1);
            let keyed = batch.read_keys(&first, &mut reader);
            let (keys, not_numbers) = reader.keys(keyed);
            let mut add = |line: &Line, found: &Match| {
                key.clear();
                for (column, field) in columns.iter().enumerate() {
                    let value = field.get(query, line, found, &mut spare).unwrap_or_default();
                    // Enough to hold the last character that is kept.
                    let value = &value[..value.len().min(LONGEST_VALUE + 3)];
                    key::push(&mut key, value, column + 1 == columns.len());
                }
                let value = observed.first().and_then(|it| it.get(query, line, found, &mut spare));
                let number = value.and_then(Number::parse).map(Number::to_f64);
                let number = number.filter(|number| number.is_finite());
                if let (Some(value), None) = (value, number) {
                    not_numbers[columns.len()].add(value);
                }
                tally.add((!query.invert).then_some(found.rule), &key, number, buckets);
            };
            for index in unit.filter(|_| fields.looks_at_matches()) {
                let row = batch.row_of(index..index + 1);
                let line = Line { keys, ..batch.fields_of(&row) };
                matcher.each(&row, |found| {
                    if let Ok(at) = uncounted.binary_search(&found.rule)
                        && fields.admit(query, &line, &found)
                    {
                        uncounted.remove(at);
                        add(&line, &found);
                    }
                });
            }
            let line = Line { keys, ..batch.fields_of(&first) };
            for &rule in uncounted.iter().chain(query.invert.then_some(&0)) {
                add(&line, &Match { rule, range: 0..0, groups: &no_groups });
            }
        }
        reader.report();
        tally
    }
}

impl Format for Measuring {
    fn needs(&self) -> Needs {
        Needs { rules: true, line_numbers: true, ..self.format.needs() }
    }

    fn format(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, out: &mut Out) -> bool {
        let withheld = self.format.format(query, batch, scratch, out);
        // A batch whose output did not fit comes again.
        if !out.is_closed() {
            self.hits.merge(query, self.tally(query, batch, scratch));
        }
        withheld
    }
}
