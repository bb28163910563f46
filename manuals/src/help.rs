//! Reads the `--help` of `arden` or `ardend` into clap's description of a command.

use anyhow::{Context, Result, bail, ensure};
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, Command, ValueHint};

/// The help is a usage line, a description, indented flags under optional titles, and notes.
pub fn command(help: &str) -> Result<Command> {
    let (head, body) = help.split_once("\n\n").context("no blank line ends the description")?;
    let (usage, description) = head.split_once('\n').context("there is no description")?;
    let usage = usage.strip_prefix("Usage: ").context("the first line is not the usage")?;
    let name = usage.split(' ').next().unwrap_or_default();
    let mut command = Command::new(name.to_owned())
        .version(env!("CARGO_PKG_VERSION"))
        .override_usage(usage.to_owned())
        .about(description.split([',', '.']).next().unwrap_or_default().to_owned())
        .long_about(description.to_owned())
        .disable_help_flag(true)
        .disable_version_flag(true);
    if usage.ends_with("[FILE]...") {
        // One list, since the first operand is a file too after -e or --rules.
        let operands = Arg::new("operands").num_args(0..).value_hint(ValueHint::AnyPath);
        command = command.arg(operands.hide(true));
    }
    let mut notes = Vec::new();
    for line in body.lines().filter(|line| !line.is_empty()) {
        if line.starts_with(' ') {
            command = command.arg(flag(line).with_context(|| format!("in the line '{line}'"))?);
        } else if let Some(title) = line.strip_suffix(':') {
            command = command.next_help_heading(title.to_owned());
        } else {
            notes.push(line);
        }
    }
    Ok(if notes.is_empty() { command } else { command.after_help(notes.join("\n")) })
}

/// A line such as `-m, --max-count=N  leave each input…`.
fn flag(line: &str) -> Result<Arg> {
    let (mut spelling, mut rest) = first_word(line);
    let mut flag = Arg::new(spelling.to_owned());
    if let Some(short) = spelling.strip_suffix(',') {
        flag = flag.short(letter(short)?);
        (spelling, rest) = first_word(rest);
    }
    ensure!(!rest.is_empty(), "the flag has no description");
    let (name, value) = spelling.split_at(spelling.find(['[', '=']).unwrap_or(spelling.len()));
    flag = match name.strip_prefix("--") {
        Some(long) => flag.long(long.to_owned()),
        None => flag.short(letter(name)?),
    };
    flag = flag.help(rest.to_owned());
    if value.is_empty() {
        return Ok(flag.action(ArgAction::SetTrue));
    }
    if value.starts_with('[') {
        flag = flag.num_args(0..=1).require_equals(true);
    }
    let value = value.trim_matches(['[', '=', ']']);
    flag = flag.action(ArgAction::Append).value_name(value.to_owned());
    Ok(match (value, choices(rest)) {
        ("FILE" | "PATH" | "SOCKET", _) => flag.value_hint(ValueHint::FilePath),
        ("DIR", _) => flag.value_hint(ValueHint::DirPath),
        // The description lists them already.
        (_, Some(all)) => {
            flag.value_parser(PossibleValuesParser::new(all)).hide_possible_values(true)
        }
        (_, None) => flag.value_hint(ValueHint::Other),
    })
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.trim().split_once(' ').unwrap_or((text.trim(), ""));
    (word, rest.trim_start())
}

fn letter(spelling: &str) -> Result<char> {
    match *spelling.as_bytes() {
        [b'-', letter] => Ok(letter.into()),
        _ => bail!("'{spelling}' is not a flag"),
    }
}

/// The values of a description that ends in a list of single words, such as `…: read or skip`.
fn choices(description: &str) -> Option<Vec<String>> {
    let (_, list) = description.rsplit_once(": ")?;
    let list = list.split(" (").next()?.replace(", or ", ", ").replace(" or ", ", ");
    let words: Vec<_> = list.split(", ").map(str::to_owned).collect();
    (words.len() > 1 && !words.iter().any(|word| word.contains(' '))).then_some(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_flag_is_read() {
        let help = "Usage: tool [OPTION]... [FILE]...\nFinds lines, quickly.\n\nInputs:\n  \
            -R, --a-name-that-fills-its-column follow links\n  \
            -I           skip binary data\n  \
            -f, --file=FILE   read FILE\n      \
            --color[=WHEN]  colour: always or never\n\nIt exits with 0.\n";
        let tool = command(help).unwrap();
        tool.clone().debug_assert();
        assert_eq!(tool.get_about().unwrap().to_string(), "Finds lines");
        assert_eq!(tool.get_after_help().unwrap().to_string(), "It exits with 0.");
        let accepts =
            |line: &str| tool.clone().try_get_matches_from(line.split(' ')).map(drop).is_ok();
        assert!(accepts("tool -RI -f a --file=b --color c --color=never"));
        assert!(accepts("tool --a-name-that-fills-its-column"));
        assert!(!accepts("tool -f") && !accepts("tool --color=often"));
    }

    #[test]
    fn only_a_list_of_single_words_gives_choices() {
        let cases = [
            ("for a folder: recurse, skip, or read (an error)", Some("recurse skip read")),
            ("for binary data: text, binary or without-match", Some("text binary without-match")),
            ("select from this time on: a stamp, 14:05, or 2h ago", None),
            ("decode inputs that have no BOM; none: decode nothing", None),
            ("count each value of rule, match or FIELD[,FIELD]", None),
        ];
        for (description, expected) in cases {
            assert_eq!(choices(description).map(|all| all.join(" ")).as_deref(), expected);
        }
    }

    #[test]
    fn a_line_that_is_not_understood_is_an_error() {
        for line in ["  and so on", "  --bare"] {
            let error = command(&format!("Usage: tool\nFinds.\n\n{line}\n")).unwrap_err();
            assert!(error.to_string().contains(line), "{error}");
        }
    }
}
