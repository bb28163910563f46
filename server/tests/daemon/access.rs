//! What a second user may and may not do.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::support::{ARDEN, Daemon, eventually, output_of};

const NOBODY: u32 = 65534;

fn as_nobody(daemon: &Daemon, program: &str, arguments: &[&str]) -> Command {
    fs::set_permissions(daemon.path(""), Permissions::from_mode(0o755)).unwrap();
    let mut command = daemon.command(program, arguments);
    command.uid(NOBODY).gid(NOBODY);
    command
}

#[test]
#[ignore = "needs root and curl"]
fn the_socket_keeps_others_out_by_default() {
    let daemon = Daemon::with_set(&[]);
    assert_eq!(daemon.path("sock").metadata().unwrap().mode() & 0o777, 0o600);
    let mut curl =
        as_nobody(&daemon, "curl", &["-qs", "--unix-socket", "sock", "http://arden/healthz"]);
    assert_eq!(curl.output().unwrap().status.code(), Some(7));
}

#[test]
#[ignore = "needs root and curl"]
fn others_may_scan_only_what_they_bring() {
    let daemon = Daemon::with_set(&["--socket-mode=660", "--socket-group=65534"]);
    daemon.append("secret.log", "hit secret\n");
    fs::set_permissions(daemon.path("secret.log"), Permissions::from_mode(0o600)).unwrap();
    let status = |method: &str, target: &str| {
        let fixed = [
            "-q",
            "-s",
            "--unix-socket",
            "sock",
            "-o",
            "/dev/null",
            "-w",
            "%{http_code}",
            "-X",
            method,
        ];
        output_of(as_nobody(&daemon, "curl", &fixed).arg(format!("http://arden{target}")))
    };
    let forbidden = [
        ("POST", "/v1/sets/s/scan?path=secret.log"),
        ("POST", "/v1/sets/s/scan?path=missing"),
        ("PUT", "/v1/sets/s"),
        ("DELETE", "/v1/sets/s"),
        ("PUT", "/v1/sources/a"),
        ("DELETE", "/v1/sources/a"),
        ("GET", "/v1/sources/a/events"),
        ("GET", "/debug/pprof/profile?seconds=1"),
    ];
    for (method, target) in forbidden {
        assert_eq!(status(method, target), "403", "{method} {target}");
    }
    assert_eq!(status("POST", "/v1/sets/s/scan?not_file=secret.log"), "400");
    for (method, target) in
        [("POST", "/v1/sets/s/scan"), ("GET", "/v1/sets/s"), ("GET", "/metrics")]
    {
        assert_eq!(status(method, target), "200", "{method} {target}");
    }

    // The build folder may be closed to that user.
    output_of(&mut daemon.command("cp", &[ARDEN, "arden"]));
    let client = |file| as_nobody(&daemon, "./arden", &["--connect", "sock", "--set", "s", file]);
    let denied = client("secret.log").output().unwrap();
    assert_eq!((denied.status.code(), denied.stdout), (Some(2), Vec::new()));
    let handed = File::open(daemon.path("secret.log")).unwrap();
    assert_eq!(output_of(client("-").stdin(handed)), "hit secret\n");
}

#[test]
#[ignore = "needs root and curl"]
fn others_are_turned_away_only_while_no_client_is_stalled() {
    let daemon = Daemon::with_set(&["--socket-mode=666", "--max-connections=2"]);
    daemon.put_source("a", serde_json::json!({"set": "s", "stream": daemon.path("in")}));
    let health = || {
        let arguments = ["-qs", "--unix-socket", "sock", "http://arden/healthz"];
        output_of(&mut as_nobody(&daemon, "curl", &arguments))
    };
    let [_reader, other] = [(); 2].map(|()| {
        let mut reader = daemon.connect();
        assert_eq!(reader.request("GET /v1/sources/a/events", "").head(), 200);
        reader
    });
    assert!(health().contains("--max-connections, 2"));
    drop(other);
    eventually("it is gone", || daemon.metric("arden_connections") == 2.0);
    let mut stalled = daemon.connect();
    stalled.begin_chunks("POST /v1/sets/s/scan").send_chunk("hit\n").head();
    eventually("the stalled client gives way", || health().contains("ok"));
    assert_eq!(stalled.record()["text"], "hit");
    assert_eq!(stalled.record()["error"]["code"], "too_many_connections");
}
