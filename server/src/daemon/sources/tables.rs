//! A source's positions and threshold window, saved in proportion to what changes in them.
//!
//! The latest edits ride in the checkpoint, which is written anyway. Once they outgrow a page they
//! are appended to a file, one batch a line, and that is written afresh whenever it has doubled.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::journal::Saved;
use crate::daemon::StartError;
use crate::daemon::state::Folder;
use crate::input::follow::Moves;

/// With the rest of a checkpoint, this many bytes of edits still fit one page.
const MOST_RECENT: usize = 3 << 10;

/// The new value of each key that has changed, or none if it was removed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Edits {
    pub positions: Moves,
    pub window: BTreeMap<String, Option<Value>>,
}

/// What a checkpoint says of the tables.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tables {
    file: Option<TableFile>,
    pub recent: Edits,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct TableFile {
    generation: u32,
    length: usize,
    checksum: u32,
    /// Its length when it was written afresh.
    #[serde(default)]
    whole: usize,
}

impl Edits {
    pub fn apply_to(self, saved: &mut Saved) {
        apply(self.positions, &mut saved.positions);
        apply(self.window, &mut saved.window);
    }
}

fn apply<K: Ord, V>(edits: BTreeMap<K, Option<V>>, table: &mut BTreeMap<K, V>) {
    for (key, value) in edits {
        match value {
            Some(value) => table.insert(key, value),
            None => table.remove(&key),
        };
    }
}

/// All of `table`, as it is after `edits`.
fn merged<K: Ord + Clone, V: Clone>(
    table: &BTreeMap<K, V>,
    edits: BTreeMap<K, Option<V>>,
) -> BTreeMap<K, Option<V>> {
    let mut table = table.clone();
    apply(edits, &mut table);
    table.into_iter().map(|(key, value)| (key, Some(value))).collect()
}

impl TableFile {
    fn name(&self, source: &str) -> String {
        format!("{source}.t{}", self.generation)
    }
}

impl Tables {
    pub fn file_name(&self, source: &str) -> Option<String> {
        self.file.map(|file| file.name(source))
    }

    pub fn load(&self, folder: &Folder, source: &str, saved: &mut Saved) -> Result<(), StartError> {
        if let Some(file) = self.file {
            let name = file.name(source);
            let text = folder.load_prefix(&name, file.length, file.checksum)?;
            for edits in serde_json::Deserializer::from_slice(&text).into_iter::<Edits>() {
                edits.map_err(|why| StartError::damaged(&folder.path(&name), why))?.apply_to(saved);
            }
        }
        self.recent.clone().apply_to(saved);
        Ok(())
    }

    /// Takes in edits to `saved`. Nothing that the last checkpoint names is overwritten.
    pub fn add(
        &mut self,
        edits: Edits,
        saved: &Saved,
        folder: &Folder,
        source: &str,
    ) -> io::Result<()> {
        self.recent.positions.extend(edits.positions);
        self.recent.window.extend(edits.window);
        let mut line = serde_json::to_vec(&self.recent)?;
        if line.len() <= MOST_RECENT {
            return Ok(());
        }
        let mut batch = std::mem::take(&mut self.recent);
        let mut file = match self.file {
            Some(file) if file.length <= 2 * file.whole => file,
            outdated => {
                batch.positions = merged(&saved.positions, batch.positions);
                batch.window = merged(&saved.window, batch.window);
                line = serde_json::to_vec(&batch)?;
                let generation = outdated.map_or(0, |file| file.generation.wrapping_add(1));
                TableFile { generation, whole: line.len(), ..TableFile::default() }
            }
        };
        line.push(b'\n');
        let (path, is_new) = (folder.path(&file.name(source)), file.length == 0);
        let output = File::options().write(true).create(true).truncate(is_new).open(path)?;
        output.write_all_at(&line, file.length as u64)?;
        output.sync_data()?;
        if is_new {
            folder.sync()?;
        }
        let mut checksum = crc32fast::Hasher::new_with_initial(file.checksum);
        checksum.update(&line);
        file.checksum = checksum.finalize();
        file.length += line.len();
        self.file = Some(file);
        Ok(())
    }
}
