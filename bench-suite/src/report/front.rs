//! The front page: the verdict, a chart for each kind of job, the losses and the method.

use super::document::{Block, Page, paragraph, plain, strong};
use super::{format, hostile, jobs, logs, losses, method, rebar, section, verdict};
use crate::measure::Presence;
use crate::results::Results;
use crate::workload::scale::Scale;

/// The machine, and whatever should make a reader doubt the run.
fn setting(results: &Results) -> Vec<Block> {
    let (machine, scale) = (&results.machine, &results.scale);
    let mut blocks = vec![paragraph(format!(
        "arden is a grep and regex engine for logs. This is a {} run of its benchmarks on {} of {}, with {}.",
        scale.name,
        format::counted(machine.cores, "core"),
        machine.cpu,
        machine.instructions
    ))];
    let doubts = [
        (!machine.optimised, "The harness was built without --release."),
        (scale.name == Scale::tiny().name, "A tiny run only checks answers."),
    ];
    let doubts: Vec<_> = doubts.iter().filter(|doubt| doubt.0).map(|doubt| doubt.1).collect();
    if !doubts.is_empty() {
        let text = strong("These times mean nothing.").plain(" ").plain(doubts.join(" "));
        blocks.push(Block::Paragraph(text));
    }
    let missing =
        results.engines.iter().filter(|engine| matches!(engine.presence, Presence::Missing { .. }));
    let missing: Vec<_> = missing.map(|engine| &engine.name).collect();
    if !missing.is_empty() {
        let text = strong("Missing:").plain(format!(" {}. ", format::list(&missing)));
        blocks.push(Block::Paragraph(text.link("How to get them", Page::Method).plain(".")));
    }
    blocks
}

pub fn blocks(results: &Results) -> Vec<Block> {
    let parts = [
        ("Searching a log", logs::front(results), Page::Logs),
        ("Many rules at once", logs::front_of_rule_sets(results), Page::Rules),
        ("Whole jobs", jobs::front(results), Page::Jobs),
        ("Evil regexes", hostile::front(results), Page::Evil),
        ("rebar's benchmarks", rebar::front(results), Page::Rebar),
        ("Where arden loses", losses::front(results), Page::Losses),
        ("Method", method::front(results), Page::Method),
    ];
    let mut blocks = setting(results);
    blocks.extend(section("Should you switch?", verdict::blocks(results)));
    for (title, mut part, page) in parts.into_iter().filter(|part| !part.1.is_empty()) {
        let more = plain("In full: ").link(page.title(), page).plain(".");
        part.push(Block::Paragraph(more));
        blocks.extend(section(title, part));
    }
    blocks
}
