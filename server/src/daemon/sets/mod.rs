//! The rule sets in force. A scan holds on to the version that it began with.

mod files;

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

pub use files::{Staged, load_file, stage};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Daemon;
use super::StartError;
use super::config_file::Settings;
use super::log::log;
use super::name::defined_in_file;
use crate::http::{Code, HttpError, Precondition, query_options};
use crate::query::flags::Scope;
use crate::query::{BadRule, Options, Rules, SetOptions};
use crate::scan::CachePool;
use crate::sys::lock;
use crate::{input, sys};

/// An error lists no more bad rules than this.
const MOST_BAD_RULES: usize = 1000;

#[derive(Default)]
pub struct Sets {
    in_force: Mutex<BTreeMap<String, Arc<Set>>>,
    /// Held through a change, so that only one set is being compiled at a time.
    changing: Mutex<()>,
}

pub struct Set {
    pub name: String,
    /// It rises by one with each swap.
    pub version: u64,
    pub rules: Rules,
    /// What loading it allocated, and what the engine reckoned that at.
    pub memory: usize,
    reckoned: usize,
    /// The lines that each rule has matched. A rule keeps its counter for as long as its name.
    pub hits: Vec<Arc<AtomicU64>>,
    pub caches: Arc<CachePool>,
    pub warnings: Vec<String>,
    pub options: SetOptions,
    saved: Saved,
    /// If the configuration file defines it, a hash of all that it was compiled from.
    configured: Option<u64>,
}

/// What the state has besides the rules' source.
#[derive(Serialize, Deserialize)]
struct Saved {
    /// As in the query of a request.
    options: String,
    version: u64,
}

impl Sets {
    pub fn get(&self, name: &str) -> Result<Arc<Set>, HttpError> {
        let set = lock(&self.in_force).get(name).cloned();
        set.ok_or_else(|| Code::NOT_FOUND.error(format!("there is no set named {name}")))
    }

    pub fn all(&self) -> Vec<Arc<Set>> {
        lock(&self.in_force).values().cloned().collect()
    }

    pub fn refuse_if_configured(&self, name: &str) -> Result<(), HttpError> {
        let is_configured = self.get(name).is_ok_and(|set| set.configured.is_some());
        if is_configured { Err(defined_in_file("set", name)) } else { Ok(()) }
    }

    fn uninstall(&self, name: &str) {
        let _old = lock(&self.in_force).remove(name);
        log(format_args!("set {name}: removed"));
    }

    fn install(&self, set: impl Into<Arc<Set>>) -> Arc<Set> {
        let set = set.into();
        let (name, version, count) = (set.name.clone(), set.version, set.rules.set.len());
        set.warnings.iter().for_each(|warning| log(warning.lines().next().unwrap_or_default()));
        // The old set is freed after the lock is.
        let _old = lock(&self.in_force).insert(name.clone(), Arc::clone(&set));
        log(format_args!("set {name}: version {version} is in force; rules: {count}"));
        set
    }
}

/// Compiles a set, saves it, and swaps it in. If anything fails, the old one stays.
pub fn put(
    daemon: &Daemon,
    name: &str,
    options: &str,
    source: &[u8],
    precondition: Precondition,
) -> Result<Arc<Set>, HttpError> {
    let _changing = lock(&daemon.sets.changing);
    daemon.sets.refuse_if_configured(name)?;
    precondition.check(name, daemon.sets.get(name).is_ok())?;
    let set = compile(daemon, name, name, next(daemon, name, options), source, &[])?;
    if let Some(state) = &daemon.state {
        state.sets.save(name, &set.saved, source).map_err(HttpError::of_state)?;
    }
    Ok(daemon.sets.install(set))
}

pub fn remove(daemon: &Daemon, name: &str, precondition: Precondition) -> Result<(), HttpError> {
    let _changing = lock(&daemon.sets.changing);
    daemon.sets.get(name)?;
    daemon.sets.refuse_if_configured(name)?;
    precondition.check(name, true)?;
    if let Some(state) = &daemon.state {
        state.sets.remove(name).map_err(HttpError::of_state)?;
    }
    daemon.sets.uninstall(name);
    Ok(())
}

/// Loads the saved sets, except those that `settings` replace.
pub fn restore(daemon: &Daemon, settings: &Settings) -> Result<(), StartError> {
    let Some(state) = &daemon.state else {
        return Ok(());
    };
    for name in state.sets.names()? {
        let (saved, source) = state.sets.load(&name)?;
        if settings.set_names().all(|other| other != name) {
            let path = state.sets.path(&name);
            let set = compile(daemon, &name, &name, saved, &source, &[]);
            daemon.sets.install(set.map_err(|why| StartError::SavedSet(path, why))?);
        }
    }
    Ok(())
}

fn next(daemon: &Daemon, name: &str, options: &str) -> Saved {
    Saved {
        options: options.into(),
        version: daemon.sets.get(name).map_or(1, |old| old.version + 1),
    }
}

/// `file` is what messages call the source, and each of `definitions` has such a name.
fn compile(
    daemon: &Daemon,
    name: &str,
    file: &str,
    saved: Saved,
    source: &[u8],
    definitions: &[(String, Vec<u8>)],
) -> Result<Set, HttpError> {
    let mut options = Options::new(Scope::Set);
    for (file, text) in definitions {
        options.add_definitions(file.clone(), text);
    }
    for (option, value) in query_options(&saved.options) {
        options.add(option, value.as_deref())?;
    }
    let options = options.for_set()?;
    let decompressed = input::decompress(source, daemon.limits.rule_source).map_err(|error| {
        match error.kind() {
            io::ErrorKind::FileTooLarge => {
                Code::TOO_LARGE.error(format!("{file}: {error}; see --max-rule-source"))
            }
            _ => HttpError::of_input(file, &error),
        }
    })?;
    let source = decompressed.as_deref().unwrap_or(source);
    let (compiled, memory) = sys::metered(|| options.compile(file, source));
    let (rules, warnings) = compiled.map_err(|bad| refuse_rules(&bad))?;
    if rules.set.is_empty() {
        return Err(Code::BAD_RULE.error(format!("{file} has no rules")));
    }
    let limit = daemon.limits.compiled;
    if memory > limit {
        let message =
            format!("the set takes {memory} bytes, which passes --max-compiled, {limit} bytes");
        return Err(Code::TOO_LARGE.error(message));
    }
    let reckoned = rules.set.memory_usage();
    let old = daemon.sets.get(name).ok();
    let mut counters: HashMap<_, _> = old.iter().flat_map(|old| old.named_hits()).collect();
    let counter = |rule| counters.remove(&rules.names.get(rule)).cloned().unwrap_or_default();
    let hits = (0..rules.set.len()).map(counter).collect();
    let (name, version, caches) =
        (name.into(), saved.version, Arc::new(CachePool::for_executor(&daemon.executor)));
    Ok(Set {
        name,
        version,
        rules,
        memory,
        reckoned,
        hits,
        caches,
        warnings,
        options,
        saved,
        configured: None,
    })
}

fn refuse_rules(bad: &[BadRule]) -> HttpError {
    let first = bad.first().map(|bad| BadRule { details: None, ..bad.clone() }.to_string());
    let others =
        if bad.len() > 1 { format!(" (the first of {})", bad.len()) } else { String::new() };
    let describe = |bad: &BadRule| {
        let line = bad.place.as_ref().map(|(_, line)| line);
        json!({"name": bad.name, "line": line, "reason": bad.reason, "details": bad.details})
    };
    let rules = bad.iter().take(MOST_BAD_RULES).map(describe).collect();
    HttpError { rules, ..Code::BAD_RULE.error(first.unwrap_or_default() + &others) }
}

impl Set {
    /// The most that the automata and scratches take that scans have made since it was loaded.
    pub fn scratch_memory(&self) -> usize {
        self.rules.set.memory_usage().saturating_sub(self.reckoned)
    }

    pub fn named_hits(&self) -> impl Iterator<Item = (String, &Arc<AtomicU64>)> {
        self.hits.iter().enumerate().map(|(rule, hits)| (self.rules.names.get(rule), hits))
    }

    pub fn summary(&self) -> Value {
        json!({
            "name": self.name,
            "version": self.version,
            "options": self.saved.options,
            "rule_count": self.rules.set.len(),
            "memory": self.memory,
        })
    }

    pub fn details(&self) -> Value {
        let rule = |(name, hits): (_, &Arc<AtomicU64>)| json!({"name": name, "hits": hits.load(Ordering::Relaxed)});
        let plan = self.rules.set.explain(&|rule| self.rules.names.get(rule));
        let mut details = self.summary();
        details["scratch_memory"] = self.scratch_memory().into();
        details["rules"] = self.named_hits().map(rule).collect();
        details["engines"] = plan.lines().collect();
        details
    }
}
