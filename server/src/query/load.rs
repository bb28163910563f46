//! Reads the files and folders that flags name, and compiles the sets of a query.

use std::ffi::OsStr;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::collate::{Collator, NeedsLocale};
use super::{BadRule, Condition, Error, PatternSource, Patterns, Question, Rules};
use crate::escape::escaped;
use crate::sys;

/// What editors and package managers leave beside a file.
const LEFTOVER_ENDINGS: &[&str] = &[
    "~",
    "#",
    ".bak",
    ".orig",
    ".swp",
    ".disabled",
    ".dpkg-old",
    ".dpkg-new",
    ".dpkg-dist",
    ".rpmnew",
    ".rpmsave",
];
const NOTICES: &[&str] = &["README", "LICENSE", "LICENCE", "COPYING"];

/// Gives the text of a file that may be compressed. The decoders lie above this module.
pub type Decompress = fn(Vec<u8>) -> io::Result<Vec<u8>>;

/// Reads and compiles sets, and gathers all that there is to say about them. It prints nothing.
pub struct Loader<'a> {
    question: &'a Question,
    decompress: Decompress,
    /// Read once for all the sets, since a file may be a pipe.
    definitions: Vec<(String, Vec<u8>)>,
    /// As grep, the contents of each `-f` file, in case of a hand-over.
    pub pattern_files: Vec<Vec<u8>>,
    /// As grep, what the locale asks of a pattern that arden cannot do.
    pub needs_locale: Option<NeedsLocale>,
    pub warnings: Vec<String>,
    /// If there is one, the query must not run.
    pub errors: Vec<BadRule>,
}

impl<'a> Loader<'a> {
    /// For a request, which names no file.
    pub fn new(question: &'a Question) -> Result<Self, Error> {
        Self::with_files(question, Ok)
    }

    pub fn with_files(question: &'a Question, decompress: Decompress) -> Result<Self, Error> {
        let mut definitions = Vec::new();
        for path in &question.rules.definitions {
            definitions.extend(read_files(path, decompress)?);
        }
        let (pattern_files, warnings, errors) = Default::default();
        Ok(Self {
            question,
            decompress,
            definitions,
            pattern_files,
            needs_locale: None,
            warnings,
            errors,
        })
    }

    pub fn read(&mut self, sources: &[PatternSource]) -> Result<Patterns, Error> {
        let (mut patterns, is_grep) = (Patterns::default(), self.question.is_grep());
        for (name, contents) in &self.definitions {
            patterns.add_definitions(name.clone(), contents);
        }
        for (name, contents) in &self.question.rules.given_definitions {
            patterns.add_definitions(name.clone(), contents);
        }
        for source in sources {
            match source {
                PatternSource::Argument(argument) => patterns.add_argument(argument),
                PatternSource::Pack(pack) => patterns.add_pack(pack),
                PatternSource::File(path) if is_grep => {
                    let contents = read_file(path)?;
                    patterns.add_raw_file(escaped(path), &contents);
                    self.pattern_files.push(contents);
                }
                PatternSource::File(path) => {
                    let before = patterns.iter().len();
                    for (name, contents) in read_files(path, self.decompress)? {
                        patterns.add_text_file(name, &contents);
                    }
                    // Scripts name /dev/null on purpose.
                    let is_meant = path == b"/dev/null" || self.question.run.no_messages;
                    if patterns.iter().len() == before && !is_meant {
                        self.warnings
                            .push(format!("{}: warning: it has no patterns", escaped(path)));
                    }
                }
                PatternSource::Rules(path) | PatternSource::Addresses(path) => {
                    let is_list = matches!(source, PatternSource::Addresses(_));
                    let add =
                        if is_list { Patterns::add_address_file } else { Patterns::add_rule_file };
                    let before = patterns.iter().len();
                    for (name, contents) in read_files(path, self.decompress)? {
                        add(&mut patterns, name, &contents);
                    }
                    if patterns.iter().len() == before {
                        self.warnings.push(format!("{}: warning: it has no rules", escaped(path)));
                    }
                }
            }
        }
        if !is_grep && !self.question.run.no_messages {
            self.warnings.extend(patterns.doubts(&self.question.engine_options()));
        }
        let collator = |locale| Collator::new(locale, &self.question.engine_options());
        if let Some(mut collator) = self.question.as_grep.and_then(collator) {
            patterns.translate(|pattern| {
                collator.translate(pattern).inspect_err(|&need| self.needs_locale = Some(need)).ok()
            });
        }
        Ok(patterns)
    }

    /// None if it added to the errors.
    pub fn compile(&mut self, patterns: Patterns) -> Option<Rules> {
        let options = self.question.engine_options();
        let compiled = if self.question.rules.skip_bad {
            patterns.compile_good(&options)
        } else {
            patterns.compile(&options).map(|rules| (rules, Vec::new()))
        };
        let (rules, skipped) = compiled.map_err(|bad| self.errors.extend(bad)).ok()?;
        self.warnings.extend(skipped.iter().map(|bad| bad.describe("warning: skipped")));
        for warning in rules.warnings.iter().filter(|_| !self.question.run.no_messages) {
            // A definition may be used by the rules and by a condition too.
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
        Some(rules)
    }

    /// A set for each `--and`, and one for all of `--not` and `--not-file`.
    pub fn conditions(&mut self) -> Result<Vec<Condition>, Error> {
        let selection = &self.question.selection;
        let required = selection.required.chunks(1).map(|sources| (sources, true));
        let forbidden = Some((&selection.forbidden[..], false)).filter(|set| !set.0.is_empty());
        let mut conditions = Vec::new();
        for (sources, must_match) in required.chain(forbidden) {
            let patterns = self.read(sources)?;
            conditions.extend(self.compile(patterns).map(|rules| Condition { rules, must_match }));
        }
        Ok(conditions)
    }
}

/// The name and contents of a file, or of each rule file in a folder, in sorted order.
pub fn read_files(path: &[u8], decompress: Decompress) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let read = |path: &[u8]| match decompress(read_file(path)?) {
        Ok(contents) => Ok((escaped(path), contents)),
        Err(error) => Err(Error::file(path, sys::cause(&error))),
    };
    let root = Path::new(OsStr::from_bytes(path));
    if path == b"-" || !root.is_dir() {
        return Ok(vec![read(path)?]);
    }
    let walk = walkdir::WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
    let mut files = Vec::new();
    for entry in walk.filter_entry(|entry| entry.depth() == 0 || may_hold_rules(entry.file_name()))
    {
        match entry {
            Ok(entry) if entry.file_type().is_file() => {
                files.push(read(entry.path().as_os_str().as_bytes())?);
            }
            Ok(_) => {}
            // An editor's lock is a hidden link that leads nowhere.
            Err(error)
                if error.path().and_then(Path::file_name).is_some_and(|n| !may_hold_rules(n)) => {}
            Err(error) => {
                let path = error.path().unwrap_or(root).as_os_str().as_bytes();
                let cause = error.io_error().map_or("a link leads in a circle".into(), sys::cause);
                return Err(Error::file(path, cause));
            }
        }
    }
    if files.is_empty() {
        return Err(Error::file(path, "the folder has no rule files"));
    }
    Ok(files)
}

fn may_hold_rules(name: &OsStr) -> bool {
    let name = name.to_string_lossy();
    !(name.starts_with('.')
        || NOTICES.iter().any(|notice| name.starts_with(notice))
        || LEFTOVER_ENDINGS.iter().any(|ending| name.ends_with(ending)))
}

/// The contents of a file that a flag names; `-` is standard input.
pub fn read_file(path: &[u8]) -> Result<Vec<u8>, Error> {
    let contents = if path == b"-" {
        let mut contents = Vec::new();
        sys::Blocking(io::stdin()).read_to_end(&mut contents).map(|_| contents)
    } else {
        std::fs::read(OsStr::from_bytes(path))
    };
    contents.map_err(|error| Error::file(path, sys::cause(&error)))
}
