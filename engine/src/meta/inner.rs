//! Splits a pattern at a rare literal that every match holds, so that a search can find the literal
//! first and go backwards to the start. A prefix is the case in which nothing stands before it.
//! A pattern with no such literal is split at a factor of classes instead.

use std::sync::{Arc, OnceLock};

use super::cache::Dfa;
use super::pattern::Pattern;
use super::prefilters::{MAX_FREQUENCY, Prefilters};
use crate::automata::Automaton;
use crate::automata::nfa::Nfa;
use crate::prefilter::{Extraction, Factor, MAX_TEDDY, Needle, Places, Requirement, Searcher};
use crate::syntax::Node;
use crate::text::{LookRules, Stepping};

/// Bounds on the work of choosing: the places that are tried, the parts of the pattern that a
/// literal may span, and the size of what stands before it or is read for it.
const MAX_PLACES: usize = 24;
const MAX_PARTS: usize = 8;
const MAX_SIZE: u64 = 10_000;
/// A DFA tells more needles than this apart sooner than comparing each does.
const MAX_WHOLE: usize = 12;

#[derive(Debug)]
pub struct InnerLiteral {
    pub searcher: Searcher,
    pub before: Option<Arc<Before>>,
    /// Each needle is a match, and the only one from its start.
    pub is_whole: bool,
}

pub struct InnerFactor {
    pub factor: Box<Factor>,
    /// About what share of positions have it.
    pub frequency: f32,
    pub before: Option<Arc<Before>>,
}

/// The part of a pattern that stands before its literal or factor.
#[derive(Debug)]
pub struct Before {
    node: Node,
    /// Reads it from right to left.
    pub reversed: Automaton,
    /// The caches for that, and for its beginnings.
    pub dfas: [Dfa; 2],
    /// A match that uses a later occurrence may start further left, as that of `(<.*>)?\w*=` does
    /// in `<k=v>=`.
    pub may_enclose: bool,
    beginnings: OnceLock<Automaton>,
}

impl InnerLiteral {
    /// The literal that should cost least, if any is rare.
    pub fn choose(pattern: &Pattern, prefilters: &Prefilters, stays_in_line: bool) -> Option<Self> {
        let node = pattern.node.without_captures();
        let parts = parts(pattern, &node);
        let extraction = Extraction { line_end: pattern.settings.line_end, for_hashing: false };
        let prefixes = extraction.prefixes(&node);
        let has_many = prefixes.as_ref().is_some_and(|found| found.needles.len() > MAX_TEDDY);
        let later = (1..parts.len().min(MAX_PLACES)).filter_map(|place| {
            let (read, rest) = parts[..parts.len().min(place + MAX_PARTS)].split_at(place);
            let is_small = read.iter().chain(rest).map(Node::size).sum::<u64>() <= MAX_SIZE;
            let rest = is_small.then(|| Node::concat(rest.iter().cloned()))?;
            Some((place, extraction.prefixes(&rest)?))
        });
        // One string is found sooner than the several that it makes with what follows it.
        let alone = parts.iter().enumerate().take(MAX_PLACES).filter_map(|(place, part)| {
            let is_small = parts[..place].iter().map(Node::size).sum::<u64>() <= MAX_SIZE;
            let is_string = matches!(part, Node::Literal { .. });
            Some((place, (is_small && is_string).then(|| extraction.prefixes(part))??))
        });
        let best = prefixes
            .map(|found| (0, found))
            .into_iter()
            .chain(later)
            .chain(alone)
            .filter(|(_, it)| it.needles.len() <= MAX_TEDDY && it.frequency() <= MAX_FREQUENCY)
            .min_by_key(|(place, found)| cost(found, *place > 0).to_bits());
        let Some((place, found)) = best else {
            let is_hashed = has_many && !Extraction::folds_beyond_ascii(&node);
            let extraction = Extraction { for_hashing: true, ..extraction };
            let found = is_hashed.then(|| extraction.prefixes(&node))??;
            return Some(Self { searcher: found.into(), before: None, is_whole: false });
        };
        // Lines that hold a far rarer literal are found sooner.
        if stays_in_line && let Some(rival) = prefilters.best() {
            let frequency: f32 = rival.searcher.needles.iter().map(|it| it.frequency()).sum();
            if found.frequency() > 1e-4 + 4.0 * frequency {
                return None;
            }
        }
        let whole = (place == 0 && pattern.regular).then(|| extraction.best(&node)).flatten();
        if let Some(whole) = whole.filter(settles_matches) {
            return Some(Self { searcher: whole.into(), before: None, is_whole: true });
        }
        let may_start_with = |ascii: u128| {
            found.needles.iter().map(|needle| needle.bytes[0]).any(|(value, ignore)| {
                !value.is_ascii()
                    || (0..128).any(|byte| byte | ignore == value && ascii >> byte & 1 == 1)
            })
        };
        let dfas = [Dfa::Before, Dfa::Beginnings];
        let before = (place > 0)
            .then(|| Before::new(&parts[..place], may_start_with, dfas, pattern.rules()));
        Some(Self { searcher: found.into(), before, is_whole: false })
    }
}

impl InnerFactor {
    /// The factor that should cost least.
    pub fn choose(pattern: &Pattern) -> Option<Self> {
        let node = small_tree(pattern)?;
        let (parts, rules) = (parts(pattern, &node), pattern.rules());
        // The whole pattern checks the assertions that it opens with, so they need no going back.
        let first = parts.iter().take_while(|part| matches!(part, Node::Look(_))).count();
        let candidates = (first..parts.len().min(MAX_PLACES)).filter_map(|place| {
            let places = Places::new(&parts[..place], &parts[place..], rules)?;
            let search = if places.starts_with_one_byte() { 0.1 } else { 0.3 };
            let cost = search + places.frequency() * if place > first { 250.0 } else { 120.0 };
            Some((cost.to_bits(), place, places))
        });
        let (_, place, places) = candidates.min_by_key(|candidate| candidate.0)?;
        let dfas = [Dfa::BeforeFactor, Dfa::FactorBeginnings];
        let before = || Before::new(&parts[..place], |it| places.may_start_with(it), dfas, rules);
        Some(Self {
            factor: Factor::new(&places, rules.stepping).into(),
            frequency: places.frequency(),
            before: (place > first).then(before),
        })
    }

    /// The factor with which every match starts.
    pub fn at_start(pattern: &Pattern) -> Option<Box<Factor>> {
        let places = Places::new(&[], parts(pattern, &small_tree(pattern)?), pattern.rules())?;
        Some(Factor::new(&places, pattern.rules().stepping).into())
    }

    /// The factor with which every match ends.
    pub fn at_end(pattern: &Pattern) -> Option<Box<Factor>> {
        let places = Places::new(parts(pattern, &small_tree(pattern)?), &[], pattern.rules())?;
        Some(Factor::new(&places, pattern.rules().stepping).into())
    }
}

fn small_tree(pattern: &Pattern) -> Option<Node> {
    (pattern.node.size() <= MAX_SIZE).then(|| pattern.node.without_captures())
}

/// The parts between which a pattern's tree may be split.
fn parts<'a>(pattern: &Pattern, node: &'a Node) -> &'a [Node] {
    match node {
        Node::Concat(parts) if pattern.regular => parts,
        node => std::slice::from_ref(node),
    }
}

/// Whether the needles are a pattern's matches, and none can be the beginning of a longer one.
fn settles_matches(found: &Requirement) -> bool {
    let can_begin = |short: &Needle, long: &Needle| {
        let can_agree = |(a, b): (&(u8, u8), &(u8, u8))| a.0 | b.1 == b.0 | a.1;
        short.bytes.len() < long.bytes.len() && short.bytes.iter().zip(&long.bytes).all(can_agree)
    };
    let needles = &found.needles;
    found.is_exact()
        && needles.len() <= MAX_WHOLE
        && !needles.iter().any(|short| needles.iter().any(|long| can_begin(short, long)))
}

/// About how many cycles a byte of text costs: the search, and then what each occurrence leads to.
fn cost(found: &Requirement, goes_back: bool) -> f32 {
    let search = match &found.needles[..] {
        [only] if only.bytes.iter().all(|byte| byte.1 == 0) => 0.06,
        [_] => 0.1,
        _ => 0.25,
    };
    // Even a long needle is often a phrase that the text is full of.
    let shortest = found.needles.iter().map(|needle| needle.bytes.len()).min().unwrap_or(1);
    let occurrences = found.frequency() + 1e-3 / shortest as f32;
    search + occurrences * if goes_back { 250.0 } else { 120.0 }
}

impl Before {
    /// `may_start_with` says whether what follows can start with one of some ASCII bytes, or with
    /// any other byte.
    fn new(
        parts: &[Node],
        may_start_with: impl Fn(u128) -> bool,
        dfas: [Dfa; 2],
        rules: &LookRules,
    ) -> Arc<Self> {
        let node = Node::concat(parts.iter().cloned());
        let takes_first_byte = may_start_with(node.ascii_taken());
        // What runs on past an occurrence in one class could as well have stopped there.
        let ends_anywhere = rules.stepping != Stepping::Tagged
            && parts.split_last().is_some_and(|(last, others)| {
                others.iter().all(has_fixed_width) && (has_fixed_width(last) || is_run(last))
            });
        Arc::new(Self {
            reversed: Automaton::new(Nfa::reversed(&node, rules)),
            dfas,
            may_enclose: takes_first_byte && !ends_anywhere,
            beginnings: OnceLock::new(),
            node,
        })
    }

    /// Reads, from right to left, any text that one of its matches can begin with.
    pub fn beginnings(&self) -> &Automaton {
        let nfa = || Nfa::reversed(&self.node, &self.reversed.nfa.rules).entered_anywhere();
        self.beginnings.get_or_init(|| Automaton::new(nfa()))
    }

    /// About how many bytes its automata take.
    pub fn memory(&self) -> usize {
        let memory = |Automaton { nfa, alphabet, .. }: &Automaton| {
            32 * nfa.states.len() + 16 * alphabet.starts.len() + alphabet.pages_memory()
        };
        memory(&self.reversed) + self.beginnings.get().map_or(0, memory)
    }
}

/// Whether all its matches have the same number of units.
fn has_fixed_width(node: &Node) -> bool {
    !node.any(&|node| match node {
        Node::Repeat(repeat) => repeat.max != Some(repeat.min),
        node => matches!(node, Node::Alternate(_)),
    })
}

fn is_run(node: &Node) -> bool {
    matches!(node, Node::Repeat(repeat) if matches!(repeat.node, Node::Class(_) | Node::Bytes(_)))
}
