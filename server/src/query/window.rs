//! Works out how timestamps are read, and the window that `--since` and `--until` ask for.

use std::os::unix::ffi::OsStrExt;

use jiff::tz::TimeZone;

use super::{Error, Invalid, Question};
use crate::time::{self, Doubt, Latest, Moment, MomentError, Timing, Warning, Window};

/// A look at the inputs before the scan.
pub trait Survey {
    /// Their latest modification time, and with `wants_timestamp` their last timestamp.
    fn latest(&self, timing: &Timing, wants_timestamp: bool) -> Result<Latest, Error>;

    /// Whether one of them has timestamps that `timing` reads.
    fn any_fits(&self, timing: &Timing) -> Result<bool, Error>;
}

/// One end of the window.
struct Bound<'a> {
    flag: &'static str,
    text: &'a str,
    moment: Moment<'a>,
}

fn blame(flag: &'static str, text: &str, why: MomentError) -> Error {
    Error::invalid(flag, text.as_bytes(), Invalid::other(why))
}

impl Question {
    /// How timestamps are read, if they are. What the flags leave open, `inputs` settle.
    pub fn timing(
        &self,
        inputs: &impl Survey,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Timing>, Error> {
        if !self.reads_timestamps() {
            return Ok(None);
        }
        let zone = self.time.zone.clone().or_else(time::try_system_zone).unwrap_or_else(|| {
            let variable = std::env::var_os("TZ").unwrap_or_default();
            warnings.push(Warning::new(Doubt::SystemZone, variable.as_bytes()));
            TimeZone::UTC
        });
        let mut timing = Timing::new(self.time.formats.iter().rev().cloned().collect(), zone);
        // A format that fits nothing is a mistake, which detection would hide.
        timing.may_detect =
            self.time.may_detect || !timing.formats.is_empty() && inputs.any_fits(&timing)?;
        timing.by_arrival = self.time.by_arrival;
        timing.is_optional = timing.by_arrival && !self.selects_by_timestamps();
        if self.time.has_window() {
            timing.window = Some(self.window(&timing, inputs, warnings)?);
        }
        Ok(Some(timing))
    }

    fn window(
        &self,
        timing: &Timing,
        inputs: &impl Survey,
        warnings: &mut Vec<Warning>,
    ) -> Result<Window, Error> {
        let now = time::now();
        let given = [("--since", &self.time.since), ("--until", &self.time.until)];
        let [since, until] = given.map(|(flag, text)| {
            let text = text.as_deref()?;
            let moment = Moment::parse(text, timing, now).map_err(|why| blame(flag, text, why));
            Some(moment.map(|moment| Bound { flag, text, moment }))
        });
        let (since, until) = (since.transpose()?, until.transpose()?);
        let moments = [&since, &until].map(|bound| bound.as_ref().map(|bound| bound.moment));
        let times_of_day = moments.map(|moment| moment?.time_of_day());
        let latest = match moments.into_iter().flatten().any(Moment::needs_year) {
            true => inputs.latest(timing, times_of_day != [None; 2])?,
            false => Latest::default(),
        };
        let mut resolve = |bound: Option<Bound>, start: Option<time::Time>, days_back| {
            let Some(Bound { flag, text, moment }) = bound else { return Ok(None) };
            let time = match (moment, start) {
                (Moment::Later { span, .. }, Some(start)) => {
                    start.checked_add(span).ok_or(MomentError::NoSuchDate)
                }
                _ => moment.resolve(timing, &latest, days_back, warnings),
            };
            time.map(Some).map_err(|why| blame(flag, text, why))
        };
        // From 23:50 to 00:10 starts on the day before.
        let spans_midnight = matches!(times_of_day, [Some(from), Some(to)] if from > to);
        let since = resolve(since, None, spans_midnight.into())?;
        let window = Window { since, until: resolve(until, since, 0)? };
        match window.since.zip(window.until) {
            Some((since, until)) if since > until => {
                Err(Error::ReversedWindow(self.describe(window)))
            }
            _ => Ok(window),
        }
    }

    /// The window as it was understood, and what is assumed of timestamps that leave something out.
    pub fn explain_window(&self, window: Window) -> String {
        let zone = self.time.zone();
        let zone = zone
            .iana_name()
            .map_or_else(|| zone.to_offset(jiff::Timestamp::now()).to_string(), str::to_owned);
        format!(
            "{}; a timestamp with no zone is in {zone}, and one with no year is dated by its file's modification time",
            self.describe(window)
        )
    }

    fn describe(&self, window: Window) -> String {
        let zone = self.time.zone();
        let bounds = [("from", window.since), ("until", window.until)].into_iter();
        let bounds = bounds
            .filter_map(|(word, time)| Some(format!("{word} {}", time::display(time?, &zone))));
        bounds.collect::<Vec<_>>().join(" ")
    }
}
