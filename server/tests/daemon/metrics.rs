//! What sources add to `/metrics`.

use std::fs::{self, File};

use serde_json::json;

use crate::support::{Daemon, eventually, output_of};

/// The samples of a source whose names start so, without that start and the source's label.
fn samples(daemon: &Daemon, start: &str, source: &str) -> Vec<String> {
    let (page, label) = (daemon.ask("GET /metrics", "").text(), format!("source=\"{source}\""));
    let own =
        page.lines().filter_map(|line| line.strip_prefix(start)).filter(|it| it.contains(&label));
    own.map(|line| line.replace(&label, "").replace("{,", "{")).collect()
}

fn hits(daemon: &Daemon, source: &str) -> Vec<String> {
    samples(daemon, "arden_source_hits_total", source)
}

#[test]
fn hits_start_at_zero_and_count_only_a_sources_lines() {
    let daemon = Daemon::with_set(&[]);
    daemon.put_set("s", "a a\nb b\n");
    let mut spec = json!({"set": "s", "follow": daemon.path("a.log")});
    daemon.put_source("x", spec.clone());
    daemon.ask("POST /v1/sets/s/scan", "a\n").done();
    assert_eq!(hits(&daemon, "x"), [r#"{rule="a"} 0"#, r#"{rule="b"} 0"#]);
    // The events are too many for one buffer, so batches are formatted twice.
    daemon.append("a.log", "a a\n".repeat(30_000) + "a b\nc\n");
    daemon.texts("x", 30_001);
    assert_eq!(hits(&daemon, "x"), [r#"{rule="a"} 30001"#, r#"{rule="b"} 1"#]);
    daemon.put_set("s", "c c\nb b\n");
    spec["label"] = "changed".into();
    daemon.put_source("x", spec);
    assert_eq!(hits(&daemon, "x"), [r#"{rule="b"} 1"#, r#"{rule="c"} 0"#]);
    daemon
        .put_source("y", json!({"set": "s", "follow": daemon.path("a.log"), "invert_match": true}));
    daemon.texts("y", 30_000);
    assert_eq!(hits(&daemon, "y")[0], "{} 30000");
}

#[test]
fn a_threshold_counts_lines_and_not_alerts() {
    let daemon = Daemon::with_set(&[]);
    daemon.append("a.log", "hit\nhit k=1\nhit k=1\n");
    let spec = json!({"set": "s", "follow": daemon.path("a.log"), "count_by": ".k", "at_least": 2, "within": "1h"});
    daemon.put_source("x", spec);
    daemon.texts("x", 1);
    assert_eq!(hits(&daemon, "x"), [r#"{rule="hit"} 3"#]);
}

/// One whose source `x` has read awkward values.
fn with_labels() -> Daemon {
    let daemon = Daemon::with_set(&[]);
    daemon.put_set("s", "café:x.y-z hit(?: (?<code>\\d+))?\n");
    let lines: [&[u8]; 8] = [
        br#"hit 1 hit 2 {"userName":"a\"\\\nb","took":"250ms"}"#,
        b"hit userName=\xff took=1",
        b"hit userName=\xfe took=7",
        b"hit took=slow",
        b"hit 3 took=0.1",
        b"hit 4 took=0.1",
        b"hit 5",
        b"hit 3\n",
    ];
    daemon.append("a.log", lines.join(&b'\n'));
    let spec = json!({"set": "s", "follow": daemon.path("a.log"), "labels": ["code", ".userName"],
        "max_series": 3, "observe": ".took", "buckets": ["100ms", 1]});
    daemon.put_source("x", spec);
    daemon.texts("x", 8);
    daemon
}

#[test]
fn labels_are_escaped_and_capped() {
    let daemon = with_labels();
    let expected = [
        "} 1",
        ",user_name=\"\u{fffd}\"} 2",
        r#",code="1",user_name="a\"\\\nb"} 1"#,
        r#",code="3"} 2"#,
        r#",overflow="true"} 2"#,
    ];
    assert_eq!(hits(&daemon, "x"), expected.map(|rest| format!("{{rule=\"café:x.y-z\"{rest}")));
    assert_eq!(daemon.metric(r#"arden_source_overflow_total{source="x"}"#), 2.0);
    assert_eq!(daemon.metric(r#"arden_source_series{source="x"}"#), 3.0);
    daemon.logs("1 value of .took is not a number");
}

#[test]
fn numbers_and_durations_fill_a_histogram() {
    let daemon = Daemon::with_set(&[]);
    daemon.put_set("s", r"r in (?<took>\S+) for (?<who>\w+)");
    daemon.append("a.log", "in 100ms for a\nin 9 for b, in 0.5 for a\nin 1m for a\nin no for a\n");
    let spec = json!({"set": "s", "follow": daemon.path("a.log"), "labels": {"user": "who"},
        "where": "who=a", "observe": "took", "buckets": "0.1, 1s"});
    daemon.put_source("x", spec);
    daemon.texts("x", 4);
    let mut observed = samples(&daemon, "arden_source_observed", "x");
    observed.retain(|sample| sample.contains("user"));
    let expected = [
        r#"_bucket{rule="r",user="a",le="0.1"} 1"#,
        r#"_bucket{rule="r",user="a",le="1"} 2"#,
        r#"_bucket{rule="r",user="a",le="+Inf"} 3"#,
        r#"_sum{rule="r",user="a"} 60.6"#,
        r#"_count{rule="r",user="a"} 3"#,
    ];
    assert_eq!(observed, expected);
}

#[test]
fn a_source_that_matches_no_file_says_so() {
    let daemon = Daemon::with_set(&[]);
    let spec = json!({"set": "s", "follow": daemon.path("*.log")});
    let status = daemon.ask("PUT /v1/sources/x", spec.to_string()).ok();
    assert!(status["warning"].as_str().unwrap().starts_with("no file matches /"), "{status}");
    let has = |files: f64| {
        eventually("the gauge moves", || {
            daemon.metric(r#"arden_source_files{source="x"}"#) == files
        });
        assert_eq!(daemon.ask("GET /v1/sources/x", "").ok()["warning"].is_null(), files > 0.0);
    };
    has(0.0);
    daemon.append("a.log", "");
    has(1.0);
    fs::remove_file(daemon.path("a.log")).unwrap();
    has(0.0);
}

#[test]
fn a_file_that_cannot_be_read_is_named_and_not_counted() {
    let daemon = Daemon::with_set(&[]);
    daemon.append("a.log", b"\xff\xfeh\0i\0t\0\n\0");
    daemon.put_source("x", json!({"set": "s", "follow": daemon.path("*.log")}));
    let warning = || daemon.ask("GET /v1/sources/x", "").ok()["warning"].clone();
    eventually("it warns", || warning().as_str().is_some_and(|it| it.contains("a.log: ")));
    assert_eq!(daemon.metric(r#"arden_source_files{source="x"}"#), 0.0);
    fs::write(daemon.path("a.log"), "hit\n").unwrap();
    eventually("it is well", || warning().is_null());
    assert_eq!(daemon.metric(r#"arden_source_files{source="x"}"#), 1.0);
}

#[test]
fn a_change_that_is_refused_resets_no_counter() {
    let daemon = Daemon::with_set(&[]);
    daemon.append("a.log", "hit\n");
    daemon.put_source("x", json!({"set": "s", "follow": daemon.path("a.log")}));
    daemon.texts("x", 1);
    let spec = json!({"set": "s", "stream": daemon.path("a.log"), "labels": ".user"});
    assert!(daemon.ask("PUT /v1/sources/x", spec.to_string()).text().contains("not a socket"));
    assert_eq!(hits(&daemon, "x"), [r#"{rule="hit"} 1"#]);
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_metrics() {
    let daemon = with_labels();
    daemon.ask("POST /v1/sets/s/scan", "hit\n").done();
    daemon.append("page", daemon.ask("GET /metrics", "").body);
    let page = File::open(daemon.path("page")).unwrap();
    output_of(daemon.command("promtool", &["check", "metrics"]).stdin(page));
}
