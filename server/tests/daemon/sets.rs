//! Putting, showing and removing sets, and what is measured of them.

use serde_json::json;

use crate::support::{Daemon, log_lines};

#[test]
fn a_set_is_shown_swapped_and_removed() {
    let daemon = Daemon::with_set(&[]);
    daemon.is_well();
    assert_eq!(daemon.ask("PUT /v1/sets/s", "\u{feff}new a+\r\nhit h.t").status, 200);
    daemon.is_well();
    let shown = daemon.ask("GET /v1/sets/s", "").ok();
    assert_eq!(shown["rules"], json!([{"name": "new", "hits": 0}, {"name": "hit", "hits": 2}]));
    assert!(shown["memory"].as_u64().unwrap() > 0 && shown["engines"][0].is_string());
    assert_eq!(daemon.ask("GET /v1/sets", "").ok()["sets"][0]["version"], 2);
    daemon.ask("DELETE /v1/sets/s", "").ok();
    daemon.ask("POST /v1/sets/s/scan", "hit").fails(404, "not_found", "no set named s");
}

#[test]
fn a_bad_rule_is_named_and_the_old_set_stays() {
    let daemon = Daemon::with_set(&[]);
    let error = daemon
        .ask("PUT /v1/sets/s", "good a\n\nbad a{5,2}\nworse (\n")
        .fails(422, "bad_rule", "s:3: bad");
    assert_eq!(
        (&error["rules"][0]["name"], &error["rules"][1]["line"]),
        (&json!("bad"), &json!(4))
    );
    assert!(error["rules"][0]["reason"].as_str().unwrap().contains("reversed"));
    daemon.ask("PUT /v1/sets/s", "# nothing\n").fails(422, "bad_rule", "no rules");
    daemon.is_well();
    let put = daemon.ask("PUT /v1/sets/s?skip_bad_rules", "bad (\nhit hit\n").ok();
    assert_eq!(
        (put["rule_count"].as_u64(), put["warnings"].as_array().unwrap().len()),
        (Some(1), 1)
    );
}

#[test]
fn options_decide_how_a_set_matches() {
    let daemon = Daemon::with_set(&[]);
    let cases = [
        ("syntax=fixed&ignore_case=1", "r a.c", "A.C\nabc\n"),
        ("syntax=basic", r"r a\|b", "a\nc\n"),
        ("word_regexp", "r a", "a b\nab\n"),
        ("null_data", "r a", "a\na\0b\0"),
        ("pack=errors", "", "Traceback (most recent call last):\nfine\n"),
    ];
    for (options, rules, text) in cases {
        daemon.put_set(&format!("s?{options}"), rules);
        assert_eq!(daemon.ask("POST /v1/sets/s/scan", text).done()["matched"], 1, "{options}");
    }
}

#[test]
fn a_running_scan_keeps_its_version() {
    let daemon = Daemon::with_set(&[]);
    let mut client = daemon.connect();
    client.begin_chunks("POST /v1/sets/s/scan").send_chunk("hit\n").head();
    client.record();
    daemon.put_set("s", "miss miss");
    assert_eq!(client.send_chunk("miss\nhit\n").record()["rules"], json!(["hit"]));
}

#[test]
fn metrics_count_requests_and_hits() {
    let daemon = Daemon::with_set(&[]);
    let mut client = daemon.connect();
    client.ask("POST /v1/sets/s/scan", log_lines(30)).done();
    client.ask("POST /v1/sets/none/scan", "");
    client.ask("GET /healthz", "");
    assert_eq!(daemon.metric(r#"arden_rule_hits_total{set="s",rule="hit"}"#), 10.0);
    assert_eq!(daemon.metric(r#"arden_requests_total{route="scan",status="404"}"#), 1.0);
    assert_eq!(daemon.metric(r#"arden_request_seconds_count{route="scan"}"#), 2.0);
    assert!(daemon.metric(r#"arden_request_seconds{route="scan",quantile="0.99"}"#) > 0.0);
}

#[test]
fn a_profile_shows_the_scan() {
    let (daemon, text) = (Daemon::with_set(&[]), log_lines(50_000));
    for (format, mark) in [("pprof", "nanoseconds"), ("flamegraph", "<svg")] {
        let profile = std::thread::scope(|scope| {
            let line = format!("GET /debug/pprof/profile?seconds=1&format={format}");
            let mut client = daemon.connect();
            let profiler = scope.spawn(move || client.ask(&line, ""));
            while !profiler.is_finished() {
                assert_eq!(daemon.ask("POST /v1/sets/s/scan?spans", &text).done()["lines"], 50_000);
            }
            profiler.join().unwrap().text()
        });
        assert!(profile.contains(mark) && profile.contains("arden"), "{format}");
    }
}

#[test]
fn a_set_brings_its_own_definitions_and_keeps_them() {
    let mut daemon = Daemon::with_set(&["--state=state"]);
    let defs = "defs=TICKET+T-[0-9]%2B%0D%0AURGENT+now$%0A&defs=WHO+al|bo";
    daemon.ask(&format!("PUT /v1/sets/t?{defs}"), "open %{WHO:who} opened %{TICKET:id}").ok();
    daemon.kill();
    daemon.start();
    let lines = "al opened T-1\nbo opened T-23 now\ncy opened T-4 now\n";
    let records = daemon.ask("POST /v1/sets/t/scan?and=%25{URGENT}", lines).records();
    assert_eq!((records.len(), &records[0]["fields"]), (2, &json!({"who": "bo", "id": "T-23"})));

    daemon.ask("PUT /v1/sets/other", "a %{TICKET}").fails(422, "bad_rule", "TICKET");
    daemon.ask("PUT /v1/sets/t?defs=A+a%0A9+b", "a a").fails(422, "bad_rule", "defs:2");
    daemon.ask("PUT /v1/sets/t?defs", "a a").fails(400, "bad_option", "defs needs a value");
    daemon.ask("PUT /v1/sets/t?defs=A+a&syntax=perl", "a a").fails(400, "bad_option", "--defs");
    daemon.ask("POST /v1/sets/t/scan?defs=A+a", "").fails(400, "bad_option", "of the set");
}
