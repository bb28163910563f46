//! Turns a workload and a size into patterns, input files and the answer to expect.

use std::collections::HashMap;
use std::fs;
use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use arden_datasets::Kind;
use fastrand::Rng;
use tempfile::TempDir;

use super::lines::{cut, split_lines, whole_lines};
use super::scale::{Scale, cores};
use super::{Arena, LogPart, Piece, Rules, Section, Text, Workload, oracle, user_files};

const SEED: u64 = 1;
/// Files for each thread, so that no thread is left with the last long one.
const PIECES_PER_CORE: usize = 8;
/// How much of a hostile text is searched when compiling is timed.
const HOSTILE_LINE_LETTERS: usize = 16;

/// One thing to measure. Its files are named from the work folder, where every engine runs.
#[derive(Clone)]
pub struct Case<'a> {
    pub workload: &'a Workload,
    pub size: Option<u64>,
    pub patterns: Vec<String>,
    pub input: String,
    pub bytes: u64,
    pub expected: u64,
}

impl Case<'_> {
    pub const PATTERNS: &'static str = "patterns.txt";
    /// The same, as the peers' libraries need them.
    pub const PORTABLE_PATTERNS: &'static str = "portable-patterns.txt";
    /// One short line. Searching it makes an engine do the compiling that it has put off.
    pub const LINE: &'static str = "line.txt";

    /// The drivers' flags.
    pub fn flags(&self) -> String {
        let Workload { caseless, unicode, fixed, section, .. } = *self.workload;
        let is_log = !section.is_hostile() && section != Section::Rebar;
        let flags = [(caseless, 'i'), (unicode, 'u'), (fixed, 'F'), (is_log, 'm')];
        let set = flags.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag));
        set.chain(['.']).collect()
    }
}

/// The work folder, and the log that its files are made from.
pub struct Inputs {
    folder: TempDir,
    scale: Scale,
    log: Vec<u8>,
    /// The length of each file that has been written and can be used again.
    written: HashMap<String, u64>,
}

impl Inputs {
    /// The kernel would write a file this large out while something is being timed.
    pub const SYNCED_BYTES: u64 = 8 << 20;

    pub fn new(scale: &Scale, own_log: Option<&Path>) -> Result<Self> {
        let log = match own_log {
            Some(path) => user_files::read_log(path, scale.file_bytes)?,
            None => arden_datasets::generate(Kind::Mixed, SEED, scale.file_bytes),
        };
        let folder = TempDir::with_prefix("arden-bench-").context("cannot make a work folder")?;
        Ok(Self { folder, scale: scale.clone(), log, written: HashMap::new() })
    }

    pub fn describe_log(own_log: Option<&Path>) -> String {
        let generated = || format!("generated syslog, access, Java and JSON lines, seed {SEED}");
        own_log.map_or_else(generated, user_files::file_name)
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Writes the log, or for libraries its start.
    pub fn log_file(&mut self, arena: Arena) -> Result<PathBuf> {
        let workload = Workload { pattern: Some("x".into()), ..Workload::default() };
        let once = self.case(&workload, arena, None)?;
        let name = self.enlarge(&once, arena)?.input;
        Ok(self.folder().join(name))
    }

    /// With one copy of the log. A job's answer is left for its reference to give.
    pub fn case<'a>(
        &mut self,
        workload: &'a Workload,
        arena: Arena,
        size: Option<u64>,
    ) -> Result<Case<'a>> {
        if let Some(benchmark) = &workload.rebar {
            let (input, patterns) = ("text.txt".to_owned(), vec![benchmark.pattern.clone()]);
            self.write(Case::PATTERNS, benchmark.pattern.as_bytes(), 1)?;
            let bytes = self.write(&input, &benchmark.haystack, 1)?;
            return Ok(Case { workload, size, patterns, input, bytes, expected: benchmark.count });
        }
        let n = size.unwrap_or(1);
        let patterns = patterns(workload, n);
        let portable = patterns.iter().map(|pattern| make_portable(workload, pattern));
        self.write(Case::PATTERNS, (patterns.join("\n") + "\n").as_bytes(), 1)?;
        self.write(Case::PORTABLE_PATTERNS, portable.collect::<String>().as_bytes(), 1)?;

        if let Some(text) = &workload.text {
            let (input, expected) = ("text.txt".to_owned(), text.expected.at(n));
            let text = build_text(text, n);
            let first = String::from_utf8_lossy(split_lines(&text).next().unwrap_or_default());
            let line: String = first.chars().take(HOSTILE_LINE_LETTERS).chain(['\n']).collect();
            self.write(Case::LINE, line.as_bytes(), 1)?;
            let bytes = self.write(&input, &text, 1)?;
            return Ok(Case { workload, size, patterns, input, bytes, expected });
        }
        let in_memory = arena == Arena::Libraries;
        let wanted = if in_memory { self.scale.memory_bytes } else { self.scale.file_bytes };
        let generate = |kind| arden_datasets::generate(kind, SEED, wanted);
        let (name, other) = match workload.log {
            LogPart::All => ("mixed", Vec::new()),
            LogPart::NonAscii => ("non-ascii", non_ascii_lines(&self.log)),
            LogPart::Access => ("access", generate(Kind::Access)),
            LogPart::Json => ("json", generate(Kind::Json)),
        };
        let (name, text, copies) = match workload.section {
            Section::Size => ("half", whole_lines(&self.log, self.log.len() / 2), n),
            Section::Threads => ("pieces", &self.log[..], 1),
            _ if other.is_empty() => ("mixed", whole_lines(&self.log, wanted), 1),
            _ => {
                let text = whole_lines(&other, wanted);
                (name, text, (wanted.min(self.log.len()) / text.len()).max(1) as u64)
            }
        };
        let mut expected = 0;
        if !workload.section.is_job() {
            let (answer, line) = oracle::answer(workload, &patterns, text)?;
            self.write(Case::LINE, &[line.unwrap_or(b"x"), b"\n"].concat(), 1)?;
            expected = copies * answer;
        }
        let input = format!("{name}-{copies}x{}.log", text.len());
        let bytes = match self.written.get(&input) {
            Some(&bytes) => bytes,
            None if workload.section == Section::Threads => self.write_pieces(&input, text)?,
            None => self.write(&input, text, copies)?,
        };
        self.written.insert(input.clone(), bytes);
        Ok(Case { workload, size, patterns, input, bytes, expected })
    }

    /// The case at its full size: a command reads so many copies that its start-up does not count.
    pub fn enlarge<'a>(&mut self, once: &Case<'a>, arena: Arena) -> Result<Case<'a>> {
        let Workload { section, share, .. } = *once.workload;
        let copies = (self.scale.copies as f64 * share.unwrap_or(1.0)) as u64;
        let has_own_size = section.is_hostile() || section == Section::Size;
        if arena == Arena::Libraries || has_own_size || copies < 2 {
            return Ok(once.clone());
        }
        let (input, bytes) = (format!("{copies}x{}", once.input), copies * once.bytes);
        if self.written.insert(input.clone(), bytes).is_none() {
            let source = self.folder().join(&once.input);
            if source.is_dir() {
                fs::create_dir(self.folder().join(&input))?;
                for (index, piece) in fs::read_dir(source)?.enumerate() {
                    self.write(&format!("{input}/{index}"), &fs::read(piece?.path())?, copies)?;
                }
            } else {
                self.write(&input, &fs::read(source)?, copies)?;
            }
        }
        Ok(Case { input, bytes, expected: copies * once.expected, ..once.clone() })
    }

    /// Reads a case's input into the page cache. Some systems evict idle files within a minute, and
    /// the first command to run would then be timed on the disk.
    pub fn cache(&self, case: &Case) -> Result<()> {
        for entry in walkdir::WalkDir::new(self.folder().join(&case.input)) {
            let entry = entry?;
            if entry.file_type().is_file() {
                let mut file = BufReader::with_capacity(1 << 20, fs::File::open(entry.path())?);
                io::copy(&mut file, &mut io::sink())?;
            }
        }
        Ok(())
    }

    pub fn write(&self, name: &str, text: &[u8], copies: u64) -> Result<u64> {
        let path = self.folder().join(name);
        let write = || {
            let mut file = fs::File::create(&path)?;
            (0..copies).try_for_each(|_| file.write_all(text))?;
            if file.metadata()?.len() >= Self::SYNCED_BYTES { file.sync_all() } else { Ok(()) }
        };
        write().with_context(|| format!("cannot write {}", path.display()))?;
        Ok(text.len() as u64 * copies)
    }

    fn write_pieces(&self, name: &str, text: &[u8]) -> Result<u64> {
        fs::create_dir(self.folder().join(name))?;
        let pieces = cut(text, PIECES_PER_CORE * cores()).enumerate();
        pieces.map(|(index, piece)| self.write(&format!("{name}/{index}"), piece, 1)).sum()
    }
}

fn non_ascii_lines(log: &[u8]) -> Vec<u8> {
    let lines = split_lines(log).filter(|line| !line.is_ascii());
    lines.flat_map(|line| line.iter().chain(b"\n")).copied().collect()
}

fn build_text(text: &Text, n: u64) -> Vec<u8> {
    let (mut built, mut random) = (String::new(), Rng::with_seed(SEED));
    for line in std::iter::repeat_n(&text.lines, text.copies.unwrap_or(1)).flatten() {
        for piece in line {
            match piece {
                Piece::Plain(plain) => built += plain,
                Piece::Repeat { repeat, times } => built += &repeat.repeat(times.at(n) as usize),
                Piece::Random { random: choices, times } => {
                    let choices: Vec<char> = choices.chars().collect();
                    built.extend((0..times.at(n)).filter_map(|_| random.choice(&choices)));
                }
            }
        }
        built.push('\n');
    }
    built.into_bytes()
}

pub fn patterns(workload: &Workload, n: u64) -> Vec<String> {
    let Some(Rules { first, templates }) = &workload.rules else {
        let patterns = workload.pattern.iter();
        return patterns.map(|pattern| pattern.replace("{n}", &n.to_string())).collect();
    };
    let mut random = Rng::with_seed(SEED);
    let filled = templates.iter().cycle().map(|template| fill(template, &mut random));
    first.iter().cloned().chain(filled).take(n as usize).collect()
}

fn fill(template: &str, random: &mut Rng) -> String {
    let mut parts = template.split('{');
    let mut rule = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        rule += &match part.split_once('}') {
            Some(("word", rest)) => invent_word(random) + rest,
            Some(("number", rest)) => format!("{}{rest}", random.u32(1..1_000_000)),
            Some(("byte", rest)) => format!("{}{rest}", random.u8(..)),
            _ => format!("{{{part}"),
        };
    }
    rule
}

fn invent_word(random: &mut Rng) -> String {
    let letters = ["bcdfghklmnprstv", "aeiou"].into_iter().cycle().take(random.usize(5..=9));
    letters.filter_map(|choices| random.choice(choices.as_bytes())).map(|&b| b as char).collect()
}

/// A line of the pattern file for peers' libraries. Groups lose their names, which each library
/// writes differently, and negated classes leave out the line end, so that a log can be searched
/// whole.
fn make_portable(workload: &Workload, pattern: &str) -> String {
    static TOKEN: std::sync::LazyLock<regex::Regex> = std::sync::LazyLock::new(|| {
        regex::Regex::new(r"\\.|\(\?P?<\w+>|\[\^[^\]-]").expect("it is valid")
    });
    let rewrite = |token: &regex::Captures| match &token[0] {
        kept if workload.fixed || workload.section.is_hostile() => kept.to_owned(),
        group if group.starts_with('(') => "(".to_owned(),
        other => other.replacen("[^", r"[^\n", 1),
    };
    TOKEN.replace_all(pattern, rewrite).into_owned() + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn portable_patterns_have_no_names_and_stay_in_their_line() {
        let portable = make_portable(&Workload::default(), r"(?<a>[^ ]+)\[^x(?<=y)[^]z][^\d]");
        assert_eq!(portable, "([^\\n ]+)\\[^x(?<=y)[^]z][^\\n\\d]\n");
    }

    /// The answers in the files are reasoned, so an independent engine checks the reasoning.
    #[test]
    fn built_texts_have_the_answers_that_their_files_claim() {
        for workload in crate::workload::load(None).unwrap() {
            let Some(text) = &workload.text else { continue };
            for &n in workload.sizes.iter().take(4) {
                let built = build_text(text, n);
                let answer = oracle::answer(&workload, &patterns(&workload, n), &built);
                assert_eq!(answer.unwrap().0, text.expected.at(n), "{} at {n}", workload.name);
            }
        }
    }
}
