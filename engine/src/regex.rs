//! One pattern, for searching any bytes.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::kits::{Kit, Kits};
use crate::plan::Program;
use crate::search::Piece;
use crate::spans::{Cursor, Finder, Found, Slots};
use crate::{Captures, Error, Options, RuleSet, Search};

/// From this length, skipping to where matches may start is quicker than one walk of a DFA.
const LONG_HAYSTACK: usize = 1024;

/// A compiled pattern. Clones share it, and threads may use it at once.
///
/// With the default [`Options`] it matches as `regex::bytes::Regex` does. Matches are byte ranges.
#[derive(Clone)]
pub struct Regex(Arc<Shared>);

struct Shared {
    pattern: String,
    set: RuleSet,
    kits: Kits,
}

impl Regex {
    /// Compiles a pattern of the default syntax.
    pub fn new(pattern: &str) -> Result<Self, Error> {
        Self::with_options(pattern, &Options::default())
    }

    /// Compiles a pattern as the options say.
    pub fn with_options(pattern: impl AsRef<[u8]>, options: &Options) -> Result<Self, Error> {
        let set = RuleSet::new([pattern.as_ref()], options)?;
        let pattern = String::from_utf8_lossy(pattern.as_ref()).into_owned();
        Ok(Self(Arc::new(Shared { pattern, set, kits: Kits::default() })))
    }

    /// Whether there is a match.
    pub fn is_match<'h>(&self, search: impl Into<Search<'h>>) -> bool {
        let (search, program) = (search.into(), self.program());
        self.pieces(&search, false).any(|piece| {
            self.0.kits.lend(|kit| {
                let is_whole = piece.bounds.len() == piece.text.len() && !search.anchored;
                if is_whole && piece.text.len() < LONG_HAYSTACK {
                    return program.is_match(&mut kit.scratch.space, &mut kit.cache, piece.text);
                }
                self.first_in(kit, &piece, search.anchored, &mut []).is_some()
            })
        })
    }

    /// The leftmost match.
    pub fn find<'h>(&self, search: impl Into<Search<'h>>) -> Option<Range<usize>> {
        let search = search.into();
        self.pieces(&search, true).find_map(|piece| {
            self.0.kits.lend(|kit| self.first_in(kit, &piece, search.anchored, &mut []))
        })
    }

    /// The successive matches. All of them together take linear time.
    pub fn find_iter<'r, 'h: 'r>(
        &'r self,
        search: impl Into<Search<'h>>,
    ) -> impl Iterator<Item = Range<usize>> {
        let mut next = self.searcher(search.into());
        std::iter::from_fn(move || next(&mut []))
    }

    /// The leftmost match, with its groups.
    pub fn captures<'h>(&self, search: impl Into<Search<'h>>) -> Option<Captures> {
        let search = search.into();
        self.pieces(&search, true).find_map(|piece| {
            self.0.kits.lend(|kit| {
                // Most searches fail, and then nothing is allocated.
                let mut captures = kit.blank.take().unwrap_or_else(|| self.0.set.blank_captures(0));
                let Some(range) = self.first_in(kit, &piece, search.anchored, &mut captures.slots)
                else {
                    kit.blank = Some(captures);
                    return None;
                };
                captures.set_range(range);
                Some(captures)
            })
        })
    }

    /// The successive matches, with their groups.
    pub fn captures_iter<'r, 'h: 'r>(
        &'r self,
        search: impl Into<Search<'h>>,
    ) -> impl Iterator<Item = Captures> {
        let mut next = self.searcher(search.into());
        std::iter::from_fn(move || {
            let mut captures = self.0.set.blank_captures(0);
            let range = next(&mut captures.slots)?;
            captures.set_range(range);
            Some(captures)
        })
    }

    /// The lines of a block that have a match, without their line ends. This is the tuned path:
    /// it is many times quicker than asking line by line.
    pub fn matching_lines(&self, block: &[u8]) -> Vec<Range<usize>> {
        let mut lines = Vec::new();
        self.0.kits.lend(|kit| self.0.set.matching_lines(&mut kit.scratch, block, &mut lines));
        lines
    }

    #[inline]
    pub(crate) fn program(&self) -> &Program {
        self.0.set.program(0)
    }

    /// The pieces of a search, less the short ones that lack what every match needs. With
    /// `finds_spans`, a short one's bounds leave out its start if no match can begin there.
    #[inline]
    fn pieces<'r>(
        &'r self,
        search: &Search<'r>,
        finds_spans: bool,
    ) -> impl Iterator<Item = Piece<'r>> + use<'r> {
        let (program, anchored) = (self.program(), search.anchored);
        search.pieces(&program.settings).filter_map(move |mut piece| {
            let is_long = anchored || piece.text.len() >= LONG_HAYSTACK;
            piece.bounds.start += match finds_spans {
                _ if piece.bounds.len() < program.spanning.shortest => None,
                _ if is_long => Some(0),
                true if program.spanning.regular => {
                    program.earliest_start(&piece.text[piece.bounds.clone()])
                }
                _ => program.passes_filter(piece.text).then_some(0),
            }?;
            Some(piece)
        })
    }

    #[inline]
    fn finder<'r>(&'r self, piece: &Piece<'r>, anchored: bool) -> Finder<'r> {
        Finder::new(self.program(), piece.text, piece.bounds.clone(), anchored).skipping_lines()
    }

    fn first_in(
        &self,
        kit: &mut Kit,
        piece: &Piece,
        anchored: bool,
        slots: &mut Slots,
    ) -> Option<Range<usize>> {
        let found = self.finder(piece, anchored).find(
            &mut kit.scratch.space,
            &mut kit.cache,
            piece.bounds.start,
            slots,
        )?;
        Some(in_haystack(found, slots, piece.offset))
    }

    /// A function that gives the next match each time it is called.
    fn searcher<'r>(
        &'r self,
        search: Search<'r>,
    ) -> impl FnMut(&mut Slots) -> Option<Range<usize>> {
        let mut loan = self.0.kits.loan();
        let mut finders = self.pieces(&search, true).map(move |piece| {
            (Cursor::new(piece.bounds.start), self.finder(&piece, search.anchored), piece.offset)
        });
        let mut current = finders.next();
        move |slots| {
            loop {
                let (cursor, finder, offset) = current.as_mut()?;
                let Kit { scratch, cache, .. } = loan.kit();
                if let Some(found) =
                    cursor.advance(|from| finder.find(&mut scratch.space, cache, from, slots))
                {
                    return Some(in_haystack(found, slots, *offset));
                }
                current = finders.next();
            }
        }
    }
}

/// A match and its groups as offsets in the haystack, in which their piece starts at `offset`.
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
