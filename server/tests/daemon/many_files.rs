//! What following costs is in proportion to what changes, however many files and sources there are.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use serde_json::json;

use crate::support::{Daemon, eventually};

fn with_files(daemon: &Daemon, folder: &str, count: usize) {
    fs::create_dir(daemon.path(folder)).unwrap();
    for file in 0..count {
        daemon.append(&format!("{folder}/{file}.log"), format!("hit {folder} {file} first\n"));
    }
}

/// A figure from a file of the daemon's under `/proc`.
fn figure(daemon: &Daemon, file: &str, name: &str) -> u64 {
    let text = fs::read_to_string(format!("/proc/{}/{file}", daemon.pid().as_raw_pid())).unwrap();
    text.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim().parse().unwrap()
}

/// The folders of its threads of one name, as `figure` takes them.
fn threads(daemon: &Daemon, name: &str) -> Vec<String> {
    let tasks = fs::read_dir(format!("/proc/{}/task", daemon.pid().as_raw_pid())).unwrap();
    let is_named = |task: &fs::DirEntry| {
        fs::read_to_string(task.path().join("comm")).is_ok_and(|it| it.trim_end() == name)
    };
    let folder = |task: fs::DirEntry| format!("task/{}", task.file_name().display());
    tasks.flatten().filter(is_named).map(folder).collect()
}

fn wakes(daemon: &Daemon, name: &str) -> u64 {
    let of = |thread| figure(daemon, &format!("{thread}/status"), "voluntary_ctxt_switches:");
    threads(daemon, name).into_iter().map(of).sum()
}

#[test]
fn there_may_be_more_files_than_descriptors() {
    const EACH: usize = 550;
    let mut daemon = Daemon::new(&["--state", "state"]);
    daemon.wrapper = ["sh", "-c", "ulimit -n 1024 && exec \"$@\"", "sh"].map(Into::into).into();
    daemon.start();
    daemon.put_set("s", "hit hit");
    let has_rounds = |daemon: &Daemon, rounds: usize| {
        for source in ["a", "b"] {
            let texts = daemon.texts(source, rounds * EACH);
            let distinct = texts.iter().collect::<BTreeSet<_>>().len();
            assert_eq!((texts.len(), distinct), (rounds * EACH, rounds * EACH));
        }
    };
    let rotate_all = |daemon: &Daemon, round: usize| {
        for (source, file) in ["a", "b"].iter().flat_map(|it| (0..EACH).map(move |file| (it, file)))
        {
            let name = format!("{source}/{file}.log");
            let rotated = format!("{name}.{round}");
            fs::rename(daemon.path(&name), daemon.path(&rotated)).unwrap();
            daemon.append(&rotated, format!("hit {name} late {round}\n"));
            daemon.append(&name, format!("hit {name} new {round}\n"));
        }
    };
    for source in ["a", "b"] {
        with_files(&daemon, source, EACH);
        daemon.put_source(source, json!({"set": "s", "follow": daemon.path(source).join("*.log")}));
    }
    has_rounds(&daemon, 1);
    let mut crowd: Vec<_> = (0..200).map(|_| daemon.connect()).collect();
    crowd.iter_mut().for_each(|client| _ = client.ask("GET /healthz", "").ok());
    rotate_all(&daemon, 1);
    has_rounds(&daemon, 3);
    daemon.kill();
    rotate_all(&daemon, 2);
    daemon.start();
    has_rounds(&daemon, 5);
    daemon.ask("DELETE /v1/sources/a", "").ok();
    daemon.is_well();
    assert!(!daemon.log().contains("open files"), "{}", daemon.log());
}

#[test]
fn one_growing_file_among_many_takes_small_writes() {
    const FILES: usize = 2000;
    let mut daemon = Daemon::with_set(&["--state", "state"]);
    with_files(&daemon, "logs", FILES);
    daemon.put_source("a", json!({"set": "s", "follow": daemon.path("logs/*.log")}));
    daemon.texts("a", FILES);
    let mut client = daemon.connect();
    let mut grow = |daemon: &Daemon, total: usize| {
        daemon.append("logs/7.log", "hit again\n");
        let line = format!("\narden_source_events_total{{source=\"a\"}} {total}\n");
        eventually("it is saved", || client.ask("GET /metrics", "").text().contains(&line));
    };
    let io = format!("{}/io", threads(&daemon, "source")[0]);
    grow(&daemon, FILES + 1);
    let before = figure(&daemon, &io, "wchar:");
    (2..12).for_each(|added| grow(&daemon, FILES + added));
    let written = figure(&daemon, &io, "wchar:") - before;
    assert!((1..10 * 5000).contains(&written), "{written}");
    daemon.kill();
    daemon.append("logs/1999.log", "hit last\n");
    daemon.start();
    assert_eq!(daemon.texts("a", FILES + 12)[FILES + 10..], ["hit again", "hit last"]);
}

#[test]
fn a_line_wakes_only_its_own_source() {
    const SOURCES: usize = 100;
    let daemon = Daemon::with_set(&[]);
    with_files(&daemon, "logs", SOURCES);
    for source in (0..SOURCES).map(|number| number.to_string()) {
        let path = daemon.path(&format!("logs/{source}.log"));
        daemon.put_source(&source, json!({"set": "s", "follow": path}));
        daemon.texts(&source, 1);
    }
    let wakes = || wakes(&daemon, "source");
    let (started, before) = (Instant::now(), wakes());
    for count in 2..100 {
        daemon.append("logs/42.log", "hit\n");
        daemon.append(&format!("logs/other-{count}"), "");
        daemon.texts("42", count);
    }
    // Each may also wake for its start and once a second, however slow the machine is.
    let (woken, seconds) = (wakes() - before, started.elapsed().as_secs());
    assert!(woken < SOURCES as u64 * (10 + seconds), "{woken} in {seconds} s");
}

#[test]
fn idle_sockets_and_their_writers_sleep() {
    const EACH: usize = 20;
    let (daemon, mut writers) = (Daemon::with_set(&[]), Vec::new());
    for number in 0..EACH {
        for kind in ["stream", "syslog"] {
            let name = format!("{kind}{number}");
            daemon.put_source(&name, json!({"set": "s", kind: daemon.path(&name)}));
        }
        writers.push(UnixStream::connect(daemon.path(&format!("stream{number}"))).unwrap());
    }
    eventually("the writers are in", || threads(&daemon, "writer").len() == EACH);
    let wakes = || wakes(&daemon, "source") + wakes(&daemon, "writer");
    let (started, before) = (Instant::now(), wakes());
    std::thread::sleep(Duration::from_secs(2));
    let (woken, seconds) = (wakes() - before, started.elapsed().as_secs());
    assert!(woken < 3 * EACH as u64 * seconds, "{woken} in {seconds} s");
}

#[test]
#[ignore = "needs unshare, for limits on inotify of the daemon's own"]
fn what_cannot_be_watched_is_polled() {
    for (limit, most) in [("instances", 0), ("watches", 0), ("watches", 5)] {
        let mut daemon = Daemon::new(&[]);
        let script = format!("echo {most} >/proc/sys/user/max_inotify_{limit} && exec \"$@\"");
        daemon.wrapper = ["unshare", "--user", "--map-root-user", "sh", "-c", &script, "sh"]
            .map(Into::into)
            .into();
        daemon.start();
        daemon.put_set("s", "hit hit");
        with_files(&daemon, "logs", 10);
        daemon.put_source("a", json!({"set": "s", "follow": daemon.path("logs/*.log")}));
        daemon.texts("a", 10);
        (0..11).for_each(|file| daemon.append(&format!("logs/{file}.log"), "hit again\n"));
        assert_eq!(daemon.texts("a", 21).len(), 21);
    }
}
