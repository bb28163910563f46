//! Regular expressions in linear time and capped memory, tuned for scanning logs.
//!
//! ```
//! use arden_engine::Regex;
//!
//! let failure = Regex::new(r"Failed password for (?<user>\w+)")?;
//! let log = b"Accepted password for backup\nFailed password for root\n";
//!
//! assert_eq!(failure.matching_lines(log), [29..53]);
//! let user = failure.captures(log).and_then(|found| found.name("user"));
//! assert_eq!(user.map(|range| &log[range]), Some(&b"root"[..]));
//! # Ok::<(), arden_engine::Error>(())
//! ```
//!
//! [`Regex`] is one pattern, and [`RuleSet`] any number, searched in one pass. Both take any bytes.
//! The crate does no I/O and starts no threads.
#![warn(missing_docs)]

mod addresses;
mod algebra;
mod bitnfa;
mod captures;
mod dfa;
mod error;
mod kits;
mod literal;
mod nfa;
mod options;
mod plan;
mod regex;
mod rules;
mod search;
mod simd;
mod spans;
mod streams;
mod syntax;
mod text;
#[doc(hidden)]
pub mod unstable;

pub use captures::Captures;
pub use error::{Error, ErrorKind};
pub use options::{Engine, LineEnd, Options, Simd, Syntax};
pub use regex::Regex;
pub use rules::{RuleSet, RuleSetBuilder, Scratch, Stats};
pub use search::Search;
pub use syntax::built_in as built_in_definitions;
