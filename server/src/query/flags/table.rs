//! The table of flags, from which the parsers, the help and the man page are made.

use arden_engine::{Engine, Simd, Syntax};

use super::Action::{self, OptionalValue, Switch, Value};
use super::{Flag, Outcome, Role, Scope, Section, Text};
use crate::query::Binary;
use crate::query::output::{Choice, Column, Kind, Listing, Separator};
use crate::query::paths::{Devices, Folders, GlobSource};
use crate::query::question::{About, Mode, PatternSource, Records};
use crate::query::values::{self, choice, count, size};

const fn flag(short: Text, long: &'static [Text], help: Text, action: Action) -> Flag {
    Flag { short, long, help, action, scope: Scope::Command, role: Role::Plain }
}

const fn of_set(short: Text, long: &'static [Text], help: Text, action: Action) -> Flag {
    Flag { scope: Scope::Set, ..flag(short, long, help, action) }
}

const fn of_scan(short: Text, long: &'static [Text], help: Text, action: Action) -> Flag {
    Flag { scope: Scope::Scan, ..flag(short, long, help, action) }
}

const fn printed(short: Text, long: &'static [Text], help: Text, action: Action) -> Flag {
    Flag { scope: Scope::Printed, ..flag(short, long, help, action) }
}

impl Flag {
    const fn asks_for(self, kind: Kind) -> Self {
        Self { role: Role::Output(kind), ..self }
    }

    const fn mode(self) -> Self {
        Self { role: Role::Mode, ..self }
    }

    const fn tuning(self) -> Self {
        Self { role: Role::Tuning, ..self }
    }
}

fn set<T>(option: &mut T, value: impl Into<T>) -> Outcome {
    *option = value.into();
    Ok(())
}

fn on(switch: &mut bool) -> Outcome {
    set(switch, true)
}

fn add<T>(list: &mut Vec<T>, item: T) -> Outcome {
    list.push(item);
    Ok(())
}

const BINARY: &[(&str, Binary)] =
    &[("text", Binary::Text), ("binary", Binary::Hide), ("without-match", Binary::Skip)];
const DEVICES: &[(&str, Devices)] = &[("read", Devices::Read), ("skip", Devices::Skip)];
const SIMD: &[(&str, Simd)] = &[("auto", Simd::Auto), ("avx2", Simd::Avx2), ("off", Simd::Off)];
const ENGINES: &[(&str, Engine)] = &[
    ("auto", Engine::Auto),
    ("dfa", Engine::Dfa),
    ("lazy", Engine::Lazy),
    ("bits", Engine::Bits),
    ("nfa", Engine::Nfa),
];

#[rustfmt::skip]
pub static SECTIONS: &[Section] = &[
    Section { title: "Patterns", is_greps: true, flags: &[
        flag("e", &["regexp"], "search for PATTERN; may be repeated",
            Value("PATTERN", |q, v| add(&mut q.rules.patterns, PatternSource::Argument(v.into())))),
        flag("f", &["file"], "search for each line of FILE; - is standard input",
            Value("FILE", |q, v| add(&mut q.rules.patterns, PatternSource::File(v.into())))),
        of_set("E", &["extended-regexp"], "POSIX extended syntax", Switch(|q| q.matching.set_syntax(Syntax::Extended))),
        of_set("G", &["basic-regexp"], "POSIX basic syntax", Switch(|q| q.matching.set_syntax(Syntax::Basic))),
        of_set("F", &["fixed-strings", "fixed-regexp"], "plain strings, with no special characters",
            Switch(|q| q.matching.set_syntax(Syntax::Fixed))),
        of_set("P", &["perl-regexp"], "Perl's syntax", Switch(|q| q.matching.set_syntax(Syntax::Perl))),
        of_set("iy", &["ignore-case"], "let letters match in either case", Switch(|q| q.matching.set_case(true, false))),
        of_set("", &["no-ignore-case"], "undo -i and -S", Switch(|q| q.matching.set_case(false, false))),
        of_set("w", &["word-regexp"], "allow no word character next to a match",
            Switch(|q| on(&mut q.matching.engine.whole_word))),
        of_set("x", &["line-regexp"], "require a match to span its line", Switch(|q| on(&mut q.matching.engine.whole_line))),
        of_scan("v", &["invert-match"], "select the lines that no pattern matches", Switch(|q| on(&mut q.selection.invert))),
        of_scan("m", &["max-count"], "leave each input once N lines are selected",
            Value("N", |q, v| set(&mut q.selection.max_count, values::limit(v)?))),
    ]},
    Section { title: "What is printed", is_greps: true, flags: &[
        printed("o", &["only-matching"], "each match, on a line of its own",
            Switch(|q| on(&mut q.output.lines_mut()?.only_matching))),
        of_scan("c", &["count"], "how many lines each input has selected",
            Switch(|q| q.output.require(Kind::Count))).asks_for(Kind::Count),
        printed("l", &["files-with-matches"], "the names of inputs that have a selected line",
            Switch(|q| q.output.set(Choice::Listing(Listing::WithMatch)))).asks_for(Kind::Names),
        printed("L", &["files-without-match"], "the names of inputs that have none",
            Switch(|q| q.output.set(Choice::Listing(Listing::WithoutMatch)))).asks_for(Kind::Names),
        printed("q", &["quiet", "silent"], "nothing; exit at the first selected line", Switch(|q| on(&mut q.run.quiet))),
        flag("s", &["no-messages"], "no hints, and nothing about unreadable inputs", Switch(|q| on(&mut q.run.no_messages))),
        printed("A", &["after-context"], "also N lines after each selected line",
            Value("N", |q, v| q.output.set(Choice::After(count(v)?)))),
        printed("B", &["before-context"], "also N lines before it",
            Value("N", |q, v| q.output.set(Choice::Before(count(v)?)))),
        printed("C", &["context"], "also N lines on both sides; -5 is short for -C 5",
            Value("N", |q, v| q.output.set(Choice::Context(count(v)?)))),
    ]},
    Section { title: "How it looks", is_greps: true, flags: &[
        printed("n", &["line-number"], "start each line with its number",
            Switch(|q| on(&mut q.output.prefix_mut()?.line_number))),
        printed("b", &["byte-offset"], "start each line with its offset in bytes",
            Switch(|q| on(&mut q.output.prefix_mut()?.byte_offset))),
        flag("H", &["with-filename"], "name the input, even if it is the only one",
            Switch(|q| set(&mut q.look.with_names, true))),
        flag("h", &["no-filename"], "never name the input", Switch(|q| set(&mut q.look.with_names, false))),
        flag("", &["label"], "call standard input NAME", Value("NAME", |q, v| set(&mut q.paths.label, v.to_vec()))),
        printed("Z", &["null"], "follow each name with a NUL, for xargs -0", Switch(|q| on(&mut q.look.null_after_name))),
        printed("T", &["initial-tab"], "pad the numbers and start the text at a tab stop",
            Switch(|q| on(&mut q.output.prefix_mut()?.initial_tab))),
        printed("", &["group-separator"], "put TEXT between groups of context, in place of --",
            Value("TEXT", |q, v| set(&mut q.output.lines_mut()?.separator, Separator::Custom(v.into())))),
        printed("", &["no-group-separator"], "put nothing between them",
            Switch(|q| set(&mut q.output.lines_mut()?.separator, Separator::None))),
        flag("", &["color", "colour"], "colour as GREP_COLORS says: always, never, auto",
            OptionalValue("WHEN", "auto", |q, v| set(&mut q.look.colour, values::when(v)?))),
        flag("", &["line-buffered"], "has no effect: output is never held back", Switch(|_| Ok(()))),
        flag("u", &["unix-byte-offsets"], "", Switch(|_| Ok(()))),
    ]},
    Section { title: "Inputs", is_greps: true, flags: &[
        flag("r", &["recursive"], "search folders; with no FILE, the working one",
            Switch(|q| set(&mut q.paths.folders, Folders::Recurse))),
        flag("R", &["dereference-recursive"], "as -r, and follow the links inside them",
            Switch(|q| set(&mut q.paths.folders, Folders::Recurse).and(on(&mut q.paths.follow_links)))),
        flag("d", &["directories"], "for a folder: recurse, skip, or read (an error)",
            Value("ACTION", |q, v| set(&mut q.paths.folders, values::folders(v)?))),
        flag("D", &["devices"], "for a pipe, socket or device: read or skip",
            Value("ACTION", |q, v| set(&mut q.paths.devices, choice(v, DEVICES)?))),
        flag("", &["include"], "keep the files whose names fit GLOB",
            Value("GLOB", |q, v| add(&mut q.paths.globs, GlobSource::Include(v.into())))),
        flag("", &["exclude"], "leave out the files whose names fit GLOB",
            Value("GLOB", |q, v| add(&mut q.paths.globs, GlobSource::Exclude(v.into())))),
        flag("", &["exclude-from"], "as --exclude, for each line of FILE",
            Value("FILE", |q, v| add(&mut q.paths.globs, GlobSource::ExcludeFrom(v.into())))),
        flag("", &["exclude-dir"], "leave out the folders whose names fit GLOB",
            Value("GLOB", |q, v| add(&mut q.paths.globs, GlobSource::ExcludeFolder(v.into())))),
        of_set("z", &["null-data"], "lines end at a NUL, in input and output", Switch(|q| on(&mut q.matching.null_data))),
        of_set("U", &["binary"], "treat a CR before an LF as an ordinary byte", Switch(|q| on(&mut q.matching.keep_cr))),
        of_scan("", &["binary-files"], "for binary data: text, binary or without-match",
            Value("MODE", |q, v| set(&mut q.input.binary, choice(v, BINARY)?))),
        of_scan("a", &["text"], "search and print binary data like any text",
            Switch(|q| set(&mut q.input.binary, Binary::Text))),
        of_scan("I", &[], "select nothing from binary data", Switch(|q| set(&mut q.input.binary, Binary::Skip))),
    ]},
    Section { title: "Rules", is_greps: false, flags: &[
        flag("", &["rules"], "search for each NAME PATTERN line of FILE, or of a folder",
            Value("FILE", |q, v| add(&mut q.rules.patterns, PatternSource::Rules(v.into())))),
        of_set("", &["pack"], "search for built-in rules: auth, errors or secrets",
            Value("NAME", |q, v| q.rules.add_pack(values::pack(v)?))),
        flag("", &["defs"], "define %{NAME} by each NAME PATTERN line of FILE",
            Value("FILE", |q, v| add(&mut q.rules.definitions, v.into()))).tuning(),
        of_scan("", &["and"], "keep only the lines that PATTERN matches too",
            Value("PATTERN", |q, v| add(&mut q.selection.required, PatternSource::Argument(v.into())))),
        of_scan("", &["not"], "drop the lines that PATTERN matches",
            Value("PATTERN", |q, v| add(&mut q.selection.forbidden, PatternSource::Argument(v.into())))),
        flag("", &["not-file"], "as --not, for each line of FILE",
            Value("FILE", |q, v| add(&mut q.selection.forbidden, PatternSource::File(v.into())))),
        of_set("", &["trim"], "match as if lines had no blanks at their end", Switch(|q| on(&mut q.matching.engine.trim))),
        of_set("", &["skip-bad-rules"], "warn of a bad rule, and go on without it", Switch(|q| on(&mut q.rules.skip_bad))),
        flag("", &["list-packs"], "list the packs, or print the rules of one",
            OptionalValue("NAME", "", |q, v| q.run.ask_about(About::Packs(values::optional_pack(v)?)))),
        flag("", &["list-defs"], "print the built-in definitions", Switch(|q| q.run.ask_about(About::Definitions))),
    ]},
    Section { title: "What is made of matches", is_greps: false, flags: &[
        printed("", &["show-rule"], "start each line with the rules that match it",
            Switch(|q| on(&mut q.output.prefix_mut()?.rule))),
        printed("", &["format"], "print TEMPLATE for each match, such as '{ip} {rule}'",
            Value("TEMPLATE", |q, v| q.output.set(Choice::Template(v.into())))).asks_for(Kind::Template),
        of_scan("", &["count-by"], "count each value of rule, match or FIELD[,FIELD]",
            Value("FIELDS", |q, v| Ok(values::fields(v, &mut q.output.counts_mut()?.fields)?))).asks_for(Kind::CountBy),
        of_scan("", &["max-values"], "fail past N distinct values (default 10000000)",
            Value("N", |q, v| set(&mut q.output.counts_mut()?.max_values, size(v)?))),
        of_scan("", &["replace"], "print TEMPLATE in place of each match",
            Value("TEMPLATE", |q, v| q.output.set(Choice::Replace(v.into())))),
        printed("", &["passthru"], "print the lines that are not selected too",
            Switch(|q| q.output.require(Kind::Passthru))).asks_for(Kind::Passthru),
    ]},
    Section { title: "Fields", is_greps: false, flags: &[
        of_scan("", &["where"], "keep the lines that pass TEST, such as '.status>=500'",
            Value("TEST", |q, v| q.selection.add_test(v))),
        of_scan("", &["summarize"], "print count, min, p50, p95, p99, max and sum of FIELD",
            Value("FIELD", |q, v| q.output.set(Choice::Summarize(values::field(v)?)))).asks_for(Kind::Summary),
        of_scan("", &["top"], "keep the first N rows of a count", Value("N", |q, v| q.output.set(Choice::Top(values::positive(v)?)))),
        of_scan("", &["at-least"], "with --count-by, print a value when it has N lines...",
            Value("N", |q, v| q.output.set(Choice::AtLeast(values::positive(v)?)))).asks_for(Kind::Threshold),
        of_scan("", &["within"], "...within this length of time, such as 1m",
            Value("TIME", |q, v| q.output.set(Choice::Within(values::span(v)?)))),
        of_scan("", &["hits"], "with --json, give each rule's own span and fields", Switch(|q| q.output.set(Choice::Hits))),
    ]},
    Section { title: "Time, records and addresses", is_greps: false, flags: &[
        of_scan("", &["since"], "select from this time on: a timestamp, 14:05 or 2h ago",
            Value("TIME", |q, v| set(&mut q.time.since, values::text(v)?))),
        of_scan("", &["until"], "select only before this time; +5m counts from --since",
            Value("TIME", |q, v| set(&mut q.time.until, values::text(v)?))),
        of_scan("", &["sorted"], "the lines are in order of time: read only the window", Switch(|q| on(&mut q.time.sorted))),
        of_scan("", &["time-format"], "a form of timestamp, such as '%d.%m %T'; may be repeated",
            Value("FORMAT", |q, v| add(&mut q.time.formats, values::time_format(v)?))),
        of_scan("", &["time-zone"], "the zone of times that name none",
            Value("ZONE", |q, v| set(&mut q.time.zone, values::time_zone(v)?))).tuning(),
        of_scan("", &["records"], "select a timestamped line with those that continue it",
            Switch(|q| q.input.start_records_at_timestamps())),
        of_scan("", &["record-start"], "likewise, for a line that matches PATTERN",
            Value("PATTERN", |q, v| set(&mut q.input.records, Records::Pattern(v.into())))),
        of_scan("", &["histogram"], "count over time, in steps such as 5m",
            OptionalValue("STEP", "auto", |q, v| q.output.set(Choice::Step(values::step(v)?)))).asks_for(Kind::Histogram),
        flag("", &["merge"], "interleave the inputs' lines by time", Switch(|q| q.output.set(Choice::Merge))),
        flag("", &["ip-list"], "search for the addresses and ranges in FILE",
            Value("FILE", |q, v| add(&mut q.rules.patterns, PatternSource::Addresses(v.into())))),
    ]},
    Section { title: "From ripgrep", is_greps: false, flags: &[
        of_set("S", &["smart-case"], "as -i, unless the pattern has a capital",
            Switch(|q| q.matching.set_case(false, true))),
        flag("g", &["glob"], "in folders, keep the paths that fit GLOB; !GLOB drops them",
            Value("GLOB", |q, v| add(&mut q.paths.globs, GlobSource::Path(v.into())).and(on(&mut q.paths.expects_folder)))),
        flag("", &["max-depth", "maxdepth"], "go no more than N levels into a folder",
            Value("N", |q, v| set(&mut q.paths.max_depth, count(v)?).and(on(&mut q.paths.expects_folder)))),
        flag(".", &["hidden"], "search hidden files, as is always done", Switch(|q| on(&mut q.paths.expects_folder))),
        flag("", &["files"], "list the files that would be searched, and take no pattern",
            Switch(|q| q.output.require(Kind::Files))).asks_for(Kind::Files),
        printed("", &["count-matches"], "count the matches in each input that has any",
            Switch(|q| q.output.require(Kind::MatchCount))).asks_for(Kind::MatchCount),
        printed("N", &["no-line-number"], "undo -n", Switch(|q| q.output.prefix_mut()?.drop_line_number())),
        printed("", &["column"], "as -n, with the column of the first match, in bytes",
            Switch(|q| q.output.prefix_mut()?.add_column(Column::FirstMatch))),
        printed("", &["vimgrep"], "print FILE:LINE:COLUMN:TEXT for each match",
            Switch(|q| q.output.prefix_mut()?.add_column(Column::EachMatch).and(on(&mut q.paths.expects_folder)))),
        printed("", &["heading"], "name each input once, above its lines", Switch(|q| on(&mut q.output.lines_mut()?.heading))),
        printed("", &["no-heading"], "undo --heading", Switch(|q| set(&mut q.output.lines_mut()?.heading, false))),
        of_scan("M", &["max-columns"], "show N characters of a long line, around its match",
            Value("N", |q, v| q.output.set(Choice::Columns(values::columns(v)?)))),
    ]},
    Section { title: "Beyond grep", is_greps: false, flags: &[
        of_scan("", &["json"], "print a JSON object for each selected line",
            Switch(|q| q.output.set(Choice::Json))).asks_for(Kind::Json),
        of_scan("", &["spans"], "with --json, say where the matches are", Switch(|q| q.output.set(Choice::Spans))),
        of_scan("", &["encoding"], "decode inputs that have no BOM; none: decode nothing",
            Value("NAME", |q, v| set(&mut q.input.decoding, values::decoding(v)?))),
        of_scan("", &["no-unpack"], "search tar and zip archives as they are",
            Switch(|q| set(&mut q.input.keeps_packed, true))),
        of_scan("", &["unwrap"], "read Docker's and Kubernetes' logs as their messages",
            Switch(|q| set(&mut q.input.unwraps, true))),
        of_scan("", &["strip-ansi"], "take colour codes out before matching and printing",
            Switch(|q| set(&mut q.input.strips_ansi, true))),
        of_scan("", &["max-line"], "report and skip longer lines (default 256M)",
            Value("BYTES", |q, v| set(&mut q.input.max_line, size(v)?))),
        flag("", &["range"], "scan only the lines that start in these bytes of a file",
            Value("START:END", |q, v| q.mode.choose(values::range(v)?))).mode(),
        flag("", &["first-line"], "with --range, number from N and count no earlier lines",
            Value("N", |q, v| set(q.mode.first_line()?, values::line_number(v)?))),
        flag("", &["follow"], "go on to scan what is added to the files, through rotation",
            Switch(|q| q.mode.choose(Mode::Follow))).mode(),
        flag("", &["connect"], "have the ardend on SOCKET scan, with the rules of --set",
            Value("SOCKET", |q, v| q.mode.choose(Mode::Connect { socket: v.into(), set: None }))).mode(),
        flag("", &["set"], "with --connect, the daemon's set to scan with",
            Value("NAME", |q, v| set(q.mode.set()?, v.to_vec()))),
        flag("j", &["threads"], "work on N threads (default one a core, up to 16)",
            Value("N", |q, v| set(&mut q.run.threads, values::threads(v)?))).tuning(),
        printed("", &["stats"], "end with figures about the scan, on standard error",
            Switch(|q| on(&mut q.run.stats))).tuning(),
        flag("", &["explain"], "print how the patterns would be matched, and exit", Switch(|q| on(&mut q.run.explain))),
    ]},
    Section { title: "About", is_greps: true, flags: &[
        flag("V", &["version"], "print the version", Switch(|q| q.run.ask_about(About::Version))),
        flag("", &["help"], "print this summary", Switch(|q| q.run.ask_about(About::Help))),
    ]},
    Section { title: "Tuning the engine", is_greps: false, flags: &[
        of_set("", &["engine"], "force one matcher: auto, dfa, lazy, bits or nfa",
            Value("NAME", |q, v| set(&mut q.matching.engine.engine, choice(v, ENGINES)?))).tuning(),
        of_set("", &["max-states"], "build no DFA table with more than N states",
            Value("N", |q, v| set(&mut q.matching.engine.max_states, size(v)?))).tuning(),
        of_set("", &["cache-size"], "give the lazy DFA this much memory on each thread",
            Value("BYTES", |q, v| set(&mut q.matching.engine.cache_size, size(v)?))).tuning(),
        of_set("", &["set-memory"], "drop cold automata to keep a rule set within this memory",
            Value("BYTES", |q, v| set(&mut q.matching.engine.set_memory, size(v)?))).tuning(),
        of_set("", &["simd"], "vector instructions: auto, avx2 or off",
            Value("SET", |q, v| set(&mut q.matching.engine.simd, choice(v, SIMD)?))).tuning(),
        flag("", &["block-size"], "", Value("BYTES", |q, v| set(&mut q.input.block_size, values::block_size(v)?))).tuning(),
    ]},
];
