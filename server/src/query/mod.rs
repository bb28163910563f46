//! What is asked. Flags, from a command line or a request, fill in a [`Question`]; with its rules
//! compiled, that gives the [`Query`] that a scan runs.

mod address_list;
mod collate;
mod compile;
mod conflicts;
mod error;
mod fill;
pub mod flags;
mod load;
mod names;
mod number;
mod output;
mod packs;
mod paths;
mod patterns;
mod question;
mod request;
mod rule_file;
mod structure;
mod test;
pub mod values;
mod window;

use std::num::NonZero;
use std::sync::Arc;

use arden_engine::{LineEnd, RuleSet};
use encoding_rs::Encoding;

use crate::time::Window;

pub use error::{Error, Invalid};
pub use fill::Given;
pub use load::{Loader, read_file, read_files};
pub use names::RuleNames;
pub use number::Number;
pub use output::{
    Column, Counts, Edit, Json, Kind, Limit, Listing, Output, Prefix, Separator, When,
};
pub use packs::{PACKS, Pack};
pub use paths::{Devices, Folders, GlobSource};
pub use patterns::{BadRule, Patterns, Rules};
pub use question::{About, Mode, PatternSource, Question};
pub use request::{Options, SetOptions};
pub use rule_file::decode as decode_text_file;
pub use structure::{RecordStart, Structure};
pub use test::{BadTest, Check, Test};
pub use window::Survey;

/// Everything that decides which lines a scan selects. It is immutable and shared by the workers.
pub struct Query {
    pub rules: Arc<RuleSet>,
    pub names: Arc<RuleNames>,
    /// Selects the lines that no rule matches.
    pub invert: bool,
    /// What a line must also satisfy to be selected, after any inversion.
    pub conditions: Vec<Condition>,
    /// A line's fields must also pass tests, which the task holds.
    pub has_tests: bool,
    /// `--stats` will say how many lines are broken.
    pub reports_figures: bool,
    pub goal: Goal,
    /// The most lines to select from each input.
    pub max_count: Option<u64>,
    pub context: Context,
    /// Counts every line, whether or not the output has line numbers.
    pub count_all_lines: bool,
    /// Only lines of these times are selected.
    pub window: Option<Window>,
    /// Each input is in order of time, so the scan ends with the window.
    pub is_sorted: bool,
    /// Only this part of each input is scanned.
    pub part: Option<Part>,
    pub structure: Structure,
    pub reading: Reading,
}

impl Query {
    /// Whether lines that the rules select may yet be dropped for what they hold.
    pub fn is_narrowed(&self) -> bool {
        self.has_tests || !self.conditions.is_empty()
    }

    /// Whether a line that is not selected is sure to have no match.
    pub fn selects_every_match(&self) -> bool {
        !self.invert && !self.is_narrowed() && self.max_count.is_none() && self.window.is_none()
    }
}

/// A set that a selected line must match, or must not.
pub struct Condition {
    pub rules: Rules,
    pub must_match: bool,
}

/// The lines or records of a file that start at `start` or later, and before `end`.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub start: u64,
    pub end: Option<u64>,
    /// The lines that are taken to precede it. Without a number, they are counted.
    pub lines_before: Option<u64>,
}

/// What is wanted from the selected lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The lines themselves.
    Lines,
    /// How many each input has.
    Count,
    /// Whether each input has one.
    AnyInEach,
    /// Whether any input has one.
    AnyAtAll,
}

/// How many lines are shown around each selected line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Context {
    pub before: u64,
    pub after: u64,
}

impl Context {
    /// Every line of the input is shown, even if none is selected.
    pub const ALL: Self = Self { before: 0, after: u64::MAX };
}

/// What happens to an input that holds a NUL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    /// Nothing: it is text like any other.
    Text,
    /// Its lines are selected but not shown, and its NULs end lines.
    Hide,
    /// It has no selected line.
    Skip,
}

/// How bytes become text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decoding {
    /// A byte order mark names the encoding. Without one, it is the given one or else UTF-8.
    Detect(Option<&'static Encoding>),
    /// The bytes are the text.
    Raw,
}

/// What is done with an archive, and with compression inside compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unpacking {
    On,
    Off,
    /// It is wanted, but the input is followed, so an archive only gets a warning.
    Impossible,
}

/// How an input is cut into lines and blocks.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub line_end: LineEnd,
    pub binary: Binary,
    pub decoding: Decoding,
    pub decompress: bool,
    pub unpacking: Unpacking,
    /// A container's log is read as its messages.
    pub unwraps: bool,
    pub strips_ansi: bool,
    /// A longer line is reported and skipped.
    pub max_line: usize,
    pub block_size: usize,
    /// How many threads may decode one file, unless that is the default.
    pub threads: Option<NonZero<usize>>,
    /// The device and inode of the file that the output goes to, which must not be read.
    pub output_file: Option<(u64, u64)>,
}

impl Reading {
    /// Small enough to stay in a core's cache from reading to formatting.
    pub const BLOCK_SIZE: usize = 256 << 10;
    pub const MAX_LINE: usize = 256 << 20;

    /// The last byte of a line end.
    pub fn terminator(&self) -> u8 {
        if self.line_end == LineEnd::Nul { 0 } else { b'\n' }
    }

    /// Whether a NUL marks an input as binary.
    pub fn detects_binary(&self) -> bool {
        self.binary != Binary::Text && self.line_end != LineEnd::Nul
    }
}
