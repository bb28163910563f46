//! Regular expressions in linear time and capped memory.

mod options;

pub use options::{Engine, LineEnd, Options, Simd, Syntax};
