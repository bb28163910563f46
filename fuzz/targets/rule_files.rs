//! Reads files of rules, definitions, patterns and addresses.
//!
//! An input is a line of option letters, a file, a line `%%`, and a file of definitions. The first
//! file holds rules, or with the letter `f` patterns, or with `a` addresses.
#![no_main]

use arden::fuzzing::{BadRule, Patterns, Rules};
use arden_fuzz::support::observe::matching_rules;
use arden_fuzz::{cut, options, weight};

const MOST_WEIGHT: usize = 200_000;

/// The names of the good rules, and the place and reason of the bad.
type Outline = (Vec<String>, Vec<(Option<(String, usize)>, String)>);

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (letters, rest) = cut(data, "\n");
    let (file, definitions) = cut(rest, "\n%%\n");
    let (rules, bad) = load(letters, file, definitions);
    for bad in &bad {
        let (name, line) = bad.place.as_ref().expect("a bad rule has a place");
        let contents = if name == "file" { file } else { definitions };
        assert!((1..=lines(contents).count()).contains(line), "{bad}");
        let shown = bad.to_string();
        assert!(!bad.reason.is_empty() && !bad.reason.contains('\n'), "{shown:?}");
        assert!(!shown.contains(|c: char| c.is_control() && c != '\n'), "{shown:?}");
    }
    let expected = outline(&(rules.clone(), bad));
    let is_plain = |text: &&str| !text.contains(['\r', '\0', '\u{feff}']);
    if let Some(text) = str::from_utf8(file).ok().filter(is_plain) {
        check_no_line_is_lost(letters, text, &expected);
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let wide: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in [marked.as_bytes(), &wide] {
            assert_eq!(outline(&load(letters, saved, definitions)), expected, "saved another way");
        }
    }
    let is_light = weight(file).saturating_mul(weight(definitions)) <= MOST_WEIGHT;
    match rules {
        Some(rules) if letters.contains(&b'a') => check_addresses_find_themselves(&rules),
        // A rule is compiled when it first has a candidate line, which must not fail.
        Some(Rules { set, .. }) if is_light => _ = matching_rules(&set, &mut set.scratch(), rest),
        _ => {}
    }
});

fn lines(contents: &[u8]) -> impl Iterator<Item = &[u8]> {
    contents.split(|&byte| byte == b'\n')
}

fn load(letters: &[u8], file: &[u8], definitions: &[u8]) -> (Option<Rules>, Vec<BadRule>) {
    let (mut patterns, options) = (Patterns::default(), options(letters));
    patterns.add_definitions("definitions".into(), definitions);
    match (letters.contains(&b'a'), letters.contains(&b'f')) {
        (true, _) => patterns.add_address_file("file".into(), file),
        (_, true) => patterns.add_text_file("file".into(), file),
        _ => patterns.add_rule_file("file".into(), file),
    }
    for doubt in patterns.doubts(&options) {
        assert!(doubt.starts_with("file:") || doubt.starts_with("definitions:"), "{doubt}");
    }
    patterns
        .compile_good(&options)
        .map_or_else(|bad| (None, bad), |(rules, bad)| (Some(rules), bad))
}

fn outline((rules, bad): &(Option<Rules>, Vec<BadRule>)) -> Outline {
    let names = rules.iter().flat_map(|rules| (0..rules.set.len()).map(|id| rules.names.get(id)));
    (names.collect(), bad.iter().map(|bad| (bad.place.clone(), bad.reason.clone())).collect())
}

fn check_no_line_is_lost(letters: &[u8], text: &str, (names, bad): &Outline) {
    let is_entry = |line: &&str| {
        letters.contains(&b'f') || line.trim_ascii().chars().next().is_some_and(|c| c != '#')
    };
    let refused = bad.iter().filter(|bad| bad.0.as_ref().is_some_and(|place| place.0 == "file"));
    // An address that is listed twice counts once.
    if !letters.contains(&b'a') {
        assert_eq!(names.len() + refused.count(), text.lines().filter(is_entry).count());
    }
}

fn check_addresses_find_themselves(Rules { set, names, .. }: &Rules) {
    for id in 0..set.len() {
        let entry = names.get(id);
        let line = format!("from {} on", entry.split(['/', '-']).next().unwrap_or_default());
        let hits = matching_rules(set, &mut set.scratch(), line.as_bytes());
        assert!(hits.iter().any(|hit| hit.1 == id), "{entry} is not found in {line:?}");
    }
}
