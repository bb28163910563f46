//! `--metrics-listen`, on a port of the loopback that the system chooses.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::support::{Daemon, PATIENCE};

fn address(daemon: &Daemon) -> String {
    let log = daemon.log();
    let (_, rest) = log.split_once("metrics on http://").unwrap();
    rest.split_once('/').unwrap().0.into()
}

fn send(daemon: &Daemon, request: &str) -> TcpStream {
    let mut socket = TcpStream::connect(address(daemon)).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.write_all(request.as_bytes()).unwrap();
    socket
}

fn rest(mut socket: TcpStream) -> String {
    let mut response = String::new();
    socket.read_to_string(&mut response).unwrap();
    response
}

/// `line` is a method and a target.
pub fn ask(daemon: &Daemon, line: &str) -> String {
    rest(send(daemon, &format!("{line} HTTP/1.1\r\nHost: arden\r\n\r\n")))
}

#[test]
fn the_port_serves_metrics_and_health_and_nothing_else() {
    let daemon = Daemon::with_set(&["--metrics-listen=127.0.0.1:0"]);
    let page = ask(&daemon, "GET /metrics");
    assert!(page.starts_with("HTTP/1.1 200 OK\r\nContent-Type: text/plain; version=0.0.4"));
    assert!(page.contains("\narden_set_version{set=\"s\"} 1\n"), "{page}");
    assert!(ask(&daemon, "GET /healthz?a").ends_with("\r\n\r\n{\"status\":\"ok\"}\n"));
    let head = ask(&daemon, "HEAD /metrics");
    assert!(head.starts_with("HTTP/1.1 200") && head.ends_with("\r\n\r\n"), "{head}");
    for line in ["GET /v1/sets", "DELETE /v1/sets/s", "GET /debug/pprof/profile", "GET /"] {
        assert!(ask(&daemon, line).starts_with("HTTP/1.1 404"), "{line}");
    }
    let post = format!("POST /metrics HTTP/1.1\r\nContent-Length: 50000\r\n\r\n{:50000}", "");
    let long = format!("GET /metrics HTTP/1.1\r\nA: {}", "a".repeat(20_000));
    for (request, status) in [(&*post, 405), (&long, 431), ("hello there\r\n\r\n", 400)] {
        assert!(rest(send(&daemon, request)).starts_with(&format!("HTTP/1.1 {status}")));
    }
    daemon.is_well();

    let taken = address(&daemon);
    Daemon::new(&["--metrics-listen", &taken])
        .fails_to_start(&format!("--metrics-listen {taken}: Address"));
    Daemon::new(&["--metrics-listen=9393"]).fails_to_start("such as 127.0.0.1:9393");
    assert!(!Daemon::with_set(&[]).log().contains("metrics on"));
}

#[test]
fn stalled_clients_of_the_port_keep_nobody_out() {
    let daemon = Daemon::with_set(&[
        "--metrics-listen=127.0.0.1:0",
        "--max-connections=4",
        "--header-time=1000",
        "--stall-time=1000",
    ]);
    let before = daemon.metric("process_open_fds");
    let requests = ["", "GET /met", "GET /metrics HTTP/1.1\r\n\r\n"];
    let mut stalled: Vec<_> = (0..99).map(|index| send(&daemon, requests[index % 3])).collect();
    assert!(ask(&daemon, "GET /healthz").starts_with("HTTP/1.1 200"));
    assert_eq!(rest(stalled.remove(0)), "");
    assert!(daemon.metric("process_open_fds") < before + 40.0);
    daemon.is_well();

    let daemon = Daemon::with_set(&["--metrics-listen=127.0.0.1:0", "--header-time=0.1"]);
    assert_eq!(rest(send(&daemon, "")), "");
}
