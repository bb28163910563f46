//! How far a file has been read, and how to know that file again.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

/// This much of a file's start tells it from another with the same inode.
pub const HEAD: u64 = 1024;
/// This much before the offset tells a file from one that was rewritten with the same start.
const TAIL: u64 = 256;

/// A device and an inode.
pub type FileId = (u64, u64);

pub fn id_of(metadata: &Metadata) -> FileId {
    (metadata.dev(), metadata.ino())
}

/// What changes when a file is written to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Version {
    pub modified: (i64, i64),
    pub size: u64,
}

impl Version {
    pub fn of(metadata: &Metadata) -> Self {
        Self { modified: (metadata.mtime(), metadata.mtime_nsec()), size: metadata.len() }
    }

    pub fn time(self) -> Option<SystemTime> {
        let (seconds, nanoseconds) = self.modified;
        let since = Duration::new(seconds.try_into().ok()?, nanoseconds.try_into().ok()?);
        SystemTime::UNIX_EPOCH.checked_add(since)
    }
}

/// Whether a file is read. One that is not still has a position, by which it is known again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Log,
    /// Its text was read in another file, or is from before the start.
    Copy,
    /// It is named like a rotation, but may be another program's log, so what it gains is ignored.
    Neighbour,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    /// The name that the file was followed under, which rotation does not change.
    #[serde(with = "text_or_bytes")]
    pub name: Vec<u8>,
    /// Where that name led, if it was a link. Rotations lie beside that.
    #[serde(default, with = "text_or_bytes", skip_serializing_if = "Vec::is_empty")]
    pub target: Vec<u8>,
    #[serde(default)]
    pub kind: Kind,
    /// None once the file is gone or truncated, when only a copy of it can still turn up.
    pub file: Option<FileId>,
    /// The length of the hole of NULs that the file starts with.
    pub start: u64,
    pub offset: u64,
    /// The lines that have been read.
    pub lines: u64,
    /// The rest of a line that is too long comes next.
    pub is_skipping: bool,
    /// For stdout and stderr, whether the rest of a message that was given up on comes next.
    #[serde(default, skip_serializing_if = "is_whole")]
    pub unfinished: [bool; 2],
    /// The file has been rotated away and read to its end, and is open only for a late writer.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_drained: bool,
    /// Set once the file has been rotated away, read to its end and closed.
    pub finished: Option<Version>,
    /// When state of version 1 was last saved, if it comes from that. Such state knew fewer
    /// rotations, so one from before then is not new merely because it has no position.
    #[serde(skip)]
    pub migrated_from: Option<i64>,
    head_hash: u32,
    tail_hash: u32,
}

fn is_whole(unfinished: &[bool; 2]) -> bool {
    !unfinished.contains(&true)
}

/// A path is saved as a string if it is UTF-8, and else as a list of bytes.
mod text_or_bytes {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(path: &[u8], to: S) -> Result<S::Ok, S::Error> {
        match str::from_utf8(path) {
            Ok(text) => to.serialize_str(text),
            Err(_) => to.serialize_bytes(path),
        }
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Vec<u8>, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Saved {
            Text(String),
            Bytes(Vec<u8>),
        }
        Ok(match Saved::deserialize(from)? {
            Saved::Text(text) => text.into(),
            Saved::Bytes(bytes) => bytes,
        })
    }
}

impl Position {
    pub fn new(name: Vec<u8>, file: FileId) -> Self {
        Self { name, file: Some(file), ..Self::default() }
    }

    /// Moves past the head of a file that is known only by that.
    pub fn pass(&mut self, head: &[u8]) {
        (self.offset, self.head_hash) = (head.len() as u64, crc32fast::hash(head));
    }

    pub fn is_unread(&self) -> bool {
        self.offset == self.start
    }

    /// The position after all that a file has now.
    pub fn at_end_of(mut self, file: &File) -> io::Result<Self> {
        self.start = end_of_hole(file)?;
        let end = file.metadata()?.len().max(self.start);
        self.moved_to(end, file)?.ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn head_len(&self) -> u64 {
        (self.offset - self.start).min(HEAD)
    }

    /// Whether a file that starts with `head`, after any hole, is this one or a copy of it.
    pub fn has_head(&self, head: &[u8]) -> bool {
        let own = head.get(..self.head_len() as usize).filter(|own| !own.is_empty());
        own.is_some_and(|own| crc32fast::hash(own) == self.head_hash)
    }

    /// The hashes of the head and of the tail, unless the file is too short.
    fn hashes(&self, file: &File) -> io::Result<Option<(u32, u32)>> {
        let hash = |from: u64, len: u64| -> io::Result<u32> {
            let bytes = &mut [0; HEAD as usize][..len as usize];
            file.read_exact_at(bytes, from).map(|()| crc32fast::hash(bytes))
        };
        // Within the head, a tail would say nothing more.
        let tail = (self.offset - self.start - self.head_len()).min(TAIL);
        let head = hash(self.start, self.head_len());
        match head.and_then(|head| Ok((head, hash(self.offset - tail, tail)?))) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
            hashes => hashes.map(Some),
        }
    }

    /// Whether the file still has what was read from it.
    pub fn holds_in(&self, file: &File) -> io::Result<bool> {
        Ok(self.hashes(file)? == Some((self.head_hash, self.tail_hash)))
    }

    /// The position at a later offset, unless the file has been truncated since.
    pub fn moved_to(&self, offset: u64, file: &File) -> io::Result<Option<Self>> {
        let mut moved = Self { offset, ..self.clone() };
        let Some(hashes) = moved.hashes(file)? else {
            return Ok(None);
        };
        (moved.head_hash, moved.tail_hash) = hashes;
        Ok(Some(moved))
    }
}

/// Where a file's text starts. After `copytruncate`, a writer that does not append carries on at
/// its old offset, and all before that reads as NULs.
pub fn end_of_hole(file: &File) -> io::Result<u64> {
    let len = file.metadata()?.len();
    let mut at = match rustix::fs::seek(file, rustix::fs::SeekFrom::Data(0)) {
        // It is all hole.
        Err(rustix::io::Errno::NXIO) => len.min(file.metadata()?.len()),
        data => data.unwrap_or(0),
    };
    let mut buffer = vec![0; 16 << 10];
    loop {
        let read = file.read_at(&mut buffer, at)?;
        let nuls = buffer[..read].iter().take_while(|&&byte| byte == 0).count();
        at += nuls as u64;
        if nuls < read || read == 0 {
            return Ok(at);
        }
    }
}

/// The first bytes after any hole.
pub fn head_in(mut file: &File) -> io::Result<Vec<u8>> {
    file.seek(io::SeekFrom::Start(end_of_hole(file)?))?;
    head_of(file)
}

/// The first bytes after any NULs.
pub fn head_of(reader: impl Read) -> io::Result<Vec<u8>> {
    let bytes = io::BufReader::new(reader).bytes();
    bytes.skip_while(|byte| matches!(byte, Ok(0))).take(HEAD as usize).collect()
}
