//! Finds spans in a text that may be long, by whichever way of skipping is quickest there.
//!
//! The inner literal comes first. While its occurrences are too many, or if there is none, the text
//! is searched a window at a time.

use std::ops::{ControlFlow, Range};

use super::cache::{Cache, Workspace};
use super::inner::InnerLiteral;
use super::short::Glance;
use super::skip::{Progress, Rival, Skip};
use super::spans::{Finder, Outcome, SpanFinder, Strategy};
use super::starts::Candidates;
use super::windows::{FIRST_WINDOW, LAST_WINDOW, SelectLines, UNMARKED, Windows};
use crate::captures::{Cursor, Found, GroupSet, Slots};
use crate::prefilter::{MAX_NEEDLE, Searcher};
use crate::simd::Isa;
use crate::text::Bits;

/// A shorter text is searched with no windows, and so with no allocation.
const LONG_TEXT: usize = 2 * UNMARKED;
/// In less text, occurrences are found one by one.
const MANY_OCCURRENCES: usize = 4 << 10;
/// A longer line of a block is searched as a haystack.
pub const LONG_LINE: usize = 16 << 10;
/// The inner literal is suspended for this long, or for half the text so far.
const SHORTEST_PAUSE: usize = 32 << 10;

/// Bit streams mark this many bytes in the time of a step, until that is measured.
const STREAMED_PER_STEP: usize = 6;
/// Bounds on the bytes that an inner literal may fall behind its rival in a long text.
const LEAST_LEAD: usize = 2 << 10;
const MOST_LEAD: usize = 32 << 10;

/// Takes the index of a line, a match in it, and its groups.
pub type VisitMatch<'a> = &'a mut dyn FnMut(usize, Range<usize>, &Slots);

/// A [`Finder`] that skips more of a long text.
pub struct HaystackFinder<'a> {
    finder: Finder<'a>,
    selector: Option<&'a dyn SelectLines>,
    is_long: bool,
    occurrences: Option<Box<Occurrences>>,
    windows: Option<Box<Windows<'a>>>,
}

impl SpanFinder {
    /// What a glance shows, if all the matches of a text would be sought from point to point.
    #[inline(always)]
    pub fn glance_before_all(&self, text: &[u8]) -> Option<Glance> {
        if text.len() >= LONG_TEXT || self.strategy != Strategy::Skip {
            return None;
        }
        Some(self.short_plan(text.len())?.glance(self, text))
    }

    /// Begins a search for the matches in `bounds` of a text of any length.
    #[inline]
    pub(super) fn haystack_finder<'a>(
        &'a self,
        text: &'a [u8],
        bounds: Range<usize>,
        anchored: bool,
        selector: Option<&'a dyn SelectLines>,
    ) -> HaystackFinder<'a> {
        HaystackFinder {
            is_long: bounds.len() >= LONG_TEXT,
            finder: self.finder(text, bounds, anchored),
            selector,
            occurrences: None,
            windows: None,
        }
    }

    /// Visits each match in some lines of a block, with the index of its line and as a range in it.
    /// The candidate starts of all the lines are marked at once, unless one is long. Of the slots,
    /// only those of the wanted groups mean anything.
    pub fn find_in_lines(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        lines: &[Range<usize>],
        (wanted, slots): (GroupSet, &mut Slots),
        visit: VisitMatch,
    ) {
        let settings = &self.pattern.settings;
        let mut gathered = space.gathered.take();
        let mut bits = std::mem::take(&mut space.starts);
        let is_worthwhile = self.strategy == Strategy::Skip
            && !settings.options.trim
            && !(cache.matched_at_head && slots.len() > 2)
            && lines.iter().map(Range::len).sum::<usize>() >= LONG_TEXT
            && lines.iter().all(|line| line.len() <= LONG_LINE);
        let streams = is_worthwhile.then(|| self.starts.streams_for_lines()).flatten();
        if let Some(streams) = streams {
            let text = gathered.view(block, lines, settings.line_end);
            streams.mark_starts(settings.isa, &mut space.interpreter, text, &mut bits);
        }
        for (index, line) in lines.iter().enumerate() {
            let text = settings.searched(&block[line.clone()]);
            let marks = streams.map(|_| Candidates { bits: &bits, shift: gathered.starts[index] });
            let mut search = self.haystack_finder(text, 0..text.len(), false, None);
            search.finder.wanted = wanted;
            let mut cursor = Cursor::new(0);
            while let Some(found) = cursor.advance(|from| match &marks {
                _ if search.is_over(from) => None,
                Some(marks) => search.finder.find_among(space, cache, from, marks, slots),
                None => search.find(space, cache, from, slots),
            }) {
                visit(index, found.start..found.end, slots);
            }
        }
        space.starts = bits;
        space.gathered.give(gathered);
    }
}

impl Finder<'_> {
    #[inline(always)]
    fn find_among(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        marks: &Candidates,
        slots: &mut Slots,
    ) -> Option<Found> {
        self.find_with(space, cache, from, slots, |finder, space, cache, from, slots| {
            finder.try_starts(space, cache, from..finder.end + 1, Some(marks), slots)
        })
    }
}

impl HaystackFinder<'_> {
    /// Takes the first candidate, if a glance at a short text has found it.
    #[inline(always)]
    pub fn with_first_point(mut self, point: Option<usize>) -> Self {
        self.finder.first_point = point;
        self
    }

    /// Whether no match can start at or after `from`, whatever the text holds.
    #[inline(always)]
    pub fn is_over(&self, from: usize) -> bool {
        self.finder.is_over(from)
    }

    /// The answer of [`Self::find`], if it takes no cache.
    #[inline(always)]
    pub fn find_at_once(&self, from: usize) -> Option<Option<Found>> {
        self.finder.find_at_once(from)
    }

    /// The leftmost match at or after `from`, which must not go back from call to call.
    #[inline]
    pub fn find(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
    ) -> Option<Found> {
        if !self.is_long {
            return self.finder.find_without_marks(
                space,
                cache,
                from,
                slots,
                self.selector.is_some(),
            );
        }
        if slots.len() <= 2
            && self.windows.is_some()
            && let Some(span) = self.find_at_next_mark(cache, from)
        {
            return Some(span.into());
        }
        self.find_in_long_text(space, cache, from, slots)
    }

    /// The match at the window's next mark, if there is one. Where matches are dense, this is nearly
    /// every search.
    fn find_at_next_mark(&mut self, cache: &mut Cache, from: usize) -> Option<Range<usize>> {
        let (finder, windows) = (&mut self.finder, self.windows.as_ref()?);
        let applies = windows.current.contains(&from)
            && finder.strategy == Strategy::Skip
            && finder.spans.pattern.regular
            && finder.wasted <= 0;
        let start = windows.candidates().filter(|_| applies)?.next(from..windows.current.end)?;
        if finder.stepping.ceil(finder.text, start) != start {
            return None;
        }
        let end = finder.end_of(cache, start).ok()??;
        finder.wasted -= (end - from) as isize;
        Some(start..end)
    }

    #[inline(never)]
    fn find_in_long_text(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        from: usize,
        slots: &mut Slots,
    ) -> Option<Found> {
        let Self { finder, selector, occurrences, windows, .. } = self;
        finder.find_with(
            space,
            cache,
            from,
            slots,
            |finder, space, cache, from, slots| -> Outcome {
                let mut from = from;
                while from <= finder.end {
                    if from >= finder.literal_from {
                        finder.literal_from = usize::MAX;
                        if let Some(literal) = finder.spans.starts.inner_literal(LONG_TEXT) {
                            finder.literal_from = from;
                            let skip = Skip {
                                before: literal.before.as_deref(),
                                whole: literal.is_whole.then_some(&literal.searcher),
                                rival: rival(literal, windows.as_deref(), finder.end),
                                from,
                            };
                            let searcher = &literal.searcher;
                            match finder.skip_far(
                                space,
                                cache,
                                searcher,
                                skip,
                                occurrences,
                                slots,
                            )? {
                                ControlFlow::Break(found) => return Ok(found),
                                ControlFlow::Continue(suspended) => {
                                    let at = suspended.occurrence;
                                    finder.literal_from = at + SHORTEST_PAUSE.max(at / 2);
                                    from = suspended.start;
                                }
                            }
                        }
                    }
                    let windows =
                        windows.get_or_insert_with(|| Windows::new(finder, *selector, from));
                    if from >= windows.current.end && !windows.advance(finder, space, cache, from) {
                        break;
                    }
                    let starts = from.max(windows.current.start)..windows.current.end;
                    let marks = windows.candidates();
                    if let Some(found) =
                        finder.try_starts(space, cache, starts, marks.as_ref(), slots)?
                    {
                        return Ok(Some(found));
                    }
                    from = windows.current.end;
                }
                Ok(None)
            },
        )
    }
}

impl Finder<'_> {
    /// Searches a long text by its inner literal.
    #[inline(never)]
    fn skip_far(
        &mut self,
        space: &mut Workspace,
        cache: &mut Cache,
        searcher: &Searcher,
        skip: Skip,
        occurrences: &mut Option<Box<Occurrences>>,
        slots: &mut Slots,
    ) -> Progress {
        let (text, isa) = (&self.text[..self.end], self.spans.pattern.settings.isa);
        let is_near = occurrences.is_none() && self.end - skip.from < MANY_OCCURRENCES;
        if searcher.substring().is_some() || (is_near && searcher.is_few()) {
            let next = |at| Some(at + searcher.find(isa, &text[at..])?);
            return self.skip(space, cache, skip, slots, next);
        }
        let occurrences = occurrences.get_or_insert_default();
        self.skip(space, cache, skip, slots, |at| occurrences.next(searcher, isa, text, at))
    }
}

/// What takes over from an inner literal in a long text.
#[inline]
fn rival(literal: &InnerLiteral, windows: Option<&Windows>, len: usize) -> Rival {
    // A list that is hashed is too long for bit streams.
    let expected = if literal.searcher.is_few() { STREAMED_PER_STEP } else { 1 };
    let bytes_per_step = windows.and_then(|it| it.bytes_per_step).unwrap_or(expected).min(expected);
    let lead = (len / 32).clamp(LEAST_LEAD, MOST_LEAD) as isize;
    Rival { bytes_per_step, knows_starts: bytes_per_step > 1, lead }
}

/// Where needles start, marked a window at a time.
#[derive(Default)]
struct Occurrences {
    window: Range<usize>,
    marks: Bits,
}

impl Occurrences {
    /// The first at or after `at`. Those before the window have been tried.
    #[inline]
    fn next(&mut self, searcher: &Searcher, isa: Isa, text: &[u8], mut at: usize) -> Option<usize> {
        loop {
            let Range { start, end } = self.window;
            if at < end
                && let Some(bit) = self.marks.next(at.saturating_sub(start), end - start - 1)
            {
                return Some(start + bit);
            }
            at = Some(at.max(end)).filter(|&at| at < text.len())?;
            let len = (4 * (end - start)).clamp(FIRST_WINDOW, LAST_WINDOW).min(text.len() - at);
            self.window = at..at + len;
            let seen = &text[at..text.len().min(at + len + MAX_NEEDLE)];
            if searcher.mark(isa, seen, len, &mut self.marks) == 0 {
                at += len;
            }
        }
    }
}
