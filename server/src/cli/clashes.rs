//! Refuses flags that cannot both be obeyed, so that none is silently ignored.

use super::settings::{PatternSource, Settings};
use crate::query::Binary;

/// Whether a flag is given, and what a message calls it.
type Given = (bool, &'static str);

impl Settings {
    pub fn check(&self) -> Result<(), String> {
        if self.spans && !self.json {
            return Err("--spans needs --json".into());
        }
        if self.max_values.is_some() && self.count_by.is_empty() {
            return Err("--max-values needs --count-by".into());
        }
        if self.first_line.is_some() && self.range.is_none() {
            return Err("--first-line needs --range".into());
        }
        if self.sorted && !self.has_window() {
            return Err("--sorted needs --since or --until".into());
        }
        if self.time_format.is_some() && !self.reads_stamps() {
            return Err(
                "--time-format needs --since, --until, --records, --histogram or --merge".into()
            );
        }
        let count = (self.count, "-c");
        let listing = (self.listing.is_some(), "-l or -L");
        let only = (self.only_matching, "-o");
        let context = (self.has_context(), "context lines");
        let invert = (self.invert, "-v");
        let json = (self.json, "--json");
        let show_rule = (self.show_rule, "--show-rule");
        let format = (self.format.is_some(), "--format");
        let replace = (self.replace.is_some(), "--replace");
        let passthru = (self.passthru, "--passthru");
        let count_by = (!self.count_by.is_empty(), "--count-by");
        let hides_binary = (self.binary == Some(Binary::Hide), "--binary-files=binary");
        let has_pack = self.patterns.iter().any(|source| matches!(source, PatternSource::Pack(_)));

        let spans_instead = (self.only_matching, "-o; --spans gives the matches");
        refuse(json, &[count, listing, spans_instead, context, format, replace, passthru])?;
        let connect = (self.connect.is_some(), "--connect");
        let own_rules = !(self.patterns.is_empty() && self.definitions.is_empty())
            || self.forbidden.iter().any(|source| matches!(source, PatternSource::File(_)));
        let own_rules = (own_rules, "patterns or rule files: the daemon's set has the rules");
        refuse(connect, &[own_rules, (self.explain, "--explain")])?;
        refuse(
            (self.follow, "--follow"),
            &[count, listing, count_by, connect, (self.stats, "--stats")],
        )?;
        refuse(
            (self.range.is_some(), "--range"),
            &[
                (self.follow, "--follow"),
                connect,
                (context.0, "context lines, which may belong to another range"),
                (
                    self.binary.is_some_and(|binary| binary != Binary::Text),
                    "-I or --binary-files, which judge a whole file",
                ),
            ],
        )?;
        let (histogram, merge) =
            ((self.histogram.is_some(), "--histogram"), (self.merge, "--merge"));
        let columns = (self.max_columns.is_some(), "--max-columns");
        refuse(
            histogram,
            &[
                count,
                listing,
                only,
                context,
                format,
                replace,
                passthru,
                merge,
                columns,
                show_rule,
                (self.spans, "--spans"),
            ],
        )?;
        refuse(merge, &[count, listing, passthru, count_by, connect])?;
        refuse((self.follow, "--follow"), &[histogram, merge, (self.sorted, "--sorted")])?;
        refuse(
            columns,
            &[
                format,
                replace,
                count_by,
                (self.only_matching && self.show_rule, "-o and --show-rule together"),
            ],
        )?;
        refuse(passthru, &[(self.has_window(), "--since or --until: every line is printed")])?;
        refuse(show_rule, &[count, listing, invert])?;
        refuse(format, &[count, listing, context, replace, passthru])?;
        refuse(passthru, &[count, listing, only, context, (self.quiet, "-q")])?;
        refuse(passthru, &[hides_binary, (self.binary == Some(Binary::Skip), "-I")])?;
        refuse(
            replace,
            &[
                count,
                listing,
                (self.invert && !self.has_context(), "-v, whose lines have no match"),
                (self.skip_bad_rules, "--skip-bad-rules, which would leave a rule's matches in"),
            ],
        )?;
        refuse(
            (self.passthru && replace.0, "--passthru with --replace"),
            &[
                (self.max_count.is_some(), "-m: every match is replaced"),
                (self.has_conditions(), "--and or --not: every match is replaced"),
            ],
        )?;
        refuse(count_by, &[count, listing, only, context, format, replace, passthru])?;
        refuse(
            count_by,
            &[
                hides_binary,
                (self.spans, "--spans"),
                (self.show_rule, "--show-rule; count by the field rule"),
                (self.line_numbers, "-n; count by the field line"),
                (self.byte_offsets, "-b; count by the field offset"),
                (self.with_names == Some(true), "-H; count by the field path"),
            ],
        )?;
        refuse(
            (has_pack, "--pack"),
            &[(
                self.engine.whole_word || self.engine.whole_line,
                "-w or -x, which would change its rules",
            )],
        )?;
        refuse(
            (!self.definitions.is_empty(), "--defs"),
            &[(self.syntax.is_some(), "-E, -F, -G or -P: only the default syntax has %{NAME}")],
        )
    }
}

fn refuse((is_given, flag): Given, rivals: &[Given]) -> Result<(), String> {
    match rivals.iter().find(|rival| is_given && rival.0) {
        Some((_, rival)) => Err(format!("{flag} cannot be combined with {rival}")),
        None => Ok(()),
    }
}
