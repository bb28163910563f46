//! Patterns that are evil for backtrackers, and those that are evil for automata.

use super::charts::{Line, Lines, Style, Unit};
use super::document::{Block, Figure, Table, Text, code, paragraph, plain, strong};
use super::format;
use super::views::{Measure, growth, growth_label, is_peer};
use crate::engines::Family;
use crate::measure::stats::Growth;
use crate::results::{Automata, EngineInfo, Point, Results, Series};
use crate::workload::{Arena, Section};

fn is_not_forced(engine: &EngineInfo) -> bool {
    engine.family != Family::Forced
}

fn time_chart(results: &Results, series: &Series) -> Figure {
    let subtitle = format!("{}: {}", series.workload, series.about);
    Figure::new(
        format!("{}-time", series.workload),
        results.lines(series, Measure::Time, &series.pattern, &subtitle, is_not_forced),
    )
}

/// An engine's fitted growth, and the size at which it failed if it did.
fn fate(series: &Series, engine: &str) -> Text {
    let fit = growth_label(series, engine);
    let text = plain(fit.clone().unwrap_or_default());
    let failed = series
        .points
        .iter()
        .find_map(|point| Some((point.size?, point.outcome(engine)?.failure()?)));
    match failed {
        Some((size, failure)) => {
            text.plain(" ").faint(format!("{} at {}", failure.name(), format::brief(size as f64)))
        }
        None => strong(fit.unwrap_or("finished".into())),
    }
}

fn charts(results: &Results, series: &[&Series]) -> Vec<Block> {
    let explodes = |engine: &&EngineInfo| {
        series.iter().any(|one| matches!(growth(one, &engine.id), Some(Growth::Exponential(_))))
    };
    let finishes = |engine: &&EngineInfo| {
        is_not_forced(engine) && series.iter().all(|one| one.is_finished_by(&engine.id))
    };
    let names = |test: &dyn Fn(&&EngineInfo) -> bool| {
        let field = results.field(series).into_iter();
        let names: Vec<_> = field.filter(test).map(|engine| &engine.name).collect();
        if names.is_empty() { "no engine".into() } else { format::list(&names) }
    };
    vec![
        paragraph(format!(
            "Time grew exponentially on at least one of these patterns for {}. All of them were finished by {}. \
             The charts show the time for one scan, with backtrackers in warm colours. \
             Beside each name is the growth that fits its three largest sizes; “jumps” means a sudden leap between \
             two sizes, which no curve fits. A scan is stopped after {}.",
            names(&explodes),
            names(&finishes),
            format::seconds(results.scale.evil_seconds)
        )),
        Block::Figures(series.iter().map(|one| time_chart(results, one)).collect()),
    ]
}

/// A row for each engine, and a column for each series.
fn grid(results: &Results, series: &[&Series], cell: fn(&Series, &str) -> Text) -> Block {
    let row = |engine: &EngineInfo| {
        let cells = series.iter().map(|one| match one.points[0].outcome(&engine.id) {
            Some(_) => cell(one, &engine.id),
            None => Text::default(),
        });
        [plain(&engine.name)].into_iter().chain(cells).collect()
    };
    let names = series.iter().map(|one| one.workload.clone());
    let header = ["Engine".to_owned()].into_iter().chain(names).collect();
    let rows = results.field(series).into_iter().map(row).collect();
    Block::Table(Table { header, rows, is_numeric: true })
}

/// The time at the largest size, or else where the engine failed.
fn last_time(series: &Series, engine: &str) -> Text {
    let seconds = series.points.last().and_then(|last| last.seconds(engine));
    seconds.map_or_else(|| fate(series, engine), |seconds| plain(format::seconds(seconds)))
}

fn greps(results: &Results) -> Vec<Block> {
    let series = results.series_of(Section::Evil, Arena::Commands);
    if series.is_empty() {
        return Vec::new();
    }
    let note = "The greps, each with its faster matcher, at the largest size. These are times of whole processes, \
                start-up included.";
    vec![paragraph(note), grid(results, &series, last_time)]
}

/// The greps' times at every size of a workload, if they ran it.
fn grep_times(results: &Results, section: Section, workload: &str) -> Option<Block> {
    let all = results.series_of(section, Arena::Commands);
    let series = all.into_iter().find(|series| series.workload == workload)?;
    let title = format!("{workload}: the greps' times, start-up included");
    Some(results.table(&[series], Measure::Time).folded(title))
}

pub fn front(results: &Results) -> Vec<Block> {
    let series = results.series_of(Section::Evil, Arena::Libraries);
    let mut blocks = if series.is_empty() { Vec::new() } else { charts(results, &series) };
    blocks.extend(greps(results));
    blocks
}

/// The workloads of a section, each once.
fn names(results: &Results, section: Section) -> Vec<&str> {
    let series = results.series.iter().filter(|series| series.section == section);
    let mut names: Vec<_> = series.map(|series| series.workload.as_str()).collect();
    names.dedup();
    names
}

pub fn for_backtrackers(results: &Results) -> Vec<Block> {
    let (series, mut blocks) = (results.series_of(Section::Evil, Arena::Libraries), Vec::new());
    if !series.is_empty() {
        let note = "The fitted growth of each library, and of each of arden's matchers alone. \
                    It is bold where the largest size was finished.";
        blocks.extend([paragraph(note), grid(results, &series, fate)]);
    }
    for one in series {
        let title = format!("{}: the libraries' times", one.workload);
        blocks.push(results.table(&[one], Measure::Time).folded(title));
    }
    blocks.extend(greps(results));
    let names = names(results, Section::Evil);
    blocks.extend(names.iter().filter_map(|name| grep_times(results, Section::Evil, name)));
    blocks
}

/// The stretches of sizes over which something stays the same.
fn stretches(series: &Series, name: fn(&Automata) -> &String) -> Vec<(f64, f64, String)> {
    let named = |point: &Point| Some((point.size? as f64, name(point.automata.as_ref()?).clone()));
    let named: Vec<_> = series.points.iter().filter_map(named).collect();
    let runs = named.chunk_by(|a, b| a.1 == b.1);
    runs.map(|run| (run[0].0, run[run.len() - 1].0, run[0].1.clone())).collect()
}

fn tell(stretches: &[(f64, f64, String)]) -> String {
    let tell = |(first, last, name): &(f64, f64, String)| match first == last {
        true => format!("{name} at n = {first}"),
        false => format!("{name} for n = {first} to {last}"),
    };
    format::list(&stretches.iter().map(tell).collect::<Vec<_>>())
}

fn states_chart(series: &Series) -> Lines {
    let line = |label: &str, style: &str, states: fn(&Automata) -> Option<usize>| {
        let mark = |point: &Point| {
            Some((point.size? as f64, Ok((states(point.automata.as_ref()?)? as f64).into())))
        };
        let marks = series.points.iter().filter_map(mark).collect();
        Line { label: label.into(), note: String::new(), style: Style::of(style), marks }
    };
    let mut lines = vec![
        line("minimised", "forced-dfa", |automata| Some(automata.table_states?.1)),
        line("unminimised", "forced-nfa", |automata| Some(automata.table_states?.0)),
        line("built lazily", "forced-lazy", |automata| Some(automata.lazy_states)),
        line("NFA", "forced-bits", |automata| Some(automata.nfa_states)),
    ];
    lines.retain(|line| !line.marks.is_empty());
    let cap = series
        .points
        .iter()
        .find_map(|point| point.automata.as_ref())
        .map_or(0, |automata| automata.state_cap);
    Lines {
        title: "arden's states".into(),
        title_is_code: false,
        subtitle: format!(
            "A table is given up at {} states, or when it takes too much work.",
            format::count(cap as u64)
        ),
        x_label: "n".into(),
        unit: Unit::Count,
        points_at_failures: false,
        lines,
        bands: stretches(series, |automata| &automata.matcher),
    }
}

fn automata(results: &Results, series: &Series) -> Vec<Block> {
    let matchers = stretches(series, |automata| &automata.matcher);
    let speed =
        |title, subtitle, admits| results.lines(series, Measure::Speed, title, subtitle, admits);
    let own = speed(
        "Speed of each of arden's matchers alone",
        "And of arden's default plan. Higher is better.",
        |engine| !is_peer(engine),
    );
    let memory = "Beyond the input. Lower is better.";
    let charts = [
        ("speed", speed("Speed against other automata", "Higher is better.", is_not_forced)),
        ("memory", results.lines(series, Measure::Memory, "Peak memory", memory, is_not_forced)),
        ("matchers", Lines { bands: matchers.clone(), ..own }),
        ("states", states_chart(series)),
    ];
    let figure = |(file, chart)| Figure::new(format!("{}-{file}", series.workload), chart);
    let story = format!(
        " {} The bands mark the matcher on which arden's fallback chain settles: {}. The default plan uses {}.",
        series.about,
        tell(&matchers),
        tell(&stretches(series, |automata| &automata.plan))
    );
    vec![
        Block::Paragraph(code(&series.pattern).plain(story)),
        Block::Figures(charts.into_iter().map(figure).collect()),
        results.table(&[series], Measure::Speed).folded("Speed"),
        results.table(&[series], Measure::Compile).folded("Compile time"),
        results.table(&[series], Measure::Memory).folded("Peak memory"),
    ]
}

pub fn for_automata(results: &Results) -> Vec<Block> {
    let (libraries, mut blocks) =
        (results.series_of(Section::Automata, Arena::Libraries), Vec::new());
    for name in names(results, Section::Automata) {
        blocks.push(Block::Subheading(name.into()));
        match libraries.iter().find(|series| series.workload == name) {
            Some(series) if series.points[0].automata.is_some() => {
                blocks.extend(automata(results, series))
            }
            Some(series) => {
                let note = "Beyond the input. Lower is better.";
                let memory =
                    results.lines(series, Measure::Memory, "Peak memory", note, is_not_forced);
                let memory = Figure::new(format!("{name}-memory"), memory);
                blocks.push(Block::Figures(vec![time_chart(results, series), memory]));
                blocks.push(results.table(&[series], Measure::Time).folded("Times"));
            }
            None => {}
        }
        blocks.extend(grep_times(results, Section::Automata, name));
    }
    blocks
}
