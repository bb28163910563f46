//! What was written against 0.1.0 keeps working: its abbreviations, and this crate's API.

use crate::support::{Run, Sandbox};

const TABLE: &str = include_str!("../data/released/abbreviations.txt");

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, contents) in [
        ("a", "b\nab\nx\nc\nd \nb+\nError E\n"),
        ("d/a", "b\n"),
        ("crlf", "b\r\n"),
        ("nul", "b\0\n"),
        ("dated", "2025-03-01 14:00 b 192.0.2.1\n\tmore\n2025-03-03 14:00 b\n"),
        ("patterns", "a\n"),
        ("rules", "r b\n"),
        ("addresses", "192.0.2.1\n"),
    ] {
        sandbox.write(name, contents);
    }
    sandbox
}

/// Every spelling that `na[me]` stands for, the whole one first.
fn spellings(written: &str) -> Vec<String> {
    let (name, value) = written.split_at(written.find('=').unwrap_or(written.len()));
    let (shortest, name) = (name.find('[').unwrap_or(name.len()), name.replace(['[', ']'], ""));
    (shortest..=name.len()).rev().map(|len| format!("--{}{value}", &name[..len])).collect()
}

/// What a run shows, apart from the times of `--stats` and the hints that name a spelling.
fn outcome(sandbox: &Sandbox, as_grep: bool, arguments: &[&str]) -> (String, String, Option<i32>) {
    let ran =
        if as_grep { sandbox.link("grep", arguments) } else { sandbox.arden(arguments) }.run();
    let lines = ran.stderr.lines().take_while(|line| !line.starts_with("compile time"));
    (ran.text().into(), lines.filter(|line| !line.contains("hint:")).collect(), ran.code)
}

#[test]
fn every_abbreviation_means_its_flag() {
    let sandbox = sandbox();
    for row in TABLE.lines().filter(|row| !row.starts_with('#')) {
        let words: Vec<_> = row.split(' ').collect();
        let (before, words) = words.split_at(usize::from(row.starts_with('-')));
        let spellings = spellings(words[0]);
        let with = |as_grep, flag: &[&str]| {
            outcome(&sandbox, as_grep, &[before, flag, &words[1..]].concat())
        };
        let mut shows = false;
        for as_grep in [false, true] {
            let whole = with(as_grep, &[&spellings[0]]);
            assert!(!whole.1.contains("unknown option"), "{row}");
            shows |= whole != with(as_grep, &[]);
            for short in &spellings[1..] {
                assert_eq!(with(as_grep, &[short]), whole, "{short}, as grep: {as_grep}");
            }
        }
        assert!(shows, "{row} would pass with any flag");
    }
}

#[test]
fn flags_without_effect_may_be_abbreviated_too() {
    let sandbox = sandbox();
    for flag in ["line-b[uffered]", "u[nix-byte-offsets]"].into_iter().flat_map(spellings) {
        sandbox.arden(&[&flag, "c", "a"]).run().is("c\n", 0);
        sandbox.link("grep", &[&flag, "c", "a"]).run().is("c\n", 0);
    }
}

#[test]
#[cfg(all(feature = "automata", feature = "daemon"))]
fn the_crate_keeps_its_items() {
    use std::alloc::GlobalAlloc;
    use std::ffi::OsString;
    use std::process::ExitCode;

    fn is_allocator(_: impl GlobalAlloc + Send + Sync) {}
    fn unknown_flag(program: &str) -> impl Iterator<Item = OsString> {
        [program, "--no-such-flag"].into_iter().map(OsString::from)
    }
    // Any iterator will do, and so will a collection.
    let _: [fn(Vec<OsString>) -> ExitCode; 2] = [arden::run_command, arden::run_automata];
    let _: [fn(std::env::ArgsOs) -> ExitCode; 2] = [arden::run_command, arden::run_automata];
    assert_eq!(arden::run_command(unknown_flag("arden")), ExitCode::from(2));
    assert_eq!(arden::run_automata(unknown_flag("arden-fa")), ExitCode::from(2));
    is_allocator(const { arden::ExitOnFailure::new("program", std::alloc::System) });
    #[cfg(target_os = "linux")]
    {
        let _: fn(Vec<OsString>) -> ExitCode = arden::run_daemon;
        assert_eq!(arden::run_daemon(unknown_flag("ardend")), ExitCode::from(2));
        is_allocator(arden::MeteredAllocator);
    }
}
