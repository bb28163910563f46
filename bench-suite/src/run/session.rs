//! The engines that a run has installed, and how each workload is measured with them.

use std::fs::{self, File};

use anyhow::Result;

use crate::engines::{self, Engine, Entrant, Family, Installed, Installer, jobs};
use crate::measure::{self, Conditions, Failure, Outcome, Presence, Reading, machine, publishable};
use crate::results::{Automata, Daemon, EngineInfo, Measurement, Point, Series};
use crate::workload::inputs::{Case, Inputs};
use crate::workload::oracle::arden_options;
use crate::workload::scale::{Scale, cores};
use crate::workload::{Arena, LeftOut, Section, Task, Workload};

pub struct Session {
    pub scale: Scale,
    pub inputs: Inputs,
    pub installer: Installer,
    pub installed: Vec<Installed>,
    pub left_out: Vec<LeftOut>,
}

pub fn arenas(workload: &Workload) -> &'static [Arena] {
    match workload.section {
        Section::Rebar => &[Arena::Libraries],
        Section::Evil | Section::Automata => &[Arena::Libraries, Arena::Commands],
        Section::Logs | Section::Rules => &[Arena::Commands, Arena::Libraries],
        _ => &[Arena::Commands],
    }
}

fn is_used(engine: &Engine, workload: &Workload) -> bool {
    engine.takes_part(workload) && arenas(workload).contains(&engine.arena())
}

/// Whether it is chosen for a workload, or gives the answer to a job that a chosen engine does.
fn is_needed(engine: &Engine, names: &[String], workload: &Workload) -> bool {
    let is_chosen = |engine: &Engine| engine.is_among(names) && is_used(engine, workload);
    is_chosen(engine)
        || workload.reference.as_deref() == Some(engine.id) && engines::ALL.iter().any(is_chosen)
}

impl Session {
    pub fn install(&mut self, names: &[String], workloads: &[Workload]) -> Result<Vec<EngineInfo>> {
        let workload = Workload::default();
        for file in [Case::PATTERNS, Case::PORTABLE_PATTERNS] {
            self.inputs.write(file, b"x\n", 1)?;
        }
        let (patterns, input) = (vec!["x".into()], Case::PATTERNS.into());
        let trivial =
            Case { workload: &workload, size: None, patterns, input, bytes: 2, expected: 1 };
        let mut infos = Vec::new();
        for engine in &engines::ALL {
            if !workloads.iter().any(|workload| is_needed(engine, names, workload)) {
                continue;
            }
            let proven = self.installer.install(engine).and_then(|(installed, version)| {
                let entrant = installed.entrant(&trivial, &self.scale)?;
                let presence =
                    measure::prove(&entrant, version, &self.scale, self.inputs.folder())?;
                Ok((installed, presence))
            });
            let presence = match proven {
                Ok((mut installed, presence)) => {
                    if let Presence::Found { startup_seconds, .. } = presence {
                        installed.startup_seconds = startup_seconds;
                    }
                    self.installed.push(installed);
                    presence
                }
                Err(error) if engine.family == Family::Arden => return Err(error),
                Err(error) => {
                    let (reason, remedy) = (publishable(&format!("{error:#}")), engine.remedy());
                    eprintln!("{} is missing: {reason}. To get it: {remedy}.", engine.name);
                    Presence::Missing { reason, remedy }
                }
            };
            let [id, name, configuration] =
                [engine.id, engine.name, engine.configuration].map(String::from);
            infos.push(EngineInfo { id, name, family: engine.family, configuration, presence });
        }
        Ok(infos)
    }

    fn sizes(&self, workload: &Workload) -> Vec<Option<u64>> {
        let cores = cores() as u64;
        let powers = (0..).map(|exponent| 1 << exponent).take_while(|&threads| threads < cores);
        match workload.section {
            Section::Threads => powers.chain([cores]).map(Some).collect(),
            _ if workload.sizes.is_empty() => vec![None],
            _ => self.scale.thin(&workload.sizes).into_iter().map(Some).collect(),
        }
    }

    fn conditions(&self, case: &Case, arena: Arena) -> Conditions<'_> {
        let (scale, section) = (&self.scale, case.workload.section);
        let (usual, scan_seconds) = match (section, arena) {
            _ if section.is_hostile() => (scale.evil_seconds, scale.evil_seconds),
            (_, Arena::Libraries) => (scale.log_seconds, scale.log_seconds),
            (Section::Rules, _) => (scale.log_seconds, scale.log_seconds + scale.compile_seconds),
            _ => (scale.trial_seconds, scale.file_seconds),
        };
        Conditions {
            folder: self.inputs.folder(),
            expected: case.expected,
            scan_seconds,
            compile_seconds: scale.compile_seconds,
            compile_samples: scale.compile_samples,
            memory_bytes: scale.memory_limit_bytes,
            sampling_seconds: usual * scale.sampling_share,
            most_samples: scale.most_samples,
        }
    }

    fn entrants(&self, case: &Case, field: &[&Installed]) -> Result<Vec<Entrant>> {
        field.iter().map(|installed| installed.entrant(case, &self.scale)).collect()
    }

    fn measure(
        &self,
        case: &Case,
        trial: Option<&Case>,
        arena: Arena,
        field: &[&Installed],
    ) -> Result<Point> {
        let (conditions, entrants) = (self.conditions(case, arena), self.entrants(case, field)?);
        let outcomes = match trial {
            None => {
                self.inputs.cache(case)?;
                conditions.measure(&entrants)?
            }
            Some(trial) => {
                let scan_seconds = self.scale.trial_seconds;
                let once = Conditions {
                    scan_seconds,
                    sampling_seconds: 0.0,
                    ..self.conditions(trial, arena)
                };
                self.inputs.cache(trial)?;
                let trials = once.measure(&self.entrants(trial, field)?)?;
                self.inputs.cache(case)?;
                conditions.measure_after(trials, trial.bytes, entrants, case.bytes)?
            }
        };
        let name = |(one, outcome): (&&Installed, _)| Measurement {
            engine: one.engine.id.into(),
            outcome,
        };
        let Workload { section, task, .. } = *case.workload;
        let is_surveyed =
            (section, arena, task) == (Section::Automata, Arena::Libraries, Task::Lines);
        Ok(Point {
            size: case.size,
            bytes: case.bytes,
            expected: case.expected,
            automata: if is_surveyed { self.survey(case)? } else { None },
            measurements: field.iter().zip(outcomes).map(name).collect(),
        })
    }

    /// None if arden refuses the pattern, which its measurement shows.
    fn survey(&self, case: &Case) -> Result<Option<Automata>> {
        let text = fs::read(self.inputs.folder().join(&case.input))?;
        let options = arden_options(&case.flags());
        let survey = arden_engine::unstable::bench::survey(&case.patterns[0], &options, &text);
        Ok(survey.ok().map(|survey| Automata {
            nfa_states: survey.nfa_states,
            table_states: survey.table_states,
            state_cap: options.max_states,
            lazy_states: survey.lazy_states,
            matcher: survey.matcher.into(),
            plan: survey.plan.into(),
        }))
    }

    /// Prepares a job's input, and gives what its reference prints, or else why it cannot be run.
    fn job_answer(&self, case: &Case, reference: &str) -> Result<Result<u64, String>> {
        if !self.installed.iter().any(|one| one.engine.id == reference) {
            return Ok(Err(format!("{reference}, which gives its answer, is missing")));
        }
        let (conditions, path) = (self.conditions(case, Arena::Commands), self.installer.path()?);
        let mut answer = 0;
        for line in case.workload.prepare.iter().chain(&case.workload.commands[reference][..1]) {
            // Status 1 would pass, as it only means that a grep found nothing.
            let way = jobs::way(&format!("{{ {line}\n}} || exit 2"), case, &path)?;
            answer = match conditions.run_once(&way)? {
                Ok(answer) => answer,
                Err(failure) => return Ok(Err(format!("`{line}` failed ({})", failure.reason()))),
            };
        }
        if !case.workload.prepare.is_empty() && case.bytes >= Inputs::SYNCED_BYTES {
            rustix::fs::syncfs(File::open(self.inputs.folder())?)?;
        }
        Ok(if answer == 0 { Err(format!("{reference} prints nothing")) } else { Ok(answer) })
    }

    /// None if no engine takes part, or the workload is left out.
    pub fn series(&mut self, workload: &Workload, arena: Arena) -> Result<Option<Series>> {
        let mut points: Vec<Point> = Vec::new();
        for size in self.sizes(workload) {
            // What an engine cannot do at one size, it is not asked to do at a larger one.
            let goes_on = |last: &Point, id: &str| {
                let has_failed = |failure: &Failure| !matches!(failure, Failure::Wrong { .. });
                let is_in = |outcome: &Outcome| !outcome.failure().is_some_and(has_failed);
                workload.section == Section::Threads || last.outcome(id).is_some_and(is_in)
            };
            let is_in = |&&Installed { engine, .. }: &&Installed| {
                engine.arena() == arena
                    && engine.takes_part(workload)
                    && points.last().is_none_or(|last| goes_on(last, engine.id))
            };
            let field: Vec<&Installed> = self.installed.iter().filter(is_in).collect();
            if field.is_empty() {
                break;
            }
            let once = self.inputs.case(workload, arena, size)?;
            let mut case = self.inputs.enlarge(&once, arena)?;
            // A small input would overrate the time to compile rules, and be prepared for nothing.
            let is_plain = workload.rules.is_none() && workload.prepare.is_empty();
            let has_trial = is_plain && workload.section != Section::Threads;
            let mut trial = Some(once).filter(|once| has_trial && once.bytes < case.bytes);
            if let Some(reference) = &workload.reference {
                for case in trial.iter_mut().chain([&mut case]) {
                    match self.job_answer(case, reference)? {
                        Ok(answer) => case.expected = answer,
                        Err(reason) => {
                            let (workload, section) = (workload.name.clone(), workload.section);
                            self.left_out.push(LeftOut { workload, section, reason });
                            return Ok(None);
                        }
                    }
                }
            }
            points.push(self.measure(&case, trial.as_ref(), arena, &field)?);
        }
        Ok((!points.is_empty()).then(|| Series {
            workload: workload.name.clone(),
            section: workload.section,
            arena,
            about: workload.about.clone(),
            pattern: workload.shown_pattern(),
            caseless: workload.caseless,
            task: workload.task,
            model: workload.rebar.as_ref().map(|benchmark| benchmark.model),
            points,
        }))
    }

    pub fn reading(&mut self) -> Result<Vec<Reading>> {
        let mut wanted =
            vec![(Arena::Libraries, 1), (Arena::Commands, 1), (Arena::Commands, cores())];
        wanted.dedup();
        let read =
            |(arena, threads)| machine::reading(&self.inputs.log_file(arena)?, arena, threads);
        wanted.into_iter().map(read).collect()
    }

    pub fn daemon(&mut self, rules: &[String]) -> Result<Daemon> {
        let named = rules.iter().enumerate().map(|(index, rule)| format!("rule-{index} {rule}\n"));
        self.inputs.write("daemon.rules", named.collect::<String>().as_bytes(), 1)?;
        let log = self.inputs.log_file(Arena::Libraries)?;
        let (ardend, path) =
            (self.installer.own_program("ardend")?, self.inputs.folder().join("daemon.rules"));
        let points =
            crate::daemon::latency_against_load(&ardend, &path, &log, self.scale != Scale::full());
        let points = points.map_err(|error| publishable(&format!("{error:#}")));
        Ok(Daemon { rules: rules.len(), points })
    }
}
