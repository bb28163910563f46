//! How the automata see text: as units, with assertions between them and lines around them.

mod bits;
mod lines;
mod look;
mod set;
mod units;

pub use bits::{Bits, Ones, next_bit};
pub use lines::{Gathered, LineSet, batches, trim_end};
pub use look::{Kind, Look, LookRules, WordLook};
pub use set::UnitSet;
pub use units::{
    CHAR_UNITS, INVALID, MIXED_RUN, Stepping, UNIT_END, Unit, decode, decode_mixed, decode_short,
    tagged,
};
