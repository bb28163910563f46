//! Which files, folders and devices are searched.

#[derive(Default)]
pub struct Paths {
    pub operands: Vec<Vec<u8>>,
    /// What standard input is called.
    pub label: Option<Vec<u8>>,
    pub folders: Option<Folders>,
    pub follow_links: bool,
    pub devices: Devices,
    pub globs: Vec<GlobSource>,
    /// A folder's own files are at depth 1.
    pub max_depth: Option<u64>,
    /// As in ripgrep, no operand means the working folder unless standard input has data.
    pub expects_folder: bool,
}

pub enum GlobSource {
    Include(Vec<u8>),
    Exclude(Vec<u8>),
    ExcludeFrom(Vec<u8>),
    ExcludeFolder(Vec<u8>),
    /// From `-g`, in the form of a line of `.gitignore`.
    Path(Vec<u8>),
}

/// What is done with an operand that is a folder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Folders {
    /// It is read like a file, which fails.
    Read,
    #[default]
    Recurse,
    Skip,
}

/// Which pipes, sockets and devices are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Devices {
    /// Those that are operands, and those in folders too if links are followed.
    #[default]
    Named,
    Read,
    Skip,
}
