//! More threads, more input, and more load on the daemon.

use super::charts::{Line, Lines, Style, Unit};
use super::document::{Block, Figure, Table, code, paragraph, plain};
use super::views::Measure;
use super::{format, size_label};
use crate::daemon::LoadPoint;
use crate::results::{Results, Series};
use crate::workload::Section;

/// A load is sustained if the daemon completes this share of it, with no error.
const SUSTAINED: f64 = 0.9;

/// What changed for arden between the first size and the last.
fn change(series: &Series) -> Option<String> {
    let [first, .., last] = &series.points[..] else { return None };
    let (before, after) = (first.timing("arden-all")?, last.timing("arden-all")?);
    let (size, slowdown) =
        (size_label(series, last.size?), after.seconds.median() / before.seconds.median());
    Some(match series.section {
        Section::Threads => {
            format!(" With {size}, arden has {} its speed with one.", format::ratio(1.0 / slowdown))
        }
        _ => {
            let memory = format::ratio(after.peak_bytes? as f64 / before.peak_bytes? as f64);
            format!(
                " On {size}, arden takes {} the time and {memory} the memory that it takes on {}.",
                format::ratio(slowdown),
                size_label(series, first.size?)
            )
        }
    })
}

pub fn blocks(results: &Results) -> Vec<Block> {
    let (mut notes, mut figures, mut tables) = (Vec::new(), Vec::new(), Vec::new());
    for series in &results.series {
        let views: &[_] = match series.section {
            Section::Threads => &[(Measure::Speed, "speed", "Speed at equal threads")],
            Section::Size => &[
                (Measure::Time, "time", "Time against input"),
                (Measure::Memory, "memory", "Peak memory against input"),
            ],
            _ => continue,
        };
        notes.push(code(&series.pattern).plain(format!(
            " {}{}",
            series.about,
            change(series).unwrap_or_default()
        )));
        for &(measure, file, title) in views {
            let mapped =
                if measure == Measure::Memory { ", with any file that is mapped" } else { "" };
            let better = if measure == Measure::Speed { "Higher" } else { "Lower" };
            let subtitle = format!(
                "On {} of log at first{mapped}. {better} is better.",
                format::bytes(series.points[0].bytes as f64)
            );
            let chart = results.lines(series, measure, title, &subtitle, |_| true);
            figures.push(Figure::new(format!("{}-{file}", series.workload), chart));
            tables.push(results.table(&[series], measure).folded(title));
        }
    }
    if notes.is_empty() {
        return Vec::new();
    }
    [Block::List(notes), Block::Figures(figures)].into_iter().chain(tables).collect()
}

fn latency_chart(points: &[LoadPoint]) -> Lines {
    let line = |label: &str, style: &str, micros: fn(&LoadPoint) -> f64| Line {
        label: label.into(),
        note: String::new(),
        style: Style::of(style),
        marks: points
            .iter()
            .map(|load| (load.offered_per_second, Ok((micros(load) / 1e6).into())))
            .collect(),
    };
    let verdict = |run: &[LoadPoint]| {
        let name = if is_sustained(&run[0]) { "sustained" } else { "overloaded" };
        (run[0].offered_per_second, run[run.len() - 1].offered_per_second, name.to_owned())
    };
    Lines {
        title: "Latency against load".into(),
        title_is_code: false,
        subtitle: "Lower is better.".into(),
        x_label: "requests offered each second".into(),
        unit: Unit::Seconds,
        points_at_failures: false,
        lines: vec![
            line("median", "arden-all", |load| load.p50_micros),
            line("99th percentile", "arden-one", |load| load.p99_micros),
        ],
        bands: points.chunk_by(|a, b| is_sustained(a) == is_sustained(b)).map(verdict).collect(),
    }
}

fn is_sustained(load: &LoadPoint) -> bool {
    load.errors == 0 && load.achieved_per_second >= SUSTAINED * load.offered_per_second
}

pub fn daemon(results: &Results) -> Vec<Block> {
    let Some(daemon) = &results.daemon else { return Vec::new() };
    let points = match &daemon.points {
        Ok(points) => points,
        Err(reason) => {
            return vec![Block::Paragraph(plain("It could not be measured: ").code(reason))];
        }
    };
    let micros = |micros: f64| format::seconds(micros / 1e6);
    let verdict = points.iter().rfind(|load| is_sustained(load)).map_or("It sustained none of the loads.".into(), |load| {
        format!(
            "The highest load that it sustained was {} requests a second, at a median of {} and a 99th percentile of {}.",
            format::number(load.offered_per_second),
            micros(load.p50_micros),
            micros(load.p99_micros)
        )
    });
    let row = |load: &LoadPoint| {
        let rates = [load.offered_per_second, load.achieved_per_second].map(format::number);
        let rest = [micros(load.p50_micros), micros(load.p99_micros), format::count(load.errors)];
        rates.into_iter().chain(rest).map(plain).collect()
    };
    let header = ["Offered a second", "Completed a second", "Median", "99th percentile", "Errors"]
        .map(String::from)
        .into();
    vec![
        paragraph(format!(
            "ardend holds {} and is sent 4 KiB of the log in each request, by a client that shares its cores. \
             Latency counts from when a request was due. \
             A load is sustained if {:.0}% of it is completed, with no error. {verdict}",
            format::counted(daemon.rules, "rule"),
            100.0 * SUSTAINED
        )),
        Block::Figures(vec![Figure::new("daemon-latency", latency_chart(points))]),
        Block::Table(Table { header, rows: points.iter().map(row).collect(), is_numeric: true })
            .folded("Latencies"),
    ]
}
