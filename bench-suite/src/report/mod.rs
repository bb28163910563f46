//! Writes the report. Every figure and every verdict in it is computed from the results.

mod charts;
pub mod document;
mod files;
pub mod format;
mod front;
mod hostile;
mod html;
mod jobs;
mod logs;
mod losses;
pub mod markdown;
mod method;
mod rebar;
mod scaling;
mod verdict;
mod views;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;

use crate::measure::Failure;
use crate::results::{Point, Results, Series};
use crate::workload::Section;
use document::{Block, Page};
pub use files::save;

/// What a series' sizes count, such as "100 rules".
fn size_label(series: &Series, size: u64) -> String {
    match series.section {
        Section::Rules | Section::Attribution => format::counted(size as usize, "rule"),
        Section::Threads => format::counted(size as usize, "thread"),
        Section::Size => {
            let point = series.points.iter().find(|point| point.size == Some(size));
            format::bytes(point.map_or(0, |point| point.bytes) as f64)
        }
        _ => format!("n = {}", format::count(size)),
    }
}

pub fn place(series: &Series, point: &Point) -> String {
    let size = point.size.map(|size| format!(", {}", size_label(series, size)));
    series.workload.clone() + &size.unwrap_or_default()
}

pub fn detail(failure: &Failure, series: &Series, point: &Point) -> String {
    match failure {
        Failure::Wrong { .. } if series.section.is_job() => {
            "other lines than the reference printed".into()
        }
        Failure::Wrong { answer } => format!("{answer}, and not {}", point.expected),
        Failure::Refused { message } | Failure::Crashed { message } => message.clone(),
        Failure::TimedOut { compiling, limit_seconds } => {
            let stage = if *compiling { "compiling" } else { "running" };
            format!("still {stage} after {}", format::seconds(*limit_seconds))
        }
        Failure::Unable => "it has no way to report this".into(),
    }
}

/// A heading and its blocks, or nothing if the run had nothing for it.
fn section(title: &str, blocks: Vec<Block>) -> Vec<Block> {
    let heading = (!blocks.is_empty()).then(|| Block::Heading(title.into()));
    heading.into_iter().chain(blocks).collect()
}

fn content(results: &Results, page: Page) -> Vec<Block> {
    let both = |first: Vec<Block>, second: Vec<Block>| first.into_iter().chain(second).collect();
    match page {
        Page::Front => front::blocks(results),
        Page::Logs => logs::blocks(results),
        Page::Rules => logs::rule_sets(results),
        Page::Jobs => jobs::blocks(results),
        Page::Evil => both(
            section("Evil for backtrackers", hostile::for_backtrackers(results)),
            section("Evil for automata", hostile::for_automata(results)),
        ),
        Page::Rebar => rebar::blocks(results),
        Page::Scaling => both(
            section("Threads and input", scaling::blocks(results)),
            section("The daemon", scaling::daemon(results)),
        ),
        Page::Losses => losses::blocks(results),
        Page::Method => {
            both(method::blocks(results), section("Failures", method::failures(results)))
        }
    }
}

pub fn write(results: &Results, folder: &Path) -> Result<()> {
    let mut pages: Vec<_> = Page::ALL.map(|page| (page, content(results, page))).into();
    pages.retain(|(_, blocks)| !blocks.is_empty());
    let written: Vec<Page> = pages.iter().map(|(page, _)| *page).collect();
    let mut files = BTreeMap::new();
    for (page, mut blocks) in pages {
        let others = written.iter().copied().filter(|&other| other != page);
        blocks.insert(0, Block::Navigation(others.collect()));
        files.insert(page.html_file(), html::page(page.title(), &blocks));
        files.insert(page.markdown_file(), markdown::page(page.title(), &blocks));
        for block in &blocks {
            let Block::Figures(figures) = block else { continue };
            files.extend(figures.iter().map(|figure| (figure.file(), figure.wide())));
        }
    }
    files::replace_report(folder, &files)
}
