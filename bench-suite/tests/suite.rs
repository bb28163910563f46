//! Runs the suite as a user would. Only answers are checked, never times.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::{Value, json};
use tempfile::TempDir;

/// The engines that need nothing installed or built.
const BUILT_IN: &str = "--engines=arden-engine,forced,regex";
const FRONT_PAGE_BYTES: usize = 15_000;

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn results(&self) -> Value {
        serde_json::from_str(&self.read("out/results.json")).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_arden-bench"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command
    }

    /// Gives all that it printed.
    fn bench(&self, line: &str, status: i32) -> String {
        printed(self.command(line).output().unwrap(), status)
    }
}

/// Where the workspace's tests have built `arden` and `ardend`. Left to itself, the suite would
/// build them again, and replace them under the other tests.
fn programs() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_arden-bench")).parent().unwrap()
}

fn printed(output: Output, status: i32) -> String {
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{text}");
    text
}

fn items(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// Each failure as "ENGINE WORKLOAD KIND", and the number of right answers.
fn outcomes(results: &Value) -> (Vec<String>, usize) {
    let (mut failures, mut right) = (Vec::new(), 0);
    for series in items(&results["series"]) {
        for point in items(&series["points"]) {
            assert_ne!(
                point["expected"], 0,
                "{} would pass by finding nothing",
                series["workload"]
            );
            for one in items(&point["measurements"]) {
                let words = [&one["engine"], &series["workload"], &one["failed"]["kind"]];
                match words.map(Value::as_str) {
                    [Some(a), Some(b), Some(c)] => failures.push(format!("{a} {b} {c}")),
                    _ => right += 1,
                }
            }
        }
    }
    (failures, right)
}

/// The text of each file in a folder, by its name.
fn files(folder: &Path) -> BTreeMap<String, String> {
    let read = |path: PathBuf| {
        (path.file_name().unwrap().display().to_string(), fs::read_to_string(path).unwrap())
    };
    fs::read_dir(folder).unwrap().map(|entry| read(entry.unwrap().path())).collect()
}

/// Checks that the front page is short, that every link leads to a file and every chart and page is
/// linked, and that nothing tells of the machine's folders.
fn assert_report_is_whole(folder: &Path) {
    let files = files(folder);
    assert!(files["report.md"].len() < FRONT_PAGE_BYTES, "{}", files["report.md"].len());
    let link = regex::Regex::new(r#"\]\(([\w.-]+)\)|href="([^"]+)""#).unwrap();
    let mut linked = BTreeSet::from(["results.json"]);
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().display().to_string();
    for (name, text) in files.iter().filter(|file| file.0 != "sweep.md") {
        assert!(
            !text.contains(&checkout) && !text.contains("/tmp/") && !text.contains("NaN"),
            "{name}"
        );
        if name == "results.json" {
            continue;
        }
        assert!(!text.contains("rung") && !text.contains("ladder"), "{name}");
        let loads = ["<script", "<link", "<img", "url("].iter().any(|tag| text.contains(tag));
        assert!(!(loads && name.ends_with(".html")), "{name}");
        for (_, [target]) in link.captures_iter(text).map(|found| found.extract()) {
            linked.insert(target);
            if target.ends_with(".svg") {
                let page = name.replace("report.md", "index.md").replace(".md", ".html");
                assert!(files[&page].contains(&files[target]), "{target} in {page}");
            }
        }
    }
    assert_eq!(
        linked,
        files.keys().map(String::as_str).filter(|&name| name != "sweep.md").collect()
    );
}

fn assert_self_contained(folder: &Folder) {
    assert_report_is_whole(&folder.0.path().join("out"));
}

#[test]
fn the_published_report_is_whole_and_its_results_still_make_a_short_front_page() {
    let (published, folder) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/report"), Folder::new());
    assert_report_is_whole(&published);
    folder.write("out/results.json", fs::read(published.join("results.json")).unwrap());
    folder.bench("render out/results.json", 0);
    assert_self_contained(&folder);
}

#[test]
fn a_report_removes_the_stale_files_of_the_last_and_no_others() {
    let folder = Folder::new();
    folder.write("out/report.md", "# Mine\n\n![logo](logo.svg)\n");
    folder.write("out/logo.svg", "mine");
    folder.bench("run --tiny --out out --only hex-digest --engines regex", 0);
    let names = || files(&folder.0.path().join("out")).into_keys().collect::<Vec<_>>().join(" ");
    assert!(
        names().contains("libraries.svg logo.svg report-logs.html report-logs.md"),
        "{}",
        names()
    );
    folder.bench("run --tiny --out out --only words --engines regex", 0);
    let expected = "index.html logo.svg report-evil.html report-evil.md report-method.html \
                    report-method.md report.md results.json words-time.svg";
    assert_eq!(names(), expected);
}

#[test]
fn the_names_and_results_of_the_first_release_still_work() {
    let folder = Folder::new();
    folder.bench("run --tiny --out out --only gap --engines rungs", 0);
    assert_eq!(items(&folder.results()["engines"]).len(), 4);
    folder.bench("run --tiny --out out --only gap --engines rung-lazy", 0);
    let mut results = folder.results();
    assert_eq!(results["engines"][0]["id"], "forced-lazy");
    for key in ["copies", "trial_seconds", "file_seconds", "compile_samples"] {
        results["scale"].as_object_mut().unwrap().remove(key).unwrap();
    }
    results.as_object_mut().unwrap().remove("left_out").unwrap();
    let renamed = [
        ("forced-", "rung-"),
        ("\"forced\"", "\"rungs\""),
        ("\"automata\":", "\"ladder\":"),
        ("\"matcher\":", "\"rung\":"),
        ("\"peak_bytes\":", "\"first_use_seconds\":0.5,\"peak_bytes\":"),
    ];
    let old = renamed.iter().fold(results.to_string(), |text, (new, old)| text.replace(new, old));
    folder.write("old.json", old);
    folder.bench("render old.json --out again", 0);
    assert_eq!(folder.read("again/report-evil.md"), folder.read("out/report-evil.md"));
    assert!(folder.bench("compare old.json out/results.json", 0).contains("5 compared, 0 in one"));
}

/// A benchmark of each of rebar's models, with its count worked out from the format's rules.
fn write_rebar(folder: &Folder) {
    let definitions = [
        ("count", "caseless", "'é'\ncase-insensitive = true\nunicode = true", "'é É e'", "2"),
        (
            "count",
            "bytes",
            "'.'",
            "'é'",
            "[{ engine = 'rust', count = 9 }, { engine = '.*', count = 2 }]",
        ),
        ("count", "empty", "'x*'\nunicode = true", "'ab'", "3"),
        (
            "count-spans",
            "across-lines",
            "\"b\\nc+\"",
            "{ contents = \" ab\\nc \", trim = true, repeat = 2, append = 'c' }",
            "7",
        ),
        ("count-captures", "several", "['(?i)(a)', '(b)(x)?']", "'AbB'", "4"),
        ("grep", "crlf", "'b$'", "{ path = 'text', line-start = 1, line-end = 4 }", "2"),
        ("grep-captures", "each-line", "'^(a)(b)'", "{ path = 'text' }", "9"),
        (
            "compile",
            "words",
            "{ path = 'words', literal = true, per-line = 'alternate' }",
            "'a.b axb c+'",
            "2",
        ),
        ("count", "absent", "'a'", "{ path = 'wild/absent.txt' }", "1"),
        ("regex-redux", "redux", "[]", "''", "1"),
    ];
    let define = |(model, name, regex, haystack, count)| {
        format!(
            "[[bench]]\nmodel = '{model}'\nname = '{name}'\nregex = {regex}\nhaystack = {haystack}\n\
             count = {count}\nengines = ['rust/regex', 'pcre2/jit']\n"
        )
    };
    folder.write("rebar/definitions/curated/all.toml", definitions.map(define).concat());
    folder
        .write("rebar/definitions/other.toml", define(("count", "miscounted", "'a'", "'aa'", "3")));
    folder.write("rebar/haystacks/text", "ab\nab\r\nx\nb\nab");
    folder.write("rebar/regexes/words", "a.b\r\nc+\r\n");
}

#[test]
fn rebars_definitions_are_run_and_their_counts_checked() {
    let folder = Folder::new();
    write_rebar(&folder);
    let line = format!("run --tiny --out out --rebar rebar --only rebar {BUILT_IN}");
    folder.bench(&line, 0);
    assert_eq!(outcomes(&folder.results()), (vec![], 16));
    assert_self_contained(&folder);
    let front = folder.read("out/report.md");
    assert!(front.contains("Of 10 definitions, 8 could be run"), "{front}");
    assert!(front.contains("as wild/absent.txt is missing: curated/all/absent."), "{front}");
    assert!(front.contains("regex-redux is not supported: curated/all/redux."), "{front}");

    let said = folder.bench(&format!("{line} --rebar-filter ^other/"), 1);
    assert!(
        said.contains("arden-engine on other/miscounted: wrong answer: 2, and not 3"),
        "{said}"
    );
    assert!(
        folder.read("out/report.md").contains("**Do not switch yet.** arden gave 1 wrong answer.")
    );
    assert!(folder.bench(&format!("{line} --rebar-filter none"), 2).contains("no benchmark in"));
    folder.write("rebar/definitions/other.toml", "[[bench]]\nmodel = 'count'");
    assert!(folder.bench(&line, 2).contains("other.toml: TOML parse error at line 1"));
}

#[test]
fn a_job_is_checked_against_its_reference_in_any_order() {
    let folder = Folder::new();
    let tools = [
        ("arden", "case $1 in -j1) echo 1;; *) echo 1; echo 2;; esac"),
        ("mawk", "echo 2; echo 1"),
    ];
    for (name, script) in tools {
        folder.write(&format!("bin/{name}.sh"), format!("#!/bin/sh\n{script}\n"));
        // A file that this process has written may still be open in another test's child.
        let mut install = Command::new("install");
        install.args([&format!("{name}.sh"), name]).current_dir(folder.0.path().join("bin"));
        assert!(install.status().unwrap().success());
    }
    let job = |name: &str, prepare: &str| {
        format!(
            "[[workload]]\nname = '{name}'\nsection = 'groups'\nreference = 'mawk'\nprepare = ['{prepare}']\n\
             commands = {{ arden = ['arden $LOG'], mawk = ['test -s $LOG.copy && mawk'] }}\n"
        )
    };
    folder.write("jobs.toml", job("mine", "cp $LOG $LOG.copy") + &job("unready", "false"));
    let said = folder
        .bench("run --tiny --out out --workloads jobs.toml --programs bin --engines arden", 1);
    assert!(said.contains("arden-one on mine: wrong answer: other lines"), "{said}");
    assert!(said.contains("unready was not run: `false` failed"), "{said}");
    assert_eq!(outcomes(&folder.results()), (vec!["arden-one mine wrong".into()], 2));
    assert_self_contained(&folder);
}

#[test]
fn the_built_in_engines_give_every_expected_answer() {
    let folder = Folder::new();
    folder.bench(&format!("run --tiny --out out {BUILT_IN}"), 0);
    let (failures, right) = outcomes(&folder.results());
    assert!(
        failures.iter().all(|one| one.starts_with("forced-dfa ") && one.ends_with(" refused")),
        "{failures:?}"
    );
    assert!(right > 150, "{right}");
    assert_self_contained(&folder);

    folder.bench("render out/results.json --out again", 0);
    assert_eq!(folder.read("again/index.html"), folder.read("out/index.html"));
}

#[test]
#[ignore = "needs the peers, which scripts/install-peers installs"]
fn every_peer_gives_every_expected_answer() {
    let folder = Folder::new();
    write_rebar(&folder);
    let mut run = folder.command("run --tiny --out out --rebar rebar --programs");
    printed(run.arg(programs()).output().unwrap(), 0);
    let results = folder.results();
    assert_eq!(items(&results["left_out"]).len(), 2, "{}", results["left_out"]);
    for engine in items(&results["engines"]) {
        assert!(
            engine["presence"]["found"]["version"]
                .as_str()
                .is_some_and(|version| !version.is_empty()),
            "{engine}"
        );
    }
    let (mut failures, right) = outcomes(&results);
    failures.retain(|one| !one.ends_with(" unable") && !one.starts_with("forced-dfa "));
    assert!(failures.is_empty() && right > 450, "{right} {failures:?}");
    assert_eq!(results["daemon"]["points"]["Ok"][0]["errors"], 0);
    assert_self_contained(&folder);
}

#[test]
fn a_missing_peer_is_listed_with_its_remedy() {
    let folder = Folder::new();
    let empty = folder.0.path().join("bin");
    fs::create_dir(&empty).unwrap();
    std::os::unix::fs::symlink("/bin/sh", empty.join("sh")).unwrap();
    let mut command = folder.command("run --tiny --out out --only hex-digest --engines regex,ruby");
    printed(command.env("PATH", &empty).env("ARDEN_PEERS", &empty).output().unwrap(), 0);
    let row =
        "| Ruby | **missing** |  | `ruby is not installed` To get it, run scripts/install-peers";
    assert!(folder.read("out/report-method.md").contains(row));
}

#[test]
fn a_wrong_answer_fails_the_run_and_markup_stays_text() {
    let folder = Folder::new();
    let workloads = "[[workload]]\nname = 'odd'\nsection = 'evil'\nabout = '<i>*x*'\nsizes = [1, 2]\n\
                     pattern = '<script>|`'\ntext = { lines = [['<script>']], expected = 'n' }";
    folder.write("odd.toml", workloads);
    let said = folder.bench("run --tiny --out out --workloads odd.toml --engines arden-engine", 1);
    assert!(said.contains("arden-engine on odd, n = 2: wrong answer: 1, and not 2"), "{said}");
    assert_eq!(outcomes(&folder.results()), (vec!["arden-engine odd wrong".into()], 1));
    assert_self_contained(&folder);
    assert!(folder.read("out/index.html").contains("&#60;script&#62;|`"));
    assert!(
        !folder.read("out/index.html").contains("<i>")
            && !folder.read("out/report.md").contains("<script>")
    );
}

#[test]
fn own_logs_and_rules_are_read_as_they_were_saved() {
    let folder = Folder::new();
    folder.write("app.log", b"user=bo\r\nid 12\r\ncaf\xE9 id 3\r\nuser=bo x\r\nid 7");
    let rules = "\u{FEFF}# mine\r\nuser\t(?<=user=)bo$\r\n\r\nid id [0-9]+";
    folder.write("app.rules", rules.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    folder.bench(
        &format!("run --tiny --out out --only rules --log app.log --rules app.rules {BUILT_IN}"),
        0,
    );
    let results = folder.results();
    assert_eq!(results["series"][0]["points"][0]["expected"], 4);
    assert_eq!(outcomes(&results), (vec!["regex own-rules refused".into()], 1));
}

#[test]
fn bad_input_is_named() {
    let folder = Folder::new();
    folder.write("empty", "");
    folder.write("packed.gz", b"\x1F\x8B\x08\0\0\0");
    folder.write("bad.rules", "a x\nb (x\n");
    folder.write("bare.rules", "ERROR\n");
    folder.write(
        "sizeless.toml",
        "[[workload]]\nname = 'r'\nsection = 'rules'\nrules = { first = ['x'] }",
    );
    folder.write("typo.toml", "[[workload]]\nname = 'r'\npatern = 'x'");
    let job = "[[workload]]\nname = 'j'\nsection = 'keys'\nreference = 'jq'\n[workload.commands]\n";
    folder.write("alone.toml", format!("{job}arden = ['arden x']"));
    folder.write("sed.toml", format!("{job}arden = ['arden x']\njq = ['jq']\nsed = ['sed']"));
    let cases = [
        ("run --workloads alone.toml", "`reference` must be a peer in `commands`"),
        ("run --workloads sed.toml", "no command or tool is named \"sed\""),
        ("run --rebar absent", "absent has no folder named definitions"),
        ("profile gzip", "gzip is a whole job"),
        ("run --tiny --log absent", "cannot read absent"),
        ("run --tiny --log empty", "empty is empty"),
        ("run --tiny --log packed.gz", "packed.gz is not plain text"),
        ("run --rules empty", "empty has no rules"),
        ("run --rules bad.rules", "bad.rules:2: "),
        ("run --rules bare.rules", "bare.rules:1: a rule is NAME PATTERN"),
        ("run --workloads sizeless.toml", "workload \"r\": the section rules needs `sizes`"),
        ("run --workloads typo.toml", "unknown field `patern`"),
        ("run --only nothing", "no workload or section is named \"nothing\""),
        ("run --engines sed", "no engine or family is named \"sed\""),
        ("run --tiny --programs .", ". holds no arden"),
        ("run --tiny --out empty/x", "cannot make empty/x"),
        ("render bad.rules", "bad.rules is not the results of a run"),
        ("profile nothing", "no workload is named \"nothing\""),
    ];
    for (line, expected) in cases {
        let said = folder.bench(line, 2);
        assert!(said.contains(expected), "{line}: {said}");
    }
}

#[test]
fn verdicts_follow_the_results() {
    let folder = Folder::new();
    folder.bench("run --tiny --out out --only hex-digest --engines arden-engine,regex", 0);
    let save = |name: &str, arden: Value| {
        let mut results = folder.results();
        let measurements = &mut results["series"][0]["points"][0]["measurements"];
        measurements[0]["timed"]["seconds"] = arden;
        measurements[1]["timed"]["seconds"] = json!([2.0, 2.0, 2.0]);
        folder.write(name, results.to_string());
        folder.bench(&format!("render {name}"), 0);
        folder.read("report.md")
    };
    let fast = save("fast.json", json!([0.9, 1.0, 1.1]));
    assert!(
        fast.contains("**2.0×** the speed") && fast.contains("a peer is faster in 0 of 1"),
        "{fast}"
    );
    let slow = save("slow.json", json!([7.9, 8.0, 8.1]));
    assert!(slow.contains("**0.25×** the speed") && slow.contains("| **4.0×** |"), "{slow}");
    assert!(fast.contains("**Switch for** scanning logs from a program."), "{fast}");
    assert!(slow.contains("**Keep what you have for** scanning logs"), "{slow}");
    assert!(save("level.json", json!([2.1])).contains("**There is no gain for** scanning"));
    assert!(
        save("noisy.json", json!([0.5, 1.5, 3.0])).contains("**The gain is small for** scanning")
    );
    assert!(save("rounded.json", json!([1.35])).contains("| **1.5×** Rust regex | Switch |"));

    let mut lopsided: Value = serde_json::from_str(&folder.read("level.json")).unwrap();
    let mut series = vec![lopsided["series"][0].clone(); 3];
    series[0]["points"][0]["measurements"][0]["timed"]["seconds"] = json!([0.02]);
    lopsided["series"] = series.into();
    folder.write("lopsided.json", lopsided.to_string());
    folder.bench("render lopsided.json", 0);
    let row = "| **4.5×** Rust regex (median 0.95×; 0.95× to 100×) | No gain |";
    assert!(folder.read("report.md").contains(row), "{}", folder.read("report.md"));

    assert!(folder.bench("compare fast.json slow.json", 1).contains("(+700%)"));
    assert!(folder.bench("compare slow.json fast.json", 0).contains("0 worse, 1 better"));
    assert!(folder.bench("compare fast.json noisy.json", 0).contains("0 worse, 0 better"));
}

#[test]
fn the_sweep_finds_the_library_and_every_path_right() {
    let folder = Folder::new();
    let page = folder.bench("sweep --tiny --part=library --inputs=prose,cjk,tripping", 0);
    assert!(page.contains("Of 1,095 answers, 0 differ"), "{page}");
    assert!(page.contains("| Under 0.8x | Under 0.6x |"), "{page}");
    assert!(folder.bench("sweep --tiny --part=paths", 0).contains("| Bit NFA |"));
    assert!(folder.bench("sweep --part=library --inputs=none", 2).contains("nothing to run"));
}

#[test]
#[ignore = "needs ripgrep, gzip and zstd"]
fn the_sweep_finds_the_command_right() {
    let mut sweep = Folder::new().command("sweep --tiny --part=command --programs");
    let page = printed(sweep.arg(programs()).current_dir(programs()).output().unwrap(), 0);
    assert!(page.contains("Of 832 answers, 0 differ"), "{page}");
}
