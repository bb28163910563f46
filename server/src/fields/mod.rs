//! A line's named values: the groups of its matches, its JSON or logfmt keys, and those built in.

mod doubts;
mod filter;
pub mod keys;
mod reader;
mod template;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use arden_engine::Captures;
use arden_engine::unstable::simd::Isa;
pub use doubts::{Doubts, NotNumbers, SharedDoubts};
pub use filter::Filter;
use keys::{MOST_SEGMENTS, Paths};
pub use reader::{KeyReader, Keys};
pub use template::Template;

use crate::query::{Query, Test};
use crate::time::{self, Time};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Field {
    Match,
    /// An index in [`Fields::groups`].
    Group(usize),
    /// An index in the fields' paths.
    Key(usize),
    Time,
    Rule,
    Path,
    Member,
    Stream,
    Line,
    Offset,
    Text,
}

const BUILT_IN: &[(&str, Field)] = &[
    ("match", Field::Match),
    ("rule", Field::Rule),
    ("path", Field::Path),
    ("line", Field::Line),
    ("offset", Field::Offset),
    ("text", Field::Text),
    ("time", Field::Time),
    ("member", Field::Member),
    ("stream", Field::Stream),
];
/// An error lists no more of the rules' own fields than this.
const FIELDS_SHOWN: usize = 30;

#[derive(Clone, PartialEq)]
pub enum Group {
    Numbered(usize),
    Named(String),
}

/// Some fields, resolved once against the rules.
#[derive(Clone)]
pub struct Fields {
    fields: Vec<Field>,
    names: Vec<String>,
    groups: Vec<Group>,
    /// What a match must pass to give values. Their groups follow those of the fields.
    tests: Vec<(Field, Arc<Test>)>,
    paths: Paths,
    isa: Isa,
    doubts: Arc<SharedDoubts>,
    /// It is the first to read a line for keys, so a broken line is counted once.
    counts_broken: bool,
}

/// Makes the fields of a scan's parts, in the order in which those see a line.
pub struct Resolver<'a> {
    pub query: &'a Query,
    pub doubts: Arc<SharedDoubts>,
    has_keys: bool,
    /// The tests on groups, the match or the rule.
    match_tests: Vec<Arc<Test>>,
}

/// What the fields are read from.
#[derive(Clone, Copy, Default)]
pub struct Line<'a> {
    pub path: &'a [u8],
    /// Empty outside an archive, as `stream` is outside a container's log.
    pub member: &'a [u8],
    pub stream: &'a str,
    pub number: u64,
    pub offset: u64,
    pub text: &'a [u8],
    pub time: Option<Time>,
    pub keys: Keys<'a>,
}

/// A match of one rule, as offsets in its line.
#[derive(Default)]
pub struct Match<'a> {
    pub rule: usize,
    pub range: Range<usize>,
    /// Where each wanted group is, if it took part.
    pub groups: &'a [Option<Range<usize>>],
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("a }} closes no field; write }}}} for the character")]
    StrayBrace,
    #[error("a {{ is not closed; write {{{{ for the character")]
    OpenBrace,
    #[error("no pattern has a group {0}")]
    NoGroup(usize),
    #[error("unknown field '{name}'; try {}, or .{name} for a key of the line", .known.join(", "))]
    Unknown { name: String, known: Vec<String> },
    #[error("a line that -v selects has no match, rule or group")]
    Inverted,
    #[error("a key needs a name after its dot")]
    EmptyKey,
    #[error("a key may have {MOST_SEGMENTS} parts")]
    DeepKey,
}

/// A flag names a field that the rules do not have.
#[derive(Debug, thiserror::Error)]
#[error("{flag}: {cause}")]
pub struct BadField {
    pub flag: &'static str,
    pub cause: Error,
}

impl<'a> Resolver<'a> {
    pub fn new(query: &'a Query) -> Self {
        Self { query, doubts: Arc::default(), has_keys: false, match_tests: Vec::new() }
    }

    pub fn begin(&self) -> Fields {
        let (fields, names, groups, tests, paths) = Default::default();
        Fields {
            fields,
            tests,
            names,
            groups,
            paths,
            isa: self.query.rules.isa(),
            doubts: Arc::clone(&self.doubts),
            counts_broken: !self.has_keys,
        }
    }

    /// Makes finished fields leave out the matches that fail a test.
    pub fn add_tests(&self, fields: &mut Fields) {
        let own = fields.fields.len();
        for test in &self.match_tests {
            let field = fields.push(&test.field, self.query).ok();
            fields.tests.extend(field.map(|field| (field, Arc::clone(test))));
        }
        fields.fields.truncate(own);
        fields.names.truncate(own);
    }

    pub fn tests_alone(&self) -> Fields {
        let mut fields = self.begin();
        self.add_tests(&mut fields);
        fields
    }

    pub fn end(&mut self, fields: &Fields) {
        self.has_keys |= fields.has_keys();
    }
}

impl Group {
    #[inline]
    pub fn find(&self, captures: &Captures) -> Option<Range<usize>> {
        match self {
            Self::Numbered(number) => captures.get(*number),
            Self::Named(name) => captures.name(name),
        }
    }
}

impl Fields {
    /// A group hides any other field of the same name: `(?<path>\S+)` is what its writer means.
    pub fn push(&mut self, name: &str, query: &Query) -> Result<Field, Error> {
        let named = || (0..query.rules.len()).flat_map(|rule| query.rules.field_names(rule));
        let mut group = |group| {
            self.groups.push(group);
            Field::Group(self.groups.len() - 1)
        };
        let field = match name.parse::<usize>() {
            _ if named().any(|known| known == name) => group(Group::Named(name.into())),
            _ if name == "." => return Err(Error::EmptyKey),
            _ if name.matches('.').count() > MOST_SEGMENTS => return Err(Error::DeepKey),
            _ if name.starts_with('.') => Field::Key(self.paths.add(name)),
            Ok(0) => Field::Match,
            Ok(number) if number <= query.names.most_groups => group(Group::Numbered(number)),
            Ok(number) => return Err(Error::NoGroup(number)),
            Err(_) => match BUILT_IN.iter().find(|(known, _)| *known == name) {
                Some(&(_, field)) => field,
                None => {
                    let own = named().collect::<BTreeSet<_>>().into_iter().take(FIELDS_SHOWN);
                    let known = own.chain(BUILT_IN.iter().map(|field| field.0)).map(Into::into);
                    return Err(Error::Unknown { name: name.into(), known: known.collect() });
                }
            },
        };
        self.fields.push(field);
        self.names.push(name.into());
        Ok(field)
    }

    pub fn all(&self) -> &[Field] {
        &self.fields
    }

    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub fn uses(&self, field: Field) -> bool {
        self.fields.contains(&field)
    }

    pub fn has_tests(&self) -> bool {
        !self.tests.is_empty()
    }

    #[inline]
    pub fn admit(&self, query: &Query, line: &Line, found: &Match) -> bool {
        self.tests.iter().all(|(field, test)| {
            let passes = |value| filter::passes(&test.check, value, &mut NotNumbers::default());
            field.get(query, line, found, &mut Vec::new()).is_some_and(passes)
        })
    }

    pub fn has_keys(&self) -> bool {
        !self.paths.is_empty()
    }

    /// Whether one line can give them several values.
    pub fn looks_at_matches(&self) -> bool {
        self.fields.iter().any(|field| field.is_of_match())
    }

    /// Refuses the fields that a line which no rule matches does not have.
    pub fn suit_selection(&self, query: &Query) -> Result<(), Error> {
        if query.invert && self.looks_at_matches() { Err(Error::Inverted) } else { Ok(()) }
    }
}

impl Field {
    /// Whether its value is cut from the line, and so may overlap a match.
    pub fn quotes_line(self) -> bool {
        matches!(self, Self::Match | Self::Group(_) | Self::Key(_) | Self::Text)
    }

    pub fn is_of_match(self) -> bool {
        matches!(self, Self::Match | Self::Group(_) | Self::Rule)
    }

    /// Its value for one match, unless it is missing. `spare` holds one that has to be made.
    #[inline]
    pub fn get<'a>(
        self,
        query: &Query,
        line: &Line<'a>,
        found: &Match,
        spare: &'a mut Vec<u8>,
    ) -> Option<&'a [u8]> {
        self.borrow(line, found).or_else(|| {
            spare.clear();
            self.make(query, line, found, spare);
            Some(&spare[..]).filter(|made| !made.is_empty())
        })
    }

    /// Appends its value for one match.
    #[inline]
    pub fn write(self, query: &Query, line: &Line, found: &Match, out: &mut Vec<u8>) {
        match self.borrow(line, found) {
            Some(value) => out.extend_from_slice(value),
            None => self.make(query, line, found, out),
        }
    }

    /// Its value, unless it is missing or has to be made.
    #[inline(always)]
    pub fn borrow<'a>(self, line: &Line<'a>, found: &Match) -> Option<&'a [u8]> {
        match self {
            Self::Match => Some(&line.text[found.range.clone()]),
            Self::Group(index) => Some(&line.text[found.groups[index].clone()?]),
            Self::Key(key) => line.keys.get(key),
            Self::Path => Some(line.path),
            Self::Member => Some(line.member).filter(|name| !name.is_empty()),
            Self::Stream => Some(line.stream.as_bytes()).filter(|name| !name.is_empty()),
            Self::Text => Some(line.text),
            Self::Line | Self::Offset | Self::Rule | Self::Time => None,
        }
    }

    #[inline]
    fn make(self, query: &Query, line: &Line, found: &Match, out: &mut Vec<u8>) {
        let mut write = |text: &str| out.extend_from_slice(text.as_bytes());
        match (self, line.time, &query.structure.timing) {
            (Self::Line, ..) => write(itoa::Buffer::new().format(line.number)),
            (Self::Offset, ..) => write(itoa::Buffer::new().format(line.offset)),
            (Self::Rule, ..) => query.names.write(found.rule, write),
            (Self::Time, Some(time), Some(timing)) => write(&time::display(time, &timing.zone)),
            _ => {}
        }
    }
}
