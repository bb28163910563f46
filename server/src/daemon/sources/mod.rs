//! Sources: inputs that the daemon reads by itself, and whose matches it keeps as events.

mod configured;
mod events;
mod feed;
mod files;
mod hits;
mod journal;
mod measures;
mod records;
mod sockets;
mod spec;
mod syslog;
mod tables;
mod window;

use std::collections::{BTreeMap, HashSet};
use std::os::fd::OwnedFd;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Instant;

pub use configured::{apply, check};
pub use events::{Events, Next};
use feed::Feed;
pub use hits::{Counts, Hits, Labels};
use journal::{Change, Journal, Saved};
use rustix::net::SocketType;
use serde_json::{Value, json};
pub use spec::KEYS;
use spec::{Kind, Socket, Spec};

use super::log::log;
use super::name::defined_in_file;
use super::sets::Set;
use super::{Daemon, TICK, listen, spawn};
use crate::daemon::StartError;
use crate::http::{Code, HttpError, Precondition, Service};
use crate::input::follow::{Follower, Following, Positions, Start, Wanted};
use crate::sys::lock;

#[cfg(feature = "fuzzing")]
pub mod fuzzing {
    pub use super::events::Next;
    pub use super::journal::{Change, Journal};
    pub use super::spec::Spec;
    pub use super::syslog::{Receipt, rewrite as rewrite_syslog};
}

#[derive(Default)]
pub struct Sources {
    all: Mutex<BTreeMap<String, Arc<Source>>>,
    /// What the state has of a configuration file's sources, if the daemon was given no file.
    dormant: Mutex<BTreeMap<String, Arc<Source>>>,
    /// Held through a change.
    changing: Mutex<()>,
}

pub struct Source {
    pub name: String,
    pub events: Arc<Events>,
    /// The bytes scanned and the events made since the daemon started.
    pub bytes: AtomicU64,
    pub made: AtomicU64,
    /// Those of its last run, which the next takes over if it can.
    hits: Mutex<Option<Arc<Hits>>>,
    journal: Mutex<Journal>,
    /// What holds it up.
    error: Mutex<Option<String>>,
    running: Mutex<Option<(Arc<Feed>, JoinHandle<()>)>>,
}

/// A source's input, which is open and not yet read.
struct Prepared {
    feed: Arc<Feed>,
    work: Box<dyn FnOnce() + Send>,
    /// What must be saved first. A start from the state has nothing, so it works on a full disk.
    change: Option<Change>,
}

impl Sources {
    pub fn get(&self, name: &str) -> Result<Arc<Source>, HttpError> {
        let source = lock(&self.all).get(name).cloned();
        source.ok_or_else(|| Code::NOT_FOUND.error(format!("there is no source named {name}")))
    }

    pub fn all(&self) -> Vec<Arc<Source>> {
        lock(&self.all).values().cloned().collect()
    }

    /// Does something to a set, provided that no source uses it.
    pub fn unless_using(
        &self,
        set: &str,
        deed: impl FnOnce() -> Result<(), HttpError>,
    ) -> Result<(), HttpError> {
        let _changing = lock(&self.changing);
        match self.all().iter().find(|source| source.spec()["set"] == set) {
            Some(user) => Err(Code::IN_USE.error(format!("the source {} uses {set}", user.name))),
            None => deed(),
        }
    }
}

/// Makes a source, or changes one, which keeps its events. Gives whether it is new.
pub fn put(
    daemon: &Arc<Daemon>,
    name: &str,
    spec: Value,
    precondition: Precondition,
) -> Result<(Arc<Source>, bool), HttpError> {
    let _changing = lock(&daemon.sources.changing);
    if daemon.is_stopping() {
        return Err(HttpError::stopping());
    }
    let Ok(source) = daemon.sources.get(name) else {
        precondition.check(name, false)?;
        Spec::parse(&spec)?.task(daemon)?;
        erase_dormant(daemon, name)?;
        let source =
            Source::new(name, Journal::new(name, daemon.state.clone(), daemon.limits.events));
        source.start(daemon, &spec)?;
        lock(&daemon.sources.all).insert(name.into(), Arc::clone(&source));
        return Ok((source, true));
    };
    source.refuse_if_configured()?;
    precondition.check(name, true)?;
    if source.spec() != spec || !source.is_running() {
        // A mistake in the request must not even interrupt the source.
        Spec::parse(&spec)?.task(daemon)?;
        source.stop(None);
        source.start(daemon, &spec).inspect_err(|_| source.resume(daemon))?;
    }
    Ok((source, false))
}

pub fn remove(
    daemon: &Arc<Daemon>,
    name: &str,
    precondition: Precondition,
) -> Result<(), HttpError> {
    let _changing = lock(&daemon.sources.changing);
    let source = daemon.sources.get(name)?;
    source.refuse_if_configured()?;
    precondition.check(name, true)?;
    source.stop(None);
    let erased = lock(&source.journal).erase();
    erased.map_err(HttpError::of_state).inspect_err(|_| source.resume(daemon))?;
    source.forget(daemon);
    Ok(())
}

fn erase_dormant(daemon: &Daemon, name: &str) -> Result<(), HttpError> {
    let mut dormant = lock(&daemon.sources.dormant);
    if let Some(source) = dormant.get(name) {
        lock(&source.journal).erase().map_err(HttpError::of_state)?;
        dormant.remove(name);
    }
    Ok(())
}

/// Reads the saved sources, and changes nothing.
pub fn load(daemon: &Daemon) -> Result<Vec<Arc<Source>>, StartError> {
    let Some(state) = &daemon.state else {
        return Ok(Vec::new());
    };
    let load = |name: String| {
        // A definition that an earlier release took and this one refuses holds up its source alone.
        let journal = Journal::load(&name, state, daemon.limits.events)?;
        Ok(Source::new(&name, journal))
    };
    state.sources.names()?.into_iter().map(load).collect()
}

/// Takes in the saved sources, and starts none. `has_file` is whether `--config` was given.
pub fn restore(daemon: &Daemon, sources: Vec<Arc<Source>>, has_file: bool) {
    if let Some(state) = &daemon.state {
        let mut kept = HashSet::new();
        sources.iter().for_each(|source| kept.extend(lock(&source.journal).file_names()));
        for name in state.events.names().into_iter().flatten().filter(|name| !kept.contains(name)) {
            // It was never shown to a reader, or has expired. If it stays, it only takes up room.
            let _ = state.events.remove(&name);
        }
    }
    for source in sources {
        let Sources { all, dormant, .. } = &daemon.sources;
        let is_dormant = source.is_configured() && !has_file;
        if is_dormant {
            log(format_args!("source {}: not started, since it needs --config", source.name));
        }
        lock(if is_dormant { dormant } else { all }).insert(source.name.clone(), source);
    }
}

/// Starts the saved sources that were made over HTTP.
pub fn resume_all(daemon: &Arc<Daemon>) {
    for source in daemon.sources.all().iter().filter(|source| !source.is_configured()) {
        source.resume(daemon);
    }
}

fn bind(
    daemon: &Daemon,
    Socket { path, mode }: &Socket,
    kind: SocketType,
) -> Result<(OwnedFd, listen::SocketFile), HttpError> {
    listen::bind(path, kind, *mode, daemon.socket_group)
        .map_err(|error| HttpError::of_input(&path.to_string_lossy(), &error))
}

pub fn stop_all(daemon: &Daemon, deadline: Instant) {
    let _changing = lock(&daemon.sources.changing);
    daemon.sources.all().iter().for_each(|source| source.ask_to_stop());
    for source in daemon.sources.all() {
        source.stop(Some(deadline));
        source.events.close();
    }
}

/// The change that makes a source this one, at these positions.
fn redefinition(saved: &Saved, spec: &Value, is_configured: bool, positions: Positions) -> Change {
    let (spec, is_configured) = (Some(spec.clone()), Some(is_configured));
    let mut change = Change { spec, is_configured, ..Change::default() };
    change.replace_positions(saved, positions);
    change
}

impl Source {
    fn new(name: &str, journal: Journal) -> Arc<Self> {
        let (events, journal) = (Arc::clone(&journal.events), Mutex::new(journal));
        let (bytes, made, hits, error, running) = Default::default();
        Arc::new(Self { name: name.into(), events, bytes, made, hits, journal, error, running })
    }

    fn spec(&self) -> Value {
        lock(&self.journal).saved.spec.clone()
    }

    /// Its run, unless it is stopped.
    pub fn feed(&self) -> Option<Arc<Feed>> {
        lock(&self.running).as_ref().map(|(feed, _)| Arc::clone(feed))
    }

    fn is_configured(&self) -> bool {
        lock(&self.journal).saved.is_configured
    }

    fn refuse_if_configured(&self) -> Result<(), HttpError> {
        if self.is_configured() { Err(defined_in_file("source", &self.name)) } else { Ok(()) }
    }

    /// The last step of its removal.
    fn forget(&self, daemon: &Daemon) {
        lock(&daemon.sources.all).remove(&self.name);
        self.events.close();
        log(format_args!("source {}: removed", self.name));
    }

    pub fn error(&self) -> Option<String> {
        lock(&self.error).clone()
    }

    /// Only a change is logged.
    fn set_error(&self, error: Option<String>) {
        if std::mem::replace(&mut *lock(&self.error), error.clone()) != error {
            log(format_args!("source {}: {}", self.name, error.as_deref().unwrap_or("going on")));
        }
    }

    /// Starts as it was saved. One that cannot stays as it is, with its error, until it is put again.
    fn resume(self: &Arc<Self>, daemon: &Arc<Daemon>) {
        if let Err(error) = self.start(daemon, &self.spec()) {
            self.cannot_start(&error);
        }
    }

    fn cannot_start(&self, error: &HttpError) {
        self.set_error(Some(format!("cannot start: {}", error.message)));
    }

    fn start(self: &Arc<Self>, daemon: &Arc<Daemon>, asked: &Value) -> Result<(), HttpError> {
        let set = daemon.sets.get(&Spec::parse(asked)?.set)?;
        let prepared = self.prepare(daemon, asked, &set, self.is_configured())?;
        self.save(&prepared)?;
        self.launch(prepared)
    }

    /// Opens the input, and changes nothing. `set` need not be in force yet.
    fn prepare(
        self: &Arc<Self>,
        daemon: &Arc<Daemon>,
        asked: &Value,
        set: &Arc<Set>,
        is_configured: bool,
    ) -> Result<Prepared, HttpError> {
        let spec = Spec::parse(asked)?;
        let task = spec.task_for(set, &daemon.limits)?;
        let following = Following {
            reading: task.query.reading,
            structure: task.query.structure.clone(),
            rotation_wait: daemon.limits.rotation_wait,
            withholds_pieces: asked.get("replace").is_some(),
        };
        let feed = Arc::new(Feed::new(daemon, self, spec, following));
        let (own, mut positions) = (Arc::clone(&feed), BTreeMap::new());
        let mut window = BTreeMap::new();
        let saved = &lock(&self.journal).saved;
        let work: Box<dyn FnOnce() + Send> = match &feed.spec.kind {
            Kind::Follow { pattern, from_end } => {
                let follow = |start| {
                    Follower::new(Wanted::Glob(pattern.clone()), feed.following.clone(), start)
                };
                let fresh = || follow(if *from_end { Start::End } else { Start::Beginning });
                let follower = if saved.spec["follow"] == **pattern {
                    follow(Start::Saved(saved.positions.clone()))
                } else if is_configured && let Some(old) = saved.spec["follow"].as_str() {
                    let fresh = fresh().positions();
                    let [kept, others] =
                        configured::carry_over([old, pattern], &saved.positions, fresh);
                    if !kept.is_empty() {
                        window = window::moved_to(pattern, &saved.window);
                    }
                    follow(Start::Saved((0..).zip(kept.into_iter().chain(others)).collect()))
                } else {
                    fresh()
                };
                positions = follower.positions();
                feed.note_files(&follower);
                Box::new(move || files::follow(&own, follower))
            }
            Kind::Stream(socket) => {
                let (socket, file) = bind(daemon, socket, SocketType::STREAM)?;
                Box::new(move || sockets::accept_writers(&own, socket, file))
            }
            Kind::Syslog(socket) => {
                let (socket, file) = bind(daemon, socket, SocketType::DGRAM)?;
                Box::new(move || sockets::receive_syslog(&own, socket, file))
            }
        };
        let is_saved = saved.spec == *asked && saved.is_configured == is_configured;
        let change = (!is_saved).then(|| Change {
            window,
            selected: Some(Vec::new()),
            ..redefinition(saved, asked, is_configured, positions)
        });
        Ok(Prepared { feed, work, change })
    }

    fn save(&self, prepared: &Prepared) -> Result<(), HttpError> {
        let commit = |change| lock(&self.journal).commit(b"", change);
        prepared.change.as_ref().map_or(Ok(()), commit).map_err(HttpError::of_state)
    }

    fn launch(&self, Prepared { feed, work, .. }: Prepared) -> Result<(), HttpError> {
        *lock(&self.error) = None;
        *lock(&self.hits) = Some(Arc::clone(&feed.hits));
        let source = Arc::clone(&feed.source);
        let work = move || {
            if catch_unwind(AssertUnwindSafe(work)).is_err() {
                source.set_error(Some("its thread has failed; see the log".into()));
            }
        };
        let thread = spawn("source", work).map_err(|error| HttpError::no_thread(&error))?;
        *lock(&self.running) = Some((feed, thread));
        log(format_args!("source {}: started as {}", self.name, self.spec()));
        Ok(())
    }

    fn ask_to_stop(&self) {
        if let Some((feed, thread)) = &*lock(&self.running) {
            feed.stop();
            thread.thread().unpark();
        }
    }

    fn is_running(&self) -> bool {
        lock(&self.running).as_ref().is_some_and(|(_, thread)| !thread.is_finished())
    }

    /// Waits for it to save what it has read.
    fn stop(&self, deadline: Option<Instant>) {
        self.ask_to_stop();
        let Some((_, thread)) = lock(&self.running).take() else {
            return;
        };
        while !thread.is_finished() && deadline.is_none_or(|deadline| Instant::now() < deadline) {
            std::thread::sleep(TICK / 20);
        }
    }

    pub fn summary(&self) -> Value {
        let (oldest, next) = self.events.bounds();
        let warning = self.feed().and_then(|feed| feed.warning());
        let saved = &lock(&self.journal).saved;
        let files = saved.positions.values().filter(|file| file.finished.is_none()).filter_map(|position| {
            let (path, (_, inode)) = (String::from_utf8_lossy(&position.name), position.file?);
            Some(json!({"path": path, "inode": inode, "offset": position.offset, "lines": position.lines}))
        });
        json!({
            "name": self.name,
            "spec": saved.spec,
            "cursor": next - 1,
            "events_kept": next - oldest,
            "files": files.collect::<Value>(),
            "error": self.error(),
            "warning": warning,
        })
    }
}
