//! Scans give the records of `arden --json`, however the text arrives.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use serde_json::json;

use crate::support::{ARDEN, Daemon, log_lines, output_of};

const RULES: &str = "hit hit\nuser user=(?<user>u[12])\nseven ^line 7\n";

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_way_in_gives_the_commands_records() {
    let daemon = Daemon::with_set(&["--threads", "3"]);
    daemon.put_set("s", RULES);
    daemon.append("rules", RULES);
    let mut client = daemon.connect();
    let options: [(&str, &[&str]); 4] = [
        ("spans=1", &["--spans"]),
        ("invert_match", &["-v"]),
        ("max_count=9000&spans=false", &["-m9000"]),
        ("and=%5Cd0+is&not=u1", &["--and", r"\d0 is", "--not", "u1"]),
    ];
    for lines in [0, 100, 40_000] {
        let (text, name) = (log_lines(lines), format!("{lines}.log"));
        daemon.append(&name, &text);
        for (query, flags) in options {
            let mut local = daemon.command(ARDEN, &["--json", "--rules", "rules", &name]);
            let expected = local.args(flags).output().unwrap().stdout;
            let line = format!("POST /v1/sets/s/scan?label={name}&{query}");
            client.begin_chunks(&line);
            text.as_bytes().chunks(70_001).for_each(|chunk| _ = client.send_chunk(chunk));
            let responses = [
                client.send_chunk("").response(),
                client.ask(&line, &text),
                client.ask(&line, gzip(&text)),
                client.ask(&format!("{line}&path={name}"), ""),
                client.pass(&format!("{line}&fd=1"), File::open(daemon.path(&name)).unwrap()),
            ];
            for (way, response) in responses.iter().enumerate() {
                let done = response.done();
                let rest = response.body.strip_prefix(&expected[..]);
                assert!(
                    rest.is_some_and(|rest| rest.starts_with(b"{\"done\"")),
                    "{line}, way {way}"
                );
                assert_eq!(done["matched"], bytecount::count(&expected, b'\n'));
                if !query.starts_with("max_count") {
                    assert_eq!(
                        (&done["lines"], &done["bytes"]),
                        (&json!(lines), &json!(text.len()))
                    );
                }
            }
        }
    }
}

#[test]
fn counts_send_no_lines() {
    let (daemon, text) = (Daemon::with_set(&[]), log_lines(30_000));
    let done = json!({"done": {"lines": 30_000, "bytes": text.len(), "matched": 10_000}});
    assert_eq!(
        daemon.ask("PUT /v1/sets/s/scan?count=1", &text).records(),
        std::slice::from_ref(&done)
    );
    let ranking = daemon.ask("POST /v1/sets/s/scan?count_by=rule", &text).records();
    assert_eq!(ranking, [json!({"count": 10_000, "fields": {"rule": "hit"}}), done]);
    let response = daemon.ask("POST /v1/sets/s/scan?count_by=line&max_values=5", &text);
    response.fails(200, "too_large", "more than 5 distinct values");
}

#[test]
fn results_come_while_the_body_is_open() {
    let daemon = Daemon::with_set(&[]);
    let mut client = daemon.connect();
    client.begin_chunks("POST /v1/sets/s/scan").send_chunk("hit one\nhit tw").head();
    assert_eq!(client.record()["text"], "hit one");
    assert_eq!(client.send_chunk("o\n").record()["text"], "hit two");
    assert_eq!(client.send_chunk("").record()["done"]["matched"], 2);

    let mut client = daemon.connect();
    client.begin_chunks("POST /v1/sets/s/scan?max_count=1&count").send_chunk("hit\nhit\n");
    assert_eq!(client.response().done()["matched"], 1);
    client.send_chunk("more\n").send_chunk("").ask("GET /healthz", "").ok();
}

#[test]
fn long_lines_and_large_outputs_are_whole() {
    let daemon = Daemon::with_set(&[]);
    let text = format!("{0}hit{1}\n{0}", "hit\n".repeat(70_000), "x".repeat(6 << 20));
    daemon.append("a.log", &text);
    let expected = output_of(&mut daemon.command(ARDEN, &["--json", "hit", "a.log"]));
    let expected = expected.replace("[\"1\"]", "[\"hit\"]");
    for (query, body) in [("label=a.log", &*text), ("path=a.log", "")] {
        assert!(
            daemon
                .ask(&format!("POST /v1/sets/s/scan?{query}"), body)
                .text()
                .starts_with(&expected)
        );
    }
    assert_eq!(daemon.metric(r#"arden_rule_hits_total{set="s",rule="hit"}"#), 280_002.0);
}

#[test]
fn a_descriptor_is_read_from_where_it_stands_and_not_moved() {
    let daemon = Daemon::with_set(&[]);
    let mut file = tempfile::tempfile_in(daemon.path("")).unwrap();
    file.write_all(b"hit 1\nhit 2\n").unwrap();
    file.seek(SeekFrom::Start(6)).unwrap();
    assert_eq!(
        daemon.connect().pass("POST /v1/sets/s/scan?fd=1", &file).records()[0]["text"],
        "hit 2"
    );
    assert_eq!(file.stream_position().unwrap(), 6);
}

#[test]
fn only_readable_regular_files_are_scanned() {
    let daemon = Daemon::with_set(&[]);
    let (mut client, line) = (daemon.connect(), "POST /v1/sets/s/scan?fd=1");
    client.pass(line, std::io::pipe().unwrap().0).fails(422, "bad_input", "regular");
    client.pass(line, File::open("/proc/self/status").unwrap()).fails(422, "bad_input", "regular");
    client.pass(line, File::create(daemon.path("out")).unwrap()).fails(
        422,
        "bad_input",
        "for reading",
    );
    client.pass("GET /healthz", File::open(daemon.path("out")).unwrap()).ok();
    client.ask(line, "").fails(400, "bad_request", "no descriptor");
    rustix::fs::mkfifoat(rustix::fs::CWD, daemon.path("fifo"), rustix::fs::Mode::RWXU).unwrap();
    for path in ["fifo", "."] {
        client.ask(&format!("POST /v1/sets/s/scan?path={path}"), "").fails(
            422,
            "bad_input",
            "regular",
        );
    }
    client.ask("POST /v1/sets/s/scan?path=missing", "").fails(404, "not_found", "missing");
}

#[test]
fn damage_ends_the_stream_after_the_matches_before_it() {
    let daemon = Daemon::with_set(&["--max-line", "1K"]);
    let packed = gzip(&log_lines(50_000));
    let response = daemon.ask("POST /v1/sets/s/scan", &packed[..packed.len() / 2]);
    response.fails(200, "bad_input", "gzip data is truncated");
    assert_eq!(response.records()[0]["line"], 3);

    let response = daemon.ask("POST /v1/sets/s/scan", format!("a\n{}\nhit\n", "hit".repeat(999)));
    response.fails(
        200,
        "line_too_long",
        "--max-line, 1024 bytes, were skipped: 1, the first at offset 2",
    );
    assert_eq!(response.records()[0]["line"], 3);
    daemon.is_well();
}
