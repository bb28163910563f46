//! `--follow`: scans files, and then what is added to them, through rotation.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::Failure;
use super::live::LiveTimeline;
use super::progress::Progress;
use super::report::{Report, Totals};
use super::setup::Setup;
use crate::escape::escaped;
use crate::fields::Doubts;
use crate::input::follow::{self, Follower, Following, Start, Wanted};
use crate::input::{Error, Input, InputKind, Walk};
use crate::print::{Prepared, Relay};
use crate::query::Kind;
use crate::scan::{ChunkScanner, Client, Ending, Executor, Receiver, Summary, Task};
use crate::sys;
use crate::sys::Target;
use crate::time::Time;

/// How often an idle follower looks for Ctrl-C, a reader that has gone, and a timeline's next row.
const TICK: Duration = Duration::from_millis(100);

/// Returns only once `-q` or `-m` is satisfied, the output fails, or Ctrl-C is caught.
pub fn follow(setup: &Setup, prepared: Prepared) -> Result<Totals, Failure> {
    let Prepared { query, filter, format, collector, doubts } = prepared;
    let &Setup { question, target, .. } = setup;
    let operands = &question.paths.operands;
    let warn = |name: &[u8], cause: &str| setup.warn(format_args!("{}: {cause}", escaped(name)));
    let mut may_gain_files = false;
    for Input { name, kind, in_folder } in setup.inputs()? {
        may_gain_files |= in_folder;
        match kind {
            InputKind::File | InputKind::Unreachable(Error::Loop) => {}
            InputKind::Unreachable(cause) => warn(&name, &format!("{cause}; waiting for it")),
            _ => {
                let name = escaped(&name);
                return Err(Failure::message(format!(
                    "{name}: --follow takes files and folders only"
                )));
            }
        }
    }
    let list = || {
        let mut expansion = setup.inputs().map(Walk::expand).unwrap_or_default();
        expansion.paths.retain(|path| !is_output(path, target));
        expansion
    };
    let following = Following {
        reading: query.reading,
        structure: query.structure.clone(),
        rotation_wait: follow::ROTATION_WAIT,
        withholds_pieces: question.output.replacement().is_some(),
    };
    let mut follower = Follower::new(Wanted::Listed(Box::new(list)), following, Start::Beginning);

    let executor = Executor::dedicated(question.run.threads);
    let task = Arc::new(Task::new(Arc::clone(&query), filter, format, Arc::default()));
    let (style, progress) = (setup.style(), Progress::new(false, &[], target));
    let terminator = query.reading.terminator();
    let relay = setup.relay(Report::new(setup, &style, &progress), terminator)?;
    let mut printer = Printer {
        relay,
        key: 0,
        begun: HashSet::new(),
        latest: None,
        is_merging: question.output.is(Kind::Threshold),
    };
    let mut timeline = collector.map(|collector| LiveTimeline::new(collector, terminator));
    let (mut scanner, mut full) = (ChunkScanner::default(), HashSet::new());
    let mut said = HashSet::new();
    let outcome = loop {
        follower.take_troubles().iter().for_each(|(name, cause)| warn(name, &cause.to_string()));
        if sys::is_interrupted() {
            break Ok(());
        }
        let Some(chunk) = follower.next_chunk() else {
            if target == Target::Pipe && sys::reader_has_gone(io::stdout()) {
                break Err(io::ErrorKind::BrokenPipe.into());
            } else if let Err(error) = printer.relay.release() {
                break Err(error);
            } else if let Some(timeline) = &mut timeline {
                timeline.print_ended(setup, printer.latest)?;
            }
            // There is no end to wait for, so each doubt is said when it first arises.
            for warning in doubts.lock().new_warnings(&mut said) {
                setup.warn(format_args!("warning: {warning}"));
            }
            if follower.take_moves().values().any(Option::is_none) {
                scanner.retain(|key| follower.knows(key));
                printer.begun.retain(|&key| follower.knows(key));
            }
            follower.wait(TICK);
            continue;
        };
        let (name, in_folder) = (chunk.name.clone(), !operands.contains(&chunk.name));
        printer.key = chunk.key;
        let inputs = printer.totals().inputs;
        match scanner.scan(&executor, &task, chunk, in_folder, &mut printer) {
            Ok(selected) => printer.totals().selected |= selected,
            Err(error) => break Err(error),
        }
        if printer.totals().inputs > inputs {
            full.insert(name);
        }
        let all_are_full = !may_gain_files && operands.iter().all(|name| full.contains(name));
        if !full.is_empty() && (question.run.quiet || all_are_full) {
            break Ok(());
        }
    };
    let outcome = outcome.and_then(|()| printer.relay.release());
    if let Some(timeline) = timeline.filter(|_| outcome.is_ok()) {
        timeline.finish(setup)?;
    }
    setup.settle(&printer.relay, outcome, &Doubts::default())?;
    Ok(printer.relay.receiver.totals)
}

fn is_output(path: &std::path::Path, target: Target) -> bool {
    use std::os::unix::fs::MetadataExt;
    let as_target =
        |file: std::fs::Metadata| Target::File { device: file.dev(), inode: file.ino() };
    matches!(target, Target::File { .. })
        && path.metadata().is_ok_and(|file| as_target(file) == target)
}

/// Prints a file's chunks as one input, which ends only when no more is wanted from it.
struct Printer<'a> {
    relay: Relay<'a, Report<'a>>,
    key: u64,
    begun: HashSet<u64>,
    /// Each chunk is a run of its own, to be merged with the others by time.
    is_merging: bool,
    /// The latest timestamp so far.
    latest: Option<Time>,
}

impl Printer<'_> {
    fn totals(&mut self) -> &mut Totals {
        &mut self.relay.receiver.totals
    }
}

impl Client for Printer<'_> {
    fn receiver(&mut self) -> &mut dyn Receiver {
        self
    }
}

impl Receiver for Printer<'_> {
    fn begin_lines(&mut self) -> io::Result<()> {
        if self.is_merging || self.begun.insert(self.key) {
            self.relay.begin_lines()
        } else {
            Ok(())
        }
    }

    fn write(&mut self, formatted: &[u8]) -> io::Result<()> {
        self.relay.write(formatted)
    }

    fn write_part(&mut self, time: Option<Time>, part: &[u8]) -> io::Result<()> {
        self.relay.write_part(time, part)
    }

    fn overlong_line(&mut self, input: &Input, offset: u64) -> io::Result<()> {
        self.relay.overlong_line(input, offset)
    }

    fn warning(&mut self, input: &Input, message: &str) -> io::Result<()> {
        self.relay.warning(input, message)
    }

    fn end_input(&mut self, input: &Input, summary: &Summary) -> io::Result<()> {
        self.latest = self.latest.max(summary.last_time);
        if matches!(summary.ending, Ending::Complete) {
            Ok(())
        } else {
            self.relay.end_input(input, summary)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.relay.flush()
    }
}
