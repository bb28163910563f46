//! Turns files, folders and pipes into blocks of whole lines or records.
//!
//! A [`source`] gives bytes, [`decode`] turns them into text, and [`frame`] cuts that into blocks.
//! Files, ranges, pipes and followed files differ only in their source.

mod decode;
mod error;
mod filter;
pub mod follow;
mod frame;
mod glob;
mod path_filter;
mod range;
mod seek;
mod source;
mod survey;
mod walk;

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

#[cfg(target_os = "linux")]
pub use decode::{Compression, MOST_LAYERS};
pub use decode::{Member, MemoryMeter, Origin, StdStream, decompress, decompress_rules};
pub use error::{Error, Undated, Warning};
pub use filter::NameFilter;
pub use frame::{Block, Blocks, Buffer, Claim, Framing, RecordStarts, Stream, lines};
pub use glob::{Expansion, Glob};
pub use path_filter::PathFilter;
pub use range::Preceding;
pub use source::{Facts, StopSignal, Supply};
#[cfg(feature = "fuzzing")]
pub use source::{Pace, Source as ByteSource};
pub use survey::Listed;
pub use walk::{Walk, WalkOptions};

use crate::query::Query;
use source::{Source, Supplied};

/// Something to scan.
pub struct Input {
    /// What output and messages call it: its path, or a label.
    pub name: Vec<u8>,
    pub kind: InputKind,
    /// It was found in a folder, not named.
    pub in_folder: bool,
}

pub enum InputKind {
    File,
    /// A named pipe, socket or device.
    Device,
    Stdin,
    /// A path that could not be examined, or a link to a folder that holds it.
    Unreachable(Error),
    /// Something that is open already.
    Supplied(Supplied),
}

/// An input that is ready to be read.
pub struct Opened {
    pub blocks: Blocks,
    pub facts: Facts,
    /// A read may wait for a writer.
    pub is_live: bool,
    pub stop: Option<StopSignal>,
    pub preceding: Preceding,
}

impl Input {
    /// Opening or reading it may block or take bytes from others, so it must not be done early.
    pub fn waits_its_turn(&self) -> bool {
        matches!(self.kind, InputKind::Device | InputKind::Stdin)
    }

    /// Its name, or that of a file in it.
    pub fn name_with(&self, member: Option<&Member>) -> Cow<'_, [u8]> {
        member.map_or(Cow::Borrowed(&self.name[..]), |member| {
            [&self.name[..], &member.name].join(&b'/').into()
        })
    }

    pub fn is_stdin(&self) -> bool {
        matches!(self.kind, InputKind::Stdin)
    }

    /// Opens the part that the query asks for. `progress` counts the bytes read from regular files.
    pub fn open(&self, query: &Query, progress: &Arc<AtomicU64>) -> Result<Opened, Error> {
        if let Some(part) = &query.part {
            return range::open(self, part, query, progress);
        }
        if let InputKind::Supplied(supplied) = &self.kind
            && let Some(blocks) = supplied.take_framed()
        {
            return Ok(Opened::new(Blocks::Framed(blocks), Facts::default()));
        }
        let mut source = Source::open(self, &query.reading, progress)?;
        let (facts, is_live, stop) = (source.facts(), source.is_live(), source.stop.take());
        let blocks = Blocks::Stream(Box::new(Stream::new(source, &query.reading)));
        Ok(Opened { is_live, stop, ..Opened::new(blocks, facts) })
    }

    /// The file at its path, or a copy of standard input's descriptor.
    pub fn open_file(&self) -> Result<File, Error> {
        Ok(match &self.kind {
            InputKind::Stdin => File::from(io::stdin().as_fd().try_clone_to_owned()?),
            InputKind::Unreachable(error) => return Err(error.clone()),
            _ => File::open(OsStr::from_bytes(&self.name))?,
        })
    }
}

impl Opened {
    fn new(blocks: Blocks, facts: Facts) -> Self {
        Self { blocks, facts, is_live: false, stop: None, preceding: Preceding::default() }
    }
}
