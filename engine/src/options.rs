//! What can be chosen when patterns are compiled.

/// The dialect that a pattern is written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Syntax {
    /// The syntax of Rust's regex crate, with look-around, atomic groups and definitions.
    #[default]
    Default,
    /// POSIX extended, with GNU's additions. The longest match wins.
    Extended,
    /// POSIX basic, with GNU's additions. The longest match wins.
    Basic,
    /// A plain string. The longest match wins.
    Fixed,
    /// Perl's, as `grep -P` reads it.
    Perl,
}

/// What ends a line. No match includes a line end or crosses one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LineEnd {
    /// A line feed. A carriage return is an ordinary byte.
    Lf,
    /// A line feed, with the carriage return directly before it if there is one.
    CrLf,
    /// A NUL byte.
    Nul,
}

/// The engine that selects lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The fastest plan for the pattern, prefilters included.
    #[default]
    Auto,
    /// The minimised table alone. Compiling fails if it would pass [`Options::max_states`].
    Dfa,
    /// The lazy DFA alone.
    Lazy,
    /// Bit-parallel simulation of the NFA alone.
    Bits,
    /// Breadth-first simulation of the NFA alone: the reference.
    Nfa,
}

/// The vector instructions that searches may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simd {
    /// The best that the processor has.
    #[default]
    Auto,
    /// As `Auto`, but without AVX-512.
    Avx2,
    /// Portable code only.
    Off,
}

/// How patterns are read and matched. Start from [`Options::default`] and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The dialect.
    pub syntax: Syntax,
    /// Letters match in either case.
    pub ignore_case: bool,
    /// Letters match in either case, unless the pattern has a literal capital.
    pub smart_case: bool,
    /// A match may have no word character directly before or after it.
    pub whole_word: bool,
    /// A match must be the whole line, or the whole haystack. It beats `whole_word`.
    pub whole_line: bool,
    /// Blanks at the end of a line are no part of it.
    pub trim: bool,
    /// Patterns and text are UTF-8, with Unicode's classes and case. Otherwise a byte is a
    /// character. On by default.
    pub unicode: bool,
    /// No empty match falls inside a character. On by default.
    pub utf8: bool,
    /// `.` and negated classes match a byte that is not valid UTF-8 as one character.
    pub invalid_as_char: bool,
    /// Searches the text as lines. With `None`, the default, it is one haystack, and the methods
    /// that select lines take [`LineEnd::Lf`].
    pub line_end: Option<LineEnd>,
    /// The byte that `.` does not match and that `(?m:^)` and `(?m:$)` look for, in a haystack
    /// that is not searched as lines. A line feed by default.
    pub newline: u8,
    /// The engine that selects lines.
    pub engine: Engine,
    /// The most states that a table may have before it is minimised.
    pub max_states: usize,
    /// The bytes that a lazy DFA may keep in each [`Scratch`](crate::Scratch).
    pub cache_size: usize,
    /// The bytes that a [`RuleSet`](crate::RuleSet) may take, with its scratches on all threads.
    /// Past them, the automata that were used longest ago are dropped; the answers stay the same.
    /// 128 MiB by default. The parsed rules always stay, and are left a quarter of this to work in.
    pub set_memory: usize,
    /// The vector instructions to use.
    pub simd: Simd,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            syntax: Syntax::Default,
            ignore_case: false,
            smart_case: false,
            whole_word: false,
            whole_line: false,
            trim: false,
            unicode: true,
            utf8: true,
            invalid_as_char: false,
            line_end: None,
            newline: b'\n',
            engine: Engine::Auto,
            max_states: 10_000,
            cache_size: 4 << 20,
            set_memory: 128 << 20,
            simd: Simd::Auto,
        }
    }
}
