//! Times arden and a peer in turns, and compares their answers.

use std::time::Instant;

use anyhow::Result;

/// Noise only ever adds time, so a quick case gets more turns, until it has taken `PATIENCE`.
const MOST_TURNS: usize = 15;
const PATIENCE: f64 = 0.02;
/// A case has these turns at least, unless it has taken `LONG`, beside which noise is small.
const LEAST_TURNS: usize = 3;
const LONG: f64 = 0.2;

pub struct Outcome {
    /// The least seconds that arden and the peer took.
    pub seconds: [f64; 2],
    pub agrees: bool,
}

impl Outcome {
    /// How many times as fast as the peer arden is.
    pub fn ratio(&self) -> f64 {
        self.seconds[1] / self.seconds[0]
    }
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64().max(1e-9))
}

/// `run` gives the answer and the seconds of arden, as 0, or of the peer, as 1.
///
/// When to stop never depends on who leads, which would favour that side, and each goes first in turn.
pub fn race(is_timed: bool, mut run: impl FnMut(usize) -> Result<(u64, f64)>) -> Result<Outcome> {
    let mut outcome = Outcome { seconds: [f64::MAX; 2], agrees: true };
    let mut spent = 0.0;
    for turn in 1..=if is_timed { MOST_TURNS } else { 1 } {
        let mut answers = [0; 2];
        for side in [turn % 2, 1 - turn % 2] {
            let (answer, seconds) = run(side)?;
            answers[side] = answer;
            outcome.seconds[side] = outcome.seconds[side].min(seconds);
            spent += seconds;
        }
        outcome.agrees &= answers[0] == answers[1];
        if spent > if turn < LEAST_TURNS { LONG } else { PATIENCE } {
            break;
        }
    }
    Ok(outcome)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn swapping_the_sides_only_swaps_their_times() {
        for lead in [1.05, 1.5, 10.0, 500.0] {
            let play = |slow: usize| {
                let mut runs = [0; 2];
                let outcome = race(true, |side| {
                    runs[side] += 1;
                    let noise = 1.0 + 1.0 / f64::from(runs[side]);
                    Ok((0, 0.001 * noise * if side == slow { lead } else { 1.0 }))
                });
                (runs, outcome.unwrap().seconds)
            };
            let (runs, [slow, quick]) = play(0);
            assert_eq!(runs[0], runs[1]);
            assert_eq!(play(1), (runs, [quick, slow]), "a lead of {lead}");
        }
    }
}
