//! Makes a workload of a user's own rules.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use arden_engine::RuleSetBuilder;

use super::oracle::arden_options;
use super::user_files::{file_name, read_text};
use super::{Rules, Section, Workload};

/// A workload from a file of `NAME PATTERN` lines: its first ten rules, first hundred, and so on.
pub fn read_rules(path: &Path) -> Result<Workload> {
    let mut checker = RuleSetBuilder::new(&arden_options(""));
    let mut first = Vec::new();
    for (line, number) in read_text(path)?.lines().map(str::trim_start).zip(1..) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let pattern = line.split_once([' ', '\t']).map_or("", |(_, rest)| rest.trim_start());
        ensure!(!pattern.is_empty(), "{}:{number}: a rule is NAME PATTERN", path.display());
        if let Err(error) = checker.add(pattern.as_bytes()) {
            bail!("{}:{number}: {}", path.display(), error.message());
        }
        first.push(pattern.to_owned());
    }
    ensure!(!first.is_empty(), "{} has no rules", path.display());
    let count = first.len() as u64;
    let powers = (1..).map(|exponent| 10_u64.pow(exponent)).take_while(|&size| size < count);
    Ok(Workload {
        name: "own-rules".into(),
        section: Section::Rules,
        about: format!("The first rules of {}.", file_name(path)),
        rules: Some(Rules { first, templates: Vec::new() }),
        unicode: true,
        share: Some(0.25),
        sizes: powers.chain([count]).collect(),
        engines: ["arden", "automata", "pcre2-jit", "commands"].map(String::from).into(),
        ..Workload::default()
    })
}
