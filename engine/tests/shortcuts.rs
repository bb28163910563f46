//! Holds to the reference the shortcuts that only certain patterns and texts take.

mod support;

use arden_engine::{Engine, LineEnd, Regex, RuleSet, Search, Simd};
use fastrand::Rng;
use support::observe::{BlockAnswers, all_groups, check_regex};
use support::{options, pick};

const EVERY_SIMD: [Simd; 3] = [Simd::Auto, Simd::Avx2, Simd::Off];
const WORDS: [&[u8]; 19] = [
    b"\n",
    b"QUIZ",
    b"quiz",
    b"JINX",
    b"JINXJINX",
    b"x",
    b"_",
    b"42",
    b"=",
    b"\"",
    b"\\",
    b"(",
    b")",
    b"\r",
    b"\xFF",
    b"\xC3",
    "é".as_bytes(),
    "жук".as_bytes(),
    "\u{17F}".as_bytes(),
];

/// Words and blanks, in lines of about `line` words. Stretches of filler make the words rare.
fn soup(rng: &mut Rng, len: usize, line: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let odds = pick(rng, &[1, 1, 40]);
        for _ in 0..rng.usize(..2000) {
            text.extend(if rng.usize(..odds) == 0 { pick(rng, &WORDS) } else { b"lorem" });
            text.extend(rng.bool().then_some(b' '));
            text.extend((rng.usize(..line) == 0).then_some(b'\n'));
        }
    }
    text
}

fn check_lines(patterns: &[String], line_end: LineEnd, blocks: &[Vec<u8>]) {
    let with = |engine, simd| {
        options(|options| {
            (options.engine, options.simd) = (engine, simd);
            (options.line_end, options.invalid_as_char) = (Some(line_end), true);
        })
    };
    let plain = with(Engine::Nfa, Simd::Off);
    let reference = RuleSet::new(patterns, &plain).unwrap();
    let collect = |block: &Vec<u8>| {
        BlockAnswers::collect(&reference, &mut reference.scratch(), block, &plain)
    };
    let expected: Vec<_> = blocks.iter().map(collect).collect();
    assert!(expected.iter().any(|answers| !answers.lines.is_empty()), "{}", patterns[0]);
    for simd in EVERY_SIMD {
        let rules = RuleSet::new(patterns, &with(Engine::Auto, simd)).unwrap();
        let mut scratch = rules.scratch();
        for (block, expected) in blocks.iter().zip(&expected) {
            let found = BlockAnswers::collect(&rules, &mut scratch, block, &plain);
            if let Err(failure) = found.check_against(expected) {
                panic!("{} with {simd:?} and {line_end:?}: {failure}", patterns[0]);
            }
        }
    }
}

#[test]
fn assertions_around_literals_and_filters_that_take_turns() {
    let mut rng = Rng::with_seed(1);
    let blocks = [300, 9000, 9000, 60_000, 9000].map(|len| soup(&mut rng, len, 3));
    for pattern in [
        "^QUIZ",
        "JINX$",
        "(?m)^(QUIZ|JINX)$",
        r"\bJINX\b",
        r"\BJINX\B",
        r"(?i)\bquiz\b",
        r"\b(JINX|JINXJINX)\b",
        r"\b(QUIZ|QUIZ\d+)\b",
        r"^\b{start}жук\b{end-half}",
        r"(?-u:\b)JINX",
        "^[ \t]*$",
        "lorem.*quiz",
        r#""(?:[^"\\]|\\.)*""#,
    ] {
        for line_end in [LineEnd::Lf, LineEnd::CrLf] {
            check_lines(&[pattern.into()], line_end, &blocks);
        }
    }
}

#[test]
fn prefixes_in_a_long_line_of_a_block() {
    let mut rng = Rng::with_seed(4);
    let line = soup(&mut rng, 70_000, 1000).into_iter().filter(|&byte| byte != b'\n').collect();
    let blocks = [line];
    for pattern in [r"QUIZ\s*\w+", r"(?i)\b(quiz|jinx|жук)\b", r#""[^"]*""#] {
        check_lines(&[pattern.into()], LineEnd::CrLf, &blocks);
    }
}

#[test]
fn later_passes_read_only_the_lines_that_are_left() {
    let mut rng = Rng::with_seed(2);
    let blocks = [9000, 30_000].map(|len| soup(&mut rng, len, 12));
    let unused = |len| (0..40).map(move |number| format!("~{number:0len$}"));
    let mut rules = ["loremloremlorem", "lorem lorem", "JINXJINX ?[=x]", "QUIZ", r"жук\d"]
        .map(String::from)
        .to_vec();
    rules.extend([12, 7, 3].into_iter().flat_map(unused));
    check_lines(&rules, LineEnd::CrLf, &blocks);
}

#[test]
fn prefixes_and_cuts_in_long_lines_of_a_haystack() {
    let mut rng = Rng::with_seed(3);
    let mut texts = [5, 5000].map(|line| soup(&mut rng, 90_000, line)).to_vec();
    let first = texts[0].clone();
    texts.extend((0..60).map(|start| first[1500 * start..][..8 * start].to_vec()));
    for pattern in [
        r"(QUIZ)\s+(\w+)",
        r"(?i)(quiz|jinx|жук)\s*=",
        r"\bJINX\w*",
        r"JINX(JINX)?\b",
        r"(\w+)=(\S+)",
        r"(\w+)\(([^)]*)\)",
        r"\b[0-9_]{2,}\b",
        r"(?m)^\w+$",
        r"\w*QUIZ\B",
        r#""((?:[^"\\]|\\.)*)""#,
    ] {
        let compile = |engine, simd| {
            Regex::with_options(pattern, &options(|all| (all.engine, all.simd) = (engine, simd)))
        };
        let reference = compile(Engine::Nfa, Simd::Off).unwrap();
        let (tuned, mut matches) = (EVERY_SIMD.map(|simd| compile(Engine::Auto, simd).unwrap()), 0);
        for text in &texts {
            let inner = Search::new(text).bounds(text.len() / 7..text.len() - text.len() / 9);
            for search in [Search::new(text), inner] {
                let expected = all_groups(&reference, search.clone());
                matches += expected.len();
                for regex in &tuned {
                    if let Err(failure) = check_regex(regex, search.clone(), &expected) {
                        panic!("{pattern} on {} bytes: {failure}", text.len());
                    }
                }
            }
        }
        assert!(matches > 0, "{pattern}");
    }
}
