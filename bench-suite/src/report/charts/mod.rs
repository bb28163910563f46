//! Charts, as SVG. Every axis is logarithmic, because the results span many powers of ten.

mod axis;
mod canvas;
mod dots;
mod lines;

pub use axis::Unit;
pub use canvas::escape;
pub use dots::{Dots, Row};
pub use lines::{Line, Lines};

use crate::measure::Failure;

/// The width of a chart on a phone.
pub const NARROW: f64 = 362.0;

pub trait Chart {
    fn title(&self) -> &str;
    fn usual_width(&self) -> f64;
    fn draw(&self, width: f64) -> String;
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Circle,
    Ring,
    Square,
    Diamond,
    Triangle,
}

#[derive(Clone, Copy)]
pub struct Style {
    pub colour: &'static str,
    pub shape: Shape,
    pub is_bold: bool,
    pub is_dashed: bool,
}

impl Style {
    /// An engine looks the same in every chart: arden is blue, and backtrackers are warm.
    pub fn of(engine: &str) -> Self {
        use Shape::*;
        let (colour, shape) = match engine {
            "arden-engine" | "arden-all" => ("#0b57d0", Circle),
            "arden-one" => ("#0b57d0", Ring),
            "forced-dfa" => ("#0f9d8a", Square),
            "forced-lazy" => ("#c77700", Diamond),
            "forced-bits" => ("#8e44ad", Triangle),
            "regex" => ("#0f9d8a", Square),
            "re2" => ("#6a9a1f", Triangle),
            "vectorscan" | "vectorscan-count" => ("#7b4fc9", Diamond),
            "resharp" => ("#475467", Ring),
            "pcre2-jit" | "pcre2-grep" => ("#d92d20", Triangle),
            "pcre2" => ("#f0786b", Ring),
            "python" => ("#c99700", Square),
            "ruby" => ("#c11574", Diamond),
            "perl" => ("#8a5a2b", Circle),
            "node" => ("#ef7d00", Circle),
            "java" => ("#7a1512", Square),
            "ripgrep" => ("#e8690b", Square),
            "ugrep" => ("#1f9254", Triangle),
            "grep" => ("#9b3fa8", Diamond),
            "mawk" | "xz" => ("#8a5a2b", Diamond),
            "duckdb" | "zstd" => ("#c99700", Square),
            "jq" | "lbzip2" => ("#c11574", Triangle),
            "pigz" => ("#475467", Square),
            "igzip" => ("#e8690b", Circle),
            "rapidgzip" => ("#7b4fc9", Diamond),
            _ => ("#667085", Ring),
        };
        let is_bold = matches!(engine, "arden-engine" | "arden-all");
        Self { colour, shape, is_bold, is_dashed: engine == "arden-one" }
    }
}

/// A median, and its quartiles.
#[derive(Clone, Copy)]
pub struct Value {
    pub middle: f64,
    pub ends: (f64, f64),
}

impl From<f64> for Value {
    fn from(middle: f64) -> Self {
        Self { middle, ends: (middle, middle) }
    }
}

/// A value, or the reason that there is none.
pub type Mark = Result<Value, Failure>;

fn glyph(failure: &Failure) -> &'static str {
    match failure {
        Failure::TimedOut { .. } => "T",
        Failure::Refused { .. } => "R",
        Failure::Crashed { .. } => "C",
        Failure::Wrong { .. } => "W",
        Failure::Unable => "–",
    }
}

/// What the glyphs in a chart mean.
fn failure_key<'a>(marks: impl Iterator<Item = &'a Mark>) -> String {
    let failures = marks.filter_map(|mark| mark.as_ref().err());
    let entries = failures.map(|failure| format!("{}\u{A0}{}", glyph(failure), failure.name()));
    Vec::from_iter(entries.collect::<std::collections::BTreeSet<_>>()).join(" · ")
}
