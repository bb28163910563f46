//! Shell patterns for paths: braces, `**`, and the C library's `fnmatch` between slashes.

use std::collections::HashSet;
use std::ffi::{CString, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::sys;

/// Braces multiply, so a short pattern could stand for billions.
const MOST_ALTERNATIVES: usize = 4096;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum GlobError {
    #[error("a [ is not closed; write \\[ for the character itself")]
    UnclosedBracket,
    #[error("[:{0}:] is no class of characters")]
    UnknownClass(String),
    #[error("its braces stand for more than {MOST_ALTERNATIVES} patterns")]
    TooManyAlternatives,
    #[error("no path has a NUL")]
    Nul,
}

/// Unlike the shell's, its wildcards fit a leading dot.
pub struct Glob {
    alternatives: Vec<Vec<Part>>,
}

/// What stands between two slashes. The root is the name `/`.
enum Part {
    Name(Vec<u8>),
    Wildcard(CString),
    AnyFolders,
}

/// What a pattern finds on the disk.
#[derive(Default)]
pub struct Expansion {
    pub paths: Vec<PathBuf>,
    /// The folders in which a match could appear, each with what its name would start with.
    pub folders: Vec<(PathBuf, Vec<u8>)>,
    /// Those of them that the last part of the pattern applies to.
    pub last_folders: Vec<PathBuf>,
    /// A folder could not be read, for a reason that may pass.
    pub is_partial: bool,
}

impl Glob {
    pub fn new(pattern: &[u8]) -> Result<Self, GlobError> {
        let parse = |pattern: &Vec<u8>| {
            let mut parts = parts_of(pattern).map(Part::new).collect::<Result<Vec<_>, _>>()?;
            parts.dedup_by(|a, b| matches!((a, b), (Part::AnyFolders, Part::AnyFolders)));
            if matches!(parts.last(), Some(Part::AnyFolders)) {
                parts.push(Part::Wildcard(c"*".into()));
            }
            Ok(parts)
        };
        let alternatives = expand_braces(pattern)?.iter().map(parse).collect::<Result<_, _>>()?;
        Ok(Self { alternatives })
    }

    /// The pattern that fits only `path`.
    pub fn escape(path: &str) -> String {
        let escaped = |character| "*?[{\\".contains(character).then_some('\\');
        path.chars().flat_map(|it| escaped(it).into_iter().chain([it])).collect()
    }

    /// Whether it fits the whole of `path`.
    pub fn matches(&self, path: &[u8]) -> bool {
        let names: Vec<_> = parts_of(path).collect();
        self.alternatives.iter().any(|parts| {
            // Only the last `**` need ever take more, as with `*` within a name.
            let (mut part, mut name, mut retry) = (0, 0, None);
            while name < names.len() {
                match (parts.get(part), retry) {
                    (Some(Part::AnyFolders), _) => {
                        part += 1;
                        retry = Some((part, name));
                    }
                    (Some(own), _) if own.fits(names[name]) => (part, name) = (part + 1, name + 1),
                    (_, Some((after, taken))) => {
                        (part, name) = (after, taken + 1);
                        retry = Some((part, name));
                    }
                    (_, None) => return false,
                }
            }
            part == parts.len()
        })
    }

    /// The paths that fit. One whose last part has no wildcard is given even if it does not exist.
    pub fn expand(&self) -> Expansion {
        let mut expansion = Expansion::default();
        for parts in &self.alternatives {
            expansion.descend(PathBuf::new(), parts, &mut HashSet::new());
        }
        expansion
    }
}

fn parts_of(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let names = path.split(|&byte| byte == b'/').filter(|name| !matches!(*name, b"" | b"."));
    path.starts_with(b"/").then_some(&b"/"[..]).into_iter().chain(names)
}

impl Part {
    fn new(pattern: &[u8]) -> Result<Self, GlobError> {
        let whole = CString::new(pattern).map_err(|_| GlobError::Nul)?;
        let (mut rest, mut name, mut is_wild) = (pattern, Vec::new(), false);
        while let Some(&byte) = rest.split_off_first() {
            is_wild |= b"*?[".contains(&byte);
            match byte {
                b'\\' => name.push(*rest.split_off_first().unwrap_or(&byte)),
                b'[' => rest = after_bracket(rest)?,
                _ => name.push(byte),
            }
        }
        Ok(match pattern {
            b"**" => Self::AnyFolders,
            _ if is_wild => Self::Wildcard(whole),
            _ => Self::Name(name),
        })
    }

    fn fits(&self, name: &[u8]) -> bool {
        match self {
            Self::Name(own) => own == name,
            Self::Wildcard(glob) => {
                CString::new(name).is_ok_and(|name| sys::glob_matches_utf8(glob, &name))
            }
            Self::AnyFolders => true,
        }
    }

    /// What every name that fits starts with.
    fn prefix(&self) -> Vec<u8> {
        match self {
            Self::Name(name) => name.clone(),
            Self::Wildcard(glob) => {
                glob.to_bytes().iter().copied().take_while(|it| !b"*?[\\".contains(it)).collect()
            }
            Self::AnyFolders => Vec::new(),
        }
    }
}

/// What follows a bracket expression. `fnmatch` would let a faulty one fit nothing, in silence.
fn after_bracket(inside: &[u8]) -> Result<&[u8], GlobError> {
    const CLASSES: &str =
        "alnum alpha blank cntrl digit graph lower print punct space upper xdigit";
    let mut rest = inside.strip_prefix(b"!").or(inside.strip_prefix(b"^")).unwrap_or(inside);
    rest = rest.strip_prefix(b"]").unwrap_or(rest);
    loop {
        rest = match rest {
            [] => return Err(GlobError::UnclosedBracket),
            [b']', after @ ..] => return Ok(after),
            [b'[', b':', after @ ..] => match memchr::memmem::find(after, b":]") {
                Some(end) if CLASSES.split(' ').any(|it| it.as_bytes() == &after[..end]) => {
                    &after[end + 2..]
                }
                Some(end) => {
                    let name = String::from_utf8_lossy(&after[..end]);
                    return Err(GlobError::UnknownClass(name.into()));
                }
                None => after,
            },
            [_, after @ ..] => after,
        };
    }
}

impl Expansion {
    /// `entered` has the folders that each `**` has been through, since links can make a loop.
    fn descend(&mut self, path: PathBuf, parts: &[Part], entered: &mut HashSet<(u64, u64, usize)>) {
        let Some((part, rest)) = parts.split_first() else {
            return self.paths.push(path);
        };
        if !path.as_os_str().is_empty() {
            self.folders.push((path.clone(), part.prefix()));
            self.last_folders.extend(rest.is_empty().then(|| path.clone()));
        }
        let folder = Path::new(".").join(&path);
        match part {
            Part::Name(name) => {
                return self.descend(path.join(OsStr::from_bytes(name)), rest, entered);
            }
            Part::Wildcard(_) => {}
            Part::AnyFolders => {
                let id = fs::metadata(&folder).map(|it| (it.dev(), it.ino(), parts.len()));
                if !id.is_ok_and(|id| entered.insert(id)) {
                    return;
                }
                self.descend(path.clone(), rest, entered);
            }
        }
        let entries = fs::read_dir(folder).inspect_err(|error| {
            self.is_partial |=
                !matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory);
        });
        let rest = if matches!(part, Part::AnyFolders) { parts } else { rest };
        let is_folder = |entry: &fs::DirEntry| {
            entry
                .file_type()
                .is_ok_and(|it| it.is_dir() || it.is_symlink() && entry.path().is_dir())
        };
        let fits = |entry: &fs::DirEntry| {
            part.fits(entry.file_name().as_bytes()) && (rest.is_empty() || is_folder(entry))
        };
        // Collected, so that a deep tree takes one descriptor.
        let names: Vec<_> =
            entries.into_iter().flatten().flatten().filter(fits).map(|it| it.file_name()).collect();
        for name in names {
            self.descend(path.join(name), rest, entered);
        }
    }
}

/// The patterns that `{a,b}` and `{1..3}` stand for. Other braces are themselves, as in the shell.
pub fn expand_braces(pattern: &[u8]) -> Result<Vec<Vec<u8>>, GlobError> {
    let (mut done, mut pending) = (Vec::new(), vec![pattern.to_vec()]);
    while let Some(pattern) = pending.pop() {
        match first_group(&pattern) {
            None => done.push(pattern),
            Some((open, choices, close)) => {
                let with =
                    |choice: &Vec<u8>| [&pattern[..open], choice, &pattern[close + 1..]].concat();
                pending.extend(choices.iter().rev().map(with));
            }
        }
        if done.len() + pending.len() > MOST_ALTERNATIVES {
            return Err(GlobError::TooManyAlternatives);
        }
    }
    Ok(done)
}

/// The leftmost braces that offer choices: where they open, the choices, and where they close.
fn first_group(pattern: &[u8]) -> Option<(usize, Vec<Vec<u8>>, usize)> {
    // For each brace that is open, its place and those of its commas.
    let (mut open, mut first) = (Vec::<Vec<usize>>::new(), None);
    let mut bytes = pattern.iter().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'{' => open.push(vec![at]),
            b',' | b'}' if !open.is_empty() => {
                open.last_mut()?.push(at);
                if let Some(marks) = open.pop_if(|_| *byte == b'}')
                    && first.as_ref().is_none_or(|first: &Vec<usize>| marks[0] < first[0])
                    && (marks.len() > 2 || sequence(&pattern[marks[0] + 1..at]).is_some())
                {
                    first = Some(marks);
                }
            }
            _ => {}
        }
    }
    let marks = first?;
    let mut choices: Vec<_> = marks.windows(2).map(|it| pattern[it[0] + 1..it[1]].into()).collect();
    if let [range] = &choices[..] {
        choices = sequence(Vec::as_slice(range))?;
    }
    Some((marks[0], choices, *marks.last()?))
}

/// The members of `1..3`, `08..10`, `a..c` or `0..9..3`, up to one more than is allowed.
fn sequence(range: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut words = str::from_utf8(range).ok()?.splitn(3, "..");
    let ends = [words.next()?, words.next()?];
    let step = words.next().map_or(Some(1), |step| step.parse::<i32>().ok())?;
    let letter = |end: &str| match end.as_bytes() {
        &[letter] if letter.is_ascii_alphabetic() => Some(i64::from(letter)),
        _ => None,
    };
    let letters = letter(ends[0]).zip(letter(ends[1]));
    let (first, last) = letters.or_else(|| ends[0].parse().ok().zip(ends[1].parse().ok()))?;
    let is_padded = ends.iter().any(|end| end.len() > 1 && end.starts_with('0'));
    let width = if is_padded { ends[0].len().max(ends[1].len()) } else { 0 };
    let step = i64::from(step).abs().max(1) * if last < first { -1 } else { 1 };
    let members = std::iter::successors(Some(first), |member| member.checked_add(step));
    let members = members.take_while(|it| (first.min(last)..=first.max(last)).contains(it));
    let written = |member: i64| match letters {
        Some(_) => vec![member as u8],
        None => format!("{member:0width$}").into_bytes(),
    };
    Some(members.take(MOST_ALTERNATIVES + 1).map(written).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_mean_what_they_do_in_bash() {
        let folder = tempfile::tempdir().unwrap();
        let files = "1.log 2.log 09.log 10.log a.log b.log é.log ^.log {a}.log [.log a,b.log \
            d/a.log d/e/a.log d/e/f/b.txt";
        let files: Vec<_> = files.split(' ').map(|name| folder.path().join(name)).collect();
        for file in &files {
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, "").unwrap();
        }
        let patterns = "[^0-9].log [!0-9].log [[:digit:]].log [![:alpha:]^].log {a,b}.log ?.log \
            {a,{1,2}}.log {a}.log {a\\,b,1}.log {1..2}.log {09..10}.log {b..a}.log {0..10..2}.log \
            {,d/}a.* \\[.log [[].log []a].log **/a.log d/** d/**/**/f/* */*/a.log **/e/**/*.txt \
            {d/e,none}/*.log {{a},b}.log";
        for pattern in patterns.split(' ') {
            let script = format!("for f in {pattern}; do [ ! -f \"$f\" ] || echo \"$f\"; done");
            let mut bash = std::process::Command::new("bash");
            bash.args(["-O", "globstar", "-c", &script]).env("LC_ALL", "C.UTF-8");
            let output = String::from_utf8(bash.current_dir(&folder).output().unwrap().stdout);
            let expected: HashSet<_> =
                output.unwrap().lines().map(|name| folder.path().join(name)).collect();
            assert!(!expected.is_empty(), "{pattern}");
            let root = Glob::escape(folder.path().to_str().unwrap());
            let glob = Glob::new(format!("{root}/{pattern}").as_bytes()).unwrap();
            let found = glob.expand().paths.into_iter().filter(|path| path.is_file());
            assert_eq!(found.collect::<HashSet<_>>(), expected, "{pattern}");
            let fitting = files.iter().filter(|file| glob.matches(file.as_os_str().as_bytes()));
            assert_eq!(fitting.cloned().collect::<HashSet<_>>(), expected, "{pattern}");
        }
    }

    #[test]
    fn a_loop_of_links_is_entered_once() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(".a.log"), "").unwrap();
        std::os::unix::fs::symlink(".", folder.path().join("again")).unwrap();
        let glob = Glob::new(folder.path().join("**/*.log").as_os_str().as_bytes()).unwrap();
        assert_eq!(glob.expand().paths, [folder.path().join(".a.log")]);
    }

    #[test]
    fn mistakes_are_refused_and_escapes_are_not() {
        let error = |pattern: &str| Glob::new(pattern.as_bytes()).err();
        assert_eq!(error("/a[]"), Some(GlobError::UnclosedBracket));
        assert_eq!(error("/[[:digit:]"), Some(GlobError::UnclosedBracket));
        assert_eq!(error("/[[:number:]]"), Some(GlobError::UnknownClass("number".into())));
        assert_eq!(error(&"{a,b}".repeat(64)), Some(GlobError::TooManyAlternatives));
        assert_eq!(error("{1..9223372036854775807}"), Some(GlobError::TooManyAlternatives));
        let odd = "/a[/{b,c}/*?\\";
        assert!(Glob::new(Glob::escape(odd).as_bytes()).unwrap().matches(odd.as_bytes()));
    }
}
