//! Reads a command line by GNU's conventions: flags anywhere, clustered or abbreviated.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use lexopt::{Arg, Parser};

use crate::escape::escaped;
use crate::query::Given;
use crate::query::flags::{self, Action, Flag};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Syntax(#[from] lexopt::Error),
    #[error("{spelling} needs a value: {name}")]
    MissingValue { spelling: String, name: &'static str },
    #[error("unknown option -{}; a pattern that starts with a dash needs -e", .0.escape_debug())]
    UnknownLetter(char),
    #[error("unknown option --{}", escaped(.0.as_bytes()))]
    UnknownName(String),
    #[error("--{name} is ambiguous: it could be {}", .fitting.join(", "))]
    Ambiguous { name: String, fitting: Vec<String> },
}

impl Error {
    /// The flag at fault as it was written, with its dashes.
    pub fn spelling(&self) -> Option<String> {
        match self {
            Self::UnknownLetter(letter) => Some(format!("-{letter}")),
            Self::UnknownName(name) | Self::Ambiguous { name, .. } => Some(format!("--{name}")),
            Self::Syntax(lexopt::Error::UnexpectedValue { option, .. }) => Some(option.clone()),
            Self::Syntax(_) | Self::MissingValue { .. } => None,
        }
    }
}

/// A command line, split up but not yet understood.
#[derive(Default)]
pub struct Arguments {
    pub flags: Vec<Given>,
    pub operands: Vec<Vec<u8>>,
    /// The long names, as they were written.
    pub long_names: Vec<String>,
    /// The flag just before the first operand, as it was written.
    pub before_operands: Option<String>,
    /// `-0` was given.
    pub has_zero: bool,
    /// A cluster led from `-T` to `-g`, as ripgrep's `-Tlog` does.
    pub has_type: bool,
}

impl Arguments {
    /// Unless `permutes`, the first operand ends the flags.
    pub fn parse(
        arguments: impl IntoIterator<Item = OsString>,
        permutes: bool,
    ) -> Result<Self, Error> {
        let mut parser = Parser::from_args(arguments);
        parser.set_short_equals(false);
        let mut parsed = Self::default();
        let (mut follows_digit, mut follows_t, mut previous) = (false, false, None);
        loop {
            let is_clustered = parser.try_raw_args().is_none();
            let continues_number = std::mem::take(&mut follows_digit) && is_clustered;
            follows_t &= is_clustered;
            let (flag, spelling) = match parser.next()? {
                None => return Ok(parsed),
                Some(Arg::Value(operand)) => {
                    if parsed.operands.is_empty() {
                        parsed.before_operands = previous.take();
                    }
                    parsed.operands.push(operand.into_vec());
                    if !permutes && let Some(rest) = parser.try_raw_args() {
                        parsed.operands.extend(rest.map(OsString::into_vec));
                    }
                    continue;
                }
                Some(Arg::Short(digit @ '0'..='9')) => {
                    parsed.push_context_digit(digit as u8, continues_number)?;
                    (follows_digit, previous) = (true, None);
                    continue;
                }
                Some(Arg::Short(letter)) => (find_short(letter)?, format!("-{letter}")),
                Some(Arg::Long(name)) => {
                    parsed.long_names.push(name.into());
                    (find_long(name)?, format!("--{name}"))
                }
            };
            parsed.has_type |= follows_t && spelling == "-g";
            follows_t |= !is_clustered && spelling == "-T";
            previous = Some(spelling.clone());
            let value = match flag.action {
                Action::Switch(_) => None,
                Action::OptionalValue(..) => parser.optional_value(),
                Action::Value(name, _) => {
                    Some(parser.value().map_err(|_| Error::MissingValue { spelling, name })?)
                }
            };
            parsed.flags.push(Given { flag, value: value.map(OsString::into_vec) });
        }
    }

    /// `-12` is `-C 12`, but `-1 -2` and `-1n2` end up as `-C 2`.
    fn push_context_digit(&mut self, digit: u8, continues_number: bool) -> Result<(), Error> {
        if continues_number && let Some(Given { value: Some(digits), .. }) = self.flags.last_mut() {
            digits.push(digit);
        } else {
            self.has_zero |= digit == b'0';
            let flag = find_short('C')?;
            self.flags.push(Given { flag, value: Some(vec![digit]) });
        }
        Ok(())
    }
}

fn find_short(letter: char) -> Result<&'static Flag, Error> {
    flags::by_letter(letter).ok_or(Error::UnknownLetter(letter))
}

fn find_long(name: &str) -> Result<&'static Flag, Error> {
    if let Some(exact) = flags::by_name(name) {
        return Ok(exact);
    }
    match flags::by_abbreviation(name)[..] {
        [only] => Ok(only),
        [] => Err(Error::UnknownName(name.into())),
        ref fitting => {
            let fitting = fitting.iter().map(|flag| flag.name()).collect();
            Err(Error::Ambiguous { name: name.into(), fitting })
        }
    }
}
