//! Follows bytes that are handed over as they arrive, as from a socket.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use super::chunk::{self, Chunk};
use super::{Following, Position};
use crate::input::source::{Dry, Pace, Source};
use crate::input::{Buffer, Stream};
use crate::sys::lock;

pub struct Pushed {
    following: Following,
    queue: Arc<Mutex<Queue>>,
    stream: Stream,
    position: Position,
    buffer: Buffer,
}

#[derive(Default)]
struct Queue {
    bytes: VecDeque<u8>,
    is_closed: bool,
}

impl Pushed {
    pub fn new(name: Vec<u8>, following: Following) -> Self {
        let queue = Arc::<Mutex<Queue>>::default();
        let source =
            Source::new(QueueReader(Arc::clone(&queue)), Pace::Polled { has_paused: false });
        let stream = Stream::new(source, &chunk::undecoded(&following.reading));
        let mut position = Position::default();
        position.name = name;
        Self { following, queue, stream, position, buffer: Buffer::default() }
    }

    pub fn push(&mut self, bytes: &[u8], is_last: bool) {
        let mut queue = lock(&self.queue);
        queue.bytes.extend(bytes);
        queue.is_closed = is_last;
    }

    /// The length of the line that is not yet whole.
    pub fn held(&self) -> usize {
        self.stream.held()
    }

    pub fn next_chunk(&mut self) -> Option<Chunk> {
        let Self { stream, following, position, buffer, .. } = self;
        // Only the system's reads can fail.
        let mut chunk =
            Chunk::read(stream, following, position, 0, buffer, chunk::CHUNK).ok()??;
        chunk.note_splits(&mut position.unfinished, following.withholds_pieces);
        position.lines += chunk.lines;
        Some(chunk)
    }
}

struct QueueReader(Arc<Mutex<Queue>>);

impl Read for QueueReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let mut queue = lock(&self.0);
        if queue.bytes.is_empty() && !queue.is_closed {
            Dry.read(into)
        } else {
            queue.bytes.read(into)
        }
    }
}
