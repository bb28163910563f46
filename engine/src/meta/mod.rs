//! Chooses and runs the engines for one pattern.
//!
//! A [`Program`] is a line selector and a span finder. An arrow means "may import":
//!
//! `pattern <- cache, prefilters <- inner <- starts <- spans, short <- skip, windows <- points,
//! haystack <- matcher <- fallback <- selector <- program <- explain`
//!
//! Every engine is built on first use, so a small input pays only for what it touches.

mod all_lines;
mod backoff;
mod cache;
mod explain;
mod fallback;
mod haystack;
mod inner;
mod matcher;
mod pattern;
mod points;
mod prefilters;
mod program;
mod selector;
mod short;
mod skip;
mod spans;
mod starts;
mod tagged;
mod trim;
mod windows;

pub use all_lines::list_all_lines;
pub use cache::{Cache, Counters, Workspace};
pub use haystack::HaystackFinder;
pub use pattern::{MatchKind, Settings};
pub use program::Program;
pub use short::{Glance, ShortPlan};
pub use spans::Finder;
pub use trim::Trimmed;
