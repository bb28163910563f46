//! The bytes with which a match can start.

use crate::syntax::Node;
use crate::text::{Unit, UnitSet};

#[derive(Debug)]
pub struct FirstBytes([bool; 256]);

impl FirstBytes {
    /// None if a match may be empty.
    pub fn of(node: &Node) -> Option<Box<Self>> {
        let mut first = Box::new(Self([false; 256]));
        (!first.add(node)).then_some(first)
    }

    #[inline]
    pub fn find(&self, text: &[u8]) -> Option<usize> {
        let allows = |byte: &u8| self.0[usize::from(*byte)];
        if allows(text.first()?) {
            return Some(0);
        }
        // Eight at a time take one branch.
        let lacks_all =
            |bytes: &&[u8; 8]| !bytes.iter().fold(false, |any, byte| any | allows(byte));
        let skipped = 8 * text.as_chunks().0.iter().take_while(lacks_all).count();
        Some(skipped + text[skipped..].iter().position(allows)?)
    }

    /// Whether a match may start at `at`.
    #[inline]
    pub fn allows(&self, text: &[u8], at: usize) -> bool {
        text.get(at).is_some_and(|&byte| self.0[usize::from(byte)])
    }

    /// Says whether what follows the node may come first too.
    fn add(&mut self, node: &Node) -> bool {
        match node {
            Node::Literal { text, fold } => {
                let Some(c) = text.chars().next() else { return true };
                self.add_chars(&fold.variants(c));
            }
            Node::Class(set) => self.add_chars(set),
            Node::Bytes(set) => {
                (0..).zip(&mut self.0).for_each(|(byte, is_first)| *is_first |= set.contains(byte))
            }
            Node::Alternate(nodes) => {
                return nodes.iter().fold(false, |any, it| self.add(it) | any);
            }
            Node::Repeat(repeat) => return self.add(&repeat.node) || repeat.min == 0,
            Node::Around { .. } => return true,
            _ => return node.children().iter().all(|child| self.add(child)),
        }
        false
    }

    fn add_chars(&mut self, set: &UnitSet) {
        for (half, mut members) in self.0.chunks_mut(128).zip([set.ascii(), lead_bytes(set)]) {
            while members != 0 {
                half[members.trailing_zeros() as usize] = true;
                members &= members - 1;
            }
        }
    }
}

/// A bit for each byte beyond ASCII with which a member of a set can start.
pub fn lead_bytes(set: &UnitSet) -> u128 {
    let lead = |unit: Unit| Some(char::from_u32(unit)?.encode_utf8(&mut [0; 4]).as_bytes()[0]);
    set.high().iter().fold(0, |all, &(first, last)| {
        // What is no character stands for invalid bytes.
        let (from, to) = lead(first).zip(lead(last)).unwrap_or((0x80, 0xFF));
        all | (u128::MAX << (from - 0x80)) & (u128::MAX >> (0xFF - to))
    })
}
