//! Measures arden against other matchers, and writes the report.

use std::process::ExitCode;

use clap::Parser;

/// Measures arden against other matchers, and writes the report.
#[derive(Parser)]
#[command(name = "arden-bench")]
enum Action {
    /// Prints the number of cores that a run would use.
    Cores,
}

fn perform(action: Action) -> anyhow::Result<()> {
    match action {
        Action::Cores => println!("{}", std::thread::available_parallelism()?),
    }
    Ok(())
}

fn main() -> ExitCode {
    match perform(Action::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("arden-bench: {error:#}");
            ExitCode::from(2)
        }
    }
}
