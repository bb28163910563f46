//! Narrowing, rule names, templates and counts.

use std::collections::BTreeMap;

use crate::support::{Run, Sandbox, numbered_lines};

const LOG: &str = "GET /a ip=1 ip=2\r\nnothing\nuser=bo ip=1\nuser=al";
const RULES: &str = "ip ip=(?<ip>\\d+)\nuser user=(?<user>\\w+)\n";
const BLOCKS: [&str; 3] = ["--block-size=5", "--block-size=300", "--block-size=256K"];

fn check(cases: &[(&[&str], &str)]) {
    let sandbox = Sandbox::new();
    sandbox.write("r", RULES).write("log", LOG).write("more", "ip=2\n");
    for (arguments, expected) in cases {
        for block_size in BLOCKS {
            let mut arden = sandbox.arden(&["--rules=r", "-j3", block_size, "log"]);
            arden.args(*arguments).run().is(expected, 0);
        }
    }
}

#[test]
fn rules_are_named_before_the_text() {
    check(&[
        (&["--show-rule"], "ip:GET /a ip=1 ip=2\r\nip,user:user=bo ip=1\nuser:user=al\n"),
        (&["--show-rule", "-Hn", "-m1", "-A1"], "log:1:ip:GET /a ip=1 ip=2\r\nlog-2-nothing\n"),
        (&["--show-rule", "-o", "--and=bo"], "user:user=bo\nip:ip=1\n"),
    ]);
}

#[test]
fn a_format_gives_a_row_for_each_match() {
    check(&[
        (&["--format={rule} {ip}{user}"], "ip 1\nip 2\nuser bo\nip 1\nuser al\n"),
        (&["-m1", r"--format={{{0}}}\t{1}\\\n"], "{ip=1}\t1\\\n\n{ip=2}\t2\\\n\n"),
        (&["more", "--not=1", "--format={path} {line} {offset}"], "log 4 39\nmore 1 0\n"),
        (&["-Hnb", "--show-rule", "--and=al", "--format={user}"], "log:4:39:user:al\n"),
        (&["-v", "--format={line}={text}"], "2=nothing\n"),
    ]);
    let sandbox = Sandbox::new();
    sandbox.arden(&["--format={path}", r"GET (?<path>\S+)"]).feed(LOG).is("/a\n", 0);
    sandbox.arden(&["--format=<{0}>", "x*"]).feed("axb\nb\n").is("<x>\n<>\n", 0);
    sandbox.arden(&["--format={u}", r"^(?=.*=(?<u>\w+))"]).feed("a=b\n").is("b\n", 0);
    sandbox.arden(&["--format={1}", "a(.)"]).feed(b"a\xff\n").is(b"\xff\n", 0);
    sandbox.arden(&["-z", "--format={1}", "a(.)"]).feed("ab\0ac").is("b\0c\0", 0);
}

#[test]
fn counts_are_ranked_by_frequency_and_then_by_bytes() {
    check(&[
        (&["--count-by=rule"], "2\tip\n2\tuser\n"),
        (&["--count-by=rule", "-m2"], "2\tip\n1\tuser\n"),
        (&["--count-by=rule", "--not=bo|GET"], "1\tuser\n"),
        (&["--count-by=match"], "2\tip=1\n1\tip=2\n1\tuser=al\n1\tuser=bo\n"),
        (&["--count-by=ip", "more"], "2\t1\n2\t2\n"),
        (&["--count-by=user,ip"], "2\t\t1\n1\t\t2\n1\tal\t\n1\tbo\t\n"),
        (&["--count-by=path,rule", "more"], "2\tlog\tip\n2\tlog\tuser\n1\tmore\tip\n"),
        (&["--count-by=text", "-v"], "1\tnothing\n"),
        (&["--count-by=user", "--json", "-m2"], "{\"count\":1,\"fields\":{\"user\":\"bo\"}}\n"),
    ]);
    Sandbox::new().arden(&["--count-by=rule", "x"]).feed("a\n").is("", 1);
    Sandbox::new().arden(&["--count-by=rule", "a"]).feed("a a\nb\na\n").is("2\t1\n", 0);
}

#[test]
fn many_values_are_counted_exactly_up_to_the_cap() {
    let values: Vec<_> = (0..330_000u64).map(|n| (n * 7 % 250_000).to_string()).collect();
    let mut counts = BTreeMap::<&str, usize>::new();
    values.iter().for_each(|value| *counts.entry(value).or_default() += 1);
    let mut ranking: Vec<_> = counts.into_iter().collect();
    ranking.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let expected: String = ranking.iter().map(|(value, n)| format!("{n}\t{value}\n")).collect();
    let sandbox = Sandbox::new();
    sandbox.write("log", values.join("\n"));
    let run = |cap| sandbox.arden(&["--count-by=match", "-j2", cap, "[0-9]+", "log"]).run();
    run("--max-values=250000").is(expected, 0);
    run("--max-values=249999").complains("", 2, &["more than 249999 distinct values"]);
    run("--max-values=5").complains("", 2, &["--max-values"]);
}

#[test]
fn narrowing_equals_one_pattern_that_says_the_same() {
    let sandbox = Sandbox::new();
    sandbox.write("log", numbered_lines(1500).replace("7 odd\n", "7 odd\r\n\n") + "line 17 odd");
    let pairs: [(&[&str], &str); 4] = [
        (&["17", "--and=odd$", "--not=3"], "^(?=.*17)(?!.*3).*odd$"),
        (&["line", "--and=1", "--and=2", "--not=5", "--not=odd"], "^(?=.*1)(?=.*2)(?!.*(5|odd))"),
        (&["-v", "even", "--not=[1-8]"], "^(?!.*(even|[1-8]))"),
        (&["-v", "line", "--and=^$"], "^$"),
    ];
    for (narrowed, whole) in pairs {
        for flags in [&["-h"][..], &["-c"], &["-nC1"], &["-m3", "-bA2"], &["-l"], &["-cm2"]] {
            let expected = sandbox.arden(flags).args([whole, "log"]).run();
            for block_size in &BLOCKS[1..] {
                let ran = sandbox.arden(flags).args(narrowed).args([block_size, "log"]).run();
                ran.is(&expected.stdout, 0);
            }
        }
    }
    sandbox.arden(&["-q", "odd", "--and=even", "log"]).run().is("", 1);
    sandbox.arden(&["-Fi", "A.", "--not=B."]).feed("a. b.\na. bc\n").is("a. bc\n", 0);
    assert!(sandbox.arden(&["--explain", "a", "--not=b"]).run().text().contains("for --not"));
}

#[test]
fn what_cannot_be_obeyed_is_refused() {
    let cases: &[(&[&str], &str)] = &[
        (&["--format={usr}"], "--format: unknown field 'usr'; try user, match"),
        (&["--count-by=usr"], "--count-by: unknown field 'usr'"),
        (&["--replace={2}"], "no pattern has a group 2"),
        (&["--format={user"], "write {{"),
        (&["--format=a}"], "write }}"),
        (&["--count-by=a,,b"], "--count-by"),
        (&["--count-by=rule", "-v"], "-v selects has no match"),
        (&["--format={user}", "-v"], "-v selects has no match"),
        (&["--count-by=rule", "-c"], "--count-by cannot be combined with -c"),
        (&["--format=x", "-C1"], "--format cannot be combined with context"),
        (&["--replace=x", "--json", "--spans"], "--spans cannot be combined with --replace"),
        (&["--replace=x", "--skip-bad-rules"], "--skip-bad-rules"),
        (&["--replace=x", "--passthru", "-m1"], "every match is replaced"),
        (&["--replace=x", "--passthru", "--not=a"], "every match is replaced"),
        (&["--passthru", "-o"], "--passthru cannot be combined with -o"),
        (&["--passthru", "-I"], "--passthru cannot be combined with -I"),
        (&["--show-rule", "-v"], "--show-rule cannot be combined with -v"),
        (&["--max-values=1"], "needs --count-by"),
        (&["--pack=nope"], "auth, errors, secrets"),
        (&["--pack=auth", "-w"], "-w or -x"),
        (&["--defs=d", "-E"], "only the default syntax"),
    ];
    let sandbox = Sandbox::new();
    for (arguments, fault) in cases {
        sandbox.arden(arguments).arg("-e(?<user>a)").feed("a\n").complains("", 2, &[fault]);
    }
}

#[test]
fn a_counted_value_ends_neither_its_row_nor_its_column() {
    let sandbox = Sandbox::new();
    sandbox.write("a\nb", "x\ty\\z\rw\n");
    let count = |fields| sandbox.arden(&["-r", "x", "--count-by", fields]).run();
    count("text,path").is("1\tx\\ty\\z\\rw\ta\\nb\n", 0);
    count("path,text").is("1\ta\\nb\tx\ty\\z\\rw\n", 0);
    sandbox.arden(&["-z", "--count-by=text", "x"]).feed("x\ny\0").is("1\tx\ny\0", 0);
}

#[test]
fn groups_are_right_as_matching_lines_come_and_go() {
    let mut rng = fastrand::Rng::with_seed(5);
    let (mut log, mut expected) = (String::new(), String::new());
    for number in 1..=6000 {
        let is_dense = number / 700 % 2 == 0;
        let matches = if is_dense == (rng.u8(..12) > 0) { rng.usize(1..3) } else { 0 };
        for _ in 0..if number == 5700 { 30_000 } else { matches } {
            let (key, unit) = (rng.u8(..), ["", "ms"][rng.usize(..2)]);
            log += &format!("k{key}={number}{unit} ");
            expected += &format!("{number} {key} {unit}\n");
        }
        log += ["no pair here\n", "nor here\r\n"][rng.usize(..2)];
    }
    let sandbox = Sandbox::new();
    sandbox.write("log", log);
    // Unused groups, of which two are 128 away from those in use.
    let unused = "(?:(-)(-))?".repeat(70);
    for pattern in [r"k(?<key>\d+)=\d+(?<unit>ms)?", r"(?<!\S)k(?<key>\d+)=(?>\d+)(?<unit>ms)?"] {
        for pattern in [pattern.to_owned(), format!("{unused}{pattern}")] {
            let flags = ["--block-size=4K", "--format={line} {key} {unit}", &pattern, "log"];
            sandbox.arden(&flags).run().is(&expected, 0);
        }
    }
}
