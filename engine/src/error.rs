//! Why a pattern was refused, where, and what to write instead.

use std::fmt;
use std::ops::Range;

/// The reason for an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The pattern is not well formed.
    Syntax,
    /// The pattern uses something that arden does not match, such as a back-reference.
    Unsupported,
    /// The pattern passes a limit of nesting or size.
    TooLarge,
    /// A `%{NAME}` is unknown, refers to itself or is not well formed.
    Definition,
    /// [`Engine::Dfa`](crate::Engine::Dfa) was forced, and the table would be too large.
    TooManyStates,
}

/// A pattern that cannot be compiled. It displays with a caret under the place and a remedy.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: String,
    place: Option<Place>,
}

#[derive(Clone, Debug)]
struct Place {
    span: Range<usize>,
    /// The printable text before, inside and after the span.
    shown: [String; 3],
}

/// The most characters shown of each of those three parts.
const WINDOW: usize = 40;

impl Error {
    pub(crate) fn new(
        kind: ErrorKind,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Self {
        Self(Box::new(Details { kind, message: message.into(), help: help.into(), place: None }))
    }

    pub(crate) fn at(mut self, pattern: &[u8], span: Range<usize>) -> Self {
        let printable = |bytes: &[u8]| -> Vec<char> {
            let visible = |c: char| if c.is_control() { '\u{FFFD}' } else { c };
            String::from_utf8_lossy(bytes).chars().map(visible).collect()
        };
        let head = |chars: Vec<char>| {
            let cut = if chars.len() > WINDOW { "..." } else { "" };
            chars.iter().take(WINDOW).collect::<String>() + cut
        };
        let mut before = printable(&pattern[..span.start]);
        before.reverse();
        let shown = [
            head(before).chars().rev().collect(),
            head(printable(&pattern[span.clone()])),
            head(printable(&pattern[span.end..])),
        ];
        self.0.place = Some(Place { span, shown });
        self
    }

    /// The reason.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        Some(self.0.help.as_str()).filter(|help| !help.is_empty())
    }

    /// The bytes of the pattern that are at fault.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.place.as_ref().map(|place| place.span.clone())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use unicode_width::UnicodeWidthStr;

        write!(f, "error: {}", self.message())?;
        if let Some(Place { shown: [before, inside, after], .. }) = &self.0.place {
            let (indent, carets) = (" ".repeat(before.width()), "^".repeat(inside.width().max(1)));
            write!(f, "\n  {before}{inside}{after}\n  {indent}{carets}")?;
        }
        self.help().map_or(Ok(()), |help| write!(f, "\nhelp: {help}"))
    }
}

impl std::error::Error for Error {}
