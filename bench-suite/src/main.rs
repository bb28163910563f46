//! Measures arden against other matchers, and writes the report.

mod compare;
mod daemon;
mod engines;
mod measure;
mod profile;
mod report;
mod results;
mod run;
mod sweep;
mod workload;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use results::Results;

/// Measures arden against other matchers, and writes the report.
#[derive(Parser)]
#[command(name = "arden-bench")]
enum Action {
    /// Measures every engine, and writes results.json, index.html and report.md.
    ///
    /// The exit status is 1 if arden gave a wrong answer or crashed, or its daemon was not measured.
    Run(run::Arguments),
    /// Writes index.html and report.md again from the results of a run.
    Render {
        /// A run's results.json.
        results: PathBuf,
        /// The folder to write to [default: that of the results].
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Lists what changed between two runs by more than their noise.
    ///
    /// The exit status is 1 if arden got worse.
    Compare(compare::Arguments),
    /// Writes a flame graph of arden's engine on one workload.
    Profile(profile::Arguments),
    /// Measures an ardend of its own, found beside this program, against the daemon's targets.
    ///
    /// The exit status is 1 if one is missed.
    Daemon(daemon::Arguments),
    /// Races generated patterns over inputs of many shapes against ripgrep and the regex crate.
    ///
    /// The exit status is 1 if an answer differs, a case runs under 0.8x ripgrep, or a call of the
    /// library is slower than the regex crate's in geomean.
    Sweep(sweep::Arguments),
    /// Lists the workloads and the engines.
    List,
    #[command(hide = true, subcommand)]
    Drive(engines::drive::Driver),
}

/// Says whether all was well.
fn perform(action: Action) -> anyhow::Result<bool> {
    match action {
        Action::Run(arguments) => return run::run(&arguments),
        Action::Compare(arguments) => return compare::compare(&arguments),
        Action::Daemon(arguments) => return daemon::measure(&arguments),
        Action::Sweep(arguments) => return sweep::sweep(&arguments),
        Action::Render { results, out } => {
            let folder = out.unwrap_or_else(|| results.with_file_name(""));
            report::write(&Results::read(&results)?, &folder)?;
        }
        Action::Profile(arguments) => profile::profile(&arguments)?,
        Action::List => {
            let mut lines = vec!["Workloads:".to_owned()];
            for workload in workload::load(None)? {
                let (name, section) = (&workload.name, workload.section.name());
                lines.push(
                    format!("  {name:20}{section:14}{}", workload.shown_pattern())
                        .trim_end()
                        .into(),
                );
            }
            lines.push("Engines:".to_owned());
            for engine in &engines::ALL {
                lines.push(format!("  {:20}{:14}{}", engine.id, engine.family.name(), engine.name));
            }
            println!("{}", lines.join("\n"));
        }
        Action::Drive(driver) => driver.serve()?,
    }
    Ok(true)
}

fn main() -> ExitCode {
    match perform(Action::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("arden-bench: {error:#}");
            ExitCode::from(2)
        }
    }
}
