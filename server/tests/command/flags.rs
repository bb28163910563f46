//! How the command line is read, and the flags that grep lacks.

use crate::support::{ARDEN, Run, Sandbox};

#[test]
fn flags_may_be_abbreviated_clustered_and_placed_anywhere() {
    let sandbox = Sandbox::new();
    let cases: &[(&[&str], &str)] = &[
        (&["a", "--line-n", "--inv"], "2:=b\n3:-c\n"),
        (&["-nve", "a"], "2:=b\n3:-c\n"),
        (&["-e=b"], "=b\n"),
        (&["--", "-c"], "-c\n"),
        (&["--reg", "-c"], "-c\n"),
        (&["--max", "1", "."], "a\n"),
        (&["--fixed", "-uy", "A"], "a\n"),
        (&["-01", "a"], "a\n=b\n"),
        (&["-1", "-0", "a"], "a\n"),
        (&["-A99999999999999999999999", "b"], "=b\n-c\n"),
        (&["a\nc"], "a\n-c\n"),
        (&["--smart", "-S", "--max-l=1M", "a"], "a\n"),
    ];
    for (arguments, expected) in cases {
        sandbox.arden(arguments).feed("a\n=b\n-c\n").is(expected, 0);
    }
}

#[test]
fn posixly_correct_ends_the_flags_at_the_first_operand() {
    let sandbox = Sandbox::new();
    sandbox.write("-c", "a\n").arden(&["a", "-c"]).env("POSIXLY_CORRECT", "1").run().is("a\n", 0);
}

#[test]
fn a_bad_command_line_names_its_fault() {
    let sandbox = Sandbox::new();
    let cases: &[(&[&str], &str)] = &[
        (&[], "no pattern"),
        (&["-k", "a"], "unknown option -k"),
        (&["--nope", "a"], "unknown option --nope"),
        (&["--files-w", "a"], "--files-with-matches, --files-without-match"),
        (&["--count=1", "a"], "--count"),
        (&["a", "-m"], "-m needs a value"),
        (&["-A-1", "a"], "'-1' for --after-context"),
        (&["-m1x", "a"], "'1x' for --max-count"),
        (&["-dre", "a"], "read, recurse, skip"),
        (&["--color=often", "a"], "always, never, auto"),
        (&["--engine=jit", "a"], "auto, dfa, lazy, bits, nfa"),
        (&["--simd=sse", "a"], "auto, avx2, off"),
        (&["--encoding=morse", "a"], "'morse' for --encoding"),
        (&["--max-line=0", "a"], "positive"),
        (&["--cache-size=99999999999999G", "a"], "--cache-size"),
        (&["-j99999", "a"], "1024"),
        (&["-EP", "a"], "only one of"),
        (&["--spans", "a"], "needs --json"),
        (&["--json", "-c", "a"], "cannot be combined with -c"),
    ];
    for (arguments, fault) in cases {
        sandbox.arden(arguments).run().complains("", 2, &[fault, "Usage: arden"]);
    }
}

#[test]
fn help_and_version_need_no_pattern() {
    let sandbox = Sandbox::new();
    let help = sandbox.arden(&["--help"]).run();
    assert_eq!(help.code, Some(0));
    assert!(help.text().contains("-m, --max-count=N") && help.text().contains("--color[=WHEN]"));
    assert!(help.text().lines().all(|line| line.len() <= 90));
    let titles: Vec<_> = help.text().lines().filter(|line| line.ends_with(':')).collect();
    assert_eq!((titles[0], titles[titles.len() - 1]), ("Examples:", "Tuning the engine:"));
    sandbox.arden(&["-V"]).run().is(concat!("arden ", env!("CARGO_PKG_VERSION"), "\n"), 0);
}

#[test]
fn the_examples_of_the_help_are_valid() {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(ARDEN, sandbox.links().join("arden")).unwrap();
    let help = sandbox.write("app.rules", "name a\n").arden(&["--help"]).run();
    let examples: Vec<_> =
        help.text().lines().filter(|line| line.starts_with("  arden ")).collect();
    assert!(examples.len() > 5);
    for example in examples {
        let command = example.trim_start().split_once("  ").unwrap().0;
        // With --explain, no input is opened. A time of day alone would open them.
        let command = format!("{command} --explain").replace("14:00", "2025-03-01T14:00");
        let ran = sandbox.command("/bin/sh", &["-c", &command]).env("PATH", sandbox.links()).run();
        assert_eq!((ran.code, &*ran.stderr), (Some(0), ""), "{command}");
    }
}

#[test]
fn a_value_apart_from_its_flag_gets_a_hint() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "2025-03-01 14:00:00 x\n");
    let hint = "for a value, write --histogram=5m";
    sandbox.arden(&["--histogram", "5m", "x", "a"]).run().complains("", 2, &[hint]);
    sandbox.arden(&["--histogram", "5m", "a"]).run().complains("", 1, &[hint]);
    sandbox.arden(&["--histogram=1m", "5m", "a"]).run().is("", 1);
    sandbox.arden(&["--histogram", "500", "a"]).run().is("", 1);
    sandbox.arden(&["--color", "never", "a"]).run().complains("", 1, &["write --color=never"]);
    sandbox.link("grep", &["--color", "never", "a"]).run().is("", 1);
}

#[test]
fn smart_case_yields_to_a_capital_and_to_later_flags() {
    let sandbox = Sandbox::new();
    let cases: &[(&[&str], &str)] = &[
        (&["-S", "warn"], "3\n"),
        (&["-iS", "Warn"], "1\n"),
        (&["-Si", "Warn"], "3\n"),
        (&["-S", "--no-ignore-case", "warn"], "1\n"),
    ];
    for (arguments, count) in cases {
        sandbox.arden(arguments).arg("-c").feed("warn\nWarn\nWARN\n").is(count, 0);
    }
}

#[test]
fn stats_go_to_standard_error() {
    let ran = Sandbox::new().arden(&["--stats", "-v", "b"]).feed("a\na\nb\nc");
    ran.complains("a\na\nc\n", 0, &["inputs: 1\nbytes: 7\nlines: 4\nselected lines: 3\n"]);
}

#[test]
fn explain_prints_the_plan_and_opens_nothing() {
    let ran = Sandbox::new().arden(&["--explain", "--engine=dfa", "ab+c", "missing"]).run();
    assert_eq!((ran.code, &*ran.stderr), (Some(0), ""));
    assert!(ran.text().contains("states"), "{}", ran.text());
}

#[test]
fn an_escaped_bar_that_finds_nothing_gets_a_hint() {
    let sandbox = Sandbox::new();
    sandbox.arden(&[r"a\|b"]).feed("a\n").complains("", 1, &[r"hint: \|"]);
    sandbox.arden(&[r"a\|b"]).feed("a|b\n").is("a|b\n", 0);
    for arguments in [&[r"x\\|b"][..], &["-G", r"x\|b"], &["-s", r"a\|b"]] {
        sandbox.arden(arguments).feed("a\n").is("", 1);
    }
}

#[test]
fn habits_from_ripgrep_and_sed_get_a_hint() {
    let sandbox = Sandbox::new();
    let replace = |template| sandbox.arden(&["(?<key>a)", "--replace", template]).feed("a\n");
    for (template, printed, remedy) in [
        ("$1", "$1\n", "{1}"),
        ("<$key>", "<$key>\n", "{key}"),
        ("${0}", "$a\n", "{0}"),
        (r"\1", "\\1\n", "{1}"),
    ] {
        replace(template).complains(printed, 0, &["hint: in --replace", remedy]);
    }
    replace(r"$5 $HOME \\1 $").is("$5 $HOME \\1 $\n", 0);
    sandbox.arden(&["-i", "--no-ignore", "a"]).feed("A\n").complains("", 1, &["--no-ignore-case"]);
    sandbox.arden(&["-i", "--no-ignore-case", "a"]).feed("A\n").is("", 1);
    sandbox.link("grep", &["-i", "--no-ignore", "a"]).feed("A\n").is("", 1);
}

#[test]
fn a_value_that_an_error_quotes_has_no_control_characters() {
    let sandbox = Sandbox::new();
    let flags =
        "--since --time-format --time-zone --count-by --rules --record-start --and -e -m --ip-list";
    for flag in flags.split(' ') {
        let ran = sandbox.arden(&["--until=now", "-ea", flag, "(%\x1b[2J\u{9b}\x07"]).run();
        assert_eq!(ran.code, Some(2), "{flag}");
        assert!(!ran.stderr.contains(|c: char| c.is_control() && c != '\n'), "{:?}", ran.stderr);
    }
}
