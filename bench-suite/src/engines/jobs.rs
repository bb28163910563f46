//! Runs the lines of shell that a whole job is made of.

use std::ffi::{OsStr, OsString};

use anyhow::Result;

use super::Way;
use crate::workload::Task;
use crate::workload::inputs::Case;

/// `path` is where the line's programs are looked for.
pub fn way(line: &str, case: &Case, path: &OsStr) -> Result<Way> {
    let mut driver = vec![std::env::current_exe()?.into_os_string()];
    driver.extend(
        ["drive", "command", &Task::Output.name(), "C.UTF-8", "--", "env"].map(OsString::from),
    );
    driver.push([OsStr::new("PATH="), path].into_iter().collect());
    driver.extend(
        [format!("LOG={}", case.input), format!("RULES={}", Case::PATTERNS)].map(Into::into),
    );
    driver.extend(["bash", "-o", "pipefail", "-c", line].map(OsString::from));
    Ok(Way { label: line.trim().into(), driver, request: "whole" })
}
