//! Runs the daemon's benchmark at its smallest. Only answers are checked, never times.
#![cfg(target_os = "linux")]

use std::process::Command;

/// It needs the `ardend` that the workspace's tests build beside it.
fn bench(part: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_arden-bench"));
    let output = command.args(["daemon", "--tiny", "--only", part]).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success(), "{text}");
    text
}

#[test]
fn a_short_soak_delivers_every_event_and_alert_once() {
    let text = bench("soak");
    let counts = text.lines().find(|line| line.ends_with("each once")).unwrap();
    let counts: Vec<u64> = counts.split(' ').filter_map(|word| word.parse().ok()).collect();
    assert!(counts[0] > 5000 && counts[1] > 100, "{text}");
}

#[test]
fn sources_are_measured() {
    let text = bench("sources");
    for figure in ["median delay", "3 idle sources", "with 50 files"] {
        assert!(text.contains(figure), "{text}");
    }
}
