//! `arden --connect` prints what a local scan would.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::{ARDEN, Daemon, Process, eventually, log_lines};

const RULES: &str = "hit 0 is a hit\nuser 1 is .* user=(?<user>u[12])\n";
const REMOTE: [&str; 4] = ["--connect", "sock", "--set", "s"];

#[test]
fn it_prints_and_exits_as_a_local_scan() {
    let daemon = Daemon::with_set(&[]);
    daemon.put_set("s", RULES);
    daemon.append("rules", RULES);
    std::fs::create_dir(daemon.path("d")).unwrap();
    daemon.append("a b&.log", log_lines(20_000));
    daemon.append("d/empty", "");
    daemon.append("d/odd", b"0 is a hit \xff\0\r\nlast 0 is a hit");
    let packed = zstd::encode_all(log_lines(20_000).as_bytes(), 1).unwrap();
    daemon.append("d/z", &packed);
    daemon.append("cut", &packed[..packed.len() - 9]);
    let flags = [
        "",
        "-nb",
        "-c",
        "-l",
        "-L",
        "-q",
        "-v -m7",
        "-o -H",
        "-h -C2",
        "-I",
        "--binary-files=binary",
        "--json --spans",
        "--color=always -n -A1",
        "--show-rule -Z",
        "--format={rule}:{user}",
        "--replace=X --passthru",
        "--count-by=user",
        "--count-by=rule --json",
        "--and=u1 --not=00",
        "--max-line=28",
        "--heading --column -B1",
        "--vimgrep -N -M20 -g!z",
        "--count-matches",
        "-s --exclude=z",
    ];
    for flags in flags {
        for inputs in [
            r#""a b&.log""#,
            r#"d missing cut "a b&.log""#,
            "< d/z",
            "d/empty",
            "<(head -99 a*.log) 2>&1 | wc",
        ] {
            let run = |rules: &str| {
                let script = format!("\"$0\" {rules} $1 {inputs}");
                let mut shell = daemon.command("bash", &["-c", &script, ARDEN, flags]);
                shell.env("GREP_COLORS", "ms=35:ln=1").output().unwrap()
            };
            let (local, remote) = (run("--rules rules"), run(&REMOTE.join(" ")));
            assert!(
                local == remote,
                "{flags} {inputs}: {:.300}",
                String::from_utf8_lossy(&remote.stderr)
            );
        }
    }
}

#[test]
fn times_are_read_and_doubted_as_in_a_local_scan() {
    let daemon = Daemon::with_set(&[]);
    daemon.append("dots", "01.07.25 14h05 hit\n01.07.25 15h05 hit\n");
    let odd = "2025-07-01 14:05:00 CST hit\n01/Mai/2025:09:00:00 hit\n";
    daemon.append("odd", odd);
    for zone in ["CET-1CEST", "XYZ-2", "Europe/Paris"] {
        let run = |rules: &[&str]| {
            let flags = ["--time-format=%d.%m.%y %Hh%M", "--since=2025-07-01T12Z", "--until=+1h"];
            daemon
                .command(ARDEN, rules)
                .args(flags)
                .args(["dots", "odd"])
                .env("TZ", zone)
                .output()
                .unwrap()
        };
        let local = run(&["hit"]);
        let lines = |bytes: &[u8]| bytes.lines().count();
        assert_eq!((lines(&local.stdout), lines(&local.stderr)), (3, 3), "{local:?}");
        assert_eq!(run(&REMOTE), local, "{zone}");
    }
    let done = daemon.ask("POST /v1/sets/s/scan?until=%2B5m", odd).done();
    assert_eq!(done["warnings"].as_array().unwrap().len(), 3, "{done}");
}

#[test]
fn a_pipe_gets_its_matches_live() {
    let mut daemon = Daemon::with_set(&[]);
    let mut command = daemon.command(ARDEN, &REMOTE);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut client = Process(command.spawn().unwrap());
    let (mut input, output) = (client.0.stdin.take().unwrap(), client.0.stdout.take().unwrap());
    let mut lines = BufReader::new(output).lines();
    for line in ["hit 1", "hit 2"] {
        writeln!(input, "miss\n{line}").unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), line);
    }
    daemon.kill();
    assert_eq!(client.wait().code(), Some(2));
}

#[test]
fn a_connection_that_the_daemon_has_closed_as_idle_is_opened_again() {
    let daemon = Daemon::with_set(&["--idle-time=0.2"]);
    daemon.append("a.log", "hit file\n");
    assert!(daemon.command("mkfifo", &["pipe"]).status().unwrap().success());
    let mut command = daemon.command(ARDEN, &REMOTE);
    let mut client =
        Process(command.args(["-h", "a.log", "pipe"]).stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(client.0.stdout.take().unwrap()).lines();
    assert_eq!(lines.next().unwrap().unwrap(), "hit file");
    eventually("the client is closed", || daemon.metric("arden_connections") == 1.0);
    std::fs::write(daemon.path("pipe"), "hit pipe\n").unwrap();
    assert_eq!(lines.next().unwrap().unwrap(), "hit pipe");
    assert!(client.wait().success());
}

#[test]
fn mistakes_are_named() {
    let daemon = Daemon::with_set(&[]);
    let cases = [
        ("--connect none --set s", "none: No such file"),
        ("--connect sock --set none", "no set named none"),
        ("--connect sock", "need each other"),
        ("--connect sock --set s -i", "--ignore-case is an option of the set"),
        ("--connect sock --set s -e x", "the daemon's set has the rules"),
        ("--connect sock --set s --format {nope}", "nope"),
    ];
    for (arguments, part) in cases {
        let output = daemon.command(ARDEN, &[]).args(arguments.split(' ')).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && stderr.contains(part), "{arguments}: {stderr}");
    }
}

#[test]
fn what_is_added_up_over_several_inputs_equals_a_local_scans() {
    const RULES: &[u8] = b"pair k=(?<k>[^;]*);(?<v>.*)\n";
    let daemon = Daemon::with_set(&[]);
    daemon.put_set("s", str::from_utf8(RULES).unwrap());
    daemon.append("rules", RULES);
    // As text, the ties would sort otherwise: by their escapes, or by the quote that ends them.
    daemon.append("a", b"k=early;\n2025-03-01 10:00:01 k=a;1\n2025-03-01 10:00:09 k=a\tb;\xff\n");
    daemon.append(
        "b",
        "2025-03-01 10:00:02 k=a!;1\n2025-03-01 10:59:00 k=a\\;\n2025-03-01 12:00:00 k=a;1\n",
    );
    let cases = [
        ("--count-by=k", 0),
        ("--count-by=k,v", 0),
        ("--count-by=v,k --json", 0),
        ("--count-by=k --max-values=5", 0),
        ("--count-by=k --max-values=4", 2),
        ("--count-by=k --top=2", 0),
        ("--summarize=v --count-by=k", 0),
        ("--summarize=v --histogram=1h --json", 0),
        ("--where=v>0 --where=k~^a --json --hits", 0),
        ("--where=.nope=1", 1),
        ("--count-by=v --at-least=2 --within=1m", 0),
        ("--count-by=time", 0),
        ("--histogram", 0),
        ("--histogram=1h --count-by=k,path", 0),
        ("--histogram --json", 0),
    ];
    for (flags, status) in cases {
        let run = |rules: &[&str]| {
            daemon.command(ARDEN, rules).args(flags.split(' ')).args(["a", "b"]).output().unwrap()
        };
        let local = run(&["--rules", "rules"]);
        assert_eq!(local.status.code(), Some(status), "{flags}");
        assert_eq!(run(&REMOTE), local, "{flags}");
    }
}
