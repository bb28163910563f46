//! Each limit refuses by name, and the daemon goes on.

use std::fs::File;

use rustix::process::{Resource, Rlimit};

use crate::support::{Daemon, eventually, log_lines};

#[test]
fn heads_and_rules_have_limits() {
    let daemon = Daemon::with_set(&[
        "--header-time=2",
        "--stall-time=2",
        "--max-rule-source=100K",
        "--max-compiled=20K",
    ]);
    let (mut slow, mut silent, mut halting) =
        (daemon.connect(), daemon.connect(), daemon.connect());
    slow.send("GET /heal");
    halting.begin_chunks("PUT /v1/sets/s").send_chunk("a");
    daemon.ask(&format!("GET /{}", "x".repeat(17_000)), "").fails(
        431,
        "headers_too_large",
        "--max-headers",
    );
    let rules = |count| (0..count).map(|rule| format!("r{rule} a{rule}b+\n")).collect::<String>();
    daemon.ask("PUT /v1/sets/s", rules(90_000)).fails(413, "too_large", "--max-rule-source");
    let mut client = daemon.connect();
    client.begin_chunks("PUT /v1/sets/s").send_chunk(rules(90_000)).send_chunk("");
    client.response().fails(413, "too_large", "--max-rule-source");
    daemon.ask("PUT /v1/sets/s", rules(2000)).fails(413, "too_large", "--max-compiled");
    slow.response().fails(408, "timeout", "--header-time");
    halting.response().fails(408, "timeout", "--stall-time");
    assert!(silent.is_closed());
    daemon.is_well();
}

#[test]
fn connections_have_a_limit() {
    let daemon = Daemon::with_set(&["--max-connections=3"]);
    let mut clients = Vec::new();
    eventually("three are in", || {
        let mut client = daemon.connect();
        if client.ask("GET /healthz", "").status == 200 {
            clients.push(client);
        }
        clients.len() == 3
    });
    daemon.connect().response().fails(503, "too_many_connections", "--max-connections");
    clients[0].ask("GET /healthz", "").ok();
}

#[test]
fn a_client_that_sends_without_reading_is_told() {
    let daemon = Daemon::with_set(&["--max-unread=1M", "--stall-time=1"]);
    let response = daemon.ask("POST /v1/sets/s/scan", log_lines(900_000));
    response.fails(200, "unread_output", "--max-unread");
    daemon.is_well();
}

#[test]
fn stalled_clients_hold_no_thread_of_the_pool() {
    let (daemon, text) = (Daemon::with_set(&["--threads=1"]), log_lines(400_000));
    daemon.append("a.log", &text);
    let (mut reader, mut writer) = (daemon.connect(), daemon.connect());
    reader.request("POST /v1/sets/s/scan?path=a.log", "");
    writer.begin_chunks("POST /v1/sets/s/scan?count").send_chunk(&text);
    assert_eq!(daemon.ask("POST /v1/sets/s/scan?count&path=a.log", "").done()["lines"], 400_000);
    assert_eq!(reader.response().done()["matched"], 133_333);
    assert_eq!(writer.send_chunk("").response().done()["matched"], 133_333);
}

#[test]
fn the_largest_stalled_client_is_dropped() {
    let daemon = Daemon::with_set(&["--max-buffers=8M"]);
    let (mut small, mut large) = (daemon.connect(), daemon.connect());
    large.begin_chunks("POST /v1/sets/s/scan?count").send_chunk("x".repeat(6 << 20));
    eventually("it is held", || daemon.metric("arden_buffer_bytes") >= f64::from(5 << 20));
    small.begin_chunks("POST /v1/sets/s/scan?count").send_chunk("x".repeat(3 << 20));
    assert!(!large.response().is_whole);
    daemon.logs("--max-buffers");
    assert_eq!(small.send_chunk("hit").send_chunk("").response().done()["matched"], 1);
    assert_eq!(daemon.metric("arden_dropped_clients_total"), 1.0);
}

#[test]
fn exhausted_descriptors_are_an_error_that_passes() {
    let daemon = Daemon::with_set(&["--state", "state"]);
    daemon.append("a.log", "hit\n");
    let mut kept = daemon.connect();
    kept.ask("GET /healthz", "").ok();
    eventually("the first client is gone", || {
        kept.ask("GET /metrics", "").text().contains("\narden_connections 1\n")
    });
    let limit = Rlimit { current: Some(32), maximum: Some(32) };
    rustix::process::prlimit(Some(daemon.pid()), Resource::Nofile, limit).unwrap();
    let mut crowd: Vec<_> = (0..32).map(|_| daemon.connect()).collect();
    crowd.last_mut().unwrap().response().fails(503, "no_descriptors", "ulimit");
    // The descriptor that is kept for turning clients away is in use until that client is gone.
    assert!(crowd.last_mut().unwrap().is_closed());
    let line = "POST /v1/sets/s/scan?fd=1";
    eventually("it is taken again", || {
        kept.pass(line, File::open(daemon.path("a.log")).unwrap()).status == 503
    });
    kept.ask("POST /v1/sets/s/scan?path=a.log", "").fails(503, "no_descriptors", "ulimit");
    kept.ask("PUT /v1/sets/s", "miss miss").fails(503, "no_descriptors", "ulimit");
    assert_eq!(kept.ask("POST /v1/sets/s/scan", log_lines(30_000)).done()["matched"], 10_000);
    drop(crowd);
    eventually("they are gone", || {
        kept.ask("GET /metrics", "").text().contains("\narden_connections 1\n")
    });
    daemon.is_well();
}
