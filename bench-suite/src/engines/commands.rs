//! The command lines of arden and the other greps.

use std::ffi::{OsStr, OsString};

use anyhow::Result;

use super::Way;
use crate::workload::inputs::Case;
use crate::workload::{Section, Task};

const MOST_PERL_PATTERNS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grep {
    Arden,
    ArdenAlone,
    Ripgrep,
    Ugrep,
    Gnu,
}

impl Grep {
    pub fn program(self) -> &'static str {
        match self {
            Self::Arden | Self::ArdenAlone => "arden",
            Self::Ripgrep => "rg",
            Self::Ugrep => "ugrep",
            Self::Gnu => "grep",
        }
    }

    /// The flags that choose each of its matchers that can do the case.
    fn matchers(self, case: &Case) -> &'static [&'static str] {
        let needs_perl = case.workload.task == Task::Fields
            || case.patterns.iter().any(|pattern| pattern.contains("(?"));
        match self {
            _ if case.workload.fixed => &["-F"],
            Self::Arden | Self::ArdenAlone => &[""],
            // Given many patterns, -P tries each in turn at every position.
            Self::Ripgrep if case.patterns.len() > MOST_PERL_PATTERNS => &[""],
            Self::Ripgrep => &["", "-P"],
            _ if needs_perl => &["-P"],
            _ if case.patterns.len() > MOST_PERL_PATTERNS => &["-E"],
            _ => &["-E", "-P"],
        }
    }

    /// The flags that make it print the groups of each match, joined.
    fn print_fields(self, pattern: &str) -> Vec<String> {
        let names = pattern.split("(?<").skip(1).filter_map(|rest| rest.split_once('>'));
        let join = |before: &str, after: &str| -> String {
            names.clone().map(|(name, _)| format!("{before}{name}{after}")).collect()
        };
        match self {
            Self::Ripgrep => vec!["-o".into(), format!("--replace={}", join("${", "}"))],
            Self::Ugrep => vec![format!("--format={}%~", join("%[", "]#"))],
            _ => vec![format!("--format={}", join("{", "}"))],
        }
    }

    fn flags(self, case: &Case) -> Vec<String> {
        let workload = case.workload;
        let mut flags = match workload.task {
            Task::Lines => vec!["-c".into()],
            Task::Matches => vec!["-o".into()],
            Task::Fields | Task::Output => self.print_fields(&case.patterns[0]),
        };
        let threads = case.size.filter(|_| workload.section == Section::Threads);
        let is_ripgrep = self == Self::Ripgrep;
        let chosen = [
            (workload.caseless, "-i"),
            (self == Self::ArdenAlone, "-j1"),
            (is_ripgrep, "--no-config"),
            (is_ripgrep && !workload.unicode, "--no-unicode"),
            (is_ripgrep && case.patterns.len() > 1, "--regex-size-limit=1G"),
            (is_ripgrep && case.patterns.len() > 1, "--dfa-size-limit=1G"),
            (self == Self::Ugrep && !workload.unicode, "-U"),
            (!matches!(self, Self::Arden | Self::ArdenAlone), "-a"),
            (threads.is_some(), if is_ripgrep { "--no-filename" } else { "-rh" }),
        ];
        flags.extend(chosen.iter().filter(|flag| flag.0).map(|flag| flag.1.to_owned()));
        let letter = if self == Self::Ugrep { 'J' } else { 'j' };
        flags.extend(threads.map(|threads| format!("-{letter}{threads}")));
        flags
    }

    pub fn ways(self, program: &OsStr, case: &Case) -> Result<Vec<Way>> {
        let harness = std::env::current_exe()?;
        let locale = if self == Self::Gnu && !case.workload.unicode { "C" } else { "C.UTF-8" };
        let way = |matcher: &&str| {
            let mut flags = self.flags(case);
            flags.extend((!matcher.is_empty()).then(|| matcher.to_string()));
            let prefix =
                if self == Self::Gnu { format!("LC_ALL={locale} ") } else { String::new() };
            let label = format!("{prefix}{} {} -f PATTERNS INPUT", self.program(), flags.join(" "));
            let mut driver = vec![harness.clone().into_os_string()];
            driver.extend(
                ["drive", "command", &case.workload.task.name(), locale, "--"].map(OsString::from),
            );
            driver.push(program.into());
            driver.extend(flags.into_iter().map(OsString::from));
            driver.extend(["-f", Case::PATTERNS, &case.input].map(OsString::from));
            Way { label, driver, request: "whole" }
        };
        Ok(self.matchers(case).iter().map(way).collect())
    }
}
