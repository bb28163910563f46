//! Sends requests at a fixed rate.
//!
//! Latency counts from when a request was due, not from when it could be sent, so a slow answer
//! is charged for the requests that it holds up.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

use super::server::Server;

/// A sleep ends late, so the last of a wait is spun.
const SPIN: Duration = Duration::from_micros(40);

#[derive(Debug, Serialize, Deserialize)]
pub struct LoadPoint {
    pub offered_per_second: f64,
    pub achieved_per_second: f64,
    pub p50_micros: f64,
    pub p99_micros: f64,
    pub errors: u64,
}

/// Goes round `requests`, on connections that take them in turn. What is still unsent a little
/// after `time` counts with the wait that it has had.
pub fn offer(
    server: &Server,
    requests: &[Vec<u8>],
    rate: f64,
    connections: usize,
    time: Duration,
) -> Result<LoadPoint> {
    let clients = (0..connections).map(|_| server.connect()).collect::<Result<Vec<_>>>()?;
    let count = (rate * time.as_secs_f64()) as usize;
    let start = Instant::now() + Duration::from_millis(10);
    let deadline = start + time.mul_f64(1.1);
    let send = |first: usize, mut client: super::client::Client| -> Result<_> {
        #[cfg(target_os = "linux")]
        rustix::thread::set_current_timer_slack(std::num::NonZero::new(1))?;
        let (mut latencies, mut answered, mut errors) = (Histogram::<u64>::new(3)?, 0, 0);
        for index in (first..count).step_by(connections) {
            let due = start + Duration::from_secs_f64(index as f64 / rate);
            std::thread::sleep(due.saturating_duration_since(Instant::now() + SPIN));
            while Instant::now() < due {
                std::hint::spin_loop();
            }
            if Instant::now() < deadline {
                if client.ask(&requests[index % requests.len()]).is_ok() {
                    answered += 1;
                } else {
                    errors += 1;
                    client = server.connect()?;
                }
            }
            latencies.record(due.elapsed().as_nanos() as u64)?;
        }
        Ok((latencies, answered, errors))
    };
    let (mut latencies, mut answered, mut errors) = (Histogram::<u64>::new(3)?, 0_u64, 0);
    std::thread::scope(|scope| {
        let spawn = |(first, client)| scope.spawn(move || send(first, client));
        for sender in clients.into_iter().enumerate().map(spawn).collect::<Vec<_>>() {
            let own = sender.join().map_err(|_| anyhow!("a sender panicked"))??;
            latencies.add(own.0)?;
            (answered, errors) = (answered + own.1, errors + own.2);
        }
        anyhow::Ok(())
    })?;
    let micros = |quantile| latencies.value_at_quantile(quantile) as f64 / 1e3;
    Ok(LoadPoint {
        offered_per_second: rate,
        achieved_per_second: answered as f64 / start.elapsed().max(time).as_secs_f64(),
        p50_micros: micros(0.5),
        p99_micros: micros(0.99),
        errors,
    })
}
