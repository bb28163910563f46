//! What to search: a haystack, the part of it to look in, and whether the match is anchored.

use std::ops::Range;

use crate::text::trim_end;
use crate::{LineEnd, Options};

/// A haystack with options. Anything that is bytes converts into one.
#[derive(Clone, Debug)]
pub struct Search<'h> {
    pub(crate) haystack: &'h [u8],
    bounds: Range<usize>,
    pub(crate) anchored: bool,
}

/// A text that the engines take as a whole: the haystack, or one of its lines.
pub(crate) struct Segment<'h> {
    pub text: &'h [u8],
    pub bounds: Range<usize>,
    /// Where `text` starts in the haystack.
    pub offset: usize,
}

impl<'h> Search<'h> {
    /// A search of all of `haystack`.
    pub fn new<T: AsRef<[u8]> + ?Sized>(haystack: &'h T) -> Self {
        let haystack = haystack.as_ref();
        Self { haystack, bounds: 0..haystack.len(), anchored: false }
    }

    /// Keeps matches within `bounds`, cut to the haystack. Assertions still see what lies outside.
    pub fn bounds(self, bounds: Range<usize>) -> Self {
        Self { bounds: bounds.start..bounds.end.min(self.haystack.len()), ..self }
    }

    /// Requires a match to start at the start of the bounds, and each later one where the last ended.
    pub fn anchored(self, anchored: bool) -> Self {
        Self { anchored, ..self }
    }

    /// Whether a match may be anywhere in the haystack.
    #[inline(always)]
    pub(crate) fn is_whole(&self) -> bool {
        !self.anchored && self.bounds == (0..self.haystack.len())
    }

    #[inline(always)]
    pub(crate) fn segments(&self, options: &Options) -> Segments<'h> {
        let Self { haystack, ref bounds, anchored } = *self;
        let Options { line_end, trim, .. } = *options;
        let first = || line_end.map_or(0, |line_end| line_end.start_of(haystack, bounds.start));
        let next = (bounds.start <= bounds.end).then(first);
        Segments { haystack, bounds: bounds.clone(), anchored, line_end, trim, next }
    }
}

pub(crate) struct Segments<'h> {
    haystack: &'h [u8],
    bounds: Range<usize>,
    anchored: bool,
    line_end: Option<LineEnd>,
    trim: bool,
    /// Where the next one starts.
    next: Option<usize>,
}

impl<'h> Iterator for Segments<'h> {
    type Item = Segment<'h>;

    #[inline(always)]
    fn next(&mut self) -> Option<Segment<'h>> {
        let Self { haystack, ref bounds, anchored, line_end, trim, .. } = *self;
        loop {
            let start = self.next.take().filter(|&start| start <= bounds.end)?;
            let line = match line_end {
                None if !trim => {
                    return Some(Segment { text: haystack, bounds: bounds.clone(), offset: 0 });
                }
                None => 0..haystack.len(),
                Some(_) if start >= haystack.len() => return None,
                Some(line_end) => {
                    let stop = line_end.stop_of(haystack, start);
                    self.next = (!anchored).then_some(stop + 1);
                    line_end.text(haystack, start, stop)
                }
            };
            let text = if trim { trim_end(&haystack[line]) } else { &haystack[line] };
            let within = bounds.start.saturating_sub(start)..text.len().min(bounds.end - start);
            if within.start <= within.end {
                return Some(Segment { text, bounds: within, offset: start });
            }
        }
    }
}

impl<'h, T: AsRef<[u8]> + ?Sized> From<&'h T> for Search<'h> {
    fn from(haystack: &'h T) -> Self {
        Self::new(haystack)
    }
}
