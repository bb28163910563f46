//! What each rule is called.

/// The name of each rule: its own, its ordinal among the arguments, or `FILE:LINE`.
#[derive(Default)]
pub struct RuleNames {
    pub(super) files: Vec<String>,
    pub(super) own: Names,
    pub(super) origins: Vec<Origin>,
    /// No rule has a numbered group past this.
    pub most_groups: usize,
}

/// Names in one buffer, since there may be a million.
#[derive(Default)]
pub(super) struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Adds a name, and gives its index.
    pub fn push(&mut self, name: &str) -> usize {
        self.text.push_str(name);
        self.ends.push(self.text.len());
        self.ends.len() - 1
    }

    pub fn get(&self, index: usize) -> &str {
        &self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }
}

/// Where a rule came from. `file` and `name` are indexes in [`RuleNames`].
#[derive(Clone, Copy)]
pub(super) enum Origin {
    Argument { ordinal: usize },
    File { file: usize, line: usize },
    Named { file: usize, line: usize, name: usize },
}

impl RuleNames {
    pub fn get(&self, rule: usize) -> String {
        let mut name = String::new();
        self.write(rule, |part| name.push_str(part));
        name
    }

    /// Gives a name in parts, without allocating.
    #[inline]
    pub fn write(&self, rule: usize, mut write: impl FnMut(&str)) {
        match self.origins[rule] {
            Origin::Argument { ordinal } => write(itoa::Buffer::new().format(ordinal)),
            Origin::File { file, line } => {
                write(&self.files[file]);
                write(":");
                write(itoa::Buffer::new().format(line));
            }
            Origin::Named { name, .. } => write(self.own.get(name)),
        }
    }

    /// The file and line that a rule stands on.
    pub(super) fn place(&self, origin: Origin) -> Option<(String, usize)> {
        match origin {
            Origin::Argument { .. } => None,
            Origin::File { file, line } | Origin::Named { file, line, .. } => {
                Some((self.files[file].clone(), line))
            }
        }
    }
}
