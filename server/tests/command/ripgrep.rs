//! The flags that come from ripgrep, and the errors for those of its flags that arden lacks.

use std::path::PathBuf;

use crate::packing::{gzip, tar};
use crate::support::{Run, Sandbox, assert_same, numbered_lines};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, contents) in [
        ("d/a.log", "x\nab b éb\ny\nz\nw\nb\n"),
        ("d/none.log", "n\n"),
        ("d/sub/.hidden", "b"),
        ("d/sub/c.txt", "b1\n"),
        ("d/sub/deep/e.log", "b\n"),
    ] {
        sandbox.write(name, contents);
    }
    sandbox
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

/// Command lines, and what ripgrep prints for them.
#[rustfmt::skip]
const CASES: &[(&str, &str)] = &[
    ("-n -N b d/sub/c.txt", "b1\n"),
    ("-Nn b d/sub/c.txt", "1:b1\n"),
    ("-cN b d/a.log", "2\n"),
    ("--column b d/a.log", "2:2:ab b éb\n6:1:b\n"),
    ("-N --column b d/a.log", "2:ab b éb\n1:b\n"),
    ("--column --no-line-number b d/a.log", "2:ab b éb\n1:b\n"),
    ("--column -bC1 b d/a.log", "1-0-x\n2:2:2:ab b éb\n3-11-y\n--\n5-15-w\n6:1:17:b\n"),
    ("--column -o b d/a.log", "2:2:b\n2:4:b\n2:8:b\n6:1:b\n"),
    ("--column -v -A1 b d/a.log", "1:x\n2-2-ab b éb\n3:y\n4:z\n5:w\n6-1-b\n"),
    ("--column 1* d/sub/c.txt", "1:1:b1\n"),
    ("--column --replace X 1 d/sub/c.txt", "1:2:bX\n"),
    ("--column --passthru é d/a.log", "1-x\n2:6:ab b éb\n3-y\n4-z\n5-w\n6-b\n"),
    ("--vimgrep -b -m1 b d/a.log", "d/a.log:2:2:3:ab b éb\nd/a.log:2:4:5:ab b éb\nd/a.log:2:8:9:ab b éb\n"),
    ("--vimgrep -C1 ^b d/a.log", "d/a.log-5-w\nd/a.log:6:1:b\n"),
    ("--vimgrep -o é|y d/a.log", "d/a.log:2:6:é\nd/a.log:3:1:y\n"),
    ("--vimgrep -v b|y|z d/a.log", "d/a.log:1:x\nd/a.log:5:w\n"),
    ("--vimgrep --heading b* d/sub/c.txt", "d/sub/c.txt:1:1:b1\nd/sub/c.txt:1:3:b1\n"),
    ("--vimgrep 1", "d/sub/c.txt:1:2:b1\n"),
    ("--heading -n -A1 ^b1|x|z d", "d/a.log\n1:x\n2-ab b éb\n--\n4:z\n5-w\n\nd/sub/c.txt\n1:b1\n"),
    ("--heading x d/a.log", "x\n"),
    ("--heading --no-filename x|1 d", "x\n\nb1\n"),
    ("--heading --null 1 d", "d/sub/c.txt\0b1\n"),
    ("--heading --no-heading 1 d", "d/sub/c.txt:b1\n"),
    ("--heading -l 1 d", "d/sub/c.txt\n"),
    ("--count-matches b d", "d/a.log:4\nd/sub/.hidden:1\nd/sub/c.txt:1\nd/sub/deep/e.log:1\n"),
    ("--count-matches -m1 b d/a.log", "3\n"),
    ("--count-matches -v b d/a.log", "4\n"),
    ("--count-matches -C1 -o b d/a.log", "4\n"),
    ("--count-matches b* d/sub/c.txt", "2\n"),
    ("--count-matches q d/a.log", ""),
    ("--count-matches -q b d/a.log --heading", ""),
    ("--files", "d/a.log\nd/none.log\nd/sub/.hidden\nd/sub/c.txt\nd/sub/deep/e.log\n"),
    ("--files --null d/sub/deep", "d/sub/deep/e.log\0"),
    ("--files --max-depth 1 d", "d/a.log\nd/none.log\n"),
    ("--files --max-depth 0 d d/a.log", "d/a.log\n"),
    ("--max-depth 2 b$", "d/a.log:ab b éb\nd/a.log:b\n"),
    ("-. -l ^b$ d/sub", "d/sub/.hidden\nd/sub/deep/e.log\n"),
    ("-g *.txt b", "d/sub/c.txt:b1\n"),
    ("--files -g *.txt d/a.log d", "d/a.log\nd/sub/c.txt\n"),
    ("--files -g *.{txt,log} -g ![an]*", "d/sub/c.txt\nd/sub/deep/e.log\n"),
    ("--files -g !*.log -g e.*", "d/sub/deep/e.log\n"),
    ("--files -g !sub", "d/a.log\nd/none.log\n"),
    ("--files -g !a.log/ -g !sub/", "d/a.log\nd/none.log\n"),
    ("--files -g !deep d/sub/deep", "d/sub/deep/e.log\n"),
    ("--files -g d/sub/* ./d", "./d/sub/.hidden\n./d/sub/c.txt\n"),
    ("--files -g /d/*.log", "d/a.log\nd/none.log\n"),
    ("--files --glob **/sub/**/*.log", "d/sub/deep/e.log\n"),
    ("--files -g !d/sub/** -g *.txt", "d/sub/c.txt\n"),
    ("--files -g !d/** -g d/a.log", "d/a.log\n"),
];

#[test]
fn each_flag_prints_what_ripgrep_does() {
    let sandbox = sandbox();
    for (line, expected) in CASES {
        let ran = sandbox.arden(&words(line)).run();
        let code = i32::from(expected.is_empty() && !line.contains("-q"));
        assert_eq!((ran.text(), &*ran.stderr, ran.code), (*expected, "", Some(code)), "{line}");
    }
}

#[test]
fn a_pipe_is_searched_in_place_of_the_working_folder() {
    sandbox().arden(&["--vimgrep", "--label=in", "1"]).feed("a1\r\n").is("in:1:2:a1\r\n", 0);
}

#[test]
fn they_work_with_the_flags_that_ripgrep_lacks() {
    let sandbox = sandbox();
    sandbox.write("t.tgz", gzip(tar(&[("one", "b\nb b\n"), ("two", "x\n"), ("three", "ab\n")])));
    sandbox.write("long", "0123b5678901234b6789\n");
    sandbox.write("trace", "2025-03-01 14:00:00 a\n at b b\n2025-03-01 14:00:01 c\n");
    for (line, expected) in [
        ("--heading -H b t.tgz", "t.tgz/one\nb\nb b\n\nt.tgz/three\nab\n"),
        ("--vimgrep a t.tgz", "t.tgz/three:1:1:ab\n"),
        ("--count-matches b t.tgz", "4\n"),
        ("-M3 b long", "…3b5…\n"),
        ("-M3 --column b long", "1:5:…3b5…\n"),
        ("-M3 --vimgrep -h b long", "1:5:…3b5…\n1:16:…4b6…\n"),
        ("--column --format {match} b long", "1:5:b\n1:16:b\n"),
        ("--column --show-rule b long", "1:5:1:0123b5678901234b6789\n"),
        ("--column --records b trace", "1:2025-03-01 14:00:00 a\n2:5: at b b\n"),
        ("--count-matches --records b trace", "2\n"),
        ("--count-matches --range 3: b d/a.log", "1\n"),
        ("--files --include *.log -g !sub", "d/a.log\nd/none.log\n"),
        ("--follow -m1 --column y d/a.log", "3:1:y\n"),
    ] {
        let ran = sandbox.arden(&words(line)).run();
        assert_eq!((ran.text(), &*ran.stderr), (expected, ""), "{line}");
    }
    let mut coloured = sandbox.arden(&words("--vimgrep -hN --color=always b t.tgz -m2"));
    let (on, off) = ("\x1b[1m", "\x1b[m");
    let expected = format!("1:{on}b{off}\n1:{on}b{off} b\n3:b {on}b{off}\n");
    coloured.env("GREP_COLORS", "ne:ms=1:ln=:se=").run().is(expected, 0);
}

#[test]
fn blocks_and_threads_change_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("a", numbered_lines(3000)).write("b", numbered_lines(200));
    for flags in ["--column -C2", "--vimgrep -vB1", "--heading -B3", "--count-matches -m900"] {
        let run = |how| sandbox.arden(&words(&format!("{flags} {how} [17] a b"))).run();
        let whole = run("-j1");
        assert_eq!(whole.code, Some(0));
        run("-j4 --block-size=16").is(whole.stdout, 0);
    }
}

#[test]
fn what_cannot_be_done_is_refused() {
    let sandbox = sandbox();
    for (line, fault) in [
        ("--heading --follow b d", "--follow cannot be combined with --heading"),
        ("--heading --merge b d", "--heading cannot be combined with --merge"),
        ("--heading --passthru b d", "--passthru cannot be combined with --heading"),
        ("--count-matches --follow b d", "--follow cannot be combined with --count-matches"),
        ("--count-matches -c b d", "--count-matches cannot be combined with -c"),
        ("--count-matches -l b d", "--count-matches cannot be combined with -l"),
        ("--count-matches --where .a=1 d", "need a pattern"),
        ("--column --json b d", "--spans gives the matches"),
        ("--vimgrep --replace X b d", "--vimgrep cannot be combined with --replace"),
        ("--files -e b d", "-l lists the files that match"),
        ("--files --json d", "--files cannot be combined with --json"),
        ("--files --follow d", "--follow cannot be combined with --files"),
        ("--max-depth x b d", "'x' for --max-depth"),
        ("-g [a b d", "'[a' for --glob"),
    ] {
        sandbox.arden(&words(line)).run().complains("", 2, &[fault]);
    }
}

#[test]
fn a_list_of_files_says_what_it_could_not_find() {
    let sandbox = sandbox();
    sandbox.arden(&words("--files gone d/a.log")).run().complains(
        "d/a.log\n",
        2,
        &["gone: No such"],
    );
    for line in ["--files -g sub/* d", "-g sub/* b d"] {
        sandbox.arden(&words(line)).run().complains("", 1, &["starts at the working folder"]);
    }
}

#[test]
fn a_glob_that_finds_nothing_gets_its_likely_cause() {
    let sandbox = sandbox();
    sandbox.write("old/a.log.gz", gzip("b\n"));
    let said = |line| sandbox.arden(&words(line)).run().stderr;
    let hint = "arden: hint: no file was found with -g";
    let rotated = "'*.log'; '*.log*' would fit rotated and compressed files too";
    assert_eq!(said("-g *.log b old"), format!("{hint} {rotated}\n"));
    assert_eq!(said("--files -g q* old"), format!("{hint} 'q*'\n"));
    assert!(!said("-g *.log b gone").contains("hint"));
    sandbox.arden(&words("-g *.log* b old")).run().is("old/a.log.gz:b\n", 0);
}

#[test]
fn a_heading_needs_a_row_under_it() {
    let sandbox = sandbox();
    sandbox.write("late", format!("{}1\n", "x\n".repeat(100)));
    for (line, expected) in [
        ("-o -v b d", ""),
        ("-o -v -A1 é d", "d/a.log\né\n"),
        ("-o 1* d late", "d/sub/c.txt\n1\n\nlate\n1\n"),
        ("-oh 1* d late", "1\n\n1\n"),
    ] {
        for how in ["-j1", "-j4 --block-size=16"] {
            sandbox.arden(&words(&format!("--heading {how} {line}"))).run().is(expected, 0);
        }
    }
}

#[test]
fn a_flag_that_means_something_else_gets_what_to_write() {
    let sandbox = sandbox();
    for (line, advice) in [
        ("-d1 b", "-d, write --max-depth"),
        ("--engine pcre2 b d", "--engine=pcre2, write -P"),
        ("-r X b d/a.log", "-r, write --replace"),
        ("-nE utf-8 b d/a.log", "-E, write --encoding"),
        ("-T log b d/a.log", "-T, write -g '!*.EXT'"),
        ("-Tlog b", "-T, write -g '!*.EXT'"),
        ("-Tlog b d", "-T, write -g '!*.EXT'"),
        ("--sort path --since 2025-03-01 b d/a.log", "--sort, leave it out"),
        ("--files -0", "-0, write --null"),
        ("-l0 b d", "-0, write --null"),
    ] {
        let said = sandbox.arden(&words(line)).run().stderr;
        assert!(said.contains(&format!("hint: for ripgrep's {advice}")), "{line}: {said}");
        assert!(!sandbox.link("grep", &words(line)).run().stderr.contains("ripgrep"), "{line}");
    }
    for line in [
        "-r b d d/a.log",
        "-r b gone",
        "-r -e b d gone d",
        "-E b gone d",
        "-E utf-8 - d",
        "-T -log *.log b d",
        "-d skip --engine nfa --spans b d",
        "-0 b d",
        "-l10 b d",
        "-sl0 b d",
    ] {
        assert!(!sandbox.arden(&words(line)).run().stderr.contains("hint"), "{line}");
    }
}

#[test]
fn a_flag_that_arden_lacks_gets_what_to_write() {
    let sandbox = sandbox();
    for (line, advice) in [
        ("-tlog b", "for ripgrep's -t, write -g '*.EXT'"),
        ("--context-separator=+ b", "write --group-separator"),
        ("--sort path b", "for ripgrep's --sort, leave it out"),
        ("--sort=path b", "for ripgrep's --sort, leave it out"),
        ("--ignore-file x b", "write -g '!GLOB'"),
        ("--ignore-messages b", "no file is ever ignored"),
        ("--hostname-bin x b", "never printed as links"),
        ("--no-ignore-vcs b", "no file is ever ignored"),
    ] {
        sandbox.arden(&words(line)).run().complains("", 2, &[advice]);
        assert!(!sandbox.link("grep", &words(line)).run().stderr.contains("ripgrep"));
    }
}

fn ripgrep() -> PathBuf {
    std::env::var_os("ARDEN_RIPGREP").unwrap_or("rg".into()).into()
}

#[test]
#[ignore = "needs ripgrep 14 or later, on PATH or in ARDEN_RIPGREP"]
fn ripgrep_prints_the_same() {
    let sandbox = sandbox();
    let theirs = |line: &str| {
        let line = format!("--sort=path --hidden {line}");
        sandbox.command(ripgrep(), &words(&line)).run().stdout
    };
    for (line, expected) in CASES {
        assert_same(expected.as_bytes(), &theirs(line), line);
    }
    for new in ["--column", "--vimgrep", "--heading", "--heading --column", "--count-matches"] {
        for old in ["", "-v", "-o", "-b", "-ob", "-N", "-C1", "-vA1", "-m1", "-w", "-H --null"] {
            for pattern in ["b", "[a-x]+", "^.|.$"] {
                let line = format!("{new} {old} {pattern} d");
                assert_same(&sandbox.arden(&words(&line)).run().stdout, &theirs(&line), &line);
            }
        }
    }
}

#[test]
#[ignore = "needs ripgrep 14 or later, on PATH or in ARDEN_RIPGREP"]
fn every_flag_of_ripgreps_is_known_or_has_advice() {
    let sandbox = Sandbox::new();
    let script = sandbox.command(ripgrep(), &["--generate=complete-bash"]).run();
    let list = script.text().lines().find(|line| line.contains("opts=\"--")).unwrap();
    let flags: Vec<_> = list.split([' ', '"']).filter(|word| word.starts_with('-')).collect();
    assert!(flags.len() > 150, "{list}");
    for flag in flags {
        let said = sandbox.arden(&["--version", flag]).run().stderr;
        let is_unknown = said.contains("unknown option") || said.contains("is ambiguous");
        assert!(!is_unknown || said.contains("hint: for ripgrep's"), "{said}");
    }
}
