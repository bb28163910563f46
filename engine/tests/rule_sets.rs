//! A rule set says what its rules say one by one, and its matches are their alternation's.

mod support;

use arden_engine::{ErrorKind, Options, Regex, RuleSet, RuleSetBuilder, Search, Stats, Syntax};
use fastrand::Rng;
use support::case::{Case, Variant, line_options};
use support::log_patterns::{LOG, LogPatterns};
use support::observe::{self, BlockAnswers, Span};
use support::pattern::{Node, escape, is_posix};
use support::runner::{Failure, Verdict, check_property, same};
use support::text::Alphabet;
use support::tiny_patterns::TinyPatterns;
use support::{ENGINES, one_in, options, pick, text};

fn set_case(
    rng: &mut Rng,
    count: usize,
    sizes: &[usize],
    rule: impl Fn(&mut Rng, &Options) -> Node,
) -> Case {
    let mut options = line_options(rng);
    // A capital in one rule would change the case of the whole alternation.
    options.smart_case = false;
    let mut rules: Vec<_> = (0..count).map(|_| rule(rng, &options)).collect();
    if one_in(rng, 4) {
        rules.push(pick(rng, &rules));
    }
    let inputs = sizes.iter().map(|&most| {
        let size = text::block_size(rng, most);
        text::block(rng, size, &rules, &options)
    });
    Case {
        inputs: inputs.collect(),
        patterns: rules.iter().map(|rule| rule.render(options.syntax)).collect(),
        variants: if count <= 20 { Variant::all(rng) } else { Variant::tuned(rng) },
        options,
    }
}

fn alternation(case: &Case) -> Result<RuleSet, Failure> {
    let mut options = case.reference_options();
    let pattern = match options.syntax {
        Syntax::Basic => case.patterns.join(r"\|"),
        Syntax::Fixed => {
            options.syntax = Syntax::Extended;
            case.patterns.iter().map(|text| escape(text)).collect::<Vec<_>>().join("|")
        }
        _ => case.patterns.join("|"),
    };
    Ok(RuleSet::new([pattern], &options)?)
}

/// What a set must say about one block.
struct Expected {
    rules: Vec<(Span, usize)>,
    lines: Vec<Span>,
    spans: Vec<(usize, Span)>,
}

fn expected(block: &[u8], alone: &[RuleSet], together: &RuleSet) -> Expected {
    let mut rules = Vec::new();
    for (id, rule) in alone.iter().enumerate() {
        let lines = observe::matching_lines(rule, &mut rule.scratch(), block);
        rules.extend(lines.into_iter().map(|line| (line, id)));
    }
    rules.sort_by_key(|(line, id)| (line.start, *id));
    let mut lines: Vec<_> = rules.iter().map(|(line, _)| line.clone()).collect();
    lines.dedup();
    let spans = observe::spans(together, &mut together.scratch(), block, &lines);
    Expected { rules, lines, spans }
}

fn check_set(case: &Case) -> Verdict {
    let options = case.reference_options();
    let alone = case.patterns.iter().map(|pattern| RuleSet::new([pattern], &options));
    let alone = alone.collect::<Result<Vec<_>, _>>()?;
    let together = alternation(case)?;
    let expected: Vec<_> =
        case.inputs.iter().map(|block| expected(block, &alone, &together)).collect();
    for &variant in &case.variants {
        let Some(set) = case.rule_set(variant)? else {
            continue;
        };
        let scratch = &mut set.scratch();
        for (block, expected) in case.inputs.iter().zip(&expected) {
            let answers = BlockAnswers::collect(&set, scratch, block, &case.options);
            same("matching_rules", &answers.rules, &expected.rules)?;
            same("matching_lines", &answers.lines, &expected.lines)?;
            same("find_in_lines", &answers.spans, &expected.spans)?;
            answers.check_consistency()?;
            for (line, id) in expected.rules.iter().take(5) {
                let (text, rule) = (&block[line.clone()], &alone[*id]);
                let mut captures = observe::line_captures(rule, &mut rule.scratch(), text, None);
                captures.iter_mut().for_each(|(rule, _)| *rule = *id);
                let found = observe::line_captures(&set, scratch, text, Some(*id));
                same("captures of one rule", &found, &captures)?;
                let on_line = expected.rules.iter().filter(|(other, _)| other == line);
                let ids: Vec<_> = on_line.map(|(_, id)| *id).collect();
                // Alone, an empty line would be an empty block, and a final CR could be read anew.
                if !text.is_empty() && !text.ends_with(b"\r") {
                    same("matches", &set.matches(scratch, Search::new(text)), &ids)?;
                }
            }
        }
    }
    Ok(())
}

#[test]
fn a_few_tiny_rules() {
    let generate = |rng: &mut Rng| {
        let (count, wants_perl) = (rng.usize(1..=5), one_in(rng, 4));
        set_case(rng, count, &[20, 200, 700], |rng, options| {
            let perl_features = wants_perl && !is_posix(options.syntax);
            TinyPatterns { perl_features, ..TinyPatterns::regular(options) }.generate(rng)
        })
    };
    check_property(300, generate, check_set);
}

#[test]
fn a_few_log_rules() {
    let generate = |rng: &mut Rng| {
        let count = rng.usize(2..=8);
        set_case(rng, count, &[12_000, 300], |rng, options| LogPatterns::new(options).generate(rng))
    };
    check_property(30, generate, check_set);
}

/// Rules of which one in `odds` has no literal. With odds of 0, all have one.
fn mixed_case(rng: &mut Rng, count: usize, odds: usize, sizes: &[usize]) -> Case {
    set_case(rng, count, sizes, |rng, options| {
        let patterns = LogPatterns::new(options);
        if odds > 0 && options.syntax != Syntax::Fixed && one_in(rng, odds) {
            patterns.without_literal(rng)
        } else {
            patterns.rule(rng)
        }
    })
}

#[test]
fn dozens_of_rules_with_and_without_literals() {
    let generate = |rng: &mut Rng| {
        let (count, odds) = (pick(rng, &[9, 17, 33, 64, 65, 130]), pick(rng, &[0, 0, 1, 4, 20]));
        mixed_case(rng, count, odds, &[10_000, 300])
    };
    check_property(20, generate, check_set);
}

#[test]
fn thousands_of_rules() {
    let generate = |rng: &mut Rng| {
        let (count, odds) = (pick(rng, &[1000, 3000]), pick(rng, &[0, 300]));
        mixed_case(rng, count, odds, &[6000])
    };
    check_property(4, generate, check_set);
}

/// Tiny patterns around a few shared needles, on text that is full of those. The rules often share
/// their other parts too, and are walked from every side.
fn crowded_case(rng: &mut Rng) -> Case {
    let mut options = line_options(rng);
    options.smart_case = false;
    options.whole_line &= rng.bool();
    if options.syntax == Syntax::Fixed || one_in(rng, 4) {
        (options.syntax, options.line_end) = (Syntax::Default, None);
    }
    let perl_features = one_in(rng, 4) && !is_posix(options.syntax);
    let tiny = TinyPatterns { perl_features, ..TinyPatterns::regular(&options) };
    let parts: Vec<Node> = (0..8).map(|_| tiny.generate(rng).group("(")).collect();
    let part =
        |rng: &mut Rng| Node::Sequence((0..rng.usize(..3)).map(|_| pick(rng, &parts)).collect());
    let needles = &["QZX", "QZX", "QZXa", "QZXab", "aQZXJ", "kQZXs", "ZXé"]
        [..6 + usize::from(options.unicode)];
    let branch = |rng: &mut Rng| {
        Node::Sequence(vec![part(rng), Node::Text(pick(rng, needles).into()), part(rng)])
    };
    let rule = |rng: &mut Rng| match rng.usize(..6) {
        0 => Node::Sequence(vec![
            part(rng),
            Node::Choice(vec![branch(rng), branch(rng)]).group("("),
            part(rng),
        ]),
        1 => Node::Sequence(vec![branch(rng).group("(").repeat(1, None, ""), part(rng)]),
        // Too large for a group, and with no needle.
        2 => {
            let long = Node::Class(".", "ab").repeat(0, Some(90), "");
            let start =
                Node::Choice([&parts[rng.usize(..3)..], &[Node::Class(r"\w", "Q")]].concat());
            Node::Sequence(vec![
                Node::Assertion("^"),
                start.group("("),
                long,
                Node::Class("[b-z]", "b"),
            ])
        }
        _ => branch(rng),
    };
    let rules: Vec<Node> = (0..14).map(|_| rule(rng)).collect();
    let mut block = Vec::new();
    for _ in 0..30 {
        let rule = pick(rng, &rules);
        let mut line = rule.example(rng).into_bytes();
        for _ in 0..rng.usize(..3) {
            let at = pick(rng, &[0, line.len(), line.len() / 2]);
            line.splice(at..at, Alphabet::ANY.haystack(rng, &rule));
        }
        block.extend(line.iter().chain(text::line_end(rng, &options)));
    }
    let patterns = rules.iter().map(|rule| rule.render(options.syntax)).collect();
    let variants = vec![pick(&mut rng.fork(), &Variant::tuned(rng))];
    Case { inputs: vec![block], patterns, variants, options }
}

#[test]
fn rules_that_share_their_needles() {
    check_property(120, crowded_case, check_set);
}

/// Holds `matches` and `captures_by_rule` to each rule's reference, under any bounds.
fn check_haystacks(case: &Case) -> Verdict {
    let options = case.reference_options();
    let alone = case.patterns.iter().map(|pattern| Regex::with_options(pattern, &options));
    let alone = alone.collect::<Result<Vec<_>, _>>()?;
    let Some(set) = case.rule_set(case.variants[0])? else { return Ok(()) };
    let scratch = &mut set.scratch();
    for haystack in &case.inputs {
        let rng = &mut Rng::with_seed(haystack.len() as u64);
        for round in 0..8 {
            let start = rng.usize(..=haystack.len());
            let bounds = if round == 0 {
                0..haystack.len()
            } else {
                start..start + pick(rng, &[9, 60, 9000])
            };
            let search = Search::new(haystack).bounds(bounds).anchored(round > 5);
            let first = |(rule, regex): (usize, &Regex)| {
                Some((rule, observe::groups(&regex.captures(search.clone())?)))
            };
            let expected: Vec<_> = alone.iter().enumerate().filter_map(first).collect();
            let found = set.captures_by_rule(scratch, search.clone());
            let found: Vec<_> = found.iter().map(|it| (it.rule(), observe::groups(it))).collect();
            same("captures_by_rule", &found, &expected).map_err(|it| it.under(round))?;
            let rules: Vec<_> = expected.iter().map(|it| it.0).collect();
            same("matches", &set.matches(scratch, search), &rules).map_err(|it| it.under(round))?;
        }
    }
    Ok(())
}

#[test]
fn any_haystack_gives_each_rule_its_first_match() {
    let generate = |rng: &mut Rng| {
        let count = pick(rng, &[3, 30]);
        if one_in(rng, 4) { mixed_case(rng, count, 4, &[1500]) } else { crowded_case(rng) }
    };
    check_property(80, generate, check_haystacks);
}

#[test]
fn a_haystack_is_read_once_and_no_rule_needs_a_program() {
    let patterns = (0..500).map(|id| format!(r"job{id}:\s+(?<state>\w+)\z"));
    let set = RuleSet::new(patterns, &Options::default()).unwrap();
    let (mut scratch, haystack) = (set.scratch(), "job7: late\njob42:\n\tdone");
    assert_eq!(set.matches(&mut scratch, haystack), [42]);
    let report = scratch.stats().report(&|rule| rule.to_string());
    assert!(report.starts_with("bytes through literal search: 23\n"), "{report}");
    assert_eq!(report.matches("bytes through").count(), 1, "{report}");
    assert_eq!(set.captures_by_rule(&mut scratch, haystack)[0].name("state"), Some(19..23));
}

/// Walking from each needle of such a line would take quadratic time.
#[test]
fn a_rule_that_is_costly_to_walk_gets_a_program_for_a_while() {
    let patterns = (0..20).map(|id| format!(r"QZX.*[a-c]{{{}}}\d", id + 1));
    let set = RuleSet::new(patterns, &Options::default()).unwrap();
    let costly = "QZX a".repeat(20_000);
    let block = format!("QZX ab1\n{costly}\n{costly}1\n{}", "QZX abc1\n".repeat(9000));
    let mut scratch = set.scratch();
    let hits = observe::matching_rules(&set, &mut scratch, block.as_bytes());
    let count = |rule| hits.iter().filter(|hit| hit.1 == rule).count();
    assert_eq!([0, 1, 2, 3].map(count), [9002, 9001, 9000, 0]);
    let report = scratch.stats().report(&|rule| rule.to_string());
    let candidates = report.lines().find_map(|line| line.strip_prefix("candidate lines: "));
    let lines = candidates.unwrap().parse::<usize>().unwrap() / 20;
    assert!((2..9000).contains(&lines), "{report}");
}

/// Their trie would be as deep as they are many.
#[test]
fn rules_that_each_go_on_from_the_last() {
    let patterns =
        (0..400).map(|len| format!("QZX.{}", "a".repeat(len % 3) + &"[ab].".repeat(len)));
    let set = RuleSet::new(patterns, &Options::default()).unwrap();
    let line = format!("QZX{}", "a".repeat(301));
    let expected: Vec<_> = (0..400).filter(|len| len % 3 + 2 * len <= 300).collect();
    assert_eq!(set.matches(&mut set.scratch(), &line), expected);
}

/// One block has more candidates than the engine keeps waiting at a time.
#[test]
fn rules_that_all_match_nearly_every_line() {
    let patterns: Vec<_> = (0..300).map(|id| format!("quux{id:03}[a-z]*+[=:]")).collect();
    let full_line: String = (0..300).map(|id| format!("quux{id:03}=")).collect();
    let block = format!("{full_line}\nquux007 quux299:\n").repeat(400);
    let set = RuleSet::new(&patterns, &Options::default()).unwrap();
    let mut expected = Vec::new();
    for line in text::lines(block.as_bytes(), &Options::default()) {
        let first_rule = if line.len() == full_line.len() { 0 } else { 299 };
        expected.extend((first_rule..300).map(|id| (line.clone(), id)));
    }
    let scratch = &mut set.scratch();
    assert!(observe::matching_rules(&set, scratch, block.as_bytes()) == expected);
    assert_eq!(set.count_lines(scratch, block.as_bytes()), 800);
}

#[test]
fn the_plan_and_the_statistics_name_the_costly_rule() {
    let mut patterns: Vec<_> = (0..100).map(|id| format!("quux{id:03}[a-z]*=")).collect();
    patterns.push("[a-e].{200}[A-Z]{2}".into());
    let set = RuleSet::new(&patterns, &Options::default()).unwrap();
    let name = |rule: usize| if rule == 100 { "explosive" } else { "plain" }.to_owned();
    let plan = set.explain(&name);
    assert!(plan.contains("explosive"), "{plan}");

    let mut total = Stats::default();
    assert!(!total.report(&name).contains("explosive"));
    let mut scratch = set.scratch();
    set.count_lines(&mut scratch, LOG.as_bytes());
    total.merge(&scratch.stats());
    let report = total.report(&name);
    assert!(report.contains("costliest rules: explosive"), "{report}");
}

#[test]
fn no_rules_match_nothing() {
    for engine in ENGINES {
        let set = RuleSetBuilder::new(&options(|options| options.engine = engine)).build().unwrap();
        assert!(set.is_empty());
        assert_eq!(set.count_lines(&mut set.scratch(), b"a\n\nb"), 0, "{engine:?}");
        assert_eq!(observe::matching_rules(&set, &mut set.scratch(), b"a\n\nb"), []);
    }
}

#[test]
fn a_bad_rule_uses_no_id_and_dialects_mix() {
    let mut builder = RuleSetBuilder::new(&Options::default());
    assert_eq!(builder.add(b"(?i)a+b").unwrap(), 0);
    assert_eq!(builder.add(b"(oops").unwrap_err().kind(), ErrorKind::Syntax);
    assert_eq!(builder.add_as(b"a+b", Syntax::Fixed).unwrap(), 1);
    assert_eq!(builder.add_as(br"a\+b", Syntax::Basic).unwrap(), 2);
    let set = builder.build().unwrap();
    assert_eq!(set.len(), 3);
    let found = observe::matching_rules(&set, &mut set.scratch(), b"aab\na+b\nAB\noops\n");
    assert_eq!(found, [(0..3, 0), (0..3, 2), (4..7, 1), (8..10, 0)]);
}

#[test]
fn a_repeated_name_gives_the_group_that_took_part() {
    let set = RuleSet::new(["x", "(?<id>[0-9]+)(?<unit>s)?|#(?<id>[a-z]+)"], &Options::default())
        .unwrap();
    assert_eq!(set.field_names(1).collect::<Vec<_>>(), ["id", "unit"]);
    let mut seen = Vec::new();
    set.captures(&mut set.scratch(), b"#ab 12s 7", None, |captures| {
        seen.push(format!("{} {:?}", captures.rule(), captures.fields().collect::<Vec<_>>()));
        seen.len() < 2
    });
    assert_eq!(seen, [r#"1 [("id", 1..3)]"#, r#"1 [("id", 4..6), ("unit", 6..7)]"#]);
}

/// However many the rules are, and whichever method asks, one and the same match wins.
#[test]
fn the_rules_own_dialects_say_which_match_wins() {
    use Syntax::{Basic, Default, Extended, Fixed, Perl};
    let cases = [
        (Default, [Fixed, Fixed], 0..6),
        (Default, [Extended, Basic], 0..6),
        (Fixed, [Default, Default], 0..3),
        (Basic, [Default, Perl], 0..3),
        // Where they differ, that of the options decides.
        (Default, [Fixed, Perl], 0..3),
        (Fixed, [Fixed, Perl], 0..6),
    ];
    for (syntax, [first, second], expected) in cases {
        for (engine, others) in ENGINES.into_iter().flat_map(|engine| [(engine, 0), (engine, 40)]) {
            let options = options(|options| (options.syntax, options.engine) = (syntax, engine));
            let mut builder = RuleSetBuilder::new(&options);
            builder.add_as(b"foo", first).unwrap();
            builder.add_as(b"foobar", second).unwrap();
            for other in 0..others {
                builder.add_as(format!("other{other}").as_bytes(), first).unwrap();
            }
            let set = builder.build().unwrap();
            let (scratch, mut found) = (&mut set.scratch(), Vec::new());
            let lines = observe::matching_lines(&set, scratch, b"foobar");
            set.find_in_lines(scratch, b"foobar", &lines, |_, span| found.push(span));
            set.captures(scratch, b"foobar", None, |captures| {
                found.push(captures.range());
                true
            });
            let case = format!("{syntax:?}, {first:?}, {second:?}, {engine:?}, {others}");
            assert_eq!(found, [expected.clone(), expected.clone()], "{case}");
        }
    }
}

#[test]
fn a_block_with_more_hits_than_are_held_at_once_has_them_all() {
    const RULES: usize = 200;
    let block = "INFO 1\nquiet\n".repeat(1500);
    let lines: Vec<_> = (0..1500).map(|line| 13 * line..13 * line + 6).collect();
    let pairs = lines.iter().flat_map(|line| (0..RULES).map(|rule| (line.clone(), rule)));
    let pairs: Vec<_> = pairs.collect();
    // Walked from a literal, and in groups.
    for stem in ["INFO 1", r"\w{4} \d"] {
        let patterns = (0..RULES).map(|rule| format!("{stem}(?:x{rule})?"));
        let set = RuleSet::new(patterns, &Options::default()).unwrap();
        let (scratch, block) = (&mut set.scratch(), block.as_bytes());
        assert!(observe::matching_rules(&set, scratch, block) == pairs, "{stem}");
        let spans = observe::spans(&set, scratch, block, &lines);
        assert!(spans.into_iter().eq(lines.iter().cloned().enumerate()), "{stem}");
    }
}
