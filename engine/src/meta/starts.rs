//! The one source of candidate starts: the positions at which a match may begin.
//!
//! They come from a literal or a factor that every match holds, from bit streams run backwards, or
//! from the bytes that a match can start with.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use memchr::memmem;

use super::inner::InnerLiteral;
use super::pattern::Pattern;
use super::prefilters::Prefilters;
use crate::bitstream::Streams;
use crate::prefilter::FirstBytes;
use crate::syntax::{Fold, Node, for_starts};
use crate::text::{Bits, Look};

/// Literals are chosen once this many bytes have been searched, each search counting for some more.
const WARM_BYTES: usize = 512;
const SEARCH_BYTES: usize = 64;

/// The candidate starts in some range of a text. Nothing is known of the rest.
#[derive(Clone, Debug)]
pub struct Candidates<'a> {
    pub bits: &'a Bits,
    /// What turns a position into its bit, by wrapping addition.
    pub shift: usize,
}

impl Candidates<'_> {
    /// The first among `starts`, which is not empty.
    #[inline]
    pub fn next(&self, starts: Range<usize>) -> Option<usize> {
        let bit = |at: usize| at.wrapping_add(self.shift);
        Some(self.bits.next(bit(starts.start), bit(starts.end - 1))?.wrapping_sub(self.shift))
    }
}

/// Where a long line can be cut, so that its parts are marked as they would be in the whole.
#[derive(Debug)]
pub struct Cuts {
    /// A bit for each ASCII byte that neither a match nor its look-around can hold.
    pub barriers: u128,
    /// No match looks this many bytes away from its start.
    pub reach: usize,
}

#[derive(Debug)]
pub struct StartFinder {
    pattern: Arc<Pattern>,
    pub prefilters: Arc<Prefilters>,
    takes_line_feed: bool,
    /// Every match is of some text in one line, and looks at nothing further than the next unit.
    pub stays_in_line: bool,
    searched: AtomicUsize,
    substring: OnceLock<Box<memmem::Finder<'static>>>,
    inner: OnceLock<Option<Arc<InnerLiteral>>>,
    first_bytes: OnceLock<Option<Box<FirstBytes>>>,
    /// For lines, and for a haystack in which a match may take a line feed.
    streams: [OnceLock<Option<Box<Streams>>>; 2],
    cuts: OnceLock<Box<Cuts>>,
}

impl StartFinder {
    pub fn new(pattern: Arc<Pattern>, prefilters: Arc<Prefilters>) -> Self {
        let takes_line_feed = pattern.node.any(&Node::takes_line_feed);
        Self {
            stays_in_line: pattern.regular
                && !pattern.anchored
                && !pattern.node.nullable()
                && !takes_line_feed,
            takes_line_feed,
            pattern,
            prefilters,
            searched: AtomicUsize::new(0),
            substring: OnceLock::new(),
            inner: OnceLock::new(),
            first_bytes: OnceLock::new(),
            streams: Default::default(),
            cuts: OnceLock::new(),
        }
    }

    /// Counts a search, and says whether there have been enough to pay for choosing literals.
    #[inline]
    pub fn warm_up(&self, bytes: usize) -> bool {
        let add = || self.searched.fetch_add(bytes + SEARCH_BYTES, Ordering::Relaxed);
        self.searched.load(Ordering::Relaxed) >= WARM_BYTES
            || add() + bytes + SEARCH_BYTES >= WARM_BYTES
    }

    /// Finds whole matches, if the pattern is one plain string.
    #[inline]
    pub fn substring(&self) -> Option<&memmem::Finder<'static>> {
        let Node::Literal { text, fold: Fold::None } = &self.pattern.node else { return None };
        Some(self.substring.get_or_init(|| memmem::Finder::new(text).into_owned().into()))
    }

    /// The literal to search for first, once enough text has been searched to pay for choosing it.
    #[inline]
    pub fn inner_literal(&self, bytes: usize) -> Option<&InnerLiteral> {
        self.warm_up(bytes).then(|| self.chosen_literal())?.map(|literal| &**literal)
    }

    #[inline]
    pub fn chosen_literal(&self) -> Option<&Arc<InnerLiteral>> {
        let choose = || InnerLiteral::choose(&self.pattern, &self.prefilters, self.stays_in_line);
        self.inner.get_or_init(|| choose().map(Arc::new)).as_ref()
    }

    /// The bytes of what only some inputs make it build.
    #[inline]
    pub fn late_memory(&self) -> usize {
        let inner = self.inner.get().and_then(Option::as_deref);
        inner.and_then(|inner| inner.before.as_ref()).map_or(0, |before| before.memory())
    }

    #[inline]
    pub fn first_bytes(&self) -> Option<&FirstBytes> {
        self.first_bytes.get_or_init(|| FirstBytes::of(&self.pattern.node)).as_deref()
    }

    /// Bit streams that mark the candidates in lines that are searched one by one.
    pub fn streams_for_lines(&self) -> Option<&Streams> {
        self.streams(false)
    }

    /// Bit streams that mark the candidates in one text, which may hold line feeds unless the
    /// options say that it is a line.
    pub fn streams_for_text(&self) -> Option<&Streams> {
        let Pattern { settings, node, regular, .. } = &*self.pattern;
        if settings.options.line_end.is_some() {
            return self.streams(false);
        }
        // Streams take every line's edges for the text's, which a negation would make wrong.
        let is_edge = |node: &Node| matches!(node, Node::Look(Look::Start | Look::End));
        let is_sound = *regular || !(self.takes_line_feed || node.any(&is_edge));
        is_sound.then(|| self.streams(self.takes_line_feed))?
    }

    fn streams(&self, crosses_lines: bool) -> Option<&Streams> {
        let pattern = &self.pattern;
        let build = || {
            let (node, line_end) = (for_starts(&pattern.node), pattern.settings.line_end);
            Streams::for_starts(&node, pattern.rules(), line_end, crosses_lines).map(Box::new)
        };
        self.streams[usize::from(crosses_lines)].get_or_init(build).as_deref()
    }

    pub fn cuts(&self) -> &Cuts {
        self.cuts.get_or_init(|| {
            let node = &self.pattern.node;
            // An assertion sees one character more, and a cut may break another.
            let mut reach = node.byte_lengths().1.saturating_add(8);
            node.visit(&mut |node| {
                if let Node::Around { node, .. } = node {
                    reach = reach.saturating_add(node.byte_lengths().1);
                }
            });
            Box::new(Cuts { barriers: !node.ascii_taken(), reach })
        })
    }
}
