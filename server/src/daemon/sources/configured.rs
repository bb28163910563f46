//! Puts the sets and sources of the configuration file in force, all of them or none.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::net::SocketType;
use serde_json::Value;

use super::journal::{Journal, Saved, Selected};
use super::spec::{Kind, Spec};
use super::{Prepared, Source, bind, redefinition, window};
use crate::daemon::config_file::{Declared, Settings};
use crate::daemon::log::log;
use crate::daemon::sets::{self, Staged};
use crate::daemon::{Daemon, StartError, listen};
use crate::http::HttpError;
use crate::input::Glob;
use crate::input::follow::{Position, Positions};
use crate::sys::lock;

/// A source of the file, whose question its set can answer.
struct Checked<'a> {
    declared: &'a Declared<Value>,
    spec: Spec,
}

/// A source that is to start anew.
struct Restart<'a> {
    checked: Checked<'a>,
    source: Arc<Source>,
    is_new: bool,
}

/// What saving a restart overwrites.
struct Before {
    spec: Value,
    is_configured: bool,
    positions: Positions,
    selected: Selected,
}

/// Finds every mistake that can be found without a socket or the state.
pub fn check(daemon: &Daemon, settings: &Settings) -> Result<(), StartError> {
    let sets = sets::stage(daemon, settings)?;
    sets.warnings().for_each(log);
    if let Some(path) = &settings.config.socket {
        listen::check(path).map_err(|error| StartError::file(path, error))?;
    }
    for Checked { declared, spec } in check_sources(daemon, settings, &sets)? {
        // The service manager may be going to make it, so it is no error.
        if let Some(folder) = socket_path(&spec).and_then(Path::parent).filter(|it| !it.is_dir()) {
            log(declared.error(format!("warning: there is no folder {} yet", folder.display())));
        }
    }
    Ok(())
}

pub fn apply(daemon: &Arc<Daemon>, settings: &Settings) -> Result<(), StartError> {
    let _changing = lock(&daemon.sources.changing);
    let sets = sets::stage(daemon, settings)?;
    let checked = check_sources(daemon, settings, &sets)?;
    let names: HashSet<_> = settings.sources.iter().map(Declared::name).collect();
    let unnamed = daemon.sources.all().into_iter().filter(|source| !names.contains(&*source.name));
    let (removed, others): (Vec<_>, Vec<_>) = unnamed.partition(|source| source.is_configured());
    if let Some(file) =
        settings.config.file.as_ref().filter(|_| settings.is_blank && !removed.is_empty())
    {
        return Err(StartError::BlankConfig(file.clone()));
    }
    others.iter().try_for_each(|source| require_set(daemon, source, &sets))?;

    let mut restarts: Vec<_> =
        checked.into_iter().filter_map(|it| restart(daemon, it, &sets)).collect();
    // Their saving is undone by erasing them, which works even on a full disk.
    restarts.sort_by_key(|restart| !restart.is_new);
    let leaving = restarts.iter().map(|restart| &restart.source).chain(&removed);
    let leaving: Vec<_> = leaving.filter(|source| lock(&source.running).is_some()).collect();
    try_sockets(daemon, &restarts, &leaving)?;

    leaving.iter().for_each(|source| source.ask_to_stop());
    leaving.iter().for_each(|source| source.stop(None));
    let prepared = prepare(daemon, &restarts, &sets)
        .inspect_err(|_| leaving.iter().for_each(|source| source.resume(daemon)))?;

    // From here on nothing can be refused.
    sets.install(daemon);
    for source in &removed {
        if let Err(error) = lock(&source.journal).erase() {
            // It is still marked as the file's, so the next start tries again.
            log(format_args!("source {}: {}", source.name, HttpError::of_state(error)));
        }
        source.forget(daemon);
    }
    for (Restart { source, .. }, prepared) in restarts.iter().zip(prepared) {
        lock(&daemon.sources.all).insert(source.name.clone(), Arc::clone(source));
        if let Err(error) = source.launch(prepared) {
            source.cannot_start(&error);
        }
    }
    Ok(())
}

fn check_sources<'a>(
    daemon: &Daemon,
    settings: &'a Settings,
    sets: &Staged,
) -> Result<Vec<Checked<'a>>, StartError> {
    let mut owners: HashMap<PathBuf, String> = HashMap::new();
    let own_socket =
        settings.config.socket.as_ref().and_then(|path| std::path::absolute(path).ok());
    owners.extend(own_socket.map(|path| (path, "the daemon".into())));
    let check = |declared: &'a Declared<Value>| {
        let spec = Spec::parse(&declared.definition).map_err(|why| declared.error(why))?;
        let set = sets.get(daemon, &spec.set).map_err(|why| declared.error(why))?;
        spec.task_for(&set, &daemon.limits).map_err(|why| declared.error(why))?;
        if let Some(path) = socket_path(&spec) {
            let refuse = |why: String| declared.error(format!("{}: {why}", path.display()));
            listen::check(path).map_err(|why| refuse(why.to_string()))?;
            if let Some(owner) = owners.insert(path.into(), declared.name().into()) {
                return Err(refuse(format!("it is the socket of {owner} too")));
            }
        }
        Ok(Checked { declared, spec })
    };
    settings.sources.iter().map(check).collect()
}

/// A source that was made over HTTP, and works, must still work with the new sets.
fn require_set(daemon: &Daemon, source: &Source, sets: &Staged) -> Result<(), StartError> {
    let spec = Spec::parse(&source.spec()).ok();
    let Some(spec) = spec.filter(|spec| sets.changes(&spec.set) && spec.task(daemon).is_ok())
    else {
        return Ok(());
    };
    let task = sets.get(daemon, &spec.set).and_then(|set| spec.task_for(&set, &daemon.limits));
    task.map(drop).map_err(|why| StartError::NeededSet(source.name.clone(), why))
}

/// None if the source runs as it should already.
fn restart<'a>(daemon: &Daemon, checked: Checked<'a>, sets: &Staged) -> Option<Restart<'a>> {
    let name = checked.declared.name();
    let Ok(source) = daemon.sources.get(name) else {
        let journal = Journal::new(name, daemon.state.clone(), daemon.limits.events);
        return Some(Restart { checked, source: Source::new(name, journal), is_new: true });
    };
    let is_same = source.is_configured() && source.spec() == checked.declared.definition;
    // A set's options also say how its sources cut their input into lines.
    let is_same = is_same && !sets.changes_options(daemon, &checked.spec.set);
    let stays = is_same && source.is_running();
    (!stays).then_some(Restart { checked, source, is_new: false })
}

fn socket_path(spec: &Spec) -> Option<&Path> {
    match &spec.kind {
        Kind::Follow { .. } => None,
        Kind::Stream(socket) | Kind::Syslog(socket) => Some(&socket.path),
    }
}

/// Binds each new socket for a moment, so that a bad one interrupts no source.
fn try_sockets(
    daemon: &Daemon,
    restarts: &[Restart],
    leaving: &[&Arc<Source>],
) -> Result<(), StartError> {
    let specs: Vec<_> = leaving.iter().flat_map(|source| Spec::parse(&source.spec())).collect();
    let freed: HashSet<_> = specs.iter().filter_map(socket_path).collect();
    for Checked { declared, spec } in restarts.iter().map(|restart| &restart.checked) {
        if let Kind::Stream(socket) | Kind::Syslog(socket) = &spec.kind
            && !freed.contains(&*socket.path)
        {
            bind(daemon, socket, SocketType::DGRAM).map_err(|why| declared.error(why))?;
        }
    }
    Ok(())
}

/// Opens the input of each source and then saves each. If it fails, the state is as it was.
fn prepare(
    daemon: &Arc<Daemon>,
    restarts: &[Restart],
    sets: &Staged,
) -> Result<Vec<Prepared>, StartError> {
    let open = |Restart { checked: Checked { declared, spec }, source, .. }: &Restart| {
        let set = sets.get(daemon, &spec.set);
        let prepared = set.and_then(|set| source.prepare(daemon, &declared.definition, &set, true));
        prepared.map_err(|why| declared.error(why))
    };
    let prepared = restarts.iter().map(open).collect::<Result<Vec<_>, _>>()?;
    let mut befores = Vec::new();
    for (Restart { source, checked, .. }, prepared) in restarts.iter().zip(&prepared) {
        let before = Before::of(source);
        if let Err(why) = source.save(prepared) {
            restarts.iter().zip(befores).for_each(|(restart, before)| undo(restart, before));
            return Err(checked.declared.error(why));
        }
        befores.push(before);
    }
    for (Restart { source, is_new, .. }, before) in restarts.iter().zip(befores) {
        if !is_new && !before.is_configured {
            log(format_args!("source {}: the file takes over the one made over HTTP", source.name));
        }
    }
    Ok(prepared)
}

impl Before {
    fn of(source: &Source) -> Self {
        let Saved { spec, is_configured, positions, selected, .. } = &lock(&source.journal).saved;
        Self {
            spec: spec.clone(),
            is_configured: *is_configured,
            positions: positions.clone(),
            selected: selected.clone(),
        }
    }
}

fn undo(Restart { source, is_new, .. }: &Restart, before: Before) {
    let mut journal = lock(&source.journal);
    let mut change =
        redefinition(&journal.saved, &before.spec, before.is_configured, before.positions);
    change.selected = Some(before.selected);
    if let Some(pattern) = before.spec["follow"].as_str() {
        change.window = window::moved_to(pattern, &journal.saved.window);
    }
    if let Err(error) = if *is_new { journal.erase() } else { journal.commit(b"", &change) } {
        let error = HttpError::of_state(error);
        log(format_args!("source {}: its change cannot be undone: {error}", source.name));
    }
}

/// The positions of a source whose `follow` has changed from the first pattern to the second. First
/// come those of `old` whose files fit both, and then the others of `fresh`, which is where a new
/// source would start. A file that fits both and has yet to be seen gets none, and so is new.
pub(super) fn carry_over(
    patterns: [&str; 2],
    old: &Positions,
    fresh: Positions,
) -> [Vec<Position>; 2] {
    let [before, now] = patterns.map(|pattern| Glob::new(pattern.as_bytes()).ok());
    let fits = |glob: &Option<Glob>, position: &Position| {
        glob.as_ref().is_some_and(|glob| glob.matches(&position.name))
    };
    // A name may be spelled anew, through a link or `..`, and a file may have been moved.
    let by_place: HashMap<_, _> =
        fresh.values().filter_map(|it| Some((place(&it.name)?, &it.name))).collect();
    let by_file: HashMap<_, _> =
        fresh.values().filter_map(|it| Some((it.file?, &it.name))).collect();
    let respell = |position: &Position| {
        let mut position = position.clone();
        if !fits(&now, &position) {
            let name = place(&position.name).and_then(|place| by_place.get(&place));
            position.name.clone_from(name.or_else(|| by_file.get(&position.file?))?);
        }
        Some(position)
    };
    let kept: Vec<_> = old.values().filter_map(respell).collect();
    // A rotation may fit the new pattern under its own name.
    let files: HashSet<_> = kept.iter().filter_map(|position| position.file).collect();
    let names: HashSet<_> = kept.iter().map(|position| &position.name).collect();
    let others = fresh.values().filter(|position| {
        !fits(&before, position)
            && !names.contains(&position.name)
            && position.file.is_none_or(|file| !files.contains(&file))
    });
    let others = others.cloned().collect();
    [kept, others]
}

/// The one spelling of a name in its folder.
fn place(name: &[u8]) -> Option<PathBuf> {
    let path = Path::new(OsStr::from_bytes(name));
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}
