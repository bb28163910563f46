//! Says what a pattern's plan is, and why.

use super::Program;
use super::ladder::LANES_COST;
use crate::Engine;
use crate::literal::Searcher;
use crate::text::Stepping;

const NEEDLES_SHOWN: usize = 12;

pub fn describe_needles(searcher: &Searcher) -> String {
    let needles = &searcher.needles;
    let shown: Vec<String> =
        (0..needles.len().min(NEEDLES_SHOWN)).map(|id| needles.get(id).describe()).collect();
    let more =
        needles.len().checked_sub(NEEDLES_SHOWN + 1).map(|more| format!(" and {} more", more + 1));
    format!("{}{}, found by {}", shown.join(", "), more.unwrap_or_default(), searcher.describe())
}

impl Program {
    /// About how many cycles 64 bytes take with no filter in front.
    pub fn estimated_cost(&self) -> usize {
        let streams = self.streams().filter(|streams| streams.exact);
        let automata =
            || 64 * LANES_COST + self.spanning.size * if self.selecting.regular { 1 } else { 8 };
        streams.map_or_else(automata, |streams| streams.cost(self.settings.class_cost()))
    }

    pub fn explain(&self) -> String {
        let options = &self.settings.options;
        let automaton = self.automaton();
        let mut text = String::new();
        let mut row = |label: &str, value: &str| text += &format!("{label}: {value}\n");

        let (plan, why) = self.plan();
        row("plan", &plan);
        row("why", &why);
        row(
            "literals",
            &self.filter().map_or("none that is both needed and rare".into(), |filter| {
                describe_needles(&filter.searcher)
            }),
        );
        let streams = self.streams().map(|streams| {
            let exactness = if streams.exact { "" } else { ", of a looser pattern" };
            let ascii = if streams.needs_characters {
                "; characters beyond ASCII are narrowed to a byte"
            } else {
                ""
            };
            format!("{} classes, {} steps{exactness}{ascii}", streams.classes(), streams.steps())
        });
        row("bit streams", &streams.unwrap_or_else(|| "none, as the pattern is too long".into()));
        row("NFA states", &automaton.nfa.states.len().to_string());
        let units = match automaton.nfa.rules.stepping {
            Stepping::Bytes => "",
            Stepping::Chars => ", over whole characters",
            Stepping::Tagged => ", over bytes tagged with their characters",
        };
        row("byte classes", &format!("{}{units}", automaton.alphabet.len()));
        let states = self.table().map(|(dense, _)| {
            format!("{} before minimising, {} after", dense.states_before, dense.states())
        });
        let too_many = || {
            format!(
                "more than the cap of {} or its work allows, so they are built lazily",
                options.max_states
            )
        };
        row("DFA states", &states.unwrap_or_else(too_many));
        row("instructions", self.settings.isa.describe().0);
        text
    }

    fn plan(&self) -> (String, String) {
        let options = &self.settings.options;
        let lazy = format!("lazy DFA in {} KiB", options.cache_size >> 10);
        let bits = format!("bit-parallel NFA of {} bits", self.bit_nfa().bits());
        let forced = match options.engine {
            Engine::Auto => None,
            Engine::Dfa => Some("minimised DFA table".to_owned()),
            Engine::Lazy => Some(lazy.clone()),
            Engine::Bits => Some(bits.clone()),
            Engine::Nfa => Some("breadth-first NFA simulation".to_owned()),
        };
        let check = "backtracking under a budget on the lines left";
        if let Some(rung) = forced {
            let plan = if self.selecting.regular { rung } else { format!("{rung}, then {check}") };
            return (plan, "this engine was asked for, so nothing filters in front of it".into());
        }

        let (mut stages, mut reasons) = (Vec::new(), Vec::new());
        let filter = self.filter();
        let settles = filter.is_some_and(|filter| {
            (0..filter.searcher.needles.len()).all(|id| filter.searcher.needles.get(id).exact)
        });
        stages.extend(filter.map(|_| "literal search".to_owned()));
        reasons.push(match filter {
            Some(_) if settles => "the pattern is only literals",
            Some(_) => {
                "every match holds one of the literals, and the filter rests if they prove common"
            }
            None => "no rare literal is in every match",
        });
        let streams = self.streams().filter(|streams| {
            streams.cost(self.settings.class_cost()) <= 64 * LANES_COST || self.table().is_none()
        });
        if !settles {
            let (stage, reason) = match (streams, self.table()) {
                (Some(_), _) => (
                    "bit streams".to_owned(),
                    "bit streams have no states to blow up, and hand over to the automata if they prove slow",
                ),
                (None, Some(_)) => (
                    "minimised DFA table, in several lanes".to_owned(),
                    "the table fits the cap, and costs less than bit streams",
                ),
                (None, None) => (
                    format!("{lazy}, or {bits} if that thrashes"),
                    "the pattern is too large for bit streams and for a whole table",
                ),
            };
            stages.push(stage);
            reasons.push(reason);
            if !self.selecting.regular && streams.is_none_or(|streams| !streams.exact) {
                stages.push(check.to_owned());
                reasons.push("look-around and atomic groups are selected by a looser pattern");
            }
        }
        (stages.join(", then "), reasons.join("; "))
    }
}
