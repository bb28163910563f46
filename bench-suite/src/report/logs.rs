//! One pattern on a log, and growing rule sets.

use super::charts::Dots;
use super::document::{Block, Figure, Table, code, paragraph, plain};
use super::views::{Measure, is_peer};
use super::{format, size_label};
use crate::engines::Family;
use crate::results::{EngineInfo, Results, Series};
use crate::workload::{Arena, Section};

fn chart(results: &Results, arena: Arena) -> Option<Block> {
    let series = results.series_of(Section::Logs, arena);
    let size = format::bytes(series.first()?.points[0].bytes as f64);
    // Of the slower families, an engine is drawn only if it is the fastest peer somewhere.
    let is_drawn = |engine: &EngineInfo| {
        let wins = |one: &&Series| {
            results
                .best(&one.points[0], Measure::Time, is_peer)
                .is_some_and(|best| best.0.id == engine.id)
        };
        !matches!(engine.family, Family::Forced | Family::Backtracking)
            || engine.id == "pcre2-jit"
            || series.iter().any(wins)
    };
    let machine = &results.machine;
    let (file, work, peer, setting) = match arena {
        Arena::Commands => {
            let setting = format!(
                "Whole commands on a cached {size} log; {} of {}. The others give a file one thread.",
                format::counted(machine.cores, "core"),
                machine.cpu
            );
            ("headline", "Searching a log", "grep", setting)
        }
        Arena::Libraries => {
            let setting = format!("One thread each, on {size} in memory, compiling aside.");
            ("libraries", "From a program", "library", setting)
        }
    };
    let reading = results.reading.iter().rfind(|reading| reading.arena == arena);
    let reference = reading
        .map(|reading| (reading.bytes as f64 / reading.seconds.median(), "merely reading".into()));
    let chart = Dots { reference, ..results.dots(&series, is_drawn, work, peer, &setting) };
    Some(Block::Figures(vec![Figure::new(file, chart)]))
}

pub fn front(results: &Results) -> Vec<Block> {
    [Arena::Commands, Arena::Libraries]
        .into_iter()
        .filter_map(|arena| chart(results, arena))
        .collect()
}

fn workloads(series: &[&Series]) -> Block {
    let row = |series: &&Series| {
        let pattern =
            code(&series.pattern).plain(if series.caseless { " in any case" } else { "" });
        vec![plain(&series.workload), pattern, plain(&series.about)]
    };
    Table::of_words(&["Workload", "Pattern", "Note"], series.iter().map(row).collect())
}

pub fn blocks(results: &Results) -> Vec<Block> {
    let [commands, libraries] =
        [Arena::Commands, Arena::Libraries].map(|arena| results.series_of(Section::Logs, arena));
    let either = if commands.is_empty() { &libraries } else { &commands };
    if either.is_empty() {
        return Vec::new();
    }
    let mut blocks = vec![paragraph(format!(
        "The log: {}. Unless a workload's note says otherwise, the task is to count the matching lines.",
        results.log
    ))];
    blocks.push(workloads(either));
    let tables = [
        (&commands, Measure::Speed, "Commands: speed"),
        (&commands, Measure::Memory, "Commands: peak memory"),
        (&libraries, Measure::Speed, "Libraries: speed"),
        (&libraries, Measure::Compile, "Libraries: compile time"),
        (&libraries, Measure::Memory, "Libraries: peak memory"),
    ];
    for (series, measure, title) in tables.into_iter().filter(|table| !table.0.is_empty()) {
        blocks.extend([Block::Heading(title.into()), results.table(series, measure)]);
    }
    blocks
}

/// How arden stands at the largest size at which a peer has a time too.
fn standing(results: &Results, series: &Series) -> Option<String> {
    let arden = if series.arena == Arena::Commands { "arden-one" } else { "arden-engine" };
    let (point, lead) =
        series.points.iter().rev().find_map(|point| Some((point, results.lead(point, arden)?)))?;
    let last = series.points.last()?;
    let beyond = match last.timing(arden) {
        _ if last.size == point.size => String::new(),
        Some(_) => format!(" With {}, only arden has a time.", size_label(series, last.size?)),
        None => format!(" With {}, arden has no time.", size_label(series, last.size?)),
    };
    Some(format!(
        "Among {} on one thread, with {}, arden has {} the speed of the fastest peer, {}.{beyond}",
        series.arena.name(),
        size_label(series, point.size?),
        format::ratio(lead),
        results.best(point, Measure::Time, is_peer)?.0.name,
    ))
}

pub fn front_of_rule_sets(results: &Results) -> Vec<Block> {
    let series = results.series_of(Section::Rules, Arena::Commands);
    let Some(first) = series.first() else { return Vec::new() };
    let setting = format!(
        "Whole commands count the lines of {} that any rule matches, compiling included.",
        format::bytes(first.points[0].bytes as f64)
    );
    let chart = results.dots(&series, |_| true, "Many rules at once", "grep", &setting);
    vec![Block::Figures(vec![Figure::new("rule-sets", chart)])]
}

pub fn rule_sets(results: &Results) -> Vec<Block> {
    let all: Vec<_> =
        results.series.iter().filter(|series| series.section == Section::Rules).collect();
    let mut blocks = Vec::new();
    for pair in all.chunk_by(|a, b| a.workload == b.workload) {
        let (name, mut figures, mut tables) = (&pair[0].workload, Vec::new(), Vec::new());
        for series in pair {
            let size = format::bytes(series.points[0].bytes as f64);
            let views = match series.arena {
                Arena::Commands => vec![
                    (
                        Measure::Speed,
                        "commands",
                        "Commands: speed",
                        format!("On {size}, compiling included. Higher is better."),
                    ),
                    (
                        Measure::Memory,
                        "memory",
                        "Commands: peak memory",
                        "With any file that is mapped. Lower is better.".into(),
                    ),
                ],
                Arena::Libraries => vec![
                    (
                        Measure::Speed,
                        "libraries",
                        "Libraries: speed",
                        format!(
                            "One thread on {size} in memory, compiling aside. Higher is better."
                        ),
                    ),
                    (
                        Measure::Compile,
                        "compile",
                        "Libraries: compile time",
                        "Before any scan of the log. Lower is better.".into(),
                    ),
                ],
            };
            for (measure, file, title, subtitle) in views {
                figures.push(Figure::new(
                    format!("{name}-{file}"),
                    results.lines(series, measure, title, &subtitle, |_| true),
                ));
                tables.push(results.table(&[series], measure).folded(title));
            }
            if series.arena == Arena::Libraries {
                tables.push(
                    results.table(&[series], Measure::Memory).folded("Libraries: peak memory"),
                );
            }
        }
        let standings = pair.iter().filter_map(|series| standing(results, series)).map(plain);
        blocks.extend([Block::Heading(name.clone()), paragraph(&pair[0].about)]);
        blocks.extend([Block::List(standings.collect()), Block::Figures(figures)]);
        blocks.extend(tables);
    }
    blocks
}
