//! A TOML file as tables whose keys know where they stand, so that every mistake has a place.

use std::fmt::{self, Display};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use serde_json::{Number, Value};
use toml::de::{DeTable, DeValue};

use crate::daemon::StartError;
use crate::query::decode_text_file;

/// A larger file is a log or some other mistake.
const LONGEST_FILE: u64 = 16 << 20;
/// How like a known key another must be, from 0 to 1, for that to be suggested.
const NEAR_ENOUGH: f64 = 0.6;

#[derive(Clone, Debug)]
pub struct Place {
    file: String,
    line: usize,
    /// In characters.
    column: usize,
}

/// A key with its value.
pub struct Entry {
    pub key: String,
    pub place: Place,
    pub value: Value,
    /// If the value is a table, its entries in the order of the file.
    pub entries: Vec<Entry>,
}

struct Text<'a> {
    file: String,
    text: &'a str,
    line_starts: Vec<usize>,
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl Place {
    pub fn error(&self, why: impl Display) -> StartError {
        StartError::Config(self.clone(), why.to_string())
    }
}

/// The entries at the top of a file. None if it has not even a comment.
pub fn read(path: &Path) -> Result<Option<Vec<Entry>>, StartError> {
    let bytes = contents(path).map_err(|error| StartError::file(path, error))?;
    let bytes = decode_text_file(&bytes).ok_or_else(|| {
        StartError::file(path, io::Error::other("it starts as UTF-16, but is cut short or damaged"))
    })?;
    let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let line_starts = memchr::memchr_iter(b'\n', valid.as_bytes()).map(|end| end + 1);
    let line_starts = std::iter::once(0).chain(line_starts).collect();
    let text = Text { file: path.display().to_string(), text: valid, line_starts };
    if valid.len() < bytes.len() {
        return Err(text.place(valid.len()).error("this is not UTF-8"));
    }
    let table = DeTable::parse(valid).map_err(|error| {
        text.place(error.span().map_or(0, |span| span.start)).error(error.message())
    })?;
    (!valid.trim().is_empty()).then(|| text.entries(table.get_ref())).transpose()
}

fn contents(path: &Path) -> io::Result<Vec<u8>> {
    // At a reload a pipe would block, or seem empty and so remove every source.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    if File::open(path)?.take(LONGEST_FILE + 1).read_to_end(&mut bytes)? as u64 > LONGEST_FILE {
        return Err(io::Error::other(format!("it has more than {LONGEST_FILE} bytes")));
    }
    Ok(bytes)
}

impl Text<'_> {
    fn place(&self, offset: usize) -> Place {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let before = &self.text.as_bytes()[self.line_starts[line - 1]..offset.min(self.text.len())];
        Place { file: self.file.clone(), line, column: bytecount::num_chars(before) + 1 }
    }

    fn entries(&self, table: &DeTable) -> Result<Vec<Entry>, StartError> {
        let mut pairs: Vec<_> = table.iter().collect();
        pairs.sort_by_key(|(key, _)| key.span().start);
        let mut entries = Vec::new();
        for (key, value) in pairs {
            let (place, key) = (self.place(key.span().start), key.get_ref().to_string());
            let inner = value.get_ref().as_table().map(|table| self.entries(table)).transpose()?;
            let value = to_json(&key, value.get_ref())
                .ok_or_else(|| place.error(format!("{key} has a number that is out of range")))?;
            let entry = Entry { key, place, value, entries: inner.unwrap_or_default() };
            if entry.items().iter().filter_map(Value::as_str).any(|text| text.contains('\u{8}')) {
                return Err(entry.place.error(format!(
                    "{}: in double quotes \\b is a backspace; put a pattern in single quotes",
                    entry.key
                )));
            }
            entries.push(entry);
        }
        Ok(entries)
    }
}

/// The value as a request would give it. None for a number that JSON lacks.
fn to_json(key: &str, value: &DeValue) -> Option<Value> {
    Some(match value {
        DeValue::String(text) => text.to_string().into(),
        // A mode is read as octal digits, so 660 and 0o660 are the same.
        DeValue::Integer(digits) if key.ends_with("mode") => {
            digits.to_string().trim_start_matches("0o").into()
        }
        DeValue::Integer(digits) => {
            i64::from_str_radix(digits.as_str(), digits.radix()).ok()?.into()
        }
        DeValue::Float(digits) => Number::from_f64(digits.as_str().parse().ok()?)?.into(),
        DeValue::Boolean(truth) => (*truth).into(),
        DeValue::Datetime(time) => time.to_string().into(),
        DeValue::Array(items) => {
            items.iter().map(|item| to_json(key, item.get_ref())).collect::<Option<_>>()?
        }
        DeValue::Table(table) => Value::Object(
            (table.iter())
                .map(|(key, value)| {
                    Some((key.get_ref().to_string(), to_json(key.get_ref(), value.get_ref())?))
                })
                .collect::<Option<_>>()?,
        ),
    })
}

impl Entry {
    /// `form` shows how its table is written.
    pub fn require_table(&self, form: &str) -> Result<(), StartError> {
        let error = || self.place.error(format!("{} must be a table, as in {form}", self.key));
        self.value.is_object().then_some(()).ok_or_else(error)
    }

    /// The value as it would follow a flag.
    pub fn word(&self) -> Result<String, StartError> {
        self.word_of(&self.value)
    }

    /// The same for each item of a list, or for a lone value.
    pub fn words(&self) -> Result<Vec<String>, StartError> {
        self.items().iter().map(|item| self.word_of(item)).collect()
    }

    fn items(&self) -> &[Value] {
        self.value.as_array().map_or(std::slice::from_ref(&self.value), Vec::as_slice)
    }

    fn word_of(&self, value: &Value) -> Result<String, StartError> {
        match value {
            Value::String(text) => Ok(text.clone()),
            Value::Bool(_) | Value::Number(_) => Ok(value.to_string()),
            _ => {
                let why = format!("{} must be a string, a number, true or false", self.key);
                Err(self.place.error(why))
            }
        }
    }

    /// The place of the key in this table that a message names or quotes, or else the table's.
    /// Options are checked by the code for requests, which knows nothing of places.
    pub fn blame(&self, message: &str) -> &Place {
        // Many a message speaks of "the set" in passing.
        let suspects = || self.entries.iter().filter(|entry| entry.key != "set");
        let named = message.split(' ').find_map(|word| {
            let word = word.trim_matches(['-', ',', ':', ';']).replace('-', "_");
            suspects().find(|entry| entry.key == word)
        });
        let is_quoted = |item: &Value| {
            item.as_str().is_some_and(|text| message.contains(text.trim_start_matches("./")))
        };
        let quoted = || suspects().find(|entry| entry.items().iter().any(is_quoted));
        &named.or_else(quoted).unwrap_or(self).place
    }
}

/// The end of a message about a name that is unknown: the known one that is nearest, if any is near.
pub fn suggestion(unknown: &str, known: impl Iterator<Item = String>) -> String {
    let unknown = unknown.to_lowercase().replace('-', "_");
    let scored = known.map(|name| (strsim::normalized_damerau_levenshtein(&unknown, &name), name));
    let nearest =
        scored.filter(|(score, _)| *score >= NEAR_ENOUGH).max_by(|a, b| a.0.total_cmp(&b.0));
    nearest.map(|(_, name)| format!("; did you mean {name}?")).unwrap_or_default()
}
