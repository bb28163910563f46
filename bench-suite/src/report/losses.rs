//! Where a peer does better than arden.

use super::document::{Block, Table, Text, paragraph, plain, strong};
use super::views::{Measure, is_peer};
use super::{format, place};
use crate::engines::Family;
use crate::results::{EngineInfo, Point, Results, Series};
use crate::workload::{Arena, Section};

/// A smaller difference is a tie.
const MARGIN: f64 = 1.05;
/// Commands that are both quicker than this on hostile text have mostly been starting, and tie.
const START_SECONDS: f64 = 0.005;
const ROWS_IN_FRONT: usize = 8;

struct Loss<'a> {
    series: &'a Series,
    point: &'a Point,
    arden: &'static str,
    winner: &'a EngineInfo,
    /// Infinite where arden has no result.
    factor: f64,
}

struct Contest<'a> {
    measure: Measure,
    /// The points at which arden took part and a rival has a result.
    compared: usize,
    losses: Vec<Loss<'a>>,
}

/// The form of arden that has as many threads as its peers.
fn contender(series: &Series) -> &'static str {
    match (series.arena, series.section) {
        (Arena::Libraries, _) => "arden-engine",
        (_, Section::Threads | Section::Keys | Section::Attribution | Section::Compressed) => {
            "arden-all"
        }
        (Arena::Commands, _) => "arden-one",
    }
}

fn contest(
    results: &Results,
    measure: Measure,
    is_rival: fn(&EngineInfo) -> bool,
    covers: fn(Section) -> bool,
) -> Contest<'_> {
    let mut contest = Contest { measure, compared: 0, losses: Vec::new() };
    for series in results.series.iter().filter(|series| covers(series.section)) {
        let arden = contender(series);
        for point in series.points.iter().filter(|_| series.points[0].outcome(arden).is_some()) {
            let Some((winner, best)) = results.best(point, measure, is_rival) else { continue };
            let own = point.timing(arden).and_then(|timing| measure.cost(point, timing));
            let factor = own.unwrap_or(f64::INFINITY) / best;
            contest.compared += 1;
            let is_start = measure == Measure::Time
                && series.arena == Arena::Commands
                && series.section.is_hostile()
                && own.is_some_and(|own| own < START_SECONDS);
            if factor > MARGIN && !is_start {
                contest.losses.push(Loss { series, point, arden, winner, factor });
            }
        }
    }
    contest.losses.sort_by(|a, b| b.factor.total_cmp(&a.factor));
    contest
}

impl Contest<'_> {
    fn score(&self) -> String {
        format!("{} of {}", self.losses.len(), format::counted(self.compared, "comparison"))
    }

    /// A row for each series, at its worst point.
    fn table(&self, most_rows: usize) -> Block {
        let mut rows = Vec::new();
        for (index, loss) in self.losses.iter().enumerate() {
            let Loss { series, point, arden, winner, factor } = *loss;
            let is_alike = |other: &&Loss| std::ptr::eq(other.series, series);
            if self.losses[..index].iter().any(|other| is_alike(&other)) {
                continue;
            }
            let is_speed = self.measure == Measure::Time
                && !series.section.is_hostile()
                && series.model.is_none();
            let measure = if is_speed { Measure::Speed } else { self.measure };
            let sizes = format!(
                "{} of {}",
                self.losses.iter().filter(is_alike).count(),
                series.points.len()
            );
            rows.push(vec![
                plain(place(series, point)).plain(" ").faint(format!("({})", series.arena.name())),
                strong(if factor.is_finite() { format::ratio(factor) } else { "no result".into() }),
                plain(&winner.name),
                measure.cell(point, &winner.id, false),
                measure.cell(point, arden, false),
                plain(if point.size.is_some() { sizes } else { String::new() }),
            ]);
        }
        rows.truncate(most_rows);
        Table::of_words(
            &["Worst case", "Factor", "Winner", "Its figure", "arden", "Sizes lost"],
            rows,
        )
    }
}

/// Each contest that was held, with its title and what it means to lose it.
fn contests(results: &Results) -> Vec<(&'static str, &'static str, Contest<'_>)> {
    let is_forced: fn(&EngineInfo) -> bool = |engine| engine.family == Family::Forced;
    let speed = |covers| contest(results, Measure::Time, is_peer, covers);
    let mut contests = vec![
        (
            "Logs, rule sets and jobs",
            "a peer is faster",
            speed(|section| !section.is_hostile() && section != Section::Rebar),
        ),
        ("rebar", "a peer is faster", speed(|section| section == Section::Rebar)),
        ("Hostile text", "a peer is faster", speed(Section::is_hostile)),
        (
            "Compiling",
            "a peer is ready sooner",
            contest(results, Measure::Compile, is_peer, |_| true),
        ),
        ("Memory", "a peer needs less", contest(results, Measure::Memory, is_peer, |_| true)),
        (
            "Planning",
            "one of arden's own matchers is faster alone than its plan",
            contest(results, Measure::Time, is_forced, |_| true),
        ),
    ];
    contests.retain(|(_, _, contest)| contest.compared > 0);
    contests
}

fn rule() -> Block {
    paragraph(format!(
        "arden is compared with the best peer at every size of every workload: on one thread, or on all \
         where the peers can use them. It loses where that peer is more than {:.0}% better, or has a result \
         where arden has none. On hostile text, a command that takes under {} does not lose.",
        100.0 * (MARGIN - 1.0),
        format::seconds(START_SECONDS)
    ))
}

fn tell(title: &str, claim: &str, contest: &Contest) -> Text {
    let text = strong(format!("{title}:")).plain(format!(" {claim} in {}.", contest.score()));
    let Some(Loss { series, point, arden, winner, .. }) = contest.losses.first() else {
        return text;
    };
    let figure = |engine| match contest.measure.mark(point, engine) {
        Some(Ok(value)) => contest.measure.unit().show(value.middle),
        _ => "no result".into(),
    };
    text.plain(format!(
        " The worst is {}: {} for {}, and {} for arden.",
        place(series, point),
        figure(&winner.id),
        winner.name,
        figure(arden)
    ))
}

pub fn front(results: &Results) -> Vec<Block> {
    let contests = contests(results);
    let Some((title, _, first)) = contests.first() else { return Vec::new() };
    let scores = contests.iter().map(|(title, claim, contest)| tell(title, claim, contest));
    let mut blocks = vec![rule(), Block::List(scores.collect())];
    if !first.losses.is_empty() {
        blocks.push(paragraph(format!("The largest losses on {}:", title.to_lowercase())));
        blocks.push(first.table(ROWS_IN_FRONT));
    }
    blocks
}

pub fn blocks(results: &Results) -> Vec<Block> {
    let mut blocks = Vec::new();
    for (title, claim, contest) in contests(results) {
        let score = format!("{} in {}.", format::capitalised(claim), contest.score());
        blocks.extend([Block::Heading(title.into()), paragraph(score)]);
        blocks.extend((!contest.losses.is_empty()).then(|| contest.table(usize::MAX)));
    }
    if !blocks.is_empty() {
        blocks.insert(0, rule());
    }
    blocks
}
