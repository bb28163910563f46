//! The names that rotation gives to files.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub const COMPRESSED: [&str; 5] = [".gz", ".zst", ".xz", ".bz2", ".lz4"];

pub fn as_path(name: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(name))
}

pub fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

/// What a file was called before it was compressed, if its name says that it was.
pub fn uncompressed(path: &[u8]) -> Option<&[u8]> {
    COMPRESSED.iter().find_map(|ending| path.strip_suffix(ending.as_bytes()))
}

/// The names that `path` could be a rotation of: `a.log` for `a.log.1`, `a.log-20260102.gz`,
/// `a.1.log` or `a-20260102.log`. Not for `a-1.log`, which is how workers name their logs.
pub fn stems(path: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let path = uncompressed(path).unwrap_or(path);
    let dot = memchr::memrchr2(b'.', b'/', path).filter(|&at| path[at] == b'.');
    let (body, extension) = path.split_at(dot.unwrap_or(0));
    let is_count_or_date = move |&at: &usize| {
        let digits = body[at..].iter().filter(|byte| byte.is_ascii_digit()).count();
        digits >= 6 || body[at] == b'.' && at + 1 + digits == body.len()
    };
    let inner = suffixes(body).filter(is_count_or_date);
    let outer = suffixes(path).map(|at| path[..at].to_vec());
    outer.chain(inner.map(move |at| [&body[..at], extension].concat()))
}

pub fn is_rotation(path: &[u8], name: &[u8]) -> bool {
    stems(path).any(|stem| stem == name)
}

/// Whether `path` is `name` with a rotation's number after it, and not before its extension.
pub fn is_suffixed(path: &[u8], name: &[u8]) -> bool {
    path.starts_with(name) && is_rotation(path, name)
}

/// Whether `path` is called like `name` up to its extension, and then has no letter.
pub fn shares_stem(path: &Path, name: &Path) -> bool {
    let stem = name.file_stem().unwrap_or_default().as_bytes();
    let rest = path.file_name().unwrap_or_default().as_bytes().strip_prefix(stem);
    rest.and_then(<[u8]>::first).is_some_and(|byte| !byte.is_ascii_alphabetic())
}

/// What the rotations of one file have in common: a path with each number as 0, and no compression.
pub fn form(path: &[u8]) -> Vec<u8> {
    let mut form = uncompressed(path).unwrap_or(path).to_vec();
    form.iter_mut().filter(|byte| byte.is_ascii_digit()).for_each(|digit| *digit = b'0');
    form.dedup_by(|a, b| [*a, *b] == *b"00");
    form
}

/// Where a number or a date that ends `name` may start, with the separator before it.
fn suffixes(name: &[u8]) -> impl Iterator<Item = usize> {
    let is_separator = |byte: &u8| b".-_".contains(byte);
    (0..name.len())
        .rev()
        .take_while(move |&at| is_separator(&name[at]) || name[at].is_ascii_digit())
        .filter(move |&at| is_separator(&name[at]))
        .filter(|&at| name.get(at + 1).is_some_and(u8::is_ascii_digit))
}

#[cfg(test)]
mod tests {
    #[test]
    fn rotations_are_known_by_their_number_or_date() {
        let is_rotation = |name: &str| super::is_rotation(name.as_bytes(), b"d/a.log");
        let rotations = "d/a.log.1 d/a.log.12.gz d/a.log-20260102 d/a.log.2026-01-02_03 d/a.1.log \
            d/a.12.log.gz d/a-20260102.log.zst d/a-2026-01-02.3.log";
        for path in rotations.split(' ') {
            assert!(is_rotation(path), "{path}");
        }
        let others = "d/a.log d/a.log. d/a.log.bak d/a.log2 e/a.log.1 d/a.log.1x d/a-1.log \
            d/a1.log d/a.1.txt d/a.1.2.log d/a.b.log";
        for path in others.split(' ') {
            assert!(!is_rotation(path), "{path}");
        }
    }
}
