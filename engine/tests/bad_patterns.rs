//! A bad pattern gets a caret and a remedy, a huge one a named limit, and none a panic.

mod support;

use std::panic::catch_unwind;

use arden_engine::Syntax::{self, Basic, Extended, Fixed, Perl};
use arden_engine::{Engine, Error, ErrorKind, LineEnd, Options, Regex, RuleSet};
use fastrand::Rng;
use support::case::line_options;
use support::observe::BlockAnswers;
use support::runner::seeds;
use support::{one_in, options, pick};

const DEFAULT: Syntax = Syntax::Default;

fn compile(syntax: Syntax, pattern: &str) -> Result<Regex, Error> {
    Regex::with_options(pattern, &options(|options| options.syntax = syntax))
}

fn refusal(syntax: Syntax, pattern: &str) -> Error {
    compile(syntax, pattern).err().unwrap_or_else(|| panic!("{syntax:?} took {pattern:.80}"))
}

#[test]
fn reversed_bounds_suggest_a_fix() {
    let expected = "\
error: repetition bounds are reversed
  id=[0-9]{5,2}
          ^^^^^
help: put the smaller number first: {2,5}";
    assert_eq!(refusal(DEFAULT, "id=[0-9]{5,2}").to_string(), expected);
}

#[test]
fn a_mistake_gets_a_caret_and_a_remedy() {
    // The dialect, the text before the mistake, the mistake and the rest.
    let cases = [
        (DEFAULT, "ab", "(", "cd"),
        (DEFAULT, "ab", ")", "cd"),
        (DEFAULT, "ab", "[", "cd"),
        (DEFAULT, "", "*", ".log"),
        (DEFAULT, "a|", "+", "b"),
        (DEFAULT, "ab", "\\", ""),
        (DEFAULT, "ab", r"\y", "cd"),
        (DEFAULT, "ab[", "z-a", "]"),
        (DEFAULT, "éя", r"\p{Nope}", "cd"),
        (DEFAULT, "ab", r"\x{110000}", "cd"),
        (DEFAULT, "ab(?", "z", ")cd"),
        (DEFAULT, "ab(?<", "a b", ">c)"),
        (Extended, "ab", "(", "cd"),
        (Extended, "ab", "{3,1}", "cd"),
        (Extended, "ab[", "[:nope:]", "]"),
        (Extended, "ab", "[:digit:]", "cd"),
        (Basic, "ab", r"\(", "cd"),
        (Basic, "ab", r"\)", "cd"),
        (Basic, "ab", r"\{1", ""),
        (Perl, "ab", "(?<=", "cd"),
    ];
    for (syntax, before, mistake, after) in cases {
        let pattern = [before, mistake, after].concat();
        let error = refusal(syntax, &pattern);
        assert_eq!(error.kind(), ErrorKind::Syntax, "{error}");
        let span = error.span().expect("a mistake has a place");
        assert!(span.start < before.len() + mistake.len() && before.len() < span.end, "{error}");
        let indent = " ".repeat(pattern[..span.start].chars().count());
        let carets = "^".repeat(pattern[span].chars().count());
        let (message, help) = (error.message(), error.help().expect("a mistake has a remedy"));
        let expected = format!("error: {message}\n  {pattern}\n  {indent}{carets}\nhelp: {help}");
        assert_eq!(error.to_string(), expected);
    }
}

#[test]
fn a_long_pattern_is_shown_only_around_its_mistake() {
    let shown = refusal(DEFAULT, &format!("{0}){0}", "a".repeat(5000))).to_string();
    let lines: Vec<_> = shown.lines().collect();
    assert!(lines[1].len() < 200, "{shown}");
    let column = lines[2].find('^').expect("a caret");
    assert_eq!(lines[1].chars().nth(column), Some(')'), "{shown}");
}

#[test]
fn what_needs_backtracking_is_refused_by_name() {
    let cases = [
        (DEFAULT, r"(a)\1", "back-reference"),
        (DEFAULT, r"(?<n>a)\k<n>", "back-reference"),
        (Extended, r"(a)\1", "back-reference"),
        (Basic, r"\(a\)\1", "back-reference"),
        (Perl, r"(a)\g{-1}", "back-reference"),
        (Perl, "(?P<n>a)(?P=n)", "back-reference"),
        (DEFAULT, "(a(?1)?b)", "recursion"),
        (Perl, "a(?R)?b", "recursion"),
        (Perl, "(?<n>a(?&n)?b)", "recursion"),
        (DEFAULT, "(a)?(?(1)b|c)", "conditional"),
        (Perl, "(?(?=a)a|b)", "conditional"),
    ];
    for (syntax, pattern, name) in cases {
        let error = refusal(syntax, pattern);
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
        assert!(error.message().contains(name), "{error}");
        assert!(error.help().is_some() && error.span().is_some(), "{error}");
    }
}

#[test]
fn a_line_feed_is_refused_only_when_searching_lines() {
    let by_lines = options(|options| options.line_end = Some(LineEnd::Lf));
    let error = Regex::with_options(r"a\nb", &by_lines).expect_err("no line has a line feed");
    assert_eq!(error.span(), Some(1..3), "{error}");
    assert!(Regex::with_options(r"a[^\n]b", &by_lines).unwrap().is_match("a-b"));
    assert!(Regex::new(r"a\nb").unwrap().is_match("a\nb"));
}

#[test]
fn a_pattern_past_a_limit_is_told_the_limit() {
    let nested = |open: &str, close: &str| open.repeat(100_000) + "a" + &close.repeat(100_000);
    let cases = [
        (DEFAULT, "(".repeat(100_000)),
        (DEFAULT, nested("(?:", ")")),
        (DEFAULT, nested("[", "]")),
        (Perl, nested("(?=", ")")),
        (Extended, nested("(", ")")),
        (Basic, nested(r"\(", r"\)")),
        (DEFAULT, "((a{1000}){1000}){1000}".into()),
        (Extended, "((a{1000}){1000}){1000}".into()),
        (DEFAULT, "(?=((a{1000}){1000}){1000})".into()),
        (DEFAULT, format!("{}a{}", "(".repeat(20), "){65536}".repeat(20))),
        (DEFAULT, "a{99999999999999999999999}".into()),
    ];
    for (syntax, pattern) in cases {
        let error = refusal(syntax, &pattern);
        assert_eq!(error.kind(), ErrorKind::TooLarge, "{error}");
        let words = [error.message(), error.help().unwrap_or_default()].concat();
        assert!(words.contains(|character: char| character.is_ascii_digit()), "{error}");
    }
}

#[test]
fn a_tower_of_quantifiers_does_not_overflow_the_stack() {
    for (syntax, quantifier) in [(DEFAULT, "*"), (DEFAULT, "{1}"), (Extended, "+?"), (Basic, "*")] {
        match compile(syntax, &format!("ba{}", quantifier.repeat(100_000))) {
            Ok(regex) => assert_eq!(regex.find("-ba-"), Some(1..3)),
            Err(error) => assert_ne!(error.kind(), ErrorKind::Unsupported, "{error}"),
        }
    }
}

#[test]
fn large_patterns_within_the_limits_work() {
    let cases = [
        (DEFAULT, ".{10000}".into(), "a".repeat(10_000)),
        (DEFAULT, r"\w{1000}".into(), "é".repeat(1000)),
        (Extended, "(a?){500}a{500}".into(), "a".repeat(500)),
        (DEFAULT, "(".repeat(100) + "ab" + &")".repeat(100), "ab".into()),
        (Fixed, "(".repeat(5000), "(".repeat(5000)),
    ];
    for (syntax, pattern, text) in cases {
        let regex = compile(syntax, &pattern).unwrap();
        assert_eq!(regex.find(&text), Some(0..text.len()), "{pattern:.40}");
        let shorter = &text[text.chars().next().unwrap().len_utf8()..];
        let lines = regex.matching_lines(format!("{text}\n{shorter}\n").as_bytes());
        assert_eq!(lines, std::slice::from_ref(&(0..text.len())), "{pattern:.40}");
    }
}

#[test]
fn a_forced_table_refuses_to_pass_its_cap() {
    let forced = options(|options| {
        options.engine = Engine::Dfa;
        options.max_states = 100;
    });
    let error = Regex::with_options("a[ab]{12}c", &forced).expect_err("it needs 4096 states");
    assert_eq!(error.kind(), ErrorKind::TooManyStates);
    assert!(error.message().contains("100"), "{error}");
    assert!(Regex::with_options("a[ab]{2}c", &forced).is_ok());
}

const FRAGMENTS: &str = r"( ( ) ) [ [ ] ] { } \ \ * + ? | ^ $ . - , : = ! < > & ~ # % ' a b k é 日 0 1 9
    (? (?: (?= (?! (?<= (?<! (?> (?<n> (?P<n> (?i) (?x) (?-u) (?-u: (?# (* [^ [: :] [. .] [= =]
    [:alpha:] {2} {1,3} {,2} {0} \( \) \{ \} \| \K \Q \E \b \B \b{ \< \w \S \p \p{ \pL \x \x{ \xFF
    \u \0 \1 \c \g \k \N \R \h \Z \n \r %{ %{INT} %{WORD:w} && --";

fn arbitrary_pattern(rng: &mut Rng, fragments: &[&str]) -> Vec<u8> {
    let mut pattern = Vec::new();
    for _ in 0..rng.usize(1..8) {
        if one_in(rng, 12) {
            pattern.push(rng.u8(..));
        } else {
            pattern.extend(pick(rng, fragments).bytes());
        }
    }
    pattern
}

/// Compiles a pattern, and then uses whichever result there is.
fn exercise(pattern: &[u8], options: &Options) {
    match RuleSet::new([pattern], options) {
        Ok(rules) => {
            let block = [pattern, b"\nab k 19\r\n\n\xC3\xA9\xFF\0a"].concat();
            let answers = BlockAnswers::collect(&rules, &mut rules.scratch(), &block, options);
            assert!(answers.check_consistency().is_ok(), "the methods disagree");
            assert!(!rules.explain(&|rule| rule.to_string()).is_empty());
        }
        Err(error) => {
            assert!(error.to_string().starts_with("error: ") && !error.message().contains('\n'));
            assert!(error.span().is_none_or(|span| pattern.get(span).is_some()));
        }
    }
}

#[test]
fn no_pattern_causes_a_panic() {
    let fragments: Vec<_> = FRAGMENTS.split_whitespace().collect();
    for seed in seeds(15_000) {
        let rng = &mut Rng::with_seed(seed);
        let (mut pattern, options) = (arbitrary_pattern(rng, &fragments), line_options(rng));
        let panics = |pattern: &[u8]| catch_unwind(|| exercise(pattern, &options)).is_err();
        if panics(&pattern) {
            for index in (0..pattern.len()).rev() {
                let shorter = [&pattern[..index], &pattern[index + 1..]].concat();
                if panics(&shorter) {
                    pattern = shorter;
                }
            }
            panic!(
                "ARDEN_TEST_SEED={seed} fails on \"{}\" with {options:?}",
                pattern.escape_ascii()
            );
        }
    }
}

#[test]
fn named_classes_are_limited_as_each_is_large() {
    let written = |count: usize| Regex::new(&format!("[{}]", r"\d".repeat(count)));
    assert!(written(10_000).is_ok());
    let error = written(10_001).unwrap_err();
    assert_eq!((error.kind(), error.span()), (ErrorKind::TooLarge, Some(20_001..20_003)));
}
