//! Races the command against ripgrep on files, trees, pipes and archives.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::race::{Outcome, race, timed};
use crate::workload::digest::hash;
use crate::workload::lines::cut;

/// The bytes for each file of a tree, which makes 25,000 files of a full text.
const TREE_FILE_BYTES: usize = 640;
const FILES_IN_FOLDER: usize = 100;

/// What is printed. The cases take these in turn.
pub const OUTPUTS: [&str; 3] = ["-c", "-n", "-o"];

/// How a text reaches the programs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    File,
    Tree,
    Pipe,
    /// By the program of this name, which ripgrep needs too, to a file with this extension.
    Compressed(&'static str, &'static str),
}

pub struct Track<'a> {
    /// arden and ripgrep.
    programs: &'a [PathBuf; 2],
    delivery: Delivery,
    input: PathBuf,
    output: Vec<u8>,
    _folder: TempDir,
}

impl<'a> Track<'a> {
    pub fn new(programs: &'a [PathBuf; 2], delivery: Delivery, text: &[u8]) -> Result<Self> {
        let folder = TempDir::with_prefix("arden-sweep-").context("cannot make a work folder")?;
        let mut input = folder.path().join("input");
        match delivery {
            Delivery::File | Delivery::Pipe => fs::write(&input, text)?,
            Delivery::Tree => write_tree(&input, text)?,
            Delivery::Compressed(program, extension) => {
                fs::write(&input, text)?;
                let plain = File::open(&input)?;
                input.set_extension(extension);
                let status =
                    Command::new(program).stdin(plain).stdout(File::create(&input)?).status();
                ensure!(
                    status.with_context(|| format!("cannot run {program}"))?.success(),
                    "{program} failed"
                );
            }
        }
        // Or the kernel would write it out while something is being timed.
        rustix::fs::syncfs(File::open(folder.path())?)?;
        Ok(Self { programs, delivery, input, output: Vec::new(), _folder: folder })
    }

    pub fn race(&mut self, is_timed: bool, output: &str, pattern: &str) -> Result<Outcome> {
        race(is_timed, |side| {
            let (ran, seconds) = timed(|| self.run(side, output, pattern));
            ran.map(|()| (self.digest(), seconds))
        })
    }

    fn run(&mut self, side: usize, output: &str, pattern: &str) -> Result<()> {
        let mut command = Command::new(&self.programs[side]);
        if side == 1 {
            command.args(["--no-config", "--no-ignore", "--include-zero"]);
            command.args(matches!(self.delivery, Delivery::Compressed(..)).then_some("-z"));
        }
        command.args([output, "-e", pattern]).stdout(Stdio::piped());
        let mut feeder = None;
        if self.delivery == Delivery::Pipe {
            let cat =
                feeder.insert(Command::new("cat").arg(&self.input).stdout(Stdio::piped()).spawn()?);
            command.stdin(cat.stdout.take().context("cat has no output")?);
        } else {
            command.arg(&self.input);
        }
        let mut child = command.spawn()?;
        // It holds the pipe open, so the feeder would outlive a program that failed.
        drop(command);
        self.output.clear();
        child.stdout.take().context("the program has no output")?.read_to_end(&mut self.output)?;
        let status = child.wait()?;
        feeder.map(|mut cat| cat.wait()).transpose()?;
        ensure!(
            matches!(status.code(), Some(0 | 1)),
            "{} failed on {pattern}",
            self.programs[side].display()
        );
        Ok(())
    }

    /// Ripgrep prints a tree's files in any order, and with `-o` a line for each empty match.
    fn digest(&self) -> u64 {
        let is_tree = self.delivery == Delivery::Tree;
        let name_len =
            |line: &[u8]| memchr::memchr(b':', line).filter(|_| is_tree).map_or(0, |at| at + 1);
        let lines = crate::workload::lines::split_lines(&self.output)
            .filter(|line| line.len() > name_len(line));
        lines.fold(0u64, |digest, line| {
            digest.rotate_left(u32::from(!is_tree)).wrapping_add(hash(line))
        })
    }
}

fn write_tree(root: &Path, text: &[u8]) -> Result<()> {
    for (index, piece) in cut(text, text.len().div_ceil(TREE_FILE_BYTES)).enumerate() {
        let folder = root.join((index / FILES_IN_FOLDER).to_string());
        if index % FILES_IN_FOLDER == 0 {
            fs::create_dir_all(&folder)?;
        }
        fs::write(folder.join(format!("{index}.rs")), piece)?;
    }
    Ok(())
}
