//! The values that the grammar cannot list: numbers, random strings and the time.

use crate::clock::Clock;
use crate::random::Random;

const HEX: &[u8] = b"0123456789abcdef";
const UPPER_HEX: &[u8] = b"0123456789ABCDEF";
const TOKEN: &[u8] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

pub enum Field {
    /// Every number in the range is as likely as any other.
    Uniform {
        low: u64,
        high: u64,
    },
    /// Every magnitude is about as likely as any other, as with sizes and durations.
    Skewed {
        high: u64,
    },
    Symbols {
        alphabet: &'static [u8],
        length: u64,
    },
    Year,
    Month,
    MonthName,
    Day,
    SpacePaddedDay,
    Time,
    Millis,
}

impl Field {
    /// Reads what stands between `<` and `>` in the grammar.
    pub fn parse(name: &str) -> Option<Self> {
        if let Some((low, high)) = name.split_once("..") {
            return Some(Self::Uniform { low: low.parse().ok()?, high: high.parse().ok()? });
        }
        if let Some((name, argument)) = name.split_once(':') {
            let argument = argument.parse().ok()?;
            let alphabet = match name {
                "upto" => return Some(Self::Skewed { high: argument }),
                "hex" => HEX,
                "HEX" => UPPER_HEX,
                "token" => TOKEN,
                _ => return None,
            };
            return Some(Self::Symbols { alphabet, length: argument });
        }
        Some(match name {
            "year" => Self::Year,
            "month" => Self::Month,
            "month-name" => Self::MonthName,
            "day" => Self::Day,
            "padded-day" => Self::SpacePaddedDay,
            "time" => Self::Time,
            "millis" => Self::Millis,
            _ => return None,
        })
    }

    pub fn write(&self, random: &mut Random, clock: &Clock, out: &mut Vec<u8>) {
        match *self {
            Self::Uniform { low, high } => decimal(low + random.below(high - low + 1), 1, out),
            Self::Skewed { high } => {
                let limit = high >> random.below(u64::from(high.ilog2()));
                decimal(1 + random.below(limit), 1, out);
            }
            Self::Symbols { alphabet, length } => {
                let choices = alphabet.len() as u64;
                out.extend((0..length).map(|_| alphabet[random.below(choices) as usize]));
            }
            Self::Year => decimal(clock.year, 4, out),
            Self::Month => decimal(clock.month, 2, out),
            Self::MonthName => out.extend_from_slice(clock.month_name().as_bytes()),
            Self::Day => decimal(clock.day, 2, out),
            Self::SpacePaddedDay => {
                if clock.day < 10 {
                    out.push(b' ');
                }
                decimal(clock.day, 1, out);
            }
            Self::Time => {
                let seconds = clock.millis_today / 1000;
                decimal(seconds / 3600, 2, out);
                out.push(b':');
                decimal(seconds / 60 % 60, 2, out);
                out.push(b':');
                decimal(seconds % 60, 2, out);
            }
            Self::Millis => decimal(clock.millis_today % 1000, 3, out),
        }
    }
}

/// Appends `value`, padded with zeros to `width`, without the overhead of `write!`.
fn decimal(mut value: u64, width: usize, out: &mut Vec<u8>) {
    let mut digits = [b'0'; 20];
    let mut start = digits.len();
    while value > 0 {
        start -= 1;
        digits[start] += (value % 10) as u8;
        value /= 10;
    }
    out.extend_from_slice(&digits[start.min(digits.len() - width)..]);
}
