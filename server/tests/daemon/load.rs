//! Many clients while the set changes under them.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use serde_json::json;

use crate::support::{Daemon, eventually};

const CLIENTS: usize = 200;
const SWAPS: u64 = 1000;

/// Each version selects other lines than its neighbours do, under its own names.
fn rules(version: u64) -> String {
    format!("a{version} key={} \nb{version} key={} \n", version % 10, (version + 3) % 10)
}

#[test]
fn every_answer_is_right_for_one_version() {
    let daemon = Daemon::with_set(&[]);
    daemon.put_set("s", &rules(0));
    let (in_force, answers, is_over) =
        (AtomicU64::new(0), AtomicU64::new(0), AtomicBool::new(false));
    let clients: Vec<_> = (0..CLIENTS).map(|_| daemon.connect()).collect();
    std::thread::scope(|scope| {
        for (index, mut client) in clients.into_iter().enumerate() {
            let (in_force, answers, is_over) = (&in_force, &answers, &is_over);
            // Some bodies are large enough for the pool.
            let padding = "-".repeat(if index % 20 == 0 { 20_000 } else { 10 });
            let text: String =
                (0..30).map(|line| format!("key={} \n{padding}\n", line % 10)).collect();
            scope.spawn(move || {
                loop {
                    let earliest = in_force.load(SeqCst);
                    let mut records = client.ask("POST /v1/sets/s/scan", &text).records();
                    assert_eq!(records.pop().unwrap()["done"]["lines"], 60);
                    let version: u64 =
                        records[0]["rules"][0].as_str().unwrap()[1..].parse().unwrap();
                    assert!((earliest..=in_force.load(SeqCst) + 1).contains(&version));
                    let expected = (0..30).filter_map(|line: u64| {
                        let rule = [("a", 0), ("b", 3)]
                            .into_iter()
                            .find(|rule| (version + rule.1) % 10 == line % 10)?;
                        Some(json!([2 * line + 1, [format!("{}{version}", rule.0)]]))
                    });
                    let got = records.iter().map(|record| json!([record["line"], record["rules"]]));
                    assert_eq!(got.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
                    answers.fetch_add(1, SeqCst);
                    if is_over.load(SeqCst) {
                        break;
                    }
                    // Without a pause, the swaps would get a two-hundredth of the cores.
                    std::thread::sleep(std::time::Duration::from_millis(fastrand::u64(..100)));
                }
            });
        }
        let swapper = scope.spawn(|| {
            let mut client = daemon.connect();
            for version in 1..=SWAPS {
                client.ask("PUT /v1/sets/s", rules(version)).ok();
                in_force.store(version, SeqCst);
                eventually("scans keep up", || answers.load(SeqCst) >= 4 * version);
            }
        });
        let outcome = swapper.join();
        is_over.store(true, SeqCst);
        outcome.unwrap();
    });
    eventually("the clients are gone", || daemon.metric("arden_connections") == 1.0);
    assert!(daemon.metric("process_open_fds") < 20.0);
}
