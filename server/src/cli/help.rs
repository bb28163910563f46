//! The text of `--help`, `--version` and the lists of what is built in.

use super::program::Program;
use crate::query::flags::{Action, Flag, SECTIONS};
use crate::query::{About, PACKS};

pub const DESCRIPTION: &str = "\
    Prints the lines that match PATTERN, which has the syntax of Rust's regex crate.\n\
    A FILE may be compressed, or a folder. Without one, or for -, it reads standard input.";
const EXAMPLES: &str = "\
Examples:
  arden -i 'error|timed out' /var/log               a folder, with its compressed logs
  arden -n -C2 -g '*.log*' FATAL /var/log           some of its files, with context
  arden --records --since 14:00 Exception app.log   whole stack traces, from a time on
  arden --histogram=5m ERROR app.log                when it happened
  arden --count-by ip 'from (?<ip>\\S+)' auth.log    which values are the commonest
  arden --where '.status>=500' api.json             a test of a JSON or logfmt key
  arden --pack secrets --replace X --passthru f     a copy that is safer to share
  arden --follow --rules app.rules /var/log/app     named rules, on lines as they come";
pub const OPERANDS: &str = "[OPTION]... PATTERN [FILE]...";
pub const EXIT_STATUS: &str =
    "The exit status is 0 if a line was selected, 1 if none was, and 2 after an error.";

pub fn usage(program: Program) -> String {
    format!("Usage: {} {OPERANDS}", program.name())
}

pub fn about(program: Program, about: &About) -> String {
    match about {
        About::Version => version(program),
        About::Help => help(program),
        About::Packs(Some(pack)) => pack.rules(),
        About::Packs(None) => {
            PACKS.iter().map(|pack| format!("{}\t{}\n", pack.name, pack.summary)).collect()
        }
        About::Definitions => {
            let all = arden_engine::built_in_definitions();
            all.map(|(name, pattern)| format!("{name} {pattern}\n")).collect()
        }
    }
}

fn version(program: Program) -> String {
    let version = env!("CARGO_PKG_VERSION");
    match program {
        Program::Arden => format!("arden {version}\n"),
        _ => format!("{} (arden) {version}\n", program.name()),
    }
}

fn help(program: Program) -> String {
    let about = match program {
        Program::Arden => &format!("{DESCRIPTION}\n\n{EXAMPLES}"),
        _ => {
            "Prints the lines that match PATTERN. This is arden, standing in for GNU grep.\n\
             Without a FILE, or for -, it reads standard input."
        }
    };
    let mut text = format!("{}\n{about}\n", usage(program));
    for section in SECTIONS {
        text += &format!("\n{}:\n", section.title);
        for flag in section.flags.iter().filter(|flag| !flag.help.is_empty()) {
            text += &format!("  {:28} {}\n", synopsis(flag), flag.help);
        }
    }
    format!("{text}\n{EXIT_STATUS}\n")
}

fn synopsis(flag: &Flag) -> String {
    let names = match (flag.short.chars().next(), flag.long.first()) {
        (Some(letter), Some(long)) => format!("-{letter}, --{long}"),
        (None, _) => format!("    {}", flag.name()),
        (_, None) => flag.name(),
    };
    match flag.action {
        Action::Switch(_) => names,
        Action::Value(value, _) => format!("{names}={value}"),
        Action::OptionalValue(value, ..) => format!("{names}[={value}]"),
    }
}
