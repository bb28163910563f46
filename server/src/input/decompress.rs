//! Decompresses every member of a file, and yields all that precedes any damage.
//!
//! The libraries' own readers drop what they decoded in the call that meets the damage, and some
//! take a truncated file for a whole one, so their decoders are driven from here.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read};

use zstd::stream::raw::Operation;

use super::stream::Reader;

/// Past this, an xz header is refused instead of obeyed. `xz -9` needs 65 MiB.
const XZ_MEMORY_LIMIT: u64 = 512 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
    Lz4,
    /// What `lz4 -l` writes. It has no end mark, so a cut between two blocks cannot be told.
    LegacyLz4,
}

impl Compression {
    pub fn wrap(self, reader: Reader) -> io::Result<Reader> {
        let input = BufReader::with_capacity(128 << 10, reader);
        Ok(match self {
            Self::Gzip => Box::new(Members::<flate2::Decompress>::new(input)?),
            Self::Zstd => Box::new(Members::<Zstd>::new(input)?),
            Self::Xz => Box::new(Members::<liblzma::stream::Stream>::new(input)?),
            Self::Bzip2 => Box::new(Members::<bzip2::Decompress>::new(input)?),
            Self::LegacyLz4 => Box::new(lz4_flex::frame::FrameDecoder::new(input)),
            Self::Lz4 => Box::new(Lz4Frames {
                decoder: lz4_flex::frame::FrameDecoder::new(NeverEnds(input)),
            }),
        })
    }
}

fn truncated(format: &str) -> io::Error {
    io::Error::other(format!("the {format} data is truncated"))
}

fn corrupt(format: &str, detail: impl Display) -> io::Error {
    let detail = detail.to_string();
    // zstd tells a window over its limit from damage only in words.
    let fault = if detail.contains("memory") { "refused" } else { "corrupt" };
    io::Error::other(format!("the {format} data is {fault}: {detail}"))
}

/// What one call of a decoder did. It may have made progress even if it failed.
struct Step {
    consumed: usize,
    produced: usize,
    /// Whether the member is complete, or what is wrong with it.
    outcome: Result<bool, String>,
}

/// The decoder of one member.
trait Codec: Sized + Send {
    const NAME: &str;

    fn start() -> io::Result<Self>;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step;

    fn restart(&mut self) -> io::Result<()> {
        *self = Self::start()?;
        Ok(())
    }
}

/// Reads concatenated members, which zeros may pad.
struct Members<C> {
    input: BufReader<Reader>,
    codec: C,
    between_members: bool,
    damage: Option<String>,
}

impl<C: Codec> Members<C> {
    fn new(input: BufReader<Reader>) -> io::Result<Self> {
        Ok(Self { input, codec: C::start()?, between_members: false, damage: None })
    }

    fn has_another_member(&mut self) -> io::Result<bool> {
        loop {
            let ahead = self.input.fill_buf()?;
            match ahead.iter().take_while(|&&byte| byte == 0).count() {
                0 => return Ok(!ahead.is_empty()),
                padding => self.input.consume(padding),
            }
        }
    }
}

impl<C: Codec> Read for Members<C> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while !output.is_empty() {
            if let Some(damage) = &self.damage {
                return Err(corrupt(C::NAME, damage));
            }
            if self.between_members {
                if !self.has_another_member()? {
                    break;
                }
                self.codec.restart()?;
                self.between_members = false;
            }
            // More input is awaited only once the decoder has nothing left to give.
            let starved = self.input.buffer().is_empty();
            let step = self.codec.step(self.input.buffer(), output);
            self.input.consume(step.consumed);
            match step.outcome {
                Ok(complete) => self.between_members = complete,
                Err(damage) => self.damage = Some(damage),
            }
            if step.produced > 0 {
                return Ok(step.produced);
            }
            if step.consumed == 0 && !self.between_members && self.damage.is_none() {
                if !starved {
                    return Err(corrupt(C::NAME, "the decoder makes no progress"));
                } else if self.input.fill_buf()?.is_empty() {
                    return Err(truncated(C::NAME));
                }
            }
        }
        Ok(0)
    }
}

/// One step of a decoder that keeps running totals, as zlib does.
macro_rules! counted_step {
    ($decoder:ident, $call:expr, $end:path) => {{
        let (read, written) = ($decoder.total_in(), $decoder.total_out());
        let outcome = $call.map(|status| status == $end).map_err(|error| error.to_string());
        Step {
            consumed: ($decoder.total_in() - read) as usize,
            produced: ($decoder.total_out() - written) as usize,
            outcome,
        }
    }};
}

impl Codec for flate2::Decompress {
    const NAME: &str = "gzip";

    fn start() -> io::Result<Self> {
        Ok(Self::new_gzip(15))
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let flush = flate2::FlushDecompress::None;
        counted_step!(self, self.decompress(input, output, flush), flate2::Status::StreamEnd)
    }
}

impl Codec for liblzma::stream::Stream {
    const NAME: &str = "xz";

    fn start() -> io::Result<Self> {
        Ok(Self::new_stream_decoder(XZ_MEMORY_LIMIT, 0)?)
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        use liblzma::stream::{Action, Status};
        counted_step!(self, self.process(input, output, Action::Run), Status::StreamEnd)
    }
}

impl Codec for bzip2::Decompress {
    const NAME: &str = "bzip2";

    fn start() -> io::Result<Self> {
        Ok(Self::new(false))
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        counted_step!(self, self.decompress(input, output), bzip2::Status::StreamEnd)
    }
}

struct Zstd {
    decoder: zstd::stream::raw::Decoder<'static>,
    /// The input that completes the current block.
    wanted: usize,
    /// The last call filled the output, so the decoder may hold more.
    backlog: bool,
}

impl Codec for Zstd {
    const NAME: &str = "zstd";

    fn start() -> io::Result<Self> {
        Ok(Self { decoder: zstd::stream::raw::Decoder::new()?, wanted: 1, backlog: false })
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        // A call that fails reports no output, so each call gets one block at most.
        let allowed = if self.backlog { 0 } else { self.wanted.min(input.len()) };
        let status = match self.decoder.run_on_buffers(&input[..allowed], output) {
            Ok(status) => status,
            Err(error) => {
                return Step { consumed: 0, produced: 0, outcome: Err(error.to_string()) };
            }
        };
        let was_draining =
            std::mem::replace(&mut self.backlog, status.bytes_written == output.len());
        self.wanted = status.remaining;
        if was_draining && status.bytes_written == 0 && status.remaining > 0 {
            return self.step(input, output);
        }
        Step {
            consumed: status.bytes_read,
            produced: status.bytes_written,
            outcome: Ok(status.remaining == 0),
        }
    }

    fn restart(&mut self) -> io::Result<()> {
        (self.wanted, self.backlog) = (1, false);
        self.decoder.reinit()
    }
}

/// Reads concatenated lz4 frames.
struct Lz4Frames {
    decoder: lz4_flex::frame::FrameDecoder<NeverEnds>,
}

impl Read for Lz4Frames {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.decoder.read(output).map_err(|error| match error.get_ref() {
                Some(inner) if inner.is::<lz4_flex::frame::Error>() => corrupt("lz4", inner),
                _ => error,
            })?;
            // The decoder gives nothing at the end of each frame.
            if read > 0 || output.is_empty() || self.decoder.get_mut().0.fill_buf()?.is_empty() {
                return Ok(read);
            }
        }
    }
}

/// Makes the end of the input an error, which the lz4 decoder would take for the end of a frame.
struct NeverEnds(BufReader<Reader>);

impl Read for NeverEnds {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self.0.read(into)? {
            0 if !into.is_empty() => Err(truncated("lz4")),
            read => Ok(read),
        }
    }
}
