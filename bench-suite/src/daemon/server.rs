//! A daemon with the rules and the log that it is measured on.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use arden::unstable::Method;

use super::client::{Client, request};
use super::process::Process;

pub const SCAN: &str = "/v1/sets/rules/scan";
const SMALL_BODY: usize = 4 << 10;
/// Small scans go round this many different bodies.
const BODIES: usize = 256;

pub struct Server {
    pub process: Process,
    pub rule_count: usize,
    /// Requests to scan 4 KiB.
    pub small_scans: Vec<Vec<u8>>,
}

/// The patterns of `NAME PATTERN` lines; or, if the file is anything else, its lines.
fn patterns(text: &str) -> Vec<&str> {
    let lines = text.trim_start_matches('\u{feff}').lines().filter(|line| !line.trim().is_empty());
    let mut names = HashSet::new();
    let named = lines.clone().filter(|line| !line.starts_with('#')).map(|line| {
        let (name, pattern) = line.split_once([' ', '\t'])?;
        let is_name = name.chars().all(|c| c.is_alphanumeric() || "_.:-".contains(c));
        (is_name && !name.is_empty() && names.insert(name)).then(|| pattern.trim_start())
    });
    named.collect::<Option<_>>().unwrap_or_else(|| lines.collect())
}

impl Server {
    pub fn start(ardend: &Path, rules: &Path, log: &Path) -> Result<Self> {
        let cannot_read = |path: &Path| format!("cannot read {}", path.display());
        let rules = fs::read_to_string(rules).with_context(|| cannot_read(rules))?;
        let patterns = patterns(&rules);
        let mut text = Vec::new();
        (File::open(log)
            .and_then(|log| log.take((BODIES * SMALL_BODY) as u64).read_to_end(&mut text)))
        .with_context(|| cannot_read(log))?;
        ensure!(text.len() >= SMALL_BODY, "{} is shorter than 4 KiB", log.display());

        let mut process = Process::new(ardend, &[])?;
        let rule = |(index, pattern): (usize, &&str)| {
            // A rule file would take a pattern's leading blanks for the gap after the name.
            let guard = if pattern.starts_with([' ', '\t']) { "(?:)" } else { "" };
            format!("r{index} {guard}{pattern}\n")
        };
        let named: String = patterns.iter().enumerate().map(rule).collect();
        fs::write(process.path("rules"), &named)?;
        fs::write(process.path("patterns"), patterns.join("\n"))?;
        fs::write(process.path("small.log"), &text[..SMALL_BODY])?;
        process.start()?;
        let small_scans =
            text.chunks_exact(SMALL_BODY).map(|body| request(Method::POST, SCAN, body)).collect();
        let server = Self { process, rule_count: patterns.len(), small_scans };
        let mut client = server.connect()?;
        client.ask(&request(Method::PUT, "/v1/sets/rules", named.as_bytes()))?;
        // Rules are compiled when they are first woken.
        server.small_scans.iter().try_for_each(|scan| client.ask(scan))?;
        Ok(server)
    }

    /// `rules`, `patterns` (the same without names), `small.log`, or a new name.
    pub fn path(&self, name: &str) -> PathBuf {
        self.process.path(name)
    }

    pub fn connect(&self) -> Result<Client> {
        self.process.connect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_are_taken_off_only_if_every_line_has_its_own() {
        assert_eq!(super::patterns("# note\r\na  x y\r\n\r\nb\tz"), ["x y", "z"]);
        assert_eq!(super::patterns("user x\nuser y"), ["user x", "user y"]);
        assert_eq!(super::patterns("a x\n[b] y"), ["a x", "[b] y"]);
    }
}
