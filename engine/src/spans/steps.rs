//! Compiles a tree into steps for the backtracker.

use std::sync::Arc;

use crate::syntax::{Fold, Node, Repeat};
use crate::text::{Look, UnitSet};

/// A class, with a table for the bytes that need no decoding.
#[derive(Debug)]
pub struct Test {
    pub bytes: [bool; 256],
    /// The characters beyond ASCII that it has, if any.
    pub chars: Option<Arc<UnitSet>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Greed {
    Greedy,
    Lazy,
    Possessive,
}

/// A `point` numbers a step whose failures are remembered, and `NO_POINT` is none.
pub const NO_POINT: u32 = u32::MAX;

#[derive(Debug)]
pub enum Step {
    /// With `caseless`, the letters are lower case and match either.
    Literal {
        bytes: Box<[u8]>,
        caseless: bool,
    },
    /// Between `min` and `max` units of a class. What follows starts with a byte of `tests[then]`.
    Run {
        test: u32,
        min: u32,
        max: u32,
        greed: Greed,
        point: u32,
        then: Option<u32>,
    },
    /// `first` starts with a byte of `tests[guard]`.
    Split {
        first: u32,
        second: u32,
        point: u32,
        guard: Option<u32>,
    },
    Jump(u32),
    Save(u32),
    Look(Look),
    /// The body follows, up to its own `Accept`. `lengths` bounds the bytes of a look-behind.
    Around {
        lengths: Option<(usize, usize)>,
        negated: bool,
        after: u32,
    },
    Atomic {
        after: u32,
    },
    Accept,
}

#[derive(Debug, Default)]
pub struct Steps {
    pub steps: Vec<Step>,
    pub tests: Vec<Test>,
    pub points: u32,
    /// The test that the first byte of a match passes.
    pub first: Option<u32>,
}

/// How many steps are searched for the bytes that can come next.
const LOOKAHEAD_STEPS: usize = 64;
/// A test takes 264 bytes, so a pattern that needs more than these is left to the linear walk.
const MAX_TESTS: usize = 8192;

#[derive(Default)]
struct Compiler {
    out: Steps,
    test_ids: rustc_hash::FxHashMap<([u128; 2], *const UnitSet), u32>,
    letters: rustc_hash::FxHashMap<(char, Fold), Node>,
    /// Inside an atomic group or a look-around, what a failure means depends on the caller.
    nested: bool,
}

impl Steps {
    /// None for a loop whose body can be empty, which only the NFA gives a meaning.
    pub fn new(node: &Node) -> Option<Self> {
        if node.any(&|node| matches!(node, Node::Repeat(repeat) if repeat.max.is_none() && repeat.node.nullable())) {
            return None;
        }
        let mut compiler = Compiler::default();
        compiler.node(node);
        compiler.push(Step::Accept);
        compiler.add_guards();
        (compiler.out.tests.len() < MAX_TESTS).then_some(compiler.out)
    }
}

fn byte_bits(bytes: impl IntoIterator<Item = u8>) -> [u128; 2] {
    let mut bits = [0; 2];
    bytes.into_iter().for_each(|byte| bits[usize::from(byte / 128)] |= 1 << (byte % 128));
    bits
}

impl Compiler {
    fn here(&self) -> u32 {
        self.out.steps.len() as u32
    }

    fn push(&mut self, step: Step) -> u32 {
        self.out.steps.push(step);
        self.here() - 1
    }

    fn point(&mut self) -> u32 {
        if self.nested {
            return NO_POINT;
        }
        self.out.points += 1;
        self.out.points - 1
    }

    fn test(&mut self, bits: [u128; 2], chars: Option<&Arc<UnitSet>>) -> u32 {
        if self.out.tests.len() == MAX_TESTS {
            return 0;
        }
        *self.test_ids.entry((bits, chars.map_or(std::ptr::null(), Arc::as_ptr))).or_insert_with(
            || {
                let bytes = std::array::from_fn(|byte| bits[byte / 128] >> (byte % 128) & 1 == 1);
                self.out.tests.push(Test { bytes, chars: chars.cloned() });
                self.out.tests.len() as u32 - 1
            },
        )
    }

    /// The test for a node that is one unit.
    fn single(&mut self, node: &Node) -> Option<u32> {
        match node {
            Node::Class(set) => {
                Some(self.test([set.ascii(), 0], Some(set).filter(|set| !set.is_ascii())))
            }
            Node::Bytes(set) => {
                Some(self.test(byte_bits(set.units().map(|byte| byte as u8)), None))
            }
            Node::Literal { text, fold } if text.chars().nth(1).is_none() => {
                let c = text.chars().next()?;
                let class = self
                    .letters
                    .entry((c, *fold))
                    .or_insert_with(|| Node::Class(fold.variants(c).into()))
                    .clone();
                self.single(&class)
            }
            _ => None,
        }
    }

    fn run(&mut self, test: u32, min: u32, max: u32, greed: Greed) {
        let (greed, point) = if min == max || greed == Greed::Possessive {
            (Greed::Possessive, NO_POINT)
        } else {
            (greed, self.point())
        };
        self.push(Step::Run { test, min, max, greed, point, then: None });
    }

    fn split(&mut self, at: u32, (first, second): (u32, u32), greedy: bool) {
        let (first, second) = if greedy { (first, second) } else { (second, first) };
        self.out.steps[at as usize] =
            Step::Split { first, second, point: self.point(), guard: None };
    }

    fn node(&mut self, node: &Node) {
        match node {
            Node::Empty => {}
            Node::Literal { text, fold } => self.literal(text, *fold),
            Node::Class(_) | Node::Bytes(_) => self
                .single(node)
                .into_iter()
                .for_each(|test| self.run(test, 1, 1, Greed::Possessive)),
            &Node::Look(look) => drop(self.push(Step::Look(look))),
            Node::Keep => drop(self.push(Step::Save(0))),
            Node::Concat(nodes) => nodes.iter().for_each(|node| self.node(node)),
            Node::Alternate(nodes) => {
                let mut jumps = Vec::new();
                for node in &nodes[..nodes.len() - 1] {
                    let split = self.push(Step::Accept);
                    self.node(node);
                    jumps.push(self.push(Step::Accept));
                    self.split(split, (split + 1, self.here()), true);
                }
                self.node(&nodes[nodes.len() - 1]);
                let end = self.here();
                jumps.into_iter().for_each(|jump| self.out.steps[jump as usize] = Step::Jump(end));
            }
            Node::Repeat(repeat) => self.repeat(repeat),
            Node::Capture { index, node } => {
                self.push(Step::Save(2 * index));
                self.node(node);
                self.push(Step::Save(2 * index + 1));
            }
            &Node::Around { behind, negated, ref node } => {
                let lengths = behind.then(|| node.byte_lengths());
                self.call(node, |after| Step::Around { lengths, negated, after });
            }
            Node::Atomic(node) => {
                if let Node::Repeat(repeat) = &**node
                    && repeat.greedy
                    && let Some(test) = self.single(&repeat.node)
                {
                    self.run(test, repeat.min, repeat.max.unwrap_or(u32::MAX), Greed::Possessive);
                } else {
                    self.call(node, |after| Step::Atomic { after });
                }
            }
        }
    }

    fn literal(&mut self, text: &str, fold: Fold) {
        for piece in text.split_inclusive(|c| fold.needs_decoding(c)) {
            let plain = piece.strip_suffix(|c| fold.needs_decoding(c)).unwrap_or(piece);
            if !plain.is_empty() {
                let caseless = fold != Fold::None;
                let bytes =
                    if caseless { plain.as_bytes().to_ascii_lowercase() } else { plain.into() };
                self.push(Step::Literal { bytes: bytes.into(), caseless });
            }
            if let Some(test) =
                self.single(&Node::Literal { text: piece[plain.len()..].into(), fold })
            {
                self.run(test, 1, 1, Greed::Possessive);
            }
        }
    }

    fn call(&mut self, body: &Node, step: impl FnOnce(u32) -> Step) {
        let call = self.push(Step::Accept);
        let outer = std::mem::replace(&mut self.nested, true);
        self.node(body);
        self.nested = outer;
        let after = self.push(Step::Accept) + 1;
        self.out.steps[call as usize] = step(after);
    }

    fn repeat(&mut self, &Repeat { ref node, min, max, greedy }: &Repeat) {
        if let Some(test) = self.single(node) {
            return self.run(
                test,
                min,
                max.unwrap_or(u32::MAX),
                if greedy { Greed::Greedy } else { Greed::Lazy },
            );
        }
        let Some(max) = max else {
            (1..min).for_each(|_| self.node(node));
            let entry = (min == 0).then(|| self.push(Step::Accept));
            let body = self.here();
            self.node(node);
            let turn = self.push(Step::Accept);
            return entry
                .into_iter()
                .chain([turn])
                .for_each(|split| self.split(split, (body, turn + 1), greedy));
        };
        (0..min).for_each(|_| self.node(node));
        let mut splits = Vec::new();
        for _ in min..max {
            splits.push(self.push(Step::Accept));
            self.node(node);
        }
        let end = self.here();
        splits.into_iter().for_each(|split| self.split(split, (split + 1, end), greedy));
    }

    /// Notes which bytes can follow each choice, so that most wrong turns are never taken.
    fn add_guards(&mut self) {
        let bits: Vec<[u128; 2]> = self
            .out
            .tests
            .iter()
            .map(|test| byte_bits((0..=255).filter(|&byte| test.bytes[usize::from(byte)])))
            .collect();
        let guard = |this: &mut Self, from: u32| {
            this.next_bytes(from, &bits).map(|next| (next, this.test(next, None)))
        };
        self.out.first = guard(self, 0).map(|found| found.1);
        for index in 0..self.out.steps.len() {
            let found = match self.out.steps[index] {
                Step::Split { first, .. } => guard(self, first),
                Step::Run { greed: Greed::Greedy | Greed::Lazy, .. } => {
                    guard(self, index as u32 + 1)
                }
                _ => None,
            };
            match (&mut self.out.steps[index], found) {
                (Step::Split { guard, .. }, Some((_, id))) => *guard = Some(id),
                (Step::Run { test, greed, then, .. }, Some((next, id))) => {
                    *then = Some(id);
                    let own = bits[*test as usize];
                    let high =
                        if self.out.tests[*test as usize].chars.is_some() { !0 } else { own[1] };
                    // If nothing that it takes can also follow it, only its longest form can do.
                    if own[0] & next[0] == 0 && high & next[1] == 0 {
                        *greed = Greed::Possessive;
                    }
                }
                _ => {}
            }
        }
    }

    /// The bytes that the text must have next for `from` to succeed, if it needs one.
    fn next_bytes(&self, from: u32, test_bits: &[[u128; 2]]) -> Option<[u128; 2]> {
        let mut bits = [0; 2];
        let mut add = |more: [u128; 2]| bits = [bits[0] | more[0], bits[1] | more[1]];
        let mut stack = vec![from];
        for _ in 0..LOOKAHEAD_STEPS {
            let Some(index) = stack.pop() else {
                return Some(bits);
            };
            match self.out.steps[index as usize] {
                Step::Literal { ref bytes, caseless } => {
                    add(byte_bits([
                        bytes[0],
                        if caseless { bytes[0].to_ascii_uppercase() } else { bytes[0] },
                    ]));
                }
                Step::Run { test, min, .. } => {
                    add(test_bits[test as usize]);
                    add([0, if self.out.tests[test as usize].chars.is_some() { !0 } else { 0 }]);
                    stack.extend((min == 0).then_some(index + 1));
                }
                Step::Split { first, second, .. } => stack.extend([first, second]),
                Step::Jump(next) | Step::Around { after: next, .. } => stack.push(next),
                Step::Save(_) | Step::Look(_) | Step::Atomic { .. } => stack.push(index + 1),
                Step::Accept => return None,
            }
        }
        None
    }
}
