//! What following files costs: a line's delay, an idle daemon's time, and the state's writes.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use arden::unstable::Method;
use serde_json::json;

use super::Verdicts;
use super::client::request;
use super::process::{Process, wait_until};
use super::speed::median;

const DELAYED_LINES: usize = 300;
const IDLE_SOURCES: usize = 300;
const IDLE_TIME: Duration = Duration::from_secs(10);
const FILES: usize = 5000;
/// The least that a disk writes, and so what one line may cost however many files there are.
const PAGE: f64 = 4096.0;
const SAVED_LINES: usize = 200;
/// Long enough for each line to be saved by itself.
const BETWEEN_SAVED_LINES: Duration = Duration::from_millis(50);

/// It does one `share` of the work.
pub fn measure(ardend: &Path, share: usize, verdicts: &mut Verdicts) -> Result<()> {
    println!("\nFollowed files");
    let [plain, saved] = [&[][..], &["--state", "state"]]
        .map(|arguments| delay(&start(ardend, arguments)?, DELAYED_LINES / share));
    let figures = format!("a line's median delay; with --state: {:.2} ms", saved?);
    verdicts.under(&figures, plain?, 10.0, " ms");

    let sources = IDLE_SOURCES / share;
    let load = idle_load(&start(ardend, &[])?, sources, IDLE_TIME / share as u32)?;
    verdicts.under(&format!("a core's time, for {sources} idle sources"), 100.0 * load, 2.0, "%");

    let files = FILES / share;
    let [many, one] = [files, 1]
        .map(|files| writes(&start(ardend, &["--state", "state"])?, files, SAVED_LINES / share));
    let figures = format!("written for a line with {files} files; with one: {:.0} B", one?);
    verdicts.under(&figures, many?, PAGE, " B");
    Ok(())
}

fn start(ardend: &Path, arguments: &[&str]) -> Result<Process> {
    let mut daemon = Process::new(ardend, arguments)?;
    daemon.start()?;
    daemon.connect()?.ask(&request(Method::PUT, "/v1/sets/s", b"hit hit\n"))?;
    fs::create_dir(daemon.path("logs"))?;
    Ok(daemon)
}

/// A new file with one matching line, to be added to.
fn log(daemon: &Process, number: usize) -> Result<File> {
    let mut file = File::create(daemon.path(&format!("logs/{number}.log")))?;
    file.write_all(b"hit\n")?;
    Ok(file)
}

fn follow(daemon: &Process, source: &str, pattern: &str) -> Result<()> {
    let spec = json!({"set": "s", "follow": daemon.path("logs").join(pattern)}).to_string();
    daemon.connect()?.ask(&request(Method::PUT, &format!("/v1/sources/{source}"), spec.as_bytes()))
}

fn wait_for_events(daemon: &Process, source: &str, count: usize) -> Result<()> {
    let (mut client, target) = (daemon.connect()?, format!("/v1/sources/{source}"));
    wait_until("read every line once", || Ok(client.get(&target)?[0]["events_kept"] == count))
}

/// The median milliseconds from a line's write to its event's arrival.
fn delay(daemon: &Process, lines: usize) -> Result<f64> {
    let (mut file, mut reader) = (log(daemon, 0)?, daemon.connect()?);
    follow(daemon, "a", "*.log")?;
    reader.begin_get("/v1/sources/a/events")?;
    reader.next_record()?;
    let mut random = fastrand::Rng::with_seed(1);
    let delay = |number| {
        // Uneven pauses fall in with no timer of the daemon's.
        sleep(Duration::from_micros(random.u64(5_000..55_000)));
        let (line, written) = (format!("hit {number}\n"), Instant::now());
        file.write_all(line.as_bytes())?;
        let event = reader.next_record()?;
        let delay = written.elapsed();
        ensure!(event["text"] == line.trim_end(), "ardend sent {event} for {line}");
        Ok(delay.as_secs_f64() * 1e3)
    };
    (0..lines).map(delay).collect::<Result<_>>().map(median)
}

/// The share of a core that it takes while nothing is written.
fn idle_load(daemon: &Process, sources: usize, time: Duration) -> Result<f64> {
    for number in 0..sources {
        log(daemon, number)?;
        follow(daemon, &number.to_string(), &format!("{number}.log"))?;
    }
    (0..sources).try_for_each(|number| wait_for_events(daemon, &number.to_string(), 1))?;
    let (before, started) = (daemon.processor_time()?, Instant::now());
    sleep(time);
    Ok((daemon.processor_time()? - before) / started.elapsed().as_secs_f64())
}

/// The bytes that it writes for each line that is added to one of the files.
fn writes(daemon: &Process, files: usize, lines: usize) -> Result<f64> {
    let mut growing = log(daemon, 0)?;
    (1..files).try_for_each(|number| log(daemon, number).map(drop))?;
    follow(daemon, "a", "*.log")?;
    wait_for_events(daemon, "a", files)?;
    let before = daemon.written()?;
    for _ in 0..lines {
        growing.write_all(b"hit\n")?;
        sleep(BETWEEN_SAVED_LINES);
    }
    // It is taken before the next request, whose answer lists the files.
    let written = daemon.written()? - before;
    wait_for_events(daemon, "a", files + lines)?;
    Ok(written as f64 / lines as f64)
}
