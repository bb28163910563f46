//! What RFC 9110 says of content codings, partial and conditional requests, and HEAD.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use serde_json::json;

use crate::client::Response;
use crate::support::{Daemon, log_lines};

fn ask_with(daemon: &Daemon, line: &str, headers: &str, body: impl AsRef<[u8]>) -> Response {
    let len = body.as_ref().len();
    let head = format!("{line} HTTP/1.1\r\n{headers}\r\nContent-Length: {len}\r\n\r\n");
    daemon.connect().send(head).send(body).response()
}

/// All that the daemon sends to a request without a body, and to one for `/healthz` after it.
fn wire(daemon: &Daemon, line: &str, headers: &str) -> String {
    let (mut client, mut wire) = (daemon.connect(), String::new());
    client.send(format!("{line} HTTP/1.1\r\n{headers}\r\n"));
    client.send("GET /healthz HTTP/1.1\r\nConnection: close\r\n\r\n");
    client.0.socket().read_to_string(&mut wire).unwrap();
    wire
}

fn deflate(text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn gzip(text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_ref()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn content_codings_are_undone() {
    let daemon = Daemon::with_set(&[]);
    for lines in [3, 90_000] {
        let text = log_lines(lines);
        let cases = [
            ("deflate", deflate(&text)),
            ("Identity", text.clone().into()),
            ("X-GZIP", gzip(&text)),
            ("zstd", zstd::encode_all(text.as_bytes(), 1).unwrap()),
            ("deflate, gzip", gzip(deflate(&text))),
            ("gzip,,identity\r\nContent-Encoding: deflate", deflate(gzip(&text))),
            // A compressed file, which is compressed again on its way.
            ("deflate", deflate(gzip(&text))),
        ];
        for (codings, body) in cases {
            let header = format!("Content-Encoding: {codings}");
            let done = ask_with(&daemon, "POST /v1/sets/s/scan?count", &header, body).done();
            assert_eq!(done["matched"], lines / 3, "{codings}");
        }
    }
    let header = "Content-Encoding: deflate";
    ask_with(&daemon, "PUT /v1/sets/t", header, deflate("miss miss\n")).ok();
    assert_eq!(daemon.ask("POST /v1/sets/t/scan", log_lines(3)).done()["matched"], 2);
    let spec = json!({"set": "t", "follow": daemon.path("a.log")}).to_string();
    assert_eq!(ask_with(&daemon, "PUT /v1/sources/a", header, deflate(spec)).status, 201);
}

#[test]
fn a_body_that_cannot_be_decoded_is_an_error() {
    let daemon = Daemon::with_set(&["--max-rule-source=1K"]);
    let (scan, header) = ("POST /v1/sets/s/scan", "Content-Encoding: deflate");
    for line in [scan, "PUT /v1/sets/s", "PUT /v1/sources/a"] {
        let response = ask_with(&daemon, line, "Content-Encoding: gzip, br", "hit hit");
        response.fails(415, "bad_encoding", "Content-Encoding br");
    }
    let refusal = wire(&daemon, scan, "Content-Encoding: br\r\n");
    assert!(refusal.contains("\r\nAccept-Encoding: gzip, x-gzip, deflate, zstd"), "{refusal}");
    let nested = format!("Content-Encoding: {}", "gzip,".repeat(9));
    ask_with(&daemon, scan, &nested, "hit").fails(415, "bad_encoding", "up to 8");
    ask_with(&daemon, scan, header, "hit\n").fails(200, "bad_input", "deflate data is corrupt");
    let packed = deflate("miss miss\n");
    let cut = &packed[..packed.len() - 2];
    ask_with(&daemon, scan, header, cut).fails(200, "bad_input", "truncated");
    ask_with(&daemon, "PUT /v1/sets/s", header, cut).fails(422, "bad_input", "truncated");
    let large = deflate("#".repeat(1025));
    ask_with(&daemon, "PUT /v1/sets/s", header, large).fails(413, "too_large", "--max-rule-source");
    daemon.is_well();
}

#[test]
fn a_partial_put_is_refused() {
    let daemon = Daemon::with_set(&[]);
    for line in ["PUT /v1/sets/s", "PUT /v1/sets/s/scan", "PUT /v1/sources/a"] {
        let response = ask_with(&daemon, line, "Content-Range: bytes 8-15/16", "no none\n");
        response.fails(400, "bad_request", "Content-Range");
    }
    daemon.is_well();
}

#[test]
fn a_change_waits_on_its_precondition() {
    let daemon = Daemon::with_set(&[]);
    let spec = |label| json!({"set": "s", "stream": daemon.path("in"), "label": label}).to_string();
    let cases = [
        ("/v1/sets/t", ["a a".to_owned(), "b b".into()]),
        ("/v1/sources/a", [spec("first"), spec("second")]),
    ];
    for (target, [first, second]) in cases {
        let [get, put, delete] =
            ["GET", "PUT", "DELETE"].map(|method| format!("{method} {target}"));
        ask_with(&daemon, &put, "If-Match: *", &first).fails(
            412,
            "precondition_failed",
            "not exist",
        );
        assert_eq!(ask_with(&daemon, &delete, "If-Match: *", "").status, 404);
        assert_eq!(ask_with(&daemon, &put, "If-None-Match: *", &first).status, 201);
        let before = daemon.ask(&get, "").ok();
        for header in ["If-None-Match: *", "If-Match: \"1\", W/\"2\""] {
            for line in [&put, &delete] {
                ask_with(&daemon, line, header, &second).fails(412, "precondition_failed", "If-");
            }
        }
        assert_eq!(daemon.ask(&get, "").ok(), before);
        assert_eq!(ask_with(&daemon, &get, "If-Match: \"1\"", "").status, 412);
        let unmodified =
            "HTTP/1.1 304 Not Modified\r\nContent-Type: application/json\r\n\r\nHTTP/1.1";
        assert!(wire(&daemon, &get, "If-None-Match: *\r\n").starts_with(unmodified));
        for header in ["If-Match: *", "If-None-Match: \"1\""] {
            assert_eq!(ask_with(&daemon, &put, header, &second).status, 200);
        }
        assert_ne!(daemon.ask(&get, "").ok(), before);
        ask_with(&daemon, &delete, "If-Match: *", "").ok();
    }
}

#[test]
fn of_many_who_create_a_set_at_once_one_does() {
    let daemon = Daemon::with_set(&[]);
    let rules: String = (0..2000).map(|rule| format!("r{rule} a{rule}b+\n")).collect();
    let create = || ask_with(&daemon, "PUT /v1/sets/t", "If-None-Match: *", &rules).status;
    let mut statuses = std::thread::scope(|scope| {
        [(); 6].map(|()| scope.spawn(create)).map(|thread| thread.join().unwrap())
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [201, 412, 412, 412, 412, 412]);
}

#[test]
fn head_goes_wherever_get_does() {
    let daemon = Daemon::with_set(&[]);
    daemon.put_source("a", json!({"set": "s", "stream": daemon.path("in")}));
    let head_of = |target: &str| {
        let wire = wire(&daemon, &format!("HEAD {target}"), "");
        let (head, rest) = wire.split_once("\r\n\r\n").unwrap();
        assert!(rest.starts_with("HTTP/1.1 200 OK") && rest.ends_with("\"ok\"}\n"), "{wire}");
        head.to_owned()
    };
    for target in ["/v1/sets", "/v1/sets/s", "/v1/sets/none", "/v1/sources", "/v1/sources/a"] {
        let got = wire(&daemon, &format!("GET {target}"), "");
        assert_eq!(head_of(target), got.split_once("\r\n\r\n").unwrap().0);
    }
    let ok = |kind| format!("HTTP/1.1 200 OK\r\nContent-Type: application/{kind}");
    assert_eq!(head_of("/v1/sources/a/events"), ok("x-ndjson"));
    assert_eq!(head_of("/debug/pprof/profile?seconds=600"), ok("octet-stream"));
    assert!(head_of("/v1/sets/s/scan").contains("\r\nAllow: POST, PUT\r\n"));
    assert!(wire(&daemon, "POST /v1/sets/s", "").contains("\r\nAllow: GET, HEAD, PUT, DELETE\r\n"));
}

#[test]
fn an_error_that_a_plus_caused_says_so() {
    let daemon = Daemon::with_set(&[]);
    daemon.append("c++.log", "2026-01-02T03:04:05Z hit\n");
    let scan = |query: &str| daemon.ask(&format!("POST /v1/sets/s/scan?{query}"), "");
    let cases = [
        ("path=c++.log", 404, "not_found", "%2B in path"),
        ("time_zone=+02:00&histogram=1h", 400, "bad_option", "%2B in time_zone"),
        ("since=2026-01-02T03:04:05+02:00", 400, "bad_option", "%2B in since"),
    ];
    for (query, status, code, part) in cases {
        scan(query).fails(status, code, part);
    }
    assert_eq!(scan("path=c%2B%2B.log&since=2026-01-02T03:04:05%2B02:00").done()["matched"], 1);
    let unrelated = scan("label=x+y&max_count=few");
    assert!(unrelated.status == 400 && !unrelated.text().contains("%2B"));
}
