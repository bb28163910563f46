//! Turns an input's bytes into text. Its first bytes tell its compression, its encoding, and whether
//! it is an archive.

mod ansi;
mod archive;
mod compression;
mod envelope;
mod meter;
mod rewrite;
mod whole;

use std::io::{self, Read};
use std::mem;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

pub use archive::{Archive, MOST_LAYERS, Member, Unpacker, hidden_zip};
pub use compression::Compression;
use compression::Parallel;
pub use envelope::{Envelope, FIRST_LINES, StdStream};
pub use meter::MemoryMeter;
pub use rewrite::{Origin, Rewrite};
pub use whole::{decompress, decompress_rules};

use super::Error;
use super::source::{Pace, Reader, Source};
use crate::query::{Decoding, Reading, Unpacking};
use crate::sys;

/// Something between an input's bytes and its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    Compression(Compression),
    /// `mark` is the length of the byte order mark.
    Encoding {
        encoding: &'static Encoding,
        mark: usize,
    },
}

#[derive(Debug, PartialEq, Eq)]
pub enum Sniffed {
    Text,
    Layer(Layer),
    Archive(Archive),
    /// The bytes so far could be the start of a signature.
    NeedsMore,
}

/// Stands for any byte in a signature.
const ANY: u8 = b'?';
/// Stands for any byte from 0x50 to this one.
const ANY_OF_SIXTEEN: u8 = 0x5f;

const SIGNATURES: [(&[u8], Compression); 8] = [
    (b"\x1f\x8b", Compression::Gzip),
    (b"\x28\xb5\x2f\xfd", Compression::Zstd),
    (&[ANY_OF_SIXTEEN, 0x2a, 0x4d, 0x18], Compression::Skippable),
    (b"\xfd7zXZ\0", Compression::Xz),
    // "BZh" alone could start a line of text, so a first block or the end mark must follow.
    (b"BZh?1AY&SY", Compression::Bzip2),
    (b"BZh?\x17\x72\x45\x38\x50\x90", Compression::Bzip2),
    (b"\x04\x22\x4d\x18", Compression::Lz4),
    (b"\x02\x21\x4c\x18", Compression::Lz4),
];

/// Judges the first bytes of an input. It asks for more only while they could be a signature,
/// so that a short first line from a slow pipe is not held up.
pub fn sniff(head: &[u8], at_end: bool, reading: &Reading) -> Sniffed {
    let compressions = SIGNATURES
        .into_iter()
        .filter(|_| reading.decompress)
        .map(|(signature, compression)| (signature, Layer::Compression(compression)));
    let marks = [(&b"\xef\xbb\xbf"[..], UTF_8), (b"\xff\xfe", UTF_16LE), (b"\xfe\xff", UTF_16BE)]
        .into_iter()
        .filter(|_| reading.decoding != Decoding::Raw)
        .map(|(mark, encoding)| (mark, Layer::Encoding { encoding, mark: mark.len() }));
    for (signature, layer) in compressions.chain(marks) {
        if agrees(signature, head) {
            if head.len() >= signature.len() {
                return Sniffed::Layer(layer);
            } else if !at_end {
                return Sniffed::NeedsMore;
            }
        }
    }
    if reading.unpacking != Unpacking::Off {
        if let Some(archive) = Archive::of(head) {
            return Sniffed::Archive(archive);
        } else if !at_end && Archive::may_start(head, reading) {
            return Sniffed::NeedsMore;
        }
    }
    match reading.decoding {
        Decoding::Detect(Some(encoding)) => Sniffed::Layer(Layer::Encoding { encoding, mark: 0 }),
        _ => Sniffed::Text,
    }
}

/// Whether `head` fits a signature, as far as both go.
fn agrees(signature: &[u8], head: &[u8]) -> bool {
    signature.iter().zip(head).all(|(&wanted, &byte)| match wanted {
        ANY => byte != b'\n',
        ANY_OF_SIXTEEN => byte | 0x0f == wanted,
        _ => byte == wanted,
    })
}

impl Layer {
    /// What it makes an input, as in "compressed input".
    pub fn name(self) -> &'static str {
        match self {
            Self::Compression(_) => "compressed",
            Self::Encoding { encoding, .. } => encoding.name(),
        }
    }

    /// A reader of what lies under this layer. `reader` starts at the signature.
    pub fn wrap(self, reader: Reader, meter: MemoryMeter) -> io::Result<Reader> {
        match self {
            Self::Compression(compression) => compression.wrap(reader, meter),
            Self::Encoding { encoding, .. } => {
                let mut builder = DecodeReaderBytesBuilder::new();
                builder.encoding(Some(encoding)).strip_bom(true);
                let decoder = builder.build_with_buffer(reader, vec![0; 64 << 10])?;
                // Asked for under three bytes, it loses part of the U+FFFD for a cut-off character.
                Ok(Box::new(io::BufReader::new(decoder)))
            }
        }
    }

    /// Makes a source that stands at the signature give what lies under this layer.
    pub fn peel(self, source: &mut Source, reading: &Reading) {
        let reader = mem::replace(&mut source.reader, Box::new(io::empty()));
        let parallel = match (self, &source.file) {
            (Self::Compression(compression), Some(file)) => {
                Parallel::open(compression, file, &source.meter, || sys::threads(reading.threads))
            }
            _ => None,
        };
        let wrapped = match parallel {
            Some(parallel) => Ok(Box::new(parallel) as Reader),
            None => self.wrap(reader, source.meter.clone()),
        };
        source.reader = wrapped.unwrap_or_else(|error| Box::new(Ended(Err(error.into()))));
        source.file = None;
        // A decoder may hold text while the pipe under it is silent.
        if let Pace::Blocking(poll_descriptor) = &mut source.pace {
            *poll_descriptor = None;
        }
    }
}

/// Makes a source start again with `head`, which has been read from it and has met `end`.
pub fn unread(source: &mut Source, head: Vec<u8>, end: Option<Result<(), Error>>) {
    let rest = mem::replace(&mut source.reader, Box::new(io::empty()));
    let rest = end.map_or(rest, |end| Box::new(Ended(end)));
    source.reader = Box::new(io::Cursor::new(head).chain(rest));
}

/// A reader that has already ended or failed.
struct Ended(Result<(), Error>);

impl Read for Ended {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Ok(self.0.clone().map(|()| 0)?)
    }
}
