//! A real Prometheus and a real rsyslogd, set up as the manual says, on addresses of the test's own.

use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::net::UnixDatagram;

use serde_json::{Value, json};

use crate::manual::blocks;
use crate::support::{Daemon, Process, eventually};

/// The manual's block that holds `part`, with `own` in its place.
fn from_the_manual(language: &str, part: &str, own: &str) -> String {
    blocks(language).iter().find(|block| block.contains(part)).unwrap().replace(part, own)
}

/// Its output goes to the file `peer.out`.
fn start(daemon: &Daemon, program: &str, arguments: &[&str]) -> Process {
    let output = File::create(daemon.path("peer.out")).unwrap();
    let mut command = daemon.command(program, arguments);
    Process(command.stdout(output.try_clone().unwrap()).stderr(output).spawn().unwrap())
}

#[track_caller]
fn while_running(
    daemon: &Daemon,
    peer: &mut Process,
    what: &str,
    mut holds: impl FnMut(&str) -> bool,
) {
    eventually(what, || {
        let output = fs::read_to_string(daemon.path("peer.out")).unwrap();
        assert_eq!(peer.0.try_wait().unwrap(), None, "{output}");
        holds(&output)
    });
}

#[test]
#[ignore = "needs prometheus and curl"]
fn prometheus_scrapes_the_daemon_and_the_alert_fires() {
    let daemon = Daemon::with_set(&["--metrics-listen=127.0.0.1:0"]);
    daemon.put_set("auth", "ssh.failed Failed password\n");
    daemon.append("auth.log", "Accepted password for al\n");
    daemon.put_source("logins", json!({"set": "auth", "follow": daemon.path("auth.log")}));
    let log = daemon.log();
    let target = log.split_once("metrics on http://").unwrap().1.split_once('/').unwrap().0;
    let config = from_the_manual("yaml", "127.0.0.1:9393", target);
    let quick = "global: {scrape_interval: 200ms, evaluation_interval: 200ms}";
    daemon.append("prometheus.yml", quick.to_owned() + &config);
    daemon.append("arden.rules.yml", from_the_manual("yaml", "groups:", "groups:"));

    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let listen = format!("--web.listen-address={address}");
    let flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", &listen];
    let mut prometheus = start(&daemon, "prometheus", &flags);
    while_running(&daemon, &mut prometheus, "it is ready", |it| it.contains("Server is ready"));
    let get = |route: &str| {
        let url = format!("http://{address}/api/v1/{route}");
        let output = daemon.command("curl", &["-s", "--noproxy", "*", &url]).output().unwrap();
        serde_json::from_slice::<Value>(&output.stdout).unwrap_or_default()["data"].take()
    };
    while_running(&daemon, &mut prometheus, "the counter is scraped at zero", |_| {
        get("query?query=arden_source_hits_total")["result"][0]["value"][1] == "0"
    });
    assert_eq!(get("alerts")["alerts"], json!([]));

    daemon.append("auth.log", "Failed password for bo\n".repeat(60));
    while_running(&daemon, &mut prometheus, "the alert fires", |_| {
        let is_it = |alert: &Value| {
            alert["labels"]["alertname"] == "PasswordGuessing" && alert["state"] == "firing"
        };
        get("alerts")["alerts"].as_array().is_some_and(|alerts| alerts.iter().any(is_it))
    });
}

#[test]
#[ignore = "needs rsyslogd, and RSYSLOG_MODDIR if that is not installed"]
fn rsyslog_feeds_a_source() {
    let daemon = Daemon::with_set(&[]);
    daemon.put_source("log", json!({"set": "s", "syslog": daemon.path("log")}));
    let path = |name| daemon.path(name).into_os_string().into_string().unwrap();
    // Without SysSock.Use="off" it would take the system's /dev/log.
    let input = format!(
        "global(localHostname=\"sender\" workDirectory=\"{}\")\n\
         module(load=\"imuxsock\" SysSock.Use=\"off\")\ninput(type=\"imuxsock\" Socket=\"{}\")\n",
        path(""),
        path("in"),
    );
    daemon.append("rsyslog.conf", input + &from_the_manual("text", "/run/arden/log", &path("log")));
    let flags = ["-n", "-f", &path("rsyslog.conf"), "-i", &path("pid")];
    let mut rsyslogd = start(&daemon, "rsyslogd", &flags);
    while_running(&daemon, &mut rsyslogd, "it listens", |_| daemon.path("in").exists());

    let long = "a-tag-that-is-longer-than-thirty-two-characters";
    for tag in ["sshd", long] {
        let datagram = format!("<38>Mar  1 09:00:01 {tag}[7]: hit");
        UnixDatagram::unbound().unwrap().send_to(datagram.as_bytes(), path("in")).unwrap();
    }
    let texts = daemon.texts("log", 2);
    let undated: Vec<_> = texts.iter().map(|text| &text["Mar  1 09:00:01 ".len()..]).collect();
    assert_eq!(undated, ["sender sshd[7]: hit", &format!("sender {} hit", &long[..32])]);
}
