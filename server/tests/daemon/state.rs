//! What was acknowledged survives a kill and a full disk, and damage is never overwritten.

use std::fs;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use rustix::process::Signal;
use serde_json::json;

use crate::support::{Daemon, eventually, log_lines};

fn with_events(daemon: &Daemon) {
    daemon.append("a.log", "hit 1\n");
    daemon.put_source("a", json!({"set": "s", "follow": daemon.path("a.log")}));
    daemon.texts("a", 1);
}

#[test]
fn everything_survives_a_kill() {
    let mut daemon = Daemon::with_set(&["--state", "state"]);
    daemon.put_set("s?ignore_case", "hit hit");
    daemon.put_set("gone", "a a");
    daemon.ask("DELETE /v1/sets/gone", "").ok();
    with_events(&daemon);
    let before =
        (daemon.ask("GET /v1/sets", "").ok()["sets"][0]["version"].clone(), daemon.events("a"));
    daemon.kill();
    // What a kill in the middle of a commit leaves behind.
    let segment =
        fs::read_dir(daemon.path("state/events")).unwrap().next().unwrap().unwrap().path();
    daemon.append(segment.to_str().unwrap(), "{\"cursor\":torn");
    daemon.append("state/sources/.a", "arden-sta");
    daemon.start();
    let sets = daemon.ask("GET /v1/sets", "").ok()["sets"].as_array().unwrap().clone();
    assert_eq!((sets.len(), (sets[0]["version"].clone(), daemon.events("a"))), (1, before));
    daemon.kill();
    daemon.append("a.log", "HIT 2\n");
    daemon.start();
    daemon.texts("a", 2);
    daemon.kill();
    daemon.start();
    assert_eq!(daemon.texts("a", 2), ["hit 1", "HIT 2"]);
    assert_eq!(daemon.events("a")[1]["line"], 2);
}

#[test]
fn damaged_or_newer_state_stops_the_start() {
    let mut daemon = Daemon::with_set(&["--state", "state"]);
    with_events(&daemon);
    let mut second = Daemon::new(&["--state", daemon.path("state").to_str().unwrap()]);
    second.fails_to_start("another daemon uses it");
    daemon.kill();
    let segment =
        fs::read_dir(daemon.path("state/events")).unwrap().next().unwrap().unwrap().path();
    let mut fails_on = |path: &PathBuf, change: fn(&str) -> String, message: &str| {
        let good = fs::read_to_string(path).unwrap();
        fs::write(path, change(&good)).unwrap();
        daemon.fails_to_start(&format!("{}: {message}", path.file_name().unwrap().display()));
        assert_eq!(fs::read_to_string(path).unwrap(), change(&good));
        fs::write(path, good).unwrap();
    };
    let state = segment.parent().unwrap().parent().unwrap();
    for path in [&state.join("sets/s"), &state.join("sources/a"), &segment] {
        fails_on(path, |_| String::new(), "the state is damaged");
        fails_on(path, |good| good[..good.len() - 2].into(), "the state is damaged");
        fails_on(path, |good| good.replacen(':', ";", 1), "the state is damaged");
    }
    fails_on(
        &state.join("sets/s"),
        |good| good.replacen(" 2 ", " 3 ", 1),
        "its format, 3, is newer",
    );
    daemon.start();
    assert_eq!(daemon.texts("a", 1), ["hit 1"]);
}

#[test]
#[ignore = "needs root, and unshare and mount, for a small disk of the daemon's own"]
fn a_full_disk_loses_nothing() {
    let mut daemon = Daemon::new(&["--state", "disk/state"]);
    fs::create_dir(daemon.path("disk")).unwrap();
    let script = "mount -t tmpfs -o size=1m none disk && exec \"$@\"";
    daemon.wrapper = ["unshare", "--mount", "sh", "-c", script, "sh"].map(Into::into).into();
    daemon.start();
    daemon.put_set("s", "hit hit");
    with_events(&daemon);
    let disk = PathBuf::from(format!("/proc/{}/cwd/disk", daemon.pid().as_raw_pid()));
    assert!(fs::write(disk.join("filler"), vec![1; 2 << 20]).is_err());

    daemon.ask("PUT /v1/sets/s", "miss miss").fails(507, "disk_full", "No space");
    let spec = json!({"set": "s", "stream": daemon.path("in")});
    daemon.ask("PUT /v1/sources/b", spec.to_string()).fails(507, "disk_full", "No space");
    daemon.append("a.log", log_lines(600));
    eventually("the source is held up", || daemon.metric(r#"arden_source_up{source="a"}"#) == 0.0);
    assert_eq!(daemon.events("a").len(), 1);
    daemon.is_well();

    // The disk ends with the daemon, so another is started on a copy of the state as it is now.
    let mut copy = Daemon::new(&["--state", "state"]);
    crate::support::output_of(
        &mut copy.command("cp", &["-r", disk.join("state").to_str().unwrap(), "."]),
    );
    copy.start();
    copy.is_well();
    fs::remove_file(disk.join("filler")).unwrap();
    assert_eq!(daemon.texts("a", 201).len(), 201);
    assert_eq!(copy.texts("a", 201), daemon.texts("a", 201));
}

#[test]
fn writers_that_await_acceptance_at_a_stop_lose_no_line() {
    let mut daemon = Daemon::with_set(&["--state", "state"]);
    daemon.put_source("a", json!({"set": "s", "stream": daemon.path("in")}));
    daemon.signal(Signal::STOP);
    for _ in 0..50 {
        UnixStream::connect(daemon.path("in")).unwrap().write_all(b"hit\n").unwrap();
    }
    daemon.signal(Signal::TERM);
    daemon.signal(Signal::CONT);
    assert!(daemon.wait().success());
    daemon.start();
    assert_eq!(daemon.events("a").len(), 50);
}

#[test]
fn max_count_goes_on_after_a_restart() {
    let mut daemon = Daemon::with_set(&["--state=state"]);
    daemon.append("a.log", "hit 1\n");
    daemon.put_source("a", json!({"set": "s", "follow": daemon.path("*.log"), "max_count": 2}));
    daemon.texts("a", 1);
    daemon.kill();
    daemon.append("a.log", "hit 2\nhit 3\n");
    daemon.start();
    assert_eq!(daemon.texts("a", 2), ["hit 1", "hit 2"]);
}
