//! Measures `ardend`: one that it starts itself, on a socket in a temporary folder.

mod client;
mod load;
mod process;
mod server;
mod soak;
mod sources;
mod speed;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use arden::unstable::Method;
use client::request;
pub use load::LoadPoint;
use server::{SCAN, Server};

use crate::workload::{self, inputs};

const GENERATED_RULES: u64 = 1290;
const GENERATED_BYTES: u64 = 256 << 20;
/// Well under what one connection can do, so that latency is not queueing.
const STEADY_RATE: f64 = 2000.0;
const REQUESTS: usize = 1_000_000;
/// The allocator's own ups and downs are no leak.
const LEVEL_MEMORY: f64 = 1.1;

#[derive(clap::Args)]
pub struct Arguments {
    /// NAME PATTERN lines, or else a pattern on each line [default: generated rules].
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// The log to scan [default: 256 MiB, generated].
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// The ripgrep to compare with.
    #[arg(long, value_name = "PROGRAM", default_value = "rg")]
    rg: PathBuf,
    /// The parts to run.
    #[arg(long, value_name = "PARTS", value_delimiter = ',', default_value = "scans,sources,soak")]
    only: Vec<Part>,
    /// How long the soak lasts.
    #[arg(long, value_name = "SECONDS", default_value = "600")]
    soak: u32,
    /// A hundredth of the work, to check that it runs. Its figures mean nothing.
    #[arg(long)]
    tiny: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Part {
    /// The speed and latency of scans, and memory after many.
    Scans,
    /// The delay and the cost of following files.
    Sources,
    /// Events and alerts through rotation, reloads, stalled clients and kill -9.
    Soak,
}

/// Prints figures against their targets.
#[derive(Default)]
struct Verdicts {
    misses: usize,
}

impl Verdicts {
    fn at_least(&mut self, figures: &str, ratio: f64, target: f64) {
        self.print(
            figures,
            &format!("{ratio:.2}x"),
            &format!("at least {target}x"),
            ratio >= target,
        );
    }

    fn at_most(&mut self, figures: &str, ratio: f64, target: f64) {
        self.print(
            figures,
            &format!("{ratio:.2}x"),
            &format!("at most {target}x"),
            ratio <= target,
        );
    }

    fn under(&mut self, figures: &str, value: f64, target: f64, unit: &str) {
        let shown = format!("{value:.2}{unit}");
        self.print(figures, &shown, &format!("under {target}{unit}"), value < target);
    }

    fn print(&mut self, figures: &str, value: &str, target: &str, is_met: bool) {
        self.misses += usize::from(!is_met);
        println!("  {figures:62} {value:>9}  {target:14} {}", if is_met { "ok" } else { "MISSED" });
    }
}

/// The latency of 4 KiB scans at rising rates, up to the first that the daemon cannot keep up with.
pub fn latency_against_load(
    ardend: &Path,
    rules: &Path,
    log: &Path,
    quick: bool,
) -> Result<Vec<LoadPoint>> {
    let server = Server::start(ardend, rules, log)?;
    let connections = 2 * std::thread::available_parallelism()?.get().min(32);
    let time = Duration::from_millis(if quick { 400 } else { 2000 });
    let mut points = Vec::new();
    for rate in (0..12).map(|doublings| f64::from(1000 << doublings)) {
        let point = load::offer(&server, &server.small_scans, rate, connections, time)?;
        let is_saturated = point.achieved_per_second < 0.9 * rate;
        points.push(point);
        if is_saturated {
            break;
        }
    }
    Ok(points)
}

/// Gives whether every target was met.
pub fn measure(arguments: &Arguments) -> Result<bool> {
    let (mut verdicts, share) = (Verdicts::default(), if arguments.tiny { 100 } else { 1 });
    let (ardend, soak) = (beside("ardend")?, Duration::from_secs(arguments.soak.into()) / share);
    for part in &arguments.only {
        match part {
            Part::Scans => scans(arguments, share, &mut verdicts)?,
            Part::Sources => sources::measure(&ardend, share as usize, &mut verdicts)?,
            Part::Soak => soak::run(&ardend, soak, &mut verdicts)?,
        }
    }
    println!("\nTargets missed: {}", verdicts.misses);
    Ok(verdicts.misses == 0 || arguments.tiny)
}

fn beside(program: &str) -> Result<PathBuf> {
    Ok(std::env::current_exe()?.with_file_name(program))
}

fn scans(arguments: &Arguments, share: u32, verdicts: &mut Verdicts) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (mut rules, mut log) = (folder.path().join("rules"), folder.path().join("log"));
    if let Some(own) = &arguments.rules {
        rules.clone_from(own);
    } else {
        let workloads = workload::load(None)?;
        let set = workloads.iter().find(|workload| workload.rules.is_some() && !workload.fixed);
        let patterns = inputs::patterns(set.context("no workload has rules")?, GENERATED_RULES);
        let named =
            patterns.iter().enumerate().map(|(index, pattern)| format!("r{index} {pattern}\n"));
        fs::write(&rules, named.collect::<String>())?;
    }
    if let Some(own) = &arguments.log {
        log = fs::canonicalize(own).with_context(|| format!("cannot read {}", own.display()))?;
    } else {
        let bytes = GENERATED_BYTES / u64::from(share);
        arden_datasets::write_log(File::create(&log)?, arden_datasets::Kind::Mixed, 1, bytes)?;
    }
    let server = Server::start(&beside("ardend")?, &rules, &log)?;
    let ripgrep = start_ripgrep(&server, &arguments.rg)?;
    println!("{} rules; a log of {} MB", server.rule_count, log.metadata()?.len() / 1_000_000);
    speed::compare(&server, &beside("arden")?, &log, verdicts)?;
    latency(&server, &log, ripgrep, Duration::from_secs(5) / share, verdicts)?;
    endurance(&server, REQUESTS / share as usize, verdicts)?;
    println!("\nScans of 4 KiB under load");
    for point in latency_against_load(&beside("ardend")?, &rules, &log, true)? {
        let LoadPoint { offered_per_second, achieved_per_second, p50_micros, p99_micros, errors } =
            point;
        println!(
            "  {offered_per_second:7} a second: {achieved_per_second:7.0} answered, median \
             {p50_micros:7.0} µs, p99 {p99_micros:7.0} µs, {errors} errors"
        );
    }
    Ok(())
}

/// The microseconds that ripgrep takes to start with the rules and scan 4 KiB.
fn start_ripgrep(server: &Server, ripgrep: &Path) -> Result<f64> {
    let mut command = Command::new(ripgrep);
    command.args(["--no-config", "-f"]).args([server.path("patterns"), server.path("small.log")]);
    let mut once = || {
        let started = Instant::now();
        let status = command.stdout(Stdio::null()).status();
        let status = status
            .with_context(|| format!("cannot run {}; name it with --rg", ripgrep.display()))?;
        ensure!(matches!(status.code(), Some(0 | 1)), "ripgrep refuses the rules");
        Ok(started.elapsed().as_secs_f64() * 1e6)
    };
    (0..7).map(|_| once()).collect::<Result<_>>().map(speed::median)
}

fn latency(
    server: &Server,
    log: &Path,
    ripgrep: f64,
    time: Duration,
    verdicts: &mut Verdicts,
) -> Result<()> {
    let steadily = |requests: &[Vec<u8>]| {
        let point = load::offer(server, requests, STEADY_RATE, 1, time)?;
        ensure!(point.errors == 0, "{} requests failed", point.errors);
        Ok(point)
    };
    let health = steadily(&[request(Method::GET, "/healthz", b"")])?;
    let idle = steadily(&server.small_scans)?;
    // Every line that no rule matches is more than the socket holds, and it reads none of them.
    let mut stalled = server.connect()?;
    stalled.send(&speed::by_path(&format!("{SCAN}?invert_match"), log))?;
    let (mut busy, is_over) = (server.connect()?, AtomicBool::new(false));
    let beside = std::thread::scope(|scope| {
        let huge = scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                busy.ask(&speed::by_path(&format!("{SCAN}?count"), log))?;
            }
            anyhow::Ok(())
        });
        let point = steadily(&server.small_scans);
        is_over.store(true, Ordering::Relaxed);
        huge.join().map_err(|_| anyhow!("the huge scan panicked"))?.and(point)
    })?;
    println!("\nScans of 4 KiB on a kept connection, {STEADY_RATE} a second");
    let (median, health, p99) = (idle.p50_micros, health.p50_micros, idle.p99_micros);
    verdicts.at_least(
        &format!("median: {median:.1} µs; starting ripgrep: {ripgrep:.0} µs"),
        ripgrep / median,
        50.0,
    );
    verdicts.at_most(
        &format!("median: {median:.1} µs; /healthz: {health:.1} µs"),
        median / health,
        2.0,
    );
    let figures = format!(
        "p99 beside a huge scan and a stall: {:.0} µs; idle: {p99:.0} µs",
        beside.p99_micros
    );
    verdicts.at_most(&figures, beside.p99_micros / p99, 10.0);
    Ok(())
}

/// As fast as they are answered, with new connections, passed descriptors and refusals among them.
fn endurance(server: &Server, requests: usize, verdicts: &mut Verdicts) -> Result<()> {
    const SENDERS: usize = 4;
    const PER_CONNECTION: usize = 250;
    let send = |connections: usize| {
        let small = File::open(server.path("small.log"))?;
        for _ in 0..connections {
            let mut client = server.connect()?;
            client.pass(&format!("{SCAN}?fd=1"), &small)?;
            ensure!(
                client.ask(&request(Method::GET, "/nowhere", b"")).is_err(),
                "a bad route was answered"
            );
            server
                .small_scans
                .iter()
                .cycle()
                .take(PER_CONNECTION - 2)
                .try_for_each(|scan| client.ask(scan))?;
        }
        Ok(())
    };
    let footprint_after = |requests: usize| {
        std::thread::scope(|scope| {
            let spawn = |_| scope.spawn(|| send(requests.div_ceil(SENDERS * PER_CONNECTION)));
            let senders: Vec<_> = (0..SENDERS).map(spawn).collect();
            senders
                .into_iter()
                .try_for_each(|sender| sender.join().map_err(|_| anyhow!("a sender panicked"))?)
        })?;
        // The daemon has yet to notice that the last connections are closed.
        std::thread::sleep(Duration::from_millis(300));
        server.process.footprint()
    };
    let (before, after) = (footprint_after(requests / 10)?, footprint_after(requests)?);
    println!("\nAfter {requests} more requests");
    let megabytes = |bytes: u64| bytes as f64 / 1e6;
    let (was, is) = (megabytes(before.0), megabytes(after.0));
    verdicts.at_most(&format!("memory: {is:.1} MB; before: {was:.1} MB"), is / was, LEVEL_MEMORY);
    let (was, is) = (before.1, after.1);
    verdicts.at_most(&format!("descriptors: {is}; before: {was}"), is as f64 / was as f64, 1.0);
    Ok(())
}
