//! The engine's insides, for `arden-automata`, the programs and the benchmarks.
//! Anything here may change in any release.
#![allow(missing_docs)]

pub mod bench;
pub mod prefix;

pub mod addresses {
    pub use crate::set::addresses::network::{is_network, mask_length, parse_address};
}

pub mod dfa {
    pub use crate::automata::{Alphabet, Automaton, Mode, hopcroft, subset};
}

pub mod nfa {
    pub use crate::automata::nfa::{Closure, Nfa, Part, State, StateId};
}

pub mod simd {
    pub use crate::simd::{Isa, Kernel, Vector};
}

pub mod syntax {
    pub use crate::syntax::{Context, MAX_SIZE, Named, Node, for_selection, loosen, parse};
}

pub mod text {
    pub use crate::text::{
        CHAR_UNITS, INVALID, Kind, Look, LookRules, Stepping, UNIT_END, Unit, UnitSet, WordLook,
        decode,
    };
}
