//! Records where the DFA passes tags, and reads a match's groups back from that.
//!
//! No register is copied during a search. A transition that splits, renumbers or tags a history is
//! logged with its position, and the winner's history is traced back through the log at the end.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::captures::{Found, Slots};

pub const LOG_LEN: usize = 256;
/// The most positions that the folded histories may hold.
const MAX_FOLDED: usize = 1 << 14;

/// A position that a thread notes: its origin, or one more than the number of a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tag(u32);

impl Tag {
    pub const ORIGIN: Self = Self(0);
    pub const END: Self = Self::of_slot(1);
    /// Those before the first group's: the origin, `\K` and the end.
    const OF_MATCH: usize = 3;

    pub const fn of_slot(slot: u32) -> Self {
        Self(slot + 1)
    }
}

/// A history after a transition: one from before it, and the tags that were passed since.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub parent: u32,
    pub tags: Vec<Tag>,
}

/// Where a transition's sources start in [`Actions::links`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Action(pub u32);

impl Action {
    /// Leaves every history as it is.
    pub const NONE: Self = Self(0);
}

#[derive(Debug)]
struct Link {
    parent: u32,
    tags: Range<u32>,
    /// The slots of its tags, if those are one or two of groups. Writing both takes no branch.
    pair: Option<[u32; 2]>,
}

impl Link {
    fn new(parent: u32, tags: &[Tag], first: u32) -> Self {
        let pair = match *tags {
            [only] => Some([only; 2]),
            [first, second] => Some([first, second]),
            _ => None,
        };
        let of_groups = pair.filter(|pair| pair.iter().all(|tag| tag.0 as usize >= Tag::OF_MATCH));
        let pair = of_groups.map(|pair| pair.map(|tag| tag.0 - 1));
        Self { parent, tags: first..first + tags.len() as u32, pair }
    }
}

#[derive(Debug, Default)]
pub struct Actions {
    /// Before each action's links is one whose `parent` counts them.
    links: Vec<Link>,
    tags: Vec<Tag>,
    ids: FxHashMap<Vec<Source>, Action>,
}

fn is_unchanged(sources: &[Source], history: u32) -> bool {
    sources.get(history as usize).is_some_and(|it| it.parent == history && it.tags.is_empty())
}

/// Whether a run of such transitions leaves the histories as its last alone would.
pub fn is_idempotent(sources: &[Source]) -> bool {
    (0..).zip(sources).all(|(own, it)| it.parent == own || is_unchanged(sources, it.parent))
}

impl Actions {
    pub fn intern(&mut self, sources: Vec<Source>) -> Action {
        if (0..sources.len() as u32).all(|history| is_unchanged(&sources, history)) {
            return Action::NONE;
        }
        *self.ids.entry(sources).or_insert_with_key(|sources| {
            self.links.push(Link::new(sources.len() as u32, &[], 0));
            let action = Action(self.links.len() as u32);
            for Source { parent, tags } in sources {
                self.links.push(Link::new(*parent, tags, self.tags.len() as u32));
                self.tags.extend(tags);
            }
            action
        })
    }

    #[inline(always)]
    fn tags_of(&self, link: &Link) -> &[Tag] {
        &self.tags[link.tags.start as usize..link.tags.end as usize]
    }

    pub fn memory(&self) -> usize {
        self.links.capacity() * (size_of::<Link>() + size_of::<Source>())
            + 2 * self.tags.capacity() * size_of::<Tag>()
            + self.ids.capacity() * size_of::<(Vec<Source>, Action)>()
    }
}

#[derive(Debug)]
pub struct Log {
    pub entries: [(Action, usize); LOG_LEN],
    pub len: usize,
    /// The tags of each history as they stood before the first entry, latest first.
    folded: Vec<Vec<(Tag, usize)>>,
}

impl Log {
    pub fn new() -> Self {
        Self { entries: [(Action::NONE, 0); _], len: 0, folded: Vec::new() }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
        if !self.folded.is_empty() {
            self.folded = Vec::new();
        }
    }

    /// Visits the tags of a history, latest first.
    fn trace(&self, actions: &Actions, mut history: u32, mut visit: impl FnMut(Tag, usize)) {
        for &(action, at) in self.entries[..self.len].iter().rev() {
            let link = &actions.links[(action.0 + history) as usize];
            actions.tags_of(link).iter().for_each(|&tag| visit(tag, at));
            history = link.parent;
        }
        if let Some(older) = self.folded.get(history as usize) {
            older.iter().for_each(|&(tag, at)| visit(tag, at));
        }
    }

    /// Empties a log that has entries, keeping each history's latest tags. False if they are too many.
    #[cold]
    pub fn fold(&mut self, actions: &Actions) -> bool {
        let last = self.entries[self.len - 1].0;
        let (mut folded, mut total, mut seen) = (Vec::new(), 0, Vec::new());
        for history in 0..actions.links[last.0 as usize - 1].parent {
            let mut tags = Vec::new();
            self.trace(actions, history, |tag, at| {
                let index = tag.0 as usize;
                seen.resize(seen.len().max(index + 1), None);
                if seen[index].replace(history) != Some(history) {
                    tags.push((tag, at));
                }
            });
            total += tags.len();
            if total > MAX_FOLDED {
                return false;
            }
            folded.push(tags);
        }
        (self.len, self.folded) = (0, folded);
        true
    }

    /// The match of the first history, of a search from `start`. `slots` must be empty. It overwrites
    /// the entries, so a log can be read only once.
    #[inline(always)]
    pub fn read(&mut self, actions: &Actions, start: usize, slots: &mut Slots) -> Found {
        let links = &actions.links[..];
        let entries = &mut self.entries[..self.len];
        let mut history = 0;
        for (Action(link), _) in entries.iter_mut().rev() {
            // Mostly the first history comes from the first, and then no turn waits for the last.
            if history == 0 && links[*link as usize].parent == 0 {
                continue;
            }
            *link += history;
            history = links[*link as usize].parent;
        }
        let mut own = [None; Tag::OF_MATCH];
        let mut write = |slots: &mut Slots, Tag(tag), at| {
            let tag = tag as usize;
            if let Some(slot) = own.get_mut(tag).or_else(|| slots.get_mut(tag - 1)) {
                *slot = Some(at);
            }
        };
        for &(tag, at) in self.folded.get(history as usize).into_iter().flatten() {
            write(slots, tag, at);
        }
        for &(Action(link), at) in &*entries {
            let link = &links[link as usize];
            match link.pair.map(|pair| pair.map(|slot| slot as usize)) {
                Some([a, b]) if a.max(b) < slots.len() => {
                    (slots[a], slots[b]) = (Some(at), Some(at))
                }
                _ => actions.tags_of(link).iter().for_each(|&tag| write(slots, tag, at)),
            }
        }
        let [origin, kept, end] = own;
        let origin = origin.unwrap_or(start);
        Found { origin, start: kept.unwrap_or(origin), end: end.expect("a match has an end") }
    }
}
