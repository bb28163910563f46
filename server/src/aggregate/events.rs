//! Passes on each selected line's keys with its time, for a threshold to take in order.

use arden_engine::Scratch;

use super::values::Columns;
use crate::fields::Group;
use crate::query::Query;
use crate::scan::{Batch, Format, Needs, Out};

pub struct Events(pub Columns);

impl Format for Events {
    fn needs(&self) -> Needs {
        Needs { parts: true, ..self.0.needs() }
    }

    fn groups(&self) -> &[Group] {
        self.0.groups()
    }

    fn format(&self, query: &Query, batch: &Batch, scratch: &mut Scratch, out: &mut Out) -> bool {
        self.0.for_each(query, batch, scratch, |line, key, _| {
            out.begin_part(batch.time(line));
            out.push(key);
        });
        false
    }
}
