//! Writes a flame graph of arden's engine on one workload.

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::engines;
use crate::engines::drive::{Arden, Job, Matcher};
use crate::workload::inputs::Inputs;
use crate::workload::scale::Scale;
use crate::workload::{Arena, Section, Workload};

#[derive(clap::Args)]
pub struct Arguments {
    /// A workload's name; `arden-bench list` shows them.
    workload: String,
    /// The size, for a workload that grows [default: its largest].
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    size: Option<u64>,
    /// Compiles afresh for every scan, to show start-up too.
    #[arg(long)]
    compile: bool,
    /// How long to sample for.
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..))]
    seconds: u64,
    /// Your own log, in place of the generated one.
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Your own workloads, in place of the built-in ones.
    #[arg(long, value_name = "FILE")]
    workloads: Option<PathBuf>,
    /// The file to write.
    #[arg(long, value_name = "FILE", default_value = "flamegraph.svg")]
    out: PathBuf,
}

pub fn profile(arguments: &Arguments) -> Result<()> {
    let workloads = engines::workloads(arguments.workloads.as_deref())?;
    let name = &arguments.workload;
    let workload = workloads.iter().find(|workload| workload.name == *name);
    let workload = workload
        .with_context(|| format!("no workload is named {name:?}; `arden-bench list` shows them"))?;
    anyhow::ensure!(
        !workload.section.is_job(),
        "{name} is a whole job, and only the engine is profiled"
    );
    if cfg!(feature = "profile") {
        return sample(workload, arguments);
    }
    let profile = if cfg!(debug_assertions) { "dev" } else { "profiling" };
    let build = ["-p", "arden-bench", "--features", "profile"];
    let mut command =
        std::process::Command::new(engines::cargo(profile, &build)?.join("arden-bench"));
    Err(std::os::unix::process::CommandExt::exec(command.args(std::env::args_os().skip(1))).into())
}

fn sample(workload: &Workload, arguments: &Arguments) -> Result<()> {
    let mut inputs = Inputs::new(&Scale::quick(), arguments.log.as_deref())?;
    let size = arguments.size.or(workload.sizes.last().copied());
    // One thread reads one file here, however the commands are given it.
    let section =
        if workload.section == Section::Threads { Section::Logs } else { workload.section };
    let workload = &Workload { section, ..workload.clone() };
    let case = inputs.case(workload, Arena::Commands, size)?;
    let text = std::fs::read(inputs.folder().join(&case.input))?;
    let job = Job { task: workload.task.name(), flags: case.flags(), patterns: case.patterns };
    let mut arden = Arden::compile(&job)?;

    #[cfg(feature = "profile")]
    let profiler = pprof::ProfilerGuardBuilder::default()
        .frequency(997)
        // Unwinding inside these can deadlock.
        .blocklist(&["libc", "libgcc", "pthread", "vdso"])
        .build()?;
    let start = std::time::Instant::now();
    while start.elapsed().as_secs() < arguments.seconds {
        if arguments.compile {
            arden = Arden::compile(&job)?;
        }
        let answer = arden.scan(&job.task, &text)? as u64;
        anyhow::ensure!(answer == case.expected, "arden answered {answer}, not {}", case.expected);
    }
    #[cfg(feature = "profile")]
    {
        let mut graph = Vec::new();
        profiler.report().build()?.flamegraph(&mut graph)?;
        let out = arguments.out.display();
        std::fs::write(&arguments.out, graph).with_context(|| format!("cannot write {out}"))?;
        eprintln!("wrote {out}");
    }
    Ok(())
}
