//! Scans texts that come in chunks, as followed files do, with line numbers, limits and context
//! carried from each chunk to the next.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use super::stitch::Bookmark;
use super::{Client, Kits, Order, Pool, Task};
use crate::input::Supply;
use crate::input::follow::Chunk;

#[derive(Default)]
pub struct Serial {
    bookmarks: HashMap<u64, Bookmark>,
    /// The lines selected under each name, which a limit counts across rotations.
    selected: HashMap<Vec<u8>, u64>,
}

impl Serial {
    /// Gives how many lines have been selected under the chunk's name so far.
    pub fn scan(
        &mut self,
        (pool, task, kits): (&Arc<Pool>, &Arc<Task>, &Arc<Kits>),
        chunk: Chunk,
        in_folder: bool,
        client: &mut impl Client,
    ) -> io::Result<u64> {
        let selected = self.selected.entry(chunk.name.clone()).or_default();
        let bookmark = self.bookmarks.entry(chunk.key).or_default();
        bookmark.resume_at(chunk.offset, chunk.lines_before, *selected);
        let mut input = Supply::Lines(chunk.bytes, chunk.offset, chunk.clock).named(chunk.name);
        input.in_folder = in_folder;
        pool.scan(
            Order { task, kits, input, is_fed: false, bookmark: Some(bookmark.clone()) },
            client,
        )?;
        *selected = bookmark.selected();
        Ok(*selected)
    }

    /// Forgets the texts that have no more chunks to come.
    pub fn retain(&mut self, may_continue: impl Fn(u64) -> bool) {
        self.bookmarks.retain(|&key, _| may_continue(key));
    }
}
