//! Why an input could not be read to its end.

use std::io;
use std::sync::Arc;

use super::decode::{FIRST_LINES, MOST_LAYERS};
use crate::escape::escaped;
use crate::sys;
use crate::time::Format;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("{}", sys::cause(.0))]
    Io(Arc<io::Error>),
    #[error("the file was truncated or rewritten during the scan")]
    Changed,
    #[error("warning: recursive directory loop")]
    Loop,
    #[error("input file is also the output")]
    IsOutput,
    #[error("the {0} data is truncated")]
    Truncated(&'static str),
    /// `detail` is in the words of the format's library.
    #[error("the {format} data is corrupt: {detail}")]
    Corrupt { format: &'static str, detail: String },
    /// The data may be sound, but decoding it would pass a limit.
    #[error("the {format} data is refused: {why}")]
    Refused { format: &'static str, why: &'static str },
    #[error("--range needs a regular file, not a pipe or device")]
    RangeOfStream,
    #[error("--range cannot split {0} input; scan it whole")]
    RangeOfEncoded(&'static str),
    #[error("{0} cannot be followed")]
    Unfollowable(&'static str),
    /// The member's name is ready to be shown.
    #[error("{0}: {1}")]
    InMember(String, Box<Error>),
    #[error(transparent)]
    Undated(#[from] Undated),
}

/// Why the answer for an input may not be what it seems.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Warning {
    #[error("{0}: {1}")]
    InMember(String, Box<Warning>),
    #[error("{0} cannot be unpacked, so its bytes are searched as they are; unpack it first")]
    Unreadable(&'static str),
    #[error("it is encrypted, so its bytes are searched as they are; decrypt it first")]
    Encrypted,
    /// In the words of the format's library.
    #[error("the zip archive cannot be opened ({0}), so its bytes are searched as they are")]
    BadZip(String),
    #[error("the tar archive's first header is damaged, so its bytes are searched as they are")]
    BadTar,
    /// The target's name is ready to be shown.
    #[error(
        "it is a hard link to {0}; the lines of this and any later link are found only under the first name"
    )]
    HardLink(String),
    #[error(
        "a zip archive that is not a file of its own is unpacked only up to {0} bytes, so its bytes are searched as they are; raise --max-line"
    )]
    ZipTooLarge(usize),
    #[error(
        "it lies in more than {MOST_LAYERS} layers of archives and compression, so its bytes are searched as they are"
    )]
    TooDeep,
    #[error(
        "an archive is not unpacked while it is followed, so its bytes are searched as they are"
    )]
    FollowedArchive,
    #[error(
        "its timestamps cannot be read, or their day and month told apart, so lines have the time of their arrival; give the right form with --time-format"
    )]
    DatedByArrival,
    #[error("skipped: {0}")]
    Skipped(Undated),
    #[error("{0}")]
    Damaged(Error),
    #[error("the rest of a split message did not follow, so its pieces are searched apart")]
    UnfinishedMessage,
    #[error(
        "a container's log that does not start in the first {FIRST_LINES} lines is not unwrapped; cut off what precedes it"
    )]
    LateEnvelope,
    #[error(
        "stdout and stderr are interleaved, so a record holds lines of both; search one stream's lines at a time"
    )]
    MixedStreams,
    #[error(
        "this is a container's log, in which every line has a timestamp; --unwrap finds the records in its messages"
    )]
    Wrapped,
}

/// Why the timestamps of an input cannot be read.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Undated {
    #[error("no timestamps were recognised; give their form with --time-format")]
    NoneRecognised,
    #[error("no timestamps of the form '{0}' were found; check --time-format")]
    NoneOfFormat(String),
    #[error(
        "the day and the month of {0} cannot be told apart; give --time-format, such as '%d/%m/%Y %H:%M:%S'"
    )]
    Ambiguous(String),
}

impl Undated {
    pub fn none_of(formats: &[Format]) -> Self {
        let formats: Vec<_> = formats.iter().map(|it| escaped(it.to_string().as_bytes())).collect();
        if formats.is_empty() {
            Self::NoneRecognised
        } else {
            Self::NoneOfFormat(formats.join("' or '"))
        }
    }
}

/// Sources and decoders are `Read`, so their errors travel inside an `io::Error`.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| Self::Io(Arc::new(error)))
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}
