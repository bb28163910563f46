#![doc = include_str!("../README.md")]
#![warn(missing_docs)]

#[allow(missing_docs, reason = "public only through `unstable`")]
mod automata;
mod bitstream;
mod captures;
mod error;
mod meta;
mod options;
mod prefilter;
mod regex;
mod search;
mod set;
#[allow(missing_docs, reason = "only `unstable` exports it")]
mod simd;
pub mod str;
#[allow(missing_docs, reason = "public only through `unstable`")]
mod syntax;
#[doc(hidden)]
#[allow(missing_docs, reason = "public only through `unstable`")]
mod text;
#[doc(hidden)]
pub mod unstable;

pub use captures::Captures;
#[doc(hidden)]
pub use captures::GroupSet;
pub use error::{Error, ErrorKind};
pub use options::{Engine, LineEnd, Options, Simd, Syntax};
pub use regex::Regex;
pub use search::Search;
pub use set::{RuleSet, RuleSetBuilder, Scratch, Stats};
pub use syntax::built_in as built_in_definitions;
