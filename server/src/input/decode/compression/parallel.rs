//! Decodes the independent parts of one file on several threads, and gives their text in order.
//!
//! If anything goes wrong, the file is decoded again by one decoder, past the text that has been
//! given. So damage is reported as it is on a pipe, after the same text.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender};

use super::split::{self, Cut, Splitter};
use super::{Compression, MemoryMeter};
use crate::input::source::{PlainFile, Reader};
use crate::sys::lock;

/// A smaller file is done before threads pay for their start.
const LEAST_SIZE: u64 = 256 << 10;
const CHUNK: usize = 512 << 10;
/// The text of one part that may wait for the reader, in chunks. A block of `xz -6` has 24 MiB.
const CHUNKS_AHEAD: usize = 64;

/// Where several files are open, each already keeps a core busy, so only one gets more.
static IS_TAKEN: AtomicBool = AtomicBool::new(false);

pub struct Parallel {
    compression: Compression,
    file: PlainFile,
    /// None once it has said where the parts end.
    splitter: Option<Box<dyn Splitter>>,
    /// Where one decoder takes over after the last part. Without it, that starts again.
    rest: Option<u64>,
    parts: VecDeque<(Receiver<Message>, Option<JoinHandle<()>>)>,
    most_parts: usize,
    chunk: io::Take<Cursor<Vec<u8>>>,
    /// Chunks that have been read. Fresh memory would cost as much as decoding zstd does.
    spare: (Sender<Vec<u8>>, Receiver<Vec<u8>>),
    /// It counts every chunk that has been made.
    chunks_meter: Arc<Mutex<MemoryMeter>>,
    meter: MemoryMeter,
    given: u64,
    serial: Option<Reader>,
}

/// A part's channel closes without `End` if the part is not sound.
enum Message {
    /// A chunk, and how much of it is text.
    Text(Vec<u8>, usize),
    End,
}

impl Parallel {
    /// None unless the file starts with a part, and threads would help.
    pub fn open(
        compression: Compression,
        file: &PlainFile,
        meter: &MemoryMeter,
        threads: impl FnOnce() -> usize,
    ) -> Option<Self> {
        let splitter = split::splitter(compression).filter(|_| file.size >= LEAST_SIZE)?;
        let threads = Some(threads()).filter(|&threads| threads > 1)?;
        IS_TAKEN.compare_exchange(false, true, Ordering::Acquire, Ordering::Relaxed).ok()?;
        let mut parallel = Self {
            compression,
            file: file.clone(),
            splitter: Some(splitter),
            rest: None,
            parts: VecDeque::new(),
            // One more keeps the cores busy while the oldest part is read.
            most_parts: threads + 1,
            chunk: Cursor::default().take(0),
            spare: crossbeam_channel::unbounded(),
            chunks_meter: Arc::new(Mutex::new(meter.impatient())),
            meter: meter.clone(),
            given: 0,
            serial: None,
        };
        parallel.start_parts();
        (!parallel.parts.is_empty()).then_some(parallel)
    }

    fn start_parts(&mut self) {
        while self.parts.len() < self.most_parts
            && let Some(splitter) = &mut self.splitter
        {
            let compression = self.compression;
            let (spare, chunks_meter) = (self.spare.1.clone(), Arc::clone(&self.chunks_meter));
            let next_chunk = move || {
                let fresh = || lock(&chunks_meter).claim_more(CHUNK).ok().map(|()| vec![0; CHUNK]);
                spare.try_recv().ok().or_else(fresh)
            };
            // A part that finds no room fails, and one decoder takes over, which needs less.
            let meter = self.meter.impatient();
            let (sender, receiver) = crossbeam_channel::bounded(CHUNKS_AHEAD);
            match splitter.next(&self.file) {
                Some(Cut::Part(packed)) => {
                    self.file.count(packed.len());
                    // If the system refuses a thread, the channel closes as for damage.
                    let thread = std::thread::Builder::new()
                        .spawn(move || _ = decode(compression, packed, meter, next_chunk, &sender));
                    self.parts.push_back((receiver, thread.ok()));
                }
                Some(Cut::Rest(offset)) => (self.splitter, self.rest) = (None, Some(offset)),
                None => self.splitter = None,
            }
        }
    }

    /// Returns once their memory is free. Each thread ends when it next has text to send.
    fn stop_parts(&mut self) {
        let threads: Vec<_> = self.parts.drain(..).filter_map(|(_, thread)| thread).collect();
        // A panic has been reported, and has closed its channel as damage does.
        threads.into_iter().for_each(|thread| _ = thread.join());
        (self.spare, self.chunks_meter) = (crossbeam_channel::unbounded(), Arc::default());
    }

    /// One decoder for all the text that has not been given.
    fn serial(&mut self, rest: Option<u64>) -> io::Result<Reader> {
        self.stop_parts();
        let mut packed = self.file.clone().source(rest.unwrap_or(0)).reader;
        if rest.is_some() {
            let mut ahead = io::BufReader::new(packed);
            if !super::has_another_member(&mut ahead)? {
                return Ok(Box::new(io::empty()));
            }
            packed = Box::new(ahead);
        }
        let mut reader = self.compression.wrap(packed, self.meter.clone())?;
        if rest.is_none() {
            io::copy(&mut reader.by_ref().take(self.given), &mut io::sink())?;
        }
        Ok(reader)
    }
}

fn decode(
    compression: Compression,
    packed: Vec<u8>,
    mut meter: MemoryMeter,
    next_chunk: impl Fn() -> Option<Vec<u8>>,
    sender: &Sender<Message>,
) -> Option<()> {
    meter.claim(packed.len()).ok()?;
    let mut reader = compression.wrap(Box::new(Cursor::new(packed)), meter.clone()).ok()?;
    let mut held = Vec::new();
    loop {
        let mut chunk = next_chunk()?;
        let mut len = 0;
        while let read @ 1.. = reader.read(&mut chunk[len..]).ok()? {
            len += read;
        }
        held.push(Message::Text(chunk, len));
        // A block of bzip2 that was cut in the wrong place gives wrong text before its checksum fails.
        if len < CHUNK || compression != Compression::Bzip2 {
            held.drain(..).try_for_each(|text| sender.send(text)).ok()?;
        }
        if len < CHUNK {
            return sender.send(Message::End).ok();
        }
    }
}

impl Read for Parallel {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(serial) = &mut self.serial {
                return serial.read(into);
            }
            let read = self.chunk.read(into)?;
            self.given += read as u64;
            if read > 0 || into.is_empty() {
                return Ok(read);
            }
            match self.parts.front().map(|(messages, _)| messages.recv()) {
                Some(Ok(Message::Text(chunk, len))) => {
                    let used =
                        std::mem::replace(&mut self.chunk, Cursor::new(chunk).take(len as u64));
                    let used = Some(used.into_inner().into_inner()).filter(|used| !used.is_empty());
                    // It cannot fail, since both ends are here.
                    let _ = used.map(|used| self.spare.0.send(used));
                }
                Some(Ok(Message::End)) => {
                    self.parts.pop_front();
                    self.start_parts();
                }
                Some(Err(_)) => self.serial = Some(self.serial(None)?),
                None => self.serial = Some(self.serial(self.rest)?),
            }
        }
    }
}

impl Drop for Parallel {
    fn drop(&mut self) {
        IS_TAKEN.store(false, Ordering::Release);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn parts_of_several_chunks_are_decoded_by_threads_until_one_is_damaged() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut part = vec![b'\n'; 2 * CHUNK];
        rng.fill(&mut part[..150_000]);
        let packed = |mut encoder: Box<dyn Read>| {
            let mut packed = Vec::new();
            encoder.read_to_end(&mut packed).unwrap();
            packed
        };
        let text = || Cursor::new(part.clone());
        let zstd = zstd::encode_all(text(), 1).unwrap();
        let xz = liblzma::stream::MtStreamBuilder::new().preset(0).block_size(4 << 20).encoder();
        let formats = [
            (
                Compression::Gzip,
                packed(Box::new(flate2::read::GzEncoder::new(text(), flate2::Compression::fast()))),
            ),
            (
                Compression::Bzip2,
                packed(Box::new(bzip2::read::BzEncoder::new(text(), bzip2::Compression::best()))),
            ),
            (
                Compression::Xz,
                packed(Box::new(liblzma::read::XzEncoder::new_stream(text(), xz.unwrap()))),
            ),
            (Compression::Skippable, [b"\x50\x2a\x4d\x18\0\0\0\0", &zstd[..]].concat()),
            (Compression::Zstd, zstd),
        ];
        for (compression, member) in formats {
            for cut in [0, 9] {
                let mut file = tempfile::tempfile().unwrap();
                file.write_all(&member.repeat(3)[..3 * member.len() - cut]).unwrap();
                let metadata = file.metadata().unwrap();
                let file = PlainFile::new(Arc::new(file), &metadata, 0, None);
                let meter = MemoryMeter::default();
                let mut parallel = Parallel::open(compression, &file, &meter, || 2).unwrap();
                let mut decoded = Vec::new();
                let is_whole = parallel.read_to_end(&mut decoded).is_ok();
                assert_eq!(is_whole, cut == 0, "{compression:?}");
                assert!(part.repeat(3).starts_with(&decoded), "{compression:?}");
                let by_threads = if is_whole { 3 } else { 2 } * part.len();
                assert!(parallel.given >= by_threads as u64, "{compression:?}");
            }
        }
    }
}
