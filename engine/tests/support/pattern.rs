//! A pattern as a tree, which can be written in any dialect and can give text that it matches.

use arden_engine::Syntax;
use fastrand::Rng;

use super::{one_in, pick};

#[derive(Clone, Debug)]
pub enum Node {
    Text(String),
    /// The class as written, and some of its members.
    Class(&'static str, &'static str),
    /// Something that takes no text, as written.
    Assertion(&'static str),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    /// What opens the group, and its body.
    Group(&'static str, Box<Node>),
    Repeat {
        body: Box<Node>,
        min: usize,
        max: Option<usize>,
        suffix: &'static str,
    },
}

pub fn is_posix(syntax: Syntax) -> bool {
    matches!(syntax, Syntax::Extended | Syntax::Basic | Syntax::Fixed)
}

fn is_look_around(opener: &str) -> bool {
    opener.ends_with(['=', '!'])
}

impl Node {
    pub fn group(self, opener: &'static str) -> Self {
        Self::Group(opener, Box::new(self))
    }

    pub fn repeat(self, min: usize, max: Option<usize>, suffix: &'static str) -> Self {
        Self::Repeat { body: Box::new(self), min, max, suffix }
    }

    pub fn can_be_empty(&self) -> bool {
        match self {
            Self::Text(text) => text.is_empty(),
            Self::Class(..) => false,
            Self::Assertion(_) => true,
            Self::Sequence(parts) => parts.iter().all(Self::can_be_empty),
            Self::Choice(branches) => branches.iter().any(Self::can_be_empty),
            Self::Group(opener, body) => is_look_around(opener) || body.can_be_empty(),
            Self::Repeat { body, min, .. } => *min == 0 || body.can_be_empty(),
        }
    }

    pub fn render(&self, syntax: Syntax) -> String {
        match (syntax, self) {
            (Syntax::Fixed, Self::Text(text)) => text.clone(),
            (Syntax::Fixed, _) => panic!("a fixed string must be plain text"),
            (Syntax::Basic, _) => extended_to_basic(&self.written("(")),
            (Syntax::Extended, _) => self.written("("),
            _ => self.written("(?:"),
        }
    }

    fn written(&self, plain_opener: &str) -> String {
        let grouped = |node: &Self| format!("{plain_opener}{})", node.written(plain_opener));
        match self {
            Self::Text(text) => escape(text),
            Self::Class(written, _) | Self::Assertion(written) => written.to_string(),
            Self::Sequence(parts) => parts
                .iter()
                .map(|part| match part {
                    Self::Choice(_) => grouped(part),
                    _ => part.written(plain_opener),
                })
                .collect(),
            Self::Choice(branches) => {
                let branches = branches.iter().map(|branch| branch.written(plain_opener));
                branches.collect::<Vec<_>>().join("|")
            }
            Self::Group(opener, body) => format!("{opener}{})", body.written(plain_opener)),
            Self::Repeat { body, min, max, suffix } => {
                let body = match &**body {
                    Self::Class(..) | Self::Group(..) => body.written(plain_opener),
                    Self::Text(text) if text.len() == 1 => escape(text),
                    _ => grouped(body),
                };
                match (min, max) {
                    (0, None) => format!("{body}*{suffix}"),
                    (1, None) => format!("{body}+{suffix}"),
                    (0, Some(1)) => format!("{body}?{suffix}"),
                    (_, None) => format!("{body}{{{min},}}{suffix}"),
                    (_, Some(max)) if max == min => format!("{body}{{{min}}}{suffix}"),
                    (_, Some(max)) => format!("{body}{{{min},{max}}}{suffix}"),
                }
            }
        }
    }

    /// Text that the pattern matches if its assertions happen to hold.
    pub fn example(&self, rng: &mut Rng) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Class(_, members) => pick(rng, &members.chars().collect::<Vec<_>>()).to_string(),
            Self::Assertion(_) => String::new(),
            Self::Sequence(parts) => parts.iter().map(|part| part.example(rng)).collect(),
            Self::Choice(branches) => branches[rng.usize(..branches.len())].example(rng),
            Self::Group(opener, _) if is_look_around(opener) && rng.bool() => String::new(),
            Self::Group(_, body) => body.example(rng),
            Self::Repeat { body, min, max, .. } => {
                let is_long_run = matches!(**body, Self::Class(..)) && one_in(rng, 8);
                let max = max.unwrap_or(min + if is_long_run { 150 } else { 3 });
                let between = rng.usize(*min..=max);
                (0..pick(rng, &[*min, between, max])).map(|_| body.example(rng)).collect()
            }
        }
    }
}

/// Quotes plain text for the default, Perl and extended dialects alike.
pub fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if r"\.[(){}*+?|^$".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

/// Rewrites a generated pattern. Anchors get a group, as elsewhere they may be literals.
pub fn extended_to_basic(extended: &str) -> String {
    const OPERATORS: &str = "(){}+?|";
    let mut basic = String::new();
    let mut characters = extended.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => match characters.next() {
                Some(quoted) if OPERATORS.contains(quoted) => basic.push(quoted),
                quoted => basic.extend(['\\'].into_iter().chain(quoted)),
            },
            '^' if basic.ends_with('[') && !basic.ends_with("\\[") => basic.push('^'),
            '^' | '$' => basic += &format!(r"\({character}\)"),
            _ if OPERATORS.contains(character) => basic.extend(['\\', character]),
            _ => basic.push(character),
        }
    }
    basic
}
