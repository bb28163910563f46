//! Sums up an output, to compare it with another.

use std::hash::BuildHasher;
use std::io::{self, ErrorKind, Read};

use super::lines::split_lines;

const BUFFER_BYTES: usize = 256 << 10;

/// Quick enough that reading a command's output does not hold the command up.
pub fn hash(line: &[u8]) -> u64 {
    foldhash::quality::FixedState::default().hash_one(line)
}

/// The same for the same lines in any order, and 0 for none.
pub fn of_lines(mut output: impl Read) -> io::Result<u64> {
    let (mut buffer, mut held, mut digest) = (vec![0; BUFFER_BYTES], 0, 0_u64);
    loop {
        let end = match output.read(&mut buffer[held..]) {
            Ok(0) if held == 0 => return Ok(digest),
            Ok(0) => return Ok(digest.wrapping_add(hash(&buffer[..held]))),
            Ok(length) => held + length,
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        let whole = memchr::memrchr(b'\n', &buffer[held..end]).map_or(0, |stop| held + stop + 1);
        digest = split_lines(&buffer[..whole]).map(hash).fold(digest, u64::wrapping_add);
        buffer.copy_within(whole..end, 0);
        held = end - whole;
        if held == buffer.len() {
            buffer.resize(2 * held, 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_order_of_lines_and_the_cuts_between_reads_do_not_count() {
        let long = "x".repeat(3 * BUFFER_BYTES);
        let digest = |text: &str| of_lines(text.as_bytes()).unwrap();
        let expected = digest(&format!("ab\n{long}\nc\n"));
        let cut = b"c\na".chain(&b"b\n"[..]).chain(long.as_bytes());
        assert_eq!(of_lines(cut).unwrap(), expected);
        for other in ["a\nbc\n", "ab\n", "ab\nc\nc\nc\n", "ab\nc\n\n"] {
            assert_ne!(digest(&format!("{other}{long}\n")), expected, "{other:?}");
        }
    }
}
