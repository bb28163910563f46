//! Flags as the options of a request to the daemon: `--max-count 3` is `max_count=3`.

use std::num::NonZero;
use std::sync::Arc;

use super::flags::{self, Action, Flag, Scope};
use super::values::{choice, switch};
use super::{BadRule, Error, Given, Loader, Patterns, Question, Rules};

/// The most distinct values that one request may count.
const MOST_VALUES: usize = 1_000_000;

const SYNTAXES: &[(&str, Option<&str>)] = &[
    ("default", None),
    ("extended", Some("extended_regexp")),
    ("basic", Some("basic_regexp")),
    ("fixed", Some("fixed_strings")),
    ("perl", Some("perl_regexp")),
];

/// The options that a request has given so far.
pub struct Options {
    scope: Scope,
    flags: Vec<Given>,
    /// The set's source is as for `--ip-list`.
    is_address_list: bool,
    definitions: Vec<(String, Arc<[u8]>)>,
    is_of_source: bool,
}

/// How a set is compiled, which also decides how its scans read lines.
pub struct SetOptions {
    question: Question,
    is_address_list: bool,
}

impl Options {
    /// The names that `add` takes.
    pub fn names(scope: Scope) -> impl Iterator<Item = String> {
        let own: &[&str] = if scope == Scope::Set { &["syntax", "ip_list", "defs"] } else { &[] };
        let flags = flags::all().filter(move |flag| flag.scope == scope);
        flags.filter_map(Flag::option_name).chain(own.iter().map(|&name| name.into()))
    }

    pub fn new(scope: Scope) -> Self {
        let (flags, definitions) = Default::default();
        Self { scope, flags, is_address_list: false, definitions, is_of_source: false }
    }

    /// Adds the text of a `--defs` file, which messages call `name`.
    pub fn add_definitions(&mut self, name: String, text: &[u8]) {
        self.definitions.push((name, text.into()));
    }

    /// Those of a scan that gives every line a time.
    pub fn of_source() -> Self {
        Self { is_of_source: true, ..Self::new(Scope::Scan) }
    }

    pub fn add(&mut self, name: &str, value: Option<&[u8]>) -> Result<(), Error> {
        let invalid = |why| Error::invalid(name, value.unwrap_or_default(), why);
        match (self.scope, name) {
            (Scope::Set, "syntax") => {
                if let Some(flag) = choice(value.unwrap_or_default(), SYNTAXES).map_err(invalid)? {
                    self.add(flag, None)?;
                }
            }
            (Scope::Set, "ip_list") => self.is_address_list = switch(value).map_err(invalid)?,
            // The text itself, since a request names no file.
            (Scope::Set, "defs") => {
                let text = value.ok_or_else(|| Error::MissingValue(name.into()))?;
                self.add_definitions(name.into(), text);
            }
            (_, "defs") => return Err(Error::OutOfScope { name: name.into(), scope: Scope::Set }),
            _ => {
                let flag = self.find(name)?;
                let is_given = match flag.action {
                    Action::Switch(_) => switch(value).map_err(invalid)?,
                    Action::Value(..) if value.is_none() => {
                        return Err(Error::MissingValue(name.into()));
                    }
                    Action::Value(..) | Action::OptionalValue(..) => true,
                };
                self.flags.extend(is_given.then(|| Given { flag, value: value.map(Into::into) }));
            }
        }
        Ok(())
    }

    /// A printed reply has the options of a scan too.
    fn find(&self, name: &str) -> Result<&'static Flag, Error> {
        let flag = flags::by_name(&name.replace('_', "-"));
        let flag = flag.ok_or_else(|| Error::UnknownOption(name.into()))?;
        if flag.scope == self.scope || (flag.scope, self.scope) == (Scope::Scan, Scope::Printed) {
            Ok(flag)
        } else {
            Err(Error::OutOfScope { name: name.into(), scope: flag.scope })
        }
    }

    pub fn for_set(&self) -> Result<SetOptions, Error> {
        let mut question = Question::default();
        question.rules.given_definitions = self.definitions.clone();
        let question = question.fill(&self.flags)?;
        Ok(SetOptions { question, is_address_list: self.is_address_list })
    }

    /// The question of a scan. Unless its reply is printed, that is a count or else JSON.
    pub fn for_scan(&self, set: &SetOptions, max_line: usize) -> Result<Question, Error> {
        let mut question =
            Question { matching: set.question.matching.clone(), ..Question::default() };
        // `and` and `not` may use them.
        question.rules.given_definitions = set.question.rules.given_definitions.clone();
        // Threads of its own would take a scan past its turns and its share of memory.
        question.run.threads = Some(NonZero::<usize>::MIN);
        question.time.by_arrival = self.is_of_source;
        let mut flags = self.flags.clone();
        if self.scope != Scope::Printed {
            // So that a redaction with some rules left out is refused.
            question.rules.skip_bad =
                set.question.rules.skip_bad && flags.iter().any(|given| given.flag.is("replace"));
            question.run.counts_lines = true;
            if flags.iter().any(|given| given.flag.is("count")) {
                flags.retain(|given| {
                    !(["json", "spans", "hits"].iter().any(|name| given.flag.is(name)))
                });
            } else {
                flags.extend(flags::by_name("json").map(|flag| Given { flag, value: None }));
            }
        }
        let mut question = question.fill(&flags)?;
        if *question.input.max_line.get_or_insert(max_line) > max_line {
            return Err(Error::LineLimit(max_line));
        }
        if let Ok(counts) = question.output.counts_mut()
            && *counts.max_values.get_or_insert(MOST_VALUES) > MOST_VALUES
        {
            return Err(Error::ValueLimit(MOST_VALUES));
        }
        Ok(question)
    }
}

impl SetOptions {
    /// Compiles a rule file. With the rules come warnings; without, every bad rule.
    pub fn compile(&self, name: &str, source: &[u8]) -> Result<(Rules, Vec<String>), Vec<BadRule>> {
        let failed =
            |error: Error| vec![BadRule { reason: error.to_string(), ..BadRule::default() }];
        let mut loader = Loader::new(&self.question).map_err(failed)?;
        let mut patterns = loader.read(&self.question.rules.patterns).map_err(failed)?;
        let add =
            if self.is_address_list { Patterns::add_address_file } else { Patterns::add_rule_file };
        add(&mut patterns, name.into(), source);
        loader.warnings.extend(patterns.doubts(&self.question.engine_options()));
        loader.compile(patterns).map(|rules| (rules, loader.warnings)).ok_or(loader.errors)
    }
}
