//! What selected lines, names and counts look like.

mod bars;
mod clip;
mod colours;
mod columns;
mod heading;
mod json;
mod json_string;
mod match_count;
mod relay;
mod rewrite;
mod spool;
mod table;
mod text;
mod text_rows;

use std::sync::Arc;

pub use colours::Colours;
pub use heading::HeldHeading;
pub use relay::{Alerts, Relay};
pub use spool::Spool;
pub use table::TableStyle;
pub use text::{Names, Text};

use crate::aggregate::{self, Collector, Columns, Events};
use crate::fields::{BadField, Filter, Resolver, SharedDoubts, Template};
use crate::query::{BadTest, Goal, Kind, Output, Query, Question};
use crate::scan::Format;
use crate::sys::Target;

/// What a scan runs: a query, and what becomes of the lines that it selects.
pub struct Prepared {
    pub query: Arc<Query>,
    pub filter: Option<Filter>,
    pub format: Box<dyn Format>,
    /// For output that is one table, it holds that once the scan has ended.
    pub collector: Option<Arc<Collector>>,
    pub doubts: Arc<SharedDoubts>,
}

/// A flag's fields do not suit the rules.
#[derive(Debug, thiserror::Error)]
pub enum BadFields {
    #[error(transparent)]
    Field(#[from] BadField),
    #[error(transparent)]
    Test(#[from] BadTest),
}

impl Prepared {
    pub fn new(
        question: &Question,
        mut query: Query,
        style: Text,
        target: Target,
    ) -> Result<Self, BadFields> {
        let mut resolver = Resolver::new(&query);
        let filter = Filter::new(&question.selection.tests, &mut resolver)?;
        let mut collector = None;
        let output = &question.output;
        let format: Box<dyn Format> = match (output, output.counts(), aggregate::factory(question))
        {
            (_, Some(counts), Some(factory)) => {
                let is_timed = output.is(Kind::Histogram);
                let is_drawn = is_timed && table::draws_bars(question, target);
                let columns = Columns::new(counts, &mut resolver)?;
                let made = Collector::new(factory, counts, columns, &query, is_timed, is_drawn);
                Box::new(Arc::clone(collector.insert(Arc::new(made))))
            }
            (_, Some(counts), None) => {
                Box::new(Events(Columns::new(counts, &mut resolver)?.counting_lines()))
            }
            (Output::Json(options), ..) => Box::new(json::Objects {
                options: options.clone(),
                replace: (options
                    .replace
                    .as_ref()
                    .map(|source| Template::parse(source, &resolver)))
                .transpose()
                .map_err(|cause| BadField { flag: "--replace", cause })?,
                tests: resolver.tests_alone(),
                has_times: question.needs_timestamps(),
            }),
            (Output::MatchCount, ..) => Box::new(match_count::Tallies),
            _ => Box::new(style.with_template(output, &resolver)?),
        };
        let doubts = resolver.doubts;
        if output.replacement().is_some() {
            doubts.lock().hide_values();
        }
        if !(query.goal == Goal::Lines && format.needs().line_numbers) {
            query.skip_earlier_lines();
        }
        if !(question.needs_timestamps() || format.needs().times) {
            query.structure.timing = None;
        }
        Ok(Self { query: Arc::new(query), filter, format, collector, doubts })
    }
}
