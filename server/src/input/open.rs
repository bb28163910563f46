//! Opens an input, and learns what kind of file it is.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read, Seek};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::extent::PlainFile;
use super::{Input, InputKind, Preceding, Stream};
use crate::query::Reading;
use crate::sys;

/// What is known about an input that could be opened.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// The size of a regular file whose bytes are the text.
    pub size: Option<u64>,
    /// Where that file stood when it was opened. Only standard input may be past its start.
    pub start: u64,
    pub compressed: bool,
}

/// Dropping it ends a read that is waiting for a writer.
pub struct Alarm {
    _closes_on_drop: PipeWriter,
}

pub struct Opened {
    pub stream: Stream,
    pub facts: Facts,
    /// Present if reads may wait for a writer.
    pub alarm: Option<Alarm>,
    /// Nothing, unless only a range is read.
    pub preceding: Preceding,
}

/// Opens an input without reading it. `progress` counts the bytes read from regular files.
pub fn open(input: &Input, reading: &Reading, progress: &Arc<AtomicU64>) -> io::Result<Opened> {
    let mut file = match &input.kind {
        InputKind::File | InputKind::Device => {
            File::open(std::ffi::OsStr::from_bytes(&input.name))?
        }
        InputKind::Stdin => File::from(io::stdin().as_fd().try_clone_to_owned()?),
        InputKind::Supplied(supplied) => return supplied.open(reading, progress),
        InputKind::Unreachable(cause) => return Err(io::Error::other(cause.clone())),
        InputKind::Loop => return Err(io::Error::other("warning: recursive directory loop")),
    };
    let metadata = file.metadata()?;
    if reading.output_file == Some((metadata.dev(), metadata.ino())) {
        return Err(io::Error::other("input file is also the output"));
    }
    if !metadata.is_file() {
        if metadata.file_type().is_fifo() {
            sys::enlarge_pipe(&file);
        }
        let (alarm, trigger) = io::pipe()?;
        let file = Arc::new(file);
        let mut stream =
            Stream::new(Box::new(Live { file: Arc::clone(&file), alarm }), true, None, reading);
        stream.pulse = Some(file);
        return Ok(Opened {
            stream,
            facts: Facts::default(),
            alarm: Some(Alarm { _closes_on_drop: trigger }),
            preceding: Preceding::default(),
        });
    }
    let start = match input.kind {
        InputKind::Stdin => file.stream_position().unwrap_or(0),
        _ => 0,
    };
    let plain = PlainFile {
        file: Arc::new(file),
        start,
        size: metadata.len().saturating_sub(start),
        end: None,
        progress: Arc::clone(progress),
    };
    Ok(Opened {
        stream: Stream::new(Box::new(Regular::new(plain.clone())), false, Some(plain), reading),
        facts: Facts { size: Some(metadata.len()), start, compressed: false },
        alarm: None,
        preceding: Preceding::default(),
    })
}

/// Reads a regular file to its end, whatever size it claims: those in /proc claim none.
struct Regular {
    plain: PlainFile,
    taken: u64,
    has_ended: bool,
}

impl Regular {
    fn new(plain: PlainFile) -> Self {
        Self { plain, taken: 0, has_ended: false }
    }
}

impl Read for Regular {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let read = if self.has_ended { 0 } else { (&*self.plain.file).read(into)? };
        self.taken += read as u64;
        // A short read that stops at the size is the end, which spares a small file a call.
        self.has_ended |= read < into.len() && self.taken == self.plain.size;
        self.plain.progress.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}

/// Reads a pipe, socket or device until the scan has no more use for it.
struct Live {
    file: Arc<File>,
    alarm: PipeReader,
}

impl Read for Live {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while sys::wait_for_input(self.file.as_fd(), self.alarm.as_fd())? {
            match (&*self.file).read(into) {
                Err(error)
                    if matches!(
                        error.kind(),
                        io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
                    ) => {}
                outcome => return outcome,
            }
        }
        Err(io::Error::other("the scan has stopped"))
    }
}
