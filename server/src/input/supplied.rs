//! Inputs that a front end has opened or read for itself.

use std::fs::File;
use std::io::{self, Seek};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};

use super::extent::PlainFile;
use super::shaper::Shaper;
use super::stream::Reader;
use super::{Facts, Gauge, Input, InputKind, Opened, Stream};
use crate::query::{Decoding, Reading};
use crate::time::Clock;

pub enum Supply {
    /// A regular file, from where it stands.
    File(File),
    /// A whole input.
    Bytes(Vec<u8>),
    /// A whole input, whose reads may wait for a writer.
    Live(Reader),
    /// Whole lines, with their offset in a longer text and the clock of that.
    Lines(Vec<u8>, u64, Option<Arc<Clock>>),
}

/// A supply, until a scan opens it.
pub struct Supplied(Mutex<Option<(Supply, Gauge)>>);

impl Supply {
    pub fn named(self, name: Vec<u8>) -> Input {
        self.gauged(name, Gauge::default())
    }

    /// `gauge` is told what its decompressor holds.
    pub fn gauged(self, name: Vec<u8>, gauge: Gauge) -> Input {
        Input {
            name,
            kind: InputKind::Supplied(Supplied(Mutex::new(Some((self, gauge))))),
            in_folder: false,
        }
    }
}

impl Supplied {
    pub(super) fn open(&self, reading: &Reading, progress: &Arc<AtomicU64>) -> io::Result<Opened> {
        let supply = self.0.lock().ok().and_then(|mut supply| supply.take());
        let (mut facts, mut reading) = (Facts::default(), *reading);
        let (supply, gauge) = supply.ok_or_else(|| io::Error::other("it has been read already"))?;
        let mut stream = match supply {
            Supply::File(mut file) => {
                let (size, start) = (file.metadata()?.len(), file.stream_position()?);
                facts = Facts { size: Some(size), start, compressed: false };
                let (file, progress) = (Arc::new(file), Arc::clone(progress));
                let size = size.saturating_sub(start);
                let plain = PlainFile { file, start, size, end: None, progress };
                Stream::new(plain.tail(0), false, Some(plain), &reading)
            }
            Supply::Bytes(bytes) => {
                Stream::new(Box::new(io::Cursor::new(bytes)), false, None, &reading)
            }
            Supply::Live(reader) => Stream::new(reader, true, None, &reading),
            Supply::Lines(bytes, offset, clock) => {
                reading.decompress = false;
                if offset > 0 && reading.decoding == Decoding::Detect(None) {
                    reading.decoding = Decoding::Raw;
                }
                let mut stream =
                    Stream::new(Box::new(io::Cursor::new(bytes)), false, None, &reading)
                        .starting_at(offset);
                stream.shaper = clock.map(|clock| Shaper::with_clock(clock).into());
                stream
            }
        };
        stream.gauge = gauge;
        Ok(Opened { stream, facts, alarm: None, preceding: Default::default() })
    }
}

impl std::fmt::Debug for Supplied {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Supplied")
    }
}

impl PartialEq for Supplied {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Supplied {}
