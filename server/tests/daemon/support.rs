//! Runs the daemon in a folder of its own.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use serde_json::Value;

use crate::client::{Client, Response};

pub const ARDEN: &str = env!("CARGO_BIN_EXE_arden");
pub const ARDEND: &str = env!("CARGO_BIN_EXE_ardend");

/// Only a hang takes this long. No test measures time.
pub const PATIENCE: Duration = Duration::from_secs(120);

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "it never came to pass that {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A child that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    pub fn wait(&mut self) -> ExitStatus {
        eventually("the program ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Daemon {
    pub process: Option<Process>,
    /// What runs it, if anything, and then its own arguments besides the socket.
    pub wrapper: Vec<String>,
    pub arguments: Vec<String>,
    folder: tempfile::TempDir,
}

impl Daemon {
    /// One that has not been started.
    pub fn new(arguments: &[&str]) -> Self {
        let arguments = arguments.iter().map(|&argument| argument.into()).collect();
        Self { process: None, wrapper: Vec::new(), arguments, folder: tempfile::tempdir().unwrap() }
    }

    /// One that is running, with the set `s`, whose rule `hit` matches `hit`.
    pub fn with_set(arguments: &[&str]) -> Self {
        let mut daemon = Self::new(arguments);
        daemon.start();
        daemon.put_set("s", "hit hit\n");
        daemon
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn append(&self, name: &str, contents: impl AsRef<[u8]>) {
        let mut file = File::options().create(true).append(true).open(self.path(name)).unwrap();
        file.write_all(contents.as_ref()).unwrap();
    }

    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.path("")).stdin(Stdio::null());
        command.env_remove("NOTIFY_SOCKET").env_remove("GREP_COLORS").env_remove("GREP_COLOR");
        command
    }

    pub fn spawn(&mut self) {
        let own =
            [ARDEND, "--socket", "sock"].into_iter().chain(self.arguments.iter().map(|it| &**it));
        let words: Vec<_> = self.wrapper.iter().map(|it| &**it).chain(own).collect();
        let mut command = self.command(words[0], &words[1..]);
        let log = File::create(self.path("stderr")).unwrap();
        self.process = Some(Process(command.stderr(log).spawn().unwrap()));
    }

    pub fn start(&mut self) {
        self.spawn();
        eventually("the daemon listens", || {
            let status = self.process.as_mut().unwrap().0.try_wait().unwrap();
            assert_eq!(status, None, "{}", self.log());
            self.log().contains("listening on")
        });
    }

    /// It exits with 2 instead of starting, and gives this message.
    #[track_caller]
    pub fn fails_to_start(&mut self, message: &str) {
        self.spawn();
        assert_eq!(self.wait().code(), Some(2));
        assert!(self.log().contains(message), "{}", self.log());
    }

    pub fn wait(&mut self) -> ExitStatus {
        self.process.take().unwrap().wait()
    }

    pub fn kill(&mut self) {
        self.process = None;
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.process.as_ref().unwrap().0)
    }

    pub fn signal(&self, signal: Signal) {
        rustix::process::kill_process(self.pid(), signal).unwrap();
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("stderr")).unwrap()
    }

    #[track_caller]
    pub fn logs(&self, part: &str) {
        eventually(&format!("the log has {part:?}"), || self.log().contains(part));
    }

    pub fn connect(&self) -> Client {
        Client::new(UnixStream::connect(self.path("sock")).unwrap())
    }

    /// `line` is a method and a target.
    pub fn ask(&self, line: &str, body: impl AsRef<[u8]>) -> Response {
        self.connect().ask(line, body)
    }

    #[track_caller]
    pub fn put_set(&self, name: &str, rules: &str) {
        self.ask(&format!("PUT /v1/sets/{name}"), rules).ok();
    }

    #[track_caller]
    pub fn put_source(&self, name: &str, spec: Value) {
        self.ask(&format!("PUT /v1/sources/{name}"), spec.to_string()).ok();
    }

    /// The events that a source has now.
    pub fn events(&self, source: &str) -> Vec<Value> {
        let mut records =
            self.ask(&format!("GET /v1/sources/{source}/events?live=0"), "").records();
        assert!(records.pop().unwrap()["done"].is_object());
        records
    }

    /// Waits for a source to have so many events, and gives their texts.
    pub fn texts(&self, source: &str, count: usize) -> Vec<String> {
        eventually("the events come", || self.events(source).len() >= count);
        self.events(source)
            .iter()
            .map(|event| event["text"].as_str().unwrap_or("").into())
            .collect()
    }

    pub fn metric(&self, name: &str) -> f64 {
        let page = self.ask("GET /metrics", "").text();
        let value = page.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("no {name} in {page}")).parse().unwrap()
    }

    /// It still gives right answers.
    #[track_caller]
    pub fn is_well(&self) {
        assert_eq!(self.ask("POST /v1/sets/s/scan", "miss\nhit\n").done()["matched"], 1);
        assert!(!self.log().contains("panicked"), "{}", self.log());
    }
}

/// Numbered lines, of which every third has `hit`.
pub fn log_lines(count: usize) -> String {
    let line = |number: usize| {
        format!("line {number} is a {} user=u{}\n", ["hit", "miss", "miss"][number % 3], number % 7)
    };
    (1..=count).map(line).collect()
}

/// What a program prints, if it succeeds.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{command:?}\n{stdout}{stderr}");
    stdout
}
