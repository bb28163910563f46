//! Drives arden's engine as the command does: a rule set, given blocks of whole lines.

use std::ops::Range;

use anyhow::{Result, anyhow};
use arden_engine::{Captures, Engine, LineEnd, Options, RuleSet, Scratch, Syntax};

use super::protocol::{Job, Matcher};
use crate::inputs::cut;

const BLOCK_BYTES: usize = 256 << 10;

/// The options for a driver's flags. arden stays in Unicode mode, as its users leave it.
pub fn arden_options(flags: &str) -> Options {
    let rungs = [('D', Engine::Dfa), ('L', Engine::Lazy), ('B', Engine::Bits), ('N', Engine::Nfa)];
    let mut options = Options::default();
    options.line_end = Some(LineEnd::Lf);
    options.invalid_as_char = true;
    options.ignore_case = flags.contains('i');
    options.syntax = if flags.contains('F') { Syntax::Fixed } else { Syntax::Default };
    options.engine =
        rungs.iter().find(|rung| flags.contains(rung.0)).map_or(Engine::Auto, |rung| rung.1);
    options
}

pub fn arden_group_bytes(found: &Captures) -> usize {
    (1..found.group_count()).filter_map(|group| found.get(group)).map(|span| span.len()).sum()
}

fn blocks(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    cut(text, text.len() / BLOCK_BYTES + 1)
}

pub struct Arden {
    set: RuleSet,
    scratch: Scratch,
    lines: Vec<Range<usize>>,
}

impl Matcher for Arden {
    fn compile(job: &Job) -> Result<Self> {
        let set = RuleSet::new(&job.patterns, &arden_options(&job.flags));
        let set = set.map_err(|error| anyhow!("{}", error.message()))?;
        Ok(Self { scratch: set.scratch(), set, lines: Vec::new() })
    }

    fn is_match(&mut self, line: &[u8]) -> Result<bool> {
        Ok(self.set.count_lines(&mut self.scratch, if line.is_empty() { b"\n" } else { line }) > 0)
    }

    fn count_lines(&mut self, text: &[u8]) -> Result<usize> {
        Ok(blocks(text).map(|block| self.set.count_lines(&mut self.scratch, block)).sum())
    }

    fn count_matches(&mut self, text: &[u8]) -> Result<usize> {
        let mut count = 0;
        for block in blocks(text) {
            self.set.matching_lines(&mut self.scratch, block, &mut self.lines);
            self.set.find_in_lines(&mut self.scratch, block, &self.lines, |_, _| count += 1);
        }
        Ok(count)
    }

    fn measure_fields(&mut self, text: &[u8]) -> Result<usize> {
        let mut bytes = 0;
        for block in blocks(text) {
            self.set.matching_lines(&mut self.scratch, block, &mut self.lines);
            for line in &self.lines {
                self.set.captures(&mut self.scratch, &block[line.clone()], None, |found| {
                    bytes += arden_group_bytes(found);
                    true
                });
            }
        }
        Ok(bytes)
    }
}
