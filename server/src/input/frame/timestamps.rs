//! Finds the form of an input's timestamps in its first lines. Nothing else makes a clock.

use std::sync::Arc;
use std::time::Instant;

use super::line_framer::{Halt, LineFramer};
use super::lines;
use crate::input::Undated;
use crate::input::decode::Rewrite;
use crate::input::source::{PATIENCE, Pace};
use crate::time::{Clock, Detection, Timing, detect};

/// The text from which the form is detected, and the most that may go by without a timestamp.
const SAMPLE: usize = 128 << 10;
const LARGEST_SAMPLE: usize = 2 << 20;
/// Where timestamps are optional: the lines at each end of a block that are judged, and those that
/// must first show one in a later block. A log that has none would else pay for detection throughout.
const OPTIONAL_SAMPLE: usize = 500;
const PROBE: usize = 3;

#[derive(Default)]
pub struct Detector {
    /// The length of the last sample that gave no clock.
    tried: usize,
    /// That sample had too few to tell.
    is_undecided: bool,
    /// The bytes that have been passed on without a clock.
    passed: usize,
    first_line: Option<Instant>,
    /// The last block was cut with more lines at hand, and its end has been probed.
    is_mid_backlog: bool,
}

pub enum Verdict {
    Found(Arc<Clock>),
    /// The lines so far have no clock, or one that later lines might disprove.
    Provisional(Option<Arc<Clock>>),
    /// The lines pass without a clock, though they have timestamps or were said to.
    Unreadable,
    NeedsMore,
    Failed(Undated),
}

impl Detector {
    /// Judges the lines that have been taken. `halt` is why there are no more, if there are none.
    pub fn decide(
        &mut self,
        timing: &Timing,
        lines: &LineFramer,
        rewrite: Rewrite,
        halt: Option<Halt>,
    ) -> Verdict {
        if timing.is_optional {
            let is_mid_backlog = std::mem::replace(&mut self.is_mid_backlog, halt.is_none());
            return decide_at_once(timing, lines, rewrite, is_mid_backlog && halt.is_none());
        }
        let (sample, source) = (lines.text(), &lines.source);
        // A trickle of lines must not wait for a whole sample.
        let waited = self.first_line.get_or_insert_with(Instant::now).elapsed();
        let enough = if source.is_live() && waited > PATIENCE { 1 } else { SAMPLE };
        if halt.is_none() && sample.len() < enough.max(2 * self.tried) {
            return Verdict::NeedsMore;
        }
        if halt == Some(Halt::Paused) && self.is_undecided && sample.len() == self.tried {
            return Verdict::NeedsMore;
        }
        let text = rewrite.preview(sample);
        let detect = |may_wait| {
            let lines = lines::each(&text, lines.framing.ends[0]).map(|line| &text[line]);
            detect(lines, timing, source.modified, may_wait)
        };
        let is_final = halt == Some(Halt::End) && lines.is_complete()
            || self.passed + sample.len() >= LARGEST_SAMPLE;
        // A polled source may stay dry for ever, so its lines are judged as they are.
        let is_due = halt.is_some() && matches!(source.pace, Pace::Polled { .. });
        let is_blank = self.passed == 0 && sample.trim_ascii().is_empty();
        let (detection, is_provisional) = match detect(source.is_live() && !is_final) {
            Detection::Undecided | Detection::Nothing if is_due && !is_blank => {
                (detect(false), true)
            }
            detection => (detection, false),
        };
        self.is_undecided = matches!(detection, Detection::Undecided);
        match detection {
            Detection::Found(clock) if is_provisional => Verdict::Provisional(Some(clock.into())),
            Detection::Found(clock) => Verdict::Found(clock.into()),
            Detection::Ambiguous(timestamp) => Verdict::Failed(Undated::Ambiguous(timestamp)),
            _ if (is_final || is_due) && !is_blank => {
                Verdict::Failed(Undated::none_of(&timing.formats))
            }
            // Lines that may turn out to have timestamps wait through a pause, or they would be lost.
            _ if halt.is_none() || halt == Some(Halt::Paused) && self.is_undecided => {
                self.tried = sample.len();
                Verdict::NeedsMore
            }
            _ => {
                self.tried = 0;
                self.passed += if is_due { 0 } else { sample.len() };
                Verdict::Provisional(None)
            }
        }
    }
}

/// Judges the lines as they are, and lets them pass whatever they hold. In the middle of a
/// backlog a block's first lines adjoin those that were last probed, so only its last are.
fn decide_at_once(
    timing: &Timing,
    lines: &LineFramer,
    rewrite: Rewrite,
    is_mid_backlog: bool,
) -> Verdict {
    let (text, modified) = (rewrite.preview(lines.text()), lines.source.modified);
    if text.trim_ascii().is_empty() {
        return Verdict::Provisional(None);
    }
    let ends = |from_start: usize, from_end: usize| {
        let mut rest = lines::each(&text, lines.framing.ends[0]).map(|line| &text[line]);
        let first: Vec<_> = rest.by_ref().take(from_start).collect();
        let last: Vec<_> = rest.rev().take(from_end).collect();
        first.into_iter().chain(last.into_iter().rev())
    };
    let probed = if is_mid_backlog { ends(0, PROBE) } else { ends(PROBE, PROBE) };
    let is_worth_judging = lines.offset() == 0
        || !matches!(detect(probed, timing, modified, false), Detection::Nothing);
    let detect =
        |may_wait| detect(ends(OPTIONAL_SAMPLE, OPTIONAL_SAMPLE), timing, modified, may_wait);
    let detection = match is_worth_judging.then(|| detect(true)) {
        Some(Detection::Found(clock)) => return Verdict::Found(clock.into()),
        Some(Detection::Undecided) => detect(false),
        detection => detection.unwrap_or(Detection::Nothing),
    };
    match detection {
        Detection::Found(clock) => Verdict::Provisional(Some(clock.into())),
        Detection::Nothing if timing.formats.is_empty() => Verdict::Provisional(None),
        _ => Verdict::Unreadable,
    }
}
