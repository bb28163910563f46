//! A logarithmic axis.

use crate::report::format;

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Seconds,
    Speed,
    Bytes,
    Count,
}

impl Unit {
    pub fn show(self, value: f64) -> String {
        match self {
            Self::Seconds => format::seconds(value),
            Self::Speed => format::speed(value),
            Self::Bytes => format::bytes(value),
            Self::Count => format::brief(value),
        }
    }
}

pub struct Axis {
    unit: Unit,
    range: (f64, f64),
    pixels: (f64, f64),
}

impl Axis {
    /// Covers the values, and at least a factor of `least`, so that a small difference looks small.
    pub fn new(
        unit: Unit,
        values: impl Iterator<Item = f64>,
        least: f64,
        pixels: (f64, f64),
    ) -> Self {
        let ranges = values.filter(|value| value.is_normal()).map(|value| (value, value));
        let (low, high) = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0));
        let margin = (least * low / high).sqrt().max((high / low).powf(0.035));
        Self { unit, range: (low / margin, high * margin), pixels }
    }

    pub fn place(&self, value: f64) -> f64 {
        let share = (value / self.range.0).ln() / (self.range.1 / self.range.0).ln();
        self.pixels.0 + share.clamp(0.0, 1.0) * (self.pixels.1 - self.pixels.0)
    }

    /// Round values that are at least `gap` pixels apart: the place and the label of each.
    pub fn ticks(&self, gap: f64) -> Vec<(f64, String)> {
        let spacings: &[(f64, &[f64])] = match self.unit {
            Unit::Bytes => &[(2.0, &[1.0]), (4.0, &[1.0]), (32.0, &[1.0]), (1024.0, &[1.0])],
            _ => &[
                (10.0, &[1.0, 2.0, 5.0]),
                (10.0, &[1.0, 3.0]),
                (10.0, &[1.0]),
                (100.0, &[1.0]),
                (1e3, &[1.0]),
            ],
        };
        let ticks = |&(base, steps): &(f64, &[f64])| -> Vec<(f64, String)> {
            let values =
                (-12..48).flat_map(|power| steps.iter().map(move |step| step * base.powi(power)));
            let inside = values.filter(|value| (self.range.0..=self.range.1).contains(value));
            inside.map(|value| (self.place(value), self.unit.show(value))).collect()
        };
        let fits = |ticks: &Vec<(f64, String)>| {
            ticks.windows(2).all(|two| (two[0].0 - two[1].0).abs() >= gap)
        };
        spacings.iter().map(ticks).find(fits).unwrap_or_default()
    }
}
