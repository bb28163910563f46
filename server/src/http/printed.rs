//! The reply that `arden --connect` asks for: records, with the command's own output among them.

use serde::{Deserialize, Serialize};

/// Its media type.
pub const PRINTED: &str = "application/x-arden-printed";

/// A line of JSON.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    /// The input's first lines follow.
    Begin {},
    /// This many bytes of output follow the record's line.
    Printed(usize),
    Skipped {
        offset: u64,
        limit: usize,
    },
    Ended(Ended),
    /// The request failed, as opposed to its input.
    Error {
        message: String,
    },
}

#[derive(Serialize, Deserialize)]
pub struct Ended {
    pub lines: u64,
    pub bytes: u64,
    pub matched: u64,
    pub withheld: bool,
    pub resume_at: Option<u64>,
    pub size: Option<u64>,
    pub start: u64,
    pub compressed: bool,
    /// Why the input could not be read to its end.
    pub failure: Option<String>,
}

impl Record {
    pub fn parse(line: &[u8]) -> Option<Self> {
        serde_json::from_slice(line).ok()
    }

    pub fn line(&self) -> Vec<u8> {
        // Only a map with odd keys can fail to become JSON.
        [serde_json::to_vec(self).unwrap_or_default(), vec![b'\n']].concat()
    }
}
