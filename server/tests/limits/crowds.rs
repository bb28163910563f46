//! Many clients at once can neither keep the owner out nor pass the daemon's limits on memory.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use serde_json::json;

use crate::client::{Client, Response};
use crate::inputs::xz_with_dictionary;
use crate::support::{Daemon, eventually, log_lines};

/// A line of the kernel's account of the daemon, in MiB.
fn mebibytes(daemon: &Daemon, key: &str) -> usize {
    let status = std::fs::read_to_string(format!("/proc/{}/status", daemon.pid().as_raw_nonzero()));
    let status = status.unwrap();
    let value = status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().nth(1));
    value.unwrap().parse::<usize>().unwrap() >> 10
}

/// The responses to so many clients that ask at once.
fn crowd(daemon: &Daemon, clients: usize, line: &str, body: &[u8]) -> Vec<Response> {
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..clients).map(|_| scope.spawn(|| daemon.ask(line, body))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn each_kind_of_stalled_client_gives_way() {
    let daemon = Daemon::with_set(&["--max-connections=1", "--stall-time=1000"]);
    daemon.append("a.log", log_lines(200_000));
    let stall = |request: &str| {
        eventually("the others are gone", || daemon.metric("arden_connections") == 1.0);
        let mut client = daemon.connect();
        client.send(request);
        // A count of two shows that the daemon has taken it, and one that it has let it go.
        eventually("it gives way", || daemon.metric("arden_connections") == 1.0);
        client
    };
    let two_bytes = |line| format!("{line} HTTP/1.1\r\nContent-Length: 99\r\n\r\nhi");
    let cases = [
        (two_bytes("POST /v1/sets/s/scan"), 200),
        (two_bytes("PUT /v1/sets/s"), 503),
        ("GET /heal".into(), 503),
    ];
    for (request, status) in cases {
        let response = stall(&request).response();
        response.fails(status, "too_many_connections", "--max-connections");
    }
    for request in ["GET /healthz HTTP/1.1\r\n\r\n".into(), two_bytes("GET /healthz")] {
        let mut client = stall(&request);
        client.response().ok();
        assert!(client.is_closed());
    }
    assert!(!stall("POST /v1/sets/s/scan?path=a.log HTTP/1.1\r\n\r\n").response().is_whole);
    daemon.is_well();
}

#[test]
fn quiet_writers_stay_and_the_owner_gets_in() {
    let daemon = Daemon::with_set(&["--max-connections=3"]);
    let mut owner = daemon.connect();
    owner
        .ask("PUT /v1/sources/a", json!({"set": "s", "stream": daemon.path("in")}).to_string())
        .ok();
    let has = |owner: &mut Client, count| {
        owner.ask("GET /metrics", "").text().contains(&format!("\narden_connections {count}\n"))
    };
    eventually("it is alone", || has(&mut owner, 1));
    let connect = || UnixStream::connect(daemon.path("in")).unwrap();
    let mut writers = vec![connect(), connect()];
    eventually("they are in", || has(&mut owner, 3));
    // The third takes the place of the owner's connection, once that has stalled.
    eventually("three are in", || {
        writers.truncate(2);
        writers.push(connect());
        let has_entered = || daemon.log().contains("dropped a client");
        writers[2].set_nonblocking(true).unwrap();
        eventually("it is in or out", || has_entered() || writers[2].read(&mut [0]).is_ok());
        has_entered()
    });
    assert!(owner.is_closed());
    assert_eq!(std::io::read_to_string(connect()).unwrap(), "");
    daemon.is_well();
    writers.iter_mut().for_each(|writer| writer.write_all(b"hit\n").unwrap());
    assert_eq!(daemon.texts("a", 3), ["hit"; 3]);
}

/// A small frame that fills a window of `1 << log` bytes.
fn filling_zstd(log: u32) -> (Vec<u8>, usize) {
    let (mut encoder, lines) = (zstd::Encoder::new(Vec::new(), 1).unwrap(), 1 << (log - 10));
    encoder.window_log(log).unwrap();
    encoder.write_all(format!("{:1023}\n", "hit").repeat(lines).as_bytes()).unwrap();
    (encoder.finish().unwrap(), lines)
}

#[test]
fn decoders_take_turns_within_the_buffers() {
    let daemon = Daemon::with_set(&["--threads=2", "--max-buffers=80M", "--stall-time=1000"]);
    let ((body, lines), before) = (filling_zstd(25), mebibytes(&daemon, "VmRSS"));
    for response in crowd(&daemon, 12, "POST /v1/sets/s/scan?count", &body) {
        assert_eq!(response.done()["matched"], lines);
    }
    let peak = mebibytes(&daemon, "VmHWM");
    assert!(peak < before + 100, "{before} MiB, then {peak}");
}

#[test]
fn what_cannot_fit_in_the_buffers_is_refused() {
    let daemon = Daemon::with_set(&["--threads=2", "--max-buffers=3M"]);
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::best());
    bzip2.write_all(b"hit\n").unwrap();
    let blocks = lz4_flex::frame::FrameInfo::new().block_size(lz4_flex::frame::BlockSize::Max4MB);
    let mut lz4 = lz4_flex::frame::FrameEncoder::with_frame_info(blocks, Vec::new());
    lz4.write_all(b"hit\n").unwrap();
    let long_line = zstd::encode_all("hit ".repeat(1 << 20).as_bytes(), 1).unwrap();
    // It is large enough to be decoded in parts.
    let frames = filling_zstd(22).0.repeat(1000);
    assert!(frames.len() > 256 << 10);
    let bodies = [
        frames,
        xz_with_dictionary(22, 0),
        bzip2.finish().unwrap(),
        lz4.finish().unwrap(),
        long_line,
    ];
    for (index, body) in bodies.into_iter().enumerate() {
        let name = index.to_string();
        daemon.append(&name, &body);
        let file = File::open(daemon.path(&name)).unwrap();
        let passed = daemon.connect().pass("POST /v1/sets/s/scan?fd=1", file);
        for response in [daemon.ask("POST /v1/sets/s/scan", body), passed] {
            response.fails(200, "too_large", "--max-buffers");
            assert_eq!(response.records().len(), 1);
        }
    }
    daemon.ask("PUT /v1/sets/s", "#".repeat(4 << 20)).fails(413, "too_large", "--max-buffers");
    eventually("all is let go", || daemon.metric("arden_buffer_bytes") == 0.0);
    assert_eq!(
        daemon.ask("POST /v1/sets/s/scan?count", log_lines(900_000)).done()["matched"],
        300_000
    );
}

#[test]
fn a_large_set_takes_no_more_memory_for_more_clients_and_gives_it_back() {
    let daemon = Daemon::with_set(&["--threads=2"]);
    let empty = mebibytes(&daemon, "RssAnon");
    let rule = |n| format!("r{n} app{n}: user (?<u>\\w+) from (?<ip>[\\d.]+)\n");
    daemon.put_set("t", &(0..20_000).map(rule).collect::<String>());
    let lines = |count| -> String {
        (0..count).map(|n| format!("app{n}: user u{n} from 10.0.0.1\n")).collect()
    };
    let records = daemon.ask("POST /v1/sets/t/scan", lines(20_000)).records();
    assert_eq!((records.len(), &records[19_999]["fields"]["u"]), (20_001, &json!("u19999")));
    for response in crowd(&daemon, 64, "POST /v1/sets/t/scan", lines(300).as_bytes()) {
        assert_eq!(response.done()["matched"], 300);
    }
    let peak = mebibytes(&daemon, "VmHWM");
    assert!(peak <= 256, "{peak} MiB");
    let set = daemon.ask("GET /v1/sets/t", "").ok();
    let [loaded, scratch] = ["memory", "scratch_memory"].map(|key| set[key].as_u64().unwrap());
    assert_eq!(daemon.metric("arden_set_scratch_bytes{set=\"t\"}"), scratch as f64);
    eventually("the figures cover what is resident", || {
        let resident = (mebibytes(&daemon, "RssAnon") - empty) as u64;
        (loaded >> 20..(loaded + scratch) >> 20).contains(&resident)
    });
    daemon.ask("DELETE /v1/sets/t", "").ok();
    eventually("the memory is given back", || mebibytes(&daemon, "RssAnon") < empty + 16);
}

#[test]
fn connections_run_out_before_descriptors_do() {
    let mut daemon = Daemon::new(&["--threads=2"]);
    daemon.wrapper = ["sh", "-c", "ulimit -n 64 && exec \"$@\"", "sh"].map(Into::into).into();
    daemon.start();
    daemon.logs("--max-connections is lowered to 16");
    daemon.put_set("s", "hit hit\n");
    let stall = |_| {
        let client = daemon.connect();
        let request = b"POST /v1/sets/s/scan HTTP/1.1\r\nContent-Length: 99\r\n\r\nhi";
        // It may have been turned away already.
        let _ = client.0.socket().write_all(request);
        client
    };
    let _crowd: Vec<_> = (0..70).map(stall).collect();
    eventually("the owner gets in", || daemon.ask("GET /healthz", "").status == 200);
    daemon.is_well();
}

#[test]
fn a_requests_own_patterns_are_among_the_buffers() {
    let daemon = Daemon::with_set(&["--max-buffers=2M"]);
    let mut client = daemon.connect();
    client.begin_chunks("POST /v1/sets/s/scan?not=(?:%5Cd[a-z]){20000}").send_chunk("hit\n");
    client.response().fails(200, "too_large", "--max-buffers");
    assert_eq!(daemon.ask("POST /v1/sets/s/scan?not=%5Cd", "hit\nhit 1\n").done()["matched"], 1);
}
