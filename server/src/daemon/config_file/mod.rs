//! The file of `--config`. Its keys become flags and the options of requests, and are checked by
//! the code for those, so it has no list of its own.

mod table;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use clap::{Arg, ValueHint};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
pub use table::Place;
use table::{Entry, suggestion};

use super::StartError;
use super::config::{self, Command, Config, SetFile, UsageError};
use super::name::check_name;
use super::sources;
use crate::input::Glob;
use crate::query::Options;
use crate::query::flags::{self, Scope};

/// The flags that say what to do with the file, and `--set`, which is `[sets.NAME]` in it.
const NOT_KEYS: &[&str] = &["config", "allow-missing-config", "check", "set"];

/// What the command line and its file, if it names one, ask for together.
pub struct Settings {
    pub config: Config,
    /// The file's, except those that `--set` replaces.
    pub sets: Vec<Declared<SetFile>>,
    /// Each as the body of a request would have it.
    pub sources: Vec<Declared<Value>>,
    /// The file has no text, as while an editor saves it.
    pub is_blank: bool,
    /// The value of each key at the top, whether from the file, a flag or a default.
    values: BTreeMap<String, Vec<OsString>>,
}

/// A set or a source, with the table that defines it.
pub struct Declared<T> {
    pub definition: T,
    kind: &'static str,
    table: Entry,
}

impl<T> Declared<T> {
    pub fn name(&self) -> &str {
        &self.table.key
    }

    /// Gives an error the place of the key that it is about.
    pub fn error(&self, why: impl ToString) -> StartError {
        let why = why.to_string();
        self.table.blame(&why).error(format!("{} {}: {}", self.kind, self.name(), reworded(&why)))
    }
}

/// A message about flags as one about keys, and as one line of the log.
fn reworded(message: &str) -> String {
    let as_key = |word: &str| {
        let (flag, rest) = word.split_at(word.trim_end_matches([',', ':', ';']).len());
        let is_key = |long: &&str| flags::by_name(long).is_some_and(is_option);
        match flag.strip_prefix("--").filter(is_key) {
            Some(long) => long.replace('-', "_") + rest,
            None => word.into(),
        }
    };
    // An indented line quotes the user's text, or puts carets under that.
    let lines = message.lines().filter(|line| !line.trim_matches([' ', '^']).is_empty());
    let lines = lines.map(|line| match line.strip_prefix("  ") {
        Some(quoted) => format!("in '{quoted}'"),
        None => line.split(' ').map(as_key).collect::<Vec<_>>().join(" "),
    });
    lines.collect::<Vec<_>>().join("; ")
}

impl Settings {
    /// `given` is what `arguments`, the command line, ask for by themselves.
    pub fn load(given: &Config, arguments: &[OsString]) -> Result<Self, StartError> {
        let (mut words, mut sets, mut sources) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_blank = false;
        if let Some(path) = &given.file {
            let (entries, folder) = (table::read(path)?, Folder::of(path)?);
            is_blank = entries.is_none();
            for entry in entries.into_iter().flatten() {
                match &*entry.key {
                    "sets" => sets = declare("set", entry, |table| folder.set(table))?,
                    "sources" => sources = declare("source", entry, |table| folder.source(table))?,
                    _ => words.extend(folder.flag(&entry)?),
                }
            }
        }
        // Of two flags the last wins, so the file's go first.
        let (program, flags) = arguments.split_at(arguments.len().min(1));
        let words = [program, &words, flags].concat();
        let mut config = parse(&words)?;
        config.file.clone_from(&given.file);
        sets.retain(|set| config.sets.iter().all(|given| given.name != set.name()));
        let matches = config::command().get_matches_from(&words);
        let raw = |flag: &Arg| matches.get_raw(flag.get_id().as_str()).into_iter().flatten();
        let values =
            keys().map(|(key, flag)| (key, raw(&flag).map(Into::into).collect())).collect();
        let settings = Self { config, sets, sources, is_blank, values };
        settings.sources.iter().try_for_each(|source| settings.require_set(source))?;
        Ok(settings)
    }

    /// A set that was put over HTTP will not do, since `--check` could not know of it.
    fn require_set(&self, source: &Declared<Value>) -> Result<(), StartError> {
        let names = || self.set_names().map(String::from);
        let mut entries = source.table.entries.iter();
        let Some(entry) = entries.find(|entry| entry.key == "set") else {
            return Ok(());
        };
        let set = entry.word()?;
        if names().any(|name| name == set) {
            return Ok(());
        }
        let (source, hint) = (source.name(), suggestion(&set, names()));
        Err(entry.place.error(format!("source {source}: the file has no [sets.{set}]{hint}")))
    }

    /// Those of the file and of `--set`.
    pub fn set_names(&self) -> impl Iterator<Item = &str> {
        self.sets.iter().map(Declared::name).chain(self.config.sets.iter().map(|set| &*set.name))
    }

    /// The keys at the top whose values differ.
    pub fn changes_from<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a String> {
        self.values.keys().filter(|&key| self.values.get(key) != other.values.get(key))
    }
}

fn parse(words: &[OsString]) -> Result<Config, UsageError> {
    match config::parse(words.iter().cloned())? {
        Command::Serve(config) => Ok(*config),
        Command::Print(_) => Err(UsageError::Other(clap::error::ErrorKind::DisplayHelp)),
    }
}

/// The keys at the top of the file, each with its flag.
fn keys() -> impl Iterator<Item = (String, Arg)> {
    let key = |flag: &Arg| {
        let long = flag.get_long().filter(|long| !NOT_KEYS.contains(long))?;
        Some((long.replace('-', "_"), flag.clone()))
    };
    config::command().get_arguments().filter_map(key).collect::<Vec<_>>().into_iter()
}

/// Reads each `[sets.NAME]` or `[sources.NAME]` of `tables`.
fn declare<T>(
    kind: &'static str,
    tables: Entry,
    read: impl Fn(&Entry) -> Result<T, StartError>,
) -> Result<Vec<Declared<T>>, StartError> {
    let form = format!("[{}.NAME]", tables.key);
    tables.require_table(&form)?;
    let declare = |table: Entry| {
        table.require_table(&form)?;
        check_name(&table.key).map_err(|why| table.place.error(why))?;
        let is_misread = |it: &&Entry| it.value.is_object() && it.key != "labels";
        if let Some(Entry { key, place, .. }) = table.entries.iter().find(is_misread) {
            let name = &table.key;
            return Err(place.error(format!(
                "{key} cannot be a table; a name with a dot needs quotes, as in [{kind}s.\"{name}.{key}\"]"
            )));
        }
        Ok(Declared { definition: read(&table)?, kind, table })
    };
    tables.entries.into_iter().map(declare).collect()
}

/// Refuses a key that is none of `own` and no option. An option of another scope is left to the
/// code for requests, which says whose it is.
fn require_known(entry: &Entry, own: &[&str], scope: Scope) -> Result<(), StartError> {
    let known = || own.iter().map(|&key| key.into()).chain(Options::names(scope));
    let key = &entry.key;
    if known().any(|known| known == *key) {
        Ok(())
    } else if keys().any(|(top, _)| top == *key) {
        Err(entry.place.error(format!("{key} belongs at the top, above the first table")))
    } else if !key.contains('-') && flags::by_name(&key.replace('_', "-")).is_some_and(is_option) {
        Ok(())
    } else {
        Err(entry.place.error(format!("unknown key {key}{}", suggestion(key, known()))))
    }
}

fn is_option(flag: &flags::Flag) -> bool {
    matches!(flag.scope, Scope::Set | Scope::Scan)
}

/// Where the file is, and so where its relative paths start.
struct Folder(PathBuf);

impl Folder {
    /// It is canonical, so that however the file is named, a source's pattern is the same and
    /// keeps its positions.
    fn of(file: &Path) -> Result<Self, StartError> {
        let folder = std::path::absolute(file).and_then(|mut path| {
            path.pop();
            path.canonicalize()
        });
        folder.map(Self).map_err(|error| StartError::file(file, error))
    }

    fn resolve(&self, entry: &Entry, path: &str) -> Result<PathBuf, StartError> {
        if path.is_empty() {
            return Err(entry.place.error(format!("{} must be a path", entry.key)));
        }
        if path == "~" || path.starts_with("~/") {
            return Err(entry
                .place
                .error(format!("{}: ~ is not expanded; give the whole path", entry.key)));
        }
        let parts = Path::new(path).components().filter(|&part| part != Component::CurDir);
        Ok(self.0.join(parts.collect::<PathBuf>()))
    }

    /// A key at the top as a word of the command line. A switch that is off has none.
    fn flag(&self, entry: &Entry) -> Result<Option<OsString>, StartError> {
        let Entry { key, place, .. } = entry;
        let Some((_, flag)) = keys().find(|(known, _)| known == key) else {
            let known = keys().map(|(key, _)| key).chain(["sets".into(), "sources".into()]);
            return Err(place.error(format!("unknown key {key}{}", suggestion(key, known))));
        };
        let mut word = OsString::from(format!("--{}", key.replace('_', "-")));
        if !flag.get_action().takes_values() {
            let error = || place.error(format!("{key} must be true or false"));
            return Ok(entry.value.as_bool().ok_or_else(error)?.then_some(word));
        }
        word.push("=");
        let value = entry.word()?;
        match flag.get_value_hint() {
            ValueHint::FilePath | ValueHint::DirPath => word.push(self.resolve(entry, &value)?),
            _ => word.push(&value),
        }
        match parse(&["ardend".into(), word.clone()]) {
            Ok(_) => Ok(Some(word)),
            Err(UsageError::BadValue { why, .. }) => {
                Err(place.error(format!("invalid value '{value}' for {key}: {why}")))
            }
            Err(other) => Err(place.error(other)),
        }
    }

    fn set(&self, table: &Entry) -> Result<SetFile, StartError> {
        let (mut path, mut definitions, mut options) = (None, Vec::new(), Vec::new());
        for entry in &table.entries {
            require_known(entry, &["rules"], Scope::Set)?;
            match &*entry.key {
                "rules" => path = Some(self.resolve(entry, &entry.word()?)?),
                "defs" => {
                    for file in entry.words()? {
                        definitions.push(self.resolve(entry, &file)?);
                    }
                }
                key => options.extend((entry.words()?.iter()).map(|value| {
                    format!("{key}={}", utf8_percent_encode(value, NON_ALPHANUMERIC))
                })),
            }
        }
        let name = table.key.clone();
        if path.is_none() && table.value.get("pack").is_none() {
            return Err(table.place.error(format!("set {name}: it needs rules or a pack")));
        }
        Ok(SetFile { name, options: options.join("&"), path, definitions })
    }

    fn source(&self, table: &Entry) -> Result<Value, StartError> {
        let mut spec = table.value.clone();
        for entry in &table.entries {
            require_known(entry, sources::KEYS, Scope::Scan)?;
            if let ("follow" | "stream" | "syslog", Value::String(path)) =
                (&*entry.key, &entry.value)
                && !path.starts_with('/')
            {
                let error = || entry.place.error("the file's folder has a name that is not UTF-8");
                let folder = self.0.to_str().ok_or_else(error)?;
                let folder =
                    if entry.key == "follow" { Glob::escape(folder) } else { folder.into() };
                spec[&entry.key] =
                    Self(folder.into()).resolve(entry, path)?.to_string_lossy().into();
            }
        }
        Ok(spec)
    }
}
