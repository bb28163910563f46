//! Turns blocks into selected lines and then output, on all cores and in order.
//!
//! A block is read and *selected* by any worker, *stitched* to its predecessors, *formatted*, by
//! the same worker if it can be, and *delivered*. [`schedule::Schedule`] decides what runs next
//! and does no I/O; [`worker::Worker`] does the jobs; [`run::Run`] is the loop that joins the two,
//! and an [`Executor`] gives it threads. Only delivery ever waits for the reader of the output.

mod batch;
mod caches;
mod captured;
mod chunks;
mod executor;
mod hits;
mod job;
mod matches;
mod narrow;
mod open_input;
mod out;
mod phases;
mod records;
mod run;
mod schedule;
mod select;
mod start_cache;
mod stitch;
mod task;
mod times;
mod worker;

use std::io;

use arden_engine::Scratch;

pub use batch::{Batch, Row};
pub use caches::CachePool;
pub use chunks::ChunkScanner;
pub use executor::Executor;
pub use matches::Matcher;
pub use out::Out;
pub use task::Task;

use crate::fields::Group;
use crate::input::{self, Facts, Input};
use crate::query::Query;
use crate::sys::lock;
use crate::time::Time;

/// Turns a block's selected lines into bytes. Many workers call it at once.
pub trait Format: Send + Sync {
    fn needs(&self) -> Needs;

    /// The groups that it will ask its [`Matcher`] for.
    fn groups(&self) -> &[Group] {
        &[]
    }

    /// Formats a batch. It may be asked for the same batch again, if the output was too large to
    /// keep. Returns whether it withheld a line as binary.
    fn format(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, out: &mut Out) -> bool;
}

/// What a format needs to know about selected lines. Nothing else is worked out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// Without this, one row may hold a run of adjacent selected lines.
    pub single_lines: bool,
    pub line_numbers: bool,
    /// The rules that match each line.
    pub rules: bool,
    /// The time of each line or record.
    pub times: bool,
    /// Of a record, only the lines that match, or its first if none does.
    pub matches_only: bool,
    /// The output is delivered in the parts that the format begins, each with its time.
    pub parts: bool,
}

/// Takes a scan's results, in order and from one thread at a time. An error ends the scan.
pub trait Receiver: Send {
    /// Precedes the first formatted lines of an input.
    fn begin_lines(&mut self) -> io::Result<()>;

    fn write(&mut self, formatted: &[u8]) -> io::Result<()>;

    /// Takes a whole part, or its start if [`Self::write`] follows.
    fn write_part(&mut self, _time: Option<Time>, part: &[u8]) -> io::Result<()> {
        self.write(part)
    }

    /// A line over the limit, which starts at `offset`, was skipped.
    fn overlong_line(&mut self, input: &Input, offset: u64) -> io::Result<()>;

    /// The answer for an input may not be what the user takes it for.
    fn warning(&mut self, input: &Input, message: &str) -> io::Result<()>;

    fn end_input(&mut self, input: &Input, summary: &Summary) -> io::Result<()>;

    /// Nothing more is ready for now.
    fn flush(&mut self) -> io::Result<()>;
}

/// Whoever has asked for a scan.
pub trait Client: Send {
    fn receiver(&mut self) -> &mut dyn Receiver;

    /// Called often, on the caller's thread and between deliveries. An error ends the scan. It
    /// gives true if it has more to do, and then has waited a little.
    fn tend(&mut self) -> io::Result<bool> {
        Ok(false)
    }

    /// The scan is over, so a read from a source that the client supplied must stop waiting.
    fn stop_input(&mut self) {}

    fn meter(&self) -> Option<Meter> {
        None
    }
}

/// Any thread may tell it how many bytes a scan holds. It gives true if memory is short.
pub type Meter = Box<dyn Fn(usize) -> bool + Send + Sync>;

/// A receiver, and a check that may end its scan.
impl<F: FnMut() -> io::Result<()> + Send> Client for (&mut dyn Receiver, F) {
    fn receiver(&mut self) -> &mut dyn Receiver {
        self.0
    }

    fn tend(&mut self) -> io::Result<bool> {
        self.1().map(|()| false)
    }
}

/// How the scan of one input went.
#[derive(Debug, Default)]
pub struct Summary {
    /// None if it could not be opened.
    pub facts: Option<Facts>,
    pub bytes: u64,
    /// Zero unless the query or the format has lines counted.
    pub lines: u64,
    /// Exact if the query counts or limits lines, or the format needs single lines. Otherwise it
    /// tells only whether there were any.
    pub selected: u64,
    /// Selected lines were withheld as binary.
    pub withheld: bool,
    /// If the query's `max_count` was reached, the offset after the last selected line.
    pub resume_at: Option<u64>,
    /// The time of its last timestamp, if times are read.
    pub last_time: Option<Time>,
    pub ending: Ending,
}

/// Why the scan of an input ended.
#[derive(Debug, Default)]
pub enum Ending {
    #[default]
    Complete,
    /// The rest could not change the answer.
    Early,
    Failed(input::Error),
}
