//! The matches and groups of a set in the lines that it has selected.

use std::ops::Range;

use super::finder::RuleFinder;
use super::{ProgramId, RuleSet, Scratch};
use crate::plan::{Cache, Program, Workspace};
use crate::search::trimmed;
use crate::spans::{Cursor, Finder, Found};
use crate::text::batches;
use crate::{Captures, Engine};

type Visit<'a> = &'a mut dyn FnMut(usize, Range<usize>);

/// Less text than this is searched sooner than bit streams are started on it.
const MIN_STREAMED: usize = 512;

/// The bit streams of a longer line leave the cache, so a search for its prefixes is quicker.
const LONG_LINE: usize = 32 << 10;

/// One rule's place in a line that several rules match.
struct Contender<'a> {
    finder: RuleFinder<'a>,
    /// Its next match, once it has been looked for.
    next: Option<Option<Found>>,
    captures: Option<Captures>,
}

impl RuleSet {
    fn searched<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        if self.settings.options.trim { trimmed(line) } else { line }
    }

    pub(super) fn spans_in_lines(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        lines: &[Range<usize>],
        visit: Visit,
    ) {
        let mut first = 0;
        for batch in batches(lines) {
            let visit = &mut |index: usize, span: Range<usize>| {
                visit(
                    first + index,
                    batch[index].start + span.start..batch[index].start + span.end,
                );
            };
            match self.whole() {
                Some(id) => self.spans_of_program(scratch, id, block, batch, visit),
                None => self.spans_of_rules(scratch, block, batch, visit),
            }
            first += batch.len();
        }
    }

    fn spans_of_program(
        &self,
        scratch: &mut Scratch,
        id: ProgramId,
        block: &[u8],
        lines: &[Range<usize>],
        visit: Visit,
    ) {
        let program = self.program(id);
        scratch.with_cache(self, id, |space, cache| {
            self.for_each_finder(
                program,
                space,
                cache,
                block,
                lines,
                |space, cache, index, mut finder| {
                    let mut cursor = Cursor::new(0);
                    while let Some(found) =
                        cursor.advance(|from| finder.find(space, cache, from, &mut []))
                    {
                        visit(index, found.start..found.end);
                    }
                },
            );
        });
    }

    /// Gives a finder for each line. Bit streams mark where matches start in all of them at once.
    fn for_each_finder(
        &self,
        program: &Program,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        lines: &[Range<usize>],
        mut search: impl FnMut(&mut Workspace, &mut Cache, usize, Finder),
    ) {
        let options = &self.settings.options;
        let is_worthwhile = options.engine == Engine::Auto
            && !options.trim
            && !program.spanning.anchored
            && lines.iter().map(Range::len).sum::<usize>() >= MIN_STREAMED;
        let streams = is_worthwhile.then(|| program.starts()).flatten();
        let (mut gathered, mut starts) = (space.gathered.take(), std::mem::take(&mut space.starts));
        if let Some(streams) = streams {
            let text = gathered.view(block, lines, self.settings.line_end);
            let isa = self.settings.isa;
            match (lines[0].len() > LONG_LINE).then(|| program.prefixes()).flatten() {
                Some(prefixes) => _ = prefixes.mark(isa, text, text.len(), &mut starts),
                None => streams.mark_starts(isa, &mut space.machine, text, &mut starts),
            }
        }
        for (index, line) in lines.iter().enumerate() {
            let text = self.searched(&block[line.clone()]);
            let mut finder = Finder::new(program, text, 0..text.len(), false);
            if streams.is_some() {
                finder = finder.with_starts(&starts, gathered.starts[index]);
            }
            search(space, cache, index, finder);
        }
        space.starts = starts;
        space.gathered.give(gathered);
    }

    fn spans_of_rules(
        &self,
        scratch: &mut Scratch,
        block: &[u8],
        lines: &[Range<usize>],
        visit: Visit,
    ) {
        let (mut gathered, mut hits) = (scratch.space.gathered.take(), Vec::new());
        self.attribute(scratch, gathered.view(block, lines, self.settings.line_end), &mut hits);
        let by_line = || hits.chunk_by(|a, b| a.0 == b.0);
        for (index, hits) in gathered.indexes(by_line().map(|hits| &hits[0].0)).zip(by_line()) {
            let text = self.searched(&block[lines[index].clone()]);
            self.merge(scratch, text, hits.iter().map(|hit| hit.1), false, |found, _| {
                visit(index, found.start..found.end);
                true
            });
        }
        scratch.space.gathered.give(gathered);
    }

    pub(super) fn captures_in_line(
        &self,
        scratch: &mut Scratch,
        line: &[u8],
        rule: Option<usize>,
        visit: &mut dyn FnMut(&Captures) -> bool,
    ) {
        let text = self.searched(line);
        let Some(rule) = rule.or((self.len() == 1).then_some(0)) else {
            let rules = self.rules_in(scratch, text);
            return self.merge(scratch, text, rules.into_iter(), true, |_, captures| {
                captures.is_some_and(&mut *visit)
            });
        };
        let mut captures = scratch
            .spare_captures
            .take()
            .filter(|spare| spare.rule() == rule)
            .unwrap_or_else(|| self.blank_captures(rule));
        let (mut finder, mut cursor) =
            (self.finder(rule, text, 0..text.len(), false), Cursor::new(0));
        while let Some(found) =
            cursor.advance(|from| finder.find(scratch, from, &mut captures.slots))
        {
            captures.set_range(found.start..found.end);
            if !visit(&captures) {
                break;
            }
        }
        scratch.spare_captures = Some(captures);
    }

    /// The rules that may match the text of one line.
    fn rules_in(&self, scratch: &mut Scratch, text: &[u8]) -> Vec<usize> {
        if (self.waker.is_none() && self.addresses.is_none())
            || text.is_empty()
            || text.contains(&self.settings.line_end.byte())
        {
            return (0..self.len()).collect();
        }
        let mut hits = Vec::new();
        self.attribute(scratch, text, &mut hits);
        hits.into_iter().map(|hit| hit.1).collect()
    }

    /// Visits the matches of several rules as if they were the alternatives of one pattern.
    fn merge(
        &self,
        scratch: &mut Scratch,
        text: &[u8],
        rules: impl Iterator<Item = usize>,
        with_groups: bool,
        mut visit: impl FnMut(Found, Option<&Captures>) -> bool,
    ) {
        let contender = |rule: usize| Contender {
            finder: self.finder(rule, text, 0..text.len(), false),
            next: None,
            captures: with_groups.then(|| self.blank_captures(rule)),
        };
        let mut contenders: Vec<Contender> = rules.map(contender).collect();
        let longest = self.settings.options.syntax.is_posix();
        let (mut cursor, mut winner) = (Cursor::new(0), 0);
        loop {
            let found = cursor.advance(|from| {
                for Contender { finder, next, captures } in &mut contenders {
                    if next.is_none_or(|next| next.is_some_and(|next| next.origin < from)) {
                        let slots =
                            captures.as_mut().map_or(&mut [][..], |captures| &mut captures.slots);
                        *next = Some(finder.find(scratch, from, slots));
                    }
                }
                let offers = contenders
                    .iter()
                    .enumerate()
                    .filter_map(|(index, contender)| Some((index, contender.next??)));
                let best = offers.min_by_key(|(_, found)| {
                    (found.origin, longest.then_some(usize::MAX - found.end))
                })?;
                winner = best.0;
                Some(best.1)
            });
            let Some(found) = found else { return };
            let captures = &mut contenders[winner].captures;
            captures.iter_mut().for_each(|captures| captures.set_range(found.start..found.end));
            if !visit(found, captures.as_ref()) {
                return;
            }
        }
    }
}
