//! Drives arden and the regex crate through rebar's models, in which a text is one haystack.

use std::fs;
use std::hint::black_box;
use std::ops::Range;

use anyhow::{Context, Result, anyhow, bail};
use regex::bytes::{CaptureLocations, RegexBuilder};

use super::protocol::answer_requests;
use crate::workload::rebar::Model;

pub trait Searcher: Sized {
    fn compile(pattern: &str, caseless: bool, unicode: bool) -> Result<Self>;
    fn is_match(&self, text: &[u8]) -> bool;
    fn spans<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>>;
    /// The groups that take part in the successive matches, each whole match among them.
    fn count_groups(&mut self, text: &[u8]) -> usize;
}

impl Searcher for arden_engine::Regex {
    fn compile(pattern: &str, caseless: bool, unicode: bool) -> Result<Self> {
        let mut options = arden_engine::Options::default();
        options.ignore_case = caseless;
        options.unicode = unicode;
        options.utf8 = false;
        Self::with_options(pattern, &options).map_err(|error| anyhow!("{}", error.message()))
    }

    fn is_match(&self, text: &[u8]) -> bool {
        Self::is_match(self, text)
    }

    fn spans<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> {
        self.find_iter(text)
    }

    fn count_groups(&mut self, text: &[u8]) -> usize {
        let taking_part = |found: arden_engine::Captures| {
            (0..found.group_count()).filter_map(|group| found.get(group)).count()
        };
        self.captures_iter(text).map(taking_part).sum()
    }
}

pub struct RustRegex(regex::bytes::Regex, CaptureLocations);

impl Searcher for RustRegex {
    fn compile(pattern: &str, caseless: bool, unicode: bool) -> Result<Self> {
        let mut builder = RegexBuilder::new(pattern);
        builder.case_insensitive(caseless).unicode(unicode).size_limit(1 << 30);
        let regex = builder.build().map_err(super::rust_regex::reason)?;
        let spans = regex.capture_locations();
        Ok(Self(regex, spans))
    }

    fn is_match(&self, text: &[u8]) -> bool {
        self.0.is_match(text)
    }

    fn spans<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> {
        self.0.find_iter(text).map(|found| found.range())
    }

    fn count_groups(&mut self, text: &[u8]) -> usize {
        let (Self(regex, spans), mut groups, mut at) = (self, 0, 0);
        while at <= text.len()
            && let Some(found) = regex.captures_read_at(spans, text, at)
        {
            groups += (0..spans.len()).filter_map(|group| spans.get(group)).count();
            at = found.end() + usize::from(found.is_empty());
        }
        groups
    }
}

/// Without their LF or CRLF. Finding them is part of the work.
fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = memchr::memchr(b'\n', text).map_or(text.len(), |stop| stop + 1);
        let line = text.split_off(..length).filter(|line| !line.is_empty())?;
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        Some(line.strip_suffix(b"\r").unwrap_or(line))
    })
}

pub fn serve<S: Searcher>(model: Model, arguments: &[String]) -> Result<()> {
    let [_, flags, pattern, input] = arguments else {
        bail!("usage: DRIVER MODEL FLAGS PATTERN INPUT");
    };
    let (pattern, text) = (fs::read_to_string(pattern)?, fs::read(input)?);
    let compile = || S::compile(&pattern, flags.contains('i'), flags.contains('u'));
    let mut searcher = None;
    let step = |way: &str| {
        if way == "compile" {
            searcher = Some(compile()?);
            return Ok(0);
        }
        let (searcher, text) =
            (searcher.as_mut().context("nothing is compiled")?, black_box(&text));
        Ok(match model {
            Model::Compile => compile()?.spans(text).count(),
            Model::Count => searcher.spans(text).count(),
            Model::CountSpans => searcher.spans(text).map(|span| span.len()).sum(),
            Model::CountCaptures => searcher.count_groups(text),
            Model::Grep => lines(text).filter(|line| searcher.is_match(line)).count(),
            Model::GrepCaptures => lines(text).map(|line| searcher.count_groups(line)).sum(),
        })
    };
    answer_requests(step, String::new)
}
