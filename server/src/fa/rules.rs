//! Reads the rules that `lex`, `lint` and `redos` work on, as `arden` reads them.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use arden_engine::unstable::algebra::Reader;
use arden_engine::{Error, ErrorKind, Options};

use super::arguments::{Checked, Reading};
use super::{Failure, complain};
use crate::cli::read_files;
use crate::query::Patterns;

/// A set that has only the definitions so far.
pub fn definitions(reading: &Reading) -> Result<Patterns, Failure> {
    let mut patterns = Patterns::default();
    add_each(&mut patterns, &reading.defs, Patterns::add_definitions)?;
    Ok(patterns)
}

pub fn add_checked(patterns: &mut Patterns, checked: &Checked) -> Result<(), Failure> {
    checked.regexp.iter().for_each(|pattern| patterns.add_argument(pattern.as_bytes()));
    add_each(patterns, &checked.file, Patterns::add_text_file)?;
    add_each(patterns, &checked.rules, Patterns::add_rule_file)
}

/// Adds a file of named rules. One in which most lines are not that is taken as a `-f` file.
pub fn add_either(patterns: &mut Patterns, name: String, contents: &[u8]) {
    let mut trial = Patterns::default();
    trial.add_rule_file(name.clone(), contents);
    if trial.malformed().len() > trial.iter().len() {
        complain(format_args!(
            "note: {name} does not hold NAME PATTERN lines, so it is read as with -f"
        ));
        patterns.add_text_file(name, contents);
    } else {
        patterns.add_rule_file(name, contents);
    }
}

pub fn add_each(
    patterns: &mut Patterns,
    paths: &[PathBuf],
    add: fn(&mut Patterns, String, &[u8]),
) -> Result<(), Failure> {
    for path in paths {
        for (name, contents) in read_files(path.as_os_str().as_bytes()).map_err(Failure::Message)? {
            add(patterns, name, &contents);
        }
    }
    Ok(())
}

/// A parser with the set's definitions. It fails if any line of a file could not be read.
pub fn reader(patterns: &Patterns, options: &Options) -> Result<Reader, Failure> {
    if let Some((last, earlier)) = patterns.malformed().split_last() {
        earlier.iter().for_each(complain);
        return Err(Failure::Message(last.to_string()));
    }
    patterns.doubts(options).for_each(complain);
    Ok(defining(patterns, options))
}

pub fn defining(patterns: &Patterns, options: &Options) -> Reader {
    let mut reader = Reader::new(options);
    patterns.definitions().iter().for_each(|(name, pattern)| reader.define(name, pattern));
    reader
}

/// Whether a pattern is well formed, though the engine refuses it.
pub fn is_beyond_reach(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::TooLarge)
}
