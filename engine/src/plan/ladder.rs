//! The ladder: a minimised table, else a lazy DFA, else bit-parallel simulation.

use std::ops::Range;

use super::{Cache, Program, Workspace};
use crate::bitnfa::BitNfa;
use crate::dfa::{Dense, Lanes, Limits, Mode};
use crate::nfa::reference;
use crate::spans::Finder;
use crate::text::Selection;
use crate::{Engine, Error, ErrorKind};

/// The table is built once the automata have been given this much text.
const BYTES_BEFORE_TABLE: usize = 128 << 10;
/// NFA states that building a table may visit for each state allowed, unless it is forced.
const WORK_PER_STATE: usize = 300;

/// About how many cycles a byte takes on each rung.
pub(super) const LANES_COST: usize = 2;
const TABLE_COST: usize = 5;
const BITS_COST: usize = 25;
const NFA_STATE_COST: usize = 10;

impl Program {
    pub fn table(&self) -> Option<&(Dense, Lanes)> {
        let options = &self.settings.options;
        let per_state =
            if options.engine == Engine::Dfa { 1000 * WORK_PER_STATE } else { WORK_PER_STATE };
        let limits = Limits {
            states: options.max_states,
            work: options.max_states.saturating_mul(per_state),
        };
        let build = || {
            let dense = Dense::new(self.automaton(), limits)?;
            let lanes = Lanes::new(self.automaton(), &dense, self.settings.line_end);
            Some((dense, lanes))
        };
        self.selecting.dense.get_or_init(build).as_ref()
    }

    pub(super) fn bit_nfa(&self) -> &BitNfa {
        self.selecting.bits.get_or_init(|| BitNfa::new(self.automaton()))
    }

    /// Fails if the rung that is forced cannot take the pattern.
    pub fn check_engine(&self) -> Result<(), Error> {
        let options = &self.settings.options;
        if options.engine == Engine::Dfa && self.table().is_none() {
            let message = format!(
                "the table passes the limit of {} states, or of 64 MiB",
                options.max_states
            );
            return Err(Error::new(
                ErrorKind::TooManyStates,
                message,
                "raise --max-states, or choose another engine",
            ));
        }
        Ok(())
    }

    /// Whether a text has a match.
    pub fn is_match(&self, space: &mut Workspace, cache: &mut Cache, text: &[u8]) -> bool {
        self.may_match(space, cache, text)
            && (self.selecting.regular || self.has_span(space, cache, text))
    }

    pub(super) fn has_span(&self, space: &mut Workspace, cache: &mut Cache, text: &[u8]) -> bool {
        Finder::new(self, text, 0..text.len(), false).find(space, cache, 0, &mut []).is_some()
    }

    /// Whether the automata, which may be of a looser pattern, match a text.
    fn may_match(&self, space: &mut Workspace, cache: &mut Cache, text: &[u8]) -> bool {
        let (options, automaton) = (&self.settings.options, self.automaton());
        let counters = &mut space.counters;
        let table = match options.engine {
            Engine::Dfa => self.table(),
            Engine::Auto => self.selecting.dense.get().and_then(Option::as_ref),
            _ => None,
        };
        if let Some((dense, _)) = table {
            counters.table += text.len();
            counters.work += TABLE_COST * text.len();
            return dense.is_match(automaton, text);
        }
        if options.engine == Engine::Nfa {
            counters.reference += text.len();
            counters.work += NFA_STATE_COST * automaton.nfa.states.len() * text.len();
            return reference::is_match(&automaton.nfa, &mut space.seen, text);
        }
        let is_auto = options.engine == Engine::Auto;
        if options.engine != Engine::Bits && (!is_auto || cache.lazy_backoff.is_due(text.len())) {
            let lazy = cache.lazy(Mode::Any, options.cache_size);
            let (built, work) = (lazy.built, lazy.work());
            let found = lazy.forward(automaton, text, 0..text.len(), false, is_auto);
            counters.lazy += text.len();
            counters.lazy_states += lazy.built - built;
            counters.work += TABLE_COST * (lazy.work() - work);
            if let Ok(end) = found {
                return end.is_some();
            }
            lazy.forgive();
            cache.lazy_backoff.record(false);
            counters.handovers += 1;
        }
        let bits = self.bit_nfa();
        counters.bits += text.len();
        counters.work += (BITS_COST + bits.bits() / 32) * text.len();
        bits.is_match(automaton, &mut cache.bits, options.cache_size, text)
    }

    /// Adds to `out` those of `lines` that match.
    pub(super) fn judge(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        lines: impl Iterator<Item = Range<usize>>,
        out: &mut Selection,
    ) {
        out.lines.extend(lines.filter(|line| self.is_match(space, cache, &block[line.clone()])));
    }

    /// Selects the lines of a block with the automata alone.
    pub(super) fn climb(
        &self,
        space: &mut Workspace,
        cache: &mut Cache,
        block: &[u8],
        out: &mut Selection,
    ) {
        cache.block_bytes += block.len();
        let wants_table = match self.settings.options.engine {
            Engine::Auto => cache.block_bytes >= BYTES_BEFORE_TABLE,
            engine => engine == Engine::Dfa,
        };
        // Lanes read only ASCII, so they are not worth starting on text that is mostly not.
        let sample = block.iter().step_by(block.len() / 64 + 1);
        let is_ascii = || sample.filter(|byte| !byte.is_ascii()).count() < 8;
        let Some((_, lanes)) = wants_table.then(|| self.table()).flatten().filter(|_| is_ascii())
        else {
            return self.judge(space, cache, block, self.settings.line_end.lines(block), out);
        };
        space.counters.table += block.len();
        space.counters.work += LANES_COST * block.len();
        let mut unsure = space.lines.take();
        if self.selecting.regular {
            lanes.select(block, out, &mut unsure);
        } else {
            let mut loose = space.selections.take();
            loose.reset(false);
            lanes.select(block, &mut loose, &mut unsure);
            out.lines.extend(
                loose
                    .lines
                    .drain(..)
                    .filter(|line| self.has_span(space, cache, &block[line.clone()])),
            );
            space.selections.give(loose);
        }
        self.judge(space, cache, block, unsure.drain(..), out);
        space.lines.give(unsure);
        out.sort();
    }
}
