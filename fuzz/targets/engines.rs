//! Holds every matcher and instruction set to the reference.
//!
//! An input is a line of option letters, a pattern on each line, an empty line, and the text.
#![no_main]

use arden_engine::{Engine, Options, Regex, RuleSet, Search};
use arden_fuzz::support::case::{Case, Variant};
use arden_fuzz::support::observe::{BlockAnswers, all_groups, check_regex, matching_lines};
use arden_fuzz::support::runner::{Verdict, same};
use arden_fuzz::{cut, options, stretch, weight};
use fastrand::Rng;

/// The most that the patterns' size times the text's may be, as the reference takes that long.
const MOST_WORK: usize = 3_000_000;
/// The work allowed for a table grows with its cap, and most that pass this one pass any.
const MOST_STATES: usize = 200;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (letters, rest) = cut(data, "\n");
    let (patterns, text) = cut(rest, "\n\n");
    let Ok(patterns) = str::from_utf8(patterns) else { return };
    let mut patterns: Vec<String> = patterns.split('\n').map(Into::into).collect();
    if letters.contains(&b'm') {
        // So many rules are prefiltered by their literals, which are then hashed.
        patterns.extend((0..36).map(|number| format!("{}q{number}", &"jazzy_ox"[number % 8..])));
    }
    let weights = patterns.iter().map(|pattern| weight(pattern.as_bytes()));
    let most = MOST_WORK / weights.fold(0, usize::saturating_add);
    if most < text.len().max(100) {
        return;
    }
    let mut variants = Variant::all(&mut Rng::with_seed(crc32fast::hash(letters).into()));
    for variant in &mut variants {
        variant.max_states = variant.max_states.min(MOST_STATES);
    }
    let inputs = vec![stretch(text, most)];
    let case = Case { patterns, options: options(letters), variants, inputs };
    if let Err(failure) = check(&case, &case.inputs[0]) {
        panic!("{failure}\n{case}");
    }
});

fn check(case: &Case, block: &[u8]) -> Verdict {
    let options = case.reference_options();
    let Ok(reference) = RuleSet::new(&case.patterns, &options) else { return Ok(()) };
    let expected = BlockAnswers::collect(&reference, &mut reference.scratch(), block, &options);
    expected.check_consistency()?;
    if case.patterns.len() > 1 {
        check_rules_alone(case, &options, block, &expected)?;
    }
    for &variant in &case.variants {
        let Some(rules) = case.rule_set(variant)? else { continue };
        BlockAnswers::collect(&rules, &mut rules.scratch(), block, &options)
            .check_against(&expected)
            .map_err(|failure| failure.under(variant))?;
    }
    if case.patterns.len() == 1 { check_haystack(case, block) } else { Ok(()) }
}

fn check_rules_alone(case: &Case, options: &Options, block: &[u8], set: &BlockAnswers) -> Verdict {
    for (id, pattern) in case.patterns.iter().enumerate().take(4) {
        let rule = RuleSet::new([pattern], options)?;
        let own = set.rules.iter().filter(|hit| hit.1 == id).map(|hit| hit.0.clone());
        let alone = matching_lines(&rule, &mut rule.scratch(), block);
        same("a rule in a set and alone", &own.collect::<Vec<_>>(), &alone)?;
    }
    Ok(())
}

fn check_haystack(case: &Case, text: &[u8]) -> Verdict {
    let reference = Regex::with_options(&case.patterns[0], &case.reference_options())?;
    let Some(tuned) = case.regex(Variant::of(Engine::Auto))? else { return Ok(()) };
    let inner = Search::new(text).bounds(text.len() / 3..text.len() - text.len() / 4);
    // Short haystacks get a plan of their own once some text has been searched.
    tuned.is_match(&[b' '; 600]);
    let short = [5, 40, 70, 200].map(|len| Search::new(&text[..len.min(text.len())]));
    [Search::new(text), inner.clone(), inner.anchored(true)]
        .into_iter()
        .chain(short)
        .try_for_each(|search| check_regex(&tuned, search.clone(), &all_groups(&reference, search)))
}
