//! Makes an extent's block one of whole records: it owns those whose first line it owns.

use super::extent::PlainFile;
use super::structure::{Edges, whole_lines};
use super::{Block, Buffer};

const FIRST_READ: usize = 4 << 10;

/// Drops the lines before the block's first record, and reads the rest of its last. False if that
/// needs more than `room` bytes.
pub fn align(
    block: &mut Block,
    file: &PlainFile,
    edges: Edges,
    buffer: &mut Buffer,
    room: usize,
) -> bool {
    let terminator = edges.reading.terminator();
    let count = |text: &[u8]| whole_lines(text, terminator).count();
    let own = &buffer[block.text.clone()];
    let (first, last) =
        (edges.starts(own).next().unwrap_or(own.len()), edges.starts(own).next_back());
    block.skipped.lines_before = count(&own[..first]) as u64;
    let (base, last) =
        (block.offset - block.text.start as u64, last.map(|last| block.text.start + last));
    (block.text.start, block.offset) = (block.text.start + first, block.offset + first as u64);
    let Some(last) = last else { return true };

    let own_end = block.text.end;
    let (mut end, mut searched, mut filled) = (own_end, own_end, own_end);
    let mut is_exhausted = block.precedes_overlong || block.end.is_some();
    while !edges.is_overlong(end - last) {
        let line_end =
            memchr::memchr(terminator, &buffer[searched..filled]).map(|at| searched + at + 1);
        // A line over the limit ends the record, and its own extent reports it.
        if line_end.map_or(filled, |line_end| line_end - 1) - end > edges.reading.max_line {
            break;
        }
        match line_end.or(is_exhausted.then_some(filled)) {
            Some(line_end) if line_end == end || edges.is_start(&buffer[end..line_end]) => break,
            Some(line_end) => (end, searched) = (line_end, line_end),
            None if filled > room => return false,
            None => {
                let wanted = filled + FIRST_READ.max(filled - own_end);
                buffer.grow_to(wanted);
                let (read, ending) =
                    file.read_at(&mut buffer[filled..wanted], base + filled as u64);
                (searched, filled, is_exhausted) = (filled, filled + read, ending.is_some());
            }
        }
    }
    if edges.is_overlong(end - last) {
        // The mark of an over-long line already counts as one.
        block.skipped.lines_after =
            count(&buffer[last..own_end]) as i64 - i64::from(!block.precedes_overlong);
        (block.text.end, block.precedes_overlong) = (last, true);
    } else {
        block.skipped.lines_after = -(count(&buffer[own_end..end]) as i64);
        block.text.end = end;
    }
    true
}
