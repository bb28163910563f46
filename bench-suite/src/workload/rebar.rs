//! Reads a folder of benchmarks in rebar's format, and makes workloads of them.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::user_files::read_text;
use super::{LeftOut, Section, Workload, is_name};

/// The peers that can do rebar's models: our name for each, and rebar's. arden should count as the
/// first does.
const PEERS: [(&str, &str); 2] = [("regex", "rust/regex"), ("pcre2-jit", "pcre2/jit")];

/// What is timed and counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Compile,
    Count,
    CountSpans,
    CountCaptures,
    Grep,
    GrepCaptures,
}

impl Model {
    pub fn name(self) -> String {
        let value = clap::ValueEnum::to_possible_value(&self);
        value.map_or_else(String::new, |value| value.get_name().into())
    }

    pub fn from_name(name: &str) -> Option<Self> {
        clap::ValueEnum::from_str(name, false).ok()
    }
}

#[derive(Clone, Debug)]
pub struct Benchmark {
    pub model: Model,
    pub pattern: String,
    pub haystack: Vec<u8>,
    pub count: u64,
}

#[derive(Deserialize)]
struct File {
    #[serde(default)]
    bench: Vec<Definition>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Definition {
    model: String,
    name: String,
    regex: Short<Strings, Patterns>,
    #[serde(default)]
    case_insensitive: bool,
    #[serde(default)]
    unicode: bool,
    haystack: Short<String, Haystack>,
    count: Short<u64, Vec<EngineCount>>,
    engines: Vec<String>,
}

/// A key that may be written in a short form or in full.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a value that rebar's format allows here")]
enum Short<Brief, Full> {
    Brief(Brief),
    Full(Full),
}

type Strings = Short<String, Vec<String>>;

#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields, default)]
struct Patterns {
    patterns: Option<Strings>,
    path: Option<String>,
    literal: bool,
    per_line: Option<PerLine>,
    prepend: String,
    append: String,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum PerLine {
    Alternate,
    Pattern,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields, default)]
struct Haystack {
    contents: Option<String>,
    path: Option<String>,
    utf8_lossy: bool,
    trim: bool,
    line_start: usize,
    line_end: Option<usize>,
    repeat: Option<usize>,
    prepend: String,
    append: String,
}

#[derive(Deserialize)]
struct EngineCount {
    engine: String,
    count: u64,
}

/// Why a valid definition is not run.
#[derive(Debug)]
struct Unrunnable(String);

impl std::fmt::Display for Unrunnable {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.0)
    }
}

fn read(folder: &Path, name: &str) -> Result<Vec<u8>> {
    match fs::read(folder.join(name)) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            bail!(Unrunnable(format!("{name} is missing")))
        }
        other => other.with_context(|| format!("cannot read {name}")),
    }
}

impl Patterns {
    /// As one pattern. Several make an alternation, which matches where they would together.
    fn build(self, root: &Path) -> Result<String> {
        let patterns = match (self.patterns, &self.path) {
            (Some(Short::Brief(one)), None) => vec![one],
            (Some(Short::Full(many)), None) => many,
            (None, Some(path)) => {
                let text = String::from_utf8(read(&root.join("regexes"), path)?);
                let text = text.with_context(|| format!("{path} is not UTF-8"))?;
                match self.per_line {
                    Some(_) => text.trim().lines().map(String::from).collect(),
                    None => vec![text.trim().to_owned()],
                }
            }
            _ => bail!("`regex` needs either `patterns` or `path`"),
        };
        let finish = |pattern: String| {
            let pattern = if self.literal { regex::escape(&pattern) } else { pattern };
            format!("{}{pattern}{}", self.prepend, self.append)
        };
        let patterns: Vec<String> = patterns.into_iter().map(finish).collect();
        Ok(match &patterns[..] {
            [] => r"[^\s\S]".into(),
            [only] => only.clone(),
            _ if self.per_line == Some(PerLine::Alternate) => patterns.join("|"),
            // The groups keep a flag to the pattern that sets it.
            _ => format!("(?:{})", patterns.join(")|(?:")),
        })
    }
}

impl Haystack {
    fn build(self, root: &Path) -> Result<Vec<u8>> {
        let mut text = match (self.contents, &self.path) {
            (Some(contents), None) => contents.into_bytes(),
            (None, Some(path)) => read(&root.join("haystacks"), path)?,
            _ => bail!("`haystack` needs either `contents` or `path`"),
        };
        if self.utf8_lossy {
            text = String::from_utf8_lossy(&text).into_owned().into_bytes();
        }
        let text = match self.trim {
            true => str::from_utf8(&text).map_or(text.trim_ascii(), |text| text.trim().as_bytes()),
            false => &text,
        };
        let lines = text.split_inclusive(|&byte| byte == b'\n');
        let lines: Vec<_> =
            lines.take(self.line_end.unwrap_or(usize::MAX)).skip(self.line_start).collect();
        let body = lines.concat().repeat(self.repeat.unwrap_or(1));
        Ok([self.prepend.as_bytes(), &body, self.append.as_bytes()].concat())
    }
}

impl Definition {
    fn count_for(&self, engine: &str) -> Result<Option<u64>> {
        let counts = match &self.count {
            Short::Brief(count) => return Ok(Some(*count)),
            Short::Full(counts) => counts,
        };
        for one in counts {
            if Regex::new(&format!("^(?:{})$", one.engine))?.is_match(engine) {
                return Ok(Some(one.count));
            }
        }
        Ok(None)
    }

    fn workload(self, root: &Path, name: &str) -> Result<Workload> {
        let model = Model::from_name(&self.model)
            .context(Unrunnable(format!("the model {} is not supported", self.model)))?;
        let count = self.count_for(PEERS[0].1)?;
        let count = count.context(Unrunnable(format!("there is no count for {}", PEERS[0].1)))?;
        let mut engines = vec!["arden-engine".to_owned()];
        for (ours, theirs) in PEERS {
            // A peer that should count otherwise does other work.
            if self.engines.iter().any(|one| one == theirs)
                && self.count_for(theirs)? == Some(count)
            {
                engines.push(ours.into());
            }
        }
        let patterns = match self.regex {
            Short::Brief(patterns) => Patterns { patterns: Some(patterns), ..Patterns::default() },
            Short::Full(patterns) => patterns,
        };
        let haystack = match self.haystack {
            Short::Brief(contents) => contents.into_bytes(),
            Short::Full(haystack) => haystack.build(root)?,
        };
        // PCRE2's fast entry point takes valid UTF-8 on trust.
        if self.unicode && str::from_utf8(&haystack).is_err() {
            engines.retain(|engine| engine != "pcre2-jit");
        }
        Ok(Workload {
            name: name.into(),
            section: Section::Rebar,
            caseless: self.case_insensitive,
            unicode: self.unicode,
            engines,
            rebar: Some(Benchmark { model, pattern: patterns.build(root)?, haystack, count }),
            ..Workload::default()
        })
    }
}

/// The benchmarks whose full names match `filter`: those that can run, and the others.
pub fn load(root: &Path, filter: &Regex) -> Result<(Vec<Workload>, Vec<LeftOut>)> {
    let folder = root.join("definitions");
    ensure!(folder.is_dir(), "{} has no folder named definitions", root.display());
    let (mut workloads, mut left_out) = (Vec::new(), Vec::new());
    for entry in walkdir::WalkDir::new(&folder).follow_links(true).sort_by_file_name() {
        let path = entry?.into_path();
        if path.extension().is_none_or(|extension| extension != "toml") {
            continue;
        }
        let file: File = toml::from_str(&read_text(&path)?).context(path.display().to_string())?;
        let group = path.strip_prefix(&folder)?.with_extension("");
        for definition in file.bench {
            let name = format!("{}/{}", group.display(), definition.name);
            let place = format!("{}: benchmark {:?}", path.display(), definition.name);
            ensure!(is_name(&definition.name), "{place}: a name is letters, digits and hyphens");
            if !filter.is_match(&name) {
                continue;
            }
            match definition.workload(root, &name) {
                Ok(workload) => workloads.push(workload),
                Err(error) => {
                    let Unrunnable(reason) = error.downcast().context(place)?;
                    left_out.push(LeftOut { workload: name, section: Section::Rebar, reason });
                }
            }
        }
    }
    ensure!(
        workloads.len() + left_out.len() > 0,
        "no benchmark in {} matches {filter}; --rebar-filter chooses them",
        folder.display()
    );
    Ok((workloads, left_out))
}
