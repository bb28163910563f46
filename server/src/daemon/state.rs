//! The state folder: files that are replaced whole or not at all, and that show damage.
//!
//! A file is the line `arden-state VERSION CRC32`, a line of JSON, and then any bytes.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::StartError;
use super::name::check_name;

const MARK: &str = "arden-state";
/// Version 1 is read too. It lacks some fields, and keeps positions as `Journal::load` says.
pub const VERSION: u32 = 2;

/// The whole state, which one daemon holds at a time.
pub struct State {
    _lock: File,
    pub sets: Folder,
    pub sources: Folder,
    pub events: Folder,
}

/// It stays open, so that syncing it cannot fail for want of a descriptor.
pub struct Folder {
    path: PathBuf,
    handle: File,
}

impl State {
    pub fn open(path: &Path) -> Result<Self, StartError> {
        let root = Folder::open(path.to_owned())?;
        root.handle.try_lock().map_err(|error| match error {
            fs::TryLockError::WouldBlock => StartError::StateInUse(path.into()),
            fs::TryLockError::Error(error) => StartError::file(path, error),
        })?;
        let [sets, sources, events] =
            ["sets", "sources", "events"].map(|name| Folder::open(path.join(name)));
        root.sync().map_err(|error| StartError::file(path, error))?;
        Ok(Self { sets: sets?, sources: sources?, events: events?, _lock: root.handle })
    }
}

impl Folder {
    fn open(path: PathBuf) -> Result<Self, StartError> {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(&path);
        match made.and_then(|()| File::open(&path)) {
            Ok(handle) => Ok(Self { path, handle }),
            Err(error) => Err(StartError::file(&path, error)),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn sync(&self) -> io::Result<()> {
        self.handle.sync_all()
    }

    /// The files in it, in order, except those that were never finished.
    pub fn names(&self) -> Result<Vec<String>, StartError> {
        let entries = fs::read_dir(&self.path).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let entries = entries.map_err(|error| StartError::file(&self.path, error))?;
        let names = entries.iter().map(|entry| entry.file_name().to_string_lossy().into_owned());
        let mut names: Vec<_> = names.filter(|name| !name.starts_with('.')).collect();
        names.sort();
        Ok(names)
    }

    pub fn save(&self, name: &str, value: &impl Serialize, rest: &[u8]) -> io::Result<()> {
        let body = [&serde_json::to_vec(value)?[..], b"\n", rest].concat();
        let draft = self.path(&format!(".{name}"));
        let write = || {
            let mut file = File::create(&draft)?;
            let header = format!("{MARK} {VERSION} {:08x}\n", crc32fast::hash(&body));
            file.write_all(header.as_bytes())?;
            file.write_all(&body)?;
            file.sync_all()?;
            fs::rename(&draft, self.path(name))
        };
        // A draft would take up room on a disk that has none.
        write().inspect_err(|_| _ = fs::remove_file(&draft))?;
        self.sync()
    }

    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Result<(T, Vec<u8>), StartError> {
        let path = self.path(name);
        check_name(name).map_err(|why| StartError::damaged(&path, why))?;
        let bytes = fs::read(&path).map_err(|error| StartError::file(&path, error))?;
        let (header, body) = first_line(&bytes);
        let header = String::from_utf8_lossy(header);
        let mut words = header.split(' ');
        let version = words.next().filter(|&mark| mark == MARK).and(words.next());
        match version.and_then(|version| version.parse::<u32>().ok()) {
            Some(1..=VERSION) => {}
            Some(newer) if newer > VERSION => return Err(StartError::NewerState(path, newer)),
            _ => return Err(StartError::damaged(&path, "it has no header")),
        }
        if words.next() != Some(&format!("{:08x}", crc32fast::hash(body))) {
            return Err(StartError::damaged(&path, "its checksum is wrong"));
        }
        let (json, rest) = first_line(body);
        let value = serde_json::from_slice(json).map_err(|why| StartError::damaged(&path, why))?;
        Ok((value, rest.to_vec()))
    }

    /// The start of a file that is appended to, whose length and checksum are kept elsewhere.
    pub fn load_prefix(
        &self,
        name: &str,
        length: usize,
        checksum: u32,
    ) -> Result<Vec<u8>, StartError> {
        let path = self.path(name);
        let mut bytes = fs::read(&path).map_err(|error| StartError::file(&path, error))?;
        bytes.truncate(length);
        if bytes.len() < length || crc32fast::hash(&bytes) != checksum {
            return Err(StartError::damaged(&path, "its checksum is wrong"));
        }
        Ok(bytes)
    }

    pub fn remove(&self, name: &str) -> io::Result<()> {
        match fs::remove_file(self.path(name)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => outcome.and_then(|()| self.sync()),
        }
    }
}

fn first_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    memchr::memchr(b'\n', bytes).map_or((bytes, &[]), |at| (&bytes[..at], &bytes[at + 1..]))
}
