//! Whether to switch: arden against the fastest peer on each kind of work.

use super::document::{Block, Table, Text, paragraph, plain, strong};
use super::format;
use super::views::{Measure, is_peer};
use crate::engines::Family;
use crate::measure::Failure;
use crate::measure::stats::{Samples, geometric_mean};
use crate::results::{Results, Series};
use crate::workload::rebar::Model;
use crate::workload::{Arena, Section};

/// The least lead that is worth changing tools for.
const WORTH_SWITCHING: f64 = 1.5;
/// A lead or a lag under this is a tie.
const TIE: f64 = 1.1;

#[derive(Clone, Copy, PartialEq)]
enum Advice {
    Switch,
    SmallGain,
    NoGain,
    Stay,
    TestFirst,
}

impl Advice {
    /// In the order in which they are told: a table's cell, and how a sentence starts.
    const ALL: [(Self, &str, &str); 5] = [
        (Self::Switch, "Switch", "Switch for"),
        (Self::SmallGain, "Small gain", "The gain is small for"),
        (Self::NoGain, "No gain", "There is no gain for"),
        (Self::Stay, "Stay", "Keep what you have for"),
        (Self::TestFirst, "Test first", "arden failed a case that a peer did, so test first for"),
    ];
}

/// How arden stands on one kind of work.
struct Standing<'a> {
    work: &'static str,
    /// Its speed over the fastest peer's, wherever both have a time.
    leads: Vec<f64>,
    /// The cases in which only a peer has a time.
    failures: usize,
    /// The peers that were the fastest of them somewhere.
    peers: Vec<&'a str>,
}

impl<'a> Standing<'a> {
    /// None if arden met no peer.
    fn new(results: &'a Results, work: &'static str, series: &[&Series]) -> Option<Self> {
        let mut standing = Self { work, leads: Vec::new(), failures: 0, peers: Vec::new() };
        for series in series.iter().filter(|one| one.points[0].outcome(one.arden()).is_some()) {
            for point in &series.points {
                let Some((peer, best)) = results.best(point, Measure::Time, is_peer) else {
                    continue;
                };
                match point.seconds(series.arden()) {
                    Some(own) => standing.leads.push(best / own),
                    None => standing.failures += 1,
                }
                if !standing.peers.contains(&peer.name.as_str()) {
                    standing.peers.push(&peer.name);
                }
            }
        }
        (!standing.peers.is_empty()).then_some(standing)
    }

    fn median(&self) -> f64 {
        Samples::try_from(self.leads.clone()).map_or(0.0, |leads| leads.median())
    }

    fn advice(&self) -> Advice {
        // One large lead must not carry the verdict, which must also agree with the digits shown.
        let lead = geometric_mean(&self.leads).min(self.median());
        match if lead < 1.0 { lead } else { (10.0 * lead).round() / 10.0 } {
            _ if self.failures > 0 => Advice::TestFirst,
            WORTH_SWITCHING.. => Advice::Switch,
            TIE.. => Advice::SmallGain,
            lead if lead * TIE > 1.0 => Advice::NoGain,
            _ => Advice::Stay,
        }
    }

    fn speed(&self) -> Text {
        let mut text = Text::default();
        if !self.leads.is_empty() {
            text = text.strong(format::ratio(geometric_mean(&self.leads))).plain(" ");
        }
        text = text.plain(format::list(&self.peers));
        if self.leads.len() > 1 {
            let ends = [f64::min, f64::max].map(|end| self.leads.iter().copied().reduce(end));
            let [least, most] = ends.map(|end| format::ratio(end.unwrap_or_default()));
            text = text
                .plain(" ")
                .faint(format!("(median {}; {least} to {most})", format::ratio(self.median())));
        }
        match self.failures {
            0 => text,
            failures => text.plain(format!("; no result in {}", format::counted(failures, "case"))),
        }
    }
}

fn standings(results: &Results) -> Vec<Standing<'_>> {
    let commands = |section| results.series_of(section, Arena::Commands);
    let (compiling, searching): (Vec<_>, Vec<_>) = results
        .series_of(Section::Rebar, Arena::Libraries)
        .into_iter()
        .partition(|series| series.model == Some(Model::Compile));
    let kinds = [
        ("searching a log", commands(Section::Logs)),
        ("many rules at once", commands(Section::Rules)),
        ("extracting groups", commands(Section::Groups)),
        ("querying JSON keys", commands(Section::Keys)),
        ("telling which rules matched", commands(Section::Attribution)),
        ("searching compressed logs", commands(Section::Compressed)),
        ("scanning logs from a program", results.series_of(Section::Logs, Arena::Libraries)),
        ("other searches from a program (rebar)", searching),
        ("patterns that are used only once (rebar)", compiling),
    ];
    kinds.iter().filter_map(|(work, series)| Standing::new(results, work, series)).collect()
}

fn highlights(results: &Results) -> Vec<(String, String)> {
    let cores = format::counted(results.machine.cores, "core");
    let leads = [
        (Arena::Commands, "arden-all", format!("grep on one log, using {cores}")),
        (Arena::Commands, "arden-one", "grep, one thread each".into()),
        (Arena::Libraries, "arden-engine", "library on logs, one thread each".into()),
    ];
    let mut highlights = Vec::new();
    for (arena, arden, peer) in leads {
        let leads = results.leads_on_logs(arena, arden);
        if !leads.is_empty() {
            let meaning = format!("the speed of the fastest other {peer}");
            highlights.push((format::ratio(geometric_mean(&leads)), meaning));
        }
    }
    let evil = results.series_of(Section::Evil, Arena::Libraries);
    let finished = |id: &str| evil.iter().filter(|series| series.is_finished_by(id)).count();
    let field = results.field(&evil);
    if field.iter().any(|engine| engine.id == "arden-engine") {
        let backtrackers = field.iter().filter(|engine| engine.family == Family::Backtracking);
        let failing = backtrackers.clone().filter(|one| finished(&one.id) < evil.len()).count();
        let rival = match backtrackers.count() {
            0 => String::new(),
            all => format!("; {failing} of {all} backtrackers fail on at least one"),
        };
        let meaning = format!("evil regexes that arden finishes at their largest size{rival}");
        highlights.push((format!("{} of {}", finished("arden-engine"), evil.len()), meaning));
    }
    highlights
}

/// The wrong answers of arden or of its peers, and all their answers.
fn answers(results: &Results, is_ours: bool) -> (usize, usize) {
    let outcomes = results.measurements().filter(|one| results.is_ours(&one.2.engine) == is_ours);
    let failures: Vec<_> = outcomes.map(|one| one.2.outcome.failure()).collect();
    let wrong = failures.iter().filter(|one| matches!(one, Some(Failure::Wrong { .. }))).count();
    (wrong, wrong + failures.iter().filter(|one| one.is_none()).count())
}

fn sentences(standings: &[Standing]) -> Text {
    let mut text = Text::default();
    for (advice, _, opening) in Advice::ALL {
        let advised = standings.iter().filter(|standing| standing.advice() == advice);
        let works: Vec<_> = advised.map(|standing| standing.work).collect();
        if !works.is_empty() {
            let gap = if text.0.is_empty() { "" } else { " " };
            text = text.plain(gap).strong(opening).plain(format!(" {}.", format::list(&works)));
        }
    }
    text
}

pub fn blocks(results: &Results) -> Vec<Block> {
    let (standings, mut blocks) = (standings(results), Vec::new());
    let (ours, theirs) = (answers(results, true), answers(results, false));
    let is_trusted = ours.0 == 0;
    if !is_trusted {
        let wrong = format!(" arden gave {}.", format::counted(ours.0, "wrong answer"));
        blocks.push(Block::Paragraph(strong("Do not switch yet.").plain(wrong)));
    } else if !standings.is_empty() {
        blocks.push(Block::Paragraph(sentences(&standings)));
    }
    blocks.extend(Some(highlights(results)).filter(|all| !all.is_empty()).map(Block::Highlights));
    if !standings.is_empty() {
        let row = |standing: &Standing| {
            let advice = if is_trusted { standing.advice() } else { Advice::TestFirst };
            let cell = Advice::ALL.iter().find(|one| one.0 == advice).map_or("", |one| one.1);
            vec![plain(format::capitalised(standing.work)), standing.speed(), plain(cell)]
        };
        let header = ["Work", "arden's speed over the fastest peer's", "Verdict"];
        blocks.push(Table::of_words(&header, standings.iter().map(row).collect()));
        blocks.push(paragraph(format!(
            "A ratio is a geometric mean over the cases, each against whichever peer is fastest on it. \
             A command uses as many cores as it can, and a library one. “Switch” takes {}, and “small gain” {}, in both mean and median.",
            format::ratio(WORTH_SWITCHING),
            format::ratio(TIE)
        )));
    }
    let [ours, theirs] = [ours, theirs].map(|(wrong, all)| {
        format!("{} of {}", format::count((all - wrong) as u64), format::count(all as u64))
    });
    blocks.push(paragraph(format!(
        "Every answer was checked: arden got {ours} right, and the peers {theirs}."
    )));
    blocks
}
