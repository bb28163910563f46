//! Random patterns over a few characters, so that random text often matches in several ways.

use arden_engine::{Options, Syntax};
use fastrand::Rng;

use super::pattern::{Node, is_posix};
use super::{one_in, pick};

const ASCII_TEXTS: &[&str] =
    &["a", "a", "a", "b", "b", "c", "ab", "ba", "abc", "aa", "A", "k", "s", "0", " ", "-", "."];
const WIDE_TEXTS: &[&str] = &["é", "É", "я", "日", "\u{212A}", "ſ", "€", "😀"];

type Classes = &'static [(&'static str, &'static str)];
const COMMON_CLASSES: Classes = &[
    (".", "ab é日"),
    (".", "abc"),
    ("[ab]", "ab"),
    ("[a-c]", "abc"),
    ("[^a]", "bc é"),
    ("[^ab ]", "c0€"),
    ("[0-9]", "01"),
    ("[j-t]", "ks"),
    (r"\w", "ab0_я"),
    (r"\W", " -€"),
    (r"\s", " \t"),
    (r"\S", "ab-é"),
];
const UNICODE_CLASSES: Classes = &[("[aé]", "aé"), ("[^é]", "aÉ"), ("[b日€]", "b日€")];
const PROPERTY_CLASSES: Classes = &[(r"\p{Cyrillic}", "яЯ"), (r"\pL", "aé日"), (r"\d", "01")];
const BYTE_CLASSES: Classes = &[
    (r"(?-u:\xFF)", "a"),
    (r"(?-u:\xC3)", "é"),
    (r"(?-u:[\x80-\xBF])", "é"),
    ("(?-u:.)", "aé"),
    ("(?-u:[^a])", "b日"),
    (r"(?-u:\w)", "a0"),
    (r"(?-u:\W)", " é"),
];

const COMMON_ASSERTIONS: &[&str] = &["^", "$", r"\b", r"\b", r"\B"];
const WORD_EDGES: &[&str] = &[r"\<", r"\>"];
const RUST_ASSERTIONS: &[&str] = &[
    r"\A",
    r"\z",
    "(?m:^)",
    "(?m:$)",
    "(?mR:^)",
    "(?mR:$)",
    r"(?-u:\b)",
    r"\b{start}",
    r"\b{end}",
    r"\b{start-half}",
    r"\b{end-half}",
];

/// What a generated pattern may contain.
#[derive(Clone, Copy)]
pub struct TinyPatterns {
    pub syntax: Syntax,
    pub non_ascii: bool,
    /// Flags and assertions that only the default syntax has.
    pub rust_only: bool,
    /// Classes that match single bytes of a character.
    pub bytes: bool,
    pub empty_loops: bool,
    /// Look-around, atomic groups, possessive quantifiers and `\K`.
    pub perl_features: bool,
}

impl TinyPatterns {
    /// Everything that a finite automaton can match under these options.
    pub fn regular(options: &Options) -> Self {
        let is_default = options.syntax == Syntax::Default;
        Self {
            syntax: options.syntax,
            non_ascii: options.unicode,
            rust_only: is_default,
            bytes: is_default && !options.utf8,
            empty_loops: true,
            perl_features: false,
        }
    }

    pub fn generate(self, rng: &mut Rng) -> Node {
        if self.syntax == Syntax::Fixed {
            return Node::Text((0..rng.usize(..4)).map(|_| self.text(rng)).collect());
        }
        let depth = rng.usize(1..=4);
        let node = self.node(rng, depth);
        if self.perl_features && one_in(rng, 5) {
            return Node::Sequence(vec![self.node(rng, 1), Node::Assertion(r"\K"), node]);
        }
        node
    }

    fn node(self, rng: &mut Rng, depth: usize) -> Node {
        if depth == 0 {
            return self.leaf(rng);
        }
        let parts =
            |rng: &mut Rng| (0..rng.usize(2..=3)).map(|_| self.shallower(rng, depth)).collect();
        match rng.usize(..if self.perl_features { 14 } else { 11 }) {
            0..4 => Node::Sequence(parts(rng)),
            4..6 => Node::Choice(parts(rng)),
            6..9 => {
                let body = self.shallower(rng, depth);
                self.repeat(rng, body)
            }
            9..11 => self.node(rng, depth - 1).group(self.opener(rng)),
            _ => {
                let mut parts = vec![self.perl_group(rng, depth), self.shallower(rng, depth)];
                rng.shuffle(&mut parts);
                Node::Sequence(parts)
            }
        }
    }

    fn shallower(self, rng: &mut Rng, depth: usize) -> Node {
        let depth = depth.saturating_sub(if one_in(rng, 3) { 2 } else { 1 });
        self.node(rng, depth)
    }

    fn opener(self, rng: &mut Rng) -> &'static str {
        if is_posix(self.syntax) || !one_in(rng, 3) {
            "("
        } else if self.rust_only {
            pick(rng, &["(?i:", "(?-i:", "(?s:", "(?m:", "(?U:", "(?R:"])
        } else {
            pick(rng, &["(?i:", "(?-i:"])
        }
    }

    fn repeat(self, rng: &mut Rng, body: Node) -> Node {
        let (min, max) = match rng.usize(..10) {
            _ if body.can_be_empty() && !self.empty_loops => (0, Some(1)),
            0..3 => (0, None),
            3..5 => (1, None),
            5..7 => (0, Some(1)),
            7 => (2, None),
            _ => {
                let min = rng.usize(..=3);
                (min, Some(min + rng.usize(..=2)))
            }
        };
        let suffix = match rng.usize(..4) {
            0 if !is_posix(self.syntax) => "?",
            1 if self.perl_features => "+",
            _ => "",
        };
        body.repeat(min, max, suffix)
    }

    fn perl_group(self, rng: &mut Rng, depth: usize) -> Node {
        match pick(rng, &["(?=", "(?!", "(?>", "(?>", "(?<=", "(?<!"]) {
            opener @ ("(?<=" | "(?<!") => self.behind(rng).group(opener),
            opener => self.shallower(rng, depth).group(opener),
        }
    }

    /// A body that PCRE2 takes in a look-behind. Its length is bounded, and it captures only
    /// where the length is fixed, as otherwise the groups depend on the order of trying.
    fn behind(self, rng: &mut Rng) -> Node {
        let (first, second) = (self.leaf(rng), self.leaf(rng));
        match rng.usize(..7) {
            0 => Node::Choice(vec![first, second]),
            1 => Node::Sequence(vec![first.group("("), second]),
            2 => Node::Sequence(vec![self.class(rng).repeat(rng.usize(..2), Some(3), ""), second]),
            3 => Node::Sequence(vec![first.group(pick(rng, &["(?=", "(?!", "(?<!"])), second]),
            _ => first,
        }
    }

    fn leaf(self, rng: &mut Rng) -> Node {
        match rng.usize(..20) {
            0..10 => Node::Text(self.text(rng).into()),
            10..16 => self.class(rng),
            16 => Node::Text(String::new()),
            17 if self.rust_only => Node::Assertion(pick(rng, RUST_ASSERTIONS)),
            17 if is_posix(self.syntax) => Node::Assertion(pick(rng, WORD_EDGES)),
            _ => Node::Assertion(pick(rng, COMMON_ASSERTIONS)),
        }
    }

    fn text(self, rng: &mut Rng) -> &'static str {
        let texts = if self.non_ascii && one_in(rng, 7) { WIDE_TEXTS } else { ASCII_TEXTS };
        pick(rng, texts)
    }

    fn class(self, rng: &mut Rng) -> Node {
        let classes = match rng.usize(..12) {
            0 if self.non_ascii => UNICODE_CLASSES,
            1 if self.non_ascii && !is_posix(self.syntax) => PROPERTY_CLASSES,
            2 | 3 if self.bytes => BYTE_CLASSES,
            _ => COMMON_CLASSES,
        };
        let (written, members) = pick(rng, classes);
        Node::Class(written, members)
    }
}
