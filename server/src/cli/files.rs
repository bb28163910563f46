//! `--files`: lists the inputs that a search would read.

use std::io::Write;

use super::report::Totals;
use super::setup::Setup;
use super::stdout::Stdout;
use super::{Failure, Status, hints};
use crate::escape::escaped;
use crate::input::{Error, InputKind};

pub fn list(setup: &Setup) -> Result<Status, Failure> {
    let (style, mut stdout, mut totals) = (setup.style(), Stdout::new(setup), Totals::default());
    for input in setup.inputs()? {
        if let InputKind::Unreachable(error) = &input.kind {
            stdout.flush().map_err(Failure::Write)?;
            setup.warn(format_args!("{}: {error}", escaped(&input.name)));
            totals.has_failed |= !matches!(error, Error::Loop);
            continue;
        }
        totals.selected += 1;
        if setup.question.run.quiet {
            break;
        }
        stdout.write_all(&style.name_line(&input.name)).map_err(Failure::Write)?;
    }
    stdout.flush().map_err(Failure::Write)?;
    if totals.selected == 0 && !totals.has_failed {
        hints::about_no_inputs(setup);
    }
    Ok(totals.status(setup.question))
}
