//! The daemon's command line. Its comments are the help.

use std::error::Error;
use std::ffi::{OsStr, OsString};
use std::io;
use std::net::SocketAddr;
use std::num::NonZero;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::error::{ContextKind, ErrorKind};
use clap::{Args, CommandFactory, FromArgMatches, Parser, ValueHint};

use super::name::check_name;
use crate::query::Invalid::{self, Expected};
use crate::query::values::{count, size, threads};
use crate::{http, sys};

pub const USAGE: &str = "ardend --socket PATH [OPTION]...";

/// Scans logs with rule sets, over HTTP on a Unix socket.
#[derive(Parser)]
#[command(name = "ardend", version, override_usage = USAGE, args_override_self = true)]
#[command(help_template = "{usage-heading} {usage}\n{about}.\n\n{all-args}")]
pub struct Config {
    /// Read flags, sets and sources from this TOML file
    #[arg(long = "config", value_name = "FILE", value_parser = by(path))]
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,
    /// Do without that file if it does not exist
    #[arg(long)]
    allow_missing_config: bool,
    /// Check the configuration and its rules, and exit
    #[arg(long)]
    pub check: bool,
    /// Listen here, unless systemd passes a socket
    #[arg(long, value_name = "PATH", value_parser = by(path), value_hint = ValueHint::FilePath)]
    pub socket: Option<PathBuf>,
    /// The socket's permissions, in octal
    #[arg(long, value_name = "MODE", default_value = "0600", value_parser = by(mode))]
    pub socket_mode: u32,
    /// The group of its sockets
    #[arg(long, value_name = "GROUP", value_parser = by(group))]
    pub socket_group: Option<u32>,
    /// Serve /metrics and /healthz on TCP too
    #[arg(long, value_name = "ADDRESS", value_parser = by(address))]
    pub metrics_listen: Option<SocketAddr>,
    /// Keep sets, sources, events and positions here
    #[arg(long, value_name = "DIR", value_parser = by(path), value_hint = ValueHint::DirPath)]
    pub state: Option<PathBuf>,
    /// Load rules now and on SIGHUP; may be repeated
    #[arg(long = "set", value_name = "NAME=FILE", value_parser = by(set_file))]
    pub sets: Vec<SetFile>,
    /// Scan on N threads; 0 is one a core
    #[arg(long, value_name = "N", default_value = "0", value_parser = by(threads))]
    pub threads: Threads,
    #[command(flatten)]
    pub limits: Limits,
}

/// An alias, since clap would take a bare `Option` for a flag that has no default.
type Threads = Option<NonZero<usize>>;

/// A set that is loaded from files, at the start and on SIGHUP.
#[derive(Clone)]
pub struct SetFile {
    pub name: String,
    /// As in the query of a request.
    pub options: String,
    /// Its rules, unless it has only packs.
    pub path: Option<PathBuf>,
    pub definitions: Vec<PathBuf>,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Clients and writers at once
    #[arg(long = "max-connections", value_name = "N", default_value = "256")]
    #[arg(value_parser = by(size))]
    pub connections: usize,
    /// A request's line and headers
    #[arg(long = "max-headers", value_name = "BYTES", default_value = "16K")]
    #[arg(value_parser = by(header_size))]
    pub headers: usize,
    /// The time to send them
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = by(seconds))]
    pub header_time: Duration,
    /// The time between requests
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = by(seconds))]
    pub idle_time: Duration,
    /// The wait for a client that must move
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = by(seconds))]
    pub stall_time: Duration,
    /// A set's rule file
    #[arg(long = "max-rule-source", value_name = "BYTES", default_value = "16M")]
    #[arg(value_parser = by(size))]
    pub rule_source: usize,
    /// A set's memory once loaded
    #[arg(long = "max-compiled", value_name = "BYTES", default_value = "256M")]
    #[arg(value_parser = by(size))]
    pub compiled: usize,
    /// Longer lines are reported and skipped
    #[arg(long = "max-line", value_name = "BYTES", default_value = "64M", value_parser = by(size))]
    pub line: usize,
    /// A connection's unread output
    #[arg(long = "max-unread", value_name = "BYTES", default_value = "64M")]
    #[arg(value_parser = by(size))]
    pub unread: usize,
    /// All connections' buffers together
    #[arg(long = "max-buffers", value_name = "BYTES", default_value = "512M")]
    #[arg(value_parser = by(size))]
    pub buffers: usize,
    /// The events kept for each source
    #[arg(long = "keep-events", value_name = "BYTES", default_value = "16M")]
    #[arg(value_parser = by(size))]
    pub events: usize,
    /// Read a renamed file until idle so long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = by(seconds))]
    pub rotation_wait: Duration,
    /// Let requests finish after SIGTERM
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = by(seconds))]
    pub drain_time: Duration,
}

impl Config {
    /// Drops `--config` if its file may be missing, and is. One that cannot be read stays an error.
    pub fn take_missing_file(&mut self) -> Option<PathBuf> {
        let is_missing = |error: io::Error| error.kind() == io::ErrorKind::NotFound;
        self.file.take_if(|path| {
            self.allow_missing_config && path.symlink_metadata().is_err_and(is_missing)
        })
    }
}

impl Limits {
    pub fn http(&self) -> http::Limits {
        http::Limits {
            connections: self.connections,
            headers: self.headers,
            header_time: self.header_time,
            idle_time: self.idle_time,
            stall_time: self.stall_time,
            unread: self.unread,
            buffers: self.buffers,
        }
    }
}

pub enum Command {
    Serve(Box<Config>),
    Print(String),
}

/// A mistake on the command line.
#[derive(Debug, thiserror::Error)]
pub enum UsageError {
    #[error("invalid option '{0}'")]
    UnknownFlag(String),
    #[error("unexpected argument {0:?}")]
    Operand(String),
    #[error("{flag} needs a value: {kind}")]
    NoValue { flag: String, kind: String },
    #[error("{0} takes no value")]
    UnwantedValue(String),
    #[error("invalid value '{value}' for {flag}: {why}")]
    BadValue { flag: String, value: String, why: String },
    #[error("--check needs --config or --set")]
    NothingToCheck,
    #[error("--set names {0} twice")]
    RepeatedSet(String),
    #[error("{0}")]
    Other(ErrorKind),
}

/// The command line's definition. Whatever follows a flag is its value.
pub fn command() -> clap::Command {
    Config::command().mut_args(|flag| {
        let takes_value = flag.get_action().takes_values();
        flag.allow_hyphen_values(takes_value)
    })
}

pub fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Command, UsageError> {
    let parsed = command().try_get_matches_from(arguments);
    let config = match parsed.and_then(|matches| Config::from_arg_matches(&matches)) {
        Ok(config) => config,
        Err(error) => return interpret(&error).map(Command::Print),
    };
    // There is no default file, and a check of nothing would seem to have passed one.
    if config.check && config.file.is_none() && config.sets.is_empty() {
        return Err(UsageError::NothingToCheck);
    }
    for (index, set) in config.sets.iter().enumerate() {
        if config.sets[..index].iter().any(|earlier| earlier.name == set.name) {
            return Err(UsageError::RepeatedSet(set.name.clone()));
        }
    }
    Ok(Command::Serve(Box::new(config)))
}

/// The text that was asked for, or the mistake. clap's own words would not fit one line of the log.
fn interpret(error: &clap::Error) -> Result<String, UsageError> {
    let context = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let argument = context(ContextKind::InvalidArg);
    let (flag, kind) = argument.split_once(' ').unwrap_or((&argument, ""));
    let flag = flag.to_owned();
    match error.kind() {
        ErrorKind::DisplayHelp | ErrorKind::DisplayVersion => Ok(error.to_string()),
        ErrorKind::TooManyValues if flag == "--help" => Ok(command().render_help().to_string()),
        ErrorKind::TooManyValues if flag == "--version" => Ok(command().render_version()),
        ErrorKind::TooManyValues => Err(UsageError::UnwantedValue(flag)),
        ErrorKind::UnknownArgument if flag.starts_with('-') => Err(UsageError::UnknownFlag(flag)),
        ErrorKind::UnknownArgument => Err(UsageError::Operand(argument)),
        ErrorKind::InvalidValue => {
            Err(UsageError::NoValue { flag, kind: kind.trim_matches(['<', '>']).into() })
        }
        ErrorKind::ValueValidation => Err(UsageError::BadValue {
            flag,
            value: context(ContextKind::InvalidValue),
            why: error.source().map(ToString::to_string).unwrap_or_default(),
        }),
        other => Err(UsageError::Other(other)),
    }
}

/// Makes clap read a value, which may be any bytes, by `read`.
fn by<T>(read: fn(&[u8]) -> Result<T, Invalid>) -> impl TypedValueParser<Value = T>
where
    T: Clone + Send + Sync + 'static,
{
    OsStringValueParser::new().try_map(move |value| read(value.as_bytes()))
}

fn path(value: &[u8]) -> Result<PathBuf, Invalid> {
    if value.is_empty() { Err(Expected("a path")) } else { Ok(OsStr::from_bytes(value).into()) }
}

fn address(value: &[u8]) -> Result<SocketAddr, Invalid> {
    let address = str::from_utf8(value).ok().and_then(|address| address.parse().ok());
    address.ok_or(Expected("an IP address and a port, such as 127.0.0.1:9393 or [::]:9393"))
}

pub fn mode(value: &[u8]) -> Result<u32, Invalid> {
    let mode = str::from_utf8(value).ok().and_then(|digits| u32::from_str_radix(digits, 8).ok());
    mode.filter(|&mode| mode <= 0o777).ok_or(Expected("an octal mode, such as 0660"))
}

fn group(value: &[u8]) -> Result<u32, Invalid> {
    let number = || count(value).ok().and_then(|id| u32::try_from(id).ok());
    sys::group_id(value)
        .or_else(number)
        .ok_or_else(|| Invalid::Other("there is no such group".into()))
}

/// Every connection has a buffer of this size.
fn header_size(value: &[u8]) -> Result<usize, Invalid> {
    size(value).ok().filter(|&bytes| bytes <= 1 << 20).ok_or(Expected("1M or less"))
}

pub fn seconds(value: &[u8]) -> Result<Duration, Invalid> {
    let seconds = str::from_utf8(value).ok().and_then(|number| number.parse::<f64>().ok());
    let seconds = seconds.filter(|&seconds| seconds > 0.0 && seconds <= 1e9);
    seconds.map(Duration::from_secs_f64).ok_or(Expected("seconds, such as 10 or 0.5"))
}

/// `NAME=FILE`, or `NAME:OPTION,OPTION=FILE` for switches such as `ignore_case`.
fn set_file(value: &[u8]) -> Result<SetFile, Invalid> {
    let at = memchr::memchr(b'=', value).ok_or(Expected("NAME=FILE"))?;
    let label = String::from_utf8_lossy(&value[..at]);
    let (name, options) = label.split_once(':').unwrap_or((&label, ""));
    check_name(name).map_err(|error| Invalid::Other(error.into()))?;
    Ok(SetFile {
        name: name.into(),
        options: options.replace(',', "&"),
        path: Some(path(&value[at + 1..])?),
        definitions: Vec::new(),
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_has_every_flag() {
        let [daemon, configuration, limits] = ["daemon", "configuration", "limits"].map(|page| {
            let path = format!("{}/../docs/{page}.md", env!("CARGO_MANIFEST_DIR"));
            std::fs::read_to_string(path).unwrap()
        });
        for flag in super::command().get_arguments() {
            let name = flag.get_long().unwrap();
            let is_limit = (flag.get_default_values().iter())
                .any(|default| limits.contains(&format!("| {} | `--{name}`", default.display())));
            let has_it = |page: &String| page.contains(&format!("`--{name}"));
            assert!(is_limit || has_it(&daemon) || has_it(&configuration), "{name}");
        }
    }

    #[test]
    fn whatever_follows_a_flag_is_its_value_and_the_last_wins() {
        let line = "ardend --socket a --state -- --socket --help --threads 2 --threads=0 --";
        let Ok(super::Command::Serve(config)) = super::parse(line.split(' ').map(Into::into))
        else {
            panic!("it is refused");
        };
        assert_eq!((config.socket, config.state), (Some("--help".into()), Some("--".into())));
        assert_eq!((config.threads, config.limits.line), (None, 64 << 20));
    }
}
