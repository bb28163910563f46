//! Notes what may make an answer about fields other than it seems.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Mutex, MutexGuard};

use serde::{Deserialize, Serialize};

use crate::escape::escaped;
use crate::sys;

/// A warning quotes no more of a value than this.
const SAMPLE: usize = 40;

#[derive(Default, Serialize, Deserialize)]
pub struct Doubts {
    /// For each key, how many lines were read for it, and whether one had it.
    keys: BTreeMap<String, (u64, bool)>,
    /// For each field, how many of its values were no numbers, and the first in byte order.
    not_numbers: BTreeMap<String, (u64, Option<String>)>,
    #[serde(skip)]
    hides_values: bool,
    /// The lines whose JSON is broken or cut off. None if no line was read for keys.
    pub broken: Option<u64>,
}

/// The doubts of all the workers of a scan.
#[derive(Default)]
pub struct SharedDoubts(Mutex<Doubts>);

impl SharedDoubts {
    pub fn lock(&self) -> MutexGuard<'_, Doubts> {
        sys::lock(&self.0)
    }
}

impl Doubts {
    /// No warning will quote a value, which may be one that `--replace` is there to take out.
    pub fn hide_values(&mut self) {
        self.hides_values = true;
        self.not_numbers.values_mut().for_each(|(_, sample)| *sample = None);
    }

    pub fn note_key(&mut self, name: &str, lines: u64, was_found: bool) {
        let key = self.keys.entry(name.into()).or_default();
        *key = (key.0 + lines, key.1 || was_found);
    }

    pub fn has_found(&self, name: &str) -> bool {
        self.keys.get(name).is_some_and(|key| key.1)
    }

    pub fn note_not_numbers(&mut self, field: &str, values: &NotNumbers) {
        if values.count > 0 {
            let sample = (!self.hides_values).then(|| escaped(&values.sample));
            self.add_not_numbers(field, values.count, sample);
        }
    }

    fn add_not_numbers(&mut self, field: &str, count: u64, sample: Option<String>) {
        let known = self.not_numbers.entry(field.into()).or_insert_with(|| (0, sample.clone()));
        known.0 += count;
        if sample < known.1 {
            known.1 = sample;
        }
    }

    pub fn merge(&mut self, other: Self) {
        for (name, (lines, was_found)) in other.keys {
            self.note_key(&name, lines, was_found);
        }
        for (field, (count, sample)) in other.not_numbers {
            self.add_not_numbers(&field, count, sample);
        }
        self.broken =
            self.broken.into_iter().chain(other.broken).reduce(|own, others| own + others);
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.new_warnings(&mut HashSet::new()).into_iter()
    }

    /// The warnings about fields that are not yet in `said`.
    pub fn new_warnings(&self, said: &mut HashSet<String>) -> Vec<String> {
        let mut warnings = Vec::new();
        for (name, &(lines, was_found)) in &self.keys {
            if lines > 0 && !was_found && said.insert(format!("missing {name}")) {
                warnings.push(format!("no line has the key {name} ({lines} read)"));
            }
        }
        for (field, (count, sample)) in
            self.not_numbers.iter().filter(|(field, _)| said.insert((*field).clone()))
        {
            let (warning, lead) = match count {
                1 => (format!("1 value of {field} is not a number, and was left out"), ":"),
                _ => (
                    format!("{count} values of {field} are not numbers, and were left out"),
                    ", such as",
                ),
            };
            let quote = sample.as_ref().map(|sample| format!("{lead} '{sample}'"));
            warnings.push(warning + &quote.unwrap_or_default());
        }
        warnings
    }
}

/// The values of one field that had to be numbers, and were not.
#[derive(Clone, Default)]
pub struct NotNumbers {
    count: u64,
    sample: Vec<u8>,
}

impl NotNumbers {
    pub fn add(&mut self, value: &[u8]) {
        let value = &value[..value.len().min(SAMPLE)];
        if self.count == 0 || value < &self.sample[..] {
            self.sample = value.into();
        }
        self.count += 1;
    }
}
