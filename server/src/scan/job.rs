//! The work that the schedule hands out, and the results that it takes back.

use std::io;
use std::sync::Arc;

use super::select::Selection;
use super::{Batch, Summary};
use crate::input::{Extent, Input, Opened, Stream};

pub type Inputs = Box<dyn Iterator<Item = Input> + Send>;

/// A position in the order of one input's blocks, or of its pieces of output.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// The input's ordinal in the scan.
    pub lane: usize,
    pub index: usize,
}

/// Work that never waits for the reader of the output.
pub enum Job {
    /// Find the next few inputs.
    List(Inputs),
    Open {
        lane: usize,
        input: Arc<Input>,
    },
    /// Read a block of at most `room` bytes, and select from it.
    Read {
        place: Place,
        source: Source,
        room: usize,
    },
    Format {
        place: Place,
        batch: Box<Batch>,
    },
}

pub enum Source {
    Stream(Box<Stream>),
    Extent(Extent),
}

pub enum Outcome {
    /// `rest` is none once all inputs are listed.
    Listed {
        inputs: Vec<Input>,
        rest: Option<Inputs>,
    },
    /// A small file comes with its first block, which spares it two turns at the schedule.
    Opened {
        lane: usize,
        opened: io::Result<Box<Opened>>,
        first: Option<Selection>,
    },
    /// A stream has given a block, so another worker may read the next while this one selects.
    Released {
        lane: usize,
        stream: Box<Stream>,
        is_exhausted: bool,
    },
    /// The block needs more room than it was given.
    Postponed {
        place: Place,
        source: Source,
    },
    Selected {
        place: Place,
        selection: Selection,
    },
    /// `memory` is what the batch held.
    Formatted {
        place: Place,
        piece: Piece,
        memory: usize,
    },
}

/// Something for the receiver.
pub enum Piece {
    BeginLines,
    Formatted {
        bytes: Vec<u8>,
        withheld: bool,
    },
    /// Its output is too large to keep, so it is formatted straight into the receiver.
    Unformatted(Box<Batch>),
    Overlong {
        input: Arc<Input>,
        offset: u64,
    },
    End {
        input: Arc<Input>,
        summary: Summary,
    },
}

impl Piece {
    pub fn memory(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Formatted { bytes, .. } => bytes.capacity(),
                Self::Unformatted(batch) => batch.memory(),
                Self::BeginLines | Self::Overlong { .. } | Self::End { .. } => 0,
            }
    }
}
