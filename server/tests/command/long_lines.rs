//! `--max-columns`.

use crate::support::{Run, Sandbox};

#[test]
fn a_long_line_is_cut_to_a_window_around_its_first_match() {
    let sandbox = Sandbox::new();
    let cases = [
        ("short hit", "short hit"),
        ("ééééééé hit", "ééééééé hit"),
        ("0123456789 hit abcdefghij hit", "…789 hit abc…"),
        ("hit 0123456789 hit", "hit 0123456…"),
        ("éééééééééééé hit", "…ééééééé hit"),
        ("0123456789 hiiiiiiiiiiiiiit", "…hiiiiiiiiii…"),
    ];
    for (line, shown) in cases {
        sandbox
            .arden(&["--max-columns=11", "hi+t"])
            .feed(format!("{line}\r\n"))
            .is(format!("{shown}\r\n"), 0);
    }
}

#[test]
fn context_matches_colours_and_json_are_cut_too() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "context line\n0123456789 hiiiiit abc\n");
    let run = |extra: &[&str]| sandbox.arden(&["hi+t", "a"]).args(extra).run();
    run(&["--max-columns=9", "-nB1"]).is("1-context l…\n2:… hiiiiit …\n", 0);
    run(&["--max-columns=4", "-ob"]).is("24:hiii…\n", 0);
    run(&["--max-columns=4", "--color=always"]).is("…\x1b[01;31m\x1b[Khiii\x1b[m\x1b[K…\n", 0);
    let object = r#"{"path":"a","line":2,"offset":13,"rules":["1"],"length":22,"window":[10,19],"text":" hiiiiit ","matches":[[11,18]]}"#;
    run(&["--max-columns=9", "--json", "--spans"]).is(format!("{object}\n"), 0);
    run(&["--max-columns=0"]).is("0123456789 hiiiiit abc\n", 0);
}
