//! Measures some engines on one case: finds each one's best way, warms it, then takes turns.

use std::path::Path;

use anyhow::Result;

use super::outcome::{Failure, Outcome, Timing};
use super::process::Process;
use super::stats::{Samples, round};
use crate::engines::{Entrant, Way};

/// A sample repeats a scan until it lasts this long, so that the clock's grain does not show.
const SAMPLE_SECONDS: f64 = 0.002;
const FEWEST_SAMPLES: usize = 3;
/// Compiling that takes longer is timed only once, and without a search, which would not show.
const SLOW_COMPILE_SECONDS: f64 = 0.25;
/// A command reads the whole input if its trial foretells no more than this share of the limit.
const FORETOLD_SHARE: f64 = 2.0 / 3.0;
/// It does so too if start-up was more than this share of its trial.
const STARTUP_SHARE: f64 = 0.05;
/// For what is run only for its effect or its answer.
const UNTIMED_SECONDS: f64 = 300.0;

pub struct Conditions<'a> {
    pub folder: &'a Path,
    pub expected: u64,
    pub scan_seconds: f64,
    pub compile_seconds: f64,
    pub compile_samples: usize,
    pub memory_bytes: u64,
    /// What each engine may spend on samples. One whose scan takes longer gets only one.
    pub sampling_seconds: f64,
    pub most_samples: usize,
}

/// A process that is ready to scan.
struct Runner<'a> {
    process: Process,
    way: &'a Way,
    compile_seconds: Option<f64>,
}

/// A runner that is warm, with its samples so far.
struct Sampler<'a> {
    runner: Runner<'a>,
    compile_seconds: Option<f64>,
    /// Taken before the repeats, whose garbage a runtime may not trouble to collect.
    peak_bytes: Option<u64>,
    repeats: u64,
    wanted: usize,
    seconds: Vec<f64>,
}

/// Why a measurement stopped: the engine failed, or the harness did.
enum Stop {
    Engine(Failure),
    Harness(anyhow::Error),
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Engine(failure)
    }
}

impl Conditions<'_> {
    /// A runner for a way, which is the one in hand if that runs the same driver.
    fn runner<'a>(
        &self,
        entrant: &Entrant,
        way: &'a Way,
        in_hand: Option<Runner<'a>>,
    ) -> Result<Runner<'a>, Stop> {
        let fits = |runner: &Runner| runner.way.driver == way.driver && !runner.process.has_ended();
        if let Some(runner) = in_hand.filter(fits) {
            return Ok(Runner { way, ..runner });
        }
        let spawned = Process::spawn(&way.driver, self.folder, self.memory_bytes);
        let mut process = spawned.map_err(Stop::Harness)?;
        process.await_ready()?;
        let compiled =
            entrant.compiles.then(|| process.request("compile", 1, self.compile_seconds));
        let compile_seconds = compiled.transpose()?.map(|reply| reply.seconds);
        Ok(Runner { process, way, compile_seconds })
    }

    fn scan(&self, runner: &mut Runner, times: u64, limit: f64) -> Result<f64, Failure> {
        let reply = runner.process.request(runner.way.request, times, limit)?;
        let is_right = reply.answer == self.expected;
        if is_right { Ok(reply.seconds) } else { Err(Failure::Wrong { answer: reply.answer }) }
    }

    /// Scans again with an engine that has kept the limit once. Noise must not disqualify it now.
    fn rescan(&self, runner: &mut Runner, times: u64) -> Result<f64, Failure> {
        self.scan(runner, times, 4.0 * self.scan_seconds)
    }

    /// The median time from a pattern to the answer for one short line, each in a fresh process.
    fn time_compiling(&self, entrant: &Entrant, way: &Way) -> Result<Option<f64>, Stop> {
        let mut seconds = Vec::new();
        for _ in 0..self.compile_samples {
            let mut runner = self.runner(entrant, way, None)?;
            // The engine may be right in another way than this one, so a failure is not its own.
            let Ok(reply) = runner.process.request(way.request, 1, self.compile_seconds) else {
                break;
            };
            seconds.extend(runner.compile_seconds.map(|compiling| compiling + reply.seconds));
        }
        Ok(Samples::try_from(seconds).ok().map(|samples| samples.median()))
    }

    /// Runs a command for its answer, which is not checked.
    pub fn run_once(&self, way: &Way) -> Result<Result<u64, Failure>> {
        let mut process = Process::spawn(&way.driver, self.folder, self.memory_bytes)?;
        let reply =
            process.await_ready().and_then(|_| process.request(way.request, 1, UNTIMED_SECONDS));
        Ok(reply.map(|reply| reply.answer))
    }

    /// Tries each way, and keeps the fastest that is right. If none is, the first failure stands.
    fn audition<'a>(&self, entrant: &'a Entrant) -> Result<(Sampler<'a>, f64), Stop> {
        let (mut best, mut failure) = (None::<(&Way, f64, Option<u64>)>, None);
        let mut in_hand = None;
        for way in &entrant.ways {
            let runner = self.runner(entrant, way, in_hand.take())?;
            let runner = in_hand.insert(runner);
            // A way that is far behind is stopped, unless starting afresh would cost more.
            let behind = |best: f64| (2.0 * best + 0.05).max(runner.compile_seconds.unwrap_or(0.0));
            let limit = best.map_or(f64::MAX, |best| behind(best.1)).min(self.scan_seconds);
            let mut seconds = match self.scan(runner, 1, limit) {
                Ok(seconds) => seconds,
                Err(this) => {
                    failure.get_or_insert(this);
                    continue;
                }
            };
            // A library's first scan may be mostly compiling that was put off.
            if entrant.compiles && (best.is_none() || seconds <= self.sampling_seconds) {
                seconds = self.rescan(runner, 1)?;
            }
            let this = (way, seconds, runner.process.peak_bytes());
            best = best.filter(|best| best.1 <= seconds).or(Some(this));
        }
        let (way, seconds, peak_bytes) = best.ok_or(failure.unwrap_or(Failure::Unable))?;
        let runner = self.runner(entrant, way, in_hand)?;
        let compile_seconds = match (&entrant.first_search, runner.compile_seconds) {
            (None, _) => None,
            (_, Some(slow @ SLOW_COMPILE_SECONDS..)) => Some(slow),
            (Some(way), _) => self.time_compiling(entrant, way)?,
        };
        let sampler =
            Sampler { runner, compile_seconds, peak_bytes, repeats: 1, wanted: 1, seconds: vec![] };
        Ok((sampler, seconds))
    }

    fn warm_up<'a>(&self, entrant: &'a Entrant) -> Result<Sampler<'a>, Stop> {
        let (mut sampler, mut seconds) = self.audition(entrant)?;
        // A command starts afresh each time, so its first run is as good as any.
        if seconds > self.sampling_seconds || !entrant.compiles {
            sampler.seconds.push(seconds);
        }
        if seconds > self.sampling_seconds {
            return Ok(sampler);
        }
        let repeats = |seconds: f64| (SAMPLE_SECONDS / seconds).ceil() as u64;
        let mut warmed = 0.0;
        while warmed < entrant.warm_seconds {
            let times = repeats(seconds);
            seconds = self.rescan(&mut sampler.runner, times)?;
            warmed += seconds * times as f64;
        }
        sampler.repeats = repeats(seconds);
        let affordable = (self.sampling_seconds / seconds) as usize;
        sampler.wanted = affordable.min(self.most_samples).max(FEWEST_SAMPLES);
        Ok(sampler)
    }

    fn sample(&self, sampler: &mut Sampler) -> Result<f64, Failure> {
        // The other engines have emptied the caches since, which a short scan would show.
        if sampler.repeats > 1 {
            self.rescan(&mut sampler.runner, 1)?;
        }
        self.rescan(&mut sampler.runner, sampler.repeats)
    }

    /// The outcome for each entrant, in order.
    pub fn measure(&self, entrants: &[Entrant]) -> Result<Vec<Outcome>> {
        let mut field = Vec::new();
        for entrant in entrants {
            field.push(match self.warm_up(entrant) {
                Ok(sampler) => Ok(sampler),
                Err(Stop::Engine(failure)) => Err(failure),
                Err(Stop::Harness(error)) => return Err(error),
            });
        }
        // Taking turns spreads the machine's drift over all of them.
        for _ in 0..self.most_samples.max(FEWEST_SAMPLES) {
            for entry in &mut field {
                let Ok(sampler) = entry else { continue };
                if sampler.seconds.len() < sampler.wanted {
                    match self.sample(sampler) {
                        Ok(seconds) => sampler.seconds.push(seconds),
                        Err(failure) => *entry = Err(failure),
                    }
                }
            }
        }
        let conclude = |entry: Result<Sampler, Failure>| match entry {
            Ok(sampler) => sampler.timing().map(Outcome::Timed),
            Err(failure) => Ok(Outcome::Failed(failure)),
        };
        field.into_iter().map(conclude).collect()
    }

    /// Measures each entrant on `bytes` in the way that won its trial on `trial_bytes`. The outcome
    /// of the trial stands for one that failed it, or that would take too long.
    pub fn measure_after(
        &self,
        mut outcomes: Vec<Outcome>,
        trial_bytes: u64,
        entrants: Vec<Entrant>,
        bytes: u64,
    ) -> Result<Vec<Outcome>> {
        let (mut places, mut quick) = (Vec::new(), Vec::new());
        for (outcome, mut entrant) in outcomes.iter_mut().zip(entrants) {
            let Outcome::Timed(trial) = outcome else { continue };
            trial.bytes = Some(trial_bytes);
            let is_skewed = entrant.startup_seconds > STARTUP_SHARE * trial.seconds.median();
            if is_skewed || trial.seconds_for(bytes).median() <= FORETOLD_SHARE * self.scan_seconds
            {
                entrant.ways.retain(|way| way.label == trial.way);
                quick.push(entrant);
                places.push(outcome);
            }
        }
        for (place, outcome) in places.into_iter().zip(self.measure(&quick)?) {
            *place = outcome;
        }
        Ok(outcomes)
    }
}

impl Sampler<'_> {
    fn timing(self) -> Result<Timing> {
        Ok(Timing {
            way: self.runner.way.label.clone(),
            seconds: self.seconds.into_iter().map(round).collect::<Vec<_>>().try_into()?,
            bytes: None,
            compile_seconds: self.compile_seconds.map(round),
            peak_bytes: self.peak_bytes,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An entrant whose ways each answer every request with a line of shell.
    fn scripted(replies: &[&str]) -> Entrant {
        let way = |reply: &&str| {
            let script = format!("echo ready; while read -r way times; do {reply}; done");
            let driver = ["sh", "-c", &script].map(Into::into).into();
            Way { label: reply.to_string(), driver, request: "whole" }
        };
        Entrant {
            ways: replies.iter().map(way).collect(),
            compiles: false,
            first_search: None,
            warm_seconds: 0.0,
            startup_seconds: 0.0,
        }
    }

    fn conditions(folder: &Path, scan_seconds: f64) -> Conditions<'_> {
        Conditions {
            folder,
            expected: 7,
            scan_seconds,
            compile_seconds: scan_seconds,
            compile_samples: 3,
            memory_bytes: 1 << 30,
            sampling_seconds: 100.0,
            most_samples: 5,
        }
    }

    fn measure(replies: &[&str], scan_seconds: f64) -> Outcome {
        let folder = tempfile::tempdir().unwrap();
        conditions(folder.path(), scan_seconds).measure(&[scripted(replies)]).unwrap().remove(0)
    }

    #[test]
    fn compile_time_does_not_depend_on_how_long_scans_take() {
        let folder = tempfile::tempdir().unwrap();
        let replying = |compile: &str, scan: &str| {
            let reply = format!("case $way in compile) echo done 0 {compile};; *) {scan};; esac");
            scripted(&[&reply])
        };
        let scans = replying("0.1", "echo done 7 ${later:-9}; later=1");
        let first_search = replying("0.002", "echo done 1 0.001").ways.pop();
        let entrant = Entrant { compiles: true, first_search, ..scans };
        let outcomes = conditions(folder.path(), 60.0).measure(&[entrant]).unwrap();
        assert_eq!(outcomes[0].timing().unwrap().compile_seconds, Some(0.003));
    }

    #[test]
    fn only_a_command_that_would_take_too_long_keeps_its_trial() {
        let folder = tempfile::tempdir().unwrap();
        let conditions = conditions(folder.path(), 60.0);
        let field = || {
            vec![
                scripted(&["echo done 7 5"]),
                scripted(&[]),
                scripted(&["exit", "echo done 7 3"]),
                Entrant { startup_seconds: 1.0, ..scripted(&["echo done 7 5"]) },
            ]
        };
        let trials = conditions.measure(&field()).unwrap();
        let outcomes = conditions.measure_after(trials, 100, field(), 1000).unwrap();
        let read = |outcome: &Outcome| {
            outcome.timing().map(|timing| (timing.bytes, timing.seconds_for(1000).median()))
        };
        let read: Vec<_> = outcomes.iter().map(read).collect();
        assert_eq!(read, [Some((Some(100), 50.0)), None, Some((None, 3.0)), Some((None, 5.0))]);
    }

    #[test]
    fn each_kind_of_failure_is_told_apart_and_has_no_time() {
        let wrong_later = "n=$((n + 1)); echo done $((7 + n / 4)) 1";
        let cases = [
            ("echo done 8 1", Failure::Wrong { answer: 8 }),
            (wrong_later, Failure::Wrong { answer: 8 }),
            ("echo refused too big", Failure::Refused { message: "too big".into() }),
            ("echo no stack >&2; exit 3", Failure::Crashed { message: "no stack".into() }),
            ("exit 3", Failure::Crashed { message: "exit status: 3".into() }),
            ("echo eh", Failure::Crashed { message: "the driver said \"eh\"".into() }),
        ];
        for (reply, expected) in cases {
            assert_eq!(measure(&[reply], 60.0).failure(), Some(&expected), "{reply}");
        }
        let timed_out = Failure::TimedOut { compiling: false, limit_seconds: 0.05 };
        assert_eq!(measure(&["sleep 600"], 0.05).failure(), Some(&timed_out));
        assert_eq!(measure(&[], 60.0).failure(), Some(&Failure::Unable));
    }

    #[test]
    fn the_fastest_way_that_is_right_is_kept() {
        let outcome = measure(&["echo done 7 9", "echo done 7 5", "echo done 0 1", "exit"], 60.0);
        let timing = outcome.timing().unwrap();
        assert_eq!((timing.way.as_str(), timing.seconds.count()), ("echo done 7 5", 5));
        assert_eq!(timing.seconds.median(), 5.0);
    }

    #[test]
    fn a_driver_runs_under_the_memory_limit() {
        let outcome = measure(&["echo refused $(ulimit -d)"], 60.0);
        assert_eq!(outcome.failure(), Some(&Failure::Refused { message: "1048576".into() }));
    }
}
