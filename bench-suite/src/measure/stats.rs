//! Medians, spreads, and the growth of a series.

use serde::{Deserialize, Serialize};

/// Times in seconds. Invariant: there is at least one, all are positive, and they ascend.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub struct Samples(Vec<f64>);

impl TryFrom<Vec<f64>> for Samples {
    type Error = anyhow::Error;

    fn try_from(mut seconds: Vec<f64>) -> anyhow::Result<Self> {
        let is_valid = !seconds.is_empty() && seconds.iter().all(|&time| time > 0.0);
        anyhow::ensure!(is_valid, "a measurement needs times, all above zero");
        seconds.sort_by(f64::total_cmp);
        Ok(Self(seconds))
    }
}

impl Samples {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self(self.0.iter().map(|seconds| seconds * factor).collect())
    }

    fn quantile(&self, share: f64) -> f64 {
        let place = share * (self.0.len() - 1) as f64;
        let (below, above) = (self.0[place.floor() as usize], self.0[place.ceil() as usize]);
        below + (above - below) * place.fract()
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    pub fn quartiles(&self) -> (f64, f64) {
        (self.quantile(0.25), self.quantile(0.75))
    }

    /// Half the distance between the quartiles, as a share of the median.
    pub fn spread(&self) -> f64 {
        let (low, high) = self.quartiles();
        (high - low) / 2.0 / self.median()
    }
}

/// Keeps four digits, which is more than any timing here deserves.
pub fn round(seconds: f64) -> f64 {
    format!("{seconds:.3e}").parse().unwrap_or(seconds)
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Growth {
    /// Time goes as n to this power.
    Power(f64),
    /// Time goes as this base to the power n.
    Exponential(f64),
    /// Neither: time leaps between two sizes, as when a cache overflows.
    Jump,
}

/// No workload is a polynomial of so high a degree, and doubling with each step is far above it.
const STEEPEST_POWER: f64 = 5.0;
/// A smaller base comes from fitting one leap between distant sizes.
const SMALLEST_BASE: f64 = 1.2;
/// Only the largest sizes are fitted, because fixed costs hide the growth of the smallest.
const FITTED_POINTS: usize = 3;

/// Fits `(n, seconds)` by least squares on logarithms.
pub fn growth(points: &[(f64, f64)]) -> Option<Growth> {
    let last = &points[points.len().saturating_sub(FITTED_POINTS)..];
    let slope = |scale: fn(f64) -> f64| {
        let mean = last.iter().map(|point| scale(point.0)).sum::<f64>() / last.len() as f64;
        let offsets = last.iter().map(|&(n, seconds)| (scale(n) - mean, seconds.ln()));
        offsets.clone().map(|(x, y)| x * y).sum::<f64>() / offsets.map(|(x, _)| x * x).sum::<f64>()
    };
    (last.len() >= 2).then(|| match (slope(f64::ln), slope(|n| n).exp()) {
        (power, _) if power <= STEEPEST_POWER => Growth::Power(power.max(0.0)),
        (_, base) if base >= SMALLEST_BASE => Growth::Exponential(base),
        _ => Growth::Jump,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_powers_from_exponentials_despite_a_fixed_cost() {
        let fit =
            |sizes: [f64; 4], time: fn(f64) -> f64| growth(&sizes.map(|n| (n, 50.0 + time(n))));
        let square = fit([1.0, 1e2, 1e3, 1e4], |n| n * n);
        assert!(matches!(square, Some(Growth::Power(k)) if (k - 2.0).abs() < 0.01), "{square:?}");
        let doubling = fit([2.0, 16.0, 20.0, 24.0], f64::exp2);
        assert!(matches!(doubling, Some(Growth::Exponential(b)) if (b - 2.0).abs() < 0.01));
        assert_eq!(growth(&[(100.0, 2e-7), (300.0, 6e-7), (1000.0, 0.1)]), Some(Growth::Jump));
        assert_eq!(growth(&[(1.0, 1.0)]), None);
    }

    #[test]
    fn an_outlier_moves_neither_median_nor_spread() {
        let samples = Samples::try_from(vec![900.0, 9.0, 11.0, 10.0, 8.0]).unwrap();
        assert_eq!((samples.median(), samples.spread()), (10.0, 0.1));
    }
}
