//! One pattern, for searching any bytes.

mod pool;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::captures::{Cursor, Found, GroupNames, Slots};
use crate::meta::{
    Cache, Glance, HaystackFinder, MatchKind, Program, Settings, ShortPlan, Trimmed, Workspace,
};
use crate::search::{Search, Segment, Segments};
use crate::syntax::{Context, Pattern, parse};
use crate::text::LineSet;
use crate::{Captures, Error, Options};
use pool::{Pool, PoolGuard};

/// A compiled pattern. Clones share it, and threads may use it at once.
///
/// Matches are byte ranges. With the default [`Options`] it matches as `regex::bytes::Regex` does,
/// except that no empty match falls inside a character (see [`Options::utf8`]), and that to `\b` a
/// stray continuation byte is never part of the character before it.
#[derive(Clone)]
pub struct Regex(Arc<Shared>);

struct Shared {
    pattern: String,
    program: Program,
    /// A haystack is searched whole, and not as lines.
    is_one_text: bool,
    /// Tells sooner whether a long text has a match.
    trimmed: OnceLock<Option<Box<Program>>>,
    names: GroupNames,
    pool: Pool<ThreadState>,
}

#[derive(Default)]
struct ThreadState {
    space: Workspace,
    cache: Cache,
    trimmed_cache: Option<Box<Cache>>,
    /// Left over from a search that found nothing.
    spare_captures: Option<Captures>,
}

impl Regex {
    /// Compiles a pattern of the default syntax.
    pub fn new(pattern: &str) -> Result<Self, Error> {
        Self::with_options(pattern, &Options::default())
    }

    /// Compiles a pattern as the options say.
    pub fn with_options(pattern: impl AsRef<[u8]>, options: &Options) -> Result<Self, Error> {
        let source = pattern.as_ref();
        Self::from_parsed(
            source,
            parse(source, options.syntax, options, &mut Context::default())?,
            options,
        )
    }

    pub(crate) fn from_parsed(
        source: &[u8],
        parsed: Pattern,
        options: &Options,
    ) -> Result<Self, Error> {
        let syntax = options.syntax;
        let program =
            Program::new(parsed.node, syntax, MatchKind::of(syntax), &Settings::new(options));
        program.selector.chain.check_engine()?;
        Ok(Self(Arc::new(Shared {
            pattern: String::from_utf8_lossy(source).into_owned(),
            program,
            is_one_text: options.line_end.is_none() && !options.trim,
            trimmed: OnceLock::new(),
            names: GroupNames::new(parsed.groups),
            pool: Pool::default(),
        })))
    }

    /// Whether there is a match.
    #[inline]
    pub fn is_match<'h>(&self, search: impl Into<Search<'h>>) -> bool {
        let search = search.into();
        match self.plan_for(&search) {
            Some(plan) => self.has_match_by_plan(plan, search.haystack),
            None => self.has_match_in_segments(&search),
        }
    }

    /// The leftmost match.
    #[inline]
    pub fn find<'h>(&self, search: impl Into<Search<'h>>) -> Option<Range<usize>> {
        self.find_with_slots(search.into(), &mut [])
    }

    /// The successive matches. All of them together take linear time.
    pub fn find_iter<'r, 'h: 'r>(
        &'r self,
        search: impl Into<Search<'h>>,
    ) -> impl Iterator<Item = Range<usize>> {
        let mut matches = self.matches(search.into());
        std::iter::from_fn(move || matches.next(&mut []))
    }

    /// The leftmost match, with its groups.
    pub fn captures<'h>(&self, search: impl Into<Search<'h>>) -> Option<Captures> {
        let search = search.into();
        let Some(plan) = self.plan_for(&search) else {
            return self.first_captures(search);
        };
        match plan.glance(&self.program().spans, search.haystack) {
            Glance::NoMatch => None,
            Glance::Match(span) if self.0.names.count() == 0 => {
                let mut captures = self.blank_captures();
                captures.set_range(span);
                Some(captures)
            }
            Glance::Match(Range { start: point, .. }) | Glance::Candidate(point) => {
                self.captures_from_point(search.haystack, point)
            }
        }
    }

    /// The successive matches, with their groups.
    pub fn captures_iter<'r, 'h: 'r>(
        &'r self,
        search: impl Into<Search<'h>>,
    ) -> impl Iterator<Item = Captures> {
        let mut matches = self.matches(search.into());
        std::iter::from_fn(move || matches.next_captures())
    }

    /// The lines of a block that have a match, without their line ends. This is the tuned path:
    /// it is many times quicker than asking line by line.
    pub fn matching_lines(&self, block: &[u8]) -> Vec<Range<usize>> {
        let program = self.program();
        let mut found = LineSet::default();
        let mut guard = self.0.pool.guard();
        let ThreadState { space, cache, .. } = guard.get();
        let trimmed = Trimmed::new(program.settings(), space, block);
        let text = trimmed.as_ref().map_or(block, Trimmed::text);
        program.selector.select(space, cache, text, &mut found);
        if let Some(trimmed) = trimmed {
            trimmed.restore(space, &mut found.lines);
        }
        found.lines
    }

    #[inline]
    pub(crate) fn program(&self) -> &Program {
        &self.0.program
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0.pattern
    }

    pub(crate) fn names(&self) -> &GroupNames {
        &self.0.names
    }

    /// The leftmost match, with its groups from 1 on in `slots`.
    #[inline(always)]
    pub(crate) fn find_with_slots(
        &self,
        search: Search,
        slots: &mut Slots,
    ) -> Option<Range<usize>> {
        let Some(plan) = self.plan_for(&search) else {
            return self.find_in_segments(&search, slots);
        };
        match plan.glance(&self.program().spans, search.haystack) {
            Glance::NoMatch => None,
            Glance::Match(span) if slots.len() <= 2 => Some(span),
            Glance::Match(Range { start: point, .. }) | Glance::Candidate(point) => {
                self.find_from_point(search.haystack, point, slots)
            }
        }
    }

    fn blank_captures(&self) -> Captures {
        Captures::new(0, self.0.names.clone())
    }

    #[inline(always)]
    fn segments<'h>(&self, search: &Search<'h>) -> Segments<'h> {
        search.segments(&self.program().spans.pattern.settings.options)
    }

    #[inline(always)]
    fn fits(&self, segment: &Segment) -> bool {
        self.program().spans.fits(segment.text, &segment.bounds)
    }

    /// The plan for a search of a whole haystack that can be spared all setting up.
    #[inline(always)]
    fn plan_for(&self, search: &Search) -> Option<&ShortPlan> {
        let is_plain = self.0.is_one_text && search.is_whole();
        if is_plain { self.program().spans.plan_for(search.haystack) } else { None }
    }

    /// What a glance at a segment shows, if one is worth taking before its matches are sought.
    #[inline(always)]
    fn glance(&self, segment: &Segment) -> Option<Glance> {
        if segment.bounds.len() < segment.text.len() {
            return None;
        }
        self.program().spans.glance_before_all(segment.text)
    }

    #[inline(always)]
    fn has_match_by_plan(&self, plan: &ShortPlan, text: &[u8]) -> bool {
        match plan.glance(&self.program().spans, text) {
            Glance::NoMatch => false,
            Glance::Match(_) => true,
            Glance::Candidate(point) => {
                plan.proves_match(text, point) || self.has_match_from_point(plan, text, point)
            }
        }
    }

    #[inline(never)]
    fn has_match_from_point(&self, plan: &ShortPlan, text: &[u8], point: usize) -> bool {
        let mut guard = self.0.pool.guard();
        let ThreadState { space, cache, .. } = guard.get();
        let Program { selector, spans } = self.program();
        let verdict = spans.settle_from_point(space, cache, plan, text, point);
        verdict.unwrap_or_else(|| selector.is_match(space, cache, text))
    }

    #[inline(never)]
    fn find_from_point(
        &self,
        text: &[u8],
        point: usize,
        slots: &mut Slots,
    ) -> Option<Range<usize>> {
        let mut guard = self.0.pool.guard();
        let ThreadState { space, cache, .. } = guard.get();
        self.program().spans.find_from_point(space, cache, text, point, slots)
    }

    #[inline(never)]
    fn captures_from_point(&self, text: &[u8], point: usize) -> Option<Captures> {
        let mut guard = self.0.pool.guard();
        let ThreadState { space, cache, spare_captures, .. } = guard.get();
        let captures = spare_captures.get_or_insert_with(|| self.blank_captures());
        let spans = &self.program().spans;
        let span = spans.find_from_point(space, cache, text, point, &mut captures.slots)?;
        captures.set_range(span);
        spare_captures.take()
    }

    #[inline(never)]
    fn first_captures(&self, search: Search) -> Option<Captures> {
        self.matches(search).next_captures()
    }

    #[inline(never)]
    fn find_in_segments(&self, search: &Search, slots: &mut Slots) -> Option<Range<usize>> {
        let mut fitting = self.segments(search).filter(|segment| self.fits(segment));
        fitting.find_map(|segment| self.first_in(&segment, search.anchored, slots))
    }

    #[inline(never)]
    fn has_match_in_segments(&self, search: &Search) -> bool {
        let mut fitting = self.segments(search).filter(|segment| self.fits(segment));
        fitting.any(|segment| self.has_match(&segment, search.anchored))
    }

    fn has_match(&self, segment: &Segment, anchored: bool) -> bool {
        let (program, text) = (self.program(), segment.text);
        if anchored || segment.bounds.len() < text.len() {
            return self.first_in(segment, anchored, &mut []).is_some();
        } else if let Some(plan) = program.spans.plan_for(text) {
            return self.has_match_by_plan(plan, text);
        } else if program.spans.is_direct() {
            return self.first_in(segment, false, &mut []).is_some();
        } else if program.spans.is_long(text) {
            return self.has_match_by_skipping(segment);
        }
        let mut guard = self.0.pool.guard();
        let ThreadState { space, cache, .. } = guard.get();
        program.selector.is_match(space, cache, text)
    }

    #[inline(never)]
    fn has_match_by_skipping(&self, segment: &Segment) -> bool {
        let Some(trimmed) = self.0.trimmed.get_or_init(|| self.program().trimmed().map(Box::new))
        else {
            return self.first_in(segment, false, &mut []).is_some();
        };
        let mut guard = self.0.pool.guard();
        let ThreadState { space, trimmed_cache, .. } = guard.get();
        let mut finder = trimmed.finder(segment.text, segment.bounds.clone(), false);
        finder.find(space, trimmed_cache.get_or_insert_default(), 0, &mut []).is_some()
    }

    #[inline(always)]
    fn finder<'r>(&'r self, segment: &Segment<'r>, anchored: bool) -> HaystackFinder<'r> {
        self.program().finder(segment.text, segment.bounds.clone(), anchored)
    }

    #[inline]
    fn first_in(
        &self,
        segment: &Segment,
        anchored: bool,
        slots: &mut Slots,
    ) -> Option<Range<usize>> {
        let mut finder = self.finder(segment, anchored);
        let found = find(&mut finder, &mut self.0.pool.guard(), segment.bounds.start, slots)?;
        Some(in_haystack(found, slots, segment.offset))
    }

    #[inline(always)]
    fn matches<'r>(&'r self, search: Search<'r>) -> Matches<'r> {
        Matches {
            regex: self,
            guard: self.0.pool.guard(),
            segments: self.segments(&search),
            anchored: search.anchored,
            finder: None,
            cursor: Cursor::new(0),
            offset: 0,
        }
    }
}

/// The place in the successive matches of a search.
struct Matches<'r> {
    regex: &'r Regex,
    guard: PoolGuard<'r, ThreadState>,
    segments: Segments<'r>,
    anchored: bool,
    /// The search of the current segment, the place in it, and its own in the haystack.
    finder: Option<HaystackFinder<'r>>,
    cursor: Cursor,
    offset: usize,
}

impl<'r> Matches<'r> {
    #[inline(always)]
    fn next(&mut self, slots: &mut Slots) -> Option<Range<usize>> {
        let found = self.advance(|finder, guard, from| find(finder, guard, from, slots))?;
        Some(in_haystack(found, slots, self.offset))
    }

    /// The groups go to the thread's spare captures, so a search that fails allocates nothing.
    #[inline(always)]
    fn next_captures(&mut self) -> Option<Captures> {
        let regex = self.regex;
        let found = self.advance(|finder, guard, from| {
            if finder.is_over(from) {
                return None;
            }
            let ThreadState { space, cache, spare_captures, .. } = guard.get();
            let captures = spare_captures.get_or_insert_with(|| regex.blank_captures());
            finder.find(space, cache, from, &mut captures.slots)
        })?;
        let mut captures = self.guard.get().spare_captures.take()?;
        let range = in_haystack(found, &mut captures.slots, self.offset);
        captures.set_range(range);
        Some(captures)
    }

    /// The next match, as a range in its segment.
    #[inline(always)]
    fn advance(
        &mut self,
        mut find: impl FnMut(&mut HaystackFinder, &mut PoolGuard<ThreadState>, usize) -> Option<Found>,
    ) -> Option<Found> {
        loop {
            let finder = match &mut self.finder {
                Some(finder) => finder,
                unset => {
                    let segment = self.segments.next()?;
                    let point = match self.regex.glance(&segment) {
                        None if self.regex.fits(&segment) => None,
                        None | Some(Glance::NoMatch) => continue,
                        Some(Glance::Match(Range { start: at, .. }) | Glance::Candidate(at)) => {
                            Some(at)
                        }
                    };
                    self.cursor = Cursor::new(segment.bounds.start);
                    self.offset = segment.offset;
                    unset.insert(self.regex.finder(&segment, self.anchored).with_first_point(point))
                }
            };
            if let Some(found) = self.cursor.advance(|from| find(finder, &mut self.guard, from)) {
                return Some(found);
            }
            self.finder = None;
        }
    }
}

/// The leftmost match from `from`. A thread's state is taken only if that needs it.
#[inline(always)]
fn find(
    finder: &mut HaystackFinder,
    guard: &mut PoolGuard<ThreadState>,
    from: usize,
    slots: &mut Slots,
) -> Option<Found> {
    finder.find_at_once(from).unwrap_or_else(|| {
        let ThreadState { space, cache, .. } = guard.get();
        finder.find(space, cache, from, slots)
    })
}

/// A match and its groups as offsets in the haystack, in which their segment starts at `offset`.
#[inline]
fn in_haystack(found: Found, slots: &mut Slots, offset: usize) -> Range<usize> {
    if offset > 0 {
        slots.iter_mut().flatten().for_each(|slot| *slot += offset);
    }
    offset + found.start..offset + found.end
}

impl fmt::Debug for Regex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Regex").field(&self.0.pattern).finish()
    }
}
