//! Chooses the usual form and place of an input's timestamps from its first lines.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::calendar::{Calendar, Context};
use super::clock::{Clock, Layout};
use super::era::Era;
use super::forms::{Form, KNOWN_FORMS};
use super::front::{self, USUAL_KEYS};
use super::place::{Place, is_indented};
use super::sample::{Candidate, SAMPLE_LINES, Sample};
use super::timestamp::{Civil, Day, Timestamp, Zone};
use super::warning::Doubt;
use super::{DAY, HOUR, SLACK, Time, Timing, zones};

/// Numbers that differ by more than this, as seconds, are not the timestamps of one log.
const LONGEST_LOG: Time = 3660 * DAY;
/// How much later than usual a line's own timestamp may come: in the usual form, and in another.
const LEEWAY: usize = 48;
const LITTLE_LEEWAY: usize = 4;
/// What starts a record of MySQL's slow log. The `SET timestamp=` in it is a part of the query.
const SLOW_LOG: &[u8] = b"# Time: ";

#[derive(Debug)]
pub enum Detection {
    Found(Box<Clock>),
    /// The timestamp shown could be read with either the day or the month first.
    Ambiguous(String),
    /// There are timestamps, but too few so far to tell that they are the lines' own.
    Undecided,
    Nothing,
}

/// `modified` is the input's modification time. With `may_wait`, more lines are to come, so a
/// doubtful answer is none.
pub fn detect<'a>(
    lines: impl Iterator<Item = &'a [u8]> + Clone,
    timing: &Timing,
    modified: Option<Time>,
    may_wait: bool,
) -> Detection {
    let custom: Vec<_> = timing.formats.iter().cloned().map(Form::Custom).collect();
    let head = || lines.clone().take(SAMPLE_LINES).filter(|line| !line.trim_ascii().is_empty());
    // Indented lines count only in a log that has hardly any others.
    let may_be_indented = 50 * head().filter(|line| !is_indented(line)).count() <= head().count();
    let is_slow_log = head().any(|line| line.starts_with(SLOW_LOG));
    let known: &[Form] = if custom.is_empty() || timing.may_detect { &KNOWN_FORMS } else { &[] };
    let mut outcome = Detection::Nothing;
    for forms in [&custom[..], known].into_iter().filter(|forms| !forms.is_empty()) {
        for counts_indented in [false, true].into_iter().take(1 + usize::from(may_be_indented)) {
            let counted = lines.clone().filter(|line| counts_indented || !is_indented(line));
            let mut sample = Sample::gather(counted, forms);
            sample.is_whole &= !may_wait;
            if may_wait && !sample.candidates.is_empty() {
                outcome = Detection::Undecided;
            }
            sample.candidates.retain(|candidate| {
                let is_regular =
                    8 * candidate.lines() >= sample.lines && (!may_wait || candidate.lines() >= 3);
                (is_regular || candidate.is_evident())
                    && candidate.spread() < LONGEST_LOG
                    && !(timing.is_optional && may_be_an_id(candidate, modified))
            });
            if is_slow_log && sample.candidates.iter().any(|it| it.offset() == SLOW_LOG.len()) {
                sample.candidates.retain(|candidate| candidate.offset() == SLOW_LOG.len());
            }
            let Some(best) = choose(sample.candidates.iter(), forms) else { continue };
            let zone = if is_in_utc(head()) { &TimeZone::UTC } else { &timing.zone };
            let context = Context::new(zone, modified);
            let Some(best) = settle_order(best, &sample, &context) else {
                return Detection::Ambiguous(String::from_utf8_lossy(best.example().text).into());
            };
            let is_majority =
                |other: &&Candidate| other.lines() > 2 * best.lines() && other.is_near(best);
            let second = choose(sample.candidates.iter().filter(is_majority), forms)
                .and_then(|second| settle_order(second, &sample, &context));
            let layout = |it: &Candidate| Layout {
                form: it.form.clone(),
                place: place(it, if is_slow_log { 0 } else { LEEWAY }, counts_indented),
            };
            let is_common =
                |it: &&Candidate| 8 * it.lines() >= sample.lines && it.takes_over_from(best);
            let clock = Clock {
                era: Era::new(best, &context).filter(|_| best.place.key().is_none()),
                common: sample.candidates.iter().filter(is_common).map(layout).collect(),
                usual: layout(best),
                second: second.map(layout),
                spot: place(
                    best,
                    if best.form == Form::Access { LEEWAY } else { LITTLE_LEEWAY },
                    false,
                ),
                is_day_first: is_day_first(&sample, &context),
                is_keyed: matches!(&best.place, Place::After { lead, .. } if lead.len() > 1),
                window: timing.window,
                context: with_habits(context, best, sample.is_whole),
                custom: custom.clone(),
            };
            if !custom.is_empty() && !matches!(best.form, Form::Custom(_)) {
                clock.context.warnings.raise(Doubt::Detected, best.example().text);
            }
            check(&clock, best, head());
            return Detection::Found(Box::new(clock));
        }
    }
    outcome
}

/// Where nobody has said that there are timestamps, a whole number inside a line is believed only
/// under a usual key, or within a year of when it was written.
fn may_be_an_id(candidate: &Candidate, modified: Option<Time>) -> bool {
    let example = candidate.example();
    let Timestamp::Exact(time) = example.timestamp else { return false };
    candidate.form == Form::Epoch
        && !example.text.contains(&b'.')
        && candidate.offset() > 1
        && candidate.usual_key().is_none()
        && time.abs_diff(modified.unwrap_or_else(super::now)) > 366 * DAY.unsigned_abs()
}

/// The candidate that is likeliest to be the lines' own timestamp, and not one in their messages.
fn choose<'c, 'a>(
    candidates: impl Iterator<Item = &'c Candidate<'a>> + Clone,
    forms: &[Form],
) -> Option<&'c Candidate<'a>> {
    let most = candidates.clone().map(Candidate::lines).max()?;
    let common = candidates.filter(|it| it.lines() * if it.is_evident() { 8 } else { 2 } > most);
    // Beside a written date of another day, a whole number is an id.
    let is_belied = |number: &Candidate| {
        let is_number = |it: &Candidate| matches!(it.example().timestamp, Timestamp::Exact(_));
        is_number(number)
            && !number.example().text.contains(&b'.')
            && number.form != Form::FortiGate
            && number.usual_key().is_none()
            && common.clone().any(|other| !is_number(other) && !other.is_near(number))
    };
    common.clone().filter(|candidate| !is_belied(candidate)).min_by_key(|it| {
        let is_in_head =
            it.is_bare() && (it.is_in_front() || it.form != Form::Epoch && it.lines() == most);
        let depth = if let Place::Field { depth, .. } = it.place { depth } else { 0 };
        let key = it.usual_key().unwrap_or(USUAL_KEYS.len());
        let order = forms.iter().position(|form| *form == it.form).unwrap_or(forms.len());
        (!is_in_head, it.is_quoted(), key, depth, it.offset(), usize::MAX - it.lines(), order)
    })
}

/// `chosen`, or its twin with the day and the month changed round. None if nothing tells which.
fn settle_order<'c, 'a>(
    chosen: &'c Candidate<'a>,
    sample: &'c Sample<'a>,
    context: &Context,
) -> Option<&'c Candidate<'a>> {
    if chosen.form == Form::Spark {
        return is_year_first(chosen, context).then_some(chosen);
    }
    let is_twin = |other: &&Candidate| {
        other.form == Form::MonthFirst
            && other.place == chosen.place
            && other.lines() == chosen.lines()
    };
    let Some(twin) =
        sample.candidates.iter().find(is_twin).filter(|_| chosen.form == Form::DayFirst)
    else {
        return Some(chosen);
    };
    // Suricata puts the month first in its alerts and figures, and the day in its own messages.
    let example = chosen.example();
    let has_dashes = example.text.windows(4).any(|joint| joint == b" -- ");
    let is_alert = example.text.len() == "03/01/2025-14:05:09.123456".len()
        && example.text[10] == b'-'
        && example.text[2] == b'/';
    if is_alert || has_dashes && example.after.starts_with(b" (uptime") {
        return Some(twin);
    }
    (has_dashes && example.after.starts_with(b" - ")).then_some(chosen)
}

/// Whether the first of three pairs of digits is the year. It must not pass the file's own, nor
/// change while the others stay. If the last would be a likelier one, only Spark's layout decides.
fn is_year_first(candidate: &Candidate, context: &Context) -> bool {
    let latest = context.last_written(SLACK).year();
    let Some(first) = candidate.civils().next().map(|civil| civil.day) else { return false };
    let is_possible = candidate.civils().all(|Civil { day, .. }| {
        day.year <= Some(latest) && (day == first || Day { year: first.year, ..day } != first)
    });
    let (example, rival) = (candidate.example(), 2000 + i16::from(first.day));
    if !is_possible || rival > latest || Some(rival) <= first.year {
        return is_possible;
    }
    context.warnings.raise(Doubt::YearFirst, example.text);
    let mut words = example.after.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words.nth(1).is_some_and(|logger| logger.ends_with(b":"))
}

/// The order that the timestamps in front of lines show, if they show one.
fn is_day_first(sample: &Sample, context: &Context) -> Option<bool> {
    let is_numeric =
        |it: &&Candidate| matches!(it.form, Form::DayFirst | Form::MonthFirst) && it.is_evident();
    let chosen = choose(sample.candidates.iter().filter(is_numeric), &KNOWN_FORMS)?;
    Some(settle_order(chosen, sample, context)?.form == Form::DayFirst)
}

/// The W3C's log format, which CloudFront and IIS write, is in UTC unless it says otherwise.
fn is_in_utc<'a>(lines: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    let directives = lines.take_while(|line| line.starts_with(b"#"));
    let has = |directive: &[u8]| directives.clone().any(|line| line.starts_with(directive));
    has(b"#Fields: date time") && !has(b"#Time Format: Local")
}

fn place(candidate: &Candidate, leeway: usize, is_indented: bool) -> Place {
    let mut place = candidate.place.clone();
    if let Place::After { lead, reach, may_be_indented, .. } = &mut place {
        *may_be_indented = is_indented;
        if lead.len() == 1 {
            // A bracket that opens the line is as fixed as the start itself.
            let (offsets, lines) = (&candidate.offsets, candidate.lines());
            *reach =
                if offsets[(lines - 1) / 2] == 1 { 1 } else { offsets[lines * 9 / 10] + leeway };
        }
    }
    place
}

/// Adds what the usual timestamps show about those that are doubtful or have no date.
fn with_habits(context: Context, usual: &Candidate, is_whole: bool) -> Context {
    let is_usual =
        |test: fn(&Civil) -> bool| 2 * usual.civils().filter(test).count() > usual.civils().count();
    let is_loose = |civil: &Civil| matches!(civil.zone, Zone::Loose { .. });
    // A log's offset changes with the season, while numbers in messages are many.
    let mut offsets: Vec<_> = usual
        .civils()
        .filter_map(|civil| match civil.zone {
            Zone::Loose { seconds, .. } => Some(seconds),
            _ => None,
        })
        .collect();
    offsets.sort_unstable();
    offsets.dedup();
    Context {
        has_loose_offsets: is_usual(is_loose)
            && (offsets.len() <= 2 || usual.civils().all(|civil| is_loose(&civil))),
        has_zones: is_usual(|civil| civil.zone != Zone::Local),
        has_halves: is_usual(|civil| civil.time.half.is_some())
            && usual.civils().all(|civil| civil.time.nanos < 13 * HOUR),
        origin: origin(&context, usual, is_whole),
        ..context
    }
}

/// When a log of times alone starts: on the day of its last change, or the day before if it has
/// passed midnight. An hour is allowed for disorder.
fn origin(context: &Context, usual: &Candidate, is_whole: bool) -> Option<DateTime> {
    let nanos = |civil: Civil| civil.time.with_half_applied().nanos;
    let first = nanos(usual.civils().next().filter(|civil| civil.day == Day::UNKNOWN)?);
    let start = (first - HOUR).max(0) / HOUR * HOUR;
    let mut elapsed = first;
    for sighting in &usual.sightings {
        let Timestamp::Civil(civil) = sighting.timestamp else { continue };
        elapsed += (nanos(civil) - elapsed + HOUR).rem_euclid(DAY) - HOUR;
        if elapsed >= start + DAY {
            context.warnings.raise(Doubt::OverADay, sighting.text);
        }
    }
    let (written, time) =
        (context.last_written(0), jiff::civil::time((start / HOUR) as i8, 0, 0, 0));
    let has_passed_midnight =
        usual.civils().any(|civil| nanos(civil) < start) || !is_whole && written.time() < time;
    let date = if has_passed_midnight { written.date().yesterday().ok()? } else { written.date() };
    Some(date.to_datetime(time))
}

/// Raises the warnings that the first lines call for, whichever lines the search then selects.
fn check<'a>(clock: &Clock, usual: &Candidate, lines: impl Iterator<Item = &'a [u8]>) {
    // A number has been checked against any time of day in front of it.
    let may_be_in_message =
        usual.place != Place::Start && !(usual.form == Form::Epoch && usual.is_bare());
    for line in lines.filter(|line| clock.starts_record(line) && may_be_in_message) {
        if let Some(text) = front::bare_places(line).find_map(front::lookalike)
            && clock.find_bare(line).is_none()
        {
            clock.context.warnings.raise(Doubt::PassedOver, text);
        }
    }
    let example = usual.example();
    Calendar::new(&clock.context).resolve(example.timestamp);
    let Timestamp::Civil(Civil { zone: Zone::Local, day, .. }) = example.timestamp else { return };
    // Without a year it is syslog's form, in which a host's name comes next.
    if let Some(zone) = zones::lookalike(example.after).filter(|_| day.year.is_some()) {
        clock.context.warnings.raise(Doubt::UnknownZone, zone);
    }
}
