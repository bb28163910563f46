//! Standard output: what it leads to, and large writes to it.

use std::io::{self, IsTerminal, Write};

use rustix::fs::FileType;

use crate::sys;

/// Smaller pieces are gathered into one write; larger ones are not copied.
const GATHERED: usize = 32 << 10;

/// What standard output leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Terminal,
    Pipe,
    File { device: u64, inode: u64 },
    Null,
    Other,
}

impl Target {
    pub fn detect() -> Self {
        let Ok(stat) = rustix::fs::fstat(io::stdout()) else {
            return Self::Other;
        };
        let is_null =
            || rustix::fs::stat("/dev/null").is_ok_and(|null| null.st_rdev == stat.st_rdev);
        match FileType::from_raw_mode(stat.st_mode) {
            FileType::Fifo => Self::Pipe,
            FileType::RegularFile => {
                Self::File { device: stat.st_dev as _, inode: stat.st_ino as _ }
            }
            FileType::CharacterDevice if io::stdout().is_terminal() => Self::Terminal,
            FileType::CharacterDevice if is_null() => Self::Null,
            _ => Self::Other,
        }
    }
}

/// Writes past the standard library's buffer, which would search every piece for a newline.
pub struct Stdout {
    gathered: Vec<u8>,
    is_small_pipe: bool,
}

impl Stdout {
    pub fn new(target: Target) -> Self {
        Self { gathered: Vec::new(), is_small_pipe: target == Target::Pipe }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.gathered.len() + bytes.len() > 2 * GATHERED || bytes.len() >= GATHERED {
            if std::mem::take(&mut self.is_small_pipe) {
                sys::enlarge_pipe(io::stdout());
            }
            self.flush()?;
        }
        if bytes.len() >= GATHERED {
            return write_all(bytes);
        }
        self.gathered.extend_from_slice(bytes);
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let written = write_all(&self.gathered);
        self.gathered.clear();
        written
    }
}

pub fn write_all(bytes: &[u8]) -> io::Result<()> {
    sys::Blocking(io::stdout()).write_all(bytes)
}
