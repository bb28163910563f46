//! What `arden-fa` leaves undecided.

use crate::ARDEN_FA;
use crate::sandbox::{Ran, Run, Sandbox};

fn run(arguments: &[&str]) -> Ran {
    Sandbox::new().within(3072, ARDEN_FA, arguments).run()
}

#[track_caller]
fn succeeds(arguments: &[&str]) -> String {
    let ran = run(arguments);
    assert_eq!(ran.code, Some(0), "{}", ran.stderr);
    ran.text().into()
}

#[track_caller]
fn fails(arguments: &[&str], code: i32, part: &str) {
    let ran = run(arguments);
    assert!(ran.code == Some(code) && ran.stderr.contains(part), "{:?} {}", ran.code, ran.stderr);
}

#[test]
fn states() {
    // The subset construction makes 128 states, and the one that it starts in.
    let show = |cap| ["show", "--alphabet=ab", "--max-states", cap, ".*a.{6}"];
    succeeds(&show("135"));
    fails(&show("127"), 3, "cap of 127 states");
    succeeds(&show("100000000"));
    fails(&show("100000001"), 2, "100000000");
}

#[test]
#[ignore = "slow"]
fn states_by_default() {
    succeeds(&["examples", "--alphabet=ab", ".*a.{16}"]);
    for pattern in [".*a.{17}", ".*a.{1000}"] {
        fails(&["show", "--alphabet=ab", pattern], 3, "cap of 200000 states");
    }
}

#[test]
fn steps_of_backtracking() {
    let within = |steps: &str| run(&["run", "--by=depth", "--max-steps", steps, "abc", "abc"]);
    assert_eq!(within("3").code, Some(0));
    let ran = within("2");
    assert!(ran.code == Some(3) && ran.stderr.contains("step limit of 2"), "{ran:?}");
    fails(&["run", "--by=depth", "(a*)*b", &"a".repeat(50)], 3, "step limit of 10000000");
}

#[test]
fn size_of_a_picture() {
    assert!(succeeds(&["show", "--format=svg", "a{399}"]).contains("</svg>"));
    fails(&["show", "--format=svg", "a{400}"], 3, "at most 400");
}

#[test]
fn size_of_a_printed_pattern() {
    succeeds(&["complement", "--alphabet=ab", ".*a.{2}"]);
    fails(
        &["complement", "--alphabet=ab", "(a{13})*(b{11})*|(.{17})*|(.{19})*"],
        3,
        "limits of size or nesting",
    );
}

#[test]
fn examples() {
    assert!(
        succeeds(&["examples", "--count=100000", "--alphabet=ab", ".*a"]).lines().count()
            >= 200_000
    );
    fails(&["examples", "--count=100001", "a"], 2, "100000");
}
