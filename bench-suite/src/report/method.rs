//! Every failure, and how the figures were got.

use std::collections::BTreeMap;

use super::document::{Block, Table, Text, code, paragraph, plain, strong};
use super::{detail, format, place};
use crate::measure::{Failure, Presence, Reading};
use crate::results::{EngineInfo, Results};
use crate::workload::{Arena, Section};

/// The workloads of some sections that could not be run, by their reasons.
pub fn left_out(results: &Results, covers: fn(Section) -> bool) -> Option<Block> {
    let mut reasons = BTreeMap::<&str, Vec<&str>>::new();
    for one in results.left_out.iter().filter(|one| covers(one.section)) {
        reasons.entry(&one.reason).or_default().push(&one.workload);
    }
    let item = |(reason, workloads): (&&str, &Vec<&str>)| {
        strong("Not run,").plain(format!(" as {reason}: {}.", format::list(workloads)))
    };
    (!reasons.is_empty()).then(|| Block::List(reasons.iter().map(item).collect()))
}

pub fn failures(results: &Results) -> Vec<Block> {
    let mut failures = Vec::new();
    for (series, point, measurement) in results.measurements() {
        let Some(failure) = measurement.outcome.failure() else { continue };
        let name =
            results.engine(&measurement.engine).map_or(&measurement.engine, |engine| &engine.name);
        let detail = match failure {
            Failure::Refused { .. } | Failure::Crashed { .. } => {
                code(detail(failure, series, point))
            }
            _ => plain(detail(failure, series, point)),
        };
        failures.push((failure.name(), vec![plain(name), plain(place(series, point)), detail]));
    }
    if failures.is_empty() {
        return Vec::new();
    }
    failures.sort_by_key(|failure| std::cmp::Reverse(failure.0));
    let mut blocks = vec![paragraph(
        "Every measurement that gave no time. After any of these but a wrong answer, an engine is not run at larger sizes, \
         and tables say “stopped”.",
    )];
    for alike in failures.chunk_by(|a, b| a.0 == b.0) {
        let rows = alike.iter().map(|failure| failure.1.clone()).collect();
        blocks.push(Table::of_words(&["Engine", "Workload", "Detail"], rows).folded(format!(
            "{}: {}",
            alike[0].0,
            alike.len()
        )));
    }
    blocks
}

fn reading(reading: &Reading) -> String {
    let speed = format::speed(reading.bytes as f64 / reading.seconds.median());
    let how = match reading.arena {
        Arena::Libraries => "to count line ends in memory".into(),
        Arena::Commands => format!(
            "to copy the file from the page cache with {}",
            format::counted(reading.threads, "thread")
        ),
    };
    format!("{speed} {} {how}", format::spread(&reading.seconds))
}

fn fact(topic: &str, text: impl AsRef<str>) -> Text {
    strong(topic).plain(" ").plain(text.as_ref())
}

/// What a reader needs in order to trust the front page.
fn main_facts(results: &Results) -> Vec<Text> {
    let (machine, scale) = (&results.machine, &results.scale);
    let flags: String = results.flags.iter().map(|flag| format!(" {flag}")).collect();
    let copies = match scale.copies {
        ..2 => String::new(),
        copies => format!(
            " They read up to {copies} copies of it from one file, so that start-up counts for little. \
             One that is too slow for that is timed on one copy, and the tables say so."
        ),
    };
    vec![
        fact(
            "Machine.",
            format!(
                "{}, {}, {}, {}. {}; arden at commit {}.",
                machine.cpu,
                format::counted(machine.cores, "core"),
                format::bytes(machine.memory_bytes as f64),
                machine.system,
                machine.compiler,
                machine.commit
            ),
        ),
        strong("Command.")
            .plain(" ")
            .code(format!("cargo run --release -p arden-bench -- run{flags}"))
            .plain(format!(" took {:.0} s.", results.seconds)),
        fact(
            "Input.",
            format!(
                "The log is up to {}: {}. Commands are timed as whole processes, from the page cache into a pipe.{copies} \
             Libraries scan its first {} in memory.",
                format::bytes(scale.file_bytes as f64),
                results.log,
                format::bytes(scale.memory_bytes as f64)
            ),
        ),
        fact(
            "Answers.",
            "Every sample's answer is checked: a log's against the regex crate, a line and a rule at a time; \
            a job's against a peer's output; a hostile text's against how it is built.",
        ),
        fact(
            "Samples.",
            format!(
                "After a warm-up, the engines take turns for 3 to {} samples. A figure is their median, and ± is half the distance \
             between their quartiles. A slow scan has one sample, and the tables say so.",
                scale.most_samples
            ),
        ),
        fact(
            "Configuration.",
            "Peers work on bytes unless a workload needs Unicode, while arden stays in Unicode mode on logs. \
            A peer is tried in each way that suits it, such as with -P or line by line, and the fastest that is right is kept.",
        ),
        fact(
            "Bias.",
            "The drivers, and all workloads but rebar's, come from arden's own project. A library scans the same text again and again, \
            so the text is in the processor's cache and a lazy automaton has met its states before. \
            For a decision, run the suite on your own log and rules, with --log and --rules.",
        ),
    ]
}

fn other_facts(results: &Results) -> Vec<Text> {
    let scale = &results.scale;
    let [evil, log, trial, file, compile] = [
        scale.evil_seconds,
        scale.log_seconds,
        scale.trial_seconds,
        scale.file_seconds,
        scale.compile_seconds,
    ]
    .map(format::seconds);
    let copies = match scale.copies {
        ..2 => String::new(),
        _ => format!(" Other commands may take {trial} on one copy of the log, and {file} on all."),
    };
    let compiling = match scale.compile_samples {
        0 => "The library's call to compile, once, in a fresh process.".into(),
        samples => format!(
            "From the pattern to the answer for one short line, because several engines build their automata only then. \
             It is the median over {}, or one sample where it is slow. Start-up is in the table below.",
            format::counted(samples, "fresh start")
        ),
    };
    vec![
        fact(
            "Merely reading.",
            format::list(&results.reading.iter().map(reading).collect::<Vec<_>>()) + ".",
        ),
        fact(
            "Limits.",
            format!(
                "Each engine has its own process and {}. A scan may take {evil} on hostile text and {log} on a log. Compiling may take {compile}, \
             which a command with a rule set gets on top.{copies}",
                format::bytes(scale.memory_limit_bytes as f64),
            ),
        ),
        fact("Compile time.", compiling),
        fact(
            "Memory.",
            "For a library, how far its resident memory grew after the input was loaded, code aside; less than 64 KiB is shown as that. \
            For a command, its whole resident peak, with any file that it maps, and never less than the few MiB of its launcher.",
        ),
    ]
}

pub fn front(results: &Results) -> Vec<Block> {
    vec![Block::List(main_facts(results))]
}

fn engine_row(engine: &EngineInfo) -> Vec<Text> {
    match &engine.presence {
        Presence::Found { version, startup_seconds } => {
            [&engine.name, version, &format::seconds(*startup_seconds), &engine.configuration]
                .map(plain)
                .into()
        }
        Presence::Missing { reason, remedy } => {
            vec![
                plain(&engine.name),
                strong("missing"),
                plain(""),
                code(reason).plain(format!(" To get it, {remedy}.")),
            ]
        }
    }
}

/// Each command line that proved fastest, with the workloads on which it did.
fn command_lines(results: &Results) -> Vec<Vec<Text>> {
    let mut uses = BTreeMap::<&str, Vec<&str>>::new();
    for (series, _, measurement) in results
        .measurements()
        .filter(|one| one.0.arena == Arena::Commands && !one.0.section.is_job())
    {
        if let Some(timing) = measurement.outcome.timing() {
            let workloads = uses.entry(&timing.way).or_default();
            workloads.push(&series.workload);
            workloads.dedup();
        }
    }
    uses.into_iter()
        .map(|(line, workloads)| vec![code(line), plain(workloads.join(", "))])
        .collect()
}

pub fn blocks(results: &Results) -> Vec<Block> {
    let engines = results.engines.iter().map(engine_row).collect();
    let mut blocks = vec![
        Block::List([main_facts(results), other_facts(results)].concat()),
        Table::of_words(&["Engine", "Version", "Start-up", "Configuration"], engines),
    ];
    let lines = command_lines(results);
    if !lines.is_empty() {
        blocks.push(Table::of_words(&["Command", "Workloads"], lines).folded("The command lines"));
    }
    blocks
}
