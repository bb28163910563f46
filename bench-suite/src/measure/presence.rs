//! Proves that an engine runs, and times its start.

use std::path::Path;

use anyhow::{Result, anyhow};
use serde::{Deserialize, Serialize};

use super::outcome::Failure;
use super::process::Process;
use super::stats::round;
use crate::engines::Entrant;
use crate::workload::scale::Scale;

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Presence {
    Found { version: String, startup_seconds: f64 },
    Missing { reason: String, remedy: String },
}

/// Runs an engine on a trivial case. A version that its driver tells replaces `version`.
pub fn prove(
    entrant: &Entrant,
    version: Option<String>,
    scale: &Scale,
    folder: &Path,
) -> Result<Presence> {
    let explain = |failure: Failure| anyhow!(failure.reason().to_owned());
    let (mut told, mut fastest) = (String::new(), f64::MAX);
    for _ in 0..3 {
        let driver = &entrant.ways[0].driver;
        let mut process = Process::spawn(driver, folder, scale.memory_limit_bytes)?;
        let (version, mut seconds) = process.await_ready().map_err(explain)?;
        if !entrant.compiles {
            seconds = process.request("whole", 1, 60.0).map_err(explain)?.seconds;
        }
        (told, fastest) = (version, fastest.min(seconds));
    }
    let version = if told.is_empty() { version.unwrap_or_default() } else { told };
    Ok(Presence::Found { version, startup_seconds: round(fastest) })
}
