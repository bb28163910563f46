//! The benchmarks that were read from a folder in rebar's format.

use super::document::{Block, Figure, Table, paragraph, plain};
use super::views::Measure;
use super::{format, method};
use crate::results::{Results, Series};
use crate::workload::rebar::Model;
use crate::workload::{Arena, Section};

/// A longer chart is left to the page of tables.
const MOST_ROWS_IN_FRONT: usize = 60;

fn is_rebar(section: Section) -> bool {
    section == Section::Rebar
}

/// Those that search, and those that compile.
fn parts(results: &Results) -> (Vec<&Series>, Vec<&Series>) {
    let all = results.series_of(Section::Rebar, Arena::Libraries);
    all.into_iter().partition(|series| series.model != Some(Model::Compile))
}

fn chart(results: &Results, searches: &[&Series]) -> Block {
    let setting = "One thread each, compiling aside.";
    let chart = results.dots(searches, |_| true, "rebar's searches", "library", setting);
    Block::Figures(vec![Figure::new("rebar-searches", chart)])
}

fn introduction(results: &Results) -> Vec<Block> {
    let run = results.series_of(Section::Rebar, Arena::Libraries).len();
    let all = run + results.left_out.iter().filter(|one| is_rebar(one.section)).count();
    if all == 0 {
        return Vec::new();
    }
    let scope = paragraph(format!(
        "rebar is another project's benchmark of regex libraries. \
         Of {}, {run} could be run, and each is checked against rebar's own count.",
        format::counted(all, "definition")
    ));
    [scope].into_iter().chain(method::left_out(results, is_rebar)).collect()
}

pub fn front(results: &Results) -> Vec<Block> {
    let (mut blocks, (searches, _)) = (introduction(results), parts(results));
    if (1..=MOST_ROWS_IN_FRONT).contains(&searches.len()) {
        blocks.push(chart(results, &searches));
    }
    blocks
}

fn table(results: &Results, series: &[&Series]) -> Block {
    let field = results.field(series);
    let row = |series: &&Series| {
        let point = &series.points[0];
        let best = results.best(point, Measure::Time, |_| true).map(|best| &best.0.id);
        let model = series.model.map(Model::name).unwrap_or_default();
        let mut row = vec![plain(&series.workload), plain(model)];
        row.extend(field.iter().map(|engine| match point.outcome(&engine.id) {
            Some(_) => Measure::Time.cell(point, &engine.id, best == Some(&engine.id)),
            None => plain(""),
        }));
        row.push(plain(results.lead(point, series.arden()).map(format::ratio).unwrap_or_default()));
        row
    };
    let names = field.iter().map(|engine| engine.name.as_str());
    let header = ["Benchmark", "Model"].into_iter().chain(names).chain(["vs best"]);
    let (header, rows) = (header.map(String::from).collect(), series.iter().map(row).collect());
    Block::Table(Table { header, rows, is_numeric: true })
}

pub fn blocks(results: &Results) -> Vec<Block> {
    let (mut blocks, (searches, compiles)) = (introduction(results), parts(results));
    if !searches.is_empty() {
        blocks.extend([
            Block::Heading("Searching".into()),
            paragraph(
                "A peer takes part where the definition lists it, with the same count. \
                 Several patterns are joined into one alternation, for every engine.",
            ),
            chart(results, &searches),
            table(results, &searches),
        ]);
    }
    if !compiles.is_empty() {
        blocks.extend([
            Block::Heading("Compiling".into()),
            paragraph(
                "Unlike rebar's own figures, these include the short search that checks the result, \
                 because arden and the regex crate put off some of their compiling until then.",
            ),
            table(results, &compiles),
        ]);
    }
    blocks
}
