//! The workloads, as the files in `workloads/` describe them, with their inputs and answers.

pub mod digest;
pub mod inputs;
pub mod lines;
pub mod oracle;
pub mod rebar;
pub mod rule_file;
pub mod scale;
pub mod user_files;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

const BUILT_IN: [(&str, &str); 6] = [
    ("evil.toml", include_str!("../../workloads/evil.toml")),
    ("automata.toml", include_str!("../../workloads/automata.toml")),
    ("logs.toml", include_str!("../../workloads/logs.toml")),
    ("rules.toml", include_str!("../../workloads/rules.toml")),
    ("jobs.toml", include_str!("../../workloads/jobs.toml")),
    ("scaling.toml", include_str!("../../workloads/scaling.toml")),
];

/// The part of the report that a workload belongs to, which also says what its sizes count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Section {
    Evil,
    Automata,
    #[default]
    Logs,
    Rules,
    Threads,
    Size,
    Groups,
    Keys,
    /// Which rules matched.
    Attribution,
    Compressed,
    Rebar,
}

impl Section {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn is_hostile(self) -> bool {
        matches!(self, Self::Evil | Self::Automata)
    }

    /// Whether its workloads are whole jobs, which give a command line for each tool.
    pub fn is_job(self) -> bool {
        matches!(self, Self::Groups | Self::Keys | Self::Attribution | Self::Compressed)
    }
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

/// What is counted, to give the answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Task {
    /// Lines that have a match.
    #[default]
    Lines,
    /// Successive matches.
    Matches,
    /// The bytes in the groups of successive matches.
    Fields,
    /// A digest of the lines that a job prints.
    Output,
}

impl Task {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LogPart {
    #[default]
    All,
    NonAscii,
    /// Always generated, as is the next.
    Access,
    Json,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "a number, or \"n\"")]
pub enum Amount {
    Fixed(u64),
    Size(Variable),
}

#[derive(Clone, Debug, Deserialize)]
pub enum Variable {
    #[serde(rename = "n")]
    N,
}

impl Amount {
    pub fn at(&self, size: u64) -> u64 {
        if let Self::Fixed(amount) = self { *amount } else { size }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "a string, { repeat, times } or { random, times }")]
pub enum Piece {
    Plain(String),
    Repeat { repeat: String, times: Amount },
    Random { random: String, times: Amount },
}

/// A text that is built for each size, with the answer that follows from how it is built.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Text {
    pub lines: Vec<Vec<Piece>>,
    pub copies: Option<usize>,
    pub expected: Amount,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Rules {
    pub first: Vec<String>,
    pub templates: Vec<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Workload {
    pub name: String,
    pub section: Section,
    pub about: String,
    /// `{n}` stands for the size.
    pub pattern: Option<String>,
    pub rules: Option<Rules>,
    pub task: Task,
    pub caseless: bool,
    pub unicode: bool,
    pub fixed: bool,
    pub sizes: Vec<u64>,
    /// Without one, the input is the log.
    pub text: Option<Text>,
    pub log: LogPart,
    /// Engines and families. With none, all take part.
    pub engines: Vec<String>,
    /// The part of the full-size log that commands read, where all of it would take too long.
    pub share: Option<f64>,
    /// A job's lines of shell, for `arden` and for each peer.
    pub commands: BTreeMap<String, Vec<String>>,
    /// The peer whose first command gives a job's answer.
    pub reference: Option<String>,
    /// Lines of shell that are run before a job, and not timed.
    pub prepare: Vec<String>,
    #[serde(skip)]
    pub rebar: Option<rebar::Benchmark>,
}

/// A workload that was asked for and could not be run.
#[derive(Debug, Serialize, Deserialize)]
pub struct LeftOut {
    pub workload: String,
    pub section: Section,
    pub reason: String,
}

impl Workload {
    pub fn shown_pattern(&self) -> String {
        self.pattern.as_deref().unwrap_or_default().replace("{n}", "n")
    }

    fn check_job(&self) -> Result<()> {
        let ours = self.commands.get("arden").context("`commands` needs `arden`")?;
        ensure!(
            ours.iter().all(|line| line.starts_with("arden ")),
            "arden's commands must start with `arden`"
        );
        ensure!(self.commands.values().all(|lines| !lines.is_empty()), "a tool has no command");
        let is_peer = |name: &String| name != "arden" && self.commands.contains_key(name);
        ensure!(self.reference.iter().all(is_peer), "`reference` must be a peer in `commands`");
        Ok(())
    }

    fn check(&self) -> Result<()> {
        ensure!(is_name(&self.name), "its name must be letters, digits and hyphens");
        let needs = |key: &str, is_there: bool, is_needed: bool| {
            let verb = if is_needed { "needs" } else { "takes no" };
            ensure!(is_there == is_needed, "the section {} {verb} `{key}`", self.section.name());
            Ok(())
        };
        ensure!(self.section != Section::Rebar, "the section rebar is filled by --rebar");
        let is_job = self.section.is_job();
        let has_rules = matches!(self.section, Section::Rules | Section::Attribution);
        needs("rules", self.rules.is_some(), has_rules)?;
        needs("pattern", self.pattern.is_some(), !has_rules && !is_job)?;
        needs("text", self.text.is_some(), self.section.is_hostile())?;
        let is_series = has_rules || self.section.is_hostile() || self.section == Section::Size;
        needs("sizes", !self.sizes.is_empty(), is_series)?;
        needs("commands", !self.commands.is_empty(), is_job)?;
        needs("reference", self.reference.is_some(), is_job)?;
        if is_job {
            self.check_job()?;
        } else {
            needs("prepare", !self.prepare.is_empty(), false)?;
            ensure!(self.task != Task::Output, "only a job has the task `output`");
        }
        ensure!(
            self.share.is_none_or(|share| share > 0.0 && share <= 1.0),
            "`share` must be above 0 and at most 1"
        );
        ensure!(
            self.sizes.first() != Some(&0) && self.sizes.is_sorted_by(|a, b| a < b),
            "its sizes must rise from 1 or more"
        );
        ensure!(self.rules.is_some() || !self.fixed, "only rules can be `fixed`");
        let rules = self.rules.iter().flat_map(|rules| rules.first.iter().chain(&rules.templates));
        let patterns: Vec<_> = rules.chain(&self.pattern).collect();
        ensure!(
            (!patterns.is_empty() || is_job && !has_rules)
                && patterns.iter().all(|one| one.lines().count() == 1),
            "it needs patterns of one line each"
        );
        let mut pieces = self.text.iter().flat_map(|text| text.lines.iter().flatten());
        ensure!(
            !pieces.any(|piece| matches!(piece, Piece::Random { random, .. } if random.is_empty())),
            "`random` needs characters to choose from"
        );
        Ok(())
    }
}

/// Charts are saved under a workload's name.
pub fn is_name(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    workload: Vec<Workload>,
}

fn parse(source: &str, text: &str, workloads: &mut Vec<Workload>) -> Result<()> {
    for mut workload in toml::from_str::<File>(text).context(source.to_owned())?.workload {
        if workload.section.is_job() {
            workload.task = Task::Output;
        }
        let name = &workload.name;
        workload.check().with_context(|| format!("{source}: workload {name:?}"))?;
        if workloads.iter().any(|earlier| earlier.name == *name) {
            bail!("{source}: two workloads are named {name:?}");
        }
        workloads.push(workload);
    }
    Ok(())
}

/// The workloads of a file, or else the built-in ones.
pub fn load(file: Option<&Path>) -> Result<Vec<Workload>> {
    let mut workloads = Vec::new();
    if let Some(path) = file {
        parse(&path.display().to_string(), &user_files::read_text(path)?, &mut workloads)?;
    } else {
        BUILT_IN.iter().try_for_each(|(name, text)| parse(name, text, &mut workloads))?;
    }
    Ok(workloads)
}

/// Keeps the workloads and sections that are named, or all if none is.
pub fn select(mut workloads: Vec<Workload>, names: &[String]) -> Result<Vec<Workload>> {
    let has = |workload: &Workload, name: &String| {
        workload.name == *name
            || workload.section.name() == *name
            || name == "jobs" && workload.section.is_job()
    };
    for name in names {
        ensure!(
            workloads.iter().any(|workload| has(workload, name)),
            "no workload or section is named {name:?}; `arden-bench list` shows them"
        );
    }
    workloads.retain(|workload| names.is_empty() || names.iter().any(|name| has(workload, name)));
    Ok(workloads)
}
