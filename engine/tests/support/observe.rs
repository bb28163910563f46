//! Collects the engine's answers in forms that can be compared.

use std::ops::Range;

use arden_engine::{Captures, Options, Regex, RuleSet, Scratch, Search};

use super::runner::{Verdict, same};
use super::text;

pub type Span = Range<usize>;
pub type Groups = Vec<Option<Span>>;

/// Leaves out unset groups at the end, as oracles drop those that can never match.
pub fn trimmed(groups: impl Iterator<Item = Option<Span>>) -> Groups {
    let mut groups: Groups = groups.collect();
    while groups.last() == Some(&None) {
        groups.pop();
    }
    groups
}

pub fn groups(captures: &Captures) -> Groups {
    trimmed((0..captures.group_count()).map(|group| captures.get(group)))
}

pub fn whole_match(groups: &Groups) -> Span {
    groups[0].clone().expect("group 0 is always set")
}

pub fn all_groups(regex: &Regex, search: Search) -> Vec<Groups> {
    regex.captures_iter(search).map(|captures| groups(&captures)).collect()
}

/// Holds every method of `Regex` to the groups of the successive matches.
pub fn check_regex(regex: &Regex, search: Search, expected: &[Groups]) -> Verdict {
    let spans: Vec<_> = expected.iter().map(whole_match).collect();
    let first = ..expected.len().min(1);
    same("is_match", &[regex.is_match(search.clone())], &[!expected.is_empty()])?;
    same("find", regex.find(search.clone()).as_slice(), &spans[first])?;
    same("find_iter", &regex.find_iter(search.clone()).collect::<Vec<_>>(), &spans)?;
    let captured = regex.captures(search.clone()).map(|captures| groups(&captures));
    same("captures", captured.as_slice(), &expected[first])?;
    same("captures_iter", &all_groups(regex, search), expected)
}

pub fn matching_lines(rules: &RuleSet, scratch: &mut Scratch, block: &[u8]) -> Vec<Span> {
    // The stale entry must be cleared.
    let mut lines = vec![Span::default()];
    rules.matching_lines(scratch, block, &mut lines);
    lines
}

pub fn matching_rules(rules: &RuleSet, scratch: &mut Scratch, block: &[u8]) -> Vec<(Span, usize)> {
    let mut pairs = vec![(Span::default(), usize::MAX)];
    rules.matching_rules(scratch, block, &mut pairs);
    pairs
}

pub fn spans(
    rules: &RuleSet,
    scratch: &mut Scratch,
    block: &[u8],
    lines: &[Span],
) -> Vec<(usize, Span)> {
    let mut spans = Vec::new();
    rules.find_in_lines(scratch, block, lines, |line, span| spans.push((line, span)));
    spans
}

/// The rule and groups of each successive match in a line.
pub fn line_captures(
    rules: &RuleSet,
    scratch: &mut Scratch,
    line: &[u8],
    rule: Option<usize>,
) -> Vec<(usize, Groups)> {
    let mut found = Vec::new();
    rules.captures(scratch, line, rule, |captures| {
        found.push((captures.rule(), groups(captures)));
        true
    });
    found
}

/// The first rule's matches in all the lines, with its odd groups: as `captures_in_lines` gives
/// them when it follows only those, and as `captures` does.
fn odd_groups(rules: &RuleSet, scratch: &mut Scratch, block: &[u8]) -> [Vec<(usize, Groups)>; 2] {
    let mut lines = rules.lines(block);
    lines.truncate(if rules.is_empty() { 0 } else { 40 });
    let odd = || (1..12).step_by(2);
    let (mut together, mut alone) = (Vec::new(), Vec::new());
    if !lines.is_empty() {
        rules.captures_in_lines(scratch, block, &lines, 0, odd().collect(), |line, span, slots| {
            let group = |group: usize| Some((*slots.get(2 * group)?)?..slots[2 * group + 1]?);
            together.push((line, [Some(span)].into_iter().chain(odd().map(group)).collect()));
        });
    }
    for (index, line) in lines.into_iter().enumerate() {
        rules.captures(scratch, &block[line], Some(0), |captures| {
            let groups = [0].into_iter().chain(odd()).map(|group| captures.get(group));
            alone.push((index, groups.collect()));
            true
        });
    }
    [together, alone]
}

/// All that a rule set says about a block.
pub struct BlockAnswers {
    count: usize,
    pub lines: Vec<Span>,
    pub rules: Vec<(Span, usize)>,
    /// Each match with the index of its line in `lines`.
    pub spans: Vec<(usize, Span)>,
    /// The matches in every third line, selected or not.
    scattered_spans: Vec<(usize, Span)>,
    /// For the first few selected lines.
    captures: Vec<Vec<(usize, Groups)>>,
    odd_groups: [Vec<(usize, Groups)>; 2],
}

impl BlockAnswers {
    pub fn collect(
        rules: &RuleSet,
        scratch: &mut Scratch,
        block: &[u8],
        options: &Options,
    ) -> Self {
        let lines = matching_lines(rules, scratch, block);
        let scattered: Vec<_> =
            text::lines(block, options).into_iter().skip(1).step_by(3).collect();
        let first_lines = lines.iter().take(8).map(|line| &block[line.clone()]);
        Self {
            count: rules.count_lines(scratch, block),
            rules: matching_rules(rules, scratch, block),
            spans: spans(rules, scratch, block, &lines),
            scattered_spans: spans(rules, scratch, block, &scattered),
            captures: first_lines.map(|line| line_captures(rules, scratch, line, None)).collect(),
            odd_groups: odd_groups(rules, scratch, block),
            lines,
        }
    }

    pub fn check_against(&self, expected: &Self) -> Verdict {
        same("matching_lines", &self.lines, &expected.lines)?;
        same("count_lines", &[self.count], &[expected.count])?;
        same("matching_rules", &self.rules, &expected.rules)?;
        same("find_in_lines", &self.spans, &expected.spans)?;
        same("find_in_lines, scattered", &self.scattered_spans, &expected.scattered_spans)?;
        same("captures_in_lines", &self.odd_groups[0], &expected.odd_groups[1])?;
        same("captures", &self.captures, &expected.captures)
    }

    /// The methods tell one story.
    pub fn check_consistency(&self) -> Verdict {
        same("count_lines against matching_lines", &[self.count], &[self.lines.len()])?;
        let mut with_rule: Vec<_> = self.rules.iter().map(|(line, _)| line.clone()).collect();
        with_rule.dedup();
        same("matching_rules against matching_lines", &with_rule, &self.lines)?;
        let mut with_span: Vec<_> =
            self.spans.iter().map(|(line, _)| self.lines[*line].clone()).collect();
        with_span.dedup();
        same("find_in_lines against matching_lines", &with_span, &self.lines)?;
        same("captures_in_lines against captures", &self.odd_groups[0], &self.odd_groups[1])?;
        let mut captured = Vec::new();
        for (index, (line, matches)) in self.lines.iter().zip(&self.captures).enumerate() {
            let spans = matches.iter().map(|(_, groups)| whole_match(groups));
            captured
                .extend(spans.map(|span| (index, line.start + span.start..line.start + span.end)));
        }
        let in_first_lines = self.spans.partition_point(|(line, _)| *line < self.captures.len());
        same("captures against find_in_lines", &captured, &self.spans[..in_first_lines])
    }
}

/// Holds a rule set to an oracle that gives the successive matches in one line's text.
pub fn check_lines(
    rules: &RuleSet,
    block: &[u8],
    options: &Options,
    oracle: impl Fn(&[u8]) -> Result<Vec<Groups>, super::runner::Failure>,
) -> Verdict {
    let scratch = &mut rules.scratch();
    let answers = BlockAnswers::collect(rules, scratch, block, options);
    let mut selected = Vec::new();
    let mut spans = Vec::new();
    for line in text::lines(block, options) {
        let expected = oracle(&block[line.clone()])?;
        let found = line_captures(rules, scratch, &block[line.clone()], Some(0));
        let found: Vec<_> = found.into_iter().map(|(_, groups)| groups).collect();
        same("captures in a line", &found, &expected)?;
        for span in expected.iter().map(whole_match) {
            spans.push((selected.len(), line.start + span.start..line.start + span.end));
        }
        selected.extend((!expected.is_empty()).then_some(line));
    }
    same("matching_lines", &answers.lines, &selected)?;
    same("find_in_lines", &answers.spans, &spans)?;
    answers.check_consistency()
}

/// The line with each match that is not empty in «marks».
pub fn marked(line: &str, matches: Vec<Span>) -> String {
    let mut marked = line.to_owned();
    for span in matches.into_iter().rev().filter(|span| !span.is_empty()) {
        marked.insert(span.end, '»');
        marked.insert(span.start, '«');
    }
    marked
}
