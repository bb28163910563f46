//! What 0.1.0 wrote, sent and accepted still works. That build made the files in `data/released`.

use std::fs::{self, File};
use std::io::{BufRead, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixDatagram, UnixStream};

use serde_json::{Value, json};

use crate::support::{Daemon, eventually, output_of};

const LOG: &str = include_str!("../data/released/app.log");
const EXCHANGES: &str = include_str!("../data/released/connect.jsonl");
const STATE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/released/state");

/// A daemon on the saved state, whose sources name their files through `/proc/self/cwd`.
fn on_the_old_state() -> Daemon {
    let mut daemon = Daemon::new(&["--state", "state"]);
    daemon.append("app.log", LOG);
    output_of(&mut daemon.command("cp", &["-r", STATE, "state"]));
    // A copy of the log has another inode, so that much is brought up to date.
    let log = fs::metadata(daemon.path("app.log")).unwrap();
    for source in ["files", "records"].map(|name| daemon.path("state/sources").join(name)) {
        let saved = fs::read_to_string(&source).unwrap();
        let (before, id) = saved.split_once('\n').unwrap().1.split_once("\"file\":[").unwrap();
        let after = id.split_once(']').unwrap().1;
        let body = format!("{before}\"file\":[{},{}]{after}", log.dev(), log.ino());
        let checksum = crc32fast::hash(body.as_bytes());
        fs::write(source, format!("arden-state 1 {checksum:08x}\n{body}")).unwrap();
    }
    daemon.start();
    daemon
}

#[test]
fn saved_sets_keep_their_options() {
    let daemon = on_the_old_state();
    let sets = [
        ("app", 2, 4),
        ("basic", 1, 2),
        ("blocked", 1, 2),
        ("fixed", 1, 3),
        ("nul", 1, 1),
        ("packs", 1, 4),
        ("perl", 1, 3),
    ];
    for (name, version, matched) in sets {
        assert_eq!(daemon.ask(&format!("GET /v1/sets/{name}"), "").ok()["version"], version);
        let done = daemon.ask(&format!("POST /v1/sets/{name}/scan?count"), LOG).done();
        assert_eq!(done["matched"], matched, "{name}");
    }
}

#[test]
fn saved_sources_keep_their_events_and_go_on_where_they_were() {
    let daemon = on_the_old_state();
    let mut kept = Vec::new();
    for segment in fs::read_dir(format!("{STATE}/events")).unwrap() {
        let path = segment.unwrap().path();
        let parse = |line: &str| serde_json::from_str(line).unwrap();
        let events: Vec<Value> = fs::read_to_string(&path).unwrap().lines().map(parse).collect();
        assert_eq!(daemon.events(path.file_stem().unwrap().to_str().unwrap()), events);
        kept.push(events.len());
    }
    assert_eq!(kept.iter().sum::<usize>(), 4);

    let (dropped, added) =
        ("2025-03-01 14:10:00 ERROR no route user=cy", "2025-03-01 14:11:00 WARN again user=cy");
    daemon.append("app.log", format!("{dropped}\n{added}\n\tmore\n"));
    assert_eq!(daemon.texts("files", 4)[3..], [added]);
    let events = daemon.events("files");
    assert_eq!(events[3]["cursor"], events[2]["cursor"].as_u64().unwrap() + 1);
    assert_eq!((&events[3]["line"], &events[3]["path"]), (&json!(10), &json!("app")));
    assert_eq!(daemon.texts("records", 2), [dropped, &format!("{added}\n\tmore")]);

    eventually("the sockets exist", || {
        daemon.path("lines").exists() && daemon.path("syslog").exists()
    });
    assert_eq!(fs::metadata(daemon.path("lines")).unwrap().permissions().mode() & 0o777, 0o660);
    UnixStream::connect(daemon.path("lines")).unwrap().write_all(b"to 2001:db8::1\n").unwrap();
    assert_eq!(daemon.texts("lines", 2), ["from 192.0.2.9", "to 2001:db8::1"]);
    UnixDatagram::unbound()
        .unwrap()
        .send_to(b"<13>Mar  1 14:05:09 h t: calm", daemon.path("syslog"))
        .unwrap();
    assert!(daemon.texts("syslog", 1)[0].ends_with("t: calm"));
}

#[test]
fn positions_that_are_saved_in_the_new_format_still_hold() {
    let mut daemon = on_the_old_state();
    let lines = ["11", "12"].map(|minute| format!("2025-03-01 14:{minute}:00 WARN again user=cy"));
    daemon.append("app.log", format!("{}\n", lines[0]));
    daemon.texts("files", 4);
    let events = daemon.events("files");
    daemon.kill();
    let saved = fs::read_to_string(daemon.path("state/sources/files")).unwrap();
    assert!(saved.starts_with("arden-state 2 "), "{saved}");
    daemon.append("app.log", format!("{}\n", lines[1]));
    daemon.start();
    assert_eq!(daemon.texts("files", 5)[3..], lines);
    assert_eq!(daemon.events("files")[..4], events);
}

#[test]
fn a_saved_pattern_that_is_now_refused_holds_up_only_its_source() {
    let mut daemon = Daemon::new(&["--state", "state"]);
    output_of(&mut daemon.command("cp", &["-r", STATE, "state"]));
    let path = daemon.path("state/sources/files");
    let saved = fs::read_to_string(&path).unwrap();
    let body = saved.split_once('\n').unwrap().1.replace("\"follow\":\"", "\"follow\":\"/[[:x:]]");
    let checksum = crc32fast::hash(body.as_bytes());
    fs::write(path, format!("arden-state 1 {checksum:08x}\n{body}")).unwrap();
    daemon.start();
    let status = daemon.ask("GET /v1/sources/files", "").ok();
    assert!(status["error"].as_str().unwrap().starts_with("cannot start: follow"), "{status}");
    assert!(!daemon.events("files").is_empty());
    daemon.ask("DELETE /v1/sources/files", "").ok();
}

/// Takes a reply apart as the old client does: the output, and the other records.
fn read_printed(mut reply: &[u8]) -> (String, Vec<Value>) {
    let (mut printed, mut records) = (Vec::new(), Vec::new());
    while !reply.is_empty() {
        let mut line = String::new();
        reply.read_line(&mut line).unwrap();
        let record: Value = serde_json::from_str(&line).unwrap();
        match record["printed"].as_u64() {
            Some(len) => printed.extend(reply.split_off(..len as usize).unwrap()),
            None => records.push(record),
        }
    }
    (String::from_utf8(printed).unwrap(), records)
}

#[test]
fn the_old_client_gets_the_replies_that_it_knows() {
    let daemon = on_the_old_state();
    for exchange in EXCHANGES.lines() {
        let old: Value = serde_json::from_str(exchange).unwrap();
        let (request, mut client) = (old["request"].as_str().unwrap(), daemon.connect());
        if request.contains("&fd=1 ") {
            client.send_with(request, &[File::open(daemon.path("app.log")).unwrap().as_fd()]);
        } else {
            client.send(format!("{request}{:08x}\r\n{LOG}\r\n00000000\r\n\r\n", LOG.len()));
        }
        let (printed, records) = read_printed(&client.response().body);
        assert_eq!(printed, old["printed"], "{request}");
        let old_records = old["records"].as_array().unwrap();
        assert_eq!(records.len(), old_records.len(), "{request}{records:?}");
        for (record, old) in records.iter().zip(old_records) {
            // It refuses a kind of record that it does not know, and passes over a new key.
            assert!(
                record.as_object().unwrap().keys().eq(old.as_object().unwrap().keys()),
                "{request}{record}"
            );
            let (kind, fields) = old.as_object().unwrap().iter().next().unwrap();
            for (key, value) in fields.as_object().unwrap() {
                let got = &record[kind][key];
                let is_unshown = matches!(&**key, "lines" | "bytes") && !request.contains("stats");
                // A message that lists the fields goes on to the newer ones.
                let texts = got.as_str().zip(value.as_str()).filter(|_| key == "message");
                let says_more = texts.is_some_and(|(got, old)| got.starts_with(old));
                assert!(
                    got == value || says_more || is_unshown && got.is_u64(),
                    "{request}{key} of {record}"
                );
            }
        }
    }
}

/// `ardend` took no abbreviations.
#[test]
fn the_daemon_takes_its_old_flags_and_the_last_of_two_wins() {
    let group = format!("--socket-group={}", rustix::process::getegid().as_raw());
    let flags = "--socket-mode 0600 --socket-mode=0640 --state state --set s=rules \
        --set t:ignore_case,fixed_strings=rules --threads 1 --max-connections 9 --max-headers 8K \
        --header-time 60 --idle-time=60.5 --stall-time 60 --max-rule-source 1M --max-compiled 64M \
        --max-line 1M --max-unread 1M --max-buffers 64M --keep-events 1M --rotation-wait 1 \
        --drain-time 1";
    let mut daemon = Daemon::new(&flags.split(' ').chain([&*group]).collect::<Vec<_>>());
    daemon.append("rules", "hit hit\n");
    daemon.start();
    daemon.is_well();
    assert_eq!(daemon.ask("POST /v1/sets/t/scan", "HIT\n").done()["matched"], 1);
    assert_eq!(fs::metadata(daemon.path("sock")).unwrap().permissions().mode() & 0o777, 0o640);
    for flag in ["-V", "--version", "-h", "--help"] {
        assert!(output_of(&mut daemon.command(crate::support::ARDEND, &[flag])).contains("ardend"));
    }
}
