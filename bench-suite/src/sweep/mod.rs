//! Looks for cliffs: hundreds of generated patterns, over inputs of many shapes.

mod commands;
mod cores;
mod library;
mod page;
mod paths;
mod patterns;
mod race;
mod texts;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use crate::engines::{Grep, Installer, locked_version};
use crate::measure::{machine, stats};
use crate::report::format;
use crate::workload::lines::whole_lines;
use commands::{Delivery, OUTPUTS, Track};
use patterns::Pattern;
use race::Outcome;
use texts::Shape;

const LEAST_AGAINST_RIPGREP: f64 = 0.8;
/// The page counts the cases that run under each of these ratios.
const SLOW_RATIOS: [f64; 2] = [LEAST_AGAINST_RIPGREP, 0.6];
/// The bytes of a text for the commands, and of its start for the libraries.
const FULL_BYTES: (usize, usize) = (16 << 20, 256 << 10);
const TINY_BYTES: (usize, usize) = (48 << 10, 24 << 10);
/// The log that threads share is this many texts long, so that start-up counts for little.
const LOG_TEXTS: usize = 32;

const INPUTS: [(&str, Shape, Delivery); 13] = [
    ("json", Shape::Json, Delivery::File),
    ("code", Shape::Code, Delivery::File),
    ("cyrillic", Shape::Cyrillic, Delivery::File),
    ("cjk", Shape::Cjk, Delivery::File),
    ("short-lines", Shape::ShortLines, Delivery::File),
    ("long-lines", Shape::LongLines, Delivery::File),
    ("tripping", Shape::Tripping, Delivery::File),
    ("tree", Shape::Code, Delivery::Tree),
    ("pipe", Shape::Log, Delivery::Pipe),
    ("gzip", Shape::Log, Delivery::Compressed("gzip", "gz")),
    ("zstd", Shape::Log, Delivery::Compressed("zstd", "zst")),
    ("prose", Shape::Prose, Delivery::File),
    ("c-source", Shape::CSource, Delivery::File),
];

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Part {
    Command,
    Library,
    Cores,
    Paths,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Writes the page here, and not to standard output.
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Chooses the texts, the words in the patterns, and what each case prints.
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Runs one part.
    #[arg(long)]
    part: Option<Part>,
    /// Some inputs, such as cjk,tree.
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    inputs: Vec<String>,
    /// Some kinds of pattern, such as gap,email.
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    kinds: Vec<String>,
    /// The smallest inputs, to check answers.
    #[arg(long)]
    tiny: bool,
    /// Takes arden from this folder, and does not build it.
    #[arg(long, value_name = "DIR")]
    programs: Option<PathBuf>,
}

struct Case {
    part: Part,
    input: &'static str,
    /// The command's flag, or the library's call.
    task: &'static str,
    pattern: Pattern,
    outcome: Outcome,
}

fn geomean(cases: &[&Case]) -> f64 {
    stats::geometric_mean(&cases.iter().map(|case| case.outcome.ratio()).collect::<Vec<_>>())
}

fn is_chosen(names: &[String], name: &str) -> bool {
    names.is_empty() || names.iter().any(|chosen| chosen == name)
}

impl Arguments {
    fn sizes(&self) -> (usize, usize) {
        if self.tiny { TINY_BYTES } else { FULL_BYTES }
    }

    fn measure(&self, programs: Option<&[PathBuf; 2]>) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        let mut record = |part, input, task, pattern: &Pattern, outcome: Outcome| {
            let [own, peer] = outcome.seconds.map(format::seconds);
            let verdict = if outcome.agrees { "" } else { " WRONG" };
            let Pattern { kind, text } = pattern;
            eprintln!(
                "{:6.2}x{verdict} {input} {task} {kind}: {own} against {peer}: {text}",
                outcome.ratio()
            );
            cases.push(Case { part, input, task, pattern: pattern.clone(), outcome });
        };
        for (place, (input, shape, delivery)) in (0..).zip(INPUTS) {
            let has_library = delivery == Delivery::File && self.part != Some(Part::Command);
            if !is_chosen(&self.inputs, input) || (programs.is_none() && !has_library) {
                continue;
            }
            let text = shape.generate(self.seed, self.sizes().0);
            let mut random = Rng::with_seed(self.seed << 8 | place);
            let outputs = OUTPUTS.into_iter().cycle().skip((self.seed % 3 + place) as usize);
            let mut track = programs.map(|both| Track::new(both, delivery, &text)).transpose()?;
            let patterns = patterns::generate(shape, &text, &mut random).into_iter().zip(outputs);
            for (pattern, output) in patterns.filter(|case| is_chosen(&self.kinds, case.0.kind)) {
                if let Some(track) = track.as_mut().filter(|_| !pattern.needs_haystack()) {
                    let outcome = track.race(!self.tiny, output, &pattern.text)?;
                    record(Part::Command, input, output, &pattern, outcome);
                }
                for call in library::CALLS.into_iter().filter(|_| has_library) {
                    let text = whole_lines(&text, self.sizes().1);
                    let outcome = library::race_call(!self.tiny, call, &pattern.text, text)?;
                    record(Part::Library, input, call, &pattern, outcome);
                }
            }
        }
        ensure!(!cases.is_empty(), "--inputs and --kinds leave nothing to run");
        Ok(cases)
    }
}

/// Says whether every answer was right and, unless the run is tiny, every target met.
pub fn sweep(arguments: &Arguments) -> Result<bool> {
    let mut peers = format!("regex {}", locked_version("regex").unwrap_or_default());
    let mut programs = None;
    if !matches!(arguments.part, Some(Part::Library | Part::Paths)) {
        let mut installer = Installer::new(arguments.programs.as_deref(), &std::env::temp_dir())?;
        let ripgrep = installer.find("rg")?;
        peers += &format!(", ripgrep {}", Installer::command_version(Grep::Ripgrep, &ripgrep)?);
        programs = Some([installer.own_program("arden")?, ripgrep]);
    }
    let is_narrowed = !(arguments.inputs.is_empty() && arguments.kinds.is_empty());
    let wants = |part| arguments.part.map_or(!is_narrowed, |chosen| chosen == part);
    let log = |texts| Shape::Log.generate(arguments.seed, texts * arguments.sizes().0);
    let mut more = Vec::new();
    if let Some([arden, _]) = programs.as_ref().filter(|_| wants(Part::Cores)) {
        more.extend(cores::measure(arden, &log(LOG_TEXTS))?);
    }
    if wants(Part::Paths) {
        more.extend(paths::measure(&log(1))?);
    }
    let cases = if matches!(arguments.part, Some(Part::Cores | Part::Paths)) {
        Vec::new()
    } else {
        arguments.measure(programs.as_ref())?
    };
    let of = |part| cases.iter().filter(|case| case.part == part).collect::<Vec<_>>();
    let (commands, library) = (of(Part::Command), of(Part::Library));
    let (machine, (file_bytes, memory_bytes)) = (machine::describe(), arguments.sizes());
    let setting = format!(
        "{} cores of {} with {}; {peers}; seed {}. Commands read {} and libraries {}.",
        machine.cores,
        machine.cpu,
        machine.instructions,
        arguments.seed,
        format::bytes(file_bytes as f64),
        format::bytes(memory_bytes as f64),
    );
    let page = page::write(&commands, &library, more, &setting);
    match &arguments.out {
        Some(path) => std::fs::write(path, page)
            .with_context(|| format!("cannot write {}", path.display()))?,
        None => print!("{page}"),
    }
    let has_cliff = commands.iter().any(|case| case.outcome.ratio() < LEAST_AGAINST_RIPGREP);
    let is_behind = library::CALLS.into_iter().any(|call| {
        geomean(&library.iter().copied().filter(|case| case.task == call).collect::<Vec<_>>()) < 1.0
    });
    Ok(cases.iter().all(|case| case.outcome.agrees)
        && (arguments.tiny || !(has_cliff || is_behind)))
}
