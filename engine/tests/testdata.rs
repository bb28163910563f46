//! Runs the regex crate's own test data, which is not part of this repository, on every engine.
//!
//! `ARDEN_SHARED=DIR cargo test -p arden-engine --test testdata -- --ignored --nocapture` reads
//! the TOML files under `DIR/data/regex-testdata`.

mod support;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use arden_engine::{Engine, Error, ErrorKind, Options, Regex, RuleSet, Search};
use serde::Deserialize;
use support::observe::{self, Groups, Span};
use support::{ENGINES, options};
use toml::Value;

#[derive(Deserialize)]
struct File {
    test: Vec<Test>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
struct Test {
    name: String,
    regex: Value,
    haystack: String,
    matches: Vec<Value>,
    bounds: Option<Value>,
    match_limit: Option<usize>,
    #[serde(default)]
    anchored: bool,
    #[serde(default)]
    case_insensitive: bool,
    #[serde(default)]
    unescape: bool,
    unicode: Option<bool>,
    utf8: Option<bool>,
    line_terminator: Option<String>,
    match_kind: Option<String>,
    search_kind: Option<String>,
}

fn number(value: &Value) -> usize {
    value.as_integer().expect("a number") as usize
}

/// Reads `[start, end]`, `{ start, end }`, or `[]` for a group that took no part.
fn span(value: &Value) -> Option<Span> {
    let end = |index: usize, name: &str| value.get(index).or(value.get(name)).map(number);
    Some(end(0, "start")?..end(1, "end")?)
}

/// Reads a match, given as a span, a list of groups, or a table with either and a rule.
fn expected_match(value: &Value) -> (usize, Groups) {
    let spans = value.get("span").or(value.get("spans")).unwrap_or(value);
    let groups = match spans.as_array().expect("a span or a list of spans") {
        groups if groups[0].is_array() => groups.iter().map(span).collect(),
        _ => vec![span(spans)],
    };
    (value.get("id").map_or(0, number), groups)
}

fn unescape(text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let [first, tail @ ..] = rest {
        let (byte, tail) = match (first, tail) {
            (b'\\', [b'x', high, low, tail @ ..]) => {
                let digit = |byte: &u8| char::from(*byte).to_digit(16).expect("a hex digit") as u8;
                (digit(high) * 16 + digit(low), tail)
            }
            (b'\\', [b'n', tail @ ..]) => (b'\n', tail),
            (b'\\', [b'r', tail @ ..]) => (b'\r', tail),
            (b'\\', [b't', tail @ ..]) => (b'\t', tail),
            (b'\\', [b'0', tail @ ..]) => (0, tail),
            (b'\\', [b'\\', tail @ ..]) => (b'\\', tail),
            _ => (*first, tail),
        };
        bytes.push(byte);
        rest = tail;
    }
    bytes
}

impl Test {
    fn patterns(&self) -> Vec<&str> {
        let patterns =
            self.regex.as_array().map_or(std::slice::from_ref(&self.regex), Vec::as_slice);
        patterns.iter().map(|pattern| pattern.as_str().expect("a pattern")).collect()
    }

    fn options(&self, engine: Engine) -> Options {
        options(|options| {
            options.engine = engine;
            options.ignore_case = self.case_insensitive;
            options.unicode = self.unicode.unwrap_or(true);
            options.utf8 = self.utf8.unwrap_or(true);
            options.newline = self.line_terminator.as_ref().map_or(b'\n', |text| unescape(text)[0]);
        })
    }

    /// The kind of search that the test needs, if arden does not offer it.
    fn foreign_search(&self) -> Option<&str> {
        let kind = self.search_kind.as_deref().filter(|kind| *kind != "leftmost");
        kind.or((self.match_kind.as_deref() == Some("all")).then_some("all-matches"))
    }

    /// Runs the test, and describes each wrong answer.
    fn run(&self, engine: Engine) -> Result<Vec<String>, Error> {
        let haystack =
            if self.unescape { unescape(&self.haystack) } else { self.haystack.clone().into() };
        let bounds = self.bounds.as_ref().and_then(span).unwrap_or(0..haystack.len());
        let search = Search::new(&haystack).bounds(bounds).anchored(self.anchored);
        let expected: Vec<_> = self.matches.iter().map(expected_match).collect();
        let (patterns, options) = (self.patterns(), self.options(engine));
        let mut wrong = Vec::new();
        let mut compare = |method: &str,
                           found: &dyn std::fmt::Debug,
                           expected: &dyn std::fmt::Debug| {
            let (found, expected) = (format!("{found:?}"), format!("{expected:?}"));
            wrong.extend((found != expected).then(|| format!("{method}: {found}, not {expected}")));
        };

        let set = RuleSet::new(&patterns, &options)?;
        let matching = set.matches(&mut set.scratch(), search.clone());
        compare("any rule matches", &!matching.is_empty(), &!expected.is_empty());
        if self.foreign_search().is_some() {
            let mut ids: Vec<_> = expected.iter().map(|(id, _)| *id).collect();
            ids.sort_unstable();
            ids.dedup();
            compare("matches", &matching, &ids);
            return Ok(wrong);
        }

        let limit = self.match_limit.unwrap_or(usize::MAX);
        let has_groups = expected.iter().any(|(_, groups)| groups.len() > 1);
        let comparable = |groups: &Groups| {
            observe::trimmed(groups.iter().take(if has_groups { usize::MAX } else { 1 }).cloned())
        };
        let found: Vec<_> = if let [pattern] = patterns[..] {
            let regex = Regex::with_options(pattern, &options)?;
            let spans: Vec<_> =
                expected.iter().map(|(_, groups)| observe::whole_match(groups)).collect();
            compare("is_match", &regex.is_match(search.clone()), &!spans.is_empty());
            compare("find", &regex.find(search.clone()), &spans.first());
            let found: Vec<_> = regex.find_iter(search.clone()).take(limit).collect();
            compare("find_iter", &found, &spans);
            observe::all_groups(&regex, search).into_iter().map(|groups| (0, groups)).collect()
        } else {
            assert!(
                self.bounds.is_none() && !self.anchored,
                "RuleSet::captures takes a whole text"
            );
            observe::line_captures(&set, &mut set.scratch(), &haystack, None)
        };
        let summary = |matches: &[(usize, Groups)]| -> Vec<_> {
            matches.iter().take(limit).map(|(id, groups)| (*id, comparable(groups))).collect()
        };
        compare("captures", &summary(&found), &summary(&expected));
        Ok(wrong)
    }
}

fn toml_files(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let mut files = Vec::new();
    for path in entries.map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(toml_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "toml") {
            files.push(path);
        }
    }
    files.sort();
    files
}

#[test]
#[ignore = "needs the regex crate's test data under ARDEN_SHARED"]
fn every_engine_passes_the_regex_crates_tests() {
    let shared = std::env::var_os("ARDEN_SHARED").expect("ARDEN_SHARED names the shared folder");
    let mut tally: BTreeMap<String, usize> = BTreeMap::new();
    let mut count = |outcome: &str| *tally.entry(outcome.into()).or_default() += 1;
    let mut failures = Vec::new();
    for path in toml_files(&Path::new(&shared).join("data/regex-testdata")) {
        let file: File = toml::from_str(&std::fs::read_to_string(&path).unwrap()).unwrap();
        for test in file.test {
            match test.foreign_search() {
                None => count("run in full"),
                Some("overlapping") if test.regex.is_array() => {
                    count("run for which rules match, as overlapping spans are not offered");
                }
                Some(kind) => {
                    count(&format!("skipped, as {kind} search is not offered"));
                    continue;
                }
            }
            for engine in ENGINES {
                let wrong = test.run(engine).unwrap_or_else(|error| {
                    if engine == Engine::Dfa && error.kind() == ErrorKind::TooManyStates {
                        count("of those run, refused by Engine::Dfa for too many states");
                        return Vec::new();
                    }
                    vec![error.to_string()]
                });
                let place = format!("{} {} {engine:?} {}", path.display(), test.name, test.regex);
                failures.extend(wrong.iter().map(|wrong| format!("{place}: {wrong}")));
            }
        }
    }
    for (outcome, tests) in &tally {
        println!("{tests:5} {outcome}");
    }
    assert!(tally.contains_key("run in full"), "no tests were found");
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}
