//! Walks JSON by its colons and brackets. What lies between them is read only if it is wanted.

use arden_engine::unstable::simd::{Kernel, Vector};

use super::masks::{self, Chunk, WIDTH};
use super::paths::{Edge, Node, Paths};
use super::{Broken, Found, Values, is_blank, skip_blanks, string, unescape};

/// The offsets of the brackets outside strings, and of the colons that may follow a wanted name.
#[derive(Clone, Copy)]
struct Tokens<'a, V> {
    v: V,
    paths: &'a Paths,
    line: &'a [u8],
    /// Where the next chunk starts.
    next: usize,
    /// Those that are left in the chunk before it.
    left: u64,
    /// All ones if the next chunk starts in a string.
    in_string: u64,
    /// One if the next chunk starts with an escaped byte.
    escaped: u64,
    has_escapes: bool,
}

impl<V: Vector> Tokens<'_, V> {
    #[inline(always)]
    fn next(&mut self) -> Result<usize, Broken> {
        while self.left == 0 {
            self.classify()?;
        }
        let at = self.next - WIDTH + self.left.trailing_zeros() as usize;
        self.left &= self.left - 1;
        Ok(at)
    }

    #[inline(always)]
    fn classify(&mut self) -> Result<(), Broken> {
        if self.next >= self.line.len() {
            return Err(Broken);
        }
        let chunk = Chunk::at(self.v, self.line, self.next);
        let mut escaped = std::mem::take(&mut self.escaped);
        let mut backslashes = chunk.mask([b'\\']) & !escaped;
        while backslashes != 0 {
            let first = backslashes & backslashes.wrapping_neg();
            escaped |= first << 1;
            backslashes &= !(first | first << 1);
            self.escaped = first >> (WIDTH - 1);
            self.has_escapes = true;
        }
        let quotes = chunk.mask([b'"']) & !escaped;
        let in_string = masks::prefix_parity(quotes) ^ self.in_string;
        self.in_string = (in_string.cast_signed() >> (WIDTH - 1)).cast_unsigned();
        // An escape, or a blank before the colon, hides how a name ends.
        let may_be_wanted = if self.has_escapes {
            u64::MAX
        } else {
            !(quotes << 1) | self.paths.after_names(&chunk, 1)
        };
        self.left = (chunk.mask(*b"{}[]") | chunk.mask([b':']) & may_be_wanted) & !in_string;
        self.next += WIDTH;
        Ok(())
    }
}

pub struct Reader<'a, 'v, V> {
    paths: &'a Paths,
    line: &'a [u8],
    tokens: Tokens<'a, V>,
    /// No name that is still to come starts before this.
    names_from: usize,
    values: &'v mut Values,
}

/// Reads an object or array in a function of its own, as recursion needs.
struct Nested<'r, 'a, 'v, V> {
    reader: &'r mut Reader<'a, 'v, V>,
    node: Option<&'a Node>,
}

impl<V: Vector> Kernel for Nested<'_, '_, '_, V> {
    type Output = Result<usize, Broken>;

    #[inline(always)]
    fn run<W: Vector>(self, _: W) -> Self::Output {
        self.reader.container(self.node)
    }
}

/// The methods give the offset after what they have read.
impl<'a, 'v, V: Vector> Reader<'a, 'v, V> {
    /// A reader of the object or array that opens at `start`.
    #[inline(always)]
    pub fn new(
        v: V,
        paths: &'a Paths,
        line: &'a [u8],
        start: usize,
        values: &'v mut Values,
    ) -> Self {
        let tokens = Tokens {
            v,
            paths,
            line,
            next: start,
            left: 0,
            in_string: 0,
            escaped: 0,
            has_escapes: false,
        };
        Self { paths, line, tokens, names_from: start, values }
    }

    /// Reads the object or array that opens with the next token.
    #[inline(always)]
    pub fn container(&mut self, node: Option<&'a Node>) -> Result<usize, Broken> {
        let open = self.tokens.next()?;
        match (node.filter(|node| !node.edges.is_empty()), self.line[open]) {
            (Some(node), b'{') => self.object(node),
            (Some(node), b'[') => self.array(node, open),
            (None, b'{' | b'[') => self.skip(open),
            _ => Err(Broken),
        }
    }

    /// [`Self::container`] on a copy, so that this reader can stay in registers.
    #[inline(always)]
    pub fn nested(&mut self, node: Option<&'a Node>) -> Result<usize, Broken> {
        let mut copy = Reader { values: &mut *self.values, ..*self };
        let end = self.tokens.v.run(Nested { reader: &mut copy, node });
        (self.tokens, self.names_from) = (copy.tokens, copy.names_from);
        end
    }

    /// Only the depth is kept, so any depth costs no memory.
    #[inline(always)]
    fn skip(&mut self, open: usize) -> Result<usize, Broken> {
        let mut depth = 1;
        loop {
            let at = self.tokens.next()?;
            // Each closing bracket is two past its opening one, and bit 5 is all that tells the kinds apart.
            let kind = self.line[at] | 0x20;
            depth += isize::from(kind == b'{') - isize::from(kind == b'}');
            if depth == 0 {
                return if self.line[at] == self.line[open] + 2 { Ok(at + 1) } else { Err(Broken) };
            }
        }
    }

    #[inline(always)]
    fn object(&mut self, node: &'a Node) -> Result<usize, Broken> {
        loop {
            let at = self.tokens.next()?;
            match self.line[at] {
                b':' => {
                    if let Some(edge) = self.edge(node, at) {
                        self.value(Some(edge), skip_blanks(self.line, at + 1))?;
                    }
                }
                b'}' => return Ok(at + 1),
                b']' => return Err(Broken),
                _ => _ = self.skip(at)?,
            }
        }
    }

    #[inline(always)]
    fn edge(&mut self, node: &'a Node, colon: usize) -> Option<&'a Edge> {
        match self.line[..colon].split_last() {
            Some((b'"', before)) if !self.tokens.has_escapes => {
                node.edge_ending(before, |before| before.last() == Some(&b'"'))
            }
            _ => self.edge_of_any_name(node, colon),
        }
    }

    #[inline(always)]
    fn edge_of_any_name(&mut self, node: &'a Node, colon: usize) -> Option<&'a Edge> {
        let before = self.line[std::mem::replace(&mut self.names_from, colon)..colon]
            .trim_ascii_end()
            .strip_suffix(b"\"")?;
        // No backslash stands before an opening quote, and one does before every other in a name.
        let is_opening = |&at: &usize| before[at] == b'"' && before[..at].last() != Some(&b'\\');
        let mut name = &before[(0..before.len()).rfind(is_opening)? + 1..];
        if name.contains(&b'\\') {
            self.values.unescaped.clear();
            unescape::append(name, &mut self.values.unescaped);
            name = &self.values.unescaped;
        }
        node.edges.iter().find(|edge| *edge.name == *name)
    }

    #[inline(always)]
    fn array(&mut self, node: &'a Node, open: usize) -> Result<usize, Broken> {
        let mut at = skip_blanks(self.line, open + 1);
        let mut index = 0;
        while self.line.get(at) != Some(&b']') {
            let edge = node.edges.iter().find(|edge| edge.index == Some(index));
            at = skip_blanks(self.line, self.value(edge, at)?);
            if self.line.get(at) != Some(&b',') {
                break;
            }
            at = skip_blanks(self.line, at + 1);
            index += 1;
        }
        if self.tokens.next()? == at && self.line[at] == b']' { Ok(at + 1) } else { Err(Broken) }
    }

    /// Reads the value at `start`, and keeps what is wanted of it.
    #[inline(always)]
    pub fn value(&mut self, edge: Option<&'a Edge>, start: usize) -> Result<usize, Broken> {
        let node = edge.map(|edge| self.paths.target(edge));
        if let Some(edge) = edge {
            self.values.forget(edge.id);
        }
        let (found, end) = match self.line.get(start).ok_or(Broken)? {
            b'"' => string(self.tokens.v, self.line, start).ok_or(Broken)?,
            b'{' | b'[' => {
                let end = self.nested(node)?;
                self.values.entered.extend(edge.map(|edge| (edge.id, start..end)));
                (Found::InLine(start..end), end)
            }
            _ => {
                // A number that reaches the line's end may have lost digits.
                let ends = |&byte: &u8| matches!(byte, b',' | b'}' | b']') || is_blank(byte);
                let len = self.line[start..]
                    .iter()
                    .position(ends)
                    .filter(|&len| len > 0)
                    .ok_or(Broken)?;
                (Found::InLine(start..start + len), start + len)
            }
        };
        if let Some(key) = node.and_then(|node| node.key) {
            self.values.set(key, found, self.line);
        }
        Ok(end)
    }
}
