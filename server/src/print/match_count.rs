//! The format of `--count-matches`.

use arden_engine::Scratch;

use crate::query::Query;
use crate::scan::{Batch, Format, Needs, Out};

/// Gives one byte for each match, so that a receiver can add them up however the output is cut
/// on its way. As in ripgrep, empty matches count, and with `-v` the selected lines do.
pub struct Tallies;

impl Format for Tallies {
    fn needs(&self) -> Needs {
        Needs { single_lines: true, ..Needs::default() }
    }

    fn format(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, out: &mut Out) -> bool {
        if query.invert {
            batch.units().for_each(|_| out.push(b"|"));
        } else {
            query.rules.find_in_lines(scratch, batch.text(), batch.lines(), |_, _| out.push(b"|"));
        }
        false
    }
}
