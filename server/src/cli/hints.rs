//! Hints for habits from other tools, which mean something else here.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use arden_engine::Syntax;

use super::Failure;
use super::parse::Arguments;
use super::program::Program;
use super::report::Totals;
use super::setup::Setup;
use crate::escape::escaped;
use crate::query::flags::ripgrep;
use crate::query::{
    Edit, Folders, GlobSource, Kind, Mode, Output, Patterns, Query, Question, values,
};

pub struct Hints {
    /// A pattern has `\|`, which is "or" in grep's syntax.
    may_mean_or: bool,
}

impl Hints {
    pub fn new(question: &Question, patterns: &Patterns) -> Self {
        let may_mean_or = question.engine_options().syntax == Syntax::Default
            && !question.selection.invert
            && patterns.iter().any(has_escaped_bar);
        Self { may_mean_or }
    }

    pub fn after_scan(&self, setup: &Setup, totals: &Totals) {
        if totals.selected == 0 && totals.skipped_links > 0 && !setup.question.is_grep() {
            let count = totals.skipped_links;
            let links =
                if count == 1 { "link inside a folder was" } else { "links inside folders were" };
            setup.warn(format_args!("hint: {count} {links} skipped; -R follows links"));
        }
        if totals.selected == 0 && totals.skipped_archives > 0 && !setup.question.is_grep() {
            setup.warn("hint: --include left out an archive; it goes by the archive's own name, not by its members'");
        }
        if totals.inputs == 0 && !totals.has_failed {
            about_no_inputs(setup);
        }
        if self.may_mean_or && totals.selected == 0 && totals.inputs > 0 {
            setup.warn(
                r"hint: \| is a literal bar here; write | for 'or', or use -G for grep's syntax",
            );
        }
    }
}

fn advice(program: Program, flag: &str) -> Option<String> {
    let advice = ripgrep::advice(flag).filter(|_| !program.is_grep())?;
    Some(format!("hint: for ripgrep's {flag}, {advice}"))
}

/// A usage error, with what to write if one of the flags as they were spelt is ripgrep's.
pub fn with_advice(
    program: Program,
    error: &impl Display,
    spellings: impl IntoIterator<Item = String>,
) -> Failure {
    Failure::usage(match spellings.into_iter().find_map(|flag| advice(program, &flag)) {
        Some(advice) => format!("{error}\n{advice}"),
        None => error.to_string(),
    })
}

/// The flags of a refused command line that may have been meant as ripgrep's.
pub fn suspects(arguments: &Arguments) -> impl Iterator<Item = String> {
    let by_value = arguments.flags.iter().filter_map(|given| match given.value.as_deref()? {
        [b'0'..=b'9', ..] if given.flag.is("directories") => Some("-d"),
        b"pcre2" if given.flag.is("engine") => Some("--engine=pcre2"),
        _ => None,
    });
    let long_names = arguments.long_names.iter().map(|name| format!("--{name}"));
    by_value.chain(arguments.has_type.then_some("-T")).map(String::from).chain(long_names)
}

/// In `-E utf-8 foo`, ripgrep's value became the pattern, and the pattern a file that is missing.
fn flag_with_lost_value<'a>(question: &Question, arguments: &'a Arguments) -> Option<&'a str> {
    let [value, pattern, files @ ..] = &arguments.operands[..] else { return None };
    let flag = arguments.before_operands.as_deref()?;
    let takes_value = match flag {
        // With no more operands it is likelier to be grep's, and a mistyped folder.
        "-r" => !files.is_empty(),
        "-E" => values::decoding(value).is_ok(),
        "-T" => value.iter().all(u8::is_ascii_lowercase),
        "--sort" => {
            matches!(&value[..], b"path" | b"modified" | b"accessed" | b"created" | b"none")
        }
        _ => false,
    };
    let is_shifted = question.paths.operands.len() < arguments.operands.len();
    let must_exist = pattern != b"-" && !matches!(question.mode, Mode::Follow);
    (takes_value && is_shifted && must_exist && !path(pattern).exists()).then_some(flag)
}

/// Flags that were taken as grep's or our own, where ripgrep's were probably meant.
fn about_shared_spellings(setup: &Setup, arguments: &Arguments) {
    let output = &setup.question.output;
    let lists_names = output.is(Kind::Names) || output.is(Kind::Files);
    let flags = [
        (arguments.has_zero && lists_names && !setup.question.look.null_after_name).then_some("-0"),
        arguments.has_type.then_some("-T"),
        flag_with_lost_value(setup.question, arguments),
    ];
    for advice in flags.into_iter().filter_map(|flag| advice(setup.program, flag?)) {
        setup.warn(advice);
    }
}

pub fn about_no_inputs(setup: &Setup) {
    let including = setup.question.paths.globs.iter().rev().find_map(|source| match source {
        GlobSource::Path(glob) if !glob.is_empty() && !glob.starts_with(b"!") => Some(glob),
        _ => None,
    });
    let Some(glob) = including.map(|glob| escaped(glob)) else { return };
    let cause = if glob.trim_end_matches('/').contains('/') && !glob.starts_with("**/") {
        "; a glob with a slash in it starts at the working folder, unless it starts with **/".into()
    } else if glob.contains('.') && !glob.ends_with(['*', '/']) {
        format!("; '{glob}*' would fit rotated and compressed files too")
    } else {
        String::new()
    };
    setup.warn(format_args!("hint: no file was found with -g '{glob}'{cause}"));
}

fn path(operand: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(operand))
}

/// The only operand became the pattern, though it looks like the input.
fn about_lone_operand(setup: &Setup, arguments: &Arguments) {
    let Question { output, paths, .. } = setup.question;
    let ([pattern], []) = (&arguments.operands[..], &paths.operands[..]) else { return };
    let waits_for_keyboard = !setup.program.is_grep()
        && paths.folders != Some(Folders::Recurse)
        && io::stdin().is_terminal();
    let path = path(pattern);
    if output.counts().is_some() && path.is_file() || waits_for_keyboard && path.exists() {
        let pattern = escaped(pattern);
        setup.warn(format_args!(
            "hint: {pattern} is taken for the pattern; to search it, name a pattern first, or put '' before it"
        ));
    }
}

/// In `--histogram 5m`, the value became an operand.
fn about_detached_value(setup: &Setup, arguments: &Arguments, name: &str, fits: fn(&[u8]) -> bool) {
    let is_bare = arguments.flags.iter().any(|it| it.flag.is(name) && it.value.is_none());
    let is_value = |operand: &&Vec<u8>| fits(operand) && !path(operand).exists();
    if is_bare && let Some(value) = arguments.operands.iter().find(is_value) {
        let value = escaped(value);
        setup.warn(format_args!(
            "hint: {value} is taken for a pattern or a file; for a value, write --{name}={value}"
        ));
    }
}

pub fn about_flags(setup: &Setup, arguments: &Arguments) {
    about_lone_operand(setup, arguments);
    about_shared_spellings(setup, arguments);
    about_detached_value(setup, arguments, "histogram", |step| values::span(step).is_ok());
    if !setup.program.is_grep() {
        let is_when = |when: &[u8]| matches!(when, b"always" | b"never" | b"auto");
        about_detached_value(setup, arguments, "color", is_when);
    }
    if !setup.question.is_grep() && arguments.long_names.iter().any(|name| name == "no-ignore") {
        setup.warn("hint: --no-ignore is short for --no-ignore-case here, and undoes -i; no file is ever ignored");
    }
}

/// ripgrep names a group as `$1`, `$name` or `${name}`, and sed as `\1`.
pub fn about_template(setup: &Setup, query: &Query) {
    let (flag, source) = match (&setup.question.output, setup.question.output.edit()) {
        (Output::Template { source, .. }, _) => ("--format", source),
        (_, Some(Edit::Replace(source))) => ("--replace", source),
        _ => return,
    };
    let is_group = |name: &str| match name.parse::<usize>() {
        Ok(number) => number <= query.names.most_groups,
        Err(_) => {
            (0..query.rules.len()).any(|rule| query.rules.field_names(rule).any(|it| it == name))
        }
    };
    let source = String::from_utf8_lossy(source).replace(r"\\", "");
    for (at, sign) in source.match_indices(['$', '\\']) {
        let rest = &source[at + 1..];
        let word = rest.strip_prefix('{').unwrap_or(rest);
        let name =
            word.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default();
        if is_group(name) && (sign == "$" || rest.starts_with(|c: char| c.is_ascii_digit())) {
            return setup.warn(format_args!(
                "hint: in {flag}, {sign} stands for itself; write {{{name}}} for the group"
            ));
        }
    }
}

fn has_escaped_bar(pattern: &[u8]) -> bool {
    let mut bytes = pattern.iter();
    while let Some(&byte) = bytes.next() {
        if byte == b'\\' && bytes.next() == Some(&b'|') {
            return true;
        }
    }
    false
}
