//! Finds the files that are followed, and what rotation has made of them, and keeps up with both.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{DirEntryExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::POLL;
use super::files::Files;
use super::names::{self, as_path, bytes_of};
use super::position::{FileId, Version, id_of};
use super::watches::{Folders, Watches};
use crate::input::{Expansion, Glob};

/// How often all is listed though all is watched, for what makes no event, such as a mount.
const SWEEP: Duration = Duration::from_secs(60);
/// The kernel follows no longer a chain of links either.
const MOST_LINKS: usize = 40;

/// Which files to follow.
pub enum Wanted<'a> {
    /// Those that fit a shell pattern, now or later.
    Glob(String),
    /// Those that a function lists, each time that it is asked.
    Listed(Box<dyn FnMut() -> Expansion + Send + 'a>),
}

/// A regular file that may be worth reading.
#[derive(Clone)]
pub struct Found {
    pub path: Vec<u8>,
    /// The followed name that it has, or was rotated from.
    pub name: Vec<u8>,
    /// Where that name leads, if it is a link. Else empty.
    pub target: Vec<u8>,
    pub id: FileId,
    pub version: Version,
    pub role: Role,
}

/// Why a file is listed. Of two paths of one file, the later role counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// It has the inode of a known file.
    Renamed,
    /// It is named like `a.1.log`, as a rotation or the log of another program may be.
    Numbered,
    Rotated,
    Wanted,
}

impl Found {
    /// If the path has passed to another file, it is as if not found.
    pub fn open(&self) -> io::Result<File> {
        let path = as_path(&self.path);
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
        if id_of(&file.metadata()?) != self.id {
            return Err(io::ErrorKind::NotFound.into());
        }
        Ok(file)
    }

    /// Whether the file that was followed as `name` may still grow at any time, if this is it.
    pub fn is_current(&self, name: &[u8]) -> bool {
        self.role == Role::Wanted && !self.is_rotation_of(name) && !self.is_named_after(name)
    }

    pub fn is_rotation_of(&self, name: &[u8]) -> bool {
        matches!(self.role, Role::Numbered | Role::Rotated) || names::is_rotation(&self.path, name)
    }

    /// Whether it is called something like `name.tmp` or `name.old`.
    pub fn is_named_after(&self, name: &[u8]) -> bool {
        self.path.len() > name.len() && self.path.starts_with(name) && !self.is_rotation_of(name)
    }
}

pub struct Listing<'a> {
    wanted: Wanted<'a>,
    glob: Option<Glob>,
    /// The wanted paths, when all was last listed.
    names: HashSet<PathBuf>,
    /// The last target of each wanted link.
    links: HashMap<PathBuf, PathBuf>,
    /// The followed name for each path that a link leads through, or led to.
    targets: HashMap<PathBuf, PathBuf>,
    /// The rotations that were known by their text, each with its followed name.
    strays: HashMap<PathBuf, (FileId, Vec<u8>)>,
    found: HashMap<PathBuf, Found>,
    paths: HashMap<FileId, Vec<PathBuf>>,
    /// How many of the files are wanted.
    pub matched: usize,
    pub watches: Watches,
    /// When all is next listed.
    pub due: Instant,
    /// It is not listed before this, so that a large tree takes little of a core.
    earliest: Instant,
}

impl<'a> Listing<'a> {
    pub fn new(wanted: Wanted<'a>) -> Self {
        let glob = match &wanted {
            Wanted::Glob(pattern) => Glob::new(pattern.as_bytes()).ok(),
            Wanted::Listed(_) => None,
        };
        Self {
            wanted,
            glob,
            names: HashSet::new(),
            links: HashMap::new(),
            targets: HashMap::new(),
            strays: HashMap::new(),
            found: HashMap::new(),
            paths: HashMap::new(),
            matched: 0,
            watches: Watches::default(),
            due: Instant::now(),
            earliest: Instant::now(),
        }
    }

    pub fn get(&self, id: FileId) -> Option<&Found> {
        let all = self.paths.get(&id)?.iter().filter_map(|path| self.found.get(path));
        all.max_by_key(|found| (found.role, &found.path))
    }

    pub fn has(&self, path: &[u8]) -> bool {
        self.found.contains_key(as_path(path))
    }

    pub fn has_wanted(&self, path: &[u8]) -> bool {
        self.found.get(as_path(path)).is_some_and(|found| found.role == Role::Wanted)
    }

    /// Takes the file that is at `path` now for a rotation of `name`.
    pub fn adopt(
        &mut self,
        path: PathBuf,
        name: &[u8],
        files: &Files,
        touched: &mut HashSet<FileId>,
    ) {
        if let Ok(metadata) = fs::metadata(&path) {
            self.strays.insert(path.clone(), (id_of(&metadata), name.into()));
            self.refresh(path, files, touched);
        }
    }

    fn is_wanted(&self, path: &Path) -> bool {
        self.names.contains(path) || self.glob.as_ref().is_some_and(|it| it.matches(bytes_of(path)))
    }

    /// Looks again at what has changed, and at the files in `touched`. To those it adds all that
    /// may have come, gone or been renamed. Gives the known files that were written to.
    pub fn update(&mut self, files: &Files, touched: &mut HashSet<FileId>) -> Vec<u64> {
        let mut changes = self.watches.take_changes();
        let mut written = Vec::new();
        for id in changes.written {
            match files.with_id(id).filter(|&key| files[key].is_active()) {
                Some(key) => written.push(key),
                None => _ = touched.insert(id),
            }
        }
        if changes.is_partial || changes.paths.iter().any(|path| self.reaches_further(path)) {
            self.due = self.due.min(self.earliest);
        }
        if Instant::now() >= self.due {
            self.list(files, touched);
        } else {
            changes
                .paths
                .extend(touched.iter().filter_map(|id| self.paths.get(id)).flatten().cloned());
            let had_gaps = self.watches.has_gaps;
            for path in changes.paths.into_iter().collect::<HashSet<_>>() {
                self.refresh(path, files, touched);
            }
            if self.watches.has_gaps && !had_gaps {
                self.due = self.due.min(Instant::now() + POLL);
            }
        }
        written
    }

    /// Lifts the rest between listings, and has one at once if it is due before the next sweep.
    #[cfg(test)]
    pub fn hurry(&mut self) {
        if self.due <= self.earliest || self.watches.has_gaps {
            self.due = Instant::now();
        }
        self.earliest = Instant::now();
    }

    /// Whether a change of `path` can change what other paths are, or it takes a listing to judge.
    fn reaches_further(&self, path: &Path) -> bool {
        if self.watches.is_folder(path)
            || self.targets.contains_key(path)
            || self.links.contains_key(path)
        {
            return true;
        }
        fs::symlink_metadata(path).is_ok_and(|metadata| {
            metadata.is_dir()
                || metadata.is_symlink() && (self.is_wanted(path) || path.is_dir())
                || self.glob.is_none() && !self.names.contains(path)
        })
    }

    fn list(&mut self, files: &Files, touched: &mut HashSet<FileId>) {
        let started = Instant::now();
        let expansion = match &mut self.wanted {
            Wanted::Glob(_) => self.glob.as_ref().map(Glob::expand).unwrap_or_default(),
            Wanted::Listed(list) => list(),
        };
        self.names = expansion.paths.into_iter().collect();
        self.resolve_links(files);
        let mut watched = Folders::default();
        expansion.folders.iter().for_each(|(folder, prefix)| watched.add(folder, prefix));
        let mut folders: HashSet<_> = expansion.last_folders.iter().map(|it| &**it).collect();
        let known = files.iter().map(|(_, tracked)| as_path(&tracked.position.name));
        for path in self.names.iter().chain(self.targets.keys()).map(|it| &**it).chain(known) {
            watched.add_for(path);
            folders.extend(path.parent());
        }
        // What changed in a folder before it was watched is found by listing once more.
        let is_unsure = self.watches.set_folders(watched);
        self.watches.has_gaps |= expansion.is_partial;
        touched.extend(files.iter().filter_map(|(_, tracked)| tracked.position.file));
        let inodes: HashSet<_> = touched.iter().map(|&(_, inode)| inode).collect();
        let mut paths: HashSet<_> = self.names.iter().chain(self.found.keys()).cloned().collect();
        for folder in folders {
            let entries = fs::read_dir(Path::new(".").join(folder));
            // Any other lasting cause has kept the folder from being watched.
            self.watches.has_gaps |= entries.as_ref().is_err_and(lacks_descriptors);
            for entry in entries.into_iter().flatten().flatten() {
                let path = folder.join(entry.file_name());
                if !paths.contains(&path)
                    && (inodes.contains(&entry.ino()) || self.classify(&path, files).is_some())
                {
                    paths.insert(path);
                }
            }
        }
        for path in paths {
            self.refresh(path, files, touched);
        }
        let rest = (20 * started.elapsed()).min(5 * POLL);
        self.earliest = started + rest;
        self.due = match (is_unsure, self.watches.has_gaps) {
            (true, _) => self.earliest,
            (false, true) => started + POLL.max(rest),
            (false, false) => started + SWEEP,
        };
    }

    fn resolve_links(&mut self, files: &Files) {
        let followed = files.iter().map(|(_, tracked)| &tracked.position);
        let linked = followed.filter(|position| !position.target.is_empty());
        self.targets =
            linked.map(|it| (as_path(&it.target).into(), as_path(&it.name).into())).collect();
        self.links.clear();
        for name in &self.names {
            for target in
                std::iter::successors(link_target(name), |it| link_target(it)).take(MOST_LINKS)
            {
                self.targets.insert(target.clone(), name.clone());
                self.links.insert(name.clone(), target);
            }
        }
    }

    /// What its path makes a file, and the followed name that it belongs to.
    fn classify(&self, path: &Path, files: &Files) -> Option<(Role, Vec<u8>)> {
        let own = bytes_of(path);
        if self.is_wanted(path) {
            return Some((Role::Wanted, own.into()));
        } else if let Some(name) = self.targets.get(path) {
            return Some((Role::Rotated, bytes_of(name).into()));
        }
        names::stems(own).find_map(|stem| {
            let is_sure = own.starts_with(&stem) || names::uncompressed(own).is_some();
            let role = if is_sure { Role::Rotated } else { Role::Numbered };
            if files.named(&stem).next().is_some() || self.is_wanted(as_path(&stem)) {
                return Some((role, stem));
            }
            Some((role, bytes_of(self.targets.get(as_path(&stem))?).into()))
        })
    }

    fn refresh(&mut self, path: PathBuf, files: &Files, touched: &mut HashSet<FileId>) {
        let now = self.examine(&path, files);
        if now.is_none() {
            self.strays.remove(&path);
        }
        if let Some(before) = self.found.remove(&path) {
            touched.insert(before.id);
            self.matched -= usize::from(before.role == Role::Wanted);
            let paths = self.paths.entry(before.id).or_default();
            paths.retain(|other| *other != path);
            if paths.is_empty() {
                self.paths.remove(&before.id);
            }
            // That a file is gone is the sign that its compressed copy is whole.
            for ending in names::COMPRESSED.iter().filter(|_| now.is_none()) {
                let compressed = [&before.path, ending.as_bytes()].concat();
                touched.extend(self.found.get(as_path(&compressed)).map(|found| found.id));
            }
        }
        if let Some(found) = now {
            touched.insert(found.id);
            self.matched += usize::from(found.role == Role::Wanted);
            self.paths.entry(found.id).or_default().push(path.clone());
            self.found.insert(path, found);
        }
    }

    fn examine(&mut self, path: &Path, files: &Files) -> Option<Found> {
        let id = id_of(&fs::metadata(path).ok().filter(fs::Metadata::is_file)?);
        let renamed = || Some((Role::Renamed, files[files.with_id(id)?].position.name.clone()));
        let stray = self.strays.get(path).filter(|stray| stray.0 == id);
        let stray = stray.map(|(_, name)| (Role::Rotated, name.clone()));
        let (role, name) = self.classify(path, files).or(stray).or_else(renamed)?;
        self.watches.add_file(id, path);
        // Taken after the watch is made, so that no write falls between the two.
        let version =
            fs::metadata(path).ok().filter(|now| id_of(now) == id).map(|it| Version::of(&it));
        let target = self.links.get(as_path(&name)).map_or(Vec::new(), |it| bytes_of(it).into());
        let version = version.unwrap_or_default();
        Some(Found { path: bytes_of(path).into(), name, target, id, version, role })
    }
}

/// Where a link leads, in a form that outlasts the link's own folder.
fn link_target(link: &Path) -> Option<PathBuf> {
    let target = link.parent()?.join(fs::read_link(link).ok()?);
    let folder = Path::new(".").join(target.parent()?).canonicalize();
    Some(
        folder
            .ok()
            .zip(target.file_name())
            .map_or(target.clone(), |(folder, name)| folder.join(name)),
    )
}

fn lacks_descriptors(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE))
}
