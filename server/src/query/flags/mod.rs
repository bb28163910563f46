//! Flags: what a row of the table says, and how a name finds its row.

pub mod ripgrep;
mod table;

pub use table::SECTIONS;

use super::Question;
use super::error::{Invalid, Rejection};
use super::output::Kind;

/// The only long names that may be cut short, besides grep's. A name that joined them could make
/// an abbreviation in somebody's script ambiguous, so none ever does.
const MAY_BE_ABBREVIATED: &str = "and block-size cache-size connect count-by defs encoding engine \
    explain first-line follow format histogram ip-list json list-defs list-packs max-columns \
    max-line max-states max-values merge not not-file pack passthru range record-start records \
    replace rules set show-rule simd since skip-bad-rules smart-case sorted spans stats threads \
    time-format time-zone trim until";

type Text = &'static str;
type Outcome = Result<(), Rejection>;

pub struct Flag {
    /// Its letters. Any after the first are old spellings, which the help leaves out.
    pub short: Text,
    /// Its long names, likewise.
    pub long: &'static [Text],
    /// Empty if the help leaves the flag out.
    pub help: Text,
    pub action: Action,
    pub scope: Scope,
    pub role: Role,
}

/// Which requests to the daemon take a flag as an option.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// None do.
    Command,
    /// Those that compile a set.
    Set,
    /// Scans and sources.
    Scan,
    /// The scans of `--connect`, which ask for what the command would print.
    Printed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plain,
    /// It asks for a kind of output.
    Output(Kind),
    /// It chooses the mode, which other flags complete.
    Mode,
    /// By itself it cannot change the answer, so a search may go to another grep without it.
    Tuning,
}

pub enum Action {
    Switch(fn(&mut Question) -> Outcome),
    /// It takes a value, which the help calls by the given name.
    Value(Text, fn(&mut Question, &[u8]) -> Outcome),
    /// It takes a value only after `=`. The second string is the value otherwise.
    OptionalValue(Text, Text, fn(&mut Question, &[u8]) -> Outcome),
}

pub struct Section {
    pub title: Text,
    /// GNU grep has these flags too.
    pub is_greps: bool,
    pub flags: &'static [Flag],
}

pub fn all() -> impl Iterator<Item = &'static Flag> {
    SECTIONS.iter().flat_map(|section| section.flags)
}

pub fn by_letter(letter: char) -> Option<&'static Flag> {
    all().find(|flag| flag.short.contains(letter))
}

pub fn by_name(name: &str) -> Option<&'static Flag> {
    all().find(|flag| flag.is(name))
}

/// The flags that `start` may stand for. If one is grep's, only grep's count, so that ours never
/// make an abbreviation ambiguous that grep takes.
pub fn by_abbreviation(start: &str) -> Vec<&'static Flag> {
    let fitting = || all().filter(|flag| flag.long.iter().any(|long| long.starts_with(start)));
    let greps: Vec<_> = fitting().filter(|flag| flag.is_greps()).collect();
    if !greps.is_empty() {
        return greps;
    }
    fitting().filter(|flag| MAY_BE_ABBREVIATED.split(' ').any(|name| flag.is(name))).collect()
}

impl Flag {
    pub fn is(&self, name: &str) -> bool {
        self.long.contains(&name)
    }

    pub fn is_greps(&self) -> bool {
        let mut greps = SECTIONS.iter().filter(|section| section.is_greps);
        greps.any(|section| section.flags.iter().any(|flag| std::ptr::eq(flag, self)))
    }

    /// Its long name, or else its letter, with dashes.
    pub fn name(&self) -> String {
        self.long.first().map_or_else(|| format!("-{}", self.short), |long| format!("--{long}"))
    }

    /// Its letter, or else its long name, with dashes.
    pub fn shortest_name(&self) -> String {
        self.short.get(..1).map_or_else(|| self.name(), |letter| format!("-{letter}"))
    }

    /// The words that its value is one of. A flag that has such a list gives it for any other value.
    pub fn choices(&self) -> Option<Vec<&'static str>> {
        let (Action::Value(_, apply) | Action::OptionalValue(_, _, apply)) = self.action else {
            return None;
        };
        match apply(&mut Question::default(), b"?") {
            Err(Rejection::Invalid(Invalid::OneOf(choices))) => Some(choices),
            _ => None,
        }
    }

    /// Its name in a request.
    pub fn option_name(&self) -> Option<String> {
        self.long.first().map(|long| long.replace('-', "_"))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn manual(name: &str) -> String {
        std::fs::read_to_string(format!("{}/../docs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    }

    #[test]
    fn no_spelling_belongs_to_two_flags() {
        let mut seen = HashSet::new();
        for flag in all() {
            let letters = flag.short.chars().map(String::from);
            for spelling in letters.chain(flag.long.iter().map(|&long| long.to_owned())) {
                assert!(seen.insert(spelling.clone()), "{spelling}");
            }
        }
    }

    #[test]
    fn the_manual_has_every_flag_that_grep_lacks() {
        let manual = manual("command.md");
        for flag in all().filter(|flag| !flag.is_greps() && !flag.help.is_empty()) {
            assert!(manual.contains(&flag.name()), "{}", flag.name());
        }
    }

    #[test]
    fn the_manual_has_every_option_of_a_request() {
        let manual = manual("daemon.md");
        for flag in all().filter(|flag| matches!(flag.scope, Scope::Set | Scope::Scan)) {
            let is_listed = |name| manual.contains(&format!("`{name}`"));
            assert!(flag.option_name().is_none_or(is_listed), "{}", flag.name());
        }
    }

    /// The daemon would read it for a client that may have no right to.
    #[test]
    fn no_request_can_name_a_file_through_a_flag() {
        for flag in all().filter(|flag| flag.scope != Scope::Command) {
            assert!(!matches!(flag.action, Action::Value("FILE", _)), "{}", flag.name());
        }
    }
}
