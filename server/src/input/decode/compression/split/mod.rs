//! Cuts a compressed file into parts that can each be decoded alone.

mod bzip2;
mod members;
mod xz;

use super::Compression;
use crate::input::source::PlainFile;

/// A part is held in memory, so one that would be longer is left to a single decoder.
const LONGEST_PART: u64 = 32 << 20;

pub enum Cut {
    /// Whole compressed data of the same format.
    Part(Vec<u8>),
    /// No more parts follow. What lies from this offset on is whole members, if anything.
    Rest(u64),
}

pub trait Splitter: Send {
    /// None if the file is not as expected in the middle of a member.
    fn next(&mut self, file: &PlainFile) -> Option<Cut>;
}

pub fn splitter(compression: Compression) -> Option<Box<dyn Splitter>> {
    Some(match compression {
        Compression::Gzip => Box::new(members::Members::new(members::next_gzip)),
        // pzstd starts with a skippable frame. A frame of lz4 ends the splitting.
        Compression::Zstd | Compression::Skippable => {
            Box::new(members::Members::new(members::next_zstd))
        }
        Compression::Xz => Box::<xz::Blocks>::default(),
        Compression::Bzip2 => Box::<bzip2::Blocks>::default(),
        Compression::Deflate | Compression::Zlib | Compression::Lz4 => return None,
    })
}

/// As many of `len` bytes as the file has.
fn read_up_to(file: &PlainFile, offset: u64, len: u64) -> Option<Vec<u8>> {
    let mut bytes = vec![0; len.min(file.size.saturating_sub(offset)) as usize];
    let read = file.read_at(&mut bytes, offset).ok()?;
    bytes.truncate(read);
    Some(bytes)
}

fn read_array<const N: usize>(file: &PlainFile, offset: u64) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    (file.read_at(&mut bytes, offset).ok()? == N).then_some(bytes)
}
