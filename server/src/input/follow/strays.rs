//! Seeks the files that were rotated, while nobody followed them, to names of no known form.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File, Metadata};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use super::Follower;
use super::identify::AtStart;
use super::listing::Role;
use super::names::{self, as_path, bytes_of};
use super::position::{Kind, Position, Version, id_of};
use super::probe::Probe;

/// The entries of each folder that has been read.
type Folders = HashMap<PathBuf, Vec<PathBuf>>;

impl Follower<'_> {
    /// `keys` are the files that were still being read when their positions were saved.
    pub(super) fn seek_strays(&mut self, keys: &[u64]) {
        let (mut folders, mut touched) = (Folders::new(), HashSet::new());
        for &key in keys {
            let Some(position) = self.files.get(key).map(|it| it.position.clone()) else {
                continue;
            };
            let renamed = match position.file.map(|id| self.listing.get(id)) {
                None if position.kind == Kind::Log && !self.has_lookalike(&position) => None,
                Some(Some(found)) if found.role == Role::Renamed => {
                    Some(as_path(&found.path).to_owned())
                }
                _ => continue,
            };
            let (listed, unlisted): (Vec<_>, Vec<_>) = siblings(&position, &mut folders)
                .into_iter()
                .partition(|(_, metadata)| self.listing.get(id_of(metadata)).is_some());
            let longest = || {
                let paths = unlisted.iter().map(|(path, _)| path);
                let copies =
                    paths.filter_map(|path| Some((self.size_of_copy(&position, path)?, path)));
                copies.max().map(|(_, path)| path.clone())
            };
            let Some(stray) = renamed.or_else(longest) else {
                // Rotations expire, and one that was read to its end is no loss.
                if !position.is_drained
                    && !listed.iter().any(|(path, _)| self.accounts_for(&position, path))
                {
                    self.lost.push(position);
                }
                continue;
            };
            // What is named alike and was written since is a later rotation.
            let written = fs::metadata(&stray).map(|it| Version::of(&it).modified).ok();
            for (path, metadata) in unlisted {
                let version = Version::of(&metadata);
                let is_alike = names::form(bytes_of(&path)) == names::form(bytes_of(&stray));
                if is_alike && written.is_some_and(|written| version.modified >= written) {
                    self.listing.adopt(path, &position.name, &self.files, &mut touched);
                }
            }
        }
        self.identify(&touched, &AtStart::default());
    }

    /// Whether a file of its name has its text, and so will go on from it.
    fn has_lookalike(&self, position: &Position) -> bool {
        let mut active =
            self.files.named(&position.name).filter(|&key| self.files[key].is_active());
        let holds = |key| self.text_of(key).and_then(|text| position.holds_in(&text));
        !position.is_unread() && active.any(|key| holds(key).unwrap_or(false))
    }

    /// Whether a listed file has a position's text, as a copy does that was met before its
    /// original went. An empty file cannot be known again, but all rotations of a known form are read.
    fn accounts_for(&self, position: &Position, path: &Path) -> bool {
        let is_rotation_of = |name: &[u8]| names::is_rotation(bytes_of(path), name);
        match position.is_unread() {
            true => is_rotation_of(&position.name) || is_rotation_of(&position.target),
            false => self.size_of_copy(position, path).is_some(),
        }
    }

    /// The length of a file's text, if that has all that was read up to `position`.
    fn size_of_copy(&self, position: &Position, path: &Path) -> Option<u64> {
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path).ok()?;
        let probe = Probe::new(file, &self.following.reading).ok()?;
        let text = position.has_head(&probe.head).then(|| probe.into_text())?.ok()?;
        position.holds_in(&text).ok()?.then_some(text.metadata().ok()?.len())
    }
}

/// The files that share a stem with a position's name or its target.
fn siblings(position: &Position, folders: &mut Folders) -> Vec<(PathBuf, Metadata)> {
    let mut siblings = Vec::new();
    for name in [&position.name, &position.target].map(|name| as_path(name)) {
        let Some(folder) = name.parent() else { continue };
        let paths = folders.entry(folder.into()).or_insert_with(|| {
            let entries = fs::read_dir(Path::new(".").join(folder)).into_iter().flatten();
            entries.flatten().map(|entry| folder.join(entry.file_name())).collect()
        });
        for path in paths.iter().filter(|path| names::shares_stem(path, name)) {
            let metadata = fs::metadata(path).ok().filter(Metadata::is_file);
            siblings.extend(metadata.map(|metadata| (path.clone(), metadata)));
        }
    }
    siblings
}
