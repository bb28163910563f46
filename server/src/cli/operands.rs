//! Settles which operand is the pattern, and what is read if there are no others.

use std::io;

use rustix::fs::FileType;

use crate::query::{Folders, Kind, Mode, PatternSource, Question};

/// An error says why there is no pattern.
pub fn assign(question: &mut Question) -> Result<(), &'static str> {
    let lists_files = question.output.is(Kind::Files);
    let has_rules =
        !question.rules.patterns.is_empty() || matches!(question.mode, Mode::Connect { .. });
    if !(has_rules || lists_files) {
        let pattern = take_pattern(question)?;
        question.rules.patterns.push(PatternSource::Argument(pattern));
    }
    let paths = &mut question.paths;
    if lists_files || paths.expects_folder && paths.operands.is_empty() && !is_stdin_fed() {
        paths.folders.get_or_insert(Folders::Recurse);
    }
    Ok(())
}

/// With a test, every operand is an input and every line matches.
fn take_pattern(question: &mut Question) -> Result<Vec<u8>, &'static str> {
    let Question { paths, selection, output, .. } = question;
    let why = match (selection.tests.is_empty(), paths.operands.is_empty()) {
        (true, false) => return Ok(paths.operands.remove(0)),
        (true, true) => "no pattern was given",
        (false, _) if selection.invert => {
            "-v inverts patterns, and none was given; write != or !~ in the test"
        }
        (false, _) if output.is(Kind::MatchCount) || output.prefix().is_vimgrep() => {
            "--count-matches and --vimgrep need a pattern; beside --where, give it with -e"
        }
        (false, _) => return Ok(Vec::new()),
    };
    Err(why)
}

/// Standard input is neither a terminal nor `/dev/null`, which is what editors give.
fn is_stdin_fed() -> bool {
    rustix::fs::fstat(io::stdin())
        .is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode) != FileType::CharacterDevice)
}
