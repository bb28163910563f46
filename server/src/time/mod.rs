//! Finds and reads the timestamps of a log, and the times that a user asks about.

mod calendar;
mod clock;
mod cursor;
mod detect;
mod era;
mod format;
mod forms;
mod front;
mod likeness;
mod moment;
mod pairs;
mod place;
mod sample;
mod steps;
mod suffix;
mod timestamp;
mod warning;
mod window;
mod zones;

use jiff::tz::TimeZone;

pub use clock::{Clock, Reader};
pub use detect::{Detection, detect};
pub use format::Format;
pub use moment::{Latest, Moment, MomentError, span_of};
pub use steps::{STEP_LENGTHS, Steps};
pub use warning::{Doubt, Warning};
pub use window::Window;
pub use zones::{parse_zone, system_zone, try_system_zone};

/// Nanoseconds since 1970, which reach from 1678 to 2261.
pub type Time = i64;

pub const SECOND: Time = 1_000_000_000;
const HOUR: Time = 3600 * SECOND;
const DAY: Time = 24 * HOUR;
/// A timestamp may be this far past its file's modification time: zones and clocks differ.
const SLACK: Time = 2 * DAY;

/// How timestamps are to be read.
#[derive(Clone, Debug)]
pub struct Timing {
    /// In the order in which they are tried. Without any, each input's form is detected.
    pub formats: Vec<Format>,
    /// The form of an input that none of `formats` fits is detected too.
    pub may_detect: bool,
    /// The zone of timestamps and times that name none.
    pub zone: TimeZone,
    /// A time that has two readings gets the one that lies in this.
    pub window: Option<Window>,
    /// A line that no timestamp dates has the time of its arrival.
    pub by_arrival: bool,
    /// Timestamps select and frame nothing, so no line waits for them, or is skipped for lack of them.
    pub is_optional: bool,
}

impl Timing {
    pub fn new(formats: Vec<Format>, zone: TimeZone) -> Self {
        Self {
            formats,
            may_detect: false,
            zone,
            window: None,
            by_arrival: false,
            is_optional: false,
        }
    }
}

pub fn from_timestamp(timestamp: jiff::Timestamp) -> Option<Time> {
    timestamp.as_nanosecond().try_into().ok()
}

pub fn to_timestamp(time: Time) -> jiff::Timestamp {
    jiff::Timestamp::from_nanosecond(time.into()).expect("jiff's range is the wider")
}

pub fn now() -> Time {
    from_timestamp(jiff::Timestamp::now()).unwrap_or(Time::MAX)
}

/// ISO 8601, with the zone's offset.
pub fn display(time: Time, zone: &TimeZone) -> String {
    let timestamp = to_timestamp(time);
    timestamp.display_with_offset(zone.to_offset(timestamp)).to_string()
}
