//! What a run found: the contents of `results.json`, from which the whole report is computed.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::daemon::LoadPoint;
use crate::engines::{Family, current_name};
use crate::measure::{Machine, Outcome, Presence, Reading, Timing};
use crate::workload::rebar::Model;
use crate::workload::scale::Scale;
use crate::workload::{Arena, LeftOut, Section, Task};

#[derive(Debug, Serialize, Deserialize)]
pub struct Results {
    pub machine: Machine,
    pub scale: Scale,
    /// The flags that chose what was measured.
    pub flags: Vec<String>,
    pub log: String,
    /// The run's own duration, building aside.
    pub seconds: f64,
    pub engines: Vec<EngineInfo>,
    pub reading: Vec<Reading>,
    pub series: Vec<Series>,
    #[serde(default)]
    pub left_out: Vec<LeftOut>,
    pub daemon: Option<Daemon>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct EngineInfo {
    pub id: String,
    pub name: String,
    pub family: Family,
    pub configuration: String,
    pub presence: Presence,
}

/// A workload in one arena, at each of its sizes.
#[derive(Debug, Serialize, Deserialize)]
pub struct Series {
    pub workload: String,
    pub section: Section,
    pub arena: Arena,
    pub about: String,
    pub pattern: String,
    pub caseless: bool,
    pub task: Task,
    /// In place of the task, for one of rebar's benchmarks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<Model>,
    pub points: Vec<Point>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Point {
    pub size: Option<u64>,
    pub bytes: u64,
    pub expected: u64,
    #[serde(default, alias = "ladder", skip_serializing_if = "Option::is_none")]
    pub automata: Option<Automata>,
    /// An engine is absent once it has been stopped at a smaller size.
    pub measurements: Vec<Measurement>,
}

/// arden's automata for a pattern, and which of them serve.
#[derive(Debug, Serialize, Deserialize)]
pub struct Automata {
    pub nfa_states: usize,
    /// Before and after minimising, if the table fits its cap.
    pub table_states: Option<(usize, usize)>,
    pub state_cap: usize,
    /// The states that the lazy DFA alone builds in one scan.
    pub lazy_states: usize,
    /// The matcher on which the fallback chain settles.
    #[serde(alias = "rung")]
    pub matcher: String,
    /// What reads most of the text under the default plan.
    pub plan: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Measurement {
    pub engine: String,
    #[serde(flatten)]
    pub outcome: Outcome,
}

impl Point {
    pub fn outcome(&self, engine: &str) -> Option<&Outcome> {
        self.measurements.iter().find(|one| one.engine == engine).map(|one| &one.outcome)
    }

    pub fn timing(&self, engine: &str) -> Option<&Timing> {
        self.outcome(engine)?.timing()
    }

    /// An engine's median time for the whole input.
    pub fn seconds(&self, engine: &str) -> Option<f64> {
        Some(self.timing(engine)?.seconds_for(self.bytes).median())
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Daemon {
    pub rules: usize,
    /// Or why there are none.
    pub points: Result<Vec<LoadPoint>, String>,
}

impl Results {
    pub fn read(path: &Path) -> Result<Self> {
        let mut results: Self =
            serde_json::from_str(&crate::workload::user_files::read_text(path)?)
                .with_context(|| format!("{} is not the results of a run", path.display()))?;
        for series in &results.series {
            ensure!(
                (series.section == Section::Rebar || crate::workload::is_name(&series.workload))
                    && !series.points.is_empty(),
                "{}: the workload {:?} has a bad name or no points",
                path.display(),
                series.workload
            );
        }
        let points = results.series.iter_mut().flat_map(|series| &mut series.points);
        let measured = points.flat_map(|point| &mut point.measurements).map(|one| &mut one.engine);
        for id in results.engines.iter_mut().map(|engine| &mut engine.id).chain(measured) {
            *id = current_name(id);
        }
        Ok(results)
    }

    pub fn engine(&self, id: &str) -> Option<&EngineInfo> {
        self.engines.iter().find(|engine| engine.id == id)
    }

    pub fn measurements(&self) -> impl Iterator<Item = (&Series, &Point, &Measurement)> {
        let points =
            self.series.iter().flat_map(|all| all.points.iter().map(move |one| (all, one)));
        points.flat_map(|(series, point)| {
            point.measurements.iter().map(move |one| (series, point, one))
        })
    }

    /// Whether an engine is arden in any form.
    pub fn is_ours(&self, id: &str) -> bool {
        self.engine(id)
            .is_some_and(|engine| matches!(engine.family, Family::Arden | Family::Forced))
    }
}
