//! `--config`: the file, `--check`, and reloads.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::metrics_port;
use crate::support::{ARDEND, Daemon, eventually, output_of};

const SET: &str = "[sets.s]\nrules = 's.rules'\n";
const SOURCE: &str = "[sources.a]\nset = 's'\nfollow = 'a.log'\n";
const CHECKOUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// One that has not been started, with a state, and rules for `SET`.
fn configured(file: &[&str]) -> Daemon {
    let daemon = Daemon::new(&["--config=c.toml", "--state=state"]);
    daemon.append("s.rules", "hit hit(?: (?<user>\\w+))?\n");
    write(&daemon, file);
    daemon
}

fn running(file: &[&str]) -> Daemon {
    let mut daemon = configured(file);
    daemon.start();
    daemon
}

fn write(daemon: &Daemon, file: &[&str]) {
    fs::write(daemon.path("c.toml"), file.concat()).unwrap();
}

/// Gives what the reload logs.
fn reload(daemon: &Daemon, file: &[&str]) -> String {
    write(daemon, file);
    let before = daemon.log().len();
    daemon.signal(Signal::HUP);
    let news = || daemon.log().split_off(before);
    eventually("the reload ends", || {
        let news = news();
        news.ends_with('\n') && (news.contains("is reloaded") || news.contains("cannot reload"))
    });
    news()
}

#[track_caller]
fn reloads(daemon: &Daemon, file: &[&str]) -> String {
    let log = reload(daemon, file);
    assert!(log.contains("is reloaded"), "{log}");
    log
}

fn restart(daemon: &mut Daemon, file: &[&str]) {
    daemon.kill();
    write(daemon, file);
    daemon.start();
}

/// The exit status of `--check`, and all that it prints.
fn check(daemon: &Daemon, file: &str) -> (i32, String) {
    let output = daemon.command(ARDEND, &["--check", "--config", file]).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), printed)
}

fn names(daemon: &Daemon, kind: &str) -> Vec<String> {
    let list = daemon.ask(&format!("GET /v1/{kind}"), "").ok();
    let name = |item: &Value| item["name"].as_str().unwrap().into();
    list[kind].as_array().unwrap().iter().map(name).collect()
}

fn manual_block(language: &str) -> String {
    let manual = fs::read_to_string(format!("{CHECKOUT}/docs/configuration.md")).unwrap();
    manual.split("```").find_map(|block| block.strip_prefix(language)).unwrap().into()
}

#[test]
fn the_manuals_example_alerts() {
    let mut daemon = Daemon::new(&["--config=c.toml", "--metrics-listen=127.0.0.1:0"]);
    let example = manual_block("toml");
    daemon.append("auth.rules", manual_block("text"));
    write(&daemon, &[&example]);
    assert_eq!(check(&daemon, "c.toml").0, 0);
    write(&daemon, &[&example.replace("/var/log/", "")]);
    for second in 0..9 {
        let ip = if second % 2 == 0 { "192.0.2.1" } else { "192.0.2.2" };
        let line = format!("2026-01-01T00:00:0{second}Z Failed password for bo from {ip} port 2\n");
        daemon.append("auth.log", line);
    }
    daemon.start();
    daemon.texts("logins", 1);
    let alerts = daemon.events("logins");
    assert_eq!((alerts.len(), &alerts[0]["count"]), (1, &json!(5)));
    assert_eq!(alerts[0]["fields"], json!({"ip": "192.0.2.1"}));
    assert!(metrics_port::ask(&daemon, "GET /metrics").contains("source=\"logins\""));
    assert!(daemon.path("state").is_dir() && !daemon.path("arden.sock").exists());
}

#[test]
fn the_manuals_session_prints_what_it_shows() {
    let daemon = Daemon::new(&[]);
    let path = format!("{}:/usr/bin:/bin", Path::new(ARDEND).parent().unwrap().display());
    for example in manual_block("console").split("\n$ ").skip(1) {
        let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
        let output = daemon.command("sh", &["-c", command]).env("PATH", &path).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout).trim_end(), shown.trim_end());
    }
}

#[test]
fn the_packages_files_are_good() {
    for (file, counts) in
        [("docs/examples", "sets: 2, sources: 3"), ("scripts/deb", "sets: 0, sources: 0")]
    {
        let (status, printed) = check(&Daemon::new(&[]), &format!("{CHECKOUT}/{file}/ardend.toml"));
        assert!(status == 0 && printed.contains(counts), "{printed}");
    }
}

#[test]
fn every_flag_is_a_key_and_beats_it() {
    let mut daemon = configured(&[]);
    let help = output_of(&mut daemon.command(ARDEND, &["--help"]));
    let mut defaults = String::new();
    for flag in help.split("  --").skip(1) {
        if let Some((_, default)) = flag.split_once("[default: ") {
            let key = flag.split(' ').next().unwrap().replace('-', "_");
            defaults += &format!("{key} = '{}'\n", default.split(']').next().unwrap());
        }
    }
    assert!(defaults.contains("\nmax_line = '64M'\n"), "{defaults}");
    write(&daemon, &[&defaults]);
    assert_eq!(check(&daemon, "c.toml").0, 0);

    daemon.arguments.extend(["--max-line=9".into(), "--set=t=s.rules".into()]);
    let top = "max_line = 5\nmax_rule_source = 1_000\nsocket_mode = 0o640\nstall_time = 99.5\n";
    write(&daemon, &[top, SET, "[sets.t]\nrules = 'missing'\n"]);
    daemon.start();
    assert_eq!(fs::metadata(daemon.path("sock")).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(daemon.ask("POST /v1/sets/t/scan", "a hit b\n").done()["matched"], 1);
    daemon.ask("PUT /v1/sets/u", "a".repeat(1001)).fails(413, "too_large", "1000 bytes");
}

#[test]
fn paths_start_at_the_files_folder_whatever_its_name() {
    let folder = r"é [a]*{b,c}\?";
    let mut daemon = Daemon::new(&["--config", &format!("{folder}/c.toml")]);
    fs::create_dir(daemon.path(folder)).unwrap();
    let set = "[sets.s]\nrules = 'r'\npack = ['errors']\ndefs = ['d']\nignore_case = true\n";
    let sources = "[sources.a]\nset = 's'\nfollow = './*.log'\nnot = ['x', 'y']\n\
        [sources.b]\nset = 's'\nstream = 'in'\nmode = 0o620\n";
    for (name, contents) in [
        ("c.toml", &*["state = 'state'\n", set, sources].concat()),
        ("r", "hit %{VERB}"),
        ("d", "VERB h[i]t"),
        ("1.log", "HIT\nhit x\nmiss\nsegfault at 0\n"),
    ] {
        daemon.append(&format!("{folder}/{name}"), contents);
    }
    daemon.append("2.log", "hit elsewhere\n");
    daemon.start();
    assert_eq!(daemon.texts("a", 2), ["HIT", "segfault at 0"]);
    let socket = fs::metadata(daemon.path(folder).join("in")).unwrap();
    assert_eq!(socket.permissions().mode() & 0o777, 0o620);

    // Another way to the same file is the same configuration.
    daemon.kill();
    std::os::unix::fs::symlink(folder, daemon.path("link")).unwrap();
    daemon.arguments[1] = "./link/../link/c.toml".into();
    daemon.append("link/1.log", "hit again\n");
    daemon.start();
    assert_eq!(daemon.texts("a", 3), ["HIT", "segfault at 0", "hit again"]);
}

#[test]
fn mistakes_have_a_place_and_a_remedy() {
    let daemon = configured(&[]);
    daemon.append("bad.rules", "ok a\nopen (\n");
    let source = |rest: &str| format!("{SET}{SOURCE}{rest}");
    let stream = |name: &str, path: &str| format!("[sources.{name}]\nset='s'\nstream='{path}'\n");
    #[rustfmt::skip]
    let cases: &[(&str, &str, &str)] = &[
        ("\n  metric_listen = 1", "2:3", "unknown key metric_listen; did you mean metrics_listen?"),
        ("max-line = 1", "1:1", "did you mean max_line?"),
        ("[source.a]", "1:2", "did you mean sources?"),
        ("check = true", "1:1", "unknown key check\n"),
        ("max_line = 'big'", "1:1", "invalid value 'big' for max_line: expected a positive"),
        ("threads = [1]", "1:1", "threads must be a string, a number"),
        ("idle_time = inf", "1:1", "out of range"),
        ("state = ''", "1:1", "state must be a path"),
        ("state = 'é' x", "1:13", "expected"),
        ("threads = 1\nthreads = 2", "2:1", "duplicate key"),
        ("[[sets]]", "1:3", "sets must be a table, as in [sets.NAME]"),
        ("[sets]\nrules = 'a'", "2:1", "rules must be a table"),
        ("[sets.'a/b']", "1:7", "a name is"),
        ("[sets.s]", "1:7", "set s: it needs rules or a pack"),
        ("[sets.s]\nrule = 'a'", "2:1", "did you mean rules?"),
        ("[sets.s]\npack = 'nope'", "2:1", "expected one of auth"),
        ("[sets.s]\ntrim = true\nrules = 'bad.rules'", "3:1", "bad.rules:2: open"),
        (&format!("{SET}defs = 'missing'"), "3:1", "missing: No such file"),
        (&format!("{SET}engine = 'x'"), "3:1", "expected one of auto"),
        (&format!("{SET}threads = 1"), "3:1", "threads belongs at the top"),
        (&format!("{SET}spans = true"), "3:1", "an option of a scan or a source"),
        (&format!("{SET}[sources.a]\nset = 's'\nfolow = 'a'"), "5:1", "did you mean follow?"),
        (&format!("{SET}[sources.a]\nset = 's'"), "3:10", "source a: a source has exactly one of"),
        ("[sets.auth]\npack = 'auth'\n[sources.a]\nset = 'auht'", "4:1", "[sets.auht]; did you mean auth?"),
        (&source("from = 'middle'"), "6:1", "source a: invalid value for from"),
        (&source("text = true\nand = '('"), "7:1", "source a: and, not"),
        (&source("ignore_case = true"), "6:1", "an option of the set"),
        (&source("count_by = 'user'\nat_least = 2\nwithin = 'soon'"), "8:1", "soon"),
        (&source("at_least = 2\nwithin = '1m'\ncount_by = 'usr'"), "8:1", "usr"),
        (&source("count_by = 'user'\nat_least = 2"), "7:1", "source a: at_least needs within"),
        (&source("where = 'user==1'"), "6:1", "; in 'user==1'; help: "),
        (&source("not = ['a', \"\\bcron\"]"), "6:1", "not: in double quotes \\b is a backspace"),
        (&source("").replace("a.log", "~/a.log"), "5:1", "follow: ~ is not expanded"),
        ("[sources.l.x]\nset = 's'", "1:12", "needs quotes, as in [sources.\"l.x\"]"),
        (&[SET, &stream("a", "bad.rules")].concat(), "5:1", "it exists and is not a socket"),
        (&[SET, &stream("a", "in"), &stream("b", "./in")].concat(), "8:1", "the socket of a too"),
        (&[SET, &stream("a", &"x".repeat(108))].concat(), "5:1", "at most 107 bytes"),
    ];
    for (file, place, message) in cases {
        write(&daemon, &[file]);
        let (status, printed) = check(&daemon, "c.toml");
        let is_placed = printed.starts_with(&format!("ardend: c.toml:{place}: "));
        assert!(status == 2 && is_placed && printed.contains(message), "{file}\n{printed}");
    }
    fs::write(daemon.path("c.toml"), b"\n# caf\xe9\n").unwrap();
    for (file, message) in
        [("c.toml", "c.toml:2:6: this is not UTF-8"), ("none", "No such"), (".", "not a regular")]
    {
        let (status, printed) = check(&daemon, file);
        assert!(status == 2 && printed.contains(message), "{printed}");
    }
    Daemon::new(&["--check"]).fails_to_start("--check needs --config or --set");
    Daemon::new(&["--check", "--set=s=none"]).fails_to_start("set s: none: No such file");
    configured(&["thread = 1"]).fails_to_start("c.toml:1:1: unknown key thread");
}

#[test]
fn a_file_may_be_saved_as_editors_do() {
    let daemon = configured(&[]);
    let forms: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.trim_end().into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for form in forms {
        for (file, printed) in [
            (&*[SET, SOURCE].concat(), "the configuration is good; sets: 1, sources: 1\n"),
            ("oops = 1\n", "ardend: c.toml:1:1: unknown key oops\n"),
            (&format!("{SET} oops = 1\n"), "ardend: c.toml:3:2: unknown key oops\n"),
        ] {
            fs::write(daemon.path("c.toml"), form(file)).unwrap();
            assert_eq!(check(&daemon, "c.toml").1, printed);
        }
    }
}

#[test]
fn a_check_makes_nothing_and_works_beside_the_daemon() {
    let file = ["socket = 'sock'\nstate = 'state'\n", SET, "[sources.a]\nset = 's'\nstream = 'in'"];
    let mut daemon = configured(&file);
    assert_eq!(check(&daemon, "c.toml").0, 0);
    assert_eq!(fs::read_dir(daemon.path("")).unwrap().count(), 2);
    daemon.start();
    assert_eq!(check(&daemon, "c.toml").0, 0);
    UnixStream::connect(daemon.path("in")).unwrap().write_all(b"hit\n").unwrap();
    assert_eq!(daemon.texts("a", 1), ["hit"]);
    daemon.is_well();
}

#[test]
fn a_source_keeps_its_place_for_as_long_as_it_is_in_the_file() {
    let mut daemon = running(&[SET, SOURCE]);
    let mut expected = Vec::new();
    let mut goes_on = |daemon: &Daemon| {
        expected.push(format!("hit {}", expected.len()));
        daemon.append("a.log", format!("{}\n", expected.last().unwrap()));
        assert_eq!(daemon.texts("a", expected.len()), expected);
    };
    goes_on(&daemon);
    assert_eq!(reloads(&daemon, &[SET, SOURCE]), "ardend: the configuration is reloaded\n");
    goes_on(&daemon);
    restart(&mut daemon, &[SET, SOURCE]);
    goes_on(&daemon);
    reloads(&daemon, &[SET, SOURCE, "not = 'noise'"]);
    daemon.append("a.log", "hit noise\n");
    goes_on(&daemon);
    restart(&mut daemon, &[SET, SOURCE, "label = 'new'"]);
    goes_on(&daemon);
    assert_eq!(daemon.events("a")[4]["path"], "new");
    let wider = SOURCE.replace("a.log", "*.log");
    reloads(&daemon, &[SET, &wider]);
    goes_on(&daemon);

    // A start without the file neither runs its sources nor loses their places.
    daemon.arguments.remove(0);
    restart(&mut daemon, &[]);
    assert!(names(&daemon, "sources").is_empty() && names(&daemon, "sets").is_empty());
    daemon.arguments.push("--config=c.toml".into());
    restart(&mut daemon, &[SET, &wider]);
    goes_on(&daemon);
}

#[test]
fn what_leaves_the_file_is_gone() {
    let other = "[sets.t]\npack = 'auth'\n[sources.b]\nset = 't'\nstream = 'in'\n";
    let mut daemon = running(&[SET, SOURCE, other]);
    daemon.append("a.log", "hit\n");
    daemon.texts("a", 1);
    reloads(&daemon, &[SET, SOURCE]);
    assert!(!daemon.path("in").exists());
    for _ in 0..2 {
        assert_eq!([names(&daemon, "sets"), names(&daemon, "sources")], [["s"], ["a"]]);
        restart(&mut daemon, &[SET, SOURCE]);
    }
    restart(&mut daemon, &[SET]);
    assert!(names(&daemon, "sources").is_empty());
    for folder in ["sets", "sources", "events"] {
        assert_eq!(fs::read_dir(daemon.path("state").join(folder)).unwrap().count(), 0, "{folder}");
    }
}

#[test]
fn a_reload_is_whole_or_nothing() {
    let stream = |name: &str, path: &str| format!("[sources.{name}]\nset='s'\nstream='{path}'\n");
    let daemon = running(&[SET, SOURCE, &stream("b", "in")]);
    let mut writer = UnixStream::connect(daemon.path("in")).unwrap();
    let _taken = UnixListener::bind(daemon.path("taken")).unwrap();
    daemon.append("bad.rules", "open (");
    daemon.append("s.rules", "new miss\n");
    let good = [SET, &stream("b", "in"), "label = 'edited'\n", &stream("c", "in2")].concat();
    let faults = [
        ("[oops", "c.toml:10:6"),
        ("[sets.t]\nrules = 'bad.rules'", "bad.rules:1"),
        (&stream("d", "taken"), "a running program is listening"),
        (&stream("d", "no/folder"), "No such file"),
        (&(stream("d", "in3") + "and = '('"), "source d"),
    ];
    for (count, (fault, message)) in (1..).zip(faults) {
        let log = reload(&daemon, &[&good, fault]);
        assert!(log.contains("all stays as it was") && log.contains(message), "{log}");
        assert_eq!(daemon.metric("arden_failed_reloads_total"), count as f64);
        assert_eq!(daemon.metric("arden_last_reload_successful"), 0.0);
        assert_eq!(names(&daemon, "sources"), ["a", "b"]);
        assert!(!daemon.path("in2").exists());
        daemon.is_well();
        // Not even the source that was to be edited has been interrupted.
        writer.write_all(b"miss\nhit\n").unwrap();
        assert_eq!(daemon.texts("b", count), vec!["hit"; count]);
    }

    // Another source may take the socket of one that leaves.
    reloads(&daemon, &[SET, &stream("c", "in")]);
    assert_eq!(daemon.metric("arden_last_reload_successful"), 1.0);
    UnixStream::connect(daemon.path("in")).unwrap().write_all(b"miss\n").unwrap();
    assert_eq!(daemon.texts("c", 1), ["miss"]);
    assert_eq!(daemon.ask("GET /v1/sets/s", "").ok()["version"], 2);
}

#[test]
fn a_reload_that_cannot_be_saved_is_undone() {
    let mut daemon = running(&[SET, SOURCE]);
    daemon.append("a.log", "hit 1\n");
    daemon.texts("a", 1);
    // A folder stands where the state of the second new source would be drafted.
    fs::create_dir(daemon.path("state/sources/.c")).unwrap();
    let [b, c] = ["sources.b", "sources.c"].map(|name| SOURCE.replace("sources.a", name));
    let log = reload(&daemon, &[SET, SOURCE, "not = 'hit'\n", &b, &c]);
    assert!(log.contains("source c: the state cannot be saved"), "{log}");
    daemon.append("a.log", "hit 2\n");
    assert_eq!(daemon.texts("a", 2), ["hit 1", "hit 2"]);
    assert_eq!(names(&daemon, "sources"), ["a"]);
    assert!(!daemon.path("state/sources/b").exists());

    // The edit of one source is saved, and that of the next cannot be.
    let idle = "[sources.z]\nset = 's'\nfollow = 'z.log'\n";
    reloads(&daemon, &[SET, SOURCE, idle]);
    fs::create_dir(daemon.path("state/sources/.z")).unwrap();
    let log = reload(&daemon, &[SET, &SOURCE.replace("a.log", "b.log"), idle, "text = true"]);
    assert!(log.contains("source z: the state cannot be saved"), "{log}");
    daemon.append("a.log", "hit 3\n");
    assert_eq!(daemon.texts("a", 3), ["hit 1", "hit 2", "hit 3"]);
    restart(&mut daemon, &[SET, SOURCE, idle]);
    daemon.append("a.log", "hit 4\n");
    assert_eq!(daemon.texts("a", 4), ["hit 1", "hit 2", "hit 3", "hit 4"]);
}

#[test]
fn a_wider_pattern_starts_only_its_new_files_afresh() {
    let mut daemon = running(&[SET, SOURCE, "from = 'end'"]);
    daemon.kill();
    daemon.append("a.log", "hit while down\n");
    daemon.append("b.log", "hit before its time\n");
    restart(&mut daemon, &[SET, &SOURCE.replace("a.log", "?.log"), "from = 'end'"]);
    daemon.texts("a", 1);
    daemon.append("b.log", "hit since\n");
    assert_eq!(daemon.texts("a", 2), ["hit while down", "hit since"]);
}

#[test]
fn a_source_cuts_lines_as_its_reloaded_set_does() {
    let daemon = running(&[SET, SOURCE]);
    reloads(&daemon, &[SET, "null_data = true\n", SOURCE]);
    daemon.append("a.log", "hit a\nb\0");
    assert_eq!(daemon.texts("a", 1), ["hit a\nb"]);
}

#[test]
fn keys_that_need_a_restart_are_warned_of() {
    let daemon = running(&["threads = 1\nmax_line = '1M'\n", SET]);
    let log = reloads(&daemon, &["threads = 1\nidle_time = 5\nstate = 'beaten'\n", SET, SOURCE]);
    let warnings: Vec<_> = log.lines().filter(|line| line.contains("needs a restart")).collect();
    let warning = |key| format!("ardend: warning: {key} has changed, which needs a restart");
    assert_eq!(warnings, ["idle_time", "max_line"].map(warning));
    assert_eq!(names(&daemon, "sources"), ["a"]);
}

#[test]
fn http_cannot_change_what_the_file_defines() {
    let mut daemon = running(&[SET, SOURCE, "[sets.t]\npack = 'auth'\n"]);
    let spec = json!({"set": "s", "follow": daemon.path("a.log"), "where": "user=al"});
    for (target, body) in [("sources/a", &*spec.to_string()), ("sets/t", "a a"), ("sets/s", "a a")]
    {
        for method in ["PUT", "DELETE"] {
            let response = daemon.ask(&format!("{method} /v1/{target}"), body);
            response.fails(409, "configured", "defined in the --config file");
        }
    }

    // What is made over HTTP stays, and keeps what it needs of the file.
    daemon.put_source("own", spec);
    daemon.put_set("own", "a a");
    for file in ["# nothing", "[sets.s]\npack = 'secrets'"] {
        let log = reload(&daemon, &[file]);
        assert!(log.contains("source own, which was made over HTTP, would stop working"), "{log}");
    }
    reloads(&daemon, &[SET]);
    restart(&mut daemon, &[SET]);
    assert_eq!(names(&daemon, "sets"), ["own", "s"]);
    daemon.append("a.log", "hit bo\nhit al\n");
    assert_eq!(daemon.texts("own", 1), ["hit al"]);
}

#[test]
fn the_file_takes_over_what_was_made_over_http() {
    for by_restart in [false, true] {
        let mut daemon = running(&[]);
        daemon.put_set("s", "old hit");
        let log = daemon.path("").canonicalize().unwrap().join("a.log");
        daemon.put_source("a", json!({"set": "s", "follow": log}));
        daemon.append("a.log", "hit 1\n");
        daemon.texts("a", 1);
        if by_restart {
            restart(&mut daemon, &[SET, SOURCE]);
        } else {
            reloads(&daemon, &[SET, SOURCE]);
        }
        daemon.logs("source a: the file takes over");
        daemon.append("a.log", "hit 2\n");
        assert_eq!(daemon.texts("a", 2), ["hit 1", "hit 2"]);
        assert_eq!(daemon.events("a")[1]["rules"], json!(["hit"]));
        daemon.ask("DELETE /v1/sources/a", "").fails(409, "configured", "SIGHUP");
        restart(&mut daemon, &["# nothing"]);
        assert!(names(&daemon, "sources").is_empty() && names(&daemon, "sets").is_empty());
    }
}

#[test]
fn http_may_reuse_a_name_of_a_file_that_is_not_in_use() {
    let mut daemon = running(&[SET, SOURCE]);
    daemon.append("a.log", "hit 1\n");
    daemon.texts("a", 1);
    daemon.arguments.remove(0);
    restart(&mut daemon, &[]);
    daemon.put_set("s", "hit hit");
    daemon.append("b.log", "hit 2\n");
    daemon.put_source("a", json!({"set": "s", "follow": daemon.path("b.log")}));
    daemon.texts("a", 1);
    restart(&mut daemon, &[]);
    assert_eq!(daemon.texts("a", 1), ["hit 2"]);
}

#[test]
fn the_unit_starts_without_a_file_and_forgets_nothing() {
    let unit = fs::read_to_string(format!("{CHECKOUT}/scripts/systemd/ardend.service")).unwrap();
    let commands: Vec<_> = unit.lines().filter(|line| line.contains(" --config ")).collect();
    assert!(commands.len() == 2 && commands.iter().all(|it| it.contains("--allow-missing-config")));

    let mut daemon = Daemon::new(&["--config=c.toml", "--allow-missing-config", "--state=state"]);
    daemon.append("s.rules", "hit hit\n");
    daemon.append("a.log", "hit\n");
    write(&daemon, &[SET, SOURCE]);
    daemon.start();
    daemon.texts("a", 1);
    let events = daemon.events("a");
    daemon.kill();
    fs::remove_file(daemon.path("c.toml")).unwrap();
    daemon.start();
    daemon.logs("there is no c.toml");
    assert!(names(&daemon, "sources").is_empty());
    restart(&mut daemon, &[SET, SOURCE]);
    assert_eq!(daemon.events("a"), events);

    daemon.kill();
    fs::remove_file(daemon.path("c.toml")).unwrap();
    std::os::unix::fs::symlink("nowhere", daemon.path("c.toml")).unwrap();
    daemon.fails_to_start("c.toml");
}

#[test]
fn a_half_saved_file_removes_no_source() {
    let daemon = running(&[SET, SOURCE]);
    assert!(reload(&daemon, &["\n"]).contains("c.toml is empty"));
    assert_eq!(names(&daemon, "sources"), ["a"]);
    reloads(&daemon, &["# nothing\n"]);
    assert!(names(&daemon, "sources").is_empty());
}

#[test]
fn another_spelling_of_a_path_keeps_the_place_and_the_window() {
    let alerts = "[sources.t]\nset='s'\nfollow='a.log'\ncount_by='user'\nat_least=4\nwithin='1h'\n";
    let file = |path: &str| [SET, SOURCE, alerts].concat().replace("a.log", path);
    let mut daemon = running(&[&file("real/a.log")]);
    fs::create_dir(daemon.path("real")).unwrap();
    std::os::unix::fs::symlink("real", daemon.path("link")).unwrap();
    daemon.append("real/a.log", "hit bo 1\n");
    daemon.texts("a", 1);
    reloads(&daemon, &[&file("link/a*.log")]);
    daemon.append("real/a.log", "hit bo 2\n");
    daemon.texts("a", 2);
    daemon.kill();
    daemon.append("real/a.log", "hit bo 3\n");
    fs::rename(daemon.path("real/a.log"), daemon.path("real/a.log.1")).unwrap();
    daemon.append("real/a.log", "hit bo 4\n");
    restart(&mut daemon, &[&file("real/../real/a.log")]);
    assert_eq!(daemon.texts("a", 4), ["hit bo 1", "hit bo 2", "hit bo 3", "hit bo 4"]);
    assert_eq!(daemon.texts("t", 1).len(), 1);
}
