//! Works out which bytes a match can have at each of the few places to one side of a point in it.
//!
//! Places are counted in bytes, outwards, and hold only while the text is ASCII: nothing is known
//! of those beyond a byte that is not.

use crate::prefilter::first_bytes::lead_bytes;
use crate::prefilter::rarity::frequency;
use crate::syntax::{Direction, Node};
use crate::text::{Kind, Look, LookRules, Ones, UnitSet};

/// The places on each side.
pub const REACH: usize = 8;
/// Nested loops are followed again for each offset, so the nodes that are visited are limited.
const MOST_VISITS: usize = 2000;

/// What may stand at one place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    /// A bit for each ASCII byte, and one for each other.
    pub ascii: u128,
    pub high: u128,
    /// The text may end there.
    pub edge: bool,
}

impl Place {
    pub const ANY: Self = Self { ascii: !0, high: !0, edge: true };

    pub fn allows(self, byte: u8) -> bool {
        (if byte.is_ascii() { self.ascii } else { self.high }) >> (byte % 128) & 1 == 1
    }

    pub fn only_byte(self) -> Option<u8> {
        (self.ascii.count_ones() == 1 && self.high == 0 && !self.edge)
            .then_some(self.ascii.trailing_zeros() as u8)
    }

    fn ascii_bytes(self) -> impl Iterator<Item = u8> {
        let low = Ones(self.ascii as u64);
        low.chain(Ones((self.ascii >> 64) as u64).map(|bit| bit + 64)).map(|bit| bit as u8)
    }

    /// About what share of a text's bytes it allows, of those in ASCII and of the others.
    pub fn shares(self) -> (f32, f32) {
        let ascii: f32 = self.ascii_bytes().map(|byte| frequency((byte, 0))).sum();
        (ascii.min(1.0), self.high.count_ones() as f32 / 4096.0)
    }

    fn add(&mut self, other: Self) {
        self.ascii |= other.ascii;
        self.high |= other.high;
        self.edge |= other.edge;
    }
}

/// Whether some parts of a pattern, taken outwards, need no more than one class at each place.
pub fn is_plain<'a>(mut parts: impl DoubleEndedIterator<Item = &'a Node>) -> bool {
    let width = |node: &Node, is_outermost: bool| match node {
        Node::Empty => Some(0),
        Node::Literal { text, .. } => Some(text.len()),
        Node::Class(_) => Some(1),
        Node::Repeat(repeat) if matches!(repeat.node, Node::Class(_)) => {
            (is_outermost || repeat.max == Some(repeat.min)).then_some(repeat.min as usize)
        }
        _ => None,
    };
    let outermost = parts.next_back().map(|node| width(node, true));
    let total: Option<usize> = parts.map(|node| width(node, false)).chain(outermost).sum();
    total.is_some_and(|total| total <= REACH)
}

/// A bit for each place that the next unit may be at.
type Offsets = u8;

pub struct Side {
    places: [Place; REACH],
    direction: Direction,
    /// Where the match may end.
    ends: Offsets,
    /// The assertion with which it does.
    last_look: Option<Look>,
    visits: usize,
}

impl Side {
    /// Follows the parts of a pattern that lie in a direction. None if they are too intricate.
    pub fn new(parts: &[Node], direction: Direction) -> Option<Self> {
        let outermost = if direction == Direction::Forward { parts.last() } else { parts.first() };
        let last_look = match outermost {
            Some(&Node::Look(look)) => Some(look),
            _ => None,
        };
        let places = Default::default();
        let mut side = Self { places, direction, ends: 0, last_look, visits: 0 };
        side.ends = side.follow_all(parts, 1)?;
        Some(side)
    }

    /// The places up to the first at which anything may stand.
    pub fn places(&self, other: &Self, rules: &LookRules) -> Vec<Place> {
        let mut places = self.places.to_vec();
        if self.ends != 0 {
            let end = self.ends.trailing_zeros() as usize;
            // The unit on the match's side of an assertion is ASCII, unless it is across the point.
            let inside = match end.checked_sub(1) {
                Some(last) => Place { high: 0, ..places[last] },
                None if other.ends & 1 == 0 => other.places[0],
                None => Place::ANY,
            };
            let outside = self.last_look.map(|look| self.outside(look, inside, rules));
            places[end].add(outside.unwrap_or(Place::ANY));
            places.truncate(end + 1);
        }
        places.into_iter().take_while(|&place| place != Place::ANY).collect()
    }

    /// What an assertion allows beyond the match.
    fn outside(&self, look: Look, inside: Place, rules: &LookRules) -> Place {
        let mut kinds: Vec<Kind> = inside.ascii_bytes().map(|it| rules.kind(it.into())).collect();
        kinds.extend(inside.edge.then_some(Kind::EDGE));
        kinds.sort_by_key(|kind| kind.0);
        kinds.dedup();
        let is_about_words = matches!(look, Look::Word { .. });
        let is_outward = match look {
            Look::End | Look::BeforeNewline | Look::BeforeCrLf => Direction::Forward,
            Look::Start | Look::AfterNewline | Look::AfterCrLf => Direction::Backward,
            Look::Word { .. } => self.direction,
        } == self.direction;
        if !is_outward || (is_about_words && inside.high != 0) {
            return Place::ANY;
        }
        kinds.extend((!is_about_words).then_some(Kind::default()));
        let holds = |outside: Kind| {
            kinds.iter().any(|&inside| match self.direction {
                Direction::Forward => look.holds(inside, outside),
                Direction::Backward => look.holds(outside, inside),
            })
        };
        let ascii = (0..128).fold(0, |all, byte| all | u128::from(holds(rules.kind(byte))) << byte);
        // A newline that is no ASCII byte is one of the others.
        let may_be_high =
            is_about_words || (ascii == 0 && !matches!(look, Look::Start | Look::End));
        Place { ascii, high: if may_be_high { !0 } else { 0 }, edge: holds(Kind::EDGE) }
    }

    fn follow_all(&mut self, nodes: &[Node], offsets: Offsets) -> Option<Offsets> {
        let direction = self.direction;
        let follow = |offsets, node| self.follow(node, offsets);
        match direction {
            Direction::Forward => nodes.iter().try_fold(offsets, follow),
            Direction::Backward => nodes.iter().try_rfold(offsets, follow),
        }
    }

    /// Adds what a node can take from these offsets, and gives those after it.
    fn follow(&mut self, node: &Node, mut offsets: Offsets) -> Option<Offsets> {
        if offsets == 0 {
            return Some(0);
        }
        self.visits = Some(self.visits + 1).filter(|&visits| visits <= MOST_VISITS)?;
        Some(match node {
            Node::Literal { text, fold } => {
                let direction = self.direction;
                let take = |offsets, c| self.take_char(&fold.variants(c), offsets);
                match direction {
                    Direction::Forward => text.chars().take(REACH).fold(offsets, take),
                    Direction::Backward => text.chars().rev().take(REACH).fold(offsets, take),
                }
            }
            Node::Class(set) => self.take_char(set, offsets),
            Node::Bytes(set) => {
                let high =
                    (0..128).fold(0, |all, at| all | u128::from(set.contains(128 + at)) << at);
                self.take(Place { ascii: set.ascii(), high, edge: false }, offsets)
            }
            Node::Alternate(nodes) => {
                nodes.iter().try_fold(0, |all, node| Some(all | self.follow(node, offsets)?))?
            }
            Node::Repeat(repeat) => {
                // After this many copies, further ones reach no other offsets.
                for _ in 0..repeat.min.min(REACH as u32) {
                    offsets = self.follow(&repeat.node, offsets)?;
                }
                let mut new = offsets;
                for _ in 0..repeat.max.map_or(u32::MAX, |max| max - repeat.min).min(REACH as u32) {
                    new = self.follow(&repeat.node, new)? & !offsets;
                    offsets |= new;
                }
                offsets
            }
            Node::Around { .. } => offsets,
            _ => self.follow_all(node.children(), offsets)?,
        })
    }

    fn take_char(&mut self, set: &UnitSet, offsets: Offsets) -> Offsets {
        let high = match self.direction {
            _ if set.is_ascii() => 0,
            Direction::Forward => lead_bytes(set),
            Direction::Backward => !0,
        };
        self.take(Place { ascii: set.ascii(), high, edge: false }, offsets)
    }

    fn take(&mut self, place: Place, offsets: Offsets) -> Offsets {
        Ones(offsets.into()).for_each(|offset| self.places[offset].add(place));
        if place.ascii == 0 { 0 } else { offsets << 1 }
    }
}
