//! Reads the atoms of POSIX basic and extended syntax, with GNU's additions.

use super::classes::Named;
use super::escape::BACK_REFERENCE_HELP;
use super::parser::{Parsed, Parser};
use super::tree::Node;
use crate::Syntax;
use crate::text::{Look, WordLook};

impl Parser<'_> {
    /// One atom. `first` says that it opens the pattern, a group or an alternative.
    pub(super) fn posix_atom(&mut self, first: bool) -> Parsed<Node> {
        let start = self.at;
        let extended = self.syntax == Syntax::Extended;
        if self.eat(self.operator("(")) {
            return self.capture(start, None);
        }
        // An operator with nothing before it repeats nothing here, and is itself in basic syntax.
        if extended && self.quantifier().is_ok_and(|found| found.is_some()) {
            return Ok(Node::Empty);
        }
        self.at = start + 1;
        Ok(match self.source[start] {
            b'.' => self.dot(false),
            b'^' if extended || first => Node::Look(Look::Start),
            b'$' if extended || self.rest().is_empty() || self.sees(r"\)") || self.sees(r"\|") => {
                Node::Look(Look::End)
            }
            b'\\' => self.posix_escape(start)?,
            symbol => {
                self.at = start;
                if symbol == b'[' { self.bracket()? } else { self.literal_here()? }
            }
        })
    }

    fn posix_escape(&mut self, start: usize) -> Parsed<Node> {
        let Some(unit) = self.take() else {
            return Err(self.trailing_backslash());
        };
        Ok(match char::from_u32(unit) {
            Some('1'..='9') => {
                return Err(self.refusal(start, "back-references are", BACK_REFERENCE_HELP));
            }
            Some('`') => Node::Look(Look::Start),
            Some('\'') => Node::Look(Look::End),
            Some('<') => self.word_look(WordLook::Start),
            Some('>') => self.word_look(WordLook::End),
            Some('b') => self.word_look(WordLook::Boundary),
            Some('B') => self.word_look(WordLook::NoBoundary),
            Some(letter @ ('w' | 'W' | 's' | 'S')) => self.shared_class(start, |parser| {
                let set = parser.named(if matches!(letter, 'w' | 'W') {
                    Named::Word
                } else {
                    Named::Space
                });
                parser.class(if letter.is_ascii_uppercase() { parser.negate(&set) } else { set })
            }),
            _ => self.literal(unit, start)?,
        })
    }
}
