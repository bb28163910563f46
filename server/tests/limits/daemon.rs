//! Each limit refuses by name, and the daemon goes on.

use std::fs::File;
use std::os::unix::net::UnixDatagram;

use rustix::process::{Resource, Rlimit, Signal};
use serde_json::json;

use crate::inputs::{xz_with_dictionary, zstd_with_window};
use crate::support::{Daemon, eventually, log_lines};

/// As [`Daemon::with_set`], in 1 GiB of address space and with as many threads on every machine.
fn confined(arguments: &[&str]) -> Daemon {
    let mut daemon = Daemon::new(&[&["--threads=2"], arguments].concat());
    daemon.wrapper = crate::within(1024).into();
    // glibc reserves 64 MiB for each thread's arena, which would leave a crowd no room for stacks.
    daemon.wrapper.extend(["env", "MALLOC_ARENA_MAX=4"].map(Into::into));
    daemon.start();
    daemon.put_set("s", "hit hit\n");
    daemon
}

/// `start`, and spaces up to this length.
fn padded(start: &str, len: usize) -> String {
    start.to_owned() + &" ".repeat(len - start.len())
}

#[test]
fn heads_have_limits() {
    for (arguments, limit) in [(&[][..], 16 << 10), (&["--max-headers=1M"], 1 << 20)] {
        let daemon = confined(arguments);
        let of = |len: usize| {
            let head = padded("GET /healthz HTTP/1.1\r\nA: b", len - 4) + "\r\n\r\n";
            daemon.connect().send(head).response()
        };
        of(limit).ok();
        of(limit + 1).fails(431, "headers_too_large", "--max-headers");
        let with = |headers| {
            let head = format!("GET /healthz HTTP/1.1\r\n{}\r\n", "A: b\r\n".repeat(headers));
            daemon.connect().send(head).response()
        };
        with(100).ok();
        with(101).fails(431, "headers_too_large", "100 headers");
    }
    Daemon::new(&["--max-headers=1025K"]).fails_to_start("1M or less");
}

#[test]
fn slow_clients_have_limits() {
    let begin = |daemon: &Daemon| {
        let [mut idle, silent, mut slow, mut halting] = [(); 4].map(|()| daemon.connect());
        idle.ask("GET /healthz", "").ok();
        slow.send("GET /heal");
        halting.begin_chunks("PUT /v1/sets/s").send_chunk("hit");
        [idle, silent, slow, halting]
    };
    let [patient, hasty] = ["1000", "2"].map(|seconds| {
        let flags = ["header", "idle", "stall"].map(|limit| format!("--{limit}-time={seconds}"));
        confined(&flags.each_ref().map(|flag| &**flag))
    });
    let inside = begin(&patient);
    let [mut idle, mut silent, mut slow, mut halting] = begin(&hasty);
    slow.response().fails(408, "timeout", "--header-time");
    halting.response().fails(408, "timeout", "--stall-time");
    assert!(idle.is_closed() && silent.is_closed());
    hasty.is_well();

    let [mut idle, mut silent, mut slow, mut halting] = inside;
    idle.ask("GET /healthz", "").ok();
    silent.ask("GET /healthz", "").ok();
    slow.send("thz HTTP/1.1\r\n\r\n").response().ok();
    halting.send_chunk(" hit").send_chunk("").response().ok();
}

#[test]
fn sets_have_limits() {
    let daemon = confined(&["--max-rule-source=100K"]);
    let source = |len| padded("hit hit\n#", len);
    let in_chunks = |len| {
        let mut client = daemon.connect();
        client.begin_chunks("PUT /v1/sets/s").send_chunk(source(len)).send_chunk("").response()
    };
    daemon.put_set("s", &source(100 << 10));
    in_chunks(100 << 10).ok();
    let compressed =
        |len| daemon.ask("PUT /v1/sets/s", zstd::encode_all(source(len).as_bytes(), 1).unwrap());
    compressed(100 << 10).ok();
    compressed((100 << 10) + 1).fails(413, "too_large", "--max-rule-source");
    for response in
        [daemon.ask("PUT /v1/sets/s", source((100 << 10) + 1)), in_chunks((100 << 10) + 1)]
    {
        response.fails(413, "too_large", "--max-rule-source");
    }
    daemon.put_set(&"n".repeat(64), "hit hit");
    daemon.ask(&format!("PUT /v1/sets/{}", "n".repeat(65)), "hit hit").fails(400, "bad_name", "64");
    for bad in [1000, 1001] {
        let rules: String = (0..bad).map(|rule| format!("r{rule} (\n")).collect();
        let error =
            daemon.ask("PUT /v1/sets/s", rules).fails(422, "bad_rule", &format!("of {bad})"));
        assert_eq!(error["rules"].as_array().unwrap().len(), 1000);
    }

    let rules: String = (0..2000).map(|rule| format!("r{rule} a{rule}b+\n")).collect();
    let memory = daemon.ask("PUT /v1/sets/t", &rules).ok()["memory"].as_u64().unwrap();
    let within =
        |limit| confined(&[&format!("--max-compiled={limit}")]).ask("PUT /v1/sets/t", &rules);
    within(memory + memory / 50).ok();
    within(memory - memory / 50).fails(413, "too_large", "--max-compiled");
}

#[test]
fn scans_have_limits() {
    let daemon = confined(&["--max-line=1M"]);
    let scan =
        |options: &str, body: &str| daemon.ask(&format!("POST /v1/sets/s/scan?{options}"), body);
    assert_eq!(scan("count", &padded("hit", 1 << 20)).done()["matched"], 1);
    scan("count", &padded("hit", (1 << 20) + 1)).fails(200, "line_too_long", "--max-line");
    scan("max_line=1M", "hit").ok();
    scan("max_line=1025K", "hit").fails(400, "bad_option", "--max-line");
    scan("count_by=line&max_values=1000000", "hit").ok();
    scan("count_by=line&max_values=1000001", "hit").fails(400, "bad_option", "1000000");
    scan("count_by=line&max_values=2", "hit\nhit").ok();
    scan("count_by=line&max_values=2", "hit\nhit\nhit").fails(200, "too_large", "more than 2");
    let after_size_line = |len: usize| {
        let chunks = padded("3;x", len - 2) + "\r\nhit\r\n0\r\n\r\n";
        daemon.connect().begin_chunks("POST /v1/sets/s/scan").send(chunks).response()
    };
    after_size_line(4096).ok();
    let response = after_size_line(4097);
    assert!(response.text().contains("passes 4096 bytes"), "{}", response.text());
}

#[test]
fn a_profile_has_a_limit() {
    let daemon = confined(&[]);
    daemon.ask("GET /debug/pprof/profile?seconds=600.1", "").fails(400, "bad_option", "600s");
    let mut client = daemon.connect();
    client.ask("GET /healthz", "").ok();
    client.request("GET /debug/pprof/profile?seconds=600", "");
    daemon.signal(Signal::TERM);
    assert_eq!(client.response().status, 200);
}

#[test]
fn sources_have_limits() {
    let daemon = confined(&["--keep-events=200K"]);
    let spec = json!({"set": "s", "follow": daemon.path("a.log")}).to_string();
    daemon.ask("PUT /v1/sources/a", padded(&spec, 64 << 10)).ok();
    daemon.ask("PUT /v1/sources/a", padded(&spec, (64 << 10) + 1)).fails(413, "too_large", "65536");

    let line = padded("hit", 10 << 10) + "\n";
    let oldest_after = |added: usize, total: usize| {
        daemon.append("a.log", line.repeat(added));
        eventually("they are read", || {
            daemon.events("a").last().is_some_and(|it| it["line"] == total)
        });
        daemon.events("a")[0]["line"].as_u64().unwrap()
    };
    assert_eq!(oldest_after(19, 19), 1);
    assert!(oldest_after(1, 20) > 1);

    let socket_of = |len: usize| {
        let path = daemon.path(&"s".repeat(len - daemon.path("").as_os_str().len()));
        daemon.ask("PUT /v1/sources/b", json!({"set": "s", "stream": path}).to_string())
    };
    socket_of(107).ok();
    socket_of(109).fails(422, "bad_input", "107 bytes");
}

#[test]
#[ignore = "needs root"]
fn a_datagram_has_a_limit() {
    let daemon = confined(&[]);
    daemon.put_source("a", json!({"set": "s", "syslog": daemon.path("log")}));
    let sender = UnixDatagram::unbound().unwrap();
    rustix::net::sockopt::set_socket_send_buffer_size_force(&sender, 4 << 20).unwrap();
    for (count, len) in [(1, 1 << 20), (2, (1 << 20) + 1)] {
        sender.send_to((padded("hit", len - 1) + "$").as_bytes(), daemon.path("log")).unwrap();
        assert_eq!(daemon.texts("a", count)[count - 1].ends_with('$'), count == 1);
        assert_eq!(daemon.log().contains("was cut to 1048576"), count == 2);
    }
}

#[test]
fn decoders_and_counts_are_among_the_buffers() {
    let daemon = confined(&["--max-buffers=24M"]);
    let bodies = [
        ("count", zstd_with_window(24, 0), zstd_with_window(25, 0)),
        ("count", xz_with_dictionary(24, 0), xz_with_dictionary(25, 0)),
        ("count_by=line,text", wide_lines(16), wide_lines(32)),
    ];
    for (options, inside, outside) in bodies {
        let line = format!("POST /v1/sets/s/scan?{options}");
        let [mut small, mut large] = [(); 2].map(|()| daemon.connect());
        small.begin_chunks(&line).send_chunk(inside);
        eventually("it is held", || daemon.metric("arden_buffer_bytes") >= f64::from(15 << 20));
        small.send_chunk("").response().ok();
        eventually("it is let go", || daemon.metric("arden_buffer_bytes") == 0.0);
        // It may be refused before all is sent.
        let chunk = [format!("{:x}\r\n", outside.len()).as_bytes(), &outside].concat();
        let _ = std::io::Write::write_all(&mut large.begin_chunks(&line).0.socket(), &chunk);
        large.response().fails(200, "too_large", "--max-buffers");
        eventually("it is let go", || daemon.metric("arden_buffer_bytes") == 0.0);
    }
}

fn wide_lines(mebibytes: usize) -> Vec<u8> {
    (padded("hit", 1023) + "\n").repeat(mebibytes << 10).into()
}

#[test]
fn a_client_that_sends_without_reading_is_told() {
    let daemon = confined(&["--max-unread=1M", "--stall-time=1"]);
    let response = daemon.ask("POST /v1/sets/s/scan", log_lines(900_000));
    response.fails(200, "unread_output", "--max-unread");
    assert_eq!(daemon.ask("POST /v1/sets/s/scan", log_lines(24_000)).done()["matched"], 8000);
    daemon.is_well();
}

#[test]
fn stalled_clients_hold_no_thread_of_the_pool() {
    let (daemon, text) = (confined(&["--threads=1"]), log_lines(400_000));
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
    let daemon = confined(&["--max-buffers=8M"]);
    let (mut small, mut large) = (daemon.connect(), daemon.connect());
    large.begin_chunks("POST /v1/sets/s/scan?count").send_chunk("x".repeat(6 << 20));
    eventually("it is held", || daemon.metric("arden_buffer_bytes") >= f64::from(5 << 20));
    small.begin_chunks("POST /v1/sets/s/scan?count").send_chunk("x".repeat(3 << 20));
    large.response().fails(200, "too_large", "stalled");
    daemon.logs("--max-buffers");
    assert_eq!(small.send_chunk("hit").send_chunk("").response().done()["matched"], 1);
    assert_eq!(daemon.metric("arden_dropped_clients_total"), 1.0);
}

#[test]
fn exhausted_descriptors_are_an_error_that_passes() {
    let daemon = confined(&["--state", "state"]);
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
