//! The engine's insides, for the programs and the benchmarks. Anything here may change in any release.
#![allow(missing_docs)]

pub mod bench;
pub mod prefix;

/// The classical constructions, for showing automata and proving things about patterns.
pub mod algebra {
    pub use crate::algebra::*;
}
