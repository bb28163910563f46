//! Loads the daemon's state files, in a temporary folder.
//!
//! An input is a source's checkpoint on one line, and then its events. It is tried as it stands,
//! and with its checksums put right, which lets it reach the code behind them.
#![no_main]

use std::fs;
use std::sync::Arc;
use std::time::Duration;

use arden::fuzzing::{Change, Journal, Next, Spec, State};
use arden_fuzz::cut;
use serde_json::Value;

/// Small, so that events expire.
const KEPT_BYTES: usize = 200;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Syncing is free in memory.
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let state = Arc::new(State::open(folder.path()).unwrap());
    fs::write(state.sets.path("raw"), data).unwrap();
    if let Err(why) = state.sets.load::<Value>("raw") {
        assert!(why.to_string().contains("sets/raw: "), "{why}");
    }
    check_damage_shows(&state, data);
    let (checkpoint, events) = cut(data, "\n");
    if let Ok(checkpoint) = serde_json::from_slice(checkpoint) {
        plant(&state, checkpoint, events);
        match Journal::load("app", &state, KEPT_BYTES) {
            Ok(journal) => check_journal(journal, &state),
            Err(why) => assert!(why.to_string().contains("/app"), "{why}"),
        }
    }
});

fn check_damage_shows(state: &State, data: &[u8]) {
    let saved = (String::from_utf8_lossy(data).into_owned(), data.to_vec());
    state.sets.save("set", &saved.0, &saved.1).unwrap();
    assert_eq!(state.sets.load("set").ok().as_ref(), Some(&saved));
    let (path, choice) = (state.sets.path("set"), crc32fast::hash(data) as usize);
    let mut bytes = fs::read(&path).unwrap();
    let at = (choice >> 4) % bytes.len();
    match choice % 16 {
        bit @ 0..8 => bytes[at] ^= 1 << bit,
        _ => bytes.truncate(at),
    }
    fs::write(&path, bytes).unwrap();
    assert!(state.sets.load::<String>("set").is_err(), "damage at {at} does not show");
}

/// Saves a checkpoint, and gives each of its segments the next part of `events`.
fn plant(state: &State, mut checkpoint: Value, mut events: &[u8]) {
    let segments = checkpoint.get_mut("segments").and_then(Value::as_array_mut);
    for segment in segments.into_iter().flatten() {
        if let (Some(first), Some(length)) = (segment["first"].as_u64(), segment["length"].as_u64())
        {
            let text;
            (text, events) = events.split_at(events.len().min(length as usize));
            fs::write(state.events.path(&format!("app.{first}")), text).unwrap();
            (segment["length"], segment["checksum"]) =
                (text.len().into(), crc32fast::hash(text).into());
        }
    }
    state.sources.save("app", &checkpoint, b"").unwrap();
}

/// A journal that loads can be read and added to, and is the same after a restart.
fn check_journal(mut journal: Journal, state: &Arc<State>) {
    let _spec = Spec::parse(&journal.saved.spec);
    let file = fs::File::open(state.sources.path("app")).unwrap();
    for position in journal.saved.positions.values() {
        let _is_same_file = (position.has_head(b"a line\n"), position.holds_in(&file));
    }
    let next = journal.events.bounds().1;
    if next >= (1 << 63) - 1 {
        return;
    }
    assert!(next > 0, "there is no cursor before the first event");
    journal.commit(b"{\"line\":1}\n", &Change::default()).unwrap();
    let restarted = Journal::load("app", state, KEPT_BYTES).unwrap();
    for journal in [journal, restarted] {
        let (oldest, end) = journal.events.bounds();
        assert!(oldest <= next && end == next + 1, "{oldest}..{end} after adding {next}");
        for cursor in oldest..end {
            let Next::Run(run) = journal.events.at(cursor, Duration::ZERO) else {
                panic!("the event {cursor} is missing");
            };
            assert!(run.first <= cursor && run.from(cursor).ends_with(b"\n"), "at {cursor}");
            let added = format!("{{\"cursor\":{next},\"line\":1}}\n");
            assert!(cursor < next || run.from(cursor) == added.as_bytes());
        }
    }
}
