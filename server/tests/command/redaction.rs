//! `--replace` and `--passthru`.

use crate::support::{Run, Sandbox, numbered_lines};

#[test]
fn each_match_is_replaced() {
    let cases: &[(&[&str], &[u8], &[u8])] = &[
        (&["-e", r"token=\S+", "-e", r"Bearer \S+"], b"a token=Bearer xyz b\n", b"a # b\n"),
        (&["-eab", "-ebc", "-ecd", "-eb"], b"abcd abab\n", b"# ##\n"),
        (&["-eab", "-ebc", "-ob"], b"-abc ab\n", b"1:#\n5:#\n"),
        (&["-eab", "-ebc", "--replace=<{rule} {0}>"], b"abc bc\n", b"<1 abc> <2 bc>\n"),
        (&[r"(?<k>\w+)=(\d)", "--replace={2}={k}"], b"a=1 b=2\r\n", b"1=a 2=b\r\n"),
        (&["s.+"], b"\xfe s\xff\0x\r\nsx", b"\xfe #\r\n#\n"),
        (&["^"], b"a\n\n", b"#a\n#\n"),
        (&["-ea", "-e$", "-e^"], b"a\nbab\n", b"#\n#b#b#\n"),
        (&["--trim", "a$", "--replace="], b"ba \n", b"b \n"),
        (&["-z", "a"], b"a\nb\0", b"#\nb\0"),
        (&["--color=always", "a"], b"ab\n", b"\x1b[01;31m\x1b[K#\x1b[m\x1b[Kb\n"),
    ];
    let sandbox = Sandbox::new();
    for (arguments, input, expected) in cases {
        sandbox.arden(&["--replace=#"]).args(*arguments).feed(input).is(expected, 0);
    }
}

#[test]
fn context_is_redacted_however_it_came_to_be_context() {
    let cases: &[(&[&str], &str)] = &[
        (&["-m1", "-A2"], "a #\nb #\nc\n"),
        (&["-m1", "-oA2"], "#\n"),
        (&["--and=b", "-C1"], "a #\nb #\nc\n"),
        (&["-v", "-nB2"], "1-a #\n2-b #\n3:c\n"),
    ];
    let sandbox = Sandbox::new();
    for (arguments, expected) in cases {
        for rules in [&["-es.*"][..], &["-esec", "-ecret"]] {
            for block_size in ["--block-size=3", "--block-size=1K"] {
                let mut arden = sandbox.arden(&["--replace=#", block_size]);
                arden.args(rules).args(*arguments).feed("a secret\nb secret\nc\n").is(expected, 0);
            }
        }
    }
}

#[test]
fn passthru_keeps_every_line_at_any_block_size() {
    let sandbox = Sandbox::new();
    let log = numbered_lines(3000).replace("0 even\n", "0 even\r\n\n");
    sandbox.write("log", log.trim_end_matches('\n').to_owned() + "\nlast");
    let log = log.trim_end_matches('\n').to_owned() + "\nlast\n";
    let number = |(line, number): (&str, usize)| {
        format!(
            "{number}{}{}",
            if line.contains("77") { ':' } else { '-' },
            line.replace("77", "#")
        )
    };
    let numbered: String = log.split_inclusive('\n').zip(1..).map(number).collect();
    for block_size in ["--block-size=20", "--block-size=999", "--block-size=256K"] {
        let run = |more: &[&str]| {
            sandbox.arden(&["--passthru", "-j3", block_size, "log"]).args(more).run()
        };
        run(&["-e77"]).is(&log, 0);
        run(&["-e77", "-m0"]).is(&log, 0);
        run(&["-eclean", "--replace=#"]).is(&log, 0);
        run(&["-e77", "--replace=#"]).is(log.replace("77", "#"), 0);
        run(&["-e77", "-ezzz", "--replace=#", "-n"]).is(&numbered, 0);
    }
    sandbox.link("grep", &["--passthru", "--replace=#", "s"]).feed("a\0s\nb\n").is("a\0#\nb\n", 0);
    sandbox.arden(&["--passthru", "a"]).feed("").is("", 0);
}

#[test]
fn a_line_over_the_limit_is_dropped_and_never_passed_through() {
    let sandbox = Sandbox::new();
    let log = format!("a secret\n{} secret\nb\n", "x".repeat(500));
    sandbox.write("log", &log);
    let arguments = ["--passthru", "--replace=#", "--max-line=100", "secret"];
    sandbox.arden(&arguments).arg("log").run().complains("a #\nb\n", 2, &["offset 9"]);
    sandbox.arden(&arguments).feed(&log).complains("a #\nb\n", 2, &["offset 9"]);
}

#[test]
fn random_rules_leave_exactly_what_none_of_them_matches() {
    let sandbox = Sandbox::new();
    let mut random = fastrand::Rng::with_seed(1);
    let mut word = |lengths| -> String {
        (0..random.usize(lengths)).map(|_| random.char('a'..='d')).collect()
    };
    for count in [1, 2, 5, 20, 40] {
        let rules: Vec<_> = (0..count).map(|_| word(2..6)).collect();
        let log: String = (0..300).map(|_| word(0..200) + "\n").collect();
        let mut kept: Vec<_> = log.chars().map(Some).collect();
        for (at, found) in rules.iter().flat_map(|rule| log.match_indices(rule)) {
            kept[at..at + found.len()].fill(None);
        }
        let ran = sandbox.arden(&["--passthru", "--replace=", &rules.join("\n")]).feed(&log);
        ran.is(kept.into_iter().flatten().collect::<String>(), 0);
    }
}
