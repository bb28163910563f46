//! The wanted keys as a tree of their segments.
//!
//! `.a.b` is `b` inside `a`, or the one name `a.b`, so a node has an edge to each node below it.

use arden_engine::unstable::simd::Vector;

use super::masks::Chunk;

/// The most segments of a key, and so the greatest depth that is looked into.
pub const MOST_SEGMENTS: usize = 64;

#[derive(Clone)]
pub struct Paths {
    nodes: Vec<Node>,
    names: Vec<String>,
    edges: usize,
    /// For the last byte of the names, and for each before it: which low nibbles it may have.
    endings: [[u8; 16]; 3],
}

#[derive(Clone, Default)]
pub(super) struct Node {
    path: String,
    pub edges: Vec<Edge>,
    /// The key whose value is here.
    pub key: Option<usize>,
}

#[derive(Clone)]
pub(super) struct Edge {
    pub id: usize,
    pub name: Box<[u8]>,
    /// The name as an index in an array, if it is one.
    pub index: Option<usize>,
    node: usize,
    /// The name's last eight bytes or fewer, and their mask, as the high bytes of a word.
    tail: (u64, u64),
}

impl Default for Paths {
    fn default() -> Self {
        Self {
            nodes: vec![Node::default()],
            names: Vec::new(),
            edges: 0,
            endings: Default::default(),
        }
    }
}

impl Paths {
    /// Gives the index of a key, which is written with its leading dot.
    pub fn add(&mut self, name: &str) -> usize {
        let mut above = vec![0];
        for end in name.match_indices('.').map(|(at, _)| at).skip(1).chain([name.len()]) {
            let known = self.nodes.iter().position(|node| node.path == name[..end]);
            above.push(known.unwrap_or_else(|| self.add_node(&name[..end], &above)));
        }
        *self.nodes[above[above.len() - 1]].key.get_or_insert_with(|| {
            self.names.push(name.into());
            self.names.len() - 1
        })
    }

    fn add_node(&mut self, path: &str, above: &[usize]) -> usize {
        let node = self.nodes.len();
        for &parent in above {
            let name = &path[self.nodes[parent].path.len() + 1..];
            let tail = name.bytes().fold((0, 0), |(word, mask): (u64, u64), byte| {
                (word >> 8 | u64::from(byte) << 56, mask >> 8 | 0xff << 56)
            });
            for (back, endings) in self.endings.iter_mut().enumerate() {
                match name.bytes().nth_back(back) {
                    Some(byte) => endings[usize::from(byte % 16)] = u8::MAX,
                    None => endings.fill(u8::MAX),
                }
            }
            let index = name.parse().ok().filter(|index: &usize| index.to_string() == name);
            let edge = Edge { id: self.edges, name: name.as_bytes().into(), index, node, tail };
            self.nodes[parent].edges.push(edge);
            self.edges += 1;
        }
        self.nodes.push(Node { path: path.into(), ..Node::default() });
        node
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// The bytes that may come `gap` bytes after a wanted name. Most names end otherwise, and so are
    /// never looked at.
    #[inline(always)]
    pub(super) fn after_names<V: Vector>(&self, chunk: &Chunk<V>, gap: usize) -> u64 {
        let mut misses = 0;
        for (back, endings) in self.endings.iter().enumerate() {
            misses |= !chunk.mask_by_nibble(endings) << (gap + back + 1);
        }
        !misses
    }

    pub(super) fn root(&self) -> &Node {
        &self.nodes[0]
    }

    pub(super) fn target(&self, edge: &Edge) -> &Node {
        &self.nodes[edge.node]
    }
}

impl Node {
    /// The edge whose name ends `text`, after text that `may_precede` it.
    #[inline(always)]
    pub fn edge_ending(&self, text: &[u8], may_precede: impl Fn(&[u8]) -> bool) -> Option<&Edge> {
        let word = text.last_chunk().map(|&last| u64::from_le_bytes(last));
        // `find` is not inlined into a kernel.
        for edge in &self.edges {
            let fits = match word {
                Some(word) => {
                    word & edge.tail.1 == edge.tail.0
                        && (edge.name.len() <= 8 || text.ends_with(&edge.name))
                }
                None => text.ends_with(&edge.name),
            };
            if fits && may_precede(&text[..text.len() - edge.name.len()]) {
                return Some(edge);
            }
        }
        None
    }
}
