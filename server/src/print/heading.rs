//! Carries the heading of `--heading` from the format to the receiver.
//!
//! With `-o` a selected line may print nothing, and batches are formatted apart. So only the
//! receiver can tell whether any row follows a heading.

/// A heading, which may be empty, as the format gives it: after its length and a colon.
pub(super) fn framed(heading: &[u8]) -> Vec<u8> {
    [format!("{}:", heading.len()).as_bytes(), heading].concat()
}

/// The start of an input's output, until it is more than a heading.
#[derive(Default)]
pub struct HeldHeading(Vec<u8>);

impl HeldHeading {
    /// Gives the heading and the rows, once there are some.
    pub fn push(&mut self, formatted: &[u8]) -> Option<&[u8]> {
        self.0.extend_from_slice(formatted);
        let colon = memchr::memchr(b':', &self.0)?;
        let len: usize = str::from_utf8(&self.0[..colon]).ok()?.parse().ok()?;
        Some(&self.0[colon + 1..]).filter(|text| text.len() > len)
    }
}
