//! Expands operands into inputs, going through folders in sorted order.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use walkdir::WalkDir;

use super::decode::Archive;
use super::{Error, Expansion, Input, InputKind, NameFilter, PathFilter};
use crate::query::{Devices, Folders};

#[derive(Default)]
pub struct WalkOptions {
    pub folders: Folders,
    pub devices: Devices,
    /// Follows the links inside folders. Operands that are links are always followed.
    pub follow_links: bool,
    pub file_filter: NameFilter,
    pub folder_filter: NameFilter,
    /// It is asked only about what is found in folders.
    pub path_filter: PathFilter,
    pub max_depth: Option<u64>,
    /// The name of standard input, which the operand `-` stands for.
    pub stdin_label: Vec<u8>,
    pub left_out: Arc<LeftOut>,
}

impl WalkOptions {
    /// Whether something that was found in a folder is wanted.
    fn keeps(&self, path: &Path, is_folder: bool) -> bool {
        let names = if is_folder { &self.folder_filter } else { &self.file_filter };
        names.keeps(path.file_name().unwrap_or_default().as_bytes())
            && self.path_filter.keeps(path, is_folder)
    }
}

/// Counts what is passed over, though the user may not expect it.
#[derive(Default)]
pub struct LeftOut {
    /// The links inside folders that are not followed.
    pub links: AtomicUsize,
    /// The operands that are named like archives, and that no pattern includes or excludes.
    pub archives: AtomicUsize,
}

/// The inputs that a list of operands stands for.
pub struct Walk {
    operands: std::vec::IntoIter<Vec<u8>>,
    options: WalkOptions,
    folder: Option<walkdir::IntoIter>,
    /// The bytes to drop from the front of each path.
    hidden_prefix: usize,
    /// The folders that have been entered, if they are asked for.
    entered: Option<Vec<PathBuf>>,
}

impl Walk {
    pub fn new(operands: Vec<Vec<u8>>, options: WalkOptions) -> Self {
        Self {
            operands: operands.into_iter(),
            options,
            folder: None,
            hidden_prefix: 0,
            entered: None,
        }
    }

    /// The files under the working folder, named without a leading `./`.
    pub fn working_folder(options: WalkOptions) -> Self {
        let mut walk = Self::new(Vec::new(), options);
        walk.enter(b".");
        walk.hidden_prefix = "./".len();
        walk
    }

    pub fn left_out(&self) -> Arc<LeftOut> {
        Arc::clone(&self.options.left_out)
    }

    /// Its paths, and the folders in which more may appear.
    pub fn expand(mut self) -> Expansion {
        // The working folder has been entered already.
        self.entered = Some(self.folder.iter().map(|_| PathBuf::new()).collect());
        let paths = self.by_ref().map(|input| OsString::from_vec(input.name).into()).collect();
        let folders = self.entered.into_iter().flatten().map(|folder| (folder, Vec::new()));
        Expansion { paths, folders: folders.collect(), ..Expansion::default() }
    }

    fn enter(&mut self, mut path: &[u8]) {
        while path.len() > 2 && path.ends_with(b"//") {
            path = &path[..path.len() - 1];
        }
        let depth = self.options.max_depth.and_then(|depth| depth.try_into().ok());
        if depth == Some(0) {
            return;
        }
        if let Some(entered) = &mut self.entered {
            entered.push(OsStr::from_bytes(path).into());
        }
        let folder = WalkDir::new(OsStr::from_bytes(path)).min_depth(1);
        let folder = folder.max_depth(depth.unwrap_or(usize::MAX));
        // Siblings sort alike by name and by path, and a path's bytes are quicker to get.
        let folder = folder.sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str()));
        self.folder = Some(folder.follow_links(self.options.follow_links).into_iter());
    }

    fn operand(&mut self, name: Vec<u8>) -> Option<Input> {
        let options = &self.options;
        if name == b"-" {
            let name = options.stdin_label.clone();
            return Some(Input { name, kind: InputKind::Stdin, in_folder: false });
        }
        let kind = match fs::metadata(OsStr::from_bytes(&name)) {
            Err(error) => InputKind::Unreachable(error.into()),
            Ok(metadata) if metadata.is_dir() => match options.folders {
                _ if !options.folder_filter.keeps(&name) => return None,
                Folders::Read => InputKind::File,
                Folders::Skip => return None,
                Folders::Recurse => {
                    self.enter(&name);
                    return None;
                }
            },
            Ok(_) if !options.file_filter.keeps(&name) => {
                if Archive::named(&name).is_some() && options.file_filter.verdict(&name).is_none() {
                    options.left_out.archives.fetch_add(1, Ordering::Relaxed);
                }
                return None;
            }
            Ok(metadata) => kind_of(metadata.is_file(), options.devices != Devices::Skip)?,
        };
        Some(Input { name, kind, in_folder: false })
    }

    fn next_in_folder(&mut self) -> Option<Input> {
        let (options, folder) = (&self.options, self.folder.as_mut()?);
        let reads_devices = match options.devices {
            Devices::Named => options.follow_links,
            devices => devices == Devices::Read,
        };
        let (path, kind) = loop {
            match folder.next()? {
                Ok(entry) if entry.file_type().is_dir() => {
                    if !options.keeps(entry.path(), true) {
                        folder.skip_current_dir();
                    } else if let Some(entered) = &mut self.entered {
                        let path = &entry.path().as_os_str().as_bytes()[self.hidden_prefix..];
                        entered.push(OsStr::from_bytes(path).into());
                    }
                }
                Ok(entry) if entry.file_type().is_symlink() => {
                    let is_wanted = options.keeps(entry.path(), false);
                    options.left_out.links.fetch_add(is_wanted.into(), Ordering::Relaxed);
                }
                Ok(entry) => {
                    if options.keeps(entry.path(), false)
                        && let Some(kind) = kind_of(entry.file_type().is_file(), reads_devices)
                    {
                        break (entry.into_path(), kind);
                    }
                }
                Err(error) => {
                    let path = error.path().unwrap_or(Path::new(".")).to_owned();
                    if error.depth() == 0 || options.keeps(&path, path.is_dir()) {
                        let error = error.into_io_error().map_or(Error::Loop, Error::from);
                        break (path, InputKind::Unreachable(error));
                    }
                }
            }
        };
        let mut name = path.into_os_string().into_vec();
        if name.len() > self.hidden_prefix {
            name.drain(..self.hidden_prefix);
        }
        Some(Input { name, kind, in_folder: true })
    }
}

fn kind_of(is_file: bool, reads_devices: bool) -> Option<InputKind> {
    if is_file { Some(InputKind::File) } else { reads_devices.then_some(InputKind::Device) }
}

impl Iterator for Walk {
    type Item = Input;

    fn next(&mut self) -> Option<Input> {
        loop {
            if let Some(input) = self.next_in_folder() {
                return Some(input);
            }
            self.folder = None;
            let operand = self.operands.next()?;
            if let Some(input) = self.operand(operand) {
                return Some(input);
            }
        }
    }
}
