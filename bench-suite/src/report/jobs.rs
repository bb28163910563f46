//! Whole jobs, each against the tools that people use for it.

use super::document::{Block, Figure, Table, code, paragraph, plain};
use super::views::Measure;
use super::{format, method};
use crate::results::{Results, Series};
use crate::workload::{Arena, Section};

const KINDS: [(Section, &str); 4] = [
    (Section::Groups, "Extracting groups"),
    (Section::Keys, "Querying JSON keys"),
    (Section::Attribution, "Telling which rules matched"),
    (Section::Compressed, "Searching compressed logs"),
];

/// Each kind of job that was run, with its title and its chart.
fn kinds(results: &Results) -> impl Iterator<Item = (&'static str, Vec<&Series>, Figure)> {
    KINDS.into_iter().filter_map(|(section, title)| {
        let series = results.series_of(section, Arena::Commands);
        let sizes = series.iter().map(|one| one.points[0].bytes);
        let [least, most] =
            [sizes.clone().min()?, sizes.max()?].map(|bytes| format::bytes(bytes as f64));
        let size = if least == most { most } else { format!("{least} to {most}") };
        let setting = format!(
            "Whole commands on {size} of text, with {} to use.",
            format::counted(results.machine.cores, "core")
        );
        let chart = results.dots(&series, |_| true, title, "tool", &setting);
        Some((title, series, Figure::new(format!("jobs-{}", section.name()), chart)))
    })
}

pub fn front(results: &Results) -> Vec<Block> {
    let mut blocks = Vec::new();
    for (_, series, figure) in kinds(results) {
        let notes = series.iter().map(|one| code(&one.workload).plain(" ").plain(&one.about));
        blocks.extend([Block::Figures(vec![figure]), Block::List(notes.collect())]);
    }
    blocks.extend(method::left_out(results, Section::is_job));
    blocks
}

fn command_lines(results: &Results, series: &[&Series]) -> Block {
    let mut rows = Vec::new();
    for series in series {
        for engine in results.field(&[series]) {
            let timing = series.points.iter().find_map(|point| point.timing(&engine.id));
            let row = |way| vec![plain(&series.workload), plain(&engine.name), code(way)];
            rows.extend(timing.map(|timing| row(&timing.way)));
        }
    }
    Table::of_words(&["Job", "Tool", "Its fastest command"], rows)
}

pub fn blocks(results: &Results) -> Vec<Block> {
    let mut blocks = Vec::new();
    for (title, series, figure) in kinds(results) {
        blocks.extend([
            Block::Heading(title.into()),
            Block::Figures(vec![figure]),
            results.table(&series, Measure::Speed),
            results.table(&series, Measure::Memory).folded("Peak memory of the largest process"),
            command_lines(results, &series).folded("The command lines"),
        ]);
    }
    if !blocks.is_empty() {
        let note = "Each tool must print the same lines, in any order, as a peer that is named as the job's reference. \
                    Speeds count the text as it is after decompression.";
        blocks.insert(0, paragraph(note));
    }
    blocks.extend(method::left_out(results, Section::is_job));
    blocks
}
