//! A writer numbers its lines while logrotate rotates the file and the daemon is killed.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Daemon, eventually, output_of};

const KILLS: usize = 50;

fn number(line: &str) -> u64 {
    line.strip_prefix("hit ").and_then(|rest| rest.split(' ').next()?.parse().ok()).expect(line)
}

/// Gives the numbers that were written, those that are in a file in the end, and those of events.
fn rotate_and_kill(mode: &str) -> [BTreeSet<u64>; 3] {
    let mut daemon = Daemon::with_set(&["--state", "state"]);
    fs::create_dir(daemon.path("logs")).unwrap();
    let (path, is_over) = (daemon.path("logs/app.log"), AtomicBool::new(false));
    daemon.append("logs/app.log", "");
    daemon.append("rotate.conf", format!("{} {{\n{mode}\nrotate 200\n}}\n", path.display()));
    daemon.put_source("app", json!({"set": "s", "follow": daemon.path("logs/*.log")}));
    let mut logrotate = daemon.command("logrotate", &["-f", "-s", "rotate.status", "rotate.conf"]);
    let written = std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let mut count = 0;
            // It goes on writing to a renamed file for a while, as a program that is told late does.
            while !is_over.load(Relaxed) && count < 80_000 {
                let Ok(mut file) = File::options().append(true).open(&path) else { continue };
                for _ in 0..20 {
                    count += 1;
                    file.write_all(format!("hit {count} .\nmiss {count}\n").as_bytes()).unwrap();
                    std::thread::sleep(Duration::from_micros(500));
                }
            }
            count
        });
        let (mut random, mut kills) = (fastrand::Rng::with_seed(4), 0);
        while kills < KILLS {
            std::thread::sleep(Duration::from_millis(random.u64(..80)));
            if random.bool() {
                output_of(&mut logrotate);
                continue;
            }
            daemon.kill();
            kills += 1;
            (0..random.usize(..3)).for_each(|_| _ = output_of(&mut logrotate));
            daemon.start();
        }
        is_over.store(true, Relaxed);
        writer.join().unwrap()
    });
    let files = fs::read_dir(daemon.path("logs")).unwrap();
    let text: String =
        files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let on_disk: BTreeSet<_> =
        text.lines().filter(|line| line.starts_with("hit")).map(number).collect();
    // What follows the copy is in no file. If the daemon had read into that, it reports the loss.
    let is_loss = |event: &Value| mode == "copytruncate" && event.get("skipped").is_some();
    let seen = || {
        let events = daemon.events("app").into_iter().filter(|event| !is_loss(event));
        events.map(|event| number(event["text"].as_str().unwrap())).collect::<BTreeSet<_>>()
    };
    eventually("every line in a file has an event", || on_disk.is_subset(&seen()));
    let cursors: Vec<_> =
        daemon.events("app").iter().map(|event| event["cursor"].as_u64().unwrap()).collect();
    assert!(cursors.windows(2).all(|pair| pair[0] + 1 == pair[1]));
    assert!(
        cursors.len() < on_disk.len() * 3 / 2,
        "{} events for {} lines",
        cursors.len(),
        on_disk.len()
    );
    [(1..=written).collect(), on_disk, seen()]
}

#[test]
#[ignore = "needs logrotate"]
fn create_loses_no_line() {
    let [written, _, seen] = rotate_and_kill("create");
    assert!(written.len() > 1000 && seen == written);
}

#[test]
#[ignore = "needs logrotate"]
fn copytruncate_loses_only_what_is_in_no_file() {
    let [written, on_disk, seen] = rotate_and_kill("copytruncate");
    assert!(on_disk.len() > 500 && seen.is_superset(&on_disk) && seen.is_subset(&written));
}

/// Rotates three times while the daemon runs and three times while it is down.
fn each_line_comes_once(directives: &str, pattern: &str) {
    let mut daemon = Daemon::with_set(&["--state", "state"]);
    fs::create_dir(daemon.path("logs")).unwrap();
    let (path, directives) = (daemon.path("logs/app.log"), directives.replace(", ", "\n"));
    daemon.append("rotate.conf", format!("{} {{\n{directives}\nrotate 20\n}}\n", path.display()));
    daemon.append("logs/app.log", "");
    daemon.put_source("app", json!({"set": "s", "follow": daemon.path(pattern)}));
    let mut logrotate = daemon.command("logrotate", &["-f", "-s", "rotate.status", "rotate.conf"]);
    let mut written = 0;
    for round in 0..8 {
        let lines = [3, 200][round % 2];
        let text: String = (written..written + lines).map(|it| format!("hit {it} .\n")).collect();
        daemon.append("logs/app.log", text);
        written += lines;
        match round {
            2 => _ = daemon.texts("app", written),
            3 => daemon.kill(),
            6 => daemon.start(),
            7 => break,
            _ => {}
        }
        output_of(&mut logrotate);
    }
    daemon.texts("app", written);
    // Whatever a restart would read again comes before this line.
    daemon.kill();
    daemon.append("logs/app.log", format!("hit {written} .\n"));
    daemon.start();
    let text = |event: &Value| match event["text"].as_str() {
        Some(text) => number(text),
        None => panic!("{directives} {pattern}: {event}\n{}", daemon.log()),
    };
    let seen = || daemon.events("app").iter().map(text).collect::<Vec<_>>();
    eventually("the last line comes", || seen().contains(&(written as u64)));
    let mut seen = seen();
    seen.sort_unstable();
    let faults: Vec<_> = seen.windows(2).filter(|pair| pair[0] + 1 != pair[1]).collect();
    assert_eq!((seen[0], faults.first(), faults.last()), (0, None, None), "{directives} {pattern}");
}

#[test]
#[ignore = "needs logrotate"]
fn every_way_to_rotate_gives_each_line_once() {
    for way in ["create", "copy", "renamecopy", "copytruncate"] {
        for naming in ["nocompress", "compress", "extension .log", "extension .log, compress"] {
            for pattern in ["logs/app.log", "logs/*.log"] {
                each_line_comes_once(&format!("{way}, {naming}"), pattern);
            }
        }
    }
}
