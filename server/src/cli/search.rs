//! One search, from its patterns to its exit status.

use std::collections::HashSet;
use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::hints::{self, Hints};
use super::parse::Arguments;
use super::program::to_stderr;
use super::progress::Progress;
use super::report::{Report, Totals};
use super::setup::Setup;
use super::{Failure, Status, explain, follow, handover};
use crate::aggregate::Collector;
use crate::print::{Prepared, Text};
use crate::query::{Condition, Kind, Listing, Loader, Mode, Output, Patterns, Question, Rules};
use crate::scan::{Executor, Receiver, Task};
use crate::sys::{self, Charset, Target};

/// How often the progress bar and the reader of the output are looked at.
const TICK: Duration = Duration::from_millis(50);
/// After Ctrl-C, the blocks that have been read have this long to be counted.
const DRAINING: Duration = Duration::from_millis(200);

pub fn search(setup: &Setup, arguments: &Arguments) -> Result<Status, Failure> {
    let &Setup { question, target, .. } = setup;
    let started = Instant::now();
    let mut loader = Loader::with_files(question, crate::input::decompress_rules)?;
    let patterns = loader.read(&question.rules.patterns)?;
    let is_futile = is_futile(question, &patterns);
    let hints = Hints::new(question, &patterns);
    let Some((rules, conditions)) = compile(setup, arguments, loader, patterns)? else {
        return Ok(Status::Trouble);
    };
    let query = question.query(rules, conditions, setup.timing()?, target)?;
    let style = setup.style();
    let prepared =
        Prepared::new(question, query, style.clone(), target).map_err(Failure::message)?;
    let query = Arc::clone(&prepared.query);
    hints::about_template(setup, &query);
    if question.run.explain {
        return super::print(&explain::plan(&query));
    }
    if is_futile {
        return Ok(Status::NothingSelected);
    }
    if let Some(window) = query.window.filter(|_| io::stderr().is_terminal()) {
        setup.warn(question.explain_window(window));
    }
    if question.output.counts().is_some() {
        sys::catch_interrupt().map_err(Failure::message)?;
    }
    if matches!(question.mode, Mode::Follow) {
        return Ok(follow::follow(setup, prepared)?.status(question));
    }
    let compiling = started.elapsed();
    let (totals, task) = scan(setup, prepared, &style)?;
    if let Some(share) = task.serial_share() {
        let figures = explain::figures(
            &query,
            &totals,
            &task.stats(),
            compiling,
            started.elapsed() - compiling,
        );
        to_stderr(&format!("{figures}serial share: {share}\n"));
    }
    hints.after_scan(setup, &totals);
    // The search is over and the process is about to end: freeing a large rule set only delays that.
    std::mem::forget(task);
    Ok(totals.status(question))
}

/// None if a rule is bad, which has then been said. As grep, what arden cannot do is passed on.
fn compile(
    setup: &Setup,
    arguments: &Arguments,
    mut loader: Loader,
    patterns: Patterns,
) -> Result<Option<(Rules, Vec<Condition>)>, Failure> {
    let program = setup.program;
    let pattern_files = std::mem::take(&mut loader.pattern_files);
    let hand_over = || {
        if program.is_grep()
            && let Err(error) = handover::exec_next_grep(program, arguments, &pattern_files)
        {
            let cause = sys::cause(&error);
            program.complain(format_args!("cannot pass the search to another grep: {cause}"));
        }
    };
    let has_other_charset =
        setup.question.as_grep.is_some_and(|locale| locale.charset == Charset::Other);
    if has_other_charset || loader.needs_locale.is_some() {
        hand_over();
    }
    let rules = loader.compile(patterns);
    let conditions = loader.conditions()?;
    // Every set reads the definitions, and finds the same faults in them.
    let mut said = HashSet::new();
    let mut say = |message: String| {
        if said.insert(message.clone()) {
            program.complain(message);
        }
    };
    loader.warnings.extend(loader.needs_locale.map(|need| format!("warning: {need}")));
    loader.warnings.into_iter().for_each(&mut say);
    if !loader.errors.is_empty() {
        hand_over();
        loader.errors.iter().for_each(|bad| say(bad.to_string()));
        return Ok(None);
    }
    Ok(rules.map(|rules| (rules, conditions)))
}

fn scan(setup: &Setup, prepared: Prepared, style: &Text) -> Result<(Totals, Arc<Task>), Failure> {
    let &Setup { question, target, .. } = setup;
    let Prepared { query, filter, format, collector, doubts } = prepared;
    let mut task = Task::new(Arc::clone(&query), filter, format, Arc::default());
    if question.run.stats {
        task.time_phases();
    }
    let (task, inputs) = (Arc::new(task), Box::new(setup.inputs()?));
    let left_out = inputs.left_out();
    let is_watched = !question.is_grep() && !question.run.quiet;
    // The bar measures whole files.
    let shows_bar = is_watched && query.part.is_none() && io::stderr().is_terminal();
    let progress = Progress::new(shows_bar, &question.paths.operands, target);
    // grep learns that its reader has gone only when it next writes, and scripts can tell.
    let watches_reader = is_watched && target == Target::Pipe;
    let terminator = query.reading.terminator();
    let mut relay = setup.relay(Report::new(setup, style, &progress), terminator)?;
    let mut last_tick = Instant::now();
    let mut interrupted = None;
    let check = || {
        if sys::is_interrupted()
            && interrupted.get_or_insert_with(Instant::now).elapsed() > DRAINING
        {
            return Err(io::ErrorKind::Interrupted.into());
        } else if last_tick.elapsed() >= TICK {
            last_tick = Instant::now();
            progress.update(task.progress());
            if collector.as_deref().is_some_and(Collector::is_over) {
                return Err(io::ErrorKind::OutOfMemory.into());
            } else if watches_reader && sys::reader_has_gone(io::stdout()) {
                return Err(io::ErrorKind::BrokenPipe.into());
            }
        }
        Ok(())
    };
    let executor = Executor::dedicated(question.run.threads);
    let mut outcome = executor.scan(&task, inputs, &mut (&mut relay as &mut dyn Receiver, check));
    let has_results = outcome.is_ok() || sys::is_interrupted();
    if has_results {
        outcome = relay.release();
    }
    progress.finish();
    // A scan that the collector stopped has failed for the collector's reason.
    if let Some(collector) = collector.filter(|collector| has_results || collector.is_over()) {
        setup.print_table(&collector.finish()?, terminator, true)?;
    }
    let doubts = doubts.lock();
    setup.settle(&relay, outcome, &doubts)?;
    let skipped_links = left_out.links.load(Ordering::Relaxed);
    let skipped_archives = left_out.archives.load(Ordering::Relaxed);
    Ok((
        Totals { broken: doubts.broken, skipped_links, skipped_archives, ..relay.receiver.totals },
        task,
    ))
}

/// Plainly no line can be selected. grep then opens no input and prints no count.
fn is_futile(question: &Question, patterns: &Patterns) -> bool {
    let Question { selection, matching, output, .. } = question;
    let is_narrowed = matching.engine.whole_line || matching.engine.whole_word;
    let selects_nothing = match patterns.iter().len() {
        0 => !selection.invert,
        _ => selection.invert && !is_narrowed && patterns.iter().all(<[u8]>::is_empty),
    };
    let lists_the_rest =
        matches!(output, Output::Names(Listing::WithoutMatch)) && !question.run.quiet;
    (selection.max_count == Some(0) || selects_nothing)
        && !lists_the_rest
        && !output.is(Kind::Passthru)
}
