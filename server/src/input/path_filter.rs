//! Decides by path which files and folders are searched, as ripgrep's `-g` does.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::glob::{Glob, GlobError};

/// Globs in the form of `.gitignore`'s lines, with `!` to exclude. The last one that matches
/// decides. If none does, a folder is kept, and a file too unless some glob includes.
#[derive(Default)]
pub struct PathFilter {
    rules: Vec<Rule>,
    /// Where a glob with a slash in it starts.
    working_folder: PathBuf,
}

struct Rule {
    glob: Glob,
    includes: bool,
    is_for_folders: bool,
}

impl PathFilter {
    pub fn add(&mut self, written: &[u8]) -> Result<(), GlobError> {
        if written.is_empty() {
            return Ok(());
        }
        let excluded = written.strip_prefix(b"!");
        let glob = excluded.unwrap_or(written);
        let of_folder = glob.strip_suffix(b"/");
        let glob = of_folder.unwrap_or(glob);
        let glob = match glob.strip_prefix(b"/") {
            Some(anchored) => Glob::new(anchored),
            None if glob.contains(&b'/') => Glob::new(glob),
            None => Glob::new(&[b"**/", glob].concat()),
        }?;
        let (includes, is_for_folders) = (excluded.is_none(), of_folder.is_some());
        self.rules.push(Rule { glob, includes, is_for_folders });
        self.working_folder = std::env::current_dir().unwrap_or_default();
        Ok(())
    }

    pub fn keeps(&self, path: &Path, is_folder: bool) -> bool {
        if self.rules.is_empty() {
            return true;
        }
        let starts = [Path::new("."), &self.working_folder, Path::new("/")];
        let path = starts.iter().find_map(|start| path.strip_prefix(start).ok()).unwrap_or(path);
        let fits = |rule: &&Rule| {
            (is_folder || !rule.is_for_folders) && rule.glob.matches(path.as_os_str().as_bytes())
        };
        match self.rules.iter().rev().find(fits) {
            Some(rule) => rule.includes,
            None => is_folder || !self.rules.iter().any(|rule| rule.includes),
        }
    }
}
