//! Reads the keys of a block's lines, and keeps count of what it meets.

use super::keys::Values;
use super::{Fields, NotNumbers};

pub struct KeyReader<'a> {
    fields: &'a Fields,
    values: Values,
    lines: u64,
    broken: u64,
    /// The keys that no line has had yet.
    missing: Vec<usize>,
    /// For each of the fields.
    pub not_numbers: Vec<NotNumbers>,
}

/// The keys of one line or record.
#[derive(Clone, Copy, Default)]
pub struct Keys<'a>(Option<(&'a Values, &'a [u8])>);

impl<'a> Keys<'a> {
    #[inline]
    pub fn get(self, key: usize) -> Option<&'a [u8]> {
        let (values, text) = self.0?;
        values.get(key, text)
    }
}

impl<'a> KeyReader<'a> {
    pub fn new(fields: &'a Fields) -> Self {
        let missing = (0..fields.paths.len()).collect();
        let not_numbers = vec![NotNumbers::default(); fields.all().len()];
        Self { fields, values: Values::default(), lines: 0, broken: 0, missing, not_numbers }
    }

    #[inline]
    pub fn read(&mut self, text: &[u8]) {
        if self.fields.has_keys() {
            self.lines += 1;
            self.broken +=
                u64::from(self.values.read(self.fields.isa, &self.fields.paths, text).is_err());
            if !self.missing.is_empty() {
                self.missing.retain(|&key| self.values.get(key, text).is_none());
            }
        }
    }

    /// `text` is what was last read. The second value is for noting what is no number.
    #[inline]
    pub fn keys<'b>(&'b mut self, text: &'b [u8]) -> (Keys<'b>, &'b mut [NotNumbers]) {
        (Keys(Some((&self.values, text))), &mut self.not_numbers)
    }

    /// Whether each key has been met, here or by an earlier reader.
    pub fn has_met_all(&self) -> bool {
        let doubts = self.fields.doubts.lock();
        self.missing.iter().all(|&key| doubts.has_found(&self.fields.paths.names()[key]))
    }

    /// Adds what it has met to the scan's doubts.
    pub fn report(self) {
        let Fields { paths, names, doubts, counts_broken, .. } = self.fields;
        let mut doubts = doubts.lock();
        for (key, name) in paths.names().iter().enumerate() {
            doubts.note_key(name, self.lines, !self.missing.contains(&key));
        }
        for (name, values) in names.iter().zip(&self.not_numbers) {
            doubts.note_not_numbers(name, values);
        }
        if *counts_broken && !paths.is_empty() {
            *doubts.broken.get_or_insert(0) += self.broken;
        }
    }
}
