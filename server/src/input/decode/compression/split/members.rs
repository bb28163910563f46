//! Cuts between the members of gzip, as in BGZF, and between the frames of zstd.

use flate2::{Decompress, FlushDecompress};

use super::super::SKIPPABLE;
use super::{Cut, LONGEST_PART, Splitter, read_array, read_up_to};
use crate::input::source::PlainFile;

/// Small members are joined to parts of this many bytes.
const LEAST_PART: u64 = 128 << 10;
const LONGEST_FIRST_MEMBER: u64 = 4 << 20;

/// Given where a member starts, finds the start of one that lies at least [`LEAST_PART`] further
/// on, or the end of the file.
type FindNext = fn(&PlainFile, u64) -> Option<u64>;

pub struct Members {
    offset: u64,
    find_next: FindNext,
}

impl Members {
    pub fn new(find_next: FindNext) -> Self {
        Self { offset: 0, find_next }
    }
}

impl Splitter for Members {
    fn next(&mut self, file: &PlainFile) -> Option<Cut> {
        let start = self.offset;
        let end =
            (self.find_next)(file, start).filter(|&end| end > start && end - start <= LONGEST_PART);
        // A file of one part gains nothing.
        let Some(end) = end.filter(|&end| start > 0 || end < file.size) else {
            return Some(Cut::Rest(start));
        };
        self.offset = end;
        read_up_to(file, start, end - start).map(Cut::Part)
    }
}

/// A member does not say how long it is, so this is a guess: the first place that decodes as one.
/// If that is wrong, the part before it fails as truncated.
pub fn next_gzip(file: &PlainFile, start: u64) -> Option<u64> {
    const MAGIC: &[u8] = b"\x1f\x8b\x08";
    const TRIAL: u64 = 1 << 10;
    const WINDOW: u64 = 128 << 10;
    let decodes = |bytes: &[u8]| {
        let bytes = &bytes[..bytes.len().min(TRIAL as usize)];
        let mut decoder = Decompress::new_gzip(15);
        decoder.decompress(bytes, &mut [0; 8 << 10], FlushDecompress::None).is_ok()
            && decoder.total_out() > 0
    };
    // Most files have one member, and should not be read far before their first line is.
    let longest = if start == 0 { LONGEST_FIRST_MEMBER } else { LONGEST_PART };
    for offset in (start + LEAST_PART..start + longest).step_by(WINDOW as usize) {
        if offset >= file.size {
            return Some(file.size);
        }
        let window = read_up_to(file, offset, WINDOW + TRIAL)?;
        if let Some(at) =
            memchr::memmem::find_iter(&window, MAGIC).find(|&at| decodes(&window[at..]))
        {
            return Some(offset + at as u64);
        }
    }
    None
}

pub fn next_zstd(file: &PlainFile, start: u64) -> Option<u64> {
    let mut offset = start;
    while offset < file.size.min(start + LEAST_PART) {
        offset = zstd_frame_end(file, offset)?;
    }
    (offset <= file.size).then_some(offset)
}

/// Follows the headers of a frame's blocks, as RFC 8878 lays them out.
fn zstd_frame_end(file: &PlainFile, start: u64) -> Option<u64> {
    const MAGIC: u32 = 0xfd2f_b528;
    const RUN: u32 = 1;
    let [magic, next] = [start, start + 4].map(|at| read_array(file, at).map(u32::from_le_bytes));
    if SKIPPABLE.contains(&magic?) {
        return Some(start + 8 + u64::from(next?));
    }
    let flags = next.filter(|_| magic == Some(MAGIC))? as usize & 0xff;
    let is_single_segment = flags & 0x20 != 0;
    let size_len = [u64::from(is_single_segment), 2, 4, 8][flags >> 6];
    let mut offset = start + 5 + u64::from(!is_single_segment) + [0, 1, 2, 4][flags & 3] + size_len;
    while offset - start <= LONGEST_PART {
        let [low, middle, high] = read_array(file, offset)?;
        let header = u32::from_le_bytes([low, middle, high, 0]);
        offset += 3 + if header >> 1 & 3 == RUN { 1 } else { u64::from(header >> 3) };
        if header & 1 != 0 {
            return Some(offset + if flags & 4 != 0 { 4 } else { 0 });
        }
    }
    None
}
