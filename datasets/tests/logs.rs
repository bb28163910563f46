//! The generator keeps its promises, and the committed sample is its output.

use std::net::Ipv4Addr;
use std::process::{Command, Output};

use arden_datasets::{Kind, generate, write_log};
use regex::Regex;

fn log(kind: Kind) -> String {
    String::from_utf8(generate(kind, 5, 1 << 20)).expect("logs are UTF-8")
}

fn run(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_arden-datasets")).args(arguments).output().unwrap()
}

#[test]
fn the_sample_is_what_the_program_writes() {
    let sample = include_str!("../sample.log");
    assert!(
        run(&["100K"]).stdout == sample.as_bytes(),
        "to renew it: cargo run -p arden-datasets -- 100K > datasets/sample.log"
    );
    for wanted in ["Failed password for root from ", " ERROR ", "\n\tat ", "HTTP/1.1", "{\"ts\""] {
        assert!(sample.contains(wanted), "{wanted}");
    }
    assert!(!sample.is_ascii());
}

#[test]
fn the_program_takes_a_kind_and_a_seed() {
    let output = run(&["--kind", "java", "--seed", "9", "3000"]).stdout;
    assert_eq!(output, generate(Kind::Java, 9, 3000));
    assert_ne!(output, generate(Kind::Java, 10, 3000));
}

#[test]
fn the_program_names_a_bad_argument() {
    let cases: [(&[&str], &str); 5] = [
        (&[], "a size is needed"),
        (&["--kind", "xml", "1K"], "\"xml\" is not a kind"),
        (&["1K", "--seed"], "--seed needs a value"),
        (&["99999999999999G"], "is not a size"),
        (&["1K", "2K"], "unexpected argument \"2K\""),
    ];
    for (arguments, message) in cases {
        let output = run(arguments);
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(message), "{message}");
    }
}

#[test]
fn streaming_writes_the_same_bytes() {
    for size in [0, 1, 256 << 10, 700_000] {
        let mut streamed = Vec::new();
        write_log(&mut streamed, Kind::Mixed, 3, size as u64).unwrap();
        assert!(streamed == generate(Kind::Mixed, 3, size), "{size} bytes");
        assert!((size..size + 10_000).contains(&streamed.len()));
    }
}

#[test]
fn every_line_has_the_form_of_its_kind() {
    let forms = [
        (Kind::Syslog, r"^Mar  3 [0-9:]{8} [a-z0-9-]+ [A-Za-z/]+(\[[0-9]+\])?: .+$"),
        (Kind::Access, r#"^\S+ - \S+ \[[^\]]{26}\] "\S+ /\S* \S+" [0-9]{3} \S+ "\S+" "[^"]+"$"#),
        (Kind::Java, r"^(\S{10} \S{12} [A-Z ]{5} \[|java\.|Caused by: |\tat |\t\.\.\. )"),
    ];
    for (kind, form) in forms {
        let form = Regex::new(form).unwrap();
        assert_eq!(log(kind).lines().find(|line| !form.is_match(line)), None);
    }
    for line in log(Kind::Json).lines() {
        let object: serde_json::Value = serde_json::from_str(line).expect(line);
        assert!(object["level"].is_string() && object["msg"].is_string(), "{line}");
    }
}

#[test]
fn timestamps_rise() {
    let first_time = Regex::new(r"(?m)^.*?[ T:]([0-9]{2}:[0-9]{2}:[0-9]{2})[ ,.]").unwrap();
    let log = log(Kind::Mixed);
    let times: Vec<_> = first_time.captures_iter(&log).map(|found| found[1].to_owned()).collect();
    assert!(times.len() > 5000 && times.is_sorted() && times.first() < times.last());
}

#[test]
fn addresses_belong_to_nobody() {
    let documentation = |address: &Ipv4Addr| address.is_documentation() || address.is_private();
    let quad = Regex::new(r"[0-9]+(\.[0-9]+){3}").unwrap();
    let log = log(Kind::Mixed);
    let addresses: Vec<Ipv4Addr> =
        quad.find_iter(&log).filter_map(|found| found.as_str().parse().ok()).collect();
    assert!(addresses.len() > 1000);
    assert_eq!(addresses.iter().find(|address| !documentation(address)), None);
}
