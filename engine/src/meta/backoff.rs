//! Suspends a path that is losing to its alternative, and tries it again less and less often.

const SHORTEST_PAUSE: usize = 128 << 10;
const LONGEST_PAUSE: usize = 32 << 20;

#[derive(Debug, Default)]
pub struct Backoff {
    /// Bytes to go before the next try.
    remaining: usize,
    last_pause: usize,
}

impl Backoff {
    /// Whether to use the path for the next `bytes`.
    #[inline]
    pub fn is_due(&mut self, bytes: usize) -> bool {
        let is_due = self.remaining == 0;
        self.remaining = self.remaining.saturating_sub(bytes.max(1));
        is_due
    }

    #[inline]
    pub fn record(&mut self, won: bool) {
        if won {
            self.last_pause /= 4;
        } else {
            self.last_pause = (2 * self.last_pause).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
            self.remaining = self.last_pause;
        }
    }
}
