//! Keeps a daemon at work through rotation, reloads, stalled clients and `kill -9`, and holds its
//! events to a reference.
//!
//! One thread does everything, in rounds. Only the earlier rounds kill the daemon, because a new
//! process would hide a leak.

mod reference;

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use arden::unstable::Method;
use reference::{AT_LEAST, RULE, Reference, WITHIN_SECONDS};

use super::client::{Client, request};
use super::process::{Process, wait_until};
use super::speed::by_path;
use super::{LEVEL_MEMORY, Verdicts};

/// A round is this many steps, each of which writes some lines.
const STEPS: usize = 100;
const STEP_TIME: Duration = Duration::from_millis(10);
const STEP_LINES: usize = 30;
/// The log waits for a daemon that is this far behind, so that nothing expires unread.
const MOST_UNDELIVERED: [usize; 2] = [2000, 150];
const ROTATIONS_KEPT: usize = 6;
/// More than the daemon has connections for, with those that it adds for its owner.
const STALLED_CLIENTS: usize = 30;
const KILLING_SHARE: f64 = 0.4;
/// Each part has at least this many rounds, however short or slow the run.
const LEAST_ROUNDS: usize = 2;

struct Soak {
    daemon: Process,
    reference: Reference,
    log: File,
    random: fastrand::Rng,
    rounds: usize,
    kills: usize,
}

pub fn run(ardend: &Path, time: Duration, verdicts: &mut Verdicts) -> Result<()> {
    let (mut soak, started) = (Soak::start(ardend)?, Instant::now());
    while soak.rounds < LEAST_ROUNDS || started.elapsed() < time.mul_f64(KILLING_SHARE) {
        soak.round(true)?;
    }
    let mut footprints = Vec::new();
    while footprints.len() < LEAST_ROUNDS || started.elapsed() < time {
        soak.round(false)?;
        footprints.push(soak.daemon.footprint()?);
    }
    soak.catch_up([0, 0])?;
    // Anything that is still to come is a repeat.
    std::thread::sleep(50 * STEP_TIME);
    soak.collect()?;

    let Soak { rounds, kills, reference: Reference { matches, alerts, .. }, .. } = &soak;
    println!(
        "\nA soak of {:.0} s: {rounds} rounds of rotation, reloading and stalled clients, {kills} kills",
        started.elapsed().as_secs_f64()
    );
    println!("  {} events and {} alerts came, each once", matches.delivered, alerts.delivered);
    // The first quarter is left out, in which the kept events and the caches fill.
    let quarter = footprints.len().div_ceil(4);
    let [was, is] = [footprints.len() / 4, footprints.len() - quarter].map(|first| {
        let part = &footprints[first..first + quarter];
        // What a round's clients and rotations held is let go a little later. A leak lifts the floor.
        let floor = |(megabytes, open): (f64, f64), &(bytes, now_open): &(u64, usize)| {
            (megabytes.min(bytes as f64 / 1e6), open.min(now_open as f64))
        };
        part.iter().fold((f64::MAX, f64::MAX), floor)
    });
    let figures = format!("least memory: {:.1} MB; before: {:.1} MB", is.0, was.0);
    verdicts.at_most(&figures, is.0 / was.0, LEVEL_MEMORY);
    verdicts.at_most(
        &format!("fewest descriptors: {}; before: {}", is.1, was.1),
        is.1 / was.1,
        1.0,
    );
    Ok(())
}

fn open_log(daemon: &Process) -> Result<File> {
    Ok(File::options().create(true).append(true).open(daemon.path("auth.log"))?)
}

impl Soak {
    fn start(ardend: &Path) -> Result<Self> {
        let limits = ["--max-connections=8", "--keep-events=1M", "--rotation-wait=1"];
        let arguments = [&["--config=arden.toml", "--state=state"], &limits[..]].concat();
        let daemon = Process::new(ardend, &arguments)?;
        // Its matches are more than a socket holds.
        fs::write(daemon.path("old"), "Failed password for al from 10.0.0.1\n".repeat(30_000))?;
        let (log, random) = (open_log(&daemon)?, fastrand::Rng::with_seed(2));
        let mut soak =
            Self { daemon, reference: Reference::new(), log, random, rounds: 0, kills: 0 };
        soak.configure()?;
        soak.daemon.start()?;
        // A source knows nothing of rotations that precede its first line.
        soak.write_lines()?;
        soak.catch_up([0, 0])?;
        Ok(soak)
    }

    /// Every other round has another rule and another source.
    fn configure(&self) -> Result<()> {
        let source = |name| format!("[sources.{name}]\nset = 'auth'\nfollow = 'auth.log'\n");
        let mut config = format!(
            "[sets.auth]\nrules = 'auth.rules'\n{}{}count_by = 'ip'\nat_least = {AT_LEAST}\nwithin = '{WITHIN_SECONDS}s'\n",
            source("matches"),
            source("alerts")
        );
        let mut rules = format!("{RULE}\n");
        if self.rounds % 2 == 1 {
            config += &source("passing");
            rules += &format!("unmet Refused {}\n", self.rounds);
        }
        // A daemon that has just started may still be reading them.
        for (name, text) in [("auth.rules", rules), ("arden.toml", config)] {
            fs::write(self.daemon.path("draft"), text)?;
            fs::rename(self.daemon.path("draft"), self.daemon.path(name))?;
        }
        Ok(())
    }

    fn round(&mut self, kills: bool) -> Result<()> {
        self.rounds += 1;
        let [rotate_at, reload_at, stall_at, kill_at] =
            [(); 4].map(|()| self.random.usize(..STEPS));
        // The log grows while the daemon is down, and in some rounds it is rotated then.
        let down = if kills { kill_at..(kill_at + STEPS / 5).min(STEPS) } else { 0..0 };
        let mut stalled = Vec::new();
        for step in 0..STEPS {
            self.write_lines()?;
            if step == rotate_at {
                self.rotate()?;
            }
            if step == reload_at {
                self.configure()?;
            }
            if down.contains(&step) {
                self.daemon.kill();
                if step + 1 == down.end {
                    self.kills += 1;
                    self.daemon.start()?;
                }
                continue;
            }
            if step == reload_at {
                self.daemon.reload()?;
            }
            if step == stall_at {
                stalled =
                    (0..STALLED_CLIENTS).map(|kind| self.stall(kind)).collect::<Result<_>>()?;
            }
            if step % 10 == 0 {
                self.catch_up(MOST_UNDELIVERED)?;
            }
            std::thread::sleep(STEP_TIME);
        }
        drop(stalled);
        let rules = 1 + self.rounds % 2;
        wait_until("reload", || {
            Ok(self.daemon.connect()?.get("/v1/sets/auth")?[0]["rule_count"] == rules)
        })?;
        wait_until("close its connections", || {
            Ok(self.daemon.connect()?.get_text("/metrics")?.contains("\narden_connections 1\n"))
        })
    }

    fn write_lines(&mut self) -> Result<()> {
        let lines = (0..STEP_LINES).map(|_| self.reference.next_line());
        Ok(self.log.write_all(lines.collect::<Result<String>>()?.as_bytes())?)
    }

    /// As logrotate does with `create`, or with `copytruncate`.
    fn rotate(&mut self) -> Result<()> {
        let rotation = |age: usize| self.daemon.path(&format!("auth.log.{age}"));
        for age in (1..ROTATIONS_KEPT.min(self.rounds)).rev() {
            fs::rename(rotation(age), rotation(age + 1))?;
        }
        if self.random.bool() {
            fs::rename(self.daemon.path("auth.log"), rotation(1))?;
            self.log = open_log(&self.daemon)?;
        } else {
            fs::copy(self.daemon.path("auth.log"), rotation(1))?;
            self.log.set_len(0)?;
        }
        Ok(())
    }

    fn stall(&self, kind: usize) -> Result<Client> {
        const SCAN: &str = "/v1/sets/auth/scan?label=old";
        let upload = request(Method::POST, SCAN, &[b'x'; 1000]);
        let bytes = match kind % 10 {
            0 => by_path(SCAN, &self.daemon.path("old")),
            1..=3 => request(Method::GET, "/healthz", b""),
            4..=5 => upload[..20].into(),
            _ => upload[..upload.len() - 998].into(),
        };
        let mut client = self.daemon.connect()?;
        client.send(&bytes).map(|()| client)
    }

    /// Takes events until no more than so many of each source's are undelivered.
    fn catch_up(&mut self, most: [usize; 2]) -> Result<()> {
        let left = |it: &Reference| [&it.matches, &it.alerts].map(|events| events.undelivered());
        let outcome = wait_until("deliver every event", || {
            self.collect()?;
            Ok(left(&self.reference).iter().zip(most).all(|(&left, most)| left <= most))
        });
        let [events, alerts] = left(&self.reference);
        outcome.with_context(|| {
            format!("in round {}, with {events} events and {alerts} alerts to come", self.rounds)
        })
    }

    /// Each time on a new connection, which the stalled clients must not keep out.
    fn collect(&mut self) -> Result<()> {
        for expected in [&mut self.reference.matches, &mut self.reference.alerts] {
            let target =
                format!("/v1/sources/{}/events?live=0&after={}", expected.source, expected.cursor);
            let records = self.daemon.connect()?.get(&target)?;
            let mut events = records.iter().filter(|record| record.get("done").is_none());
            events.try_for_each(|event| expected.take(event))?;
        }
        Ok(())
    }
}
