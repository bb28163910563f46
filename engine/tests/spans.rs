//! Holds to the reference each way of skipping to a match: inner literals, the end of the text,
//! windows and their cuts, and tries.

mod support;

use arden_engine::{Engine, ErrorKind, LineEnd, Options, Regex, Search, Simd, Syntax};
use fastrand::Rng;
use support::observe::{all_groups, check_regex};
use support::{options, pick};

/// Compares every method on all of each text and on its middle, and gives the number of matches.
fn check(pattern: &str, base: &Options, texts: &[Vec<u8>], simds: &[Simd]) -> usize {
    let compile = |engine, simd| {
        let mut options = base.clone();
        (options.engine, options.simd) = (engine, simd);
        Regex::with_options(pattern, &options).unwrap()
    };
    let reference = compile(Engine::Nfa, Simd::Off);
    let tuned: Vec<Regex> = simds.iter().map(|&simd| compile(Engine::Auto, simd)).collect();
    let mut matches = 0;
    for text in texts {
        let middle = Search::new(text).bounds(text.len() / 7..text.len() - text.len() / 9);
        for search in [Search::new(text), middle] {
            let expected = all_groups(&reference, search.clone());
            matches += expected.len();
            for regex in &tuned {
                if let Err(failure) = check_regex(regex, search.clone(), &expected) {
                    let shown = text[..text.len().min(200)].escape_ascii();
                    panic!("{pattern} on {} bytes from \"{shown}\": {failure}", text.len());
                }
            }
        }
    }
    matches
}

const EVERY_SIMD: [Simd; 3] = [Simd::Auto, Simd::Avx2, Simd::Off];

/// Pieces at random. Stretches of `filler` make them rare, and then they crowd again.
fn text(rng: &mut Rng, len: usize, pieces: &[&str], filler: &str) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let odds = if len < 500 { 1 } else { pick(rng, &[1, 2, 60]) };
        for _ in 0..rng.usize(1..2 + len / 40) {
            text.extend(if rng.usize(..odds) == 0 { pick(rng, pieces) } else { filler }.bytes());
        }
    }
    text.truncate(len);
    text
}

#[test]
fn random_patterns_around_an_inner_literal() {
    const PARTS: [&str; 20] = [
        r"\w+",
        r"\s*",
        r"\s+",
        ".*",
        ".*?",
        "[^<>]*",
        "(<[^<>]*>)?",
        "(a+=)?",
        r"\b",
        "(?m:^)",
        ".{0,5}",
        "[^>]{3}",
        "(a|aQZ )",
        "(?:aQZ)*",
        "é?",
        r"\pL{2}",
        "[a<]",
        "(?s:.)",
        "(Z|<.*>)",
        r"(?-u:[^a])",
    ];
    const LITERALS: [&str; 7] = ["QZ", "=", "ZZ", "(?i:qz)", "(?:QZ|=>|Z)", "жQ", "[QZ]="];
    const PIECES: [&str; 14] =
        ["a", "a", "aa", " ", " ", "\n", "<", ">", "=", "QZ", "QZ", "Z", "é", "жQ"];
    let mut rng = Rng::with_seed(1);
    let mut matches = 0;
    for round in 0..400 {
        let mut parts = |most: usize| -> String {
            (0..rng.usize(..=most)).map(|_| pick(&mut rng, &PARTS)).collect()
        };
        let (before, after) = (parts(3), parts(2));
        let end = if round % 9 == 0 { "$" } else { "" };
        let pattern = format!("{before}{}{after}{end}", LITERALS[round % LITERALS.len()]);
        let long = if round % 20 == 0 { 9000 } else { 600 };
        let texts =
            [long, 5, 12, 12, 25, 25, 40, 90].map(|len| text(&mut rng, len, &PIECES, "ab "));
        matches += check(&pattern, &Options::default(), &texts, &[EVERY_SIMD[round % 3]]);
    }
    assert!(matches > 4000, "{matches}");
}

#[test]
fn a_match_by_a_later_occurrence_may_start_first() {
    for (pattern, line, expected) in [
        (r"(\d+-)?\d{1,2}-\d{2}", "on 2031-07-15", "2031-07-15"),
        ("[^<>]*(<[^<>]*>)?[^<>]*=", "map<k=v>=3", "map<k=v>="),
        (r"\d\d\d55", "took 8.415555 s", "41555"),
        (r"(?:\[.*\]|\w)QZ", "[aQZ]QZ", "[aQZ]QZ"),
        (r"\w+ error|r", "disk error", "disk error"),
    ] {
        let regex = Regex::new(pattern).unwrap();
        for padding in [5000, 600, 0] {
            let text = format!("{}{line}", ">".repeat(padding));
            assert_eq!(regex.find(&text).map(|span| &text[span]), Some(expected), "{pattern}");
        }
    }
}

#[test]
fn needles_settle_a_match_only_if_none_begins_another() {
    let mut rng = Rng::with_seed(6);
    let pieces = ["QZ", "qz", "Q", "X", "S", "\u{17F}", "=", "жQ", "Ж", "7"];
    let texts = [6000, 600, 40, 9, 9, 9].map(|len| text(&mut rng, len, &pieces, "ab "));
    for pattern in [
        "QZ|XS|жQ",
        "(QZ)|(X)=",
        "QZ|QZX",
        "QZX?",
        "QZX??",
        "(?i)qs|ж",
        "(?i:qz)|QZ=",
        "Q[SX][0-7]?=|Z[QZ]",
        "(?:QZ){2}|XX",
    ] {
        assert!(check(pattern, &Options::default(), &texts, &EVERY_SIMD) > 0, "{pattern}");
    }
}

#[test]
fn a_literal_is_given_up_and_taken_again() {
    let mut rng = Rng::with_seed(2);
    let mut whole = "aQZ".repeat(3000).into_bytes();
    whole.extend(b"=7 ");
    whole.extend(text(&mut rng, 150_000, &["QZ", "=7", " ", "\n", "a"], "lorem ipsum\n"));
    for pattern in [r"\w+\s*QZ=\d", r"(?i)\w\s*qz=", r"QZ\s*=?\d"] {
        assert!(check(pattern, &Options::default(), &[whole.clone()], &[Simd::Auto]) > 1);
    }
}

#[test]
fn matches_across_lines_windows_and_chunks() {
    let mut rng = Rng::with_seed(3);
    let pieces = ["\n", "\n", "\n\n", " ", "a", "a", "7", "é", "E", "\r\n"];
    let texts = [700, 45_000].map(|len| text(&mut rng, len, &pieces, "aaaaaaa\n"));
    for pattern in [
        r"[a-z]\s+\d",
        r"[a-z]{3}\s[a-z]{7}\n[a-z]",
        r"\d[^E]{9,40}[A-Z]",
        r"(?m)\d$\s*^\w",
        r"(?:\d\s*){2,}\b",
        r"\s*$|\d\s\s",
    ] {
        assert!(check(pattern, &Options::default(), &texts, &EVERY_SIMD) > 0, "{pattern}");
    }
}

#[test]
fn a_long_line_is_marked_alike_wherever_it_is_cut() {
    let mut rng = Rng::with_seed(4);
    let lines = options(|options| options.line_end = Some(LineEnd::CrLf));
    // The second has no barrier for a long way.
    let texts =
        ["a ", "a"].map(|filler| text(&mut rng, 30_000, &["a", "7", "77", ".", "é", " "], filler));
    for pattern in [
        r"(?<![a-z]\d)\d+(?!\.\d)",
        r"(?<!^a)(?<=\w)\d(?!\w$)",
        r"(?<!\d.{0,9})\d(?=.{3}\d)",
        r".{0,30}\d[^a].{0,30}",
        r"\d[^.]*\d\B",
        r"\b\w*\d\b",
    ] {
        for base in [&lines, &Options::default()] {
            assert!(check(pattern, base, &texts, &[Simd::Auto]) > 0, "{pattern}");
        }
    }
}

#[test]
fn a_trie_keeps_the_order_of_its_words() {
    const LETTERS: [&str; 9] = ["a", "a", "b", "A", "s", "S", "\u{17F}", "ж", "Ж"];
    let mut rng = Rng::with_seed(5);
    for round in 0..60 {
        let mut word = |most: usize| -> String {
            (0..rng.usize(1..most)).map(|_| pick(&mut rng, &LETTERS)).collect()
        };
        let mut words: Vec<String> = (0..[16, 40, 150][round % 3]).map(|_| word(6)).collect();
        words.insert(round % 16, "b[ab]".into());
        words.extend((0..20).rev().map(|len| "b".repeat(len + 1)).filter(|_| round % 4 == 0));
        let pattern = format!("({}){}", words.join("|"), ["", "a", "$"][round / 3 % 3]);
        let base = options(|options| {
            options.ignore_case = round % 2 == 0;
            options.syntax = if round % 5 == 0 { Syntax::Extended } else { Syntax::Default };
        });
        let texts = [600, 30].map(|len| text(&mut rng, len, &LETTERS, "bbb -"));
        check(&pattern, &base, &texts, &[Simd::Auto]);
    }
}

#[test]
fn a_list_of_words_is_limited_by_its_length_alone() {
    let words: Vec<String> = (0..43_000).map(|number| format!("word{number:05}ing")).collect();
    let list = words.join("|");
    let text = format!("{} word43000ing word42999ing", "word ".repeat(200));
    assert_eq!(Regex::new(&list).unwrap().find(&text), Some(text.len() - 12..text.len()));
    assert_eq!(Regex::new(&format!("(?:{list}){{2}}")).unwrap_err().kind(), ErrorKind::TooLarge);
}

#[test]
fn lengths_rule_a_text_out_only_if_it_cannot_match() {
    let texts =
        ["", "ж", "жж", "a€", "€€", "𝛃𝛃", "𝛃𝛃𝛃", "aж€𝛃"].map(|text| text.as_bytes().to_vec());
    for pattern in ["^.{2}$", "^[ж€]{2}$", "[€𝛃]{2}", "^[a€]{1,2}$", r"^\pL{2}$", "[ж𝛃]$"]
    {
        let (own, peer) =
            (Regex::new(pattern).unwrap(), regex::bytes::Regex::new(pattern).unwrap());
        for text in &texts {
            assert_eq!(own.find(text), peer.find(text).map(|found| found.range()), "{pattern}");
        }
    }
}
