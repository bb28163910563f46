//! What a source cannot read or put together, it reports.

use std::fs;

use serde_json::json;

use crate::support::{Daemon, eventually};

#[track_caller]
fn is_skipped(daemon: &Daemon, index: usize, offset: usize, part: &str) {
    daemon.texts("a", index + 1);
    let skipped = &daemon.events("a")[index]["skipped"];
    assert!(skipped["reason"].as_str().is_some_and(|it| it.contains(part)), "{skipped}");
    assert_eq!(skipped["offset"], offset);
}

#[test]
fn a_secret_in_two_pieces_is_joined_or_withheld() {
    let mut daemon = Daemon::with_set(&["--state=state"]);
    let piece = |rest: &str| format!("2026-01-01T00:00:01Z stdout {rest}\n");
    daemon.put_set("keys", "key key=\\S+\n");
    daemon.append("a.log", piece("P x key=SEC"));
    let follow = daemon.path("a.log");
    daemon
        .put_source("a", json!({"set": "keys", "follow": follow, "unwrap": true, "replace": "X"}));
    fs::rename(daemon.path("a.log"), daemon.path("a.log.1")).unwrap();
    daemon.append("a.log", piece("F RET key=b"));
    assert_eq!(daemon.texts("a", 1), ["x X X"]);
    daemon.kill();
    daemon.arguments.push("--rotation-wait=1".into());
    daemon.start();
    daemon.append("a.log", piece("P y key=SEC"));
    is_skipped(&daemon, 1, 40, "withheld");
    daemon.append("a.log", piece("F RET key=b") + &piece("F z key=c"));
    assert_eq!(daemon.texts("a", 4), ["x X X", "", "", "z X"]);
}

#[test]
fn a_file_that_went_while_the_daemon_was_down() {
    let mut daemon = Daemon::with_set(&["--state=state"]);
    daemon.append("a.log", "hit 1\n");
    daemon.put_source("a", json!({"set": "s", "follow": daemon.path("a.log")}));
    daemon.texts("a", 1);
    daemon.kill();
    fs::remove_file(daemon.path("a.log")).unwrap();
    daemon.start();
    is_skipped(&daemon, 1, 6, "no copy is beside it");
    daemon.logs("a.log: the file was moved");
}

#[test]
fn the_late_lines_of_a_selected_record() {
    let daemon = Daemon::with_set(&[]);
    daemon.append("a.log", "hit\n");
    daemon
        .put_source("a", json!({"set": "s", "follow": daemon.path("a.log"), "record_start": "^h"}));
    daemon.texts("a", 1);
    daemon.append("a.log", " trace\nhit 2\n");
    is_skipped(&daemon, 1, 4, "closed their record");
    assert_eq!(daemon.texts("a", 3), ["hit", "", "hit 2"]);
}

#[test]
fn a_file_in_utf_16() {
    let daemon = Daemon::with_set(&[]);
    daemon.append("a.log", b"\xff\xfeh\0i\0t\0\n\0");
    daemon.put_source("a", json!({"set": "s", "follow": daemon.path("a.log")}));
    eventually("the status says so", || {
        daemon.ask("GET /v1/sources/a", "").ok()["warning"].to_string().contains("UTF-16")
    });
    assert_eq!(daemon.metric("arden_source_files{source=\"a\"}"), 0.0);
}
