//! Where matches and groups start and end, look-around and atomic groups included.

mod backtrack;
mod finder;
mod linear;
mod live;
mod regions;
mod steps;

pub use backtrack::Stacks;
pub use finder::Finder;
pub use steps::Steps;

/// Where each group starts and ends, in pairs. Empty if groups are not wanted.
pub type Slots = [Option<usize>];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Found {
    /// Where matching began, which `\K` puts before `start`.
    pub origin: usize,
    pub start: usize,
    pub end: usize,
}

/// The place in a series of matches, none of which overlap.
#[derive(Clone, Copy, Debug)]
pub struct Cursor {
    from: usize,
    last_end: Option<usize>,
}

impl Cursor {
    pub fn new(from: usize) -> Self {
        Self { from, last_end: None }
    }

    /// The next match, given a search from a position. An empty one at the last one's end is none.
    #[inline]
    pub fn advance(&mut self, mut find: impl FnMut(usize) -> Option<Found>) -> Option<Found> {
        loop {
            let found = find(self.from)?;
            if self.last_end != Some(found.end) {
                *self = Self { from: found.end, last_end: Some(found.end) };
                return Some(found);
            }
            self.from += 1;
        }
    }
}
