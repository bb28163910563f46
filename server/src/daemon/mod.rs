//! The daemon front end: HTTP on a Unix socket.
//!
//! Each connection has a thread, which does its I/O and scans small bodies itself. One pool scans
//! everything else. Each source has a thread too.

mod ask;
mod config;
mod config_file;
mod error;
mod listen;
mod log;
mod metrics;
mod metrics_port;
mod name;
mod profile;
mod routes;
mod sets;
mod sources;
mod state;
mod systemd;

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use config::command;
use config::{Command, Config, Limits};
use config_file::Settings;
use error::StartError;
use listen::Door;
use log::log;
use metrics::Metrics;
use rustix::net::SocketType;
use rustix::process::{Resource, Rlimit};
use sets::Sets;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use sources::Sources;
use state::State;

use crate::http::{self, HttpError, Ledger, Request, Service, StatusCode, TICK};
use crate::scan::Executor;

#[cfg(feature = "fuzzing")]
pub mod fuzzing {
    pub use super::sources::fuzzing::*;
    pub use super::state::State;
}

/// How often freed memory goes back to the system. The allocator does that only while it is in use.
const RELEASE_INTERVAL: Duration = Duration::from_secs(2);

type Connection = http::Connection<Daemon>;

struct Daemon {
    limits: Limits,
    socket_group: Option<u32>,
    state: Option<Arc<State>>,
    executor: Executor,
    ledger: Arc<Ledger>,
    metrics: Metrics,
    sets: Sets,
    sources: Sources,
    is_stopping: AtomicBool,
}

impl Daemon {
    fn new(config: &Config, state: Option<State>) -> Result<Self, StartError> {
        raise_descriptor_limit();
        let limits = within_descriptors(config.limits);
        Ok(Self {
            limits,
            socket_group: config.socket_group,
            state: state.map(Arc::new),
            executor: Executor::shared(config.threads).map_err(StartError::System)?,
            ledger: Arc::new(Ledger::new(limits.http(), log)),
            metrics: Metrics::new(),
            sets: Sets::default(),
            sources: Sources::default(),
            is_stopping: AtomicBool::new(false),
        })
    }
}

impl Service for Daemon {
    fn answer(connection: &mut Connection, request: &Request) -> &'static str {
        routes::answer(connection, request)
    }

    fn count(&self, route: &'static str, status: StatusCode, time: Option<Duration>) {
        self.metrics.count_request(route, status.as_u16(), time);
    }

    fn is_stopping(&self) -> bool {
        self.is_stopping.load(Ordering::Relaxed)
    }
}

/// Runs `ardend` until SIGTERM or SIGINT. The first argument is the program's name. The memory of
/// rule sets is measured, and limited, only if [`crate::MeteredAllocator`] is the allocator.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments: Vec<_> = arguments.into_iter().collect();
    let outcome = match config::parse(arguments.iter().cloned()) {
        Ok(Command::Serve(mut given)) => {
            if let Some(path) = given.take_missing_file() {
                log(format_args!("there is no {}; one made later needs a restart", path.display()));
            }
            let load = || Settings::load(&given, &arguments);
            if given.check { load().and_then(|settings| check(&settings)) } else { serve(load) }
        }
        Ok(Command::Print(text)) => {
            io::stdout().write_all(text.as_bytes()).map_err(StartError::Print)
        }
        Err(mistake) => Err(mistake.into()),
    };
    outcome.map_err(log).map_or(ExitCode::from(2), |()| ExitCode::SUCCESS)
}

/// Asks a daemon that has no socket and no state, and so can disturb no other.
fn check(settings: &Settings) -> Result<(), StartError> {
    sources::check(&Daemon::new(&settings.config, None)?, settings)?;
    let (sets, sources) = (settings.set_names().count(), settings.sources.len());
    writeln!(io::stdout(), "the configuration is good; sets: {sets}, sources: {sources}")
        .map_err(StartError::Print)
}

/// `load` reads the settings, at the start and on SIGHUP.
fn serve(load: impl Fn() -> Result<Settings, StartError>) -> Result<(), StartError> {
    let passed = systemd::passed_socket()?;
    // SIGXFSZ would end the process, where a write that fails is only an error.
    let mut signals =
        Signals::new([SIGHUP, SIGINT, SIGTERM, SIGXFSZ]).map_err(StartError::System)?;
    std::panic::set_hook(Box::new(|panic| log(panic)));
    let settings = load()?;
    let config = &settings.config;
    let (socket, socket_file) = match (passed, &config.socket) {
        (Some(socket), _) => (socket, None),
        (None, Some(path)) => {
            listen::bind(path, SocketType::STREAM, config.socket_mode, config.socket_group)
                .map(|(socket, file)| (socket, Some(file)))
                .map_err(|error| StartError::file(path, error))?
        }
        (None, None) => return Err(StartError::NoSocket),
    };
    let port = config.metrics_listen.map(metrics_port::bind).transpose()?;
    let state = config.state.as_deref().map(State::open).transpose()?;
    let daemon = Arc::new(Daemon::new(config, state)?);
    // All of the state is read before any of it is written.
    let journals = sources::load(&daemon)?;
    sets::restore(&daemon, &settings)?;
    sources::restore(&daemon, journals, config.file.is_some());
    if config.file.is_some() {
        sources::apply(&daemon, &settings)?;
    } else {
        config.sets.iter().try_for_each(|file| sets::load_file(&daemon, file))?;
    }
    sources::resume_all(&daemon);
    let acceptor = spawn("accept", {
        let daemon = Arc::clone(&daemon);
        move || accept(&daemon, socket)
    });
    let acceptor = acceptor.map_err(StartError::System)?;
    if let Some(port) = port {
        metrics_port::announce(&port);
        let daemon = Arc::clone(&daemon);
        spawn("metrics", move || metrics_port::serve(&daemon, &port))
            .map_err(StartError::System)?;
    }
    match config.socket.as_ref().filter(|_| socket_file.is_some()) {
        Some(path) => log(format_args!("listening on {}", path.display())),
        None => log("listening on the socket that systemd passed"),
    }
    systemd::notify("READY=1");
    for signal in signals.forever().take_while(|&signal| signal != SIGTERM && signal != SIGINT) {
        if signal == SIGHUP {
            match config.file {
                Some(_) => reload(&daemon, &settings, &load),
                None => reload_sets(&daemon, config),
            }
        }
    }
    systemd::notify("STOPPING=1");
    log("stopping");
    drop(socket_file);
    daemon.is_stopping.store(true, Ordering::Relaxed);
    let deadline = Instant::now() + daemon.limits.drain_time;
    // A panic has been logged already.
    let _ = acceptor.join();
    sources::stop_all(&daemon, deadline);
    while daemon.ledger.connections() > 0 && Instant::now() < deadline {
        std::thread::sleep(TICK / 10);
    }
    match daemon.ledger.connections() {
        0 => log("stopped"),
        left => {
            log(format_args!("stopped at the end of --drain-time; connections cut off: {left}"))
        }
    }
    Ok(())
}

/// The usual soft limit of 1024 is there for `select`, which nothing here uses.
fn raise_descriptor_limit() {
    let maximum = rustix::process::getrlimit(Resource::Nofile).maximum;
    // If it stays low, clients are told when it is reached.
    let _ = rustix::process::setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

/// Connections must run out before descriptors do, or no stalled client would give way.
fn within_descriptors(mut limits: Limits) -> Limits {
    // Followed files may take half of them, and a connection may have a file open.
    let open_files = rustix::process::getrlimit(Resource::Nofile).current;
    if let Some(most) = open_files.and_then(|limit| usize::try_from(limit / 4).ok())
        && most < limits.connections
    {
        log(format_args!("--max-connections is lowered to {most}, a quarter of ulimit -n"));
        limits.connections = most;
    }
    limits
}

fn spawn(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> io::Result<std::thread::JoinHandle<()>> {
    std::thread::Builder::new().name(name.into()).spawn(work)
}

fn accept(daemon: &Arc<Daemon>, socket: OwnedFd) {
    let mut door = Door::new(socket, true);
    let mut released = Instant::now();
    while !daemon.is_stopping() {
        if released.elapsed() >= RELEASE_INTERVAL {
            daemon.executor.release_memory();
            released = Instant::now();
        }
        if let Some(account) = door.admit(daemon, TICK) {
            let (own, socket) = (Arc::clone(daemon), Arc::clone(&account.socket));
            let limits = daemon.limits.http();
            // A client that breaks its connection is no event.
            if let Err(error) = spawn("client", move || _ = http::serve(own, account, limits)) {
                door.turn_away(daemon, &socket, &HttpError::no_thread(&error));
            }
        }
    }
}

/// Reads the configuration file again.
fn reload(
    daemon: &Arc<Daemon>,
    at_start: &Settings,
    load: impl Fn() -> Result<Settings, StartError>,
) {
    let outcome = load().and_then(|settings| {
        for key in settings.changes_from(at_start) {
            log(format_args!("warning: {key} has changed, which needs a restart"));
        }
        sources::apply(daemon, &settings)
    });
    daemon.metrics.last_reload_failed.store(outcome.is_err(), Ordering::Relaxed);
    match outcome {
        Ok(()) => log("the configuration is reloaded"),
        Err(why) => {
            daemon.metrics.failed_reloads.fetch_add(1, Ordering::Relaxed);
            log(format_args!("cannot reload, so all stays as it was: {why}"));
        }
    }
}

/// Without a configuration file, each set of `--set` is reloaded by itself.
fn reload_sets(daemon: &Daemon, config: &Config) {
    if config.sets.is_empty() {
        log("SIGHUP: no set was loaded with --set, so there is nothing to reload");
    }
    let mut has_failed = false;
    for file in &config.sets {
        if let Err(message) = sets::load_file(daemon, file) {
            daemon.metrics.failed_reloads.fetch_add(1, Ordering::Relaxed);
            log(format_args!("{message}; the old set stays"));
            has_failed = true;
        }
    }
    daemon.metrics.last_reload_failed.store(has_failed, Ordering::Relaxed);
}
