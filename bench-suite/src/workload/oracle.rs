//! The answer to expect on a log: the regex crate's, a line and a rule at a time.
//!
//! A pattern that the crate cannot read goes to arden's reference simulation instead.

use std::sync::OnceLock;

use aho_corasick::AhoCorasick;
use anyhow::{Result, anyhow};
use arden_engine::{Engine, LineEnd, Options, Syntax};
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Hir, HirKind};

use super::lines::{cut, split_lines};
use super::scale::cores;
use super::{Task, Workload};

/// The options for a driver's flags. arden stays in Unicode mode, as its users leave it.
pub fn arden_options(flags: &str) -> Options {
    let forced = [('D', Engine::Dfa), ('L', Engine::Lazy), ('B', Engine::Bits), ('N', Engine::Nfa)];
    let mut options = Options::default();
    options.line_end = Some(LineEnd::Lf);
    options.invalid_as_char = true;
    options.ignore_case = flags.contains('i');
    options.syntax = if flags.contains('F') { Syntax::Fixed } else { Syntax::Default };
    options.engine =
        forced.iter().find(|one| flags.contains(one.0)).map_or(Engine::Auto, |one| one.1);
    options
}

pub fn arden_group_bytes(found: &arden_engine::Captures) -> usize {
    (1..found.group_count()).filter_map(|group| found.get(group)).map(|span| span.len()).sum()
}

fn group_bytes(found: &regex::bytes::Captures) -> usize {
    found.iter().skip(1).flatten().map(|group| group.len()).sum()
}

enum Judge {
    Crate(regex::bytes::Regex),
    Reference(arden_engine::Regex),
}

impl Judge {
    fn new(pattern: &str, caseless: bool) -> Result<Self, String> {
        let mut builder = regex::bytes::RegexBuilder::new(pattern);
        builder.case_insensitive(caseless).size_limit(1 << 30).dfa_size_limit(64 << 20);
        builder.build().map(Self::Crate).or_else(|_| {
            let mut options = arden_options(if caseless { "i" } else { "" });
            options.engine = Engine::Nfa;
            let reference = arden_engine::Regex::with_options(pattern, &options);
            reference.map(Self::Reference).map_err(|error| error.to_string())
        })
    }

    fn score(&self, task: Task, line: &[u8]) -> usize {
        match (self, task) {
            (Self::Crate(regex), Task::Lines) => regex.is_match(line).into(),
            (Self::Crate(regex), Task::Matches) => regex.find_iter(line).count(),
            (Self::Crate(regex), Task::Fields | Task::Output) => {
                regex.captures_iter(line).map(|found| group_bytes(&found)).sum()
            }
            (Self::Reference(regex), Task::Lines) => regex.is_match(line).into(),
            (Self::Reference(regex), Task::Matches) => regex.find_iter(line).count(),
            (Self::Reference(regex), Task::Fields | Task::Output) => {
                regex.captures_iter(line).map(|found| arden_group_bytes(&found)).sum()
            }
        }
    }
}

/// The longest string that stands at the top level of a pattern, and so is in every match.
fn needed_literal(pattern: &str, caseless: bool) -> Option<Box<[u8]>> {
    let hir = ParserBuilder::new().case_insensitive(caseless).build().parse(pattern).ok()?;
    let parts = if let HirKind::Concat(parts) = hir.kind() { parts } else { &[hir][..] };
    let literal = |part: &Hir| match part.kind() {
        HirKind::Literal(literal) => Some(literal.0.clone()),
        _ => None,
    };
    parts.iter().filter_map(literal).max_by_key(|literal| literal.len())
}

/// Gives what a line adds to the answer.
fn scorer(
    workload: &Workload,
    patterns: &[String],
) -> Result<impl Fn(&[u8]) -> Result<u64> + Sync> {
    let Workload { task, caseless, fixed, .. } = *workload;
    let escape = |pattern: &String| if fixed { regex::escape(pattern) } else { pattern.clone() };
    let mut rules: Vec<String> = patterns.iter().map(escape).collect();
    if task != Task::Lines {
        rules = vec![rules.join("|")];
    }
    // A large set is affordable only if a rule is tried just on the lines that hold its literal.
    let (mut literals, mut owners, mut always) = (Vec::new(), Vec::new(), Vec::new());
    for (index, rule) in rules.iter().enumerate() {
        match needed_literal(rule, caseless).filter(|_| rules.len() > 1) {
            Some(literal) => {
                literals.push(literal);
                owners.push(index);
            }
            None => always.push(index),
        }
    }
    let searcher = AhoCorasick::new(&literals)?;
    let judges: Vec<_> = rules.iter().map(|_| OnceLock::new()).collect();
    Ok(move |line: &[u8]| -> Result<u64> {
        let searched = if literals.is_empty() { &[] } else { line };
        let woken = searcher.find_overlapping_iter(searched).map(|found| owners[found.pattern()]);
        for rule in always.iter().copied().chain(woken) {
            let judge = judges[rule].get_or_init(|| Judge::new(&rules[rule], caseless)).as_ref();
            let score = judge.map_err(|error| anyhow!("{error}"))?.score(task, line);
            if score > 0 {
                return Ok(score as u64);
            }
        }
        Ok(0)
    })
}

/// The answer, and the first line that adds to it.
pub fn answer<'t>(
    workload: &Workload,
    patterns: &[String],
    text: &'t [u8],
) -> Result<(u64, Option<&'t [u8]>)> {
    let score_line = &scorer(workload, patterns)?;
    let total = std::thread::scope(|scope| {
        let count = move |piece| split_lines(piece).map(score_line).sum::<Result<u64>>();
        let pieces = cut(text, cores());
        let workers: Vec<_> = pieces.map(|piece| scope.spawn(move || count(piece))).collect();
        workers
            .into_iter()
            .map(|worker| worker.join().expect("the oracle does not panic"))
            .sum::<Result<u64>>()
    })?;
    let scores = |line: &&[u8]| score_line(line).is_ok_and(|score| score > 0);
    Ok((total, if total > 0 { split_lines(text).find(scores) } else { None }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_counts_once_whichever_kind_of_rule_matches_it() {
        let rules = [r"id=\d+ ok", r"\d{4}", r"(?<=user=)bo", "a|zz"].map(String::from);
        let text = b"id=7 ok 2025\nid=x ok\nuser=bo\nbo\n1999\nzz\n";
        assert_eq!(answer(&Workload::default(), &rules, text).unwrap(), (4, Some(&text[..12])));
    }
}
