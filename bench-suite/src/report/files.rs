//! Saves a report's files, and removes those of the report that it replaces.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::document::Page;

pub fn save(folder: &Path, name: &str, text: &str) -> Result<()> {
    let path = folder.join(name);
    let written = fs::create_dir_all(path.with_file_name("")).and_then(|()| fs::write(&path, text));
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// The pages of the report that is in a folder, and the charts that they show. A file of the same
/// name that does not start as ours do is someone else's.
fn earlier_files(folder: &Path) -> BTreeSet<String> {
    let chart = regex::Regex::new(r"(?m)^!\[.*\]\(([A-Za-z0-9-]+\.svg)\)$").expect("it is valid");
    let mut files = BTreeSet::new();
    for page in Page::ALL {
        let text = fs::read_to_string(folder.join(page.markdown_file())).unwrap_or_default();
        if text.starts_with(&format!("# {}\n", page.title())) {
            files.extend([page.markdown_file(), page.html_file()]);
            files.extend(chart.captures_iter(&text).map(|found| found[1].to_owned()));
        }
    }
    files
}

/// `files` has each one's text, by its name.
pub fn replace_report(folder: &Path, files: &BTreeMap<String, String>) -> Result<()> {
    let earlier = earlier_files(folder);
    files.iter().try_for_each(|(name, text)| save(folder, name, text))?;
    let stale = earlier.iter().filter(|&name| !files.contains_key(name));
    for path in stale.map(|name| folder.join(name)).filter(|path| path.exists()) {
        fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
    }
    Ok(())
}
