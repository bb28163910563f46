//! Generates logs with the variety of real ones, the same bytes for a seed on every machine.
//!
//! Timestamps never fall. Addresses are private or reserved for documentation, and accounts are
//! generic, so the output can be published.
//!
//! ```
//! use arden_datasets::{Kind, generate};
//!
//! let log = generate(Kind::Access, 7, 10_000);
//! assert!(log.len() >= 10_000 && log.ends_with(b"\n"));
//! ```

mod clock;
mod fields;
mod grammar;
mod random;

use std::io::{self, Write};

use clock::Clock;
use grammar::{Grammar, Piece, SymbolId};
use random::Random;

/// The format of a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// All the others, interleaved.
    Mixed,
    /// Traditional syslog lines from sshd, the kernel, cron, mail and others.
    Syslog,
    /// A web server's combined log format.
    Access,
    /// An application log with stack traces.
    Java,
    /// One JSON object a line.
    Json,
}

impl Kind {
    /// Every kind.
    pub const ALL: [Self; 5] = [Self::Mixed, Self::Syslog, Self::Access, Self::Java, Self::Json];

    /// The kind's name on the command line and in the grammar.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mixed => "mixed",
            Self::Syslog => "syslog",
            Self::Access => "access",
            Self::Java => "java",
            Self::Json => "json",
        }
    }

    /// The kind with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

/// An endless source of records: single lines, or a line with its stack trace.
pub struct Generator {
    grammar: &'static Grammar,
    record: SymbolId,
    random: Random,
    clock: Clock,
}

impl Generator {
    /// Starts a log at the midnight that begins 3 March 2025, UTC.
    pub fn new(kind: Kind, seed: u64) -> Self {
        let grammar = Grammar::shared();
        Self {
            grammar,
            record: grammar.symbol(kind.name()),
            random: Random::new(seed),
            clock: Clock::START,
        }
    }

    /// Appends one record, with its line end.
    pub fn append_record(&mut self, out: &mut Vec<u8>) {
        // Real logs come in bursts with pauses between them.
        let longest_gap = if self.random.below(16) == 0 { 4000 } else { 60 };
        self.clock.advance(self.random.below(longest_gap));
        self.expand(self.record, out);
        out.push(b'\n');
    }

    /// Appends records until `out` holds at least `size` bytes.
    pub fn fill(&mut self, out: &mut Vec<u8>, size: usize) {
        while out.len() < size {
            self.append_record(out);
        }
    }

    fn expand(&mut self, symbol: SymbolId, out: &mut Vec<u8>) {
        for piece in self.grammar.choose(symbol, &mut self.random) {
            match piece {
                Piece::Text(text) => out.extend_from_slice(text.as_bytes()),
                Piece::Symbol(inner) => self.expand(*inner, out),
                Piece::Field(field) => field.write(&mut self.random, &self.clock, out),
            }
        }
    }
}

/// A log that ends with the first record to reach `size` bytes.
pub fn generate(kind: Kind, seed: u64, size: usize) -> Vec<u8> {
    let mut log = Vec::new();
    Generator::new(kind, seed).fill(&mut log, size);
    log
}

/// Writes what [`generate`] returns, in constant memory.
pub fn write_log(mut out: impl Write, kind: Kind, seed: u64, size: u64) -> io::Result<()> {
    const CHUNK: u64 = 256 << 10;
    let mut generator = Generator::new(kind, seed);
    let mut chunk = Vec::new();
    let mut remaining = size;
    while remaining > 0 {
        chunk.clear();
        generator.fill(&mut chunk, remaining.min(CHUNK) as usize);
        out.write_all(&chunk)?;
        remaining = remaining.saturating_sub(chunk.len() as u64);
    }
    out.flush()
}
