//! Steps over the lines of a block.

/// The offset after the line end that follows a line's text, which ends at `text_end`.
#[inline]
pub fn past_line_end(block: &[u8], text_end: usize) -> usize {
    match block.get(text_end) {
        None => text_end,
        Some(b'\r') => text_end + 2,
        Some(_) => text_end + 1,
    }
}

/// The lines in `text`, of which the last may lack its line end.
pub fn count(text: &[u8], terminator: u8) -> u64 {
    let unterminated = text.last().is_some_and(|&last| last != terminator);
    bytecount::count(text, terminator) as u64 + u64::from(unterminated)
}

/// The length of the first `most` lines of `text`, and how many there are.
pub fn first(text: &[u8], terminator: u8, most: u64) -> (usize, u64) {
    let (mut end, mut taken) = (0, 0);
    while taken < most && end < text.len() {
        end = memchr::memchr(terminator, &text[end..]).map_or(text.len(), |at| end + at + 1);
        taken += 1;
    }
    (end, taken)
}

/// The start of the last `most` lines of `text`, and how many there are.
pub fn last(text: &[u8], terminator: u8, most: u64) -> (usize, u64) {
    let (mut start, mut taken) = (text.len(), 0);
    while taken < most && start > 0 {
        start = memchr::memrchr(terminator, &text[..start - 1]).map_or(0, |at| at + 1);
        taken += 1;
    }
    (start, taken)
}

/// The length of `lines` without the last one's line end.
pub fn without_line_end(lines: &[u8], reading: &crate::query::Reading) -> usize {
    match lines {
        [text @ .., b'\r', b'\n'] if reading.line_end == arden_engine::LineEnd::CrLf => text.len(),
        [text @ .., last] if *last == reading.terminator() => text.len(),
        _ => lines.len(),
    }
}
