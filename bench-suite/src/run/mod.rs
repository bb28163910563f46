//! A run: installs the engines, measures each workload, and writes the report.

mod session;

use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, bail};

use crate::engines::{self, Installer};
use crate::measure::{Failure, Outcome, machine};
use crate::report;
use crate::results::{Daemon, Measurement, Results};
use crate::workload::inputs::{self, Inputs};
use crate::workload::scale::Scale;
use crate::workload::{self, LeftOut, Section, Workload, rebar, rule_file, user_files};
use session::{Session, arenas};

/// The daemon is given the first rule set, at about this size.
const DAEMON_RULES: u64 = 1000;
const CURATED: &str = "^curated/";

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to write to.
    #[arg(long, value_name = "DIR", default_value = "target/report")]
    out: PathBuf,
    /// Smaller inputs and shorter limits: about three minutes.
    #[arg(long)]
    quick: bool,
    /// The smallest inputs, to check answers. Its times mean nothing.
    #[arg(long, conflicts_with = "quick")]
    tiny: bool,
    /// Your own log, in place of the generated one.
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Your own NAME PATTERN lines, in place of the generated rule sets.
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Your own workloads, in place of the built-in ones.
    #[arg(long, value_name = "FILE")]
    workloads: Option<PathBuf>,
    /// A folder of benchmarks in rebar's format, to run as well.
    #[arg(long, value_name = "DIR")]
    rebar: Option<PathBuf>,
    /// Chooses among them by their full names [default: ^curated/].
    #[arg(long, value_name = "REGEX", requires = "rebar")]
    rebar_filter: Option<regex::Regex>,
    /// Runs only these workloads or sections, or `jobs` or `daemon`.
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
    /// Runs only these engines or families.
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    engines: Vec<String>,
    /// The folder that holds arden and ardend [default: they are built].
    #[arg(long, value_name = "DIR")]
    programs: Option<PathBuf>,
}

struct Plan {
    workloads: Vec<Workload>,
    left_out: Vec<LeftOut>,
    /// None if the daemon is not to run.
    daemon_rules: Option<Vec<String>>,
}

impl Arguments {
    fn scale(&self) -> Scale {
        match (self.tiny, self.quick) {
            (true, _) => Scale::tiny(),
            (_, true) => Scale::quick(),
            _ => Scale::full(),
        }
    }

    /// The flags that change the results, with files by their names alone.
    fn flags(&self) -> Vec<String> {
        let switches = [("--quick", self.quick), ("--tiny", self.tiny)];
        let switches = switches.into_iter().filter(|one| one.1).map(|one| one.0.to_owned());
        let file =
            |path: &Option<PathBuf>| path.as_deref().map(user_files::file_name).unwrap_or_default();
        let values = [
            ("log", file(&self.log)),
            ("rules", file(&self.rules)),
            ("workloads", file(&self.workloads)),
            ("rebar", file(&self.rebar)),
            ("rebar-filter", self.rebar_filter.iter().map(ToString::to_string).collect()),
            ("only", self.only.join(",")),
            ("engines", self.engines.join(",")),
        ];
        let given = values.into_iter().filter(|(_, value)| !value.is_empty());
        switches.chain(given.map(|(flag, value)| format!("--{flag}={value}"))).collect()
    }

    fn plan(&self) -> Result<Plan> {
        engines::check_names(&self.engines)?;
        let mut all = engines::workloads(self.workloads.as_deref())?;
        if let Some(path) = &self.rules {
            all.retain(|workload| workload.section != Section::Rules);
            all.push(rule_file::read_rules(path)?);
        }
        let mut left_out = Vec::new();
        if let Some(folder) = &self.rebar {
            let filter = self.rebar_filter.clone().map_or_else(|| CURATED.parse(), Ok)?;
            let (runnable, others) = rebar::load(folder, &filter)?;
            all.extend(runnable);
            if self.only.is_empty() || self.only.contains(&Section::Rebar.name()) {
                left_out = others;
            }
        }
        let (daemon, names): (Vec<_>, Vec<_>) =
            self.only.iter().cloned().partition(|name| name == "daemon");
        let is_whole = self.only.is_empty() && self.engines.is_empty();
        let set = all.iter().find(|workload| workload.section == Section::Rules && !workload.fixed);
        let set = set.filter(|_| is_whole || !daemon.is_empty());
        let daemon_rules = set.map(|set| inputs::patterns(set, DAEMON_RULES));
        let only_daemon = names.is_empty() && !daemon.is_empty();
        let workloads = if only_daemon { Vec::new() } else { workload::select(all, &names)? };
        Ok(Plan { workloads, left_out, daemon_rules })
    }
}

/// Says on standard error what arden got wrong, and whether that was nothing.
fn arden_was_right(results: &Results) -> bool {
    let mut faults = Vec::new();
    for (series, point, Measurement { engine, outcome }) in results.measurements() {
        if let Outcome::Failed(failure @ (Failure::Wrong { .. } | Failure::Crashed { .. })) =
            outcome
            && results.is_ours(engine)
        {
            let (place, detail) =
                (report::place(series, point), report::detail(failure, series, point));
            faults.push(format!("{engine} on {place}: {}: {detail}", failure.name()));
        }
    }
    if let Some(Daemon { points: Err(reason), .. }) = &results.daemon {
        faults.push(format!("the daemon could not be measured: {reason}"));
    }
    faults.iter().for_each(|fault| eprintln!("arden-bench: {fault}"));
    faults.is_empty()
}

pub fn run(arguments: &Arguments) -> Result<bool> {
    let (scale, out) = (arguments.scale(), &arguments.out);
    let Plan { workloads, left_out, daemon_rules } = arguments.plan()?;
    let inputs = Inputs::new(&scale, arguments.log.as_deref())?;
    let installer = Installer::new(arguments.programs.as_deref(), inputs.folder())?;
    fs::create_dir_all(out).with_context(|| format!("cannot make {}", out.display()))?;
    let mut session =
        Session { scale: scale.clone(), inputs, installer, installed: Vec::new(), left_out };
    let engines = session.install(&arguments.engines, &workloads)?;
    if session.installed.is_empty() && daemon_rules.is_none() {
        bail!("no engine that is installed takes part in those workloads");
    }

    let (start, machine) = (Instant::now(), machine::describe());
    let announce = |name: &str| eprintln!("{:4.0} s  {name}", start.elapsed().as_secs_f64());
    let reading = session.reading()?;
    let mut series = Vec::new();
    for (index, workload) in workloads.iter().enumerate() {
        announce(&format!("{} ({} of {})", workload.name, index + 1, workloads.len()));
        for &arena in arenas(workload) {
            series.extend(session.series(workload, arena).context(workload.name.clone())?);
        }
    }
    let daemon = daemon_rules.inspect(|_| announce("daemon"));
    let daemon = daemon.map(|rules| session.daemon(&rules)).transpose()?;
    for LeftOut { workload, reason, .. } in &session.left_out {
        eprintln!("{workload} was not run: {reason}");
    }
    let (log, seconds) =
        (Inputs::describe_log(arguments.log.as_deref()), start.elapsed().as_secs());
    let results = Results {
        machine,
        scale,
        flags: arguments.flags(),
        log,
        seconds: seconds as f64,
        engines,
        reading,
        series,
        left_out: session.left_out,
        daemon,
    };

    report::save(out, "results.json", &(serde_json::to_string(&results)? + "\n"))?;
    report::write(&results, out)?;
    announce(&format!("wrote {}", out.join("index.html").display()));
    Ok(arden_was_right(&results))
}
