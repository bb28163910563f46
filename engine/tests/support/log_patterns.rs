//! Patterns of the kinds that people run on logs, which are the ones with fast paths.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use arden_datasets::Kind;
use arden_engine::{Options, Syntax};
use fastrand::Rng;

use super::pattern::{Node, is_posix};
use super::{one_in, pick};

pub static LOG: LazyLock<String> = LazyLock::new(|| {
    String::from_utf8(arden_datasets::generate(Kind::Mixed, 1, 1 << 20)).expect("a log is UTF-8")
});

/// The distinct words of the log, from ones on most lines to ones that occur once.
static WORDS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let words = LOG.split(|character: char| !character.is_ascii_alphanumeric());
    words.filter(|word| word.len() > 2).collect::<BTreeSet<_>>().into_iter().collect()
});

const PHRASES: &[&str] = &[
    "ERROR",
    "Failed password",
    "sshd[",
    "user=",
    "GET /",
    "session",
    "disk",
    "kks",
    "Task",
    "ok",
    "e",
    "q",
    ": ",
    "\"level\":\"warn\"",
    "timeout",
    "203.0.113.",
    "aaaaaaab",
    "abababab",
    "a line of well over thirty-two bytes, and of more than sixty-four bytes as well",
];
const WIDE_PHRASES: &[&str] =
    &["délai", "Größe", "соединение", "σφάλμα", "接続", "🎉", "\u{212A}elvin"];

const CLASSES: &[(&str, &str)] = &[
    ("[0-9]", "0123456789"),
    ("[0-9]", "05"),
    ("[0-9a-f]", "09af"),
    ("[a-z]", "aeksz"),
    ("[A-Z]", "AEKSZ"),
    ("[a-e]", "abcde"),
    ("[A-Za-z0-9_-]", "Az0_-"),
    ("[^ ]", "ax0.="),
    ("[^\"]", "a 0:é"),
    (".", "ab 01:"),
    (".", "a é日😀"),
    (r"\w", "az09_"),
    (r"\w", "aéя"),
    (r"\s", " \t"),
    (r"\S", "a0/-"),
];

pub struct LogPatterns {
    syntax: Syntax,
    unicode: bool,
}

impl LogPatterns {
    pub fn new(options: &Options) -> Self {
        Self { syntax: options.syntax, unicode: options.unicode }
    }

    pub fn generate(&self, rng: &mut Rng) -> Node {
        if self.syntax == Syntax::Fixed {
            return self.literal(rng);
        }
        let body = match rng.usize(..10) {
            0 => self.literal(rng),
            1 => {
                let count = pick(rng, &[2, 3, 5, 9, 17, 40]);
                self.word_list(rng, count)
            }
            2 => Node::Sequence(vec![class(rng), counted_class(rng, 300), self.part(rng)]),
            3 => self.without_literal(rng),
            4 => Node::Choice(vec![self.parts(rng), self.parts(rng)]),
            _ => self.parts(rng),
        };
        self.decorate(rng, body)
    }

    /// A pattern with look-around, an atomic group or `\K`, in a form that PCRE2 also takes.
    pub fn with_perl_features(&self, rng: &mut Rng) -> Node {
        let (first, second) = (self.part(rng), self.part(rng));
        let anywhere =
            |node| Node::Sequence(vec![Node::Class(".", "a ").repeat(0, None, ""), node]);
        let either = |rng: &mut Rng, positive, negative| pick(rng, &[positive, negative]);
        Node::Sequence(match rng.usize(..6) {
            0 => vec![self.literal(rng).group(either(rng, "(?<=", "(?<!")), first, second],
            1 => vec![first, second.group(either(rng, "(?=", "(?!"))],
            2 => {
                let guard = anywhere(self.literal(rng)).group(either(rng, "(?=", "(?!"));
                vec![Node::Assertion("^"), guard, anywhere(first)]
            }
            3 => vec![first.group("(?>"), second],
            4 => vec![first, class(rng).repeat(1, None, "+"), second],
            _ => vec![first, Node::Assertion(r"\K"), second],
        })
    }

    /// A rule with a rare literal, as most in a rule file have.
    pub fn rule(&self, rng: &mut Rng) -> Node {
        let word = Node::Text(word(rng));
        if self.syntax == Syntax::Fixed || one_in(rng, 3) {
            return word;
        }
        let run = class(rng).repeat(1, None, "");
        let mut parts = vec![word, run, self.literal(rng)];
        rng.shuffle(&mut parts);
        self.decorate(rng, Node::Sequence(parts))
    }

    pub fn without_literal(&self, rng: &mut Rng) -> Node {
        Node::Sequence((0..rng.usize(1..=4)).map(|_| counted_class(rng, 12)).collect())
    }

    pub fn word_list(&self, rng: &mut Rng, count: usize) -> Node {
        let mut words: Vec<_> = (0..count).map(|_| Node::Text(word(rng))).collect();
        if rng.bool() {
            words[rng.usize(..count)] = self.literal(rng);
        }
        Node::Choice(words)
    }

    /// Sometimes adds anchors, word boundaries or caselessness.
    pub fn decorate(&self, rng: &mut Rng, body: Node) -> Node {
        let around = |before, body, after| {
            Node::Sequence(vec![Node::Assertion(before), body, Node::Assertion(after)])
        };
        match rng.usize(..14) {
            0 => around("^", body, ""),
            1 => around("", body, "$"),
            2 => around("^", body, "$"),
            3 => around(r"\b", body, r"\b"),
            4 => around(pick(rng, &["", r"\B"]), body, r"\b"),
            5 | 6 if !is_posix(self.syntax) => body.group("(?i:"),
            _ => body,
        }
    }

    pub fn literal(&self, rng: &mut Rng) -> Node {
        Node::Text(match rng.usize(..8) {
            0 if self.unicode => pick(rng, WIDE_PHRASES).into(),
            0..3 => word(rng),
            _ => pick(rng, PHRASES).into(),
        })
    }

    fn parts(&self, rng: &mut Rng) -> Node {
        Node::Sequence((0..rng.usize(2..=4)).map(|_| self.part(rng)).collect())
    }

    fn part(&self, rng: &mut Rng) -> Node {
        let laziness = if is_posix(self.syntax) || !one_in(rng, 5) { "" } else { "?" };
        match rng.usize(..10) {
            0..3 => self.literal(rng),
            3 | 4 => class(rng).repeat(rng.usize(..2), None, laziness),
            5 => counted_class(rng, 40).group("("),
            6 => counted_class(rng, 6),
            7 => self.word_list(rng, 3).group("(").repeat(rng.usize(..2), Some(1), laziness),
            _ => {
                let separator = Node::Text(pick(rng, &[".", " ", ":", "/", "-"]).into());
                let run = class(rng).repeat(1, pick(rng, &[None, Some(3)]), "");
                let (min, max) = pick(rng, &[(0, None), (1, None), (3, Some(3)), (2, None)]);
                Node::Sequence(vec![run, separator]).group("(").repeat(min, max, laziness)
            }
        }
    }
}

fn word(rng: &mut Rng) -> String {
    if rng.bool() {
        pick(rng, &WORDS).into()
    } else {
        (0..rng.usize(3..12)).map(|_| rng.lowercase()).collect()
    }
}

fn class(rng: &mut Rng) -> Node {
    let (written, members) = pick(rng, CLASSES);
    Node::Class(written, members)
}

fn counted_class(rng: &mut Rng, most: usize) -> Node {
    let edge = pick(rng, &[31, 32, 33, 63, 64, 65, 127, 128, 129, 256]);
    let count = if edge <= most && rng.bool() { edge } else { rng.usize(1..=most) };
    let (min, max) = match rng.usize(..5) {
        0 => (count, None),
        1 => (rng.usize(..=count), Some(count)),
        _ => (count, Some(count)),
    };
    class(rng).repeat(min, max, "")
}
