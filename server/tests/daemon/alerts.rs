//! Sources ask what scans can, and their thresholds make alerts.

use std::io::Write;
use std::os::unix::net::{UnixDatagram, UnixStream};

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::{ARDEN, Daemon, eventually, output_of};

const RULES: &str = "failed failed from (?<ip>\\S+)\n";

fn with_rules(arguments: &[&str]) -> Daemon {
    let daemon = Daemon::with_set(arguments);
    daemon.put_set("auth", RULES);
    daemon.append("auth.rules", RULES);
    daemon
}

fn threshold(daemon: &Daemon, kind: &str, input: &str, at_least: usize) -> Value {
    json!({"set": "auth", kind: daemon.path(input), "count_by": "ip", "at_least": at_least,
        "within": "1m", "time_zone": "UTC"})
}

fn failure(second: i64, ip: impl std::fmt::Display) -> String {
    format!("{} failed from {ip}\n", Timestamp::from_second(1_740_000_000 + second).unwrap())
}

/// Waits for so many events, and gives all, without their cursors.
fn events(daemon: &Daemon, source: &str, count: usize) -> Vec<Value> {
    daemon.texts(source, count);
    let mut events = daemon.events(source);
    events.iter_mut().for_each(|event| _ = event.as_object_mut().unwrap().remove("cursor"));
    events
}

fn of_the_command(daemon: &Daemon, flags: &str) -> Vec<Value> {
    let mut command = daemon.command(ARDEN, &["--rules=auth.rules", "--json", "--time-zone=UTC"]);
    let output = output_of(command.args(flags.split(' ')));
    output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn time(event: &Value) -> Timestamp {
    event["time"].as_str().unwrap().parse().unwrap()
}

fn has_read(daemon: &Daemon, source: &str, lines: u64) {
    eventually("the lines are read", || {
        let status = daemon.ask(&format!("GET /v1/sources/{source}"), "").ok();
        let files = status["files"].as_array().unwrap().iter();
        files.map(|file| file["lines"].as_u64().unwrap()).sum::<u64>() == lines
    });
}

#[test]
fn a_backlog_of_several_files_gives_the_commands_alerts() {
    let daemon = with_rules(&[]);
    let (mut random, mut logs) = (fastrand::Rng::with_seed(1), [String::new(), String::new()]);
    for second in 0..30_000 {
        logs[random.usize(..2)] +=
            &(failure(second, random.u8(..100)) + &"filler ".repeat(20) + "\n");
    }
    daemon.append("a.log", &logs[0]);
    daemon.append("b.log", &logs[1]);
    let expected = of_the_command(&daemon, "--count-by=ip --at-least=3 --within=1m a.log b.log");
    assert!(expected.len() > 1000);
    daemon.put_source("a", threshold(&daemon, "follow", "*.log", 3));
    has_read(&daemon, "a", 60_000);
    assert!(events(&daemon, "a", 1) == expected);
}

#[test]
fn kills_lose_and_repeat_no_alert() {
    let mut daemon = with_rules(&["--state=state"]);
    daemon.put_source("a", threshold(&daemon, "follow", "a.log", 4));
    let mut random = fastrand::Rng::with_seed(2);
    for round in 0..12 {
        for part in 0..5 {
            let seconds = (0..10).map(|line| 50 * round + 10 * part + line);
            daemon.append(
                "a.log",
                seconds.map(|it| failure(it, random.u8(..12))).collect::<String>(),
            );
            std::thread::sleep(std::time::Duration::from_millis(random.u64(..15)));
        }
        if round % 3 == 0 {
            has_read(&daemon, "a", 50 * (round as u64 + 1));
        }
        daemon.kill();
        daemon.start();
    }
    has_read(&daemon, "a", 600);
    let expected = of_the_command(&daemon, "--count-by=ip --at-least=4 --within=1m a.log");
    assert!(expected.len() > 50);
    assert_eq!(events(&daemon, "a", 1), expected);
}

#[test]
fn one_window_spans_writers_sets_and_restarts() {
    let mut daemon = with_rules(&["--state=state"]);
    let mut spec = threshold(&daemon, "stream", "in", 4);
    spec["within"] = "1h".into();
    daemon.put_source("a", spec.clone());
    let started = Timestamp::now();
    // The alert for another value shows that the line before it is saved.
    let send = |daemon: &Daemon, alerts: usize| {
        let text = format!("failed from x\n{}", "failed from mark\n".repeat(4));
        UnixStream::connect(daemon.path("in")).unwrap().write_all(text.as_bytes()).unwrap();
        let alerts = events(daemon, "a", alerts);
        alerts.into_iter().filter(|alert| alert["fields"]["ip"] == "x").collect::<Vec<_>>()
    };
    assert!(send(&daemon, 1).is_empty());
    daemon.put_set("auth", &format!("other (?<user>other)\n{RULES}"));
    assert!(send(&daemon, 2).is_empty());
    daemon.kill();
    daemon.start();
    assert!(send(&daemon, 3).is_empty());
    spec["label"] = "changed".into();
    daemon.put_source("a", spec);
    let [alert] = &send(&daemon, 5)[..] else { panic!("there is not one alert") };
    assert_eq!(*alert, json!({"time": alert["time"], "count": 4, "fields": {"ip": "x"}}));
    assert!((started..=Timestamp::now()).contains(&time(alert)));
}

#[test]
fn lines_that_are_read_again_do_not_count_twice() {
    let daemon = with_rules(&[]);
    daemon.append("a.log", failure(0, "x"));
    for pattern in ["a.log", "*.log", "none", "*.log"] {
        daemon.put_source("a", threshold(&daemon, "follow", pattern, 2));
        has_read(&daemon, "a", u64::from(pattern != "none"));
    }
    daemon.append("a.log", failure(1, "x"));
    assert_eq!(events(&daemon, "a", 1)[0]["time"], "2025-02-19T21:20:01+00:00");
}

#[test]
fn a_full_window_says_so_and_keeps_the_likeliest_values() {
    let daemon = with_rules(&[]);
    let mut spec = threshold(&daemon, "follow", "a.log", 3);
    spec["max_values"] = 50.into();
    let noise: String = (0..500).map(|ip| failure(1, ip)).collect();
    daemon.append("a.log", failure(0, "x").repeat(2) + &noise + &failure(2, "x"));
    daemon.put_source("a", spec);
    let events = events(&daemon, "a", 2);
    assert_eq!(events[0]["fields"]["ip"], "x");
    assert!(events[1]["skipped"]["reason"].as_str().unwrap().contains("max_values"));
}

#[test]
fn syslog_makes_alerts_by_its_senders_clock() {
    let daemon = with_rules(&[]);
    daemon.put_source("a", threshold(&daemon, "syslog", "log", 2));
    for clock in ["09:00:00", "09:05:00", "09:05:30"] {
        let datagram = format!("<38>1 2025-03-01T{clock}Z web sshd - - - failed from x");
        UnixDatagram::unbound().unwrap().send_to(datagram.as_bytes(), daemon.path("log")).unwrap();
    }
    let alert = json!({"time": "2025-03-01T09:05:30+00:00", "count": 2, "fields": {"ip": "x"}});
    assert_eq!(events(&daemon, "a", 1), [alert]);
}

#[test]
fn an_event_has_its_lines_time_or_else_its_arrival() {
    let daemon = with_rules(&[]);
    let started = Timestamp::now();
    daemon.append("dated", failure(0, "a") + "\tfailed from b\n");
    daemon.append("late", "banner\n".repeat(100_000) + &failure(0, "a") + &failure(0, "b"));
    daemon.append("undated", "calm\n".repeat(600_000) + "failed from a\nfailed from b\n");
    daemon.append("ambiguous", "01/02/2025 09:00:00 failed from a\n".repeat(2));
    daemon.append("ids", "failed from a user=1234567890\n".repeat(9));
    daemon.append("epoch", "{\"ts\":1740000000,\"msg\":\"failed from a\"}\n".repeat(9));
    for name in ["dated", "late", "undated", "ambiguous", "ids", "epoch"] {
        daemon.put_source(name, json!({"set": "auth", "follow": daemon.path(name)}));
        for time in events(&daemon, name, 2).iter().map(time) {
            match name {
                "dated" | "late" | "epoch" => assert_eq!(time.as_second(), 1_740_000_000, "{name}"),
                _ => assert!((started..=Timestamp::now()).contains(&time), "{name}"),
            }
        }
    }
    daemon.logs("time of their arrival");
    let format = "%d/%m/%Y %H:%M:%S";
    let spec = json!({"set": "auth", "follow": daemon.path("ambiguous"), "time_format": format, "time_zone": "UTC"});
    daemon.put_source("told", spec);
    assert_eq!(events(&daemon, "told", 2)[0]["time"], "2025-02-01T09:00:00+00:00");
}

#[test]
fn timestamps_that_start_in_the_middle_of_a_backlog_date_all_their_lines() {
    let daemon = with_rules(&[]);
    let dated: String = (0..20_000).map(|second| failure(second, "a")).collect();
    daemon.append("a.log", "banner\n".repeat(200_000) + &dated);
    daemon.put_source("a", json!({"set": "auth", "follow": daemon.path("a.log")}));
    let seconds = events(&daemon, "a", 20_000).into_iter().map(|it| time(&it).as_second());
    assert!(seconds.eq((0..20_000).map(|second| 1_740_000_000 + second)));
}

#[test]
fn tests_envelopes_and_hits_work_on_files_and_streams() {
    let daemon = with_rules(&[]);
    let log = "2025-03-01T09:00:00Z stdout F failed from a tries=1\n\
        2025-03-01T09:00:01Z stderr P failed fr\n2025-03-01T09:00:02Z stderr F om b tries=7\n";
    daemon.append("a.log", log);
    let expected =
        of_the_command(&daemon, "--unwrap --hits --where=.tries>5 --since=2025-01-01 a.log");
    assert_eq!(expected[0]["hits"][0]["fields"]["ip"], "b");
    for (kind, path) in [("follow", "a.log"), ("stream", "in")] {
        let spec = json!({"set": "auth", kind: daemon.path(path), "unwrap": true, "hits": true,
            "where": [".tries>5"], "label": "a.log", "time_zone": "UTC"});
        daemon.put_source(kind, spec);
    }
    UnixStream::connect(daemon.path("in")).unwrap().write_all(log.as_bytes()).unwrap();
    assert_eq!(events(&daemon, "follow", 1), expected);
    assert_eq!(events(&daemon, "stream", 1), expected);
}

#[test]
fn what_is_replaced_is_nowhere_in_an_event() {
    let daemon = with_rules(&[]);
    daemon.put_set("r", "key key=(?<key>\\w+)\ntoken =\\w+!\n");
    daemon.append("a.log", "one key=secret! id=7\r\n two key=secret.\nlast key=secret\nend\n");
    let spec = json!({"set": "r", "follow": daemon.path("a.log"), "replace": "[{rule} {.id}]",
        "hits": true, "record_start": "^\\w"});
    daemon.put_source("a", spec);
    assert_eq!(daemon.texts("a", 2), ["one [key 7] id=7\r\n two [key 7].", "last [key ]"]);
    assert!(!json!(daemon.events("a")).to_string().contains("secret"));
    let scanned = daemon.ask("POST /v1/sets/r/scan?replace=X", "a key=secret b\n").records();
    assert_eq!((&scanned[0]["text"], scanned[0].get("fields")), (&json!("a X b"), None));
}

#[test]
fn what_is_replaced_is_in_no_warning() {
    let daemon = with_rules(&[]);
    daemon.append("a.log", "failed from secret\n");
    for (key, value) in [("where", "ip>3"), ("observe", "ip")] {
        let follow = daemon.path("a.log");
        let spec =
            json!({"set": "auth", "follow": follow, "replace": "x", "labels": "path", key: value});
        daemon.put_source(key, spec);
        daemon.logs(&format!("source {key}: warning: 1 value of ip is not a number"));
    }
    assert!(!daemon.log().contains("secret"), "{}", daemon.log());
    for rules in [&["--rules=auth.rules"][..], &["--connect=sock", "--set=auth"]] {
        let mut command = daemon.command(ARDEN, rules);
        let output = command.args(["--where=ip>3", "--replace=x", "a.log"]).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(said.contains("not a number") && !said.contains("secret"), "{said}");
    }
}

#[test]
fn an_event_too_large_to_keep_is_skipped_and_the_others_stay() {
    let daemon = Daemon::with_set(&["--keep-events=1M", "--state=state"]);
    daemon.append("a.log", format!("hit 1\nhit {}\nhit 3\n", "x".repeat(5 << 18)));
    daemon.put_source("a", json!({"set": "s", "follow": daemon.path("a.log")}));
    assert_eq!(daemon.texts("a", 3), ["hit 1", "", "hit 3"]);
    let event = &daemon.events("a")[1];
    assert_eq!(event["skipped"]["offset"], 6);
    assert!(event["skipped"]["reason"].as_str().unwrap().contains("--keep-events"));
    assert!(time(event) <= Timestamp::now());
}

#[test]
fn a_question_that_cannot_be_answered_is_refused() {
    let daemon = with_rules(&[]);
    daemon.put_set("partial?skip_bad_rules", "good a\nbad (\n");
    for (more, part) in [
        (json!({"count_by": "ip"}), "at_least and within"),
        (json!({"count-by": "ip"}), "at_least and within"),
        (json!({"at_least": 2, "within": "1m"}), "--count-by"),
        (json!({"count_by": "ip", "at_least": 2}), "--within"),
        (json!({"count_by": "pi", "at_least": 2, "within": "1m"}), "unknown field 'pi'"),
        (json!({"count_by": "ip", "at_least": 2, "within": "1m", "replace": "x"}), "--replace"),
        (json!({"replace": "x", "set": "partial"}), "--skip-bad-rules"),
        (json!({"replace": "x", "max_columns": 9}), "--max-columns"),
        (json!({"replace": "x", "labels": "ip"}), "ip could show what replace"),
        (json!({"replace": "x", "labels": ["path", "text"]}), "text could show"),
        (json!({"replace": "x", "labels": "0"}), "0 could show"),
        (json!({"replace": "x", "labels": ".key"}), ".key could show"),
        (json!({"labels": "pi"}), "labels: unknown field 'pi'"),
        (json!({"labels": [".source"]}), "which is taken"),
        (json!({"labels": ["ip", ".ip"]}), "which is taken"),
        (json!({"labels": "ip", "invert_match": true}), "labels: a line that -v"),
        (json!({"labels": "ip", "max_series": 0}), "max_series"),
        (json!({"observe": "pi"}), "observe: unknown field"),
        (json!({"observe": "ip", "buckets": [2, 1]}), "rising"),
        (json!({"buckets": [1]}), "needs observe"),
    ] {
        let mut spec = json!({"set": "auth", "follow": daemon.path("a.log")});
        spec.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        daemon.ask("PUT /v1/sources/a", spec.to_string()).fails(400, "bad_option", part);
    }
}

#[test]
fn a_set_without_the_field_holds_the_source_up_and_loses_no_line() {
    let daemon = with_rules(&[]);
    daemon.append("a.log", failure(0, "x"));
    daemon.put_source("a", threshold(&daemon, "follow", "a.log", 2));
    has_read(&daemon, "a", 1);
    daemon.put_set("auth", "failed failed\n");
    daemon.append("a.log", failure(1, "x"));
    daemon.logs("unknown field 'ip'");
    daemon.put_set("auth", RULES);
    assert_eq!(events(&daemon, "a", 1)[0]["count"], 2);
}
