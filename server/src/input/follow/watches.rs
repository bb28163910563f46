//! What one follower has watched, and which files and paths its news is about.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::names::bytes_of;
use super::position::FileId;
use crate::sys::watch::{self, Watch, Watcher};

/// Folders, each with what all the names that matter in it start with.
#[derive(Default, PartialEq, Eq)]
pub struct Folders(HashMap<PathBuf, Vec<u8>>);

impl Folders {
    /// Adds those above it too, since any of them may be made, replaced or linked elsewhere.
    pub fn add(&mut self, folder: &Path, prefix: &[u8]) {
        if let Some(known) = self.0.get_mut(folder) {
            return watch::shorten_prefix(known, prefix);
        }
        // A rotation's number may come before the extension.
        let stem = prefix.split(|&byte| byte == b'.').next().unwrap_or_default();
        self.0.insert(folder.to_owned(), stem.into());
        self.add_for(folder);
    }

    pub fn add_for(&mut self, path: &Path) {
        if let (Some(folder), Some(name)) = (path.parent(), path.file_name()) {
            self.add(folder, bytes_of(name.as_ref()));
        }
    }
}

#[derive(Default)]
pub struct Watches {
    watcher: Watcher,
    folders: Folders,
    folder_paths: HashMap<Watch, Vec<PathBuf>>,
    file_ids: HashMap<Watch, FileId>,
    file_watches: HashMap<FileId, Watch>,
    /// Something could not be watched, and has to be polled.
    pub has_gaps: bool,
}

#[derive(Default)]
pub struct Changes {
    pub written: Vec<FileId>,
    /// Paths that have come or gone.
    pub paths: Vec<PathBuf>,
    /// More may have changed than these say.
    pub is_partial: bool,
}

impl Watches {
    /// Watches these folders and no others. Gives whether more is watched than before.
    pub fn set_folders(&mut self, folders: Folders) -> bool {
        let before = std::mem::take(&mut self.folder_paths);
        self.has_gaps = false;
        for (folder, prefix) in &folders.0 {
            let path = Path::new(".").join(folder);
            let watched = self.watcher.watch_folder(&path, prefix);
            self.has_gaps |= watch::is_remote(&path);
            if let Some(watch) = self.unless_gap(watched) {
                self.folder_paths.entry(watch).or_default().push(folder.clone());
            }
        }
        let [old, new] =
            [&before, &self.folder_paths].map(|it| it.keys().copied().collect::<HashSet<_>>());
        old.difference(&new).for_each(|&watch| self.watcher.unwatch(watch));
        let has_grown = !new.is_subset(&old) || self.folders != folders;
        self.folders = folders;
        has_grown
    }

    pub fn is_folder(&self, path: &Path) -> bool {
        self.folders.0.contains_key(path)
    }

    pub fn add_file(&mut self, id: FileId, path: &Path) {
        let watched = self.watcher.watch_file(path);
        // The inode may have been given to a new file, which needs a watch of its own.
        if let Some(watch) = self.unless_gap(watched)
            && self.file_watches.get(&id) != Some(&watch)
        {
            self.remove_file(id);
            if let Some(other) = self.file_ids.insert(watch, id) {
                self.file_watches.remove(&other);
            }
            self.file_watches.insert(id, watch);
        }
    }

    pub fn remove_file(&mut self, id: FileId) {
        if let Some(watch) = self.file_watches.remove(&id) {
            self.file_ids.remove(&watch);
            self.watcher.unwatch(watch);
        }
    }

    /// What does not exist is no gap, because the folder above tells when it does.
    fn unless_gap(&mut self, watched: io::Result<Watch>) -> Option<Watch> {
        use io::ErrorKind::{NotADirectory, NotFound};
        self.has_gaps |=
            watched.as_ref().is_err_and(|it| ![NotFound, NotADirectory].contains(&it.kind()));
        watched.ok()
    }

    pub fn take_changes(&self) -> Changes {
        let news = self.watcher.take_news();
        let mut changes = Changes { is_partial: news.has_overflowed, ..Changes::default() };
        for watch in &news.changed {
            changes.written.extend(self.file_ids.get(watch));
            changes.is_partial |= self.folder_paths.contains_key(watch);
        }
        for (watch, name) in &news.names {
            let folders = self.folder_paths.get(watch).into_iter().flatten();
            changes.paths.extend(folders.map(|folder| folder.join(name)));
        }
        changes
    }

    pub fn wait(&self, patience: Duration) {
        self.watcher.wait(patience);
    }
}
