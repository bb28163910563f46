//! Numbers as people read them.

use crate::measure::stats::{Growth, Samples};

/// With commas between thousands.
pub fn count(value: u64) -> String {
    match value {
        ..1000 => value.to_string(),
        _ => format!("{},{:03}", count(value / 1000), value % 1000),
    }
}

/// To two or three digits.
pub fn number(value: f64) -> String {
    match value {
        9.95.. => {
            let unit = 10_f64.powf((value.log10().floor() - 2.0).max(0.0));
            count(((value / unit).round() * unit) as u64)
        }
        0.995.. => format!("{value:.1}"),
        0.0995.. | 0.0 => format!("{value:.2}"),
        _ => format!("{value:.*}", (1.0 - value.log10().floor()) as usize),
    }
}

fn with_unit(mut value: f64, step: f64, units: &[&str]) -> String {
    let mut unit = 0;
    while value >= 999.5 && unit + 1 < units.len() {
        (value, unit) = (value / step, unit + 1);
    }
    let digits = if value == 0.0 { "0".into() } else { number(value) };
    format!("{}{}", digits.trim_end_matches(".0"), units[unit])
}

pub fn seconds(value: f64) -> String {
    with_unit(value * 1e9, 1e3, &[" ns", " µs", " ms", " s"])
}

pub fn bytes(value: f64) -> String {
    with_unit(value, 1024.0, &[" B", " KiB", " MiB", " GiB"])
}

/// From bytes a second.
pub fn speed(value: f64) -> String {
    with_unit(value, 1e3, &[" B/s", " kB/s", " MB/s", " GB/s"])
}

/// A count in few characters.
pub fn brief(value: f64) -> String {
    with_unit(value, 1e3, &["", "k", "M", "G"])
}

pub fn ratio(value: f64) -> String {
    format!("{}×", number(value))
}

pub fn spread(samples: &Samples) -> String {
    match samples.count() {
        1 => "(1 run)".into(),
        _ => format!("±{:.0}%", 100.0 * samples.spread()),
    }
}

/// A power within a quarter of a whole one is given that one's name.
pub fn growth(growth: Growth) -> String {
    match growth {
        Growth::Exponential(base) => format!("{base:.1}ⁿ"),
        Growth::Jump => "jumps".into(),
        Growth::Power(power) => match ["flat", "linear", "n²", "n³"].get(power.round() as usize) {
            Some(name) if (power - power.round()).abs() <= 0.25 => name.to_string(),
            _ => format!("n^{power:.1}"),
        },
    }
}

pub fn capitalised(words: &str) -> String {
    let mut letters = words.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// "a, b and c".
pub fn list(items: &[impl AsRef<str>]) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// "1 core", "2 cores".
pub fn counted(amount: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(amount as u64), if amount == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_leading_digits() {
        assert_eq!(
            [12345.0, 99.6, 9.96, 1.04, 0.5, 0.0042].map(number),
            ["12,300", "100", "10", "1.0", "0.50", "0.0042"]
        );
        assert_eq!([0.9999, 0.00125, 2e-8].map(seconds), ["1 s", "1.2 ms", "20 ns"]);
        assert_eq!([0.0, 4096.0, 3e8].map(bytes), ["0 B", "4 KiB", "286 MiB"]);
    }
}
