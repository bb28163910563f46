//! An `ardend` of the benchmark's own, in a temporary folder, and what it costs the system.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

use super::client::{Client, PATIENCE};

pub struct Process {
    command: Command,
    child: Option<Child>,
    folder: TempDir,
}

/// Fails if the daemon has not done `what` in all the patience that there is.
pub fn wait_until(what: &str, mut is_done: impl FnMut() -> Result<bool>) -> Result<()> {
    let started = Instant::now();
    while !is_done()? {
        ensure!(started.elapsed() < PATIENCE, "ardend did not {what}");
        // Asking takes the daemon's time too.
        std::thread::sleep(Duration::from_millis(5) + started.elapsed() / 8);
    }
    Ok(())
}

impl Process {
    /// One that has not been started. It will run in its folder.
    pub fn new(ardend: &Path, arguments: &[&str]) -> Result<Self> {
        let (folder, mut command) = (TempDir::new()?, Command::new(std::path::absolute(ardend)?));
        command.args(["--socket", "socket"]).args(arguments);
        command.current_dir(folder.path()).stdin(Stdio::null());
        Ok(Self { command, child: None, folder })
    }

    /// Returns once it listens.
    pub fn start(&mut self) -> Result<()> {
        let (socket, log) = (self.path("socket"), self.path("stderr"));
        let child = self.command.stderr(fs::File::create(&log)?).spawn();
        let program = self.command.get_program().display();
        let child = self.child.insert(child.with_context(|| format!("cannot run {program}"))?);
        wait_until("start", || {
            let has_ended = child.try_wait()?.is_some();
            ensure!(!has_ended, "{}", fs::read_to_string(&log)?.trim_end());
            Ok(Client::connect(&socket).is_ok())
        })
    }

    /// As by `kill -9`.
    pub fn kill(&mut self) {
        if let Some(mut child) = self.child.take() {
            // Both fail only if it has ended already.
            let _ = child.kill();
            let _ = child.wait();
        }
    }

    pub fn reload(&self) -> Result<()> {
        Ok(kill(Pid::from_raw(self.id()?.cast_signed()), Signal::SIGHUP)?)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn connect(&self) -> Result<Client> {
        Client::connect(&self.path("socket")).with_context(|| {
            let log = fs::read_to_string(self.path("stderr")).unwrap_or_default();
            format!("after '{}'", log.lines().next_back().unwrap_or_default())
        })
    }

    fn id(&self) -> Result<u32> {
        self.child.as_ref().map(Child::id).context("ardend is not running")
    }

    fn proc_path(&self, name: &str) -> Result<String> {
        Ok(format!("/proc/{}/{name}", self.id()?))
    }

    fn figure(&self, file: &str, key: &str) -> Result<u64> {
        let text = fs::read_to_string(self.proc_path(file)?)?;
        let value = text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next());
        Ok(value.context("ardend has ended")?.parse()?)
    }

    /// Its resident memory in bytes, and its open descriptors.
    pub fn footprint(&self) -> Result<(u64, usize)> {
        Ok((self.figure("status", "VmRSS:")? << 10, fs::read_dir(self.proc_path("fd")?)?.count()))
    }

    /// The bytes that it has written, to files and sockets alike.
    pub fn written(&self) -> Result<u64> {
        self.figure("io", "wchar:")
    }

    /// The seconds that its threads have run, in the kernel too.
    pub fn processor_time(&self) -> Result<f64> {
        let stat = fs::read_to_string(self.proc_path("stat")?)?;
        let (_, after_name) = stat.rsplit_once(") ").context("ardend has ended")?;
        let ticks = after_name.split(' ').skip(11).take(2).map(str::parse::<u64>);
        Ok(ticks.sum::<Result<u64, _>>()? as f64 / rustix::param::clock_ticks_per_second() as f64)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
