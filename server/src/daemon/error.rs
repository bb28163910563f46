//! Why the daemon cannot start, or cannot reload.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use super::config::{USAGE, UsageError};
use super::config_file::Place;
use super::state::VERSION;
use crate::http::HttpError;
use crate::sys::cause;

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("{0}; 'ardend --help' lists the options")]
    Usage(#[from] UsageError),
    #[error("{}", cause(.0))]
    Print(io::Error),
    #[error("cannot start: {}", cause(.0))]
    System(io::Error),
    #[error("no socket was given. Usage: {USAGE}")]
    NoSocket,
    #[error("--metrics-listen {0}: {why}", why = cause(.1))]
    MetricsPort(SocketAddr, io::Error),
    #[error("systemd must pass one socket, but LISTEN_FDS is '{0}'")]
    PassedCount(String),
    #[error("what systemd passed is not a listening Unix socket for streams")]
    PassedKind,
    #[error("{0}: {why}", why = cause(.1))]
    File(PathBuf, io::Error),
    #[error("{0}: another daemon uses it")]
    StateInUse(PathBuf),
    #[error("{0}: the state is damaged: {1}; restore it or move it away")]
    Damaged(PathBuf, String),
    #[error("{0}: its format, {1}, is newer than this daemon's, {VERSION}")]
    NewerState(PathBuf, u32),
    #[error("{0}: {1}")]
    SavedSet(PathBuf, HttpError),
    #[error("set {0}: {1}")]
    Set(String, Box<dyn std::error::Error + Send + Sync>),
    #[error("{0}: {1}")]
    Config(Place, String),
    #[error("{0} is empty, as if half saved; to remove every source, leave a comment in it")]
    BlankConfig(PathBuf),
    #[error("source {0}, which was made over HTTP, would stop working: {1}")]
    NeededSet(String, HttpError),
    #[error("{0} passes --max-rule-source, {1} bytes")]
    LargeRuleFile(PathBuf, usize),
}

impl StartError {
    pub fn file(path: &Path, error: io::Error) -> Self {
        Self::File(path.into(), error)
    }

    pub fn damaged(path: &Path, why: impl ToString) -> Self {
        Self::Damaged(path.into(), why.to_string())
    }
}
