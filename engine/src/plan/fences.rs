//! Assertions around literals, as in `^GET` or `\b(warn|error)\b`, which the filter checks by itself.

use std::ops::Range;

use crate::LineEnd;
use crate::syntax::Node;
use crate::text::{Look, LookRules};

/// What must hold where a needle starts, and where it ends.
#[derive(Debug, Default)]
pub struct Fences([Vec<Look>; 2]);

impl Fences {
    /// Takes the assertions off both ends of a pattern, and gives what they enclose.
    pub fn around(node: &Node, rules: &LookRules, line_end: LineEnd) -> Option<(Self, Node)> {
        let Node::Concat(nodes) = node else { return None };
        let fence = |node: &Node| match *node {
            Node::Look(Look::AfterNewline) if rules.is_newline(line_end.byte()) => {
                Some(Look::Start)
            }
            Node::Look(Look::BeforeNewline) if rules.is_newline(line_end.byte()) => Some(Look::End),
            Node::Look(look @ (Look::Start | Look::End | Look::Word { .. })) => Some(look),
            _ => None,
        };
        let before: Vec<Look> = nodes.iter().map_while(fence).collect();
        let rest = &nodes[before.len()..];
        let after: Vec<Look> = rest.iter().rev().map_while(fence).collect();
        let inside = &rest[..rest.len() - after.len()];
        // Raw bytes may stand inside a character, where no assertion is asked.
        (inside.len() < nodes.len() && !node.any(&|node| matches!(node, Node::Bytes(_))))
            .then(|| (Self([before, after]), Node::concat(inside.iter().cloned())))
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Vec::is_empty)
    }

    /// Whether they hold around some text inside a line of `block`.
    #[inline]
    pub fn hold(
        &self,
        rules: &LookRules,
        line_end: LineEnd,
        block: &[u8],
        text: Range<usize>,
    ) -> bool {
        let holds = |look: Look, at: usize| match look {
            Look::Start => at == 0 || block[at - 1] == line_end.byte(),
            Look::End => match block[at..] {
                [] => true,
                [b'\r', b'\n', ..] => line_end == LineEnd::CrLf,
                [next, ..] => next == line_end.byte(),
            },
            word => rules.holds(word, block, at),
        };
        let [before, after] = &self.0;
        before.iter().all(|&look| holds(look, text.start))
            && after.iter().all(|&look| holds(look, text.end))
    }
}
