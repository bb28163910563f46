//! The libraries' decoders of one member, behind one trait.

use std::fmt::Display;
use std::io;

use zstd::zstd_safe::{self, DCtx, InBuffer, OutBuffer, ResetDirective};

/// Past this, an xz header is refused instead of obeyed. `xz -9` needs 65 MiB.
const XZ_MEMORY_LIMIT: u64 = 512 << 20;
const NO_MEMORY: Fault = Fault::Limit("there is no memory left for its window");

/// What one call of a decoder did. It may have made progress even if it failed.
pub struct Step {
    pub consumed: usize,
    pub produced: usize,
    /// Whether the member is complete.
    pub outcome: Result<bool, Fault>,
}

pub enum Fault {
    Damage(String),
    /// The data may be sound.
    Limit(&'static str),
}

fn damage(detail: impl Display) -> Fault {
    Fault::Damage(detail.to_string())
}

pub trait Codec: Sized + Send {
    const NAME: &str;

    fn start() -> io::Result<Self>;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step;

    /// About how many bytes it holds, or will after the next step.
    fn memory(&self) -> usize;

    fn restart(&mut self) -> io::Result<()> {
        *self = Self::start()?;
        Ok(())
    }
}

/// One step of a decoder that keeps running totals, as zlib does.
macro_rules! counted_step {
    ($decoder:ident, $call:expr) => {{
        let (read, written) = ($decoder.total_in(), $decoder.total_out());
        let outcome = $call;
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
        counted_step!(self, {
            let status = self.decompress(input, output, flate2::FlushDecompress::None);
            status.map(|status| status == flate2::Status::StreamEnd).map_err(damage)
        })
    }

    fn memory(&self) -> usize {
        48 << 10
    }
}

pub struct Deflate(flate2::Decompress);

impl Codec for Deflate {
    const NAME: &str = "zip";

    fn start() -> io::Result<Self> {
        Ok(Self(flate2::Decompress::new(false)))
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        self.0.step(input, output)
    }

    fn memory(&self) -> usize {
        self.0.memory()
    }
}

pub struct Zlib(flate2::Decompress);

impl Codec for Zlib {
    const NAME: &str = "deflate";

    fn start() -> io::Result<Self> {
        Ok(Self(flate2::Decompress::new(true)))
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        self.0.step(input, output)
    }

    fn memory(&self) -> usize {
        self.0.memory()
    }
}

/// The binding does not say what a decoder uses, so its limit starts low and rises as it is met.
impl Codec for liblzma::stream::Stream {
    const NAME: &str = "xz";

    fn start() -> io::Result<Self> {
        Ok(Self::new_stream_decoder(1 << 20, 0)?)
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        use liblzma::stream::{Action, Error, Status};
        counted_step!(
            self,
            match self.process(input, output, Action::Run) {
                Ok(status) => Ok(status == Status::StreamEnd),
                Err(Error::MemLimit) => {
                    // A limit under what the header asks for is not taken.
                    let mut limits = (1..=XZ_MEMORY_LIMIT >> 20).map(|mebibytes| mebibytes << 20);
                    let is_raised = limits.any(|limit| self.set_memlimit(limit).is_ok());
                    let refusal =
                        Fault::Limit("its dictionary needs more than the limit of 512 MiB");
                    is_raised.then_some(false).ok_or(refusal)
                }
                Err(Error::Mem) => Err(NO_MEMORY),
                Err(error) => Err(damage(error)),
            }
        )
    }

    fn memory(&self) -> usize {
        self.memlimit() as usize
    }
}

impl Codec for bzip2::Decompress {
    const NAME: &str = "bzip2";

    fn start() -> io::Result<Self> {
        Ok(Self::new(false))
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        counted_step!(
            self,
            match self.decompress(input, output) {
                Ok(bzip2::Status::MemNeeded) => Err(NO_MEMORY),
                status => status.map(|status| status == bzip2::Status::StreamEnd).map_err(damage),
            }
        )
    }

    /// That of the largest blocks, which are the default.
    fn memory(&self) -> usize {
        3700 << 10
    }
}

pub struct Zstd {
    decoder: DCtx<'static>,
    /// The input that completes the current block.
    wanted: usize,
    /// The last call filled the output, so the decoder may hold more.
    backlog: bool,
}

/// The safe binding tells errors apart only in words.
fn zstd_fault(code: usize) -> Fault {
    match zstd_safe::get_error_name(code) {
        name if name.contains("too much memory") => {
            Fault::Limit("its window passes the limit of 128 MiB")
        }
        name if name.contains("not enough memory") => NO_MEMORY,
        name => damage(name),
    }
}

impl Codec for Zstd {
    const NAME: &str = "zstd";

    fn start() -> io::Result<Self> {
        let decoder = DCtx::try_create().ok_or(io::ErrorKind::OutOfMemory)?;
        Ok(Self { decoder, wanted: 1, backlog: false })
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        // A call that fails reports no output, so each call gets one block at most.
        let allowed = if self.backlog { 0 } else { self.wanted.min(input.len()) };
        let (mut from, mut into) = (InBuffer::around(&input[..allowed]), OutBuffer::around(output));
        self.wanted = match self.decoder.decompress_stream(&mut into, &mut from) {
            Ok(wanted) => wanted,
            Err(code) => return Step { consumed: 0, produced: 0, outcome: Err(zstd_fault(code)) },
        };
        let (consumed, produced) = (from.pos(), into.pos());
        let was_draining = std::mem::replace(&mut self.backlog, produced == output.len());
        if was_draining && produced == 0 && self.wanted > 0 {
            return self.step(input, output);
        }
        Step { consumed, produced, outcome: Ok(self.wanted == 0) }
    }

    fn memory(&self) -> usize {
        self.decoder.sizeof()
    }

    fn restart(&mut self) -> io::Result<()> {
        (self.wanted, self.backlog) = (1, false);
        let reset = self.decoder.reset(ResetDirective::SessionOnly);
        reset.map(drop).map_err(|code| io::Error::other(zstd_safe::get_error_name(code)))
    }
}
