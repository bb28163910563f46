//! Runs the examples in the manual.

use std::fs::{self, File};
use std::path::Path;

use crate::support::{ARDEN, Daemon, output_of};

/// The code blocks in a language, with the socket moved into the test's folder.
pub fn blocks(language: &str) -> Vec<String> {
    let read = |page| {
        fs::read_to_string(format!("{}/../docs/{page}.md", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    let manual = ["daemon", "sources", "following", "metrics"].map(read).concat();
    let manual = manual.replace("/tmp/arden.sock", "sock");
    let blocks: Vec<_> = manual
        .split("```")
        .filter_map(|block| block.strip_prefix(language))
        .map(Into::into)
        .collect();
    assert!(!blocks.is_empty());
    blocks
}

/// Blanks the numbers that differ from run to run.
fn steady(text: &str) -> String {
    ["\"cursor\":", "\"memory\":", "\"time\":\""].iter().fold(text.into(), |text: String, key| {
        let varies = |c: char| c.is_ascii_digit() || "T:.+-".contains(c);
        let parts = text.split(key).map(|part| part.trim_start_matches(varies));
        if text.contains(key) { parts.collect::<Vec<_>>().join(key) } else { text }
    })
}

#[test]
#[ignore = "needs curl"]
fn the_shell_examples_print_what_they_show() {
    let daemon = Daemon::with_set(&[]);
    let path = format!(
        "{}:{}",
        Path::new(ARDEN).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    for example in blocks("console").iter().flat_map(|block| block.split("\n$ ").skip(1)) {
        let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
        let output = daemon.command("sh", &["-c", command]).env("PATH", &path).output().unwrap();
        assert_eq!(
            steady(String::from_utf8_lossy(&output.stdout).trim_end()),
            steady(shown.trim_end()),
            "{command}"
        );
    }
}

#[test]
#[ignore = "needs curl"]
fn curl_reports_a_failed_scan_as_cut_off() {
    let daemon = Daemon::with_set(&[]);
    daemon.append("bad.gz", [&b"\x1f\x8b"[..], &vec![7; 3 << 20]].concat());
    let mut curl = daemon.command(
        "curl",
        &["-s", "--unix-socket", "sock", "-T", "-", "http://arden/v1/sets/s/scan"],
    );
    let output = curl.stdin(File::open(daemon.path("bad.gz")).unwrap()).output().unwrap();
    assert_eq!(output.status.code(), Some(18));
    assert!(String::from_utf8_lossy(&output.stdout).contains("gzip data is corrupt"));
}

#[test]
fn the_python_example_runs() {
    let daemon = Daemon::with_set(&[]);
    daemon.append("auth.log", "one\ntwo\n");
    output_of(&mut daemon.command("python3", &["-c", &blocks("python")[0]]));
    assert_eq!(daemon.metric(r#"arden_rule_hits_total{set="ids",rule="request"}"#), 100_000.0);
}
