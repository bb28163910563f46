//! The sweep's results as a page.

use super::{Case, SLOW_RATIOS, geomean};
use crate::report::document::{Block, Table, Text, code, paragraph, plain};
use crate::report::{format, markdown};

const SLOWEST_SHOWN: usize = 10;

fn times(ratio: f64) -> Text {
    plain(format!("{ratio:.2}x"))
}

/// A row for each value of `key`, in order of appearance, and one for all.
fn summary(cases: &[&Case], title: &str, key: impl Fn(&Case) -> &'static str) -> Block {
    let mut names: Vec<&str> = Vec::new();
    for name in cases.iter().map(|case| key(case)) {
        names.extend((!names.contains(&name)).then_some(name));
    }
    let row = |name: &str| {
        let own: Vec<&Case> =
            cases.iter().copied().filter(|case| name == "all" || key(case) == name).collect();
        let worst = own.iter().map(|case| case.outcome.ratio()).fold(f64::MAX, f64::min);
        let under = |ratio| own.iter().filter(|case| case.outcome.ratio() < ratio).count();
        let mut row =
            vec![plain(name), plain(own.len().to_string()), times(geomean(&own)), times(worst)];
        row.extend(SLOW_RATIOS.map(|ratio| plain(under(ratio).to_string())));
        row
    };
    let mut header: Vec<String> = [title, "Cases", "Geomean", "Worst"].map(Into::into).into();
    header.extend(SLOW_RATIOS.map(|ratio| format!("Under {ratio}x")));
    let rows = names.into_iter().chain(["all"]).map(row).collect();
    Block::Table(Table { header, rows, is_numeric: true })
}

fn slowest(cases: &[&Case]) -> Block {
    let mut cases = cases.to_vec();
    cases.sort_by(|a, b| a.outcome.ratio().total_cmp(&b.outcome.ratio()));
    let row = |case: &&Case| {
        let [own, peer] = case.outcome.seconds.map(|seconds| plain(format::seconds(seconds)));
        vec![
            plain(case.input),
            code(case.task),
            plain(case.pattern.kind),
            own,
            peer,
            times(case.outcome.ratio()),
        ]
    };
    let rows = cases.iter().take(SLOWEST_SHOWN).map(row).collect();
    Table::of_words(&["Slowest cases", "Task", "Kind of pattern", "arden", "Peer", "Ratio"], rows)
}

pub fn write(commands: &[&Case], library: &[&Case], more: Vec<Block>, setting: &str) -> String {
    let wrong = commands.iter().chain(library).filter(|case| !case.outcome.agrees).count();
    let mut blocks = vec![paragraph(format!(
        "{setting} A ratio is the peer's time over arden's. Of {} answers, {wrong} differ from the peer's.",
        format::count((commands.len() + library.len()) as u64)
    ))];
    if !commands.is_empty() {
        blocks.push(Block::Heading("The command against ripgrep".into()));
        blocks.extend([summary(commands, "Input", |case| case.input), slowest(commands)]);
    }
    if !library.is_empty() {
        blocks.push(Block::Heading("The library against the regex crate".into()));
        blocks.push(summary(library, "Call", |case| case.task));
        blocks.extend([summary(library, "Text", |case| case.input), slowest(library)]);
    }
    blocks.extend(more);
    markdown::page("Sweep", &blocks)
}
