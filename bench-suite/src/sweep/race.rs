//! Times arden and a peer in turns, and compares their answers.

use std::time::Instant;

use anyhow::Result;

/// A lead this large needs no second look.
const CLEAR_LEAD: f64 = 3.0;
const LEAST_TURNS: usize = 3;
/// Noise only ever adds time, so a close case gets more turns.
const MOST_TURNS: usize = 15;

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
pub fn race(is_timed: bool, mut run: impl FnMut(usize) -> Result<(u64, f64)>) -> Result<Outcome> {
    let mut outcome = Outcome { seconds: [f64::MAX; 2], agrees: true };
    for turn in 1..=MOST_TURNS {
        let (own, peer) = (run(0)?, run(1)?);
        outcome.agrees &= own.0 == peer.0;
        outcome.seconds = [outcome.seconds[0].min(own.1), outcome.seconds[1].min(peer.1)];
        let is_settled = outcome.ratio() > if turn < LEAST_TURNS { CLEAR_LEAD } else { 1.0 };
        let is_slow = turn >= LEAST_TURNS && own.1 + peer.1 > 0.2;
        if is_settled || is_slow || !is_timed {
            break;
        }
    }
    Ok(outcome)
}
