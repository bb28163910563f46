//! Gathers patterns from arguments and files, names them, and compiles them.

use std::borrow::Cow;
use std::ops::Range;

use arden_engine::{Error, Options, RuleSet, RuleSetBuilder};
use encoding_rs::{Encoding, UTF_8};

/// The patterns of a query, in order.
#[derive(Default)]
pub struct Patterns {
    /// One buffer for all of them, since there may be a million.
    text: Vec<u8>,
    ranges: Vec<Range<usize>>,
    names: RuleNames,
    arguments: usize,
}

/// The name of each rule: its ordinal among the arguments, or `FILE:LINE`.
#[derive(Default)]
pub struct RuleNames {
    files: Vec<String>,
    origins: Vec<Origin>,
}

#[derive(Clone, Copy)]
enum Origin {
    Argument { ordinal: usize },
    File { file: usize, line: usize },
}

/// A pattern that does not compile.
pub struct BadPattern {
    /// `FILE:LINE`, if it came from a file.
    pub place: Option<String>,
    pub error: Error,
}

impl RuleNames {
    pub fn get(&self, rule: usize) -> String {
        match self.origins[rule] {
            Origin::Argument { ordinal } => ordinal.to_string(),
            Origin::File { file, line } => format!("{}:{line}", self.files[file]),
        }
    }
}

impl Patterns {
    /// Adds the patterns of one argument, which newlines separate.
    pub fn add_argument(&mut self, argument: &[u8]) {
        for pattern in argument.split(|&byte| byte == b'\n') {
            self.arguments += 1;
            self.push(pattern, Origin::Argument { ordinal: self.arguments });
        }
    }

    /// Adds a pattern for each line of a file, byte for byte.
    pub fn add_raw_file(&mut self, name: String, contents: &[u8]) {
        self.add_lines(name, contents, false);
    }

    /// Adds a pattern for each line of a file as an editor saved it: CRLF, a BOM, UTF-16.
    pub fn add_text_file(&mut self, name: String, contents: &[u8]) {
        self.add_lines(name, &decode(contents), true);
    }

    fn add_lines(&mut self, name: String, contents: &[u8], crlf: bool) {
        let file = self.names.files.len();
        self.names.files.push(name);
        for (index, line) in contents.split_inclusive(|&byte| byte == b'\n').enumerate() {
            let pattern = match line {
                [pattern @ .., b'\r', b'\n'] if crlf => pattern,
                [pattern @ .., b'\n'] => pattern,
                _ => line,
            };
            self.push(pattern, Origin::File { file, line: index + 1 });
        }
    }

    fn push(&mut self, pattern: &[u8], origin: Origin) {
        let start = self.text.len();
        self.text.extend_from_slice(pattern);
        self.ranges.push(start..self.text.len());
        self.names.origins.push(origin);
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.ranges.iter().map(|range| &self.text[range.clone()])
    }

    /// Compiles the patterns, or gives every one that is bad.
    pub fn compile(self, options: &Options) -> Result<(RuleSet, RuleNames), Vec<BadPattern>> {
        let mut builder = RuleSetBuilder::new(options);
        let mut bad = Vec::new();
        for (rule, pattern) in self.iter().enumerate() {
            if let Err(error) = builder.add(pattern) {
                let in_file = matches!(self.names.origins[rule], Origin::File { .. });
                let place = in_file.then(|| self.names.get(rule));
                bad.push(BadPattern { place, error });
            }
        }
        if !bad.is_empty() {
            return Err(bad);
        }
        match builder.build() {
            Ok(rules) => Ok((rules, self.names)),
            Err(error) => Err(vec![BadPattern { place: None, error }]),
        }
    }
}

fn decode(contents: &[u8]) -> Cow<'_, [u8]> {
    match Encoding::for_bom(contents) {
        None => Cow::Borrowed(contents),
        Some((encoding, mark)) if encoding == UTF_8 => Cow::Borrowed(&contents[mark..]),
        Some((encoding, _)) => Cow::Owned(encoding.decode(contents).0.into_owned().into_bytes()),
    }
}
