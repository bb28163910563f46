//! Lists what changed between two runs by more than their noise.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::measure::Outcome;
use crate::measure::stats::Samples;
use crate::report::{self, format};
use crate::results::Results;

#[derive(clap::Args)]
pub struct Arguments {
    /// The earlier results.json.
    before: PathBuf,
    /// The later results.json.
    after: PathBuf,
    /// How far apart the quartiles of two measurements must be.
    #[arg(long, value_name = "PERCENT", default_value_t = 10)]
    threshold: u16,
}

/// Whether `a` is slower than `b` even by the quartiles that say otherwise. A lone sample has no
/// spread to go by, and must pass twice the threshold.
fn is_slower(a: &Samples, b: &Samples, threshold: f64) -> bool {
    let margin = if a.count().min(b.count()) > 1 { threshold } else { 2.0 * threshold };
    a.quartiles().0 > b.quartiles().1 * (1.0 + margin)
}

/// Whether it got worse or better, if either.
fn got_worse(before: &Outcome, after: &Outcome, bytes: u64, threshold: f64) -> Option<bool> {
    match (before, after) {
        (Outcome::Timed(before), Outcome::Timed(after)) => {
            let (before, after) = (before.seconds_for(bytes), after.seconds_for(bytes));
            let worse = is_slower(&after, &before, threshold);
            (worse || is_slower(&before, &after, threshold)).then_some(worse)
        }
        (Outcome::Failed(before), Outcome::Failed(after)) if before.name() == after.name() => None,
        (_, after) => Some(after.failure().is_some()),
    }
}

fn describe(outcome: &Outcome, bytes: u64) -> String {
    match outcome {
        Outcome::Timed(timing) => {
            format!(
                "{} {}",
                format::seconds(timing.seconds_for(bytes).median()),
                format::spread(&timing.seconds)
            )
        }
        Outcome::Failed(failure) => failure.name().into(),
    }
}

/// Says whether arden is nowhere worse.
pub fn compare(arguments: &Arguments) -> Result<bool> {
    let (before, after) = (Results::read(&arguments.before)?, Results::read(&arguments.after)?);
    let threshold = f64::from(arguments.threshold) / 100.0;
    let (mut compared, mut worse, mut better, mut peers) = (0, vec![], vec![], vec![]);
    for (series, point, new) in after.measurements() {
        let mut earlier = before.measurements().filter(|(old_series, old_point, old)| {
            (old_point.size, old_point.bytes, &old.engine) == (point.size, point.bytes, &new.engine)
                && (&old_series.workload, &old_series.pattern)
                    == (&series.workload, &series.pattern)
        });
        let Some((_, _, old)) = earlier.next() else { continue };
        compared += 1;
        let Some(is_worse) = got_worse(&old.outcome, &new.outcome, point.bytes, threshold) else {
            continue;
        };
        let times = old.outcome.timing().zip(new.outcome.timing());
        let ratio = times.map(|(old, new)| {
            new.seconds_for(point.bytes).median() / old.seconds_for(point.bytes).median()
        });
        let line = format!(
            "  {:14}{:44}{} -> {}{}",
            new.engine,
            report::place(series, point),
            describe(&old.outcome, point.bytes),
            describe(&new.outcome, point.bytes),
            ratio.map_or(String::new(), |ratio| format!(" ({:+.0}%)", 100.0 * (ratio - 1.0))),
        );
        match (after.is_ours(&new.engine), is_worse) {
            (true, true) => worse.push(line),
            (true, false) => better.push(line),
            (false, _) => peers.push(line),
        }
    }
    ensure!(compared > 0, "the runs have no measurement in common; were they of the same scale?");

    let mut out = std::io::stdout().lock();
    if (&before.machine.cpu, before.machine.cores) != (&after.machine.cpu, after.machine.cores) {
        writeln!(out, "The runs are from different machines.")?;
    }
    let peers_title = "Peers that changed, which shows how far the machine drifted";
    for (title, lines) in
        [("Regressions", &worse), ("Improvements", &better), (peers_title, &peers)]
    {
        if !lines.is_empty() {
            writeln!(out, "{title}:\n{}\n", lines.join("\n"))?;
        }
    }
    let unmatched = before.measurements().count() + after.measurements().count() - 2 * compared;
    let (worse, better) = (worse.len(), better.len());
    writeln!(
        out,
        "{compared} compared, {unmatched} in one run only; arden: {worse} worse, {better} better"
    )?;
    Ok(worse == 0)
}
