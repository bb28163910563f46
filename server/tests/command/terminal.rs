//! What changes when the output is a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::process::{Command, Stdio};
use std::sync::mpsc::channel;
use std::thread;
use std::time::{Duration, Instant};

use rustix::pty::{self, OpenptFlags};

use crate::support::{PATIENCE, Run, Sandbox, finish};

/// The screen's end and the program's end of a new terminal.
fn terminal() -> (File, File) {
    let screen =
        pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::grantpt(&screen).and_then(|()| pty::unlockpt(&screen)).unwrap();
    let path = pty::ptsname(&screen, Vec::new()).unwrap().into_string().unwrap();
    (
        screen.into(),
        File::options().read(true).write(true).custom_flags(libc::O_NOCTTY).open(path).unwrap(),
    )
}

fn shown_by(mut command: Command) -> String {
    let (mut screen, output) = terminal();
    if command.get_envs().all(|(name, _)| name != "TERM") {
        command.env("TERM", "xterm");
    }
    let child = command.stdout(output).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // A terminal ends with an error, not with an end of file.
    let _ = screen.read_to_end(&mut shown);
    finish(child).is("", 0);
    String::from_utf8(shown).unwrap().replace("\r\n", "\n")
}

fn with(mut command: Command, name: &str, value: &str) -> Command {
    command.env(name, value);
    command
}

fn without_colour(command: Command) -> String {
    shown_by(with(command, "NO_COLOR", "1"))
}

#[test]
fn control_bytes_are_escaped() {
    let sandbox = Sandbox::new();
    sandbox.write("a\x1b[1m", b"hit\t\x1b[2J\r\0\xff \xc3\xa9\r\n");
    assert_eq!(
        without_colour(sandbox.arden(&["-r", "hit"])),
        "a\\x1b[1m:hit\t\\x1b[2J\\x0d\\x00\\xff é\r\n"
    );
    assert_eq!(without_colour(sandbox.arden(&["-roh", r"\x1b.."])), "\\x1b[2\n");
    assert_eq!(without_colour(sandbox.arden(&["-rl", "hit"])), "a\\x1b[1m\n");
    assert_eq!(shown_by(sandbox.link("grep", &["-rl", "hit"])), "a\x1b[1m\n");
}

#[test]
fn colour_is_the_default() {
    let sandbox = Sandbox::new();
    sandbox.write("log", "a hit\n");
    let (plain, coloured) = ("a hit\n", "a \x1b[01;31m\x1b[Khit\x1b[m\x1b[K\n");
    let bare = || sandbox.arden(&["hit", "log"]);
    assert_eq!(shown_by(bare()), coloured);
    assert_eq!(shown_by(with(bare(), "NO_COLOR", "")), coloured);
    assert_eq!(without_colour(bare()), plain);
    assert_eq!(shown_by(with(bare(), "TERM", "dumb")), plain);
    assert_eq!(without_colour(sandbox.arden(&["--color", "hit", "log"])), coloured);
    assert_eq!(shown_by(sandbox.arden(&["--color=never", "hit", "log"])), plain);
    assert_eq!(shown_by(sandbox.link("grep", &["hit", "log"])), plain);
    assert_eq!(shown_by(sandbox.link("grep", &["--color", "hit", "log"])), coloured);
}

#[test]
fn a_lone_file_gets_a_hint_while_the_keyboard_is_read() {
    let sandbox = Sandbox::new();
    sandbox.write("log", "a\n");
    let at_keyboard = |mut command: Command| {
        let (mut keyboard, input) = terminal();
        // Ctrl-D ends the input.
        keyboard.write_all(b"\x04\x04\x04\x04").unwrap();
        finish(command.stdin(input).spawn().unwrap())
    };
    at_keyboard(sandbox.arden(&["log"])).complains("", 1, &["hint: log is taken for the pattern"]);
    at_keyboard(sandbox.arden(&["other"])).is("", 1);
    at_keyboard(sandbox.arden(&["-r", "log"])).is("", 1);
    at_keyboard(sandbox.link("grep", &["log"])).is("", 1);
    sandbox.arden(&["log"]).feed("log\n").is("log\n", 0);
}

#[test]
fn a_long_scan_shows_its_progress() {
    let sandbox = Sandbox::new();
    sandbox.write("log", "hit\n");
    let (mut screen, errors) = terminal();
    let mut child = sandbox
        .arden(&["zzz", "log", "-"])
        .env("TERM", "xterm")
        .stdin(Stdio::piped())
        .stderr(errors)
        .spawn()
        .unwrap();
    let (sender, shown) = channel();
    thread::spawn(move || {
        let (mut text, mut byte) = (Vec::new(), [0]);
        while screen.read_exact(&mut byte).is_ok() {
            text.extend(byte);
            if text.ends_with(b"4 B read") {
                let _ = sender.send(());
            }
        }
    });
    // The scan lasts for as long as its input is fed.
    let (mut stdin, started) = (child.stdin.take().unwrap(), Instant::now());
    while shown.recv_timeout(Duration::from_millis(20)).is_err() {
        assert!(started.elapsed() < PATIENCE, "no progress was shown");
        stdin.write_all(b"more\n").unwrap();
    }
    drop(stdin);
    finish(child).is("", 1);
}

#[test]
fn a_histogram_is_drawn_by_rule() {
    let sandbox = Sandbox::new();
    let lines = ["00:10 disk", "00:20 net", "00:30 disk", "00:40 disk", "02:00 net"];
    sandbox.write("a", lines.map(|line| format!("2025-03-01 14:{line}\n")).concat());
    sandbox.write("r", "full disk\ndown net\n");
    let command = || sandbox.arden(&["--rules=r", "--histogram=1m", "--time-zone=UTC", "a"]);
    let expected = [
        format!("2025-03-01 14:00  4 {}{}", "█".repeat(45), "▒".repeat(14)),
        "2025-03-01 14:01  0".into(),
        format!("2025-03-01 14:02  1 {}", "▒".repeat(15)),
        "a bar is 1m   █ full   ▒ down".into(),
    ];
    assert_eq!(without_colour(command()).lines().collect::<Vec<_>>(), expected);
    let coloured = shown_by(command());
    assert!(coloured.contains("█\x1b[m\x1b[33m▒"), "{coloured}");
    assert!(coloured.ends_with("   \x1b[36m█\x1b[m full   \x1b[33m▒\x1b[m down\n"), "{coloured}");
}

#[test]
fn the_window_is_told_as_it_was_understood() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "2025-03-01 13:00:00 a\n2025-03-02 15:00:00 b\n");
    let (mut screen, errors) = terminal();
    let mut command = sandbox.arden(&["--since=14:05", "--time-zone=+02:00", "-c", "", "a"]);
    let child = command.stderr(errors).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    let _ = screen.read_to_end(&mut shown);
    finish(child).is("1\n", 0);
    let shown = String::from_utf8(shown).unwrap();
    assert!(
        shown.contains("from 2025-03-02T14:05:00+02:00") && shown.contains("modification time"),
        "{shown}"
    );
}

#[test]
fn json_has_no_raw_control_characters() {
    let sandbox = Sandbox::new();
    sandbox.write("\x7f", "\x1b\x7f\u{9b}\u{a0}é\n");
    let text = "\\u001b\\u007f\\u009b\u{a0}é";
    assert_eq!(
        shown_by(sandbox.arden(&["-r", "--json", "é"])),
        format!(
            "{{\"path\":\"\\u007f\",\"line\":1,\"offset\":0,\"rules\":[\"1\"],\"text\":\"{text}\"}}\n"
        )
    );
    assert_eq!(
        shown_by(sandbox.arden(&["-r", "--json", "--count-by=text", "é"])),
        format!("{{\"count\":1,\"fields\":{{\"text\":\"{text}\"}}}}\n")
    );
}
