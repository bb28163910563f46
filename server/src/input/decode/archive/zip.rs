//! Reads a zip archive by its directory, which comes last.

use std::io::{self, Read};
use std::sync::Arc;

use rawzip::{
    CompressionMethod, RangeReader, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder,
    ZipFileHeaderRecord, ZipLocator,
};

use super::{Entries, Entry};
use crate::input::decode::compression::Compression;
use crate::input::decode::{Ended, MemoryMeter};
use crate::input::source::{PlainFile, Reader, Source};
use crate::input::{Error, Warning};
use crate::query::Reading;
use crate::time::{self, Time};

/// An archive that is no file of its own may be held up to `--max-line`, or at least to this size.
const LEAST_LIMIT: usize = 64 << 20;

/// An archive's bytes, to be read by position.
enum Bytes {
    File(PlainFile),
    Held(Vec<u8>, MemoryMeter),
}

struct Zip {
    archive: ZipArchive<Arc<Bytes>>,
    files: std::vec::IntoIter<File>,
    /// The stored bytes that no file has claimed. A zip bomb has its files share theirs.
    unclaimed: u64,
    meter: MemoryMeter,
}

struct File {
    name: Vec<u8>,
    modified: Option<Time>,
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    is_encrypted: bool,
    checksum: u32,
}

/// Fails with the source, from its start, and with why it cannot be opened.
pub fn open(
    mut source: Source,
    reading: &Reading,
) -> Result<Box<dyn Entries>, Box<(Source, Warning)>> {
    let (bytes, size) = match source.file.take() {
        Some(file) => (Bytes::File(file.clone()), file.size),
        None => {
            let (limit, mut held, mut meter) =
                (reading.max_line.max(LEAST_LIMIT), Vec::new(), source.meter.clone());
            let end = hold(&mut source.reader, limit, &mut held, &mut meter);
            let size = held.len();
            if let Err(error) = end {
                source.reader = Box::new(Ended(Err(error.into())));
            }
            if size > limit {
                return Err(refusal(
                    source,
                    Arc::new(Bytes::Held(held, meter)),
                    Warning::ZipTooLarge(limit),
                ));
            }
            (Bytes::Held(held, meter), size as u64)
        }
    };
    let bytes = Arc::new(bytes);
    match list(Arc::clone(&bytes), size) {
        Ok((archive, files)) => Ok(Box::new(Zip {
            archive,
            files: files.into_iter(),
            unclaimed: size,
            meter: source.meter,
        })),
        Err(error) => Err(refusal(source, bytes, Warning::BadZip(error.to_string()))),
    }
}

/// Looks for the end of a directory in a file that does not start as a zip archive.
pub fn hidden_zip(file: &PlainFile) -> Option<Warning> {
    // Only a comment of up to 64 KiB follows the record.
    const END_RECORD: usize = 22;
    let start = file.size.saturating_sub(END_RECORD as u64 + u64::from(u16::MAX));
    let mut tail = vec![0; (file.size - start) as usize];
    file.read_at(&mut tail, start).ok()?;
    let at = memchr::memmem::rfind(&tail, b"PK\x05\x06")?;
    let record = tail[at..].first_chunk::<END_RECORD>()?;
    let is_first_part = record[4..6] == [0, 0];
    Some(Warning::Unreadable(match is_first_part {
        true => "a zip archive that follows other data",
        false => "a split zip archive",
    }))
}

/// Reads to the end, or to just past `limit`.
fn hold(
    reader: &mut Reader,
    limit: usize,
    held: &mut Vec<u8>,
    meter: &mut MemoryMeter,
) -> io::Result<()> {
    while held.len() <= limit && reader.take(1 << 20).read_to_end(held)? > 0 {
        meter.claim(held.len())?;
    }
    Ok(())
}

fn refusal(mut source: Source, bytes: Arc<Bytes>, warning: Warning) -> Box<(Source, Warning)> {
    if let Bytes::Held(held, _meter) = &*bytes {
        let held = 0..held.len() as u64;
        source.reader = Box::new(RangeReader::new(bytes, held).chain(source.reader));
    }
    Box::new((source, warning))
}

fn list(
    bytes: Arc<Bytes>,
    size: u64,
) -> Result<(ZipArchive<Arc<Bytes>>, Vec<File>), rawzip::Error> {
    // A directory's record has three fields of up to 64 KiB.
    let (mut buffer, mut files) = (vec![0; 200 << 10], Vec::new());
    let archive = ZipLocator::new()
        .locate_in_reader(bytes, &mut buffer, size)
        .map_err(|failure| failure.1)?;
    let mut records = archive.entries(&mut buffer);
    while let Some(record) = records.next_entry()? {
        if !record.is_dir() && !record.mode().is_symlink() {
            files.push(File {
                name: record.file_path().as_ref().to_vec(),
                modified: modified(&record),
                place: record.wayfinder(),
                method: record.compression_method(),
                is_encrypted: record.flags().is_encrypted(),
                checksum: record.crc32(),
            });
        }
    }
    Ok((archive, files))
}

/// To the day, since zip may leave the zone out, and only the year is taken from it.
fn modified(record: &ZipFileHeaderRecord) -> Option<Time> {
    let time = record.last_modified();
    let date =
        jiff::civil::Date::new(time.year().try_into().ok()?, time.month() as i8, time.day() as i8);
    let moment = date.ok()?.at(time.hour().min(23) as i8, 0, 0, 0);
    time::from_timestamp(jiff::tz::Offset::UTC.to_timestamp(moment).ok()?)
}

impl Zip {
    /// A file's text, or its stored bytes and why those cannot be decoded.
    fn read(&mut self, file: &File) -> Result<(Reader, Option<Warning>), Error> {
        let entry = self.archive.get_entry(file.place).map_err(corrupt)?;
        let (start, end) = entry.compressed_data_range();
        self.unclaimed =
            self.unclaimed.checked_sub(end - start).ok_or_else(|| corrupt("its files overlap"))?;
        let stored: Reader =
            Box::new(RangeReader::new(Arc::clone(self.archive.get_ref()), start..end));
        let compression = match file.method {
            _ if file.is_encrypted => return Ok((stored, Some(Warning::Encrypted))),
            _ if start == end => None,
            CompressionMethod::STORE => None,
            CompressionMethod::DEFLATE => Some(Compression::Deflate),
            CompressionMethod::BZIP2 => Some(Compression::Bzip2),
            CompressionMethod::ZSTD => Some(Compression::Zstd),
            CompressionMethod::XZ => Some(Compression::Xz),
            other => {
                return Ok((
                    stored,
                    Some(Warning::Unreadable(other.name().unwrap_or("its method"))),
                ));
            }
        };
        let text = match compression {
            Some(compression) => compression.wrap(stored, self.meter.clone())?,
            None => stored,
        };
        Ok((
            Box::new(Checked { text, hasher: crc32fast::Hasher::new(), checksum: file.checksum }),
            None,
        ))
    }
}

impl Entries for Zip {
    fn next(&mut self) -> Result<Option<Entry>, Error> {
        Ok(self.files.next().map(|file| {
            // Damage to one file leaves the others readable.
            let (reader, obstacle) =
                self.read(&file).unwrap_or_else(|error| (Box::new(Ended(Err(error))), None));
            Entry { name: file.name, modified: file.modified, reader, obstacle }
        }))
    }
}

impl ReaderAt for Bytes {
    fn read_at(&self, into: &mut [u8], offset: u64) -> io::Result<usize> {
        match self {
            Self::File(file) => file.read_at(into, offset).inspect(|&read| file.count(read)),
            Self::Held(bytes, _) => bytes.read_at(into, offset),
        }
    }
}

/// Fails at the end of a text whose checksum is wrong.
struct Checked {
    text: Reader,
    hasher: crc32fast::Hasher,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let read = self.text.read(into)?;
        self.hasher.update(&into[..read]);
        if read == 0 && !into.is_empty() && self.hasher.clone().finalize() != self.checksum {
            return Err(corrupt("a checksum is wrong").into());
        }
        Ok(read)
    }
}

fn corrupt(detail: impl ToString) -> Error {
    Error::Corrupt { format: "zip", detail: detail.to_string() }
}
