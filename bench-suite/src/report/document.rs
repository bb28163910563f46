//! The report's content, before it is HTML or Markdown. Nothing here is markup.

use super::charts::{Chart, NARROW};

/// The front page, and those behind it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Page {
    Front,
    Logs,
    Rules,
    Jobs,
    Evil,
    Rebar,
    Scaling,
    Losses,
    Method,
}

impl Page {
    pub const ALL: [Self; 9] = {
        use Page::*;
        [Front, Logs, Rules, Jobs, Evil, Rebar, Scaling, Losses, Method]
    };

    pub fn title(self) -> &'static str {
        match self {
            Self::Front => "arden against other matchers",
            Self::Logs => "Logs",
            Self::Rules => "Rule sets",
            Self::Jobs => "Whole jobs",
            Self::Evil => "Evil regexes",
            Self::Rebar => "rebar",
            Self::Scaling => "Scaling and the daemon",
            Self::Losses => "Losses",
            Self::Method => "Method and failures",
        }
    }

    /// What a list of pages calls it.
    pub fn label(self) -> &'static str {
        if self == Self::Front { "Front page" } else { self.title() }
    }

    fn file(self, front: &str, extension: &str) -> String {
        match self {
            Self::Front => format!("{front}.{extension}"),
            _ => format!("report-{self:?}.{extension}").to_lowercase(),
        }
    }

    pub fn markdown_file(self) -> String {
        self.file("report", "md")
    }

    pub fn html_file(self) -> String {
        self.file("index", "html")
    }
}

#[derive(Clone)]
pub enum Span {
    Plain(String),
    Strong(String),
    Code(String),
    /// Such as a spread beside a median.
    Faint(String),
    Link(String, Page),
}

#[derive(Clone, Default)]
pub struct Text(pub Vec<Span>);

impl Text {
    fn with(mut self, span: Span) -> Self {
        self.0.push(span);
        self
    }

    pub fn plain(self, text: impl Into<String>) -> Self {
        self.with(Span::Plain(text.into()))
    }

    pub fn strong(self, text: impl Into<String>) -> Self {
        self.with(Span::Strong(text.into()))
    }

    pub fn code(self, text: impl Into<String>) -> Self {
        self.with(Span::Code(text.into()))
    }

    pub fn faint(self, text: impl Into<String>) -> Self {
        self.with(Span::Faint(text.into()))
    }

    pub fn link(self, text: impl Into<String>, page: Page) -> Self {
        self.with(Span::Link(text.into(), page))
    }
}

pub fn plain(text: impl Into<String>) -> Text {
    Text::default().plain(text)
}

pub fn strong(text: impl Into<String>) -> Text {
    Text::default().strong(text)
}

pub fn code(text: impl Into<String>) -> Text {
    Text::default().code(text)
}

pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Text>>,
    /// Every column but the first holds figures.
    pub is_numeric: bool,
}

impl Table {
    pub fn of_words(header: &[&str], rows: Vec<Vec<Text>>) -> Block {
        let header = header.iter().map(|title| title.to_string()).collect();
        Block::Table(Self { header, rows, is_numeric: false })
    }
}

pub struct Figure {
    pub name: String,
    pub chart: Box<dyn Chart>,
}

impl Figure {
    pub fn new(name: impl Into<String>, chart: impl Chart + 'static) -> Self {
        Self { name: name.into(), chart: Box::new(chart) }
    }

    pub fn file(&self) -> String {
        format!("{}.svg", self.name)
    }

    pub fn wide(&self) -> String {
        self.chart.draw(self.chart.usual_width())
    }

    pub fn narrow(&self) -> String {
        self.chart.draw(NARROW)
    }
}

pub enum Block {
    Navigation(Vec<Page>),
    Heading(String),
    Subheading(String),
    Paragraph(Text),
    List(Vec<Text>),
    /// Large figures, each with its meaning.
    Highlights(Vec<(String, String)>),
    Figures(Vec<Figure>),
    Table(Table),
    /// Hidden behind its title until it is asked for.
    Folded(String, Box<Block>),
}

pub fn paragraph(text: impl Into<String>) -> Block {
    Block::Paragraph(plain(text))
}

impl Block {
    pub fn folded(self, title: impl Into<String>) -> Self {
        Self::Folded(title.into(), Box::new(self))
    }
}
