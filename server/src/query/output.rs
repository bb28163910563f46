//! The kinds of output. Each owns its options, so a flag of another kind has nowhere to go.

use super::error::{Error, Rejection};
use super::flags::{Flag, Role};
use crate::time::Time;

/// Of the kinds that the flags ask for, the last in this order is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Count,
    MatchCount,
    Names,
    Passthru,
    Template,
    Json,
    CountBy,
    Summary,
    Histogram,
    Threshold,
    Files,
}

pub enum Output {
    Lines(Lines),
    /// How many lines each input has selected.
    Count,
    /// How many matches those lines have.
    MatchCount,
    Names(Listing),
    /// The name of every input, none of which is read.
    Files,
    /// Every line, selected or not.
    Passthru {
        prefix: Prefix,
        edit: Option<Edit>,
    },
    /// A row for each match.
    Template {
        prefix: Prefix,
        source: Vec<u8>,
        merge: bool,
    },
    Json(Json),
    /// A row for each value, with a summary if one is asked for.
    CountBy(Counts),
    /// Without a step, one is chosen to suit the times found.
    Histogram {
        step: Option<Time>,
        counts: Counts,
    },
    /// A row whenever a value has had enough lines.
    Threshold {
        limit: Limit,
        counts: Counts,
    },
}

/// The selected lines, as grep prints them.
#[derive(Default)]
pub struct Lines {
    pub prefix: Prefix,
    pub edit: Option<Edit>,
    pub only_matching: bool,
    pub before: Option<u64>,
    pub after: Option<u64>,
    /// For the sides that have no number of their own.
    pub context: Option<u64>,
    pub separator: Separator,
    /// An input's name stands above its lines, not before each.
    pub heading: bool,
    pub merge: bool,
}

/// What stands before a line's text.
#[derive(Clone, Copy, Default)]
pub struct Prefix {
    pub line_number: bool,
    /// `-N` was given, so a column brings no line number with it.
    refuses_line_number: bool,
    pub column: Option<Column>,
    pub byte_offset: bool,
    /// Pads numbers, and puts a tab before the line.
    pub initial_tab: bool,
    pub rule: bool,
}

/// Whose column is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Column {
    FirstMatch,
    /// The line is printed once for each.
    EachMatch,
}

impl Prefix {
    pub fn drop_line_number(&mut self) -> Result<(), Rejection> {
        (self.line_number, self.refuses_line_number) = (false, true);
        Ok(())
    }

    pub fn add_column(&mut self, column: Column) -> Result<(), Rejection> {
        self.column = self.column.max(Some(column));
        self.line_number |= !self.refuses_line_number;
        Ok(())
    }

    pub fn is_vimgrep(&self) -> bool {
        self.column == Some(Column::EachMatch)
    }
}

/// What is done to a line's text.
pub enum Edit {
    /// A longer line is cut to this many characters around its first match.
    Clip(usize),
    /// This template stands in for each match.
    Replace(Vec<u8>),
}

/// What goes between groups of context.
#[derive(Default)]
pub enum Separator {
    #[default]
    Dashes,
    Custom(Vec<u8>),
    None,
}

#[derive(Clone, Default)]
pub struct Json {
    /// Adds where the matches are.
    pub spans: bool,
    /// Adds each matching rule with its own span and fields.
    pub hits: bool,
    pub max_columns: Option<usize>,
    /// This template stands in for each match, and the groups, which are parts of those, are left out.
    pub replace: Option<Vec<u8>>,
    pub merge: bool,
}

#[derive(Default)]
pub struct Counts {
    pub fields: Vec<String>,
    pub max_values: Option<usize>,
    pub json: bool,
    /// The field whose numbers are summarised.
    pub summarize: Option<String>,
    /// The most rows that are shown, of all or of each step.
    pub top: Option<usize>,
}

/// So many lines within so long. Each is zero until it is given.
#[derive(Clone, Copy, Default)]
pub struct Limit {
    pub at_least: usize,
    pub within: Time,
}

impl Counts {
    pub fn has_fields(&self) -> bool {
        !self.fields.is_empty() || self.summarize.is_some()
    }
}

/// Which inputs are named in place of their lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    WithMatch,
    WithoutMatch,
}

/// How names and colours look, in any output that has them.
#[derive(Default)]
pub struct Look {
    pub with_names: Option<bool>,
    pub null_after_name: bool,
    /// Without it, the program and its environment decide.
    pub colour: Option<When>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    Never,
    Always,
    OnTerminal,
}

type Slot<'a, T> = Result<&'a mut T, Rejection>;

impl Kind {
    /// Whether it accepts a flag of another kind, as one that habit adds and that does no harm.
    pub fn ignores(self, flag: &Flag) -> bool {
        let harmless: &[&str] = match self {
            Self::MatchCount | Self::Files if matches!(flag.role, Role::Output(_)) => return false,
            Self::Count | Self::MatchCount | Self::Names | Self::Files => {
                if flag.is_greps() {
                    return true;
                }
                &["max-columns", "column", "vimgrep", "heading"]
            }
            Self::Passthru => &[],
            Self::Template => &["only-matching"],
            Self::Json => &["line-number", "byte-offset", "initial-tab", "show-rule", "heading"],
            Self::CountBy | Self::Summary | Self::Threshold => &["initial-tab", "heading"],
            Self::Histogram => &["line-number", "byte-offset", "initial-tab", "heading"],
        };
        let always = ["group-separator", "no-group-separator", "no-line-number", "no-heading"];
        harmless.iter().chain(&always).any(|name| flag.is(name))
    }

    /// The error for a flag that it neither owns nor ignores.
    pub fn refuse(self, flag: &Flag) -> Error {
        let rival = match (self, flag.short) {
            (Self::Count | Self::Names, _) => return Error::clash(flag.name(), self.flag()),
            (_, "l" | "L") => Self::Names.flag(),
            (_, "A" | "B" | "C") => "context lines",
            (Self::Json, _) if flag.is("column") => "--column; --spans gives the matches",
            (Self::Json, "o") => "-o; --spans gives the matches",
            (Self::CountBy, "n") => "-n; count by the field line",
            (Self::CountBy, "b") => "-b; count by the field offset",
            (Self::CountBy, _) if flag.is("show-rule") => "--show-rule; count by the field rule",
            _ if flag.is_greps() => &flag.shortest_name(),
            _ => &flag.name(),
        };
        Error::clash(self.flag(), rival)
    }

    pub fn flag(self) -> &'static str {
        match self {
            Self::Count => "-c",
            Self::MatchCount => "--count-matches",
            Self::Files => "--files",
            Self::Names => "-l or -L",
            Self::Passthru => "--passthru",
            Self::Template => "--format",
            Self::Json => "--json",
            Self::CountBy => "--count-by",
            Self::Summary => "--summarize",
            Self::Histogram => "--histogram",
            Self::Threshold => "--at-least",
        }
    }
}

impl Default for Output {
    fn default() -> Self {
        Self::Lines(Lines::default())
    }
}

impl From<Kind> for Output {
    fn from(kind: Kind) -> Self {
        let prefix = Prefix::default();
        match kind {
            Kind::Count => Self::Count,
            Kind::MatchCount => Self::MatchCount,
            Kind::Files => Self::Files,
            Kind::Names => Self::Names(Listing::WithMatch),
            Kind::Passthru => Self::Passthru { prefix, edit: None },
            Kind::Template => Self::Template { prefix, source: Vec::new(), merge: false },
            Kind::Json => Self::Json(Json::default()),
            Kind::CountBy | Kind::Summary => Self::CountBy(Counts::default()),
            Kind::Threshold => {
                Self::Threshold { limit: Limit::default(), counts: Counts::default() }
            }
            Kind::Histogram => Self::Histogram { step: None, counts: Counts::default() },
        }
    }
}

impl Lines {
    /// Context was asked for, even if of no lines, which still separates groups.
    pub fn has_context(&self) -> bool {
        self.before.or(self.after).or(self.context).is_some()
    }
}

/// What was asked for.
impl Output {
    /// None for plain lines.
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Self::Lines(_) => None,
            Self::Count => Some(Kind::Count),
            Self::MatchCount => Some(Kind::MatchCount),
            Self::Files => Some(Kind::Files),
            Self::Names(_) => Some(Kind::Names),
            Self::Passthru { .. } => Some(Kind::Passthru),
            Self::Template { .. } => Some(Kind::Template),
            Self::Json(_) => Some(Kind::Json),
            Self::CountBy(counts) if counts.summarize.is_some() => Some(Kind::Summary),
            Self::CountBy(_) => Some(Kind::CountBy),
            Self::Threshold { .. } => Some(Kind::Threshold),
            Self::Histogram { .. } => Some(Kind::Histogram),
        }
    }

    pub fn is(&self, kind: Kind) -> bool {
        self.kind() == Some(kind)
    }

    pub fn prefix(&self) -> Prefix {
        match self {
            Self::Lines(Lines { prefix, .. })
            | Self::Passthru { prefix, .. }
            | Self::Template { prefix, .. } => *prefix,
            _ => Prefix::default(),
        }
    }

    pub fn edit(&self) -> Option<&Edit> {
        match self {
            Self::Lines(Lines { edit, .. }) | Self::Passthru { edit, .. } => edit.as_ref(),
            _ => None,
        }
    }

    /// The template that stands in for each match.
    pub fn replacement(&self) -> Option<&[u8]> {
        match (self, self.edit()) {
            (Self::Json(json), _) => json.replace.as_deref(),
            (_, Some(Edit::Replace(source))) => Some(source),
            _ => None,
        }
    }

    pub fn lines(&self) -> Option<&Lines> {
        match self {
            Self::Lines(lines) => Some(lines),
            _ => None,
        }
    }

    /// As in ripgrep, `--vimgrep` undoes `--heading`.
    pub fn has_headings(&self) -> bool {
        self.lines().is_some_and(|lines| lines.heading && !lines.prefix.is_vimgrep())
    }

    pub fn counts(&self) -> Option<&Counts> {
        match self {
            Self::CountBy(counts)
            | Self::Histogram { counts, .. }
            | Self::Threshold { counts, .. } => Some(counts),
            _ => None,
        }
    }

    pub fn is_json(&self) -> bool {
        self.is(Kind::Json) || self.counts().is_some_and(|counts| counts.json)
    }

    pub fn counts_values(&self) -> bool {
        self.counts().is_some_and(|counts| !counts.fields.is_empty())
    }

    /// Whether the inputs' lines are interleaved by time.
    pub fn merges(&self) -> bool {
        match self {
            Self::Lines(Lines { merge, .. })
            | Self::Template { merge, .. }
            | Self::Json(Json { merge, .. }) => *merge,
            _ => false,
        }
    }

    pub fn needs_times(&self) -> bool {
        self.merges() || self.is(Kind::Histogram) || self.is(Kind::Threshold)
    }

    /// Whether it may use a field. A doubled brace in a template can make it seem so.
    pub fn names_field(&self, name: &str) -> bool {
        let names =
            |source| memchr::memmem::find(source, format!("{{{name}}}").as_bytes()).is_some();
        match (self, self.replacement()) {
            (Self::Template { source, .. }, _) => names(source),
            (_, Some(source)) => names(source),
            _ => self.counts().is_some_and(|counts| {
                counts.fields.iter().chain(&counts.summarize).any(|field| field == name)
            }),
        }
    }
}

/// Where the flags go.
impl Output {
    /// For a flag that only asks for its kind.
    pub fn require(&self, kind: Kind) -> Result<(), Rejection> {
        self.is(kind).then_some(()).ok_or(Rejection::OtherOutput)
    }

    pub fn lines_mut(&mut self) -> Slot<'_, Lines> {
        match self {
            Self::Lines(lines) => Ok(lines),
            _ => Err(Rejection::OtherOutput),
        }
    }

    pub fn prefix_mut(&mut self) -> Slot<'_, Prefix> {
        match self {
            Self::Lines(Lines { prefix, .. })
            | Self::Passthru { prefix, .. }
            | Self::Template { prefix, .. } => Ok(prefix),
            _ => Err(Rejection::OtherOutput),
        }
    }

    pub fn counts_mut(&mut self) -> Slot<'_, Counts> {
        match self {
            Self::CountBy(counts)
            | Self::Histogram { counts, .. }
            | Self::Threshold { counts, .. } => Ok(counts),
            _ => Err(Rejection::Needs("--count-by")),
        }
    }

    /// Sets the option of whichever kind of output has it.
    pub fn set(&mut self, option: Choice) -> Result<(), Rejection> {
        match (self, option) {
            (Self::Lines(lines), Choice::Before(count)) => lines.before = Some(count),
            (Self::Lines(lines), Choice::After(count)) => lines.after = Some(count),
            (Self::Lines(lines), Choice::Context(count)) => lines.context = Some(count),
            (Self::Names(own), Choice::Listing(listing)) => *own = listing,
            (Self::Template { source, .. }, Choice::Template(given)) => *source = given,
            (Self::Histogram { step, .. }, Choice::Step(given)) => *step = given,
            (Self::Json(_), Choice::Json) => {}
            (
                Self::CountBy(counts)
                | Self::Histogram { counts, .. }
                | Self::Threshold { counts, .. },
                Choice::Json,
            ) => counts.json = true,
            (Self::Json(json), Choice::Spans) => json.spans = true,
            (Self::Json(json), Choice::Hits) => json.hits = true,
            (Self::Json(json), Choice::Replace(source)) => json.replace = Some(source),
            (Self::CountBy(counts) | Self::Histogram { counts, .. }, Choice::Summarize(field)) => {
                counts.summarize = Some(field)
            }
            (Self::CountBy(counts) | Self::Histogram { counts, .. }, Choice::Top(rows)) => {
                counts.top = Some(rows)
            }
            (own, Choice::Top(_)) if own.counts().is_none() => {
                return Err(Rejection::Needs("--count-by"));
            }
            (Self::Threshold { limit, .. }, Choice::AtLeast(lines)) => limit.at_least = lines,
            (Self::Threshold { limit, .. }, Choice::Within(time)) => limit.within = time,
            (_, Choice::Within(_)) => return Err(Rejection::Needs("--at-least")),
            (own, Choice::Spans | Choice::Hits) if own.counts().is_none() => {
                return Err(Rejection::Needs("--json"));
            }
            (
                Self::Lines(Lines { merge, .. })
                | Self::Template { merge, .. }
                | Self::Json(Json { merge, .. }),
                Choice::Merge,
            ) => *merge = true,
            (Self::Json(json), Choice::Columns(most)) => json.max_columns = most,
            (Self::Lines(Lines { edit, .. }) | Self::Passthru { edit, .. }, option) => {
                return set_edit(edit, option);
            }
            // No limit suits any output.
            (_, Choice::Columns(None)) => {}
            _ => return Err(Rejection::OtherOutput),
        }
        Ok(())
    }
}

/// An option of one or more kinds of output.
pub enum Choice {
    Before(u64),
    After(u64),
    Context(u64),
    Listing(Listing),
    Template(Vec<u8>),
    Replace(Vec<u8>),
    Columns(Option<usize>),
    Step(Option<Time>),
    Summarize(String),
    Top(usize),
    AtLeast(usize),
    Within(Time),
    Json,
    Hits,
    Spans,
    Merge,
}

fn set_edit(edit: &mut Option<Edit>, option: Choice) -> Result<(), Rejection> {
    *edit = match (&edit, option) {
        (Some(Edit::Replace(_)), Choice::Columns(None)) => return Ok(()),
        (Some(Edit::Replace(_)), Choice::Columns(_))
        | (Some(Edit::Clip(_)), Choice::Replace(_)) => {
            return Err(Rejection::Other(Error::clash("--max-columns", "--replace")));
        }
        (_, Choice::Columns(most)) => most.map(Edit::Clip),
        (_, Choice::Replace(source)) => Some(Edit::Replace(source)),
        _ => return Err(Rejection::OtherOutput),
    };
    Ok(())
}
