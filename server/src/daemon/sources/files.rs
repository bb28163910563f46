//! The source that follows files.

use std::time::{Duration, Instant};

use super::feed::{Feed, IDLE_WAKES, Scanner};
use crate::daemon::TICK;
use crate::daemon::log::log;
use crate::input::follow::Follower;

/// Events are committed once there are this many bytes of them, if more keep coming.
const BATCH: usize = 1 << 20;
/// Progress that made no event is saved this often. Losing it costs only the time to scan again.
const QUIET_SAVES: Duration = Duration::from_secs(1);
/// Lines that keep coming are gathered for this long, or for longer if commits are slow.
const SHORTEST_BATCH: Duration = Duration::from_millis(2);

pub fn follow(feed: &Feed, mut follower: Follower) {
    let (mut scanner, mut saved, mut batch_time) =
        (Scanner::new(feed), Instant::now(), SHORTEST_BATCH);
    follower.take_lost().iter().for_each(|position| scanner.report_lost(position));
    loop {
        let (started, mut is_idle) = (Instant::now(), false);
        while scanner.pending() < BATCH && started.elapsed() < batch_time && !is_idle {
            match follower.next_chunk() {
                Some(chunk) => {
                    if scanner.scan(chunk).is_none() {
                        return;
                    }
                }
                None => is_idle = true,
            }
        }
        for (path, cause) in follower.take_troubles() {
            log(format_args!(
                "source {}: {}: {cause}",
                feed.source.name,
                String::from_utf8_lossy(&path)
            ));
        }
        feed.note_files(&follower);
        let is_last = feed.is_stopped();
        if !is_idle && scanner.awaits_backlog() {
            match is_last {
                // Nothing of it is saved, so the next run reads it again, and merges it whole.
                true => return,
                false => continue,
            }
        }
        let is_due = scanner.pending() > 0 || is_last || saved.elapsed() >= QUIET_SAVES;
        if follower.has_moved() && is_due {
            let (moves, committing) = (follower.take_moves(), Instant::now());
            if moves.values().any(Option::is_none) {
                scanner.chunks.retain(|key| follower.knows(key));
            }
            if scanner.commit(Some(moves)).is_none() {
                return;
            }
            saved = Instant::now();
            batch_time = (2 * (saved - committing)).clamp(SHORTEST_BATCH, TICK);
        }
        if is_last {
            return;
        } else if is_idle && !feed.is_stopped() {
            scanner.drop_stale_set();
            let until_save = QUIET_SAVES.saturating_sub(saved.elapsed());
            follower.wait(if follower.has_moved() { until_save } else { IDLE_WAKES });
        }
    }
}
