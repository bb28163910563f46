//! The ways of looking at results that several sections share.

use super::charts::{Dots, Line, Lines, Mark, Row, Style, Unit, Value};
use super::document::{Block, Table, Text, plain, strong};
use super::{format, place, size_label};
use crate::engines::Family;
use crate::measure::stats::{self, Growth};
use crate::measure::{Failure, Outcome, Timing};
use crate::results::{EngineInfo, Point, Results, Series};
use crate::workload::{Arena, Section};

/// Memory is counted in pages and noisy below this, which also keeps zero off a logarithmic axis.
const LEAST_BYTES: u64 = 64 << 10;
/// How far a time-out must lie beyond a fit to contradict it.
const JUMP: f64 = 20.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Time,
    Speed,
    Compile,
    Memory,
}

impl Measure {
    pub fn unit(self) -> Unit {
        match self {
            Self::Time | Self::Compile => Unit::Seconds,
            Self::Speed => Unit::Speed,
            Self::Memory => Unit::Bytes,
        }
    }

    pub fn value(self, point: &Point, timing: &Timing) -> Option<Value> {
        let seconds = timing.seconds_for(point.bytes);
        let (median, (low, high)) = (seconds.median(), seconds.quartiles());
        let bytes = point.bytes as f64;
        match self {
            Self::Time => Some(Value { middle: median, ends: (low, high) }),
            Self::Speed => {
                Some(Value { middle: bytes / median, ends: (bytes / high, bytes / low) })
            }
            Self::Compile => timing.compile_seconds.map(Value::from),
            Self::Memory => timing.peak_bytes.map(|peak| Value::from(peak.max(LEAST_BYTES) as f64)),
        }
    }

    /// Lower is better.
    pub fn cost(self, point: &Point, timing: &Timing) -> Option<f64> {
        let measure = if self == Self::Speed { Self::Time } else { self };
        Some(measure.value(point, timing)?.middle)
    }

    pub fn mark(self, point: &Point, engine: &str) -> Option<Mark> {
        match point.outcome(engine)? {
            Outcome::Timed(timing) => self.value(point, timing).map(Ok),
            Outcome::Failed(failure) => Some(Err(failure.clone())),
        }
    }

    pub fn cell(self, point: &Point, engine: &str, is_best: bool) -> Text {
        let text = match self.mark(point, engine) {
            None if point.outcome(engine).is_none() => return Text::default().faint("stopped"),
            None => return Text::default().faint("unknown"),
            Some(Err(failure)) => return plain(failure.name()),
            Some(Ok(value)) => self.unit().show(value.middle),
        };
        let text = if is_best { strong(text) } else { plain(text) };
        let Some(timing) = point.timing(engine) else { return text };
        match (timing.bytes, self) {
            (Some(read), _) => {
                text.plain(" ").faint(format!("(1 run, on {})", format::bytes(read as f64)))
            }
            (_, Self::Time | Self::Speed) => text.plain(" ").faint(format::spread(&timing.seconds)),
            _ => text,
        }
    }
}

pub fn is_peer(engine: &EngineInfo) -> bool {
    !matches!(engine.family, Family::Arden | Family::Forced)
}

/// Where the threads are set for every engine, arden is not on all cores.
fn name_in<'a>(series: &Series, engine: &'a EngineInfo) -> &'a str {
    if series.section == Section::Threads && engine.id == "arden-all" {
        "arden"
    } else {
        &engine.name
    }
}

/// None for a command, whose start-up hides it.
pub fn growth(series: &Series, engine: &str) -> Option<Growth> {
    if series.arena == Arena::Commands {
        return None;
    }
    let timed = |point: &Point| Some((point.size? as f64, point.seconds(engine)?));
    stats::growth(&series.points.iter().filter_map(timed).collect::<Vec<_>>())
}

/// The fitted growth, or "jumps" for an engine that timed out far sooner than its fit foretold.
pub fn growth_label(series: &Series, engine: &str) -> Option<String> {
    let fit = growth(series, engine)?;
    let jumps = |pair: &[Point]| {
        let Failure::TimedOut { compiling: false, limit_seconds } =
            pair[1].outcome(engine)?.failure()?
        else {
            return None;
        };
        let Growth::Power(power) = fit else { return None };
        let step = pair[1].size? as f64 / pair[0].size? as f64;
        Some(pair[0].seconds(engine)? * step.powf(power) * JUMP < *limit_seconds)
    };
    let has_jumped = series.points.windows(2).find_map(jumps) == Some(true);
    Some(format::growth(if has_jumped { Growth::Jump } else { fit }))
}

impl Series {
    /// The form of arden that its users would run.
    pub fn arden(&self) -> &'static str {
        if self.arena == Arena::Commands { "arden-all" } else { "arden-engine" }
    }

    pub fn is_finished_by(&self, engine: &str) -> bool {
        self.points.last().is_some_and(|last| last.timing(engine).is_some())
    }
}

impl Results {
    pub fn series_of(&self, section: Section, arena: Arena) -> Vec<&Series> {
        self.series.iter().filter(|one| one.section == section && one.arena == arena).collect()
    }

    /// The engines that took part in any of some series.
    pub fn field(&self, series: &[&Series]) -> Vec<&EngineInfo> {
        let took_part = |engine: &&EngineInfo| {
            series.iter().any(|one| one.points[0].outcome(&engine.id).is_some())
        };
        self.engines.iter().filter(took_part).collect()
    }

    /// The engine with the lowest cost among those admitted, and that cost.
    pub fn best(
        &self,
        point: &Point,
        measure: Measure,
        admits: impl Fn(&EngineInfo) -> bool,
    ) -> Option<(&EngineInfo, f64)> {
        let admitted = self.engines.iter().filter(|engine| admits(engine));
        let costs = admitted
            .filter_map(|engine| Some((engine, measure.cost(point, point.timing(&engine.id)?)?)));
        costs.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// How many times faster a form of arden is than the fastest peer.
    pub fn lead(&self, point: &Point, arden: &str) -> Option<f64> {
        Some(self.best(point, Measure::Time, is_peer)?.1 / point.seconds(arden)?)
    }

    /// The leads on the log workloads on which both arden and a peer have a time.
    pub fn leads_on_logs(&self, arena: Arena, arden: &str) -> Vec<f64> {
        let series = self.series_of(Section::Logs, arena);
        series.iter().filter_map(|series| self.lead(&series.points[0], arden)).collect()
    }

    /// A row for each engine and a column for each point, with the best of each in bold.
    pub fn table(&self, series: &[&Series], measure: Measure) -> Block {
        let is_hostile = series[0].section.is_hostile() && series[0].arena == Arena::Libraries;
        let fits = series.len() == 1 && is_hostile && measure == Measure::Time;
        let (mut header, field) = (vec!["Engine".to_owned()], self.field(series));
        let mut rows: Vec<_> =
            field.iter().map(|engine| vec![plain(name_in(series[0], engine))]).collect();
        if fits {
            header.push("Growth".into());
            for (row, engine) in rows.iter_mut().zip(&field) {
                row.push(plain(growth_label(series[0], &engine.id).unwrap_or("unknown".into())));
            }
        }
        for (series, point) in
            series.iter().flat_map(|one| one.points.iter().map(move |point| (one, point)))
        {
            header
                .push(point.size.map_or(series.workload.clone(), |size| size_label(series, size)));
            let best = self.best(point, measure, |_| true).map(|best| &best.0.id);
            for (row, engine) in rows.iter_mut().zip(&field) {
                row.push(match series.points[0].outcome(&engine.id) {
                    Some(_) => measure.cell(point, &engine.id, best == Some(&engine.id)),
                    None => Text::default(),
                });
            }
        }
        Block::Table(Table { header, rows, is_numeric: true })
    }

    /// A row of speeds for each point, under a title that says how arden stands on `work`.
    pub fn dots(
        &self,
        series: &[&Series],
        admits: impl Fn(&EngineInfo) -> bool,
        work: &str,
        peer: &str,
        setting: &str,
    ) -> Dots {
        let engines: Vec<_> =
            self.field(series).into_iter().filter(|engine| admits(engine)).collect();
        let mut rows = Vec::new();
        for series in series {
            rows.extend(series.points.iter().map(|point| Row {
                label: place(series, point).trim_start_matches("curated/").into(),
                marks:
                    engines.iter().map(|engine| Measure::Speed.mark(point, &engine.id)).collect(),
                ratio: self.lead(point, series.arden()),
            }));
        }
        let leads: Vec<f64> = rows.iter().filter_map(|row| row.ratio).collect();
        let title = match leads.len() {
            0 => work.to_owned(),
            _ => format!(
                "{work}: arden has {} the speed of the fastest other {peer}",
                format::ratio(stats::geometric_mean(&leads))
            ),
        };
        Dots {
            title,
            subtitle: format!("Geometric mean of the rows. {setting} Further right is faster."),
            engines: engines
                .iter()
                .map(|engine| (engine.name.clone(), Style::of(&engine.id)))
                .collect(),
            rows,
            ratio_title: "vs best",
            reference: None,
        }
    }

    /// A line for each engine that is admitted.
    pub fn lines(
        &self,
        series: &Series,
        measure: Measure,
        title: &str,
        subtitle: &str,
        admits: fn(&EngineInfo) -> bool,
    ) -> Lines {
        let line = |engine: &EngineInfo| {
            let mark = |point: &Point| Some((point.size? as f64, measure.mark(point, &engine.id)?));
            let fit = growth_label(series, &engine.id)
                .filter(|_| measure == Measure::Time && series.section.is_hostile());
            Line {
                label: name_in(series, engine).into(),
                note: fit.map(|fit| format!("· {fit}")).unwrap_or_default(),
                style: Style::of(&engine.id),
                marks: series.points.iter().filter_map(mark).collect(),
            }
        };
        let x_label = match series.section {
            Section::Rules => "rules",
            Section::Threads => "threads",
            Section::Size => "copies of half the log",
            _ => "n",
        };
        Lines {
            title: title.into(),
            title_is_code: title == series.pattern,
            subtitle: subtitle.into(),
            x_label: x_label.into(),
            unit: measure.unit(),
            lines: self
                .field(&[series])
                .into_iter()
                .filter(|engine| admits(engine))
                .map(line)
                .collect(),
            points_at_failures: matches!(measure, Measure::Time | Measure::Speed),
            bands: Vec::new(),
        }
    }
}
