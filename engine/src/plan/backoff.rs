//! Rests a path that is losing to its alternative, and tries it again less and less often.

const SHORTEST_REST: usize = 128 << 10;
const LONGEST_REST: usize = 32 << 20;

#[derive(Debug, Default)]
pub struct Backoff {
    /// Bytes to go before the next try.
    resting: usize,
    last_rest: usize,
}

impl Backoff {
    /// Whether to use the path for the next `bytes`.
    pub fn is_due(&mut self, bytes: usize) -> bool {
        let is_due = self.resting == 0;
        self.resting = self.resting.saturating_sub(bytes.max(1));
        is_due
    }

    pub fn record(&mut self, won: bool) {
        if won {
            self.last_rest /= 4;
        } else {
            self.last_rest = (2 * self.last_rest).clamp(SHORTEST_REST, LONGEST_REST);
            self.resting = self.last_rest;
        }
    }
}
