//! Refuses what one part of a question asks and another forbids, so that no flag is silently ignored.

use super::output::{Edit, Json, Kind, Limit, Lines, Output};
use super::{Binary, Error, Mode, PatternSource, Question};

impl Question {
    pub(super) fn check(&self) -> Result<(), Error> {
        self.check_needs()?;
        let of_mode = self.mode.flag().zip(self.rival_of_mode());
        let first = of_mode.or_else(|| Some(("--files", self.rival_of_files()?)));
        match first.or_else(|| self.rivals_of_output()).or_else(|| self.rivals_of_rules()) {
            Some((flag, rival)) => Err(Error::clash(flag, rival)),
            None => Ok(()),
        }
    }

    fn check_needs(&self) -> Result<(), Error> {
        let caps_values = self.output.counts().is_some_and(|counts| counts.max_values.is_some());
        let (flag, other) = if caps_values && !self.output.counts_values() {
            ("--max-values", "--count-by")
        } else if self
            .output
            .counts()
            .is_some_and(|counts| counts.top.is_some() && !counts.has_fields())
        {
            ("--top", "--count-by")
        } else if self.output.is(Kind::Threshold) && !self.output.counts_values() {
            ("--at-least", "--count-by")
        } else if matches!(self.output, Output::Threshold { limit: Limit { within: 0, .. }, .. }) {
            ("--at-least", "--within")
        } else if matches!(
            (&self.mode, &self.output),
            (Mode::Follow, Output::Histogram { step: None, .. })
        ) {
            ("--histogram", "a step with --follow, such as --histogram=1m")
        } else if self.time.sorted && !self.time.has_window() {
            ("--sorted", "--since or --until")
        } else if !self.time.formats.is_empty() && !self.reads_timestamps() {
            ("--time-format", "--since, --until, --records, --histogram or --merge")
        } else {
            return Ok(());
        };
        Err(Error::Needs { flag: flag.into(), other })
    }

    fn rival_of_mode(&self) -> Option<&'static str> {
        let Self { rules, output, .. } = self;
        match self.mode {
            Mode::Whole => None,
            _ if output.is(Kind::Files) => Some("--files"),
            Mode::Range { .. } if output.lines().is_some_and(Lines::has_context) => {
                Some("context lines, which may belong to another range")
            }
            Mode::Range { .. } if self.input.unwraps => {
                Some("--unwrap: a message's pieces may lie in two ranges")
            }
            Mode::Range { .. } => (self.input.binary.unwrap_or(Binary::Text) != Binary::Text)
                .then_some("-I or --binary-files, which judge a whole file"),
            Mode::Follow | Mode::Connect { .. } if output.merges() => Some("--merge"),
            Mode::Follow if output.has_headings() => Some("--heading: the files take turns"),
            Mode::Follow if self.run.stats => Some("--stats"),
            Mode::Follow if self.time.sorted => Some("--sorted"),
            Mode::Follow => match output.kind()? {
                Kind::Passthru
                | Kind::Template
                | Kind::Json
                | Kind::Histogram
                | Kind::Threshold => None,
                needs_an_end => Some(needs_an_end.flag()),
            },
            Mode::Connect { .. } if self.run.explain => Some("--explain"),
            Mode::Connect { .. } => {
                let is_file = |source| matches!(source, &PatternSource::File(_));
                let has_rules = !(rules.patterns.is_empty() && rules.definitions.is_empty());
                (has_rules || self.selection.forbidden.iter().any(is_file))
                    .then_some("patterns or rule files: the daemon's set has the rules")
            }
        }
    }

    fn rival_of_files(&self) -> Option<&'static str> {
        let Self { rules, selection, time, run, .. } = self;
        let selects = !(rules.patterns.is_empty() && selection.tests.is_empty())
            || selection.has_conditions()
            || selection.invert
            || time.has_window();
        if !self.output.is(Kind::Files) {
            None
        } else if selects {
            Some("patterns, tests or times; -l lists the files that match")
        } else {
            (run.explain || run.stats).then_some("--explain or --stats")
        }
    }

    fn rivals_of_output(&self) -> Option<(&'static str, &'static str)> {
        let Self { output, selection, .. } = self;
        let passes_all = output.is(Kind::Passthru);
        let replaces = output.replacement().is_some();
        let clips = matches!(output.edit(), Some(Edit::Clip(_)));
        let shows_rule = output.prefix().rule;
        let has = |test: fn(&Lines) -> bool| output.lines().is_some_and(test);
        let hides_binary = self.input.binary == Some(Binary::Hide);
        Some(if passes_all && self.time.has_window() {
            ("--passthru", "--since or --until: every line is printed")
        } else if passes_all && self.run.quiet {
            ("--passthru", "-q")
        } else if output.is(Kind::Threshold) && self.run.quiet {
            ("--at-least", "-q, which ends at the first selected line")
        } else if passes_all && hides_binary {
            ("--passthru", "--binary-files=binary")
        } else if passes_all && self.input.binary == Some(Binary::Skip) {
            ("--passthru", "-I")
        } else if output.has_headings() && output.merges() {
            ("--heading", "--merge: the files take turns")
        } else if output.is(Kind::MatchCount) && hides_binary {
            ("--count-matches", "--binary-files=binary")
        } else if replaces && output.prefix().is_vimgrep() && !has(|lines| lines.only_matching) {
            ("--vimgrep", "--replace, unless -o is given too")
        } else if shows_rule && selection.invert {
            ("--show-rule", "-v")
        } else if clips && shows_rule && has(|lines| lines.only_matching) {
            ("--max-columns", "-o and --show-rule together")
        } else if replaces && matches!(output, Output::Json(Json { max_columns: Some(_), .. })) {
            ("--max-columns", "--replace")
        } else if replaces && matches!(output, Output::Json(Json { spans: true, .. })) {
            ("--spans", "--replace, which takes the matches out")
        } else if replaces && selection.invert && !has(Lines::has_context) {
            ("--replace", "-v, whose lines have no match")
        } else if replaces && self.rules.skip_bad {
            ("--replace", "--skip-bad-rules, which would leave a rule's matches in")
        } else if replaces && passes_all && selection.max_count.is_some() {
            ("--passthru with --replace", "-m: every match is replaced")
        } else if replaces && passes_all && selection.has_conditions() {
            ("--passthru with --replace", "--and or --not: every match is replaced")
        } else if self.input.unwraps && self.matching.null_data {
            ("--unwrap", "-z: a container's log is made of lines")
        } else if replaces && passes_all && !selection.tests.is_empty() {
            ("--passthru with --replace", "--where: every match is replaced")
        } else if output.counts_values() && hides_binary {
            ("--count-by", "--binary-files=binary")
        } else if output.counts_values() && self.look.with_names == Some(true) {
            ("--count-by", "-H; count by the field path")
        } else {
            return None;
        })
    }

    fn rivals_of_rules(&self) -> Option<(&'static str, &'static str)> {
        let Self { rules, matching, .. } = self;
        let has_pack = rules.patterns.iter().any(|source| matches!(source, PatternSource::Pack(_)));
        let has_definitions = !(rules.definitions.is_empty() && rules.given_definitions.is_empty());
        if has_pack && (matching.engine.whole_word || matching.engine.whole_line) {
            Some(("--pack", "-w or -x, which would change its rules"))
        } else if has_definitions && matching.syntax.is_some() {
            Some(("--defs", "-E, -F, -G or -P: only the default syntax has %{NAME}"))
        } else {
            None
        }
    }
}
