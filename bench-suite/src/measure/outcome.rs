//! What became of one engine on one case.

use serde::{Deserialize, Serialize};

use super::stats::Samples;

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
    /// What was read, if the whole input would have taken too long.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bytes: Option<u64>,
    /// From the pattern to the answer for one short line. Libraries only.
    pub compile_seconds: Option<f64>,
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

    /// What the engine said, if anything.
    pub fn reason(&self) -> &str {
        match self {
            Self::Refused { message } | Self::Crashed { message } => message,
            _ => self.name(),
        }
    }
}

impl Timing {
    /// The times for an input of `bytes`, at the speed that was measured.
    pub fn seconds_for(&self, bytes: u64) -> Samples {
        self.seconds.scaled(self.bytes.map_or(1.0, |read| bytes as f64 / read as f64))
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
