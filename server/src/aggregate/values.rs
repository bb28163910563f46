//! Makes the keys, and the numbers, that selected lines are added up by.

use std::ops::Range;

use arden_engine::Scratch;

use super::{Amount, key};
use crate::fields::{BadField, Field, Fields, Group, KeyReader, Line, Match, Resolver};
use crate::query::{Counts, Number, Query};
use crate::scan::{Batch, Matcher, Needs, Row};

pub struct Columns {
    /// Those of the key, and then the one that is summarised.
    fields: Fields,
    width: usize,
    /// How many of the groups are theirs, and not a test's.
    groups: usize,
    /// A line counts once for a value, however many matches give it.
    counts_lines: bool,
}

impl Columns {
    pub fn new(counts: &Counts, resolver: &mut Resolver) -> Result<Self, BadField> {
        let mut fields = resolver.begin();
        let named = counts.fields.iter().map(|name| ("--count-by", name));
        for (flag, name) in named.chain(counts.summarize.iter().map(|name| ("--summarize", name))) {
            let pushed = fields
                .push(name, resolver.query)
                .and_then(|_| fields.suit_selection(resolver.query));
            pushed.map_err(|cause| BadField { flag, cause })?;
        }
        resolver.end(&fields);
        let (width, groups) = (counts.fields.len(), fields.groups().len());
        if fields.looks_at_matches() {
            resolver.add_tests(&mut fields);
        }
        let is_by_rule = fields.has_tests() && groups == 0 && !fields.uses(Field::Match);
        let measures_lines = fields.all().get(width).is_some_and(|field| !field.is_of_match());
        let counts_lines = fields.looks_at_matches() && (is_by_rule || measures_lines);
        Ok(Self { fields, width, groups, counts_lines })
    }

    pub fn counting_lines(self) -> Self {
        Self { counts_lines: self.fields.looks_at_matches(), ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.fields.all().is_empty()
    }

    pub fn is_rule_alone(&self) -> bool {
        self.fields.all() == [Field::Rule] && self.width == 1 && !self.fields.has_tests()
    }

    pub fn groups(&self) -> &[Group] {
        self.fields.groups()
    }

    pub fn needs(&self) -> Needs {
        let fields = &self.fields;
        Needs {
            single_lines: true,
            line_numbers: fields.uses(Field::Line),
            rules: fields.uses(Field::Rule) || !fields.groups().is_empty(),
            times: fields.uses(Field::Time),
            matches_only: true,
            parts: false,
        }
    }

    /// Visits each key that is to be counted, with its selected line and what to add.
    pub fn for_each(
        &self,
        query: &Query,
        batch: &Batch,
        scratch: &mut Scratch,
        mut visit: impl FnMut(usize, &[u8], Amount),
    ) {
        let (columns, measure) = self.fields.all().split_at(self.width);
        let is_key = |field: &Field| matches!(field, Field::Key(_));
        if measure.is_empty()
            && !columns.is_empty()
            && columns.iter().all(is_key)
            && !batch.has_records()
        {
            return self.for_each_by_keys(batch, visit);
        }
        // A line that has none of the keys is left out, unless a match gives it a value.
        let needs_key =
            columns.iter().any(is_key) && !columns.iter().any(|field| field.is_of_match());
        let mut matcher = Matcher::new(query, batch, scratch, self.fields.groups());
        let mut reader = KeyReader::new(&self.fields);
        let (mut key, mut spare, mut rules) = Default::default();
        let mut counted = foldhash::HashSet::<Box<[u8]>>::default();
        for (index, row) in batch.selected_rows().enumerate() {
            if self.counts_lines && batch.unit_of(index).start == index {
                counted.clear();
            }
            let text = batch.read_keys(&row, &mut reader);
            let (keys, not_numbers) = reader.keys(text);
            if needs_key
                && !columns
                    .iter()
                    .any(|field| matches!(*field, Field::Key(key) if keys.get(key).is_some()))
            {
                continue;
            }
            let line = Line { keys, ..batch.fields_of(&row) };
            self.for_each_match(query, batch, &mut matcher, &mut rules, &row, |found| {
                if !self.fields.admit(query, &line, &found) {
                    return;
                }
                let amount = match measure
                    .first()
                    .map(|field| field.get(query, &line, &found, &mut spare))
                {
                    None => Amount::Count(1),
                    Some(None) => return,
                    Some(Some(value)) => match Number::parse(value) {
                        Some(number) => Amount::Number(number),
                        None => return not_numbers[self.width].add(value),
                    },
                };
                let key = key_of(columns, query, &line, &found, &mut key, &mut spare);
                if !self.counts_lines || counted.insert(key.into()) {
                    visit(index, key, amount);
                }
            });
        }
        reader.report();
    }

    /// [`Self::for_each`] for counts by a line's keys alone. It makes all the rows' keys before it
    /// visits any, as the processor stalls on hashing bytes that it has only just stored.
    fn for_each_by_keys(&self, batch: &Batch, mut visit: impl FnMut(usize, &[u8], Amount)) {
        let mut reader = KeyReader::new(&self.fields);
        let (mut joined, mut rows) = (Vec::new(), Vec::with_capacity(batch.lines().len()));
        for (index, line) in batch.lines().iter().enumerate() {
            let (text, start) = (&batch.text()[line.clone()], joined.len());
            reader.read(text);
            let line = Line { keys: reader.keys(text).0, ..Line::default() };
            let mut has_value = false;
            for (column, field) in self.fields.all().iter().enumerate() {
                let value = field.borrow(&line, &Match::default());
                has_value |= value.is_some();
                key::push(&mut joined, value.unwrap_or_default(), column + 1 == self.width);
            }
            rows.extend(has_value.then_some((index, start..joined.len())));
        }
        reader.report();
        rows.into_iter().for_each(|(index, key)| visit(index, &joined[key], Amount::Count(1)));
    }

    /// Visits a line once, once for each of its rules, or once for each match, as the fields ask.
    #[inline]
    fn for_each_match(
        &self,
        query: &Query,
        batch: &Batch,
        matcher: &mut Matcher,
        rules: &mut Vec<usize>,
        row: &Row,
        mut add: impl FnMut(Match),
    ) {
        let index = row.selected.unwrap_or_default();
        let has_match = self.fields.uses(Field::Match);
        let has_groups = !self.fields.groups().is_empty();
        match (has_match || has_groups, self.fields.uses(Field::Rule)) {
            // A record counts once, however many of its lines match.
            (false, _) if batch.unit_of(index).start != index => {}
            (false, false) => add(Match::default()),
            (false, true) => {
                batch.rules_of_unit(query, batch.unit_of(index), rules);
                rules.iter().for_each(|&rule| add(Match { rule, ..Match::default() }));
            }
            (true, false) if !has_groups => matcher.together(index, |range| {
                if !range.is_empty() {
                    add(Match { range, ..Match::default() });
                }
            }),
            (true, _) => matcher.each(row, |found| {
                let is_telling =
                    |group: &Range<usize>| !(group.is_empty() && found.range.is_empty());
                if has_match && !found.range.is_empty()
                    || self.groups == 0 && !has_match
                    || found.groups[..self.groups].iter().flatten().any(is_telling)
                {
                    add(found);
                }
            }),
        }
    }
}

/// A missing value is empty.
#[inline]
fn key_of<'a>(
    columns: &[Field],
    query: &Query,
    line: &Line<'a>,
    found: &Match,
    key: &'a mut Vec<u8>,
    spare: &'a mut Vec<u8>,
) -> &'a [u8] {
    if let [only] = columns {
        return only.get(query, line, found, spare).unwrap_or_default();
    }
    key.clear();
    for (column, field) in columns.iter().enumerate() {
        key::push(
            key,
            field.get(query, line, found, spare).unwrap_or_default(),
            column + 1 == columns.len(),
        );
    }
    key
}
