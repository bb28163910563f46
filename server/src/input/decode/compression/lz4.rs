//! Reads a run of lz4 frames: standard, legacy and skippable ones, in any order.
//!
//! The library decodes a standard frame, but does not say where one ends, and reads neither of the
//! other kinds in full.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::mem;

use lz4_flex::frame::FrameDecoder;

use super::{
    MemoryMeter, Packed, SKIPPABLE, corrupt, has_another_member, has_more, read_exact, read_word,
    skip_frame,
};

const NAME: &str = "lz4";
const STANDARD: u32 = 0x184D_2204;
/// What `lz4 -l` writes. It has no end mark, so a cut between two blocks cannot be told.
const LEGACY: u32 = 0x184C_2102;

const LEGACY_BLOCK: usize = 8 << 20;
/// Legacy blocks are compressed even where that makes them longer.
const LONGEST_LEGACY_BLOCK: usize = LEGACY_BLOCK + LEGACY_BLOCK / 255 + 16;

/// Bits of a standard frame's first byte, each of which adds a field.
const HAS_DICTIONARY_ID: u8 = 1;
const HAS_CONTENT_CHECKSUM: u8 = 1 << 2;
const HAS_CONTENT_SIZE: u8 = 1 << 3;
const HAS_BLOCK_CHECKSUMS: u8 = 1 << 4;
/// The bit of a block's length that says that it is stored as it is.
const IS_STORED: u32 = 1 << 31;

pub fn is_magic(word: u32) -> bool {
    word == STANDARD || word == LEGACY
}

pub struct Lz4 {
    /// It owns the input, whatever the place.
    decoder: FrameDecoder<Frame>,
    place: Place,
    meter: MemoryMeter,
}

enum Place {
    BetweenFrames,
    InStandard,
    /// With the text of its latest block.
    InLegacy(io::Cursor<Vec<u8>>),
}

impl Lz4 {
    pub fn new(input: Packed, meter: MemoryMeter) -> Self {
        let decoder = FrameDecoder::new(Frame::new(input, [0; 2]));
        Self { decoder, place: Place::BetweenFrames, meter }
    }

    fn begin_frame(&mut self, magic: u32) -> io::Result<Place> {
        let input = &mut self.decoder.get_mut().input;
        match magic {
            STANDARD => {
                let mut descriptor = [0; 2];
                read_exact(input, &mut descriptor, NAME)?;
                let input = mem::replace(input, Packed::with_capacity(0, Box::new(io::empty())));
                // A decoder that is used again expects blocks of the same size.
                self.decoder = FrameDecoder::new(Frame::new(input, descriptor));
                let block_size = 256 << (2 * (descriptor[1] >> 4 & 7));
                self.meter.claim(3 * block_size)?;
                Ok(Place::InStandard)
            }
            LEGACY => {
                self.meter.claim(LEGACY_BLOCK + LONGEST_LEGACY_BLOCK)?;
                Ok(Place::InLegacy(io::Cursor::default()))
            }
            _ if SKIPPABLE.contains(&magic) => {
                skip_frame(input, NAME).map(|()| Place::BetweenFrames)
            }
            _ => Err(corrupt(NAME, "what follows a frame is no frame")),
        }
    }

    /// A legacy frame ends with the input, or at a word that cannot be a block's length.
    fn next_legacy_block(&mut self, mut text: Vec<u8>) -> io::Result<Place> {
        let input = &mut self.decoder.get_mut().input;
        let mut packed = match read_word(input, NAME)? {
            0 => return Ok(Place::BetweenFrames),
            len if len as usize <= LONGEST_LEGACY_BLOCK => vec![0; len as usize],
            magic => return self.begin_frame(magic),
        };
        read_exact(input, &mut packed, NAME)?;
        text.resize(LEGACY_BLOCK.min(256 * packed.len()), 0);
        let len = lz4_flex::block::decompress_into(&packed, &mut text);
        text.truncate(len.map_err(|error| corrupt(NAME, error))?);
        Ok(Place::InLegacy(io::Cursor::new(text)))
    }
}

impl Read for Lz4 {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while !output.is_empty() {
            let read = match &mut self.place {
                Place::BetweenFrames => 0,
                Place::InStandard => self.decoder.read(output).map_err(name_damage)?,
                Place::InLegacy(text) => text.read(output)?,
            };
            if read > 0 {
                return Ok(read);
            }
            let frame = self.decoder.get_mut();
            self.place = match &mut self.place {
                // The block was empty.
                Place::InStandard if !frame.has_end_mark => Place::InStandard,
                Place::InStandard => Place::BetweenFrames,
                Place::InLegacy(text) => {
                    if !has_more(&mut frame.input)? {
                        break;
                    }
                    let text = mem::take(text).into_inner();
                    self.next_legacy_block(text)?
                }
                Place::BetweenFrames => {
                    if !has_another_member(&mut frame.input)? {
                        break;
                    }
                    let magic = read_word(&mut frame.input, NAME)?;
                    self.begin_frame(magic)?
                }
            };
        }
        Ok(0)
    }
}

fn name_damage(error: io::Error) -> io::Error {
    match error.get_ref() {
        Some(inner) if inner.is::<lz4_flex::frame::Error>() => corrupt(NAME, inner),
        _ => error,
    }
}

/// The bytes of one standard frame. An earlier end of the input is an error.
struct Frame {
    input: Packed,
    flags: u8,
    /// What has been read from the input to find the way, and is still to be passed on.
    looked_at: VecDeque<u8>,
    /// The bytes from there to the next block's length.
    left: usize,
    has_end_mark: bool,
}

impl Frame {
    /// `input` stands after the first two bytes of the frame's descriptor.
    fn new(input: Packed, descriptor: [u8; 2]) -> Self {
        let looked_at = STANDARD.to_le_bytes().into_iter().chain(descriptor).collect();
        let mut frame =
            Self { input, flags: descriptor[0], looked_at, left: 0, has_end_mark: false };
        frame.left = frame.field(HAS_CONTENT_SIZE, 8) + frame.field(HAS_DICTIONARY_ID, 4) + 1;
        frame
    }

    fn field(&self, flag: u8, len: usize) -> usize {
        if self.flags & flag == 0 { 0 } else { len }
    }
}

impl Read for Frame {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.looked_at.is_empty() && self.left == 0 && !self.has_end_mark {
            let word = read_word(&mut self.input, NAME)?;
            self.looked_at.extend(word.to_le_bytes());
            self.has_end_mark = word == 0;
            self.left = match word {
                0 => self.field(HAS_CONTENT_CHECKSUM, 4),
                _ => (word & !IS_STORED) as usize + self.field(HAS_BLOCK_CHECKSUMS, 4),
            };
        }
        if !self.looked_at.is_empty() {
            return self.looked_at.read(into);
        }
        let len = self.left.min(into.len());
        read_exact(&mut self.input, &mut into[..len], NAME)?;
        self.left -= len;
        Ok(len)
    }
}
