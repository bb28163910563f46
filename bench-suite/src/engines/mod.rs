//! The engines that are measured, and how each is asked to do a case.

mod commands;
pub mod drive;
mod install;
pub mod jobs;

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

pub use commands::Grep;
pub use install::{Installer, cargo, locked_version, output_of, workspace};

use crate::workload::inputs::Case;
use crate::workload::scale::Scale;
use crate::workload::{self, Arena, Section, Task, Workload};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    Arden,
    /// One of arden's matchers alone, as `--engine` forces it.
    #[serde(alias = "rungs")]
    Forced,
    Automata,
    Backtracking,
    Commands,
    /// What does a whole job, and is no grep.
    Tools,
}

impl Family {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Driver {
    /// With the flag that forces a matcher.
    Arden(&'static str),
    RustRegex,
    Resharp,
    Native {
        source: &'static str,
        package: &'static str,
        define: &'static str,
    },
    Script {
        runtime: &'static str,
        source: &'static str,
    },
    Java,
    Command(Grep),
    /// A program that jobs name in their own command lines.
    Tool {
        /// The command that prints its version.
        question: &'static str,
        /// Its source and its library, if it is one of ours.
        built_from: Option<(&'static str, &'static str)>,
    },
}

pub struct Engine {
    pub id: &'static str,
    pub name: &'static str,
    pub family: Family,
    driver: Driver,
    pub configuration: &'static str,
}

const fn engine(
    id: &'static str,
    name: &'static str,
    family: Family,
    driver: Driver,
    configuration: &'static str,
) -> Engine {
    Engine { id, name, family, driver, configuration }
}

const fn native(source: &'static str, package: &'static str, define: &'static str) -> Driver {
    Driver::Native { source, package, define }
}

const fn script(runtime: &'static str, source: &'static str) -> Driver {
    Driver::Script { runtime, source }
}

const fn tool(question: &'static str) -> Driver {
    Driver::Tool { question, built_from: None }
}

const VECTORSCAN_COUNT: Driver = Driver::Tool {
    question: "vectorscan-count --version",
    built_from: Some(("vectorscan-count.cc", "libhs")),
};

#[rustfmt::skip]
pub static ALL: [Engine; 32] = {
    use Family::*;
    [
        engine("arden-engine", "arden", Arden, Driver::Arden(""), "The library's default plan, always in Unicode mode."),
        engine("arden-all", "arden, all cores", Arden, Driver::Command(Grep::Arden), "The command, always in Unicode mode."),
        engine("arden-one", "arden, 1 thread", Arden, Driver::Command(Grep::ArdenAlone), "The same with -j 1."),
        engine("forced-dfa", "DFA table", Forced, Driver::Arden("D"), "arden's minimised table alone."),
        engine("forced-lazy", "lazy DFA", Forced, Driver::Arden("L"), "arden's lazy DFA alone."),
        engine("forced-bits", "bit NFA", Forced, Driver::Arden("B"), "arden's bit-parallel NFA alone."),
        engine("forced-nfa", "plain NFA", Forced, Driver::Arden("N"), "arden's reference simulation alone."),
        engine("regex", "Rust regex", Automata, Driver::RustRegex, "regex::bytes. A rule set is one alternation, with limits raised to 1 GiB."),
        engine("re2", "RE2", Automata, native("re2.cc", "re2", ""), "The version is its shared library's. A rule set is one alternation, with max_mem raised to 1 GiB."),
        engine("vectorscan", "Vectorscan", Automata, native("vectorscan.cc", "libhs", ""), "Block mode, with its literal API for fixed strings."),
        engine("resharp", "RE#", Automata, Driver::Resharp, "Hardened mode for all matches in hostile text. No size limit for a rule set."),
        engine("pcre2-jit", "PCRE2 JIT", Backtracking, native("pcre2.cc", "libpcre2-8", "-DJIT"), "pcre2_jit_match, with a 64 MiB stack and the default match limit."),
        engine("pcre2", "PCRE2", Backtracking, native("pcre2.cc", "libpcre2-8", ""), "The interpreter, with the default limits."),
        engine("python", "Python", Backtracking, script("python3", "driver.py"), "The re module."),
        engine("ruby", "Ruby", Backtracking, script("ruby", "driver.rb"), "Regexp, and StringScanner for a whole log."),
        engine("perl", "Perl", Backtracking, script("perl", "driver.pl"), "A pattern compiled once."),
        engine("node", "Node", Backtracking, script("node", "driver.mjs"), "RegExp, after its JIT has warmed."),
        engine("java", "Java", Backtracking, Driver::Java, "java.util.regex with one reused Matcher, after its JIT has warmed."),
        engine("ripgrep", "ripgrep", Commands, Driver::Command(Grep::Ripgrep), "The faster of its own engine and -P."),
        engine("ugrep", "ugrep", Commands, Driver::Command(Grep::Ugrep), "The faster of -E and -P."),
        engine("grep", "GNU grep", Commands, Driver::Command(Grep::Gnu), "The faster of -E and -P."),
        engine("mawk", "mawk", Tools, tool("mawk -W version"), "One thread."),
        engine("pcre2-grep", "PCRE2 JIT", Tools, tool("pcre2grep --version"), "In jobs: through pcre2grep or rg -P, on bytes."),
        engine("duckdb", "DuckDB", Tools, tool("duckdb --version"), "All cores, and told which keys to read."),
        engine("jq", "jq", Tools, tool("jq --version"), "One thread, with mawk to count."),
        engine("vectorscan-count", "Vectorscan", Tools, VECTORSCAN_COUNT, "In jobs: all cores on a mapped file, with rules compiled beforehand."),
        engine("pigz", "pigz", Tools, tool("pigz --version"), "Piped to ripgrep."),
        engine("igzip", "igzip", Tools, tool("igzip --version"), "ISA-L's decoder, piped to ripgrep."),
        engine("rapidgzip", "rapidgzip", Tools, tool("rapidgzip --version"), "All cores, piped to ripgrep."),
        engine("zstd", "zstd", Tools, tool("zstd --version"), "Piped to ripgrep."),
        engine("xz", "xz", Tools, tool("xz --version"), "All cores, piped to ripgrep."),
        engine("lbzip2", "lbzip2", Tools, tool("lbzip2 --version"), "All cores, piped to ripgrep."),
    ]
};

/// Today's name for an engine or a family, which flags and files may give as it was first released.
pub fn current_name(name: &str) -> String {
    match name.strip_prefix("rung") {
        Some("s") => Family::Forced.name(),
        Some(matcher) => Family::Forced.name() + matcher,
        None => name.into(),
    }
}

pub fn check_names(names: &[String]) -> Result<()> {
    for name in names {
        ensure!(
            ALL.iter().any(|engine| engine.is_among(std::slice::from_ref(name))),
            "no engine or family is named {name:?}; `arden-bench list` shows them"
        );
    }
    Ok(())
}

/// As [`workload::load`], and checks the names of the engines that each workload asks for.
pub fn workloads(file: Option<&Path>) -> Result<Vec<Workload>> {
    let workloads = workload::load(file)?;
    let source = file.map_or("built in".into(), Path::to_string_lossy);
    for Workload { name, engines, commands, .. } in &workloads {
        let place = || format!("{source}: workload {name:?}");
        check_names(engines).with_context(place)?;
        for tool in commands.keys() {
            let is_it = |one: &Engine| one.arena() == Arena::Commands && one.job_key() == tool;
            ensure!(ALL.iter().any(is_it), "{}: no command or tool is named {tool:?}", place());
        }
    }
    Ok(workloads)
}

impl Engine {
    /// Whether it or its family is named, or nothing is.
    pub fn is_among(&self, names: &[String]) -> bool {
        names.is_empty()
            || names
                .iter()
                .map(|name| current_name(name))
                .any(|name| name == self.id || name == self.family.name())
    }

    pub fn arena(&self) -> Arena {
        if matches!(self.driver, Driver::Command(_) | Driver::Tool { .. }) {
            Arena::Commands
        } else {
            Arena::Libraries
        }
    }

    /// Its name in a job's `commands`.
    fn job_key(&self) -> &'static str {
        if self.family == Family::Arden { "arden" } else { self.id }
    }

    pub fn takes_part(&self, workload: &Workload) -> bool {
        if workload.section.is_job() || self.family == Family::Tools {
            return self.is_among(&workload.engines)
                && workload.commands.contains_key(self.job_key());
        }
        // These drivers take one pattern, as their languages have no notion of a set.
        let takes_one = matches!(self.driver, Driver::Script { .. } | Driver::Java);
        self.is_among(&workload.engines) && !(takes_one && workload.rules.is_some())
    }

    /// How to get it.
    pub fn remedy(&self) -> String {
        let needed = match self.driver {
            Driver::Native { package, .. }
            | Driver::Tool { built_from: Some((_, package)), .. } => {
                &format!("a C++ compiler, pkg-config and {package}")
            }
            Driver::Script { runtime, .. } => runtime,
            Driver::Java => "a JDK",
            Driver::Command(grep) => grep.program(),
            Driver::Tool { built_from: None, question } => {
                question.split(' ').next().unwrap_or(self.id)
            }
            _ => return "run with cargo on PATH, in a checkout that can fetch crates".into(),
        };
        format!("run scripts/install-peers, or install {needed}")
    }

    fn can_do(&self, task: Task) -> bool {
        match self.id {
            "vectorscan" => task == Task::Lines,
            "resharp" | "grep" => task != Task::Fields,
            _ => true,
        }
    }
}

/// One way in which an engine can do a task.
#[derive(Clone, Debug)]
pub struct Way {
    pub label: String,
    pub driver: Vec<OsString>,
    pub request: &'static str,
}

pub struct Entrant {
    pub ways: Vec<Way>,
    /// A library, which compiles before it scans.
    pub compiles: bool,
    /// A library's way to search one short line, if its compiling is to be timed.
    pub first_search: Option<Way>,
    pub warm_seconds: f64,
    pub startup_seconds: f64,
}

/// An engine that is on this machine.
pub struct Installed {
    pub engine: &'static Engine,
    /// What starts its driver, or for a command the program.
    start: Vec<OsString>,
    /// Where a job's programs are looked for.
    path: OsString,
    /// Zero until it has been timed.
    pub startup_seconds: f64,
}

impl Installed {
    pub fn entrant(&self, case: &Case, scale: &Scale) -> Result<Entrant> {
        let driver = self.engine.driver;
        let ways = match driver {
            _ if case.workload.section.is_job() => self.job_ways(case)?,
            Driver::Tool { question, .. } => vec![jobs::way(question, case, &self.path)?],
            _ if !self.engine.can_do(case.workload.task) => Vec::new(),
            Driver::Command(grep) => grep.ways(&self.start[0], case)?,
            _ => self.library_ways(case, &case.input),
        };
        let compiles = self.engine.arena() == Arena::Libraries;
        let has_jit = matches!(driver, Driver::Java | Driver::Script { runtime: "node", .. });
        let warm_seconds = match (has_jit, compiles) {
            (true, _) => scale.jit_seconds,
            (_, true) => 0.002,
            _ => 0.0,
        };
        let is_timed = compiles && !matches!(case.workload.section, Section::Evil | Section::Rebar);
        let first_search = is_timed.then(|| self.library_ways(case, Case::LINE).remove(0));
        Ok(Entrant {
            ways,
            compiles,
            first_search,
            warm_seconds,
            startup_seconds: self.startup_seconds,
        })
    }

    fn job_ways(&self, case: &Case) -> Result<Vec<Way>> {
        let way = |line: &String| match self.engine.driver {
            Driver::Command(Grep::ArdenAlone) => {
                jobs::way(&line.replacen("arden", "arden -j1", 1), case, &self.path)
            }
            _ => jobs::way(line, case, &self.path),
        };
        case.workload.commands[self.engine.job_key()].iter().map(way).collect()
    }

    fn library_ways(&self, case: &Case, input: &str) -> Vec<Way> {
        let model = case.workload.rebar.as_ref().map(|benchmark| benchmark.model.name());
        let (patterns, flags, requests): (_, _, &[_]) = match self.engine.driver {
            _ if model.is_some() => (Case::PATTERNS, case.flags(), &["whole"]),
            // Peers are handed those texts already cut into lines, so arden may be too.
            Driver::Arden("") if case.workload.section.is_hostile() => {
                (Case::PATTERNS, case.flags(), &["whole", "by-line"])
            }
            Driver::Arden(forced) => (Case::PATTERNS, case.flags() + forced, &["whole"]),
            // Those patterns could match across lines.
            _ if case.workload.section.is_hostile() => {
                (Case::PORTABLE_PATTERNS, case.flags(), &["by-line"])
            }
            _ => (Case::PORTABLE_PATTERNS, case.flags(), &["whole", "by-line"]),
        };
        let arguments = [&model.unwrap_or(case.workload.task.name()), &flags, patterns, input];
        let driver = [self.start.clone(), arguments.map(OsString::from).into()].concat();
        let way = |&request: &&'static str| Way {
            label: request.into(),
            driver: driver.clone(),
            request,
        };
        requests.iter().map(way).collect()
    }
}
