use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use arden_engine::LineEnd;

use super::*;
use crate::query::{Binary, Decoding, Unpacking};

struct Logs(tempfile::TempDir);

impl Logs {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn append(&self, name: &str, text: &str) {
        let mut file = File::options().create(true).append(true).open(self.path(name)).unwrap();
        file.write_all(text.as_bytes()).unwrap();
    }

    fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    fn copy_and_truncate(&self, from: &str, to: &str) {
        fs::copy(self.path(from), self.path(to)).unwrap();
        File::create(self.path(from)).unwrap();
    }

    fn compress(&self, from: &str, to: &str) {
        let text = fs::read(self.path(from)).unwrap();
        fs::write(self.path(to), zstd::encode_all(&text[..], 1).unwrap()).unwrap();
        fs::remove_file(self.path(from)).unwrap();
    }

    fn copy(&self, from: &str, to: &str) {
        fs::copy(self.path(from), self.path(to)).unwrap();
    }

    fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).unwrap();
    }

    fn link(&self, name: &str, target: &str) {
        let _ = fs::remove_file(self.path(name));
        std::os::unix::fs::symlink(target, self.path(name)).unwrap();
    }

    fn make_folder(&self, name: &str) {
        fs::create_dir_all(self.path(name)).unwrap();
    }

    fn follow(&self, start: Start) -> Follower<'static> {
        self.follow_as("*.log", start)
    }

    /// Files whose names start with `pod` are containers' logs.
    fn follow_as(&self, pattern: &str, start: Start) -> Follower<'static> {
        let unwraps = pattern.starts_with("pod");
        let reading = Reading {
            line_end: LineEnd::CrLf,
            binary: Binary::Text,
            decoding: Decoding::Detect(None),
            decompress: true,
            unpacking: Unpacking::Off,
            unwraps,
            strips_ansi: false,
            max_line: if unwraps { 1000 } else { 100 },
            block_size: 100,
            threads: None,
            output_file: None,
        };
        let wanted = Wanted::Glob(self.path(pattern).to_str().unwrap().into());
        Follower::new(
            wanted,
            Following {
                reading,
                structure: Default::default(),
                rotation_wait: ROTATION_WAIT,
                withholds_pieces: true,
            },
            start,
        )
    }
}

/// All that is new. Only events lead to a listing, but that need not wait its turn.
fn news(follower: &mut Follower) -> String {
    let mut bytes = Vec::new();
    for _ in 0..2 {
        follower.listing.hurry();
        let chunks = std::iter::from_fn(|| follower.next_chunk());
        bytes.extend(chunks.flat_map(|chunk| chunk.framed.bytes.to_vec()));
    }
    assert!(follower.take_troubles().is_empty());
    String::from_utf8(bytes).unwrap()
}

/// How a follower comes to know of changes.
#[derive(Clone, Copy, Debug)]
enum Way {
    Watching,
    WithFilesClosed,
    Polling,
    Restarting,
}

struct Scene {
    logs: Logs,
    pattern: &'static str,
    way: Way,
    follower: Option<Follower<'static>>,
    saved: Positions,
    /// How many files have been reported lost.
    lost: usize,
}

impl std::ops::Deref for Scene {
    type Target = Logs;

    fn deref(&self) -> &Logs {
        &self.logs
    }
}

impl Scene {
    /// The first call starts the follower.
    #[track_caller]
    fn gives(&mut self, expected: &str) {
        let start = match (&self.follower, self.way) {
            (None, _) => Some(Start::Beginning),
            (_, Way::Restarting) => Some(Start::Saved(self.saved.clone())),
            _ => None,
        };
        if let Some(start) = start {
            self.follower = Some(self.logs.follow_as(self.pattern, start));
        }
        let follower = self.follower.as_mut().unwrap();
        if matches!(self.way, Way::Polling) {
            follower.listing.watches.take_changes();
            follower.listing.due = Instant::now();
        }
        assert_eq!(news(follower), expected, "{:?} {}", self.way, self.pattern);
        self.lost += follower.take_lost().len();
        for (key, position) in follower.take_moves() {
            self.saved.remove(&key);
            self.saved.extend(position.map(|position| (key, position)));
        }
        assert_eq!(self.saved, follower.positions());
        if matches!(self.way, Way::WithFilesClosed) {
            self.saved.keys().for_each(|&key| follower.files[key].file = Default::default());
        }
        // File times have coarse steps, and tell the order of rotations.
        std::thread::sleep(Duration::from_millis(12));
    }
}

fn every_way(patterns: &[&'static str], play: impl Fn(&mut Scene)) {
    for &pattern in patterns {
        for way in [Way::Watching, Way::WithFilesClosed, Way::Polling, Way::Restarting] {
            play(&mut Scene {
                logs: Logs::new(),
                pattern,
                way,
                follower: None,
                saved: Positions::new(),
                lost: 0,
            });
        }
    }
}

/// Short and long starts for a file, since a position knows its first KiB whole.
fn starts() -> [String; 2] {
    ["first\n".into(), "banner\n".repeat(300)]
}

#[test]
fn a_copy_is_not_read_again() {
    for start in starts() {
        for [one, two] in [["a.log.1", "a.log.2"], ["a.1.log", "a.2.log"]] {
            every_way(&["a.log", "*.log", "a*"], |logs| {
                logs.append("a.log", &start);
                logs.gives(&start);
                logs.append("a.log", "one\n");
                logs.copy("a.log", one);
                logs.append("a.log", "two\n");
                logs.gives("one\ntwo\n");
                logs.compress(one, &format!("{two}.zst"));
                logs.append(one, &start[..3]);
                logs.gives("");
                logs.copy("a.log", one);
                logs.gives("");
                logs.remove("a.log");
                logs.append("a.log", "three\n");
                logs.gives("three\n");
            });
        }
    }
}

#[test]
fn a_file_that_is_renamed_and_then_copied_is_read_once() {
    every_way(&["a.log", "a*"], |logs| {
        logs.append("a.log", "one\n");
        logs.gives("one\n");
        logs.rename("a.log", "a.log.tmp");
        logs.append("a.log.tmp", "two\n");
        logs.append("a.log", "three\n");
        logs.gives("two\nthree\n");
        logs.copy("a.log.tmp", "a.log.1");
        logs.gives("");
        logs.remove("a.log.tmp");
        logs.gives("");
        logs.compress("a.log.1", "a.log.1.zst");
        logs.gives("");
        assert_eq!(logs.lost, 0);
    });
}

#[test]
fn a_rotation_that_was_read_to_its_end_is_no_loss_when_it_expires() {
    for rotate in [Logs::rename, Logs::copy_and_truncate] {
        every_way(&["a.log"], |logs| {
            logs.append("a.log", "one\n");
            logs.gives("one\n");
            rotate(logs, "a.log", "a.log.1");
            logs.append("a.log", "the second\n");
            logs.gives("the second\n");
            logs.remove("a.log.1");
            logs.gives("");
            assert_eq!(logs.lost, 0);
        });
    }
}

#[test]
fn rotations_may_keep_the_extension_and_be_compressed() {
    let rotations: [fn(&Logs, &str, &str); 2] = [Logs::rename, Logs::copy_and_truncate];
    for rotate in rotations {
        for start in starts() {
            every_way(&["a.log", "*.log", "*"], |logs| {
                logs.append("a.log", &format!("{start}zero\n"));
                logs.gives(&format!("{start}zero\n"));
                logs.append("a.log", "one\n");
                rotate(logs, "a.log", "a.1.log");
                logs.append("a.log", &format!("{start}two\n"));
                logs.gives(&format!("one\n{start}two\n"));
                logs.compress("a.1.log", "a.3.log.zst");
                for (line, name) in [("three\n", "a.2.log.zst"), ("four\n", "a.1.log.zst")] {
                    logs.append("a.log", line);
                    rotate(logs, "a.log", "a.1.log");
                    logs.compress("a.1.log", name);
                }
                logs.append("a.log", "five\n");
                logs.gives("three\nfour\nfive\n");
                assert_eq!(logs.lost, 0);
            });
        }
    }
}

#[test]
fn a_rotation_that_was_read_under_its_own_name_is_known_once_compressed() {
    every_way(&["*.log"], |logs| {
        logs.append("a.log", "");
        logs.append("a.1.log", "old\n");
        logs.gives("old\n");
        logs.compress("a.1.log", "a.2.log.zst");
        logs.gives("");
    });
    let logs = Logs::new();
    logs.append("a.1.log", "unread\n");
    let mut follower = logs.follow(Start::Beginning);
    logs.compress("a.1.log", "a.2.log.zst");
    assert_eq!(news(&mut follower), "unread\n");
}

#[test]
fn a_copy_may_be_of_text_that_came_after_an_unseen_truncation() {
    every_way(&["a.log", "a*"], |logs| {
        logs.append("a.log", "one\n");
        logs.gives("one\n");
        logs.copy_and_truncate("a.log", "a.log.2");
        logs.append("a.log", "two\n");
        logs.copy("a.log", "a.log.1");
        logs.gives("two\n");
    });
}

#[test]
fn a_longer_copy_that_replaces_a_file_goes_on_from_it() {
    for start in starts() {
        every_way(&["*.log"], |logs| {
            logs.append("a.log", &start);
            logs.gives(&start);
            logs.append("draft", &format!("{start}one\n"));
            logs.rename("draft", "a.log");
            logs.gives("one\n");
            // Written in place, and seen at each step. A restart there would forget the old file.
            for part in ["", start.get(..1400).unwrap_or("")] {
                fs::write(logs.path("a.log"), part).unwrap();
                if !matches!(logs.way, Way::Restarting) {
                    logs.gives("");
                }
            }
            logs.append("a.log", &format!("{}one\ntwo\n", start.get(1400..).unwrap_or(&start)));
            logs.gives("two\n");
        });
    }
}

#[test]
fn files_that_only_begin_alike_are_all_read() {
    for start in starts() {
        every_way(&["*.log"], |logs| {
            logs.append("a.log", &start);
            logs.gives(&start);
            for name in ["b.log", "a-1.log"] {
                logs.append(name, &start);
                logs.gives(&start);
            }
            logs.append("a.1.log", &start);
            logs.gives("");
            logs.append("a.1.log", "its own\n");
            logs.gives(&format!("{start}its own\n"));
            logs.rename("b.log", "b.log.1");
            logs.append("b.log", &start);
            logs.gives(&start);
            logs.copy_and_truncate("a-1.log", "a-1.log.1");
            logs.gives("");
            logs.append("a-1.log", &start);
            logs.gives(&start);
        });
    }
}

#[test]
fn another_programs_log_is_not_taken_for_a_rotation() {
    every_way(&["a.log"], |logs| {
        logs.append("a.log", "one\n");
        logs.append("a.1.log", "other\n");
        logs.gives("one\n");
        logs.append("a.1.log", "more\n");
        logs.append("a-2.log", "third\n");
        logs.gives("");
    });
    let logs = Logs::new();
    logs.append("a.log", "one\n");
    let mut follower = logs.follow_as("a.log", Start::End);
    logs.append("a.2.log", "other\n");
    assert_eq!(news(&mut follower), "");
}

#[test]
fn a_links_target_is_followed_through_rotation() {
    every_way(&["links/*.log"], |logs| {
        logs.gives("");
        logs.make_folder("links");
        logs.make_folder("pods");
        logs.link("links/app.log", "../pods/0.log");
        logs.gives("");
        logs.append("pods/0.log", "one\n");
        logs.gives("one\n");
        logs.append("pods/0.log", "two\n");
        logs.compress("pods/0.log", "pods/0.log.20260102-030405.zst");
        std::thread::sleep(Duration::from_millis(12));
        logs.append("pods/0.log.20260102-040506", "three\n");
        logs.append("pods/0.log", "four\n");
        logs.gives("two\nthree\nfour\n");
        logs.append("pods/0.log", "five\n");
        logs.append("pods/1.log", "six\n");
        logs.link("links/app.log", "../pods/1.log");
        logs.gives("five\nsix\n");
    });
}

#[test]
fn folders_may_come_later_or_be_replaced() {
    every_way(&["now/logs/a.log", "now/*/*.log", "now/**/a.log"], |logs| {
        logs.gives("");
        for release in ["one", "two"] {
            logs.make_folder(&format!("{release}/logs"));
            logs.link("now", release);
            logs.gives("");
            logs.append("now/logs/a.log", &format!("{release}\n"));
            logs.gives(&format!("{release}\n"));
        }
    });
}

#[test]
fn an_overflow_of_events_loses_nothing() {
    let logs = Logs::new();
    logs.append("x", "");
    let mut follower = logs.follow(Start::Beginning);
    assert_eq!(news(&mut follower), "");
    for number in 0..17_000 {
        fs::hard_link(logs.path("x"), logs.path(&format!("x{number}"))).unwrap();
    }
    logs.append("a.log", "one\n");
    assert_eq!(news(&mut follower), "one\n");
}

#[test]
fn rotations_that_version_1_did_not_know_are_not_new() {
    let logs = Logs::new();
    logs.append("a.log", "one\n");
    let mut follower = logs.follow(Start::Beginning);
    news(&mut follower);
    for (name, seconds) in [("a.2.log.zst", 999), ("a.1.log.zst", 1001)] {
        logs.append("draft", &format!("{seconds}\n"));
        logs.compress("draft", name);
        let time = std::time::UNIX_EPOCH + Duration::from_secs(seconds);
        File::open(logs.path(name)).unwrap().set_modified(time).unwrap();
    }
    let mut saved = follower.positions();
    saved.values_mut().for_each(|position| position.migrated_from = Some(1000));
    assert_eq!(news(&mut logs.follow(Start::Saved(saved))), "1001\n");
}

#[test]
fn a_line_waits_for_its_end() {
    let logs = Logs::new();
    logs.append("a.log", "one\ntw");
    let (mut all, mut later) = (logs.follow(Start::Beginning), logs.follow(Start::End));
    assert_eq!((news(&mut all), news(&mut later)), ("one\n".into(), "".into()));
    logs.append("a.log", "o\n");
    assert_eq!((news(&mut all), news(&mut later)), ("two\n".into(), "two\n".into()));
    logs.append("b.log", "new\n");
    assert_eq!(news(&mut later), "new\n");
}

#[test]
fn a_renamed_file_is_read_until_it_is_idle() {
    let logs = Logs::new();
    logs.append("a.log", "one\n");
    let mut follower = logs.follow(Start::Beginning);
    assert_eq!(news(&mut follower), "one\n");
    logs.rename("a.log", "elsewhere");
    logs.append("a.log", "three\n");
    logs.append("elsewhere", "two\nunfinished");
    assert_eq!(news(&mut follower), "two\nthree\n");
    follower.following.rotation_wait = Duration::ZERO;
    follower.listing.due = Instant::now();
    assert_eq!(news(&mut follower), "unfinished");
    assert_eq!(follower.files.iter().filter(|(_, it)| it.file.get().is_some()).count(), 1);
}

#[test]
fn old_rotations_are_left_alone_even_when_compressed_later() {
    let logs = Logs::new();
    logs.append("a.log.1", &"old\n".repeat(1000));
    logs.append("a.log", "one\n");
    let mut follower = logs.follow(Start::Beginning);
    assert_eq!(news(&mut follower), "one\n");
    logs.compress("a.log.1", "a.log.2.zst");
    assert_eq!(news(&mut follower), "");
}

#[test]
fn rotations_that_nobody_saw_are_caught_up_with() {
    let logs = Logs::new();
    logs.append("a.log", "one\n");
    let mut follower = logs.follow(Start::Beginning);
    assert_eq!(news(&mut follower), "one\n");
    logs.append("a.log", "two\n");
    logs.compress("a.log", "a.log.2.zst");
    logs.append("a.log.1", "three\n");
    logs.append("a.log", "four\n");
    assert_eq!(news(&mut logs.follow(Start::Saved(follower.positions()))), "two\nthree\nfour\n");
}

#[test]
fn what_was_unread_at_a_truncation_comes_from_the_copy() {
    let logs = Logs::new();
    logs.append("a.log", "one\n");
    let mut follower = logs.follow(Start::Beginning);
    assert_eq!(news(&mut follower), "one\n");
    logs.append("a.log", "two\n");
    logs.copy_and_truncate("a.log", "a.log.1");
    logs.append("a.log", "longer than before\n");
    assert_eq!(news(&mut follower), "two\nlonger than before\n");
}

#[test]
fn a_rewrite_with_the_same_start_is_noticed() {
    let (logs, banner) = (Logs::new(), "banner\n".repeat(200));
    logs.append("a.log", &format!("{banner}one\n"));
    let mut follower = logs.follow(Start::Beginning);
    news(&mut follower);
    let rewritten = format!("{banner}two\nthree\n");
    fs::write(logs.path("a.log"), &rewritten).unwrap();
    assert_eq!(news(&mut follower), rewritten);
}

#[test]
fn a_hole_of_nuls_is_skipped() {
    let logs = Logs::new();
    let writer = File::create(logs.path("a.log")).unwrap();
    let mut follower = logs.follow(Start::Beginning);
    for (offset, line) in [(0, "one\n"), (8 << 30, "two\n"), ((8 << 30) + 4, "three\n")] {
        writer.set_len(0).unwrap();
        writer.write_all_at(line.as_bytes(), offset).unwrap();
        assert_eq!(news(&mut follower), line);
    }
}

#[test]
fn the_rest_of_an_overlong_line_is_skipped() {
    let logs = Logs::new();
    logs.append("a.log", &"x".repeat(101));
    let mut follower = logs.follow(Start::Beginning);
    let chunk = follower.next_chunk().unwrap();
    assert!(chunk.framed.bytes.is_empty() && chunk.framed.blocks[0].precedes_overlong);
    logs.append("a.log", "xxx\nnext\n");
    let chunk = follower.next_chunk().unwrap();
    assert_eq!(
        (&chunk.framed.bytes[..], chunk.offset, chunk.lines_before),
        (&b"next\n"[..], 105, 1)
    );
}

#[test]
fn a_file_that_is_all_hole_is_not_read_through() {
    let logs = Logs::new();
    File::create(logs.path("a.log")).unwrap().set_len(1 << 40).unwrap();
    let mut follower = logs.follow(Start::Beginning);
    assert_eq!(news(&mut follower), "");
    logs.append("a.log", "one\n");
    assert_eq!(news(&mut follower), "one\n");
}

#[test]
fn only_so_many_files_that_are_gone_are_known_by_their_copies() {
    for (others, expected) in [(MOST_ORPHANS - 1, "two\n"), (MOST_ORPHANS, "one\ntwo\n")] {
        let logs = Logs::new();
        logs.append("a.log", "one\n");
        let mut follower = logs.follow(Start::Beginning);
        assert_eq!(news(&mut follower), "one\n");
        let gone =
            (0..others).map(|other| Position::new(format!("{other}").into(), (0, other as u64)));
        let positions = (0..).zip(follower.positions().into_values().chain(gone)).collect();
        File::create(logs.path("a.log")).unwrap();
        let mut follower = logs.follow(Start::Saved(positions));
        logs.append("a.log.1", "one\ntwo\n");
        assert_eq!(news(&mut follower), expected);
    }
}

fn piece(rest: &str) -> String {
    format!("2026-01-01T00:00:01Z std{rest}\n")
}

#[test]
fn a_message_that_a_rotation_splits_is_one_block() {
    let [whole, first, other, last, next] =
        ["out F 0", "out P a", "err F x", "out F b", "out F 1"].map(piece);
    for (is_seen, is_compressed) in [(false, false), (false, true), (true, false), (true, true)] {
        every_way(&["pod.log", "pod*"], |logs| {
            logs.append("pod.log", &whole);
            logs.gives(&whole);
            logs.append("pod.log", &first);
            logs.rename("pod.log", "pod.log.1");
            logs.append("pod.log", &other);
            if is_seen {
                logs.gives("");
            }
            if is_compressed {
                logs.compress("pod.log.1", "pod.log.1.zst");
            }
            logs.append("pod.log", &format!("{last}{next}"));
            // Pieces in different blocks would have been blotted out.
            logs.gives(&format!("{first}{other}{last}{next}"));
            logs.append("pod.log", &whole);
            logs.gives(&whole);
        });
    }
}

#[test]
fn a_piece_outwaits_a_pause_and_is_withheld_if_its_rest_is_too_late() {
    let logs = Logs::new();
    logs.append("pod.log", &piece("out P key=sec"));
    let mut follower = logs.follow_as("pod.log", Start::Beginning);
    assert_eq!(news(&mut follower), "");
    std::thread::sleep(crate::input::source::PATIENCE);
    assert_eq!(news(&mut follower), "");
    follower.following.rotation_wait = Duration::ZERO;
    follower.set_ready(0);
    assert_eq!(news(&mut follower), piece("out P *******"));
    logs.rename("pod.log", "pod.log.1");
    logs.append("pod.log", &["err F x", "out F ret", "out F next"].map(piece).concat());
    let mut follower = logs.follow_as("pod.log", Start::Saved(follower.positions()));
    assert_eq!(news(&mut follower), ["err F x", "out F ***", "out F next"].map(piece).concat());
}

#[test]
fn rotations_of_any_name_are_found_by_their_text() {
    let rotations: [fn(&Logs, &str, &str); 3] =
        [Logs::rename, Logs::copy_and_truncate, |logs, from, to| {
            logs.compress(from, &format!("{to}.zst"));
        }];
    let names =
        ["a.log-20261225T202#", "a.log.#.old", "a-2026-12-25T20-00-0#.000.log", "a.log.bak"];
    for (rotate, name) in rotations.iter().flat_map(|rotate| names.map(|name| (rotate, name))) {
        let logs = Logs::new();
        let age = || std::thread::sleep(Duration::from_millis(12));
        logs.append(&name.replace('#', "3").replace("bak", "old"), "from before\n");
        age();
        logs.append("a.log", "one\n");
        let mut follower = logs.follow_as("a.log", Start::Beginning);
        let mut expected = String::new();
        assert_eq!(news(&mut follower), "one\n");
        for number in ["2", "1"].into_iter().take(1 + usize::from(name.contains('#'))) {
            expected += &format!("{number}\n");
            logs.append("a.log", &format!("{number}\n"));
            rotate(&logs, "a.log", &name.replace('#', number));
            age();
        }
        logs.append("a.log", "last\n");
        logs.append("a-other.log", "not its own\n");
        for expected in [expected + "last\n", String::new()] {
            follower = logs.follow_as("a.log", Start::Saved(follower.positions()));
            assert_eq!((news(&mut follower), follower.take_lost()), (expected, vec![]), "{name}");
        }
    }
}

#[test]
fn a_file_that_is_nowhere_to_be_found_is_reported_once() {
    for (rotation, lost) in [("a.log.zst", 0), ("old/a.log.1.zst", 1)] {
        let logs = Logs::new();
        logs.make_folder("old");
        logs.append("a.log", "one\n");
        let mut follower = logs.follow(Start::Beginning);
        news(&mut follower);
        logs.append("a.log", "two\n");
        logs.compress("a.log", rotation);
        logs.append("a.log", "three\n");
        for (expected, lost) in [(&"two\nthree\n"[4 * lost..], lost), ("", 0)] {
            follower = logs.follow(Start::Saved(follower.positions()));
            assert_eq!((&*news(&mut follower), follower.take_lost().len()), (expected, lost));
        }
    }
}

#[test]
fn a_file_that_a_compressor_is_filling_is_never_taken_for_text() {
    let (logs, packed) = (Logs::new(), zstd::encode_all(&b"one\n"[..], 1).unwrap());
    let path = logs.path("a.log.1.zst");
    let file = File::create(&path).unwrap();
    std::thread::scope(|scope| {
        let compressor = scope.spawn(|| {
            for _ in 0..5000 {
                file.write_all_at(&packed, 0).unwrap();
                file.set_len(0).unwrap();
            }
        });
        let reading = logs.follow(Start::End).following.reading;
        while !compressor.is_finished() {
            // It is an error if the file is emptied while it is being unpacked.
            let Ok(probe) = probe::Probe::new(File::open(&path).unwrap(), &reading) else {
                continue;
            };
            assert!(probe.is_compressed() || !probe.head.starts_with(&packed[..4]));
        }
    });
}
