//! What a client asks of a source.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value;

use super::hits::{Hits, Measuring};
use super::measures::Measures;
use crate::daemon::ask::{Asked, Screen};
use crate::daemon::config::Limits;
use crate::daemon::sets::Set;
use crate::daemon::{Daemon, config};
use crate::http::{Code, HttpError};
use crate::query::flags::Scope;
use crate::query::values::choice;
use crate::query::{Kind as OutputKind, Options, Question};
use crate::scan::Task;

/// The keys that are not options of a scan.
pub const KEYS: &[&str] = &[
    "set",
    "follow",
    "stream",
    "syslog",
    "from",
    "mode",
    "label",
    "labels",
    "max_series",
    "observe",
    "buckets",
];

pub struct Spec {
    pub set: String,
    pub kind: Kind,
    /// What events call the source's input, in place of its path.
    pub label: Option<String>,
    pub options: Options,
    pub measures: Measures,
    /// Its question, if that has a threshold, which is the same whatever the set.
    pub threshold: Option<Question>,
}

pub enum Kind {
    Follow { pattern: String, from_end: bool },
    Stream(Socket),
    Syslog(Socket),
}

pub struct Socket {
    pub path: PathBuf,
    pub mode: u32,
}

impl Spec {
    pub fn parse(spec: &Value) -> Result<Self, HttpError> {
        let refuse = |why: &str| Code::BAD_OPTION.error(why);
        let text = |key: &str| match spec.get(key) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text.clone())),
            Some(_) => Err(refuse(&format!("{key} must be a string"))),
        };
        let path = |key: &str| match text(key)? {
            Some(path) if !path.starts_with('/') => {
                Err(refuse(&format!("{key} must be an absolute path")))
            }
            path => Ok(path),
        };
        let (from, mode) = (text("from")?, text("mode")?);
        let socket = |path: String| {
            let mode = config::mode(mode.as_deref().unwrap_or("0600").as_bytes());
            mode.map(|mode| Socket { path: path.into(), mode }).map_err(HttpError::invalid("mode"))
        };
        let kind = match (path("follow")?, path("stream")?, path("syslog")?) {
            (Some(_), None, None) if mode.is_some() => {
                return Err(refuse("mode is for stream and syslog"));
            }
            (Some(pattern), None, None) => {
                crate::input::Glob::new(pattern.as_bytes())
                    .map_err(|why| refuse(&format!("follow: {why}")))?;
                let from = from.as_deref().unwrap_or("start").as_bytes();
                let from_end = choice(from, &[("start", false), ("end", true)]);
                Kind::Follow { pattern, from_end: from_end.map_err(HttpError::invalid("from"))? }
            }
            (None, ..) if from.is_some() => return Err(refuse("from is for follow")),
            (None, Some(path), None) => Kind::Stream(socket(path)?),
            (None, None, Some(path)) => Kind::Syslog(socket(path)?),
            _ => return Err(refuse("a source has exactly one of follow, stream and syslog")),
        };
        let mut options = Options::of_source();
        let has_threshold = spec.get("at_least").or(spec.get("at-least")).is_some();
        for (key, value) in spec.as_object().into_iter().flatten() {
            // An option may be spelled with dashes.
            match &*key.replace('-', "_") {
                _ if KEYS.contains(&&**key) => continue,
                "since" | "until" | "records" | "record_start"
                    if !matches!(kind, Kind::Follow { .. }) =>
                {
                    return Err(refuse(&format!("{key} is for follow")));
                }
                "count_by" if !has_threshold => {
                    return Err(refuse(
                        "count_by needs an end, and a source has none; give at_least and within for alerts, or labels for metrics",
                    ));
                }
                "count" | "summarize" | "histogram" | "sorted" => {
                    return Err(refuse(&format!("{key} needs an end, and a source has none")));
                }
                _ => {}
            }
            for value in texts(key, value)? {
                options.add(key, Some(value.as_bytes()))?;
            }
        }
        let set = text("set")?.ok_or_else(|| refuse("a source needs a set"))?;
        let any_set = Options::new(Scope::Set).for_set()?;
        let threshold =
            has_threshold.then(|| options.for_scan(&any_set, usize::MAX)).transpose()?;
        let threshold = threshold.filter(|question| question.output.is(OutputKind::Threshold));
        let (label, measures) = (text("label")?, Measures::parse(spec)?);
        Ok(Self { set, kind, label, options, measures, threshold })
    }

    /// Its scan of the version of its set that is in force.
    pub(super) fn task(&self, daemon: &Daemon) -> Result<(Arc<Set>, Arc<Task>), HttpError> {
        let set = daemon.sets.get(&self.set)?;
        self.task_for(&set, &daemon.limits).map(|task| (set, task))
    }

    /// Its scan of any set, which makes every check and counts towards no metric of a source's.
    pub(super) fn task_for(&self, set: &Arc<Set>, limits: &Limits) -> Result<Arc<Task>, HttpError> {
        Ok(self.ask(set, limits, &Hits::new(&self.measures))?.task)
    }

    pub(super) fn ask(
        &self,
        set: &Arc<Set>,
        limits: &Limits,
        hits: &Arc<Hits>,
    ) -> Result<Asked, HttpError> {
        let screen = Screen::default();
        set.ask_through(&self.options, &screen, limits.line, None, |question, query, format| {
            Ok(Box::new(Measuring::new(format, hits, question, query)?))
        })
    }

    /// The pattern of its files, or the path of its socket.
    pub(super) fn input(&self) -> &[u8] {
        match &self.kind {
            Kind::Stream(socket) | Kind::Syslog(socket) => socket.path.as_os_str().as_bytes(),
            Kind::Follow { pattern, .. } => pattern.as_bytes(),
        }
    }
}

/// A key's value, or each of a list, as a flag would have it.
pub(super) fn texts(key: &str, value: &Value) -> Result<Vec<String>, HttpError> {
    let text = |value: &Value| match value {
        Value::String(text) => Ok(text.clone()),
        Value::Bool(_) | Value::Number(_) => Ok(value.to_string()),
        _ => {
            Err(Code::BAD_OPTION.error(format!("{key} must be a string, a number, true or false")))
        }
    };
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().map(text).collect()
}
