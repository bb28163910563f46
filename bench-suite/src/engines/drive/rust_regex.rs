//! Drives the regex crate.

use anyhow::{Result, anyhow};
use regex::bytes::{Regex, RegexBuilder};

use super::protocol::{Job, Matcher, line_stop};

/// The reason comes last, after a copy of the pattern.
pub fn reason(error: regex::Error) -> anyhow::Error {
    anyhow!("{}", error.to_string().lines().last().unwrap_or(""))
}

impl Matcher for Regex {
    fn compile(job: &Job) -> Result<Self> {
        let quote =
            |pattern: &str| if job.has('F') { regex::escape(pattern) } else { pattern.into() };
        let mut builder = RegexBuilder::new(&job.alternation(quote));
        builder.unicode(job.has('u')).case_insensitive(job.has('i')).multi_line(job.has('m'));
        if job.patterns.len() > 1 {
            builder.size_limit(1 << 30).dfa_size_limit(1 << 30);
        }
        builder.build().map_err(reason)
    }

    fn is_match(&mut self, line: &[u8]) -> Result<bool> {
        Ok(Regex::is_match(self, line))
    }

    fn count_lines(&mut self, text: &[u8]) -> Result<usize> {
        let (mut lines, mut at) = (0, 0);
        while at < text.len()
            && let Some(end) = self.shortest_match_at(text, at)
        {
            lines += 1;
            at = line_stop(text, end) + 1;
        }
        Ok(lines)
    }

    fn count_matches(&mut self, text: &[u8]) -> Result<usize> {
        Ok(self.find_iter(text).count())
    }

    fn measure_fields(&mut self, text: &[u8]) -> Result<usize> {
        // Unlike `captures_iter`, this allocates nothing for each match.
        let (mut spans, mut bytes, mut at) = (self.capture_locations(), 0, 0);
        while at < text.len()
            && let Some(found) = self.captures_read_at(&mut spans, text, at)
        {
            let groups = (1..spans.len()).filter_map(|group| spans.get(group));
            bytes += groups.map(|(start, end)| end - start).sum::<usize>();
            at = found.end() + usize::from(found.is_empty());
        }
        Ok(bytes)
    }
}
