//! A question as it was asked, before anything is read or compiled.

use std::num::NonZero;
use std::sync::Arc;

use arden_engine::{Options, Syntax};
use jiff::tz::TimeZone;

use super::error::{Error, Rejection};
use super::output::{Look, Output};
use super::paths::Paths;
use super::{Binary, Decoding, Pack, Test};
use crate::sys::Locale;
use crate::time::Format;

#[derive(Default)]
pub struct Question {
    /// Present if it is asked of `grep`, which has other defaults and follows the locale.
    pub as_grep: Option<Locale>,
    pub rules: RuleSources,
    pub matching: Matching,
    pub selection: Selection,
    pub time: TimeOptions,
    pub input: InputOptions,
    pub paths: Paths,
    pub mode: Mode,
    pub output: Output,
    pub look: Look,
    pub run: Run,
}

#[derive(Default)]
pub struct RuleSources {
    pub patterns: Vec<PatternSource>,
    pub definitions: Vec<Vec<u8>>,
    /// Definitions that came with a set of the daemon: what messages call each text, and the text.
    pub given_definitions: Vec<(String, Arc<[u8]>)>,
    pub skip_bad: bool,
}

#[derive(PartialEq, Eq)]
pub enum PatternSource {
    Argument(Vec<u8>),
    File(Vec<u8>),
    Rules(Vec<u8>),
    Pack(&'static Pack),
    Addresses(Vec<u8>),
}

/// How patterns are read and lines end. The daemon's scans inherit it from their set.
#[derive(Clone, Default)]
pub struct Matching {
    pub syntax: Option<Syntax>,
    /// All but the syntax, the line end and the character set.
    pub engine: Options,
    pub null_data: bool,
    pub keep_cr: bool,
}

#[derive(Default)]
pub struct Selection {
    pub invert: bool,
    pub max_count: Option<u64>,
    /// Each of these must match a selected line too.
    pub required: Vec<PatternSource>,
    /// None of these may.
    pub forbidden: Vec<PatternSource>,
    pub tests: Vec<Arc<Test>>,
}

#[derive(Default)]
pub struct TimeOptions {
    pub since: Option<String>,
    pub until: Option<String>,
    pub sorted: bool,
    pub formats: Vec<Format>,
    /// Another input than those in sight fits one of them.
    pub may_detect: bool,
    pub zone: Option<TimeZone>,
    /// Every line gets a time: its own, or else that of its arrival.
    pub by_arrival: bool,
}

#[derive(Default)]
pub struct InputOptions {
    pub binary: Option<Binary>,
    pub decoding: Option<Decoding>,
    pub keeps_packed: bool,
    pub unwraps: bool,
    pub strips_ansi: bool,
    pub records: Option<Records>,
    pub max_line: Option<usize>,
    pub block_size: Option<usize>,
}

/// What starts a record.
pub enum Records {
    Timestamp,
    Pattern(Vec<u8>),
}

/// How much of the inputs is read, and by whom.
#[derive(Default)]
pub enum Mode {
    #[default]
    Whole,
    Range {
        start: u64,
        end: Option<u64>,
        first_line: Option<NonZero<u64>>,
    },
    Follow,
    Connect {
        socket: Vec<u8>,
        set: Option<Vec<u8>>,
    },
}

/// What changes neither the lines selected nor their form.
#[derive(Default)]
pub struct Run {
    pub quiet: bool,
    pub no_messages: bool,
    pub stats: bool,
    /// Every line is counted, as for the figures that end a reply of the daemon's.
    pub counts_lines: bool,
    pub explain: bool,
    pub threads: Option<NonZero<usize>>,
    pub about: Option<About>,
}

/// What is printed in place of a search.
pub enum About {
    Version,
    Help,
    Packs(Option<&'static Pack>),
    Definitions,
}

impl Question {
    pub fn is_grep(&self) -> bool {
        self.as_grep.is_some()
    }

    /// It may, since `time` is among its fields, unless a group hides that.
    pub fn reads_timestamps(&self) -> bool {
        self.needs_timestamps() || self.output.names_field("time")
    }

    pub fn needs_timestamps(&self) -> bool {
        self.time.by_arrival || self.output.needs_times() || self.selects_by_timestamps()
    }

    pub(super) fn selects_by_timestamps(&self) -> bool {
        self.time.has_window() || matches!(self.input.records, Some(Records::Timestamp))
    }
}

impl RuleSources {
    pub fn add_pack(&mut self, pack: &'static Pack) -> Result<(), Rejection> {
        if !self.patterns.contains(&PatternSource::Pack(pack)) {
            self.patterns.push(PatternSource::Pack(pack));
        }
        Ok(())
    }
}

impl Matching {
    pub fn set_syntax(&mut self, syntax: Syntax) -> Result<(), Rejection> {
        match self.syntax.replace(syntax) {
            Some(earlier) if earlier != syntax => Err(Rejection::Other(Error::TwoSyntaxes)),
            _ => Ok(()),
        }
    }

    pub fn set_case(&mut self, ignore_case: bool, smart_case: bool) -> Result<(), Rejection> {
        self.engine.ignore_case = ignore_case;
        self.engine.smart_case = smart_case;
        Ok(())
    }
}

impl Selection {
    pub fn add_test(&mut self, test: &[u8]) -> Result<(), Rejection> {
        self.tests.push(Arc::new(Test::parse(test).map_err(|bad| Rejection::Other(bad.into()))?));
        Ok(())
    }

    pub fn has_conditions(&self) -> bool {
        !(self.required.is_empty() && self.forbidden.is_empty())
    }
}

impl TimeOptions {
    pub fn has_window(&self) -> bool {
        self.since.is_some() || self.until.is_some()
    }

    pub fn zone(&self) -> TimeZone {
        self.zone.clone().unwrap_or_else(crate::time::system_zone)
    }
}

impl InputOptions {
    /// A pattern beats timestamps, whichever is given first.
    pub fn start_records_at_timestamps(&mut self) -> Result<(), Rejection> {
        self.records.get_or_insert(Records::Timestamp);
        Ok(())
    }
}

impl Mode {
    pub fn choose(&mut self, mode: Self) -> Result<(), Rejection> {
        let mut flags = [self.flag(), mode.flag()];
        flags.sort_unstable();
        if let [Some(rival), Some(flag)] = flags
            && flag != rival
        {
            return Err(Rejection::Other(Error::clash(flag, rival)));
        }
        *self = mode;
        Ok(())
    }

    pub fn flag(&self) -> Option<&'static str> {
        match self {
            Self::Whole => None,
            Self::Range { .. } => Some("--range"),
            Self::Follow => Some("--follow"),
            Self::Connect { .. } => Some("--connect"),
        }
    }

    pub fn first_line(&mut self) -> Result<&mut Option<NonZero<u64>>, Rejection> {
        match self {
            Self::Range { first_line, .. } => Ok(first_line),
            _ => Err(Rejection::Needs("--range")),
        }
    }

    pub fn set(&mut self) -> Result<&mut Option<Vec<u8>>, Rejection> {
        match self {
            Self::Connect { set, .. } => Ok(set),
            _ => Err(Rejection::Other(Error::HalfConnected)),
        }
    }
}

impl Run {
    /// As in grep, the version beats the help, and that beats all else.
    pub fn ask_about(&mut self, about: About) -> Result<(), Rejection> {
        match (&self.about, &about) {
            (Some(About::Version), _)
            | (Some(About::Help), About::Packs(_) | About::Definitions) => {}
            _ => self.about = Some(about),
        }
        Ok(())
    }
}
