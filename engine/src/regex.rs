//! One pattern, for searching any bytes.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use crate::spans::{Cursor, Finder, Slots};
use crate::{Captures, Error, Options, RuleSet, Scratch, Search};

/// From this length, selecting lines first is quicker than one walk of a DFA.
const LONG_HAYSTACK: usize = 1024;

/// A compiled pattern. Clones share it, and threads may use it at once.
///
/// With the default [`Options`] it matches as `regex::bytes::Regex` does. Matches are byte ranges.
#[derive(Clone)]
pub struct Regex(Arc<Shared>);

struct Shared {
    pattern: String,
    set: RuleSet,
    #[expect(clippy::vec_box, reason = "a scratch is large, and moves in and out for each search")]
    idle: Mutex<Vec<Box<Scratch>>>,
}

/// A scratch that goes back to its pattern when dropped.
struct Loan<'r> {
    from: &'r Shared,
    scratch: Option<Box<Scratch>>,
}

impl Loan<'_> {
    fn scratch(&mut self) -> &mut Scratch {
        let idle = || self.from.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        self.scratch.get_or_insert_with(|| idle().unwrap_or_else(|| self.from.set.scratch().into()))
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        if let Some(scratch) = self.scratch.take().filter(|_| !std::thread::panicking()) {
            self.from.idle.lock().unwrap_or_else(PoisonError::into_inner).push(scratch);
        }
    }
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
        Ok(Self(Arc::new(Shared { pattern, set, idle: Mutex::default() })))
    }

    /// Whether there is a match.
    pub fn is_match<'h>(&self, search: impl Into<Search<'h>>) -> bool {
        let (search, set) = (search.into(), &self.0.set);
        let (program, mut loan) = (set.program(0), self.loan());
        search.pieces(&program.settings).any(|piece| {
            loan.scratch().with_cache(set, 0, |space, cache| {
                let is_whole = piece.bounds.len() == piece.text.len() && !search.anchored;
                if is_whole && (piece.text.len() < LONG_HAYSTACK || !program.spanning.stays_in_line)
                {
                    return program.is_match(space, cache, piece.text);
                }
                let mut finder =
                    Finder::new(program, piece.text, piece.bounds.clone(), search.anchored)
                        .skipping_lines();
                finder.find(space, cache, piece.bounds.start, &mut []).is_some()
            })
        })
    }

    /// The leftmost match.
    pub fn find<'h>(&self, search: impl Into<Search<'h>>) -> Option<Range<usize>> {
        self.searcher(search.into())(&mut [])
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
        self.captures_iter(search.into()).next()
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
        self.0.set.matching_lines(self.loan().scratch(), block, &mut lines);
        lines
    }

    fn loan(&self) -> Loan<'_> {
        Loan { from: &self.0, scratch: None }
    }

    /// A function that gives the next match each time it is called.
    fn searcher<'r>(
        &'r self,
        search: Search<'r>,
    ) -> impl FnMut(&mut Slots) -> Option<Range<usize>> {
        let (set, mut loan) = (&self.0.set, self.loan());
        let program = set.program(0);
        let mut finders = search.pieces(&program.settings).map(move |piece| {
            (
                Cursor::new(piece.bounds.start),
                Finder::new(program, piece.text, piece.bounds, search.anchored).skipping_lines(),
                piece.offset,
            )
        });
        let mut current = finders.next();
        move |slots| {
            loop {
                let (cursor, finder, offset) = current.as_mut()?;
                let found = loan.scratch().with_cache(set, 0, |space, cache| {
                    cursor.advance(|from| finder.find(space, cache, from, slots))
                });
                if let Some(found) = found {
                    slots.iter_mut().flatten().for_each(|slot| *slot += *offset);
                    return Some(*offset + found.start..*offset + found.end);
                }
                current = finders.next();
            }
        }
    }
}

impl fmt::Debug for Regex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Regex").field(&self.0.pattern).finish()
    }
}
