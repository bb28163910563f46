//! The sets of `--set` and of the configuration file. Their files are their state.

use std::collections::BTreeMap;
use std::fs::File;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::Read;
use std::path::PathBuf;
use std::sync::{Arc, MutexGuard};

use super::{Set, compile, next};
use crate::daemon::config::SetFile;
use crate::daemon::config_file::Settings;
use crate::daemon::log::log;
use crate::daemon::{Daemon, StartError};
use crate::http::{Code, HttpError};
use crate::sys::lock;

/// Why a set's files cannot be read or compiled.
type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Changes to the sets that are compiled and not yet in force. No other change comes between.
pub struct Staged<'a> {
    _changing: MutexGuard<'a, ()>,
    /// None removes a set.
    changes: BTreeMap<String, Option<Arc<Set>>>,
}

/// The contents of a set's files, each with what messages call it.
#[derive(Hash)]
struct Contents {
    rules: (String, Vec<u8>),
    definitions: Vec<(String, Vec<u8>)>,
}

/// Loads a set of `--set`.
pub fn load_file(daemon: &Daemon, file: &SetFile) -> Result<(), StartError> {
    let _changing = lock(&daemon.sets.changing);
    daemon.sets.install(compile_flag(daemon, file)?);
    Ok(())
}

pub fn stage<'a>(daemon: &'a Daemon, settings: &Settings) -> Result<Staged<'a>, StartError> {
    let _changing = lock(&daemon.sets.changing);
    let mut changes = BTreeMap::new();
    for set in daemon.sets.all() {
        if set.configured.is_some() && settings.set_names().all(|name| name != set.name) {
            changes.insert(set.name.clone(), None);
        }
    }
    for set in &settings.sets {
        let compiled = compile_if_changed(daemon, &set.definition).map_err(|why| set.error(why))?;
        changes.extend(compiled.map(|set| (set.name.clone(), Some(Arc::new(set)))));
    }
    for file in &settings.config.sets {
        changes.insert(file.name.clone(), Some(Arc::new(compile_flag(daemon, file)?)));
    }
    Ok(Staged { _changing, changes })
}

fn compile_flag(daemon: &Daemon, file: &SetFile) -> Result<Set, StartError> {
    let set = Contents::read(daemon, file).and_then(|contents| contents.compile(daemon, file));
    set.map_err(|why| StartError::Set(file.name.clone(), why))
}

/// A set that has not changed keeps its version and its warm caches.
fn compile_if_changed(daemon: &Daemon, file: &SetFile) -> Result<Option<Set>, Failure> {
    let contents = Contents::read(daemon, file)?;
    let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one((&contents, &file.options));
    if daemon.sets.get(&file.name).is_ok_and(|old| old.configured == Some(hash)) {
        return Ok(None);
    }
    Ok(Some(Set { configured: Some(hash), ..contents.compile(daemon, file)? }))
}

impl Contents {
    fn read(daemon: &Daemon, file: &SetFile) -> Result<Self, Failure> {
        let read = |path: &PathBuf| {
            let (limit, mut bytes) = (daemon.limits.rule_source, Vec::new());
            let read = File::open(path)
                .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes));
            if read.map_err(|error| StartError::file(path, error))? > limit {
                return Err(StartError::LargeRuleFile(path.clone(), limit));
            }
            Ok((path.to_string_lossy().into_owned(), bytes))
        };
        let rules = file.path.as_ref().map(read).transpose()?;
        Ok(Self {
            rules: rules.unwrap_or_else(|| (file.name.clone(), Vec::new())),
            definitions: file.definitions.iter().map(read).collect::<Result<_, _>>()?,
        })
    }

    fn compile(&self, daemon: &Daemon, file: &SetFile) -> Result<Set, Failure> {
        let (path, source) = &self.rules;
        let saved = next(daemon, &file.name, &file.options);
        Ok(compile(daemon, &file.name, path, saved, source, &self.definitions)?)
    }
}

impl Staged<'_> {
    /// The set as it will be.
    pub fn get(&self, daemon: &Daemon, name: &str) -> Result<Arc<Set>, HttpError> {
        match self.changes.get(name) {
            Some(Some(set)) => Ok(Arc::clone(set)),
            Some(None) => Err(Code::IN_USE.error(format!("its set, {name}, is not in the file"))),
            None => daemon.sets.get(name),
        }
    }

    pub fn changes(&self, name: &str) -> bool {
        self.changes.contains_key(name)
    }

    pub fn changes_options(&self, daemon: &Daemon, name: &str) -> bool {
        let versions = daemon.sets.get(name).ok().zip(self.get(daemon, name).ok());
        versions.is_some_and(|(old, new)| old.saved.options != new.saved.options)
    }

    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        let warnings = self.changes.values().flatten().flat_map(|set| &set.warnings);
        warnings.filter_map(|warning| warning.lines().next())
    }

    pub fn install(self, daemon: &Daemon) {
        for (name, change) in self.changes {
            let Some(set) = change else {
                daemon.sets.uninstall(&name);
                continue;
            };
            // Left there, it would come back at a start after the set has left the file.
            if let Some(state) = &daemon.state
                && set.configured.is_some()
                && state.sets.path(&name).exists()
            {
                match state.sets.remove(&name).map_err(HttpError::of_state) {
                    Ok(()) => {
                        log(format_args!("set {name}: the file replaces the one put over HTTP"))
                    }
                    Err(error) => log(format_args!("set {name}: {error}")),
                }
            }
            daemon.sets.install(set);
        }
    }
}
