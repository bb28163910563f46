//! Chooses the literals that wake each rule.
//!
//! A set's own rules tell what its logs are full of: a string that many rules need is common.

use super::waker::Waker;
use crate::LineEnd;
use crate::literal::{Extraction, Needle, Needles, Requirement, Searcher};
use crate::syntax::{Fold, Node, for_selection};

/// A rule whose literals occur more often than this would be woken by most lines.
const MAX_FREQUENCY: f32 = 0.004;
/// How often a string is taken to occur if every rule needs it.
const SHARED_FREQUENCY: f32 = 0.05;
/// Needles shorter than this are slower to search for.
const LONG_NEEDLE: usize = 11;
const COUNTER_BITS: u32 = 16;

pub struct Triggers {
    extraction: Extraction,
    needles: Needles,
    owners: Vec<u32>,
    /// Rules with several requirements to choose from.
    undecided: Vec<(u32, Vec<Requirement>)>,
    /// By the hash of four bytes: the last rule that needs them, and how many do.
    sharing: Vec<(u32, u32)>,
    analysed: usize,
    stray_minders: Vec<u32>,
}

fn grams(needle: &Needle) -> impl Iterator<Item = usize> {
    needle.bytes.windows(needle.bytes.len().min(4)).map(|gram| {
        let folded = gram.iter().fold(0u32, |word, byte| word << 8 | u32::from(byte.0 | 0x20));
        (folded.wrapping_mul(0x9E37_79B1) >> (32 - COUNTER_BITS)) as usize
    })
}

impl Triggers {
    pub fn new(line_end: LineEnd) -> Self {
        Self {
            extraction: Extraction { line_end, for_hashing: true },
            needles: Needles::default(),
            owners: Vec::new(),
            undecided: Vec::new(),
            sharing: Vec::new(),
            analysed: 0,
            stray_minders: Vec::new(),
        }
    }

    /// Takes a rule, if it has literals rare enough to wake it.
    pub fn add(&mut self, rule: u32, node: &Node) -> bool {
        // Lists of a million plain strings skip the analysis.
        if let Node::Literal { text, fold: Fold::None } = node
            && text.len() <= 256
            && text.bytes().all(|byte| byte >= b' ')
        {
            self.needles.push_plain(text.as_bytes());
            self.owners.push(rule);
            return true;
        }
        let is_taken = self.analyse(rule, node);
        self.stray_minders
            .extend((is_taken && Extraction::minds_stray_letters(node)).then_some(rule));
        is_taken
    }

    fn analyse(&mut self, rule: u32, node: &Node) -> bool {
        let mut choices = self.extraction.all(&for_selection(node));
        if let Some(exact) = choices.iter().find(|choice| choice.is_exact()) {
            self.choose(rule, exact);
            return true;
        }
        self.sharing.resize(1 << COUNTER_BITS, (u32::MAX, 0));
        self.analysed += 1;
        for slot in choices.iter().flat_map(|choice| &choice.needles).flat_map(grams) {
            let (last, count) = &mut self.sharing[slot];
            *count += u32::from(std::mem::replace(last, rule) != rule);
        }
        choices.retain(|choice| choice.frequency() <= MAX_FREQUENCY);
        match &choices[..] {
            [] => return false,
            [only] => self.choose(rule, only),
            _ => self.undecided.push((rule, choices)),
        }
        true
    }

    fn choose(&mut self, rule: u32, requirement: &Requirement) {
        requirement.needles.iter().for_each(|needle| self.needles.push(needle));
        self.owners.resize(self.needles.len(), rule);
    }

    fn cost(&self, requirement: &Requirement) -> f32 {
        let extra = |needle: &Needle| {
            let others = grams(needle).map(|slot| self.sharing[slot].1 - 1).min().unwrap_or(0);
            let shortness = LONG_NEEDLE.saturating_sub(needle.bytes.len());
            SHARED_FREQUENCY * others as f32 / self.analysed as f32
                + 1e-5 * (shortness * shortness) as f32
        };
        requirement.frequency()
            + requirement.needles.iter().map(extra).fold(0.0, f32::max)
            + 1e-6 * requirement.needles.len() as f32
    }

    pub fn build(mut self) -> Option<Waker> {
        for (rule, choices) in std::mem::take(&mut self.undecided) {
            let costs = choices.iter().map(|choice| (self.cost(choice), choice));
            if let Some((_, best)) = costs.min_by(|a, b| a.0.total_cmp(&b.0)) {
                self.choose(rule, best);
            }
        }
        if !self.stray_minders.is_empty() {
            Extraction::stray_letters().iter().for_each(|letter| self.needles.push(letter));
        }
        (!self.owners.is_empty()).then(|| Waker {
            searcher: Searcher::new(self.needles),
            owners: self.owners,
            stray_minders: self.stray_minders,
        })
    }
}
