//! Decimal numbers and durations, compared exactly. A duration is its number of seconds.

use std::cmp::Ordering;
use std::fmt;

use jiff::{Span, SpanRelativeTo};
use serde::{Deserialize, Serialize};

/// The digits that are kept.
const MOST_DIGITS: usize = 38;
/// Past this power of ten it is no measurement, and is likelier a hexadecimal id such as `12e4567`.
const MOST_EXPONENT: i32 = 300;

const POWERS: [u128; MOST_DIGITS + 1] = {
    let mut powers = [1; MOST_DIGITS + 1];
    let mut at = 1;
    while at <= MOST_DIGITS {
        powers[at] = 10 * powers[at - 1];
        at += 1;
    }
    powers
};

/// `digits` times ten to the `exponent`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Number {
    is_negative: bool,
    digits: u128,
    exponent: i32,
    /// Digits that are not zero were left out, so it is a little larger than it says.
    is_cut: bool,
}

impl Number {
    #[inline(always)]
    pub fn parse(text: &[u8]) -> Option<Self> {
        Self::parse_short(text).or_else(|| Self::parse_any(text))
    }

    /// Nearly all numbers are a few digits with at most a point, which 64 bits hold.
    #[inline(always)]
    fn parse_short(text: &[u8]) -> Option<Self> {
        let (mut digits, mut places) = (0u64, None);
        if text.len() > 18 || !text.first()?.is_ascii_digit() {
            return None;
        }
        for (at, &byte) in text.iter().enumerate() {
            match byte {
                b'0'..=b'9' => digits = 10 * digits + u64::from(byte - b'0'),
                b'.' if places.is_none() => places = Some((text.len() - at - 1) as i32),
                _ => return None,
            }
        }
        Some(Self::new(digits.into(), -places.unwrap_or(0)))
    }

    fn parse_any(text: &[u8]) -> Option<Self> {
        let (number, rest) = Self::parse_start(text)?;
        if rest.is_empty() { Some(number) } else { number.with_unit(rest, text) }
    }

    #[inline]
    fn parse_start(text: &[u8]) -> Option<(Self, &[u8])> {
        let (is_negative, mut rest) = sign(text);
        let mut number = Self { is_negative, ..Self::default() };
        let mut len = number.append(&mut rest, 0);
        if let [b'.', after @ ..] = rest {
            rest = after;
            len += number.append(&mut rest, -1);
        }
        if let [b'e' | b'E', after @ ..] = rest {
            let (is_negative, after) = sign(after);
            let (digits, after) = after.split_at(count_digits(after));
            let exponent: i32 = str::from_utf8(digits).ok()?.parse().ok()?;
            number.exponent =
                number.exponent.checked_add(if is_negative { -exponent } else { exponent })?;
            rest = after;
        }
        number.is_negative &= number.digits > 0;
        (len > 0 && number.exponent.unsigned_abs() <= MOST_EXPONENT as u32)
            .then_some((number, rest))
    }

    /// Takes digits, each of which adds `step` to the exponent. Gives how many there were.
    #[inline]
    fn append(&mut self, text: &mut &[u8], step: i32) -> usize {
        let (digits, rest) = text.split_at(count_digits(text));
        *text = rest;
        for digit in digits {
            let has_room = self.digits < POWERS[MOST_DIGITS - 1];
            if has_room {
                self.digits = 10 * self.digits + u128::from(digit - b'0');
            }
            self.is_cut |= !has_room && *digit != b'0';
            self.exponent = self.exponent.saturating_add(step + i32::from(!has_room));
        }
        digits.len()
    }

    fn with_unit(self, unit: &[u8], whole: &[u8]) -> Option<Self> {
        let shift = match str::from_utf8(unit).ok()?.trim_start() {
            "s" => 0,
            "ms" => 3,
            "us" | "µs" | "μs" => 6,
            "ns" => 9,
            units if units.chars().all(|c| c.is_ascii_digit() || ".dhmsuµn".contains(c)) => {
                let span: Span = str::from_utf8(whole).ok()?.parse().ok()?;
                let nanos = span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.as_nanos();
                return Some(Self::new(nanos, -9));
            }
            _ => return None,
        };
        Some(Self { exponent: self.exponent - shift, ..self })
    }

    pub fn new(digits: i128, exponent: i32) -> Self {
        Self { is_negative: digits < 0, digits: digits.unsigned_abs(), exponent, is_cut: false }
    }

    /// Fifteen digits of it, which is all that a sum of floats has.
    pub fn from_f64(number: f64) -> Self {
        Self::parse(format!("{:.14e}", number.clamp(-1e300, 1e300)).as_bytes()).unwrap_or_default()
    }

    pub fn is_exact(self) -> bool {
        !self.is_cut
    }

    #[inline]
    pub fn to_f64(self) -> f64 {
        // Both are exact as floats, so the quotient is the nearest float.
        let size = match (u32::try_from(self.digits), self.exponent) {
            (Ok(digits), -19..=0) => {
                f64::from(digits) / POWERS[-self.exponent as usize] as u64 as f64
            }
            _ => format!("{}e{}", self.digits, self.exponent)
                .parse()
                .unwrap_or(f64::MAX)
                .min(f64::MAX),
        };
        if self.is_negative { -size } else { size }
    }

    /// It as a whole number of units of ten to the `exponent`, cut short, if that fits.
    #[inline]
    pub fn in_units(self, exponent: i32) -> Option<i128> {
        let power = POWERS.get(self.exponent.abs_diff(exponent) as usize);
        let size = match power {
            _ if self.exponent >= exponent => self.digits.checked_mul(*power?)?,
            Some(power) => self.digits / power,
            None => 0,
        };
        i128::try_from(size).ok().map(|size| if self.is_negative { -size } else { size })
    }

    #[inline(always)]
    fn compare_size(self, other: Self) -> Ordering {
        match self.exponent < other.exponent {
            true => other.compare_to_finer(self).reverse(),
            false => self.compare_to_finer(other),
        }
    }

    /// Compares sizes, where the other's exponent is no greater.
    #[inline(always)]
    fn compare_to_finer(self, other: Self) -> Ordering {
        let power = POWERS.get((self.exponent - other.exponent) as usize);
        match power.and_then(|power| self.digits.checked_mul(*power)) {
            Some(digits) => (digits, self.is_cut).cmp(&(other.digits, other.is_cut)),
            None if self.digits == 0 => 0.cmp(&other.digits),
            None => Ordering::Greater,
        }
    }
}

#[inline]
fn sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    }
}

#[inline]
fn count_digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.is_negative, other.is_negative) {
            (false, false) => self.compare_size(*other),
            (true, true) => other.compare_size(*self),
            (own, others) => others.cmp(&own),
        }
    }
}

impl PartialOrd for Number {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

/// With no exponent and no needless zero, which suits JSON, `sort -n` and awk.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = (-self.exponent).max(0) as usize;
        let zeros = if self.digits == 0 { 0 } else { self.exponent.max(0) as usize };
        let digits = format!("{:01$}{2}", self.digits, places + 1, "0".repeat(zeros));
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let fraction = fraction.trim_end_matches('0');
        let sign = if self.is_negative { "-" } else { "" };
        write!(f, "{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })
    }
}

impl From<Number> for String {
    fn from(number: Number) -> Self {
        number.to_string()
    }
}

impl TryFrom<String> for Number {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(text.as_bytes()).ok_or("not a number")
    }
}

#[cfg(test)]
mod tests {
    use super::Number;

    #[test]
    fn numbers_and_durations_are_in_order() {
        let ascending = [
            "-1e30",
            "-1m2s -62 -6.2e1",
            "-0.5 -.5 -500ms",
            "0 -0 0.000 0e99 0s",
            "1e-200",
            "0.5ns",
            "900µs 900us 900μs 0.0009 9E-4",
            "1 +1 1. 001 1000ms",
            "1.00000000000000000000000000000000000000000001",
            "1.5h 90m 1h30m 5400",
            "1d 24h",
            "9007199254740992",
            "9007199254740993",
            "99999999999999999999999999999999999999",
            "100000000000000000000000000000000000000 1e38",
            "100000000000000000000000000000000000001",
        ];
        let ranked = || {
            (0..)
                .zip(ascending)
                .flat_map(|(rank, all)| all.split(' ').map(move |text| (rank, text)))
        };
        let parse = |text: &str| Number::parse(text.as_bytes()).expect(text);
        for ((rank, text), (other_rank, other)) in
            ranked().flat_map(|a| ranked().map(move |b| (a, b)))
        {
            assert_eq!(
                parse(text).cmp(&parse(other)),
                u8::cmp(&rank, &other_rank),
                "{text} {other}"
            );
        }
    }

    #[test]
    fn other_text_is_no_number() {
        for text in [
            "", "-", ".", "e5", "1e", "0x10", "1,5", "1.2.3", "5M", "5kb", "5m ago", "1 hour",
            "12e4567", "NaN", "1 ", "12:30:00",
        ] {
            assert!(Number::parse(text.as_bytes()).is_none(), "{text}");
        }
    }

    #[test]
    fn short_numbers_are_read_as_any_other() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let len = random.usize(..22);
            let text: Vec<u8> = (0..len).map(|_| b"00199999."[random.usize(..9)]).collect();
            assert_eq!(Number::parse(&text), Number::parse_any(&text), "{}", text.escape_ascii());
        }
    }

    #[test]
    fn they_are_written_plainly() {
        for (text, plain) in
            [("1.50", "1.5"), ("-2e3", "-2000"), ("900µs", "0.0009"), ("0e3", "0"), ("1m", "60")]
        {
            let number = Number::parse(text.as_bytes()).unwrap();
            assert_eq!(
                (number.to_string(), number.to_f64()),
                (plain.into(), plain.parse().unwrap())
            );
        }
    }
}
