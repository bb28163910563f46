//! Bad patterns, bad files and failed writes.

use std::fs::{File, OpenOptions};
use std::io::{Read, Write};

use crate::support::{Run, Sandbox, assert_same, finish, lines_with, numbered_lines};

#[test]
fn a_bad_pattern_gets_a_caret_and_a_remedy() {
    let ran = Sandbox::new().arden(&["id=[0-9]{5,2}"]).run();
    ran.complains("", 2, &["arden: error: ", "  id=[0-9]{5,2}\n          ^^^^^\n", "help: "]);
}

#[test]
fn every_bad_pattern_of_a_file_is_placed() {
    let sandbox = Sandbox::new();
    sandbox.write("rules", "ok\n(open\nfine\n[z-a]\n");
    sandbox.arden(&["-f", "rules"]).feed("ok\n").complains(
        "",
        2,
        &["rules:2: error", "rules:4: error"],
    );
}

#[test]
fn a_back_reference_is_refused_by_name() {
    Sandbox::new().arden(&[r"(a)\1"]).feed("aa\n").complains("", 2, &["back-reference"]);
}

#[test]
fn patterns_past_the_limits_are_refused() {
    let sandbox = Sandbox::new();
    for pattern in ["((a{1000}){1000}){1000}".to_owned(), "(".repeat(100_000)] {
        let ran = sandbox.arden(&[&pattern]).feed("a\n");
        ran.complains("", 2, &["limit"]);
        assert!(ran.stderr.len() < 1000);
    }
}

#[test]
fn large_patterns_within_the_limits_work() {
    let sandbox = Sandbox::new();
    let input = format!("{}\n{}\n{}\n", "a".repeat(999), "a".repeat(1000), "a".repeat(10_000));
    sandbox.arden(&["-c", ".{10000}"]).feed(&input).is("1\n", 0);
    sandbox.arden(&["-c", r"\w{1000}"]).feed(&input).is("2\n", 0);
}

#[test]
fn a_forced_table_may_be_too_large() {
    let ran = Sandbox::new().arden(&["--engine=dfa", "--max-states=50", "a.{12}b"]).feed("a\n");
    ran.complains("", 2, &["states"]);
}

#[test]
fn a_missing_file_does_not_stop_the_others() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "hit\n").write("b", "hit\n");
    let ran = sandbox.arden(&["hit", "a", "gone", "b"]).run();
    ran.complains("a:hit\nb:hit\n", 2, &["arden: gone: No such file or directory\n"]);
    sandbox.arden(&["-s", "hit", "gone", "b"]).run().is("b:hit\n", 2);
    sandbox.arden(&["-sq", "hit", "gone", "b"]).run().is("", 0);
    sandbox.arden(&["-f", "gone", "a"]).run().complains("", 2, &["gone: No such file"]);
    sandbox.arden(&["--exclude-from=gone", "hit", "a"]).run().complains(
        "",
        2,
        &["gone: No such file"],
    );
}

#[test]
fn an_unreadable_file_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "hit\n");
    // Permissions do not stop root, but nobody can open a socket or read address zero.
    let _socket = std::os::unix::net::UnixListener::bind(sandbox.path("socket")).unwrap();
    let ran = sandbox.arden(&["-h", "hit", "socket", "/proc/self/mem", "a"]).run();
    ran.complains("hit\n", 2, &["arden: socket: ", "arden: /proc/self/mem: "]);
}

#[test]
fn a_failed_write_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("small", "line\n").write("large", numbered_lines(100_000));
    for arguments in
        [&["line", "small"][..], &["line", "large"], &["-c", "line", "large"], &["--help"]]
    {
        let full = OpenOptions::new().write(true).open("/dev/full").unwrap();
        sandbox.arden(arguments).stdout(full).run().complains(
            "",
            2,
            &["write error: No space left on device"],
        );
    }
}

#[test]
fn the_output_file_is_not_read() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "hit\n").write("out", "hit\n");
    let output = || OpenOptions::new().append(true).open(sandbox.path("out")).unwrap();
    sandbox.arden(&["-r", "hit"]).stdout(output()).run().complains(
        "",
        2,
        &["out: input file is also the output"],
    );
    sandbox.arden(&["-c", "hit", "out"]).stdout(output()).run().is("", 0);
    assert_eq!(std::fs::read_to_string(sandbox.path("out")).unwrap(), "hit\na:hit\n2\n");
}

#[test]
fn lines_over_the_limit_are_reported_and_skipped() {
    let sandbox = Sandbox::new();
    for seed in 0..150 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let limit = rng.usize(1..60);
        let (mut text, mut expected, mut reports) = (String::new(), String::new(), String::new());
        for number in 1..rng.usize(2..40) {
            let line = "x".repeat(
                rng.choice([1, limit / 2 + 1, limit, limit, limit + 1, 40 * limit]).unwrap(),
            );
            if line.len() > limit {
                let offset = text.len();
                reports += &format!(
                    "arden: log: skipped the line at offset {offset}: it is longer than --max-line, {limit} bytes\n"
                );
            } else {
                expected += &format!("{number}:{}:{line}\n", text.len());
            }
            text += &(line + "\n");
        }
        text.truncate(text.len() - rng.usize(..2));
        sandbox.write("log", &text);
        let mut arden = sandbox.arden(&["-nb", "-j3", "--label=log", "x"]);
        arden.arg(format!("--max-line={limit}")).arg(format!("--block-size={}", rng.usize(1..80)));
        let ran = if rng.bool() { arden.arg("log").run() } else { arden.feed(&text) };
        assert_eq!((ran.text(), &ran.stderr), (&*expected, &reports), "seed {seed}");
        assert_eq!(ran.code, Some(if reports.is_empty() { 0 } else { 2 }));
    }
}

/// Starts a scan of a large log, and changes the log while the unread output holds the scan up.
fn scan_while(change: impl FnOnce(File)) -> (String, crate::support::Ran) {
    let sandbox = Sandbox::new();
    let text = numbered_lines(1_500_000);
    sandbox.write("log", &text);
    let mut child = sandbox.arden(&["-j2", "line", "log"]).spawn().unwrap();
    let mut first = [0];
    child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
    change(OpenOptions::new().append(true).open(sandbox.path("log")).unwrap());
    let mut ran = finish(child);
    ran.stdout.insert(0, first[0]);
    (text, ran)
}

#[test]
fn a_file_truncated_during_the_scan_is_reported() {
    let (text, ran) = scan_while(|file| file.set_len(1000).unwrap());
    assert_eq!(
        (ran.code, &*ran.stderr),
        (Some(2), "arden: log: the file was truncated or rewritten during the scan\n")
    );
    let whole_lines = &ran.stdout[..ran.stdout.len() - 1];
    assert_same(whole_lines, &text.as_bytes()[..whole_lines.len()], "");
}

#[test]
fn lines_appended_during_the_scan_are_found() {
    let more = "line added\nother\n".repeat(50_000);
    let (text, ran) = scan_while(|mut file| file.write_all(more.as_bytes()).unwrap());
    ran.is(text + &lines_with(&more, "line"), 0);
}
