//! Decompresses every member of a file, and yields all that precedes any damage.
//!
//! The libraries' own readers drop what they decoded in the call that meets the damage, and some
//! take a truncated file for a whole one, so their decoders are driven from here.

mod codecs;
mod lz4;
mod members;
mod parallel;
mod split;

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::RangeInclusive;

use codecs::{Deflate, Zlib, Zstd};
use lz4::Lz4;
use members::Members;
pub use parallel::Parallel;

use super::MemoryMeter;
use crate::input::Error;
use crate::input::source::Reader;

/// The magic numbers of the frames that both zstd and lz4 decoders pass over.
const SKIPPABLE: RangeInclusive<u32> = 0x184D_2A50..=0x184D_2A5F;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    /// What gzip wraps, as zip has it. It has no signature.
    Deflate,
    /// What HTTP calls `deflate`. Its signature is too weak to tell it by.
    Zlib,
    Zstd,
    Xz,
    Bzip2,
    Lz4,
    /// Either zstd or lz4: only the first frame that is not skippable tells which.
    Skippable,
}

type Packed = BufReader<Reader>;

impl Compression {
    pub fn wrap(self, reader: Reader, meter: MemoryMeter) -> io::Result<Reader> {
        let input = BufReader::with_capacity(128 << 10, reader);
        Ok(match self {
            Self::Gzip => Box::new(Members::<flate2::Decompress>::new(input, meter)?),
            Self::Deflate => Box::new(Members::<Deflate>::new(input, meter)?),
            Self::Zlib => Box::new(Members::<Zlib>::new(input, meter)?),
            Self::Zstd => Box::new(Members::<Zstd>::new(input, meter)?),
            Self::Xz => Box::new(Members::<liblzma::stream::Stream>::new(input, meter)?),
            Self::Bzip2 => Box::new(Members::<bzip2::Decompress>::new(input, meter)?),
            Self::Lz4 => Box::new(Lz4::new(input, meter)),
            Self::Skippable => past_skippable_frames(input, meter)?,
        })
    }
}

fn past_skippable_frames(mut input: Packed, meter: MemoryMeter) -> io::Result<Reader> {
    while has_another_member(&mut input)? {
        let magic = read_word(&mut input, "zstd")?;
        if !SKIPPABLE.contains(&magic) {
            let format = if lz4::is_magic(magic) { Compression::Lz4 } else { Compression::Zstd };
            return format.wrap(Box::new(io::Cursor::new(magic.to_le_bytes()).chain(input)), meter);
        }
        skip_frame(&mut input, "zstd")?;
    }
    Ok(Box::new(io::empty()))
}

/// Passes over what follows the magic number of a skippable frame.
fn skip_frame(input: &mut Packed, format: &'static str) -> io::Result<()> {
    let len = u64::from(read_word(input, format)?);
    let skipped = io::copy(&mut input.take(len), &mut io::sink())?;
    if skipped == len { Ok(()) } else { Err(truncated(format)) }
}

/// Passes over the zeros that may pad a member.
fn has_another_member(input: &mut Packed) -> io::Result<bool> {
    while has_more(input)? {
        match input.buffer().iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(true),
            padding => input.consume(padding),
        }
    }
    Ok(false)
}

fn has_more(input: &mut Packed) -> io::Result<bool> {
    loop {
        match input.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome.map(|ahead| !ahead.is_empty()),
        }
    }
}

fn read_word(input: &mut Packed, format: &'static str) -> io::Result<u32> {
    let mut word = [0; 4];
    read_exact(input, &mut word, format).map(|()| u32::from_le_bytes(word))
}

fn read_exact(input: &mut Packed, into: &mut [u8], format: &'static str) -> io::Result<()> {
    input.read_exact(into).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => truncated(format),
        _ => error,
    })
}

fn truncated(format: &'static str) -> io::Error {
    Error::Truncated(format).into()
}

fn corrupt(format: &'static str, detail: impl Display) -> io::Error {
    Error::Corrupt { format, detail: detail.to_string() }.into()
}
