//! Scans followed inputs chunk by chunk, with line numbers, limits and context carried over.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::{io, iter};

use encoding_rs::UTF_8;

use super::schedule::Schedule;
use super::stitch::Bookmark;
use super::{Client, Executor, Task};
use crate::input::follow::Chunk;
use crate::input::{Input, Supply};
use crate::query::Decoding;

#[derive(Default)]
pub struct ChunkScanner {
    bookmarks: HashMap<u64, Bookmark>,
    /// The lines selected under each name, which a limit counts across rotations.
    pub selected: HashMap<Vec<u8>, u64>,
    /// The inputs of whose last chunk nothing was selected.
    missed: HashSet<u64>,
}

impl ChunkScanner {
    /// Gives how many lines have been selected under the chunk's name so far.
    pub fn scan(
        &mut self,
        executor: &Executor,
        task: &Arc<Task>,
        mut chunk: Chunk,
        in_folder: bool,
        client: &mut dyn Client,
    ) -> io::Result<u64> {
        let selected = self.selected.entry(chunk.name.clone()).or_default();
        let bookmark = self.bookmarks.entry(chunk.key).or_default();
        // Decoding changes a chunk's length, so its text goes on where the last one's ended.
        if let Decoding::Detect(Some(encoding)) = task.query.reading.decoding
            && encoding != UTF_8
            && let Some(offset) = bookmark.next_offset()
        {
            for block in &mut chunk.framed.blocks {
                block.offset = offset + (block.offset - chunk.offset);
            }
            chunk.offset = offset;
        }
        bookmark.resume_at(chunk.offset, chunk.lines_before, *selected);
        let input = Input { in_folder, ..Supply::Framed(chunk.framed).named(chunk.name) };
        let inputs = Box::new(iter::once(input));
        let schedule = Schedule::new(Arc::clone(&task.query), inputs, Some(bookmark.clone()));
        executor.execute(task, schedule, client)?;
        if std::mem::replace(selected, bookmark.selected()) == *selected {
            self.missed.insert(chunk.key);
        } else {
            self.missed.remove(&chunk.key);
        }
        Ok(*selected)
    }

    /// False if that is not known, as after a restart.
    pub fn selected_none_of_last(&self, key: u64) -> bool {
        self.missed.contains(&key)
    }

    /// Forgets the inputs that have no more chunks to come.
    pub fn retain(&mut self, may_continue: impl Fn(u64) -> bool) {
        self.bookmarks.retain(|&key, _| may_continue(key));
        self.missed.retain(|&key| may_continue(key));
    }
}
