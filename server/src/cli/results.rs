//! Prints what a scan has added up, here or in the daemon, and what it has doubts about.

use std::io::{self, Write};

use super::Failure;
use super::setup::Setup;
use super::stdout::Stdout;
use crate::aggregate::{Overflow, Table};
use crate::fields::Doubts;
use crate::input::InputKind;
use crate::print::{Alerts, Relay, TableStyle};
use crate::query::Kind;
use crate::scan::Receiver;
use crate::sys;

impl From<Overflow> for Failure {
    fn from(overflow: Overflow) -> Self {
        Self::message(format!("--{}: {overflow}", overflow.flag()))
    }
}

impl<'a> Setup<'a> {
    /// Puts before a receiver what the question's timed parts go through.
    pub fn relay<R: Receiver>(&self, receiver: R, terminator: u8) -> Result<Relay<'a, R>, Failure> {
        let output = &self.question.output;
        // A threshold takes its inputs in order of time, but does not wait for the end of a lone pipe.
        let interleaves =
            output.merges() || output.is(Kind::Threshold) && !self.reads_one_stream()?;
        let style = TableStyle::new(self.question, self.target, terminator);
        Ok(Relay::new(
            receiver,
            interleaves,
            style.and_then(|style| Alerts::new(self.question, style)),
        ))
    }

    fn reads_one_stream(&self) -> Result<bool, Failure> {
        let mut inputs = self.inputs()?;
        let is_stream = inputs
            .next()
            .is_some_and(|input| input.is_stdin() || matches!(input.kind, InputKind::Device));
        Ok(is_stream && inputs.next().is_none())
    }

    /// `is_first` unless earlier rows of the same table have been printed.
    pub fn print_table(
        &self,
        table: &Table,
        terminator: u8,
        is_first: bool,
    ) -> Result<(), Failure> {
        let Some(mut style) = TableStyle::new(self.question, self.target, terminator) else {
            return Ok(());
        };
        style.has_colour = self.has_colour();
        let size = rustix::termios::tcgetwinsize(io::stdout()).ok().filter(|size| size.ws_col > 0);
        let width = size.map_or(80, |size| size.ws_col.into());
        let mut out = Stdout::new(self);
        let heading =
            if is_first && !self.question.run.quiet { style.heading(&mut out) } else { Ok(()) };
        heading
            .and_then(|()| style.write(&mut out, table, width))
            .and_then(|()| out.flush())
            .map_err(Failure::Write)?;
        if let (Some(_), [(_, undated)]) = (table.step, &table.timeless[..]) {
            self.report_undated(undated.count);
        }
        Ok(())
    }

    fn report_undated(&self, count: u64) {
        if count > 0 {
            self.program.complain(format_args!(
                "warning: {count} of the matches come before any timestamp, and are not shown"
            ));
        }
    }

    /// Gives the failure of a scan, as its cause where the relay or Ctrl-C has stopped it.
    pub fn settle<R>(
        &self,
        relay: &Relay<R>,
        outcome: io::Result<()>,
        doubts: &Doubts,
    ) -> Result<(), Failure> {
        if let Some(alerts) = &relay.alerts {
            alerts.overflow.map_or(Ok(()), Err)?;
            self.report_undated(alerts.undated);
            if let Some(warning) = alerts.warning() {
                self.warn(format_args!("warning: {warning}"));
            }
        }
        if sys::is_interrupted() {
            return Err(Failure::Interrupted);
        }
        outcome.map_err(Failure::Write)?;
        doubts.warnings().for_each(|warning| self.warn(format_args!("warning: {warning}")));
        Ok(())
    }
}
