//! What a run found: the contents of `results.json`, from which the whole report is computed.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::daemon::LoadPoint;
use crate::engines::Family;
use crate::scale::Scale;
use crate::stats::Samples;
use crate::workload::{Section, Task};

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
    pub daemon: Option<Daemon>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Machine {
    pub cpu: String,
    pub cores: usize,
    pub instructions: String,
    pub memory_bytes: u64,
    pub system: String,
    pub compiler: String,
    pub commit: String,
    pub optimised: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct EngineInfo {
    pub id: String,
    pub name: String,
    pub family: Family,
    pub configuration: String,
    pub presence: Presence,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Presence {
    Found { version: String, startup_seconds: f64 },
    Missing { reason: String, remedy: String },
}

/// The speed of merely reading the input.
#[derive(Debug, Serialize, Deserialize)]
pub struct Reading {
    pub arena: Arena,
    pub threads: usize,
    pub bytes: u64,
    pub seconds: Samples,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Arena {
    /// One thread, on text in memory. Compiling is timed apart.
    Libraries,
    /// Whole processes, on a file in the page cache.
    Commands,
}

impl Arena {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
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
    pub points: Vec<Point>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Point {
    pub size: Option<u64>,
    pub bytes: u64,
    pub expected: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ladder: Option<Ladder>,
    /// An engine is absent once it has been stopped at a smaller size.
    pub measurements: Vec<Measurement>,
}

/// arden's automata for a pattern, and which of them serve.
#[derive(Debug, Serialize, Deserialize)]
pub struct Ladder {
    pub nfa_states: usize,
    /// Before and after minimising, if the table fits its cap.
    pub table_states: Option<(usize, usize)>,
    pub state_cap: usize,
    /// The states that the lazy DFA alone builds in one scan.
    pub lazy_states: usize,
    /// The rung on which the ladder settles.
    pub rung: String,
    /// What reads most of the text under the default plan.
    pub plan: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Measurement {
    pub engine: String,
    #[serde(flatten)]
    pub outcome: Outcome,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Timed(Timing),
    Failed(Failure),
}

/// Scans that gave the right answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Timing {
    /// The way that proved fastest; for a command, its command line.
    pub way: String,
    pub seconds: Samples,
    /// Libraries only.
    pub compile_seconds: Option<f64>,
    /// How much longer the first scan took than the second: the work that compiling put off.
    pub first_use_seconds: Option<f64>,
    pub peak_bytes: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", tag = "kind")]
pub enum Failure {
    Wrong {
        answer: u64,
    },
    Refused {
        message: String,
    },
    Crashed {
        message: String,
    },
    TimedOut {
        compiling: bool,
        limit_seconds: f64,
    },
    /// The engine has no way to do the task.
    Unable,
}

impl Failure {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Wrong { .. } => "wrong answer",
            Self::Refused { .. } => "refused",
            Self::Crashed { .. } => "crashed",
            Self::TimedOut { .. } => "timed out",
            Self::Unable => "cannot do it",
        }
    }
}

impl Timing {
    /// The time until the engine runs at full speed.
    pub fn ready_seconds(&self) -> Option<f64> {
        Some(self.compile_seconds? + self.first_use_seconds.unwrap_or(0.0))
    }
}

impl Outcome {
    pub fn timing(&self) -> Option<&Timing> {
        if let Self::Timed(timing) = self { Some(timing) } else { None }
    }

    pub fn failure(&self) -> Option<&Failure> {
        if let Self::Failed(failure) = self { Some(failure) } else { None }
    }
}

impl Point {
    pub fn outcome(&self, engine: &str) -> Option<&Outcome> {
        self.measurements.iter().find(|one| one.engine == engine).map(|one| &one.outcome)
    }

    pub fn timing(&self, engine: &str) -> Option<&Timing> {
        self.outcome(engine)?.timing()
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
        let results: Self = serde_json::from_str(&crate::user_files::read_text(path)?)
            .with_context(|| format!("{} is not the results of a run", path.display()))?;
        for series in &results.series {
            ensure!(
                crate::workload::is_name(&series.workload) && !series.points.is_empty(),
                "{}: the workload {:?} has a bad name or no points",
                path.display(),
                series.workload
            );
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
        self.engine(id).is_some_and(|engine| matches!(engine.family, Family::Arden | Family::Rungs))
    }
}
