//! Completes a question from the command's surroundings: its inputs, its environment, its output.

use std::env;
use std::ffi::OsStr;
use std::fmt::Display;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::program::Program;
use crate::input::{Listed, Walk, WalkOptions};
use crate::print::{Colours, Names, Text};
use crate::query::{Error, Folders, GlobSource, Invalid, Kind, Question, When, read_file};
use crate::sys::Target;
use crate::time::Timing;

pub struct Setup<'a> {
    pub program: Program,
    pub question: &'a Question,
    pub target: Target,
}

impl Setup<'_> {
    /// Says something that `-s` silences.
    pub fn warn(&self, message: impl Display) {
        if !self.question.run.no_messages {
            self.program.complain(message);
        }
    }

    pub fn inputs(&self) -> Result<Walk, Error> {
        let paths = &self.question.paths;
        let folders = if self.program.is_grep() { Folders::Read } else { Folders::Recurse };
        let mut options = WalkOptions {
            folders: paths.folders.unwrap_or(folders),
            devices: paths.devices,
            follow_links: paths.follow_links,
            stdin_label: paths.label.clone().unwrap_or_else(|| b"(standard input)".into()),
            max_depth: paths.max_depth,
            ..WalkOptions::default()
        };
        for source in &paths.globs {
            match source {
                GlobSource::Include(glob) => options.file_filter.add(glob, true),
                GlobSource::Exclude(glob) => options.file_filter.add(glob, false),
                GlobSource::Path(glob) => options
                    .path_filter
                    .add(glob)
                    .map_err(|why| Error::invalid("--glob", glob, Invalid::other(why)))?,
                GlobSource::ExcludeFrom(path) => {
                    let contents = read_file(path)?;
                    let globs = contents.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
                    globs
                        .filter(|glob| !glob.is_empty())
                        .for_each(|glob| options.file_filter.add(glob, false));
                }
                GlobSource::ExcludeFolder(glob) => {
                    let len = glob
                        .iter()
                        .rposition(|&byte| byte != b'/')
                        .map_or(glob.len().min(1), |last| last + 1);
                    options.folder_filter.add(&glob[..len], false);
                }
            }
        }
        Ok(if !paths.operands.is_empty() {
            Walk::new(paths.operands.clone(), options)
        } else if paths.folders == Some(Folders::Recurse) {
            Walk::working_folder(options)
        } else {
            Walk::new(vec![b"-".into()], options)
        })
    }

    /// A time of day is settled by all the inputs together.
    pub fn timing(&self) -> Result<Option<Timing>, Error> {
        let inputs = Listed { list: || self.inputs(), reading: self.question.reading(self.target) };
        let mut warnings = Vec::new();
        let timing = self.question.timing(&inputs, &mut warnings)?;
        warnings.iter().for_each(|warning| self.warn(format_args!("warning: {warning}")));
        Ok(timing)
    }

    pub fn style(&self) -> Text {
        Text::new(self.question, self.target, self.names(), self.colours())
    }

    fn names(&self) -> Names {
        let Question { paths, look, output, .. } = self.question;
        let may_enter_folder = || match &paths.operands[..] {
            [] => paths.folders == Some(Folders::Recurse),
            [path, ..] => Path::new(OsStr::from_bytes(path)).is_dir(),
        };
        match look.with_names {
            Some(true) => Names::All,
            None if output.prefix().is_vimgrep() => Names::All,
            None if output.is(Kind::Template) => Names::None,
            None if paths.operands.len() > 1 => Names::All,
            None if may_enter_folder() => Names::InFolders,
            _ => Names::None,
        }
    }

    pub fn has_colour(&self) -> bool {
        let can_show =
            || self.target == Target::Terminal && !matches!(&*variable("TERM"), "" | "dumb");
        match self.question.look.colour {
            Some(When::Never) => false,
            Some(When::Always) => true,
            Some(When::OnTerminal) => can_show(),
            None => !self.program.is_grep() && can_show() && variable("NO_COLOR").is_empty(),
        }
    }

    fn colours(&self) -> Colours {
        if !self.has_colour() {
            return Colours::default();
        }
        Colours::parse(
            &variable("GREP_COLORS"),
            &variable("GREP_COLOR"),
            self.question.selection.invert,
        )
    }
}

/// Empty if it is not set.
fn variable(name: &str) -> String {
    env::var_os(name).unwrap_or_default().to_string_lossy().into_owned()
}
