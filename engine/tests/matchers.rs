//! Holds the tuned path, each matcher and each instruction set to the reference.

mod support;

use arden_engine::{Engine, LineEnd, Options, Regex, RuleSet, Search, Simd, Syntax};
use fastrand::Rng;
use support::case::{Case, Variant, line_options};
use support::log_patterns::LogPatterns;
use support::observe::{BlockAnswers, all_groups, check_regex};
use support::pattern::{Node, is_posix};
use support::runner::{Verdict, check_property, same};
use support::text::{self, Alphabet};
use support::tiny_patterns::TinyPatterns;
use support::{one_in, pick};

fn tiny_pattern(rng: &mut Rng, options: &Options) -> Node {
    TinyPatterns::regular(options).generate(rng)
}

fn log_pattern(rng: &mut Rng, options: &Options) -> Node {
    LogPatterns::new(options).generate(rng)
}

fn any_pattern(rng: &mut Rng, options: &Options) -> Node {
    if one_in(rng, 3) { tiny_pattern(rng, options) } else { log_pattern(rng, options) }
}

/// A case with one block of up to each of `sizes`.
fn block_case(
    rng: &mut Rng,
    pattern: impl Fn(&mut Rng, &Options) -> Node,
    sizes: &[usize],
) -> Case {
    let options = line_options(rng);
    let pattern = [pattern(rng, &options)];
    let inputs = sizes.iter().map(|&most| {
        let size = text::block_size(rng, most);
        text::block(rng, size, &pattern, &options)
    });
    Case {
        patterns: vec![pattern[0].render(options.syntax)],
        inputs: inputs.collect(),
        variants: Variant::all(rng),
        options,
    }
}

/// Compares every block, again and again until each scratch has been given `volume` bytes.
fn check_blocks_up_to(case: &Case, volume: usize) -> Verdict {
    let reference = RuleSet::new(&case.patterns, &case.reference_options())?;
    let mut expected = Vec::new();
    for block in &case.inputs {
        let answers =
            BlockAnswers::collect(&reference, &mut reference.scratch(), block, &case.options);
        answers.check_consistency()?;
        expected.push(answers);
    }
    // The floor keeps the passes few while a failing case shrinks.
    let pass_size = case.inputs.iter().map(Vec::len).sum::<usize>().max(10_000);
    for &variant in &case.variants {
        let Some(rules) = case.rule_set(variant)? else {
            continue;
        };
        let mut scratch = rules.scratch();
        for _ in 0..volume / pass_size {
            for (block, expected) in case.inputs.iter().zip(&expected) {
                let count = rules.count_lines(&mut scratch, block);
                same("count_lines while warming up", &[count], &[expected.lines.len()])?;
            }
        }
        for (block, expected) in case.inputs.iter().zip(&expected) {
            BlockAnswers::collect(&rules, &mut scratch, block, &case.options)
                .check_against(expected)?;
        }
    }
    Ok(())
}

fn check_blocks(case: &Case) -> Verdict {
    check_blocks_up_to(case, 0)
}

#[test]
fn tiny_patterns_on_small_blocks() {
    check_property(1000, |rng| block_case(rng, tiny_pattern, &[3, 20, 70, 300, 0]), check_blocks);
}

#[test]
fn tiny_patterns_on_large_blocks() {
    check_property(120, |rng| block_case(rng, tiny_pattern, &[20_000, 200]), check_blocks);
}

#[test]
fn log_patterns_on_small_blocks() {
    check_property(250, |rng| block_case(rng, log_pattern, &[40, 200, 1500]), check_blocks);
}

#[test]
fn log_patterns_on_large_blocks() {
    check_property(100, |rng| block_case(rng, log_pattern, &[40_000, 300, 9000]), check_blocks);
}

#[test]
fn a_warm_scratch_gives_the_same_answers() {
    let generate = |rng: &mut Rng| {
        let case = block_case(rng, any_pattern, &[140_000, 20_000, 100]);
        Case { variants: Variant::tuned(rng), ..case }
    };
    check_property(40, generate, |case| check_blocks_up_to(case, 1_500_000));
}

#[test]
fn a_line_longer_than_any_window() {
    let generate = |rng: &mut Rng| {
        let options = line_options(rng);
        let mut pattern = tiny_pattern(rng, &options);
        if options.syntax != Syntax::Fixed && rng.bool() {
            // This makes one match as long as the line.
            let gap = Node::Class(".", "a").repeat(0, None, "").group("(");
            pattern = Node::Sequence(vec![pattern, gap, tiny_pattern(rng, &options)]);
        }
        let alphabet = Alphabet { wide: pick(rng, &[0, 6, 5000]), ..Alphabet::default() };
        let mut line = Vec::new();
        while line.len() < 300_000 {
            line.extend(alphabet.haystack(rng, &pattern));
        }
        Case {
            patterns: vec![pattern.render(options.syntax)],
            inputs: vec![[b"ab\n", &line[..], b"\nab"].concat()],
            variants: Variant::tuned(rng).split_off(2),
            options,
        }
    };
    check_property(16, generate, check_blocks);
}

#[test]
fn log_patterns_with_look_around_on_large_blocks() {
    let pattern = |rng: &mut Rng, options: &Options| match is_posix(options.syntax) {
        true => log_pattern(rng, options),
        false => LogPatterns::new(options).with_perl_features(rng),
    };
    check_property(60, |rng| block_case(rng, pattern, &[20_000, 300]), check_blocks);
}

#[test]
fn long_word_lists() {
    let word_list = |rng: &mut Rng, options: &Options| {
        let patterns = LogPatterns::new(options);
        if options.syntax == Syntax::Fixed {
            return patterns.literal(rng);
        }
        let count = pick(rng, &[8, 33, 64, 65, 130, 500, 3000]);
        let words = patterns.word_list(rng, count);
        patterns.decorate(rng, words)
    };
    check_property(24, |rng| block_case(rng, word_list, &[9000, 100]), check_blocks);
}

#[test]
fn look_around_and_atomic_groups() {
    let pattern = |rng: &mut Rng, options: &Options| {
        let perl_features = !is_posix(options.syntax);
        TinyPatterns { perl_features, ..TinyPatterns::regular(options) }.generate(rng)
    };
    check_property(400, |rng| block_case(rng, pattern, &[30, 300, 2000]), check_blocks);
}

#[test]
fn regex_methods() {
    let generate = |rng: &mut Rng| {
        let mut options = line_options(rng);
        if !one_in(rng, 4) {
            options.line_end = None;
            options.newline = pick(rng, b"\n\n\n\0a");
        }
        let pattern =
            [if one_in(rng, 5) { log_pattern(rng, &options) } else { tiny_pattern(rng, &options) }];
        let mut inputs = Alphabet::ANY.haystacks(rng, &pattern[0], 6);
        let most = pick(rng, &[100, 100, 500, 10_000]);
        let size = text::block_size(rng, most);
        inputs.push(text::block(rng, size, &pattern, &options));
        let mut variants = Variant::all(rng);
        rng.shuffle(&mut variants);
        variants.truncate(2);
        variants.push(Variant::of(Engine::Auto));
        Case { patterns: vec![pattern[0].render(options.syntax)], options, variants, inputs }
    };
    check_property(500, generate, |case| {
        let reference = Regex::with_options(&case.patterns[0], &case.reference_options())?;
        let mut searches = Vec::new();
        for haystack in &case.inputs {
            let whole = Search::new(haystack);
            let inner =
                whole.clone().bounds(haystack.len() / 3..haystack.len() - haystack.len() / 4);
            for search in [inner.clone().anchored(true), inner, whole] {
                searches.push((all_groups(&reference, search.clone()), search));
            }
        }
        for &variant in &case.variants {
            let Some(regex) = case.regex(variant)? else {
                continue;
            };
            for (expected, search) in &searches {
                check_regex(&regex, search.clone(), expected)?;
            }
            for block in &case.inputs {
                same(
                    "matching_lines",
                    &regex.matching_lines(block),
                    &reference.matching_lines(block),
                )?;
            }
        }
        Ok(())
    });
}

#[test]
fn a_warm_regex_on_many_short_haystacks() {
    let generate = |rng: &mut Rng| {
        let mut options = line_options(rng);
        if !one_in(rng, 8) {
            (options.line_end, options.trim) = (None, false);
            options.newline = pick(rng, b"\n\n\n\0a");
        }
        let perl_features = !is_posix(options.syntax) && one_in(rng, 4);
        let pattern = match one_in(rng, 3) {
            true => log_pattern(rng, &options),
            false => {
                TinyPatterns { perl_features, ..TinyPatterns::regular(&options) }.generate(rng)
            }
        };
        let haystack = |_| {
            let alphabet = pick(rng, &[Alphabet::ANY, Alphabet::default()]);
            let pieces = pick(rng, &[1, 1, 3, 10, 10, 100]);
            alphabet.haystacks(rng, &pattern, pieces).concat()
        };
        let inputs = (0..40).map(haystack).collect();
        let patterns = vec![pattern.render(options.syntax)];
        Case { patterns, options, variants: Variant::tuned(rng), inputs }
    };
    check_property(500, generate, |case| {
        let reference = Regex::with_options(&case.patterns[0], &case.reference_options())?;
        let groups = |text| all_groups(&reference, Search::new(text));
        let expected: Vec<_> = case.inputs.iter().map(groups).collect();
        for variant in &case.variants {
            let regex = Regex::with_options(&case.patterns[0], &variant.apply(&case.options))?;
            // The plan for short texts is made only after some have been searched.
            regex.is_match(&[b' '; 600]);
            for (text, expected) in case.inputs.iter().zip(&expected) {
                check_regex(&regex, Search::new(text), expected)?;
            }
        }
        Ok(())
    });
}

#[test]
fn regex_methods_on_a_haystack_of_many_lines() {
    let generate = |rng: &mut Rng| {
        let mut case = block_case(rng, any_pattern, &[3000, 20_000]);
        (case.options.line_end, case.options.trim) = (None, false);
        case
    };
    check_property(60, generate, |case| {
        let reference = Regex::with_options(&case.patterns[0], &case.reference_options())?;
        let tuned = Regex::with_options(&case.patterns[0], &case.options)?;
        case.inputs.iter().try_for_each(|text| {
            let inner = Search::new(text).bounds(text.len() / 7..text.len() - text.len() / 9);
            [Search::new(text), inner].into_iter().try_for_each(|search| {
                check_regex(&tuned, search.clone(), &all_groups(&reference, search))
            })
        })
    });
}

#[test]
fn a_match_is_judged_alike_at_every_edge_of_a_long_lines_windows() {
    const EDGES: [usize; 2] = [8 << 10, 24 << 10];
    let options = Options::default();
    let cases =
        [(r"\bk[0-9]{70}z\b", 1), (r"^k[0-9]{70}", 0), (r"[0-9]{70}z$", 0), (r"\B[0-9]{70}z\B", 0)];
    for (pattern, expected) in cases {
        let rules = RuleSet::new([pattern], &options).unwrap();
        let mut scratch = rules.scratch();
        let places = EDGES.into_iter().flat_map(|edge| edge - 150..edge + 5);
        for (at, filler) in places.flat_map(|at| [(at, " "), (at, "—")]) {
            let mut line = filler.repeat((80 << 10) / filler.len()).into_bytes();
            line[at..at + 72].copy_from_slice(&[b"k", &[b'7'; 70][..], b"z"].concat());
            assert_eq!(rules.count_lines(&mut scratch, &line), expected, "{pattern} at {at}");
        }
    }
}

/// Lines of a few letters, with every kind of line end, and sometimes a character beyond ASCII.
fn mixed_lines(rng: &mut Rng, len: usize) -> Vec<u8> {
    let longest = pick(rng, &[3, 40, 40, 700]);
    let mut text = Vec::new();
    while text.len() < len {
        for _ in 0..rng.usize(..longest) {
            let rare = one_in(rng, 150).then(|| pick(rng, &["é", "\r", "x", "x"]));
            text.extend(rare.unwrap_or_else(|| pick(rng, &["a", "b", "a", "b", "c", " "])).bytes());
        }
        text.extend(pick(rng, &["\n", "\r\n", "\n", "\0"]).bytes());
    }
    text.truncate(len);
    text
}

#[test]
fn every_size_of_table_and_of_bit_nfa() {
    let mut rng = Rng::with_seed(15);
    let tables = [
        "",
        "^$",
        "xa[^a]",
        "^[a-b]{2}[^c]?(c|é) ",
        r"^[ab ]*c\b",
        "^.{9}.*x",
        "a.{8}x",
        "a.{13}c$",
    ];
    let bit_nfas = [
        r"\b(a|bc)+\B.{0,9}x",
        r"c.{0,70}x\b",
        r"^(a|b ?)+.{150}c",
        r"x.{0,99}(a|bb)+\b.{200}c$",
        r"x.{600}\bc",
    ];
    for pattern in tables.into_iter().chain(bit_nfas) {
        let options = support::options(|options| {
            options.line_end = Some(pick(&mut rng, &[LineEnd::Lf, LineEnd::CrLf, LineEnd::CrLf]));
        });
        let mut variants = vec![
            Variant { cache_size: 3000, ..Variant::of(Engine::Lazy) },
            Variant { simd: Simd::Off, ..Variant::of(Engine::Bits) },
            Variant::of(Engine::Bits),
        ];
        let table = Variant { max_states: 40_000, ..Variant::of(Engine::Dfa) };
        variants.extend(tables.contains(&pattern).then_some(table));
        let inputs = (0..8).map(|extra| mixed_lines(&mut rng, 2500 + extra)).collect();
        let case = Case { patterns: vec![pattern.into()], options, variants, inputs };
        check_blocks(&case).unwrap_or_else(|failure| panic!("{failure}\n{case}"));
    }
}

#[test]
fn short_needles_that_prove_common() {
    let generate = |rng: &mut Rng| {
        let before = pick(rng, &["", r"\w+", "^[ab ]*", r"\b[ab]", "(a|bc)", "[^a]"]);
        let after = pick(rng, &["[ab]+c", r"\w*\b ", ".?$", "(a|b )+c", "[^c]{9}c", r"\B[^a]"]);
        let options = support::options(|options| {
            options.line_end = Some(pick(rng, &[LineEnd::Lf, LineEnd::CrLf, LineEnd::Nul]));
        });
        let block = (0..20).flat_map(|_| mixed_lines(rng, 150)).collect();
        let patterns = vec![format!("{before}{}{after}", pick(rng, &["x", "x", "(x|é)", "xa?"]))];
        Case { patterns, options, variants: vec![Variant::of(Engine::Auto)], inputs: vec![block] }
    };
    // A block this short is no sample of what a prefilter costs, so it is never suspended.
    check_property(60, generate, |case| check_blocks_up_to(case, 3_000_000));
}

#[test]
fn tiny_blocks_once_they_are_many() {
    let generate = |rng: &mut Rng| {
        let case = block_case(rng, any_pattern, &[10, 60, 120]);
        Case { variants: vec![Variant::of(Engine::Auto)], ..case }
    };
    check_property(40, generate, |case| check_blocks_up_to(case, 3_000_000));
}

#[test]
fn an_anchored_pattern_reads_its_own_end_of_a_long_line() {
    let filler = "é".repeat(50_000);
    for (pattern, head, tail, expected) in [
        (r"\b[a-c]{2}$", "", " ab", 1),
        (r"\b[a-c]{2}$", "ab ", "ab", 0),
        (r"^[a-c]{2}$", "ab", "ab", 0),
        (r"^[a-c]{2}\b", "ab ", "", 1),
        (r"^[a-c]{2}\b", "ab", " ab", 0),
        (r"^.{9000}[a-c]", &format!("{}a", "é".repeat(9000)), "", 1),
    ] {
        let rules = RuleSet::new([pattern], &Options::default()).unwrap();
        let text = format!("{head}{filler}{tail}\n");
        assert_eq!(rules.count_lines(&mut rules.scratch(), text.as_bytes()), expected, "{pattern}");
    }
}
