//! Runs every vector path on text that touches a page that cannot be read, before it or after it.
//!
//! A kernel that reads past its input ends this program with SIGSEGV. `--test-threads 1` shows which.
#![cfg(unix)]

#[path = "../support/mod.rs"]
mod support;
mod system;

use arden_engine::{Engine, LineEnd, Options, Regex, RuleSet, RuleSetBuilder, Search, Simd};
use support::observe::{BlockAnswers, all_groups, check_regex};
use support::options;
use system::{Guarded, is_readable};

const EVERY_LENGTH_UP_TO: usize = 300;
/// Where the kernels change their method, or start a new batch, chunk or window.
const EDGES: [usize; 7] = [512, 2048, 2048 + 64, 4096, 16 << 10, 32 << 10, 64 << 10];

struct Path<'a> {
    /// What the plan must mention, or the test would pass without reaching its kernel.
    planned: &'a str,
    engine: Engine,
    /// Text that matches.
    specimen: &'a str,
}

/// Texts that start and end with a match, or with a part of one that invites a look further.
fn texts(specimen: &[u8], len: usize) -> Vec<Vec<u8>> {
    let (rest, unfinished) = (&specimen[1..], &specimen[..specimen.len() - 1]);
    let ended = [specimen, b"\r\n"].concat();
    let layouts: [(&[u8], &[u8], &[u8]); 4] = [
        (rest, b"~", specimen),
        (specimen, b" ~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~ \n", unfinished),
        (b"\n", &[b" ", specimen, b" \n\n~\r\n"].concat(), &ended),
        (b"\xA9", &[" é~~~~~~~~~~~~~~~~~~~ ".as_bytes(), specimen, b"\n"].concat(), b"\xF0\x9F"),
    ];
    let lay_out = |&(head, filler, tail): &(&[u8], &[u8], &[u8])| {
        let mut text: Vec<u8> =
            head.iter().chain(filler.iter().cycle()).take(len).copied().collect();
        let kept = tail.len().min(len);
        text[len - kept..].copy_from_slice(&tail[tail.len() - kept..]);
        text
    };
    // The reference is slow, so long texts take the layouts in turn.
    let chosen = if len <= EVERY_LENGTH_UP_TO { &layouts } else { &layouts[len % 4..][..1] };
    chosen.iter().map(lay_out).collect()
}

fn check(path: Path, build: impl Fn(&Options) -> RuleSet) {
    let options = |engine, simd| {
        options(|options| {
            (options.engine, options.simd) = (engine, simd);
            (options.line_end, options.invalid_as_char) = (Some(LineEnd::CrLf), true);
        })
    };
    let plain = options(Engine::Nfa, Simd::Off);
    let reference = build(&plain);
    let tuned =
        [Simd::Auto, Simd::Avx2, Simd::Off].map(|simd| (simd, build(&options(path.engine, simd))));
    let plan = tuned[0].1.explain(&|rule| rule.to_string());
    assert!(plan.contains(path.planned), "{plan}");

    let mut guarded = Guarded::new(EDGES[EDGES.len() - 1] + 1);
    let (room, mut selected) = (guarded.bytes(), 0);
    let around_edges = EDGES.into_iter().flat_map(|edge| edge - 2..=edge + 1);
    for len in (0..=EVERY_LENGTH_UP_TO).chain(around_edges) {
        for text in texts(path.specimen.as_bytes(), len) {
            let expected =
                BlockAnswers::collect(&reference, &mut reference.scratch(), &text, &plain);
            selected += expected.lines.len();
            for start in [0, room.len() - len] {
                let placed = &mut room[start..start + len];
                placed.copy_from_slice(&text);
                for (simd, rules) in &tuned {
                    // A new scratch has no path at rest.
                    let found = BlockAnswers::collect(rules, &mut rules.scratch(), placed, &plain);
                    if let Err(failure) = found.check_against(&expected) {
                        panic!("{failure}, with {simd:?} on {len} bytes at {start}\n{plan}");
                    }
                }
            }
        }
    }
    assert!(selected > EVERY_LENGTH_UP_TO, "{} hardly ever matches", path.specimen);
}

fn check_pattern(planned: &str, pattern: &str, specimen: &str) {
    let path = Path { planned, engine: Engine::Auto, specimen };
    check(path, |options| RuleSet::new([pattern], options).unwrap());
}

fn words(count: usize, len: usize) -> Vec<String> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..count).map(|_| (0..len).map(|_| rng.uppercase()).collect()).collect()
}

#[test]
fn the_guards_touch_the_text() {
    let mut guarded = Guarded::new(1);
    let room = guarded.bytes().as_ptr_range();
    let probes = [room.start.wrapping_sub(1), room.start, room.end.wrapping_sub(1), room.end];
    assert_eq!(probes.map(is_readable), [false, true, true, false]);
}

#[test]
fn one_literal() {
    let long = "Quiz".repeat(20);
    for (pattern, specimen) in [("Qz", "Qz"), ("(?i)jukebox", "JukeBox"), (&long, &long)] {
        check_pattern("rarest bytes", pattern, specimen);
    }
}

#[test]
fn teddy() {
    for (count, len) in [(3, 3), (20, 9), (70, 4)] {
        let words = words(count, len);
        check_pattern("Teddy", &words.join("|"), &words[1]);
    }
}

#[test]
fn hashing_at_each_step() {
    for (len, planned) in [(12, "steps of 4"), (7, "steps of 2"), (4, "steps of 1")] {
        let words = words(140, len);
        check_pattern(planned, &words.join("|"), &words[1]);
    }
}

#[test]
fn hashing_runs_of_a_few_kinds_of_byte() {
    let numbers: Vec<_> = (1..=40u64).map(|index| (index * 982_451_653_001).to_string()).collect();
    check_pattern("hash", &numbers.join("|"), &numbers[1]);
}

#[test]
fn waking_rules() {
    let words = words(14, 6);
    let path =
        Path { planned: "wakes", engine: Engine::Auto, specimen: &format!("{}=7", words[1]) };
    let rules = || words.iter().map(|word| format!("{word}=([0-9])"));
    check(path, |options| RuleSet::new(rules(), options).unwrap());
}

#[test]
fn bit_streams() {
    for (pattern, specimen) in [
        (r"([0-9a-z]{1,3}[^0-9a-z]){2}[0-9a-z]+", "10.20.30"),
        (r"\b\w{3}\s\w+\b", "één twee"),
        (r"(?<![a-z])[a-z]{2}(?=[0-9]{2})", "ab12"),
        (r"[a-f].{70}[0-9]", &format!("a{}1", "-".repeat(70))),
    ] {
        check_pattern("plan: bit streams", pattern, specimen);
    }
}

#[test]
fn counting_lines() {
    for pattern in ["", "^.", "[^~]$"] {
        check_pattern("plan: bit streams", pattern, "ab");
    }
}

#[test]
fn addresses() {
    for specimen in ["192.0.2.77", "2001:db8::7"] {
        check(Path { planned: "addresses: 2", engine: Engine::Auto, specimen }, |options| {
            let mut builder = RuleSetBuilder::new(options);
            builder.add_address(b"192.0.2.0/24").unwrap();
            builder.add_address(b"2001:db8::/32").unwrap();
            builder.build().unwrap()
        });
    }
}

#[test]
fn factors_in_short_haystacks() {
    let mut guarded = Guarded::new(EVERY_LENGTH_UP_TO);
    let room = guarded.bytes();
    for (pattern, specimen) in [
        (r"(\d+)[.,](\d+)", "10.20"),
        (r"\b[0-9a-f]{8}\b", "0123abcd"),
        (r"\w{3}\s[A-Z]", "één T"),
        (r"^\S?[0-9]{2}", "123"),
        (r"[0-9]{2}\s*$", "a12"),
    ] {
        let compile = |engine, simd| {
            let options = options(|options| (options.engine, options.simd) = (engine, simd));
            Regex::with_options(pattern, &options).unwrap()
        };
        let reference = compile(Engine::Nfa, Simd::Off);
        let tuned = [Simd::Auto, Simd::Avx2, Simd::Off].map(|simd| compile(Engine::Auto, simd));
        let mut matches = 0;
        for text in (0..=EVERY_LENGTH_UP_TO).flat_map(|len| texts(specimen.as_bytes(), len)) {
            let expected = all_groups(&reference, Search::new(&text));
            matches += expected.len();
            for start in [0, room.len() - text.len()] {
                let placed = &mut room[start..start + text.len()];
                placed.copy_from_slice(&text);
                for regex in &tuned {
                    if let Err(failure) = check_regex(regex, Search::new(placed), &expected) {
                        panic!("{failure}, with {pattern} on {} bytes at {start}", text.len());
                    }
                }
            }
        }
        assert!(matches > EVERY_LENGTH_UP_TO, "{specimen} hardly ever matches");
    }
}

#[test]
fn lanes() {
    for (planned, engine, pattern) in [
        ("plan: minimised", Engine::Dfa, r"\b\w+[0-9]$"),
        ("plan: minimised", Engine::Dfa, "^.*b[0-9]"),
        ("plan: minimised", Engine::Dfa, "a.{8}[0-9]|b[0-9]"),
        ("plan: lazy", Engine::Lazy, r"\b\w+[0-9]$"),
        ("plan: bit-parallel", Engine::Bits, "(ab|c)+[0-9]"),
    ] {
        let path = Path { planned, engine, specimen: "abcab1" };
        check(path, |options| RuleSet::new([pattern], options).unwrap());
    }
}
