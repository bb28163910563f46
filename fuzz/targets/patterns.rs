//! Reads any bytes as a pattern in every dialect, and holds the default one to the regex crate.
//!
//! An input is a line of option letters, the pattern, an empty line, and lines of text.
#![no_main]

use arden_engine::{Error, ErrorKind, Options, Regex, Syntax};
use arden_fuzz::{cut, options, weight};

const MOST_WEIGHT: usize = 20_000;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (letters, rest) = cut(data, "\n");
    let (pattern, text) = cut(rest, "\n\n");
    let mut options = options(letters);
    for syntax in [Syntax::Default, Syntax::Extended, Syntax::Basic, Syntax::Fixed, Syntax::Perl] {
        options.syntax = syntax;
        // Adding a rule parses it and no more, which is quick at any size.
        match arden_engine::RuleSetBuilder::new(&options).add(pattern) {
            Err(error) => check_error(&error, pattern),
            Ok(_) if weight(pattern) > MOST_WEIGHT => {}
            Ok(_) => {
                let regex = Regex::with_options(pattern, &options).expect("what parses compiles");
                assert_eq!(regex.is_match(text), regex.captures(text).is_some(), "{syntax:?}");
            }
        }
    }
    if let (Ok(pattern), Ok(text)) = (str::from_utf8(pattern), str::from_utf8(text)) {
        check_quoted(pattern, text);
        if weight(pattern.as_bytes()) <= MOST_WEIGHT {
            check_against_regex_crate(pattern, text);
        }
    }
});

fn check_error(error: &Error, pattern: &[u8]) {
    let shown = error.to_string();
    assert!(!error.message().is_empty() && !error.message().contains('\n'), "{shown:?}");
    assert!(!shown.contains(|c: char| c.is_control() && c != '\n'), "{shown:?}");
    assert!(error.span().is_some_and(|span| pattern.get(span).is_some()), "no place: {shown}");
}

/// Each dialect's way to quote a string finds just that string.
fn check_quoted(string: &str, text: &str) {
    let escaped = |special: &str| -> String {
        string
            .chars()
            .flat_map(|c| special.contains(c).then_some('\\').into_iter().chain([c]))
            .collect()
    };
    let text = format!("{text}{string}");
    let expected = text.find(string).map(|start| start..start + string.len());
    for (syntax, pattern) in [
        (Syntax::Fixed, string.to_owned()),
        (Syntax::Default, regex::escape(string)),
        (Syntax::Extended, escaped(r"\.[*^$+?(){|")),
        (Syntax::Basic, escaped(r"\.[*^$")),
        (Syntax::Perl, format!(r"\Q{}\E", string.replace(r"\E", r"\E\\E\Q"))),
    ] {
        let mut options = Options::default();
        options.syntax = syntax;
        let regex = Regex::with_options(&pattern, &options).expect("a quoted string compiles");
        assert_eq!(regex.find(text.as_bytes()), expected, "{syntax:?}: {pattern:?}");
    }
}

fn check_against_regex_crate(pattern: &str, text: &str) {
    // Definitions and possessive repetition mean something else there.
    if ["%{", "++", "*+", "?+", "}+"].iter().any(|addition| pattern.contains(addition)) {
        return;
    }
    let oracle = regex::bytes::RegexBuilder::new(pattern).size_limit(200_000).build();
    let Ok(oracle) = oracle else { return };
    let mut options = Options::default();
    options.utf8 = false;
    let regex = match Regex::with_options(pattern, &options) {
        Err(error) if error.kind() == ErrorKind::TooLarge => return,
        regex => regex.unwrap_or_else(|error| panic!("the regex crate takes {pattern:?}: {error}")),
    };
    // The pattern's own text has the characters that it is about.
    for haystack in text.lines().chain([text, pattern, ""]) {
        let (found, expected) =
            (regex.is_match(haystack.as_bytes()), oracle.is_match(haystack.as_bytes()));
        assert_eq!(found, expected, "{pattern:?} on {haystack:?}");
    }
}
