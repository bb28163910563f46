//! The command line front end.

mod connect;
#[cfg(all(feature = "automata", feature = "daemon"))]
mod definition;
mod explain;
mod files;
mod follow;
mod handover;
mod help;
mod hints;
mod live;
mod operands;
mod parse;
mod program;
mod progress;
mod report;
mod results;
mod search;
mod setup;
mod stdout;

use std::error::Error;
use std::ffi::OsString;
use std::io;
use std::process::ExitCode;

#[cfg(all(feature = "automata", feature = "daemon"))]
pub use definition::command;
use parse::Arguments;
use program::Program;
use setup::Setup;

use crate::query::{self, Kind, Mode, Question};
use crate::sys::{self, Target};

/// How the command ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Success = 0,
    NothingSelected = 1,
    Trouble = 2,
    Interrupted = sys::INTERRUPTED as isize,
}

/// What ends the command before its work is done.
enum Failure {
    Usage(Box<dyn Error>),
    Message(Box<dyn Error>),
    Write(io::Error),
    /// By Ctrl-C, after the counts so far were printed.
    Interrupted,
}

impl Failure {
    fn usage(cause: impl Into<Box<dyn Error>>) -> Self {
        Self::Usage(cause.into())
    }

    fn message(cause: impl Into<Box<dyn Error>>) -> Self {
        Self::Message(cause.into())
    }
}

impl From<query::Error> for Failure {
    fn from(error: query::Error) -> Self {
        Self::message(error)
    }
}

/// Runs the `arden` command. The first argument is the program's name: under `grep`, `egrep` or
/// `fgrep` it behaves as that program, and may replace the process with the next grep on `PATH`.
/// A closed output pipe ends the process with `SIGPIPE`.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let mut arguments = arguments.into_iter();
    let program = Program::from_path(&arguments.next().unwrap_or_default());
    let status = dispatch(program, arguments).unwrap_or_else(|failure| {
        match failure {
            Failure::Usage(message) => {
                let (usage, name) = (help::usage(program), program.name());
                program.complain(format_args!(
                    "{message}\n{usage}\n'{name} --help' lists the options."
                ));
            }
            Failure::Interrupted => {
                program.complain("interrupted: the counts are partial");
                return Status::Interrupted;
            }
            Failure::Message(message) => program.complain(message),
            Failure::Write(error) => {
                if error.kind() == io::ErrorKind::BrokenPipe {
                    sys::die_of_closed_pipe();
                }
                program.complain(format_args!("write error: {}", sys::cause(&error)));
            }
        }
        Status::Trouble
    });
    ExitCode::from(status as u8)
}

fn dispatch(
    program: Program,
    arguments: impl Iterator<Item = OsString>,
) -> Result<Status, Failure> {
    let permutes = std::env::var_os("POSIXLY_CORRECT").is_none();
    let arguments = Arguments::parse(arguments, permutes)
        .map_err(|error| hints::with_advice(program, &error, error.spelling()))?;
    let as_grep = program.is_grep().then(sys::Locale::from_environment);
    let mut defaults = Question { as_grep, ..Question::default() };
    defaults.matching.syntax = program.implied_syntax();
    defaults.paths.operands.clone_from(&arguments.operands);
    let mut question = defaults
        .fill(&arguments.flags)
        .map_err(|error| hints::with_advice(program, &error, hints::suspects(&arguments)))?;
    if let Some(about) = &question.run.about {
        return print(&help::about(program, about));
    }
    operands::assign(&mut question)
        .map_err(|why| hints::with_advice(program, &why, hints::suspects(&arguments)))?;
    let setup = Setup { program, question: &question, target: Target::detect() };
    hints::about_flags(&setup, &arguments);
    match &question.mode {
        Mode::Connect { socket, set: Some(set) } => connect::scan(&setup, &arguments, socket, set),
        Mode::Connect { .. } => Err(Failure::usage(query::Error::HalfConnected)),
        _ if question.output.is(Kind::Files) => files::list(&setup),
        _ => search::search(&setup, &arguments),
    }
}

fn print(text: &str) -> Result<Status, Failure> {
    stdout::write_all(text.as_bytes()).map(|()| Status::Success).map_err(Failure::Write)
}
