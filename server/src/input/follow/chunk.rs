//! The blocks that a polled source has gained, gathered for one scan.

use std::collections::VecDeque;
use std::sync::Arc;

use encoding_rs::UTF_8;

use super::{Following, Position};
use crate::input::frame::{Framed, RecordStarts};
use crate::input::{Buffer, Error, Stream, lines};
use crate::query::{Decoding, Reading, Unpacking};

/// No more blocks are added once a chunk is this long.
pub const CHUNK: usize = 1 << 20;

/// Whole lines, or whole records, of one file or socket.
pub struct Chunk {
    /// The same for all chunks of a file.
    pub key: u64,
    pub name: Vec<u8>,
    pub offset: u64,
    pub lines_before: u64,
    /// The lines that it moves past, shown or skipped.
    pub lines: u64,
    pub framed: Framed,
    /// The offsets of pieces of a container's messages that could not be joined.
    pub splits: Vec<u64>,
}

/// How a followed input is framed: as it is stored, so that offsets can be saved and resumed.
pub fn undecoded(reading: &Reading) -> Reading {
    let decoding =
        if reading.decoding == Decoding::Raw { Decoding::Raw } else { Decoding::Detect(None) };
    let unpacking =
        if reading.unpacking == Unpacking::Off { Unpacking::Off } else { Unpacking::Impossible };
    Reading { decoding, decompress: false, unpacking, ..*reading }
}

impl Chunk {
    /// Reads the blocks that `stream` has for now, if it has any, until they fill `most` bytes. It
    /// stands at `from`.
    pub(super) fn read(
        stream: &mut Stream,
        Following { reading, structure, .. }: &Following,
        from: &Position,
        key: u64,
        buffer: &mut Buffer,
        most: usize,
    ) -> Result<Option<Self>, Error> {
        let (mut bytes, mut blocks, mut lines) = (Vec::new(), VecDeque::new(), 0);
        let (mut first_offset, mut end) = (None, None);
        while bytes.len() < most
            && end.is_none()
            && let Some(mut block) = stream.read(structure, buffer, usize::MAX)
        {
            let (text, start) = (&buffer[block.text], bytes.len());
            let offset = *first_offset.get_or_insert(block.offset);
            lines += block.skipped.lines_before + u64::from(block.precedes_overlong);
            lines += lines::count(text, reading.terminator());
            match reading.decoding {
                Decoding::Detect(Some(encoding))
                    if encoding != UTF_8 && !stream.has_mark && !stream.is_decoded() =>
                {
                    bytes.extend(encoding.decode_without_bom_handling(text).0.bytes());
                    block.offset = offset + start as u64;
                }
                _ => bytes.extend_from_slice(text),
            }
            (block.text, end) = (start..bytes.len(), block.end.take());
            blocks.push_back(block);
        }
        if !buffer.is_worth_keeping() {
            *buffer = Buffer::default();
        }
        match (end, blocks.back_mut()) {
            (Some(Err(error)), _) if !matches!(error, Error::Undated(_)) => return Err(error),
            (end, Some(last)) if lines > 0 => last.end = end.or(Some(Ok(()))),
            _ => return Ok(None),
        }
        let (name, offset) = (from.name.clone(), first_offset.unwrap_or(from.offset));
        let framed = Framed { bytes: Arc::new(bytes), blocks };
        Ok(Some(Self {
            key,
            name,
            offset,
            lines_before: from.lines,
            lines,
            framed,
            splits: Vec::new(),
        }))
    }

    /// Whether it starts with more of a record that an earlier chunk had, as after a pause.
    pub fn continues_record(&self, Following { reading, structure, .. }: &Following) -> bool {
        let first = self.framed.blocks.front().filter(|block| block.skipped.lines_before == 0);
        first.filter(|_| self.lines_before > 0).is_some_and(|block| {
            let text = &self.framed.bytes[block.text.clone()];
            let mut lines = lines::each(text, reading.terminator()).map(|line| &text[line]);
            RecordStarts::new(structure, block.clock.as_deref(), reading).is_some_and(|starts| {
                let line = lines.find(|line| !line.trim_ascii().is_empty());
                line.is_some_and(|line| !starts.before(block.rewrite).is_start(line))
            })
        })
    }
}
