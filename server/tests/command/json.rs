//! `--json` and `--spans`.

use serde_json::{Value, json};

use crate::support::{Ran, Run, Sandbox};

fn objects(ran: &Ran) -> Vec<Value> {
    assert_eq!((ran.code, &*ran.stderr), (Some(0), ""));
    ran.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_line_is_one_object_with_its_keys_in_order() {
    let sandbox = Sandbox::new();
    sandbox.write("a.log", "no\nsay \"hi\"\t\\\x1b\r\n");
    let expected =
        r#"{"path":"a.log","line":2,"offset":3,"rules":["1"],"text":"say \"hi\"\t\\\u001b"}"#;
    sandbox.arden(&["--json", "hi", "a.log"]).run().is(format!("{expected}\n"), 0);
}

#[test]
fn text_that_is_not_utf8_is_base64() {
    let ran = Sandbox::new().arden(&["--json", "a"]).feed(b"a\xff\n");
    assert_eq!(
        objects(&ran),
        [
            json!({"path": "(standard input)", "line": 1, "offset": 0, "rules": ["1"], "base64": "Yf8="})
        ]
    );
}

#[test]
fn every_matching_rule_is_named_in_order() {
    let sandbox = Sandbox::new();
    sandbox.write("rules", "zzz\nb\n");
    let ran =
        sandbox.arden(&["--json", "-e", "c", "-f", "rules", "-e", "a"]).feed("a b c\nnone\nb\n");
    let rules: Vec<_> = objects(&ran).iter().map(|object| object["rules"].clone()).collect();
    assert_eq!(rules, [json!(["1", "rules:2", "2"]), json!(["rules:2"])]);
}

#[test]
fn an_inverted_line_has_no_rules_or_matches() {
    let ran =
        Sandbox::new().arden(&["--json", "--spans", "--label=in", "-v", "(?<x>a)"]).feed("a\nb\n");
    assert_eq!(
        objects(&ran),
        [json!({"path": "in", "line": 2, "offset": 2, "rules": [], "text": "b", "matches": []})]
    );
}

#[test]
fn fields_come_from_each_rules_first_match() {
    let rules =
        ["-e", r"ip=(?<ip>\S+)( port=(?<port>\d+))?", "-e", r"user=(?<user>\w+)", "-e", "plain"];
    let ran =
        Sandbox::new().arden(&["--json"]).args(rules).feed("user=bo ip=1.2 ip=3.4 port=5\nplain\n");
    let objects = objects(&ran);
    assert_eq!(objects[0]["fields"], json!({"ip": "1.2", "user": "bo"}));
    assert_eq!(objects[1].get("fields"), None);
}

#[test]
fn spans_are_right_on_lines_of_any_length() {
    let sandbox = Sandbox::new();
    let repeats: Vec<usize> =
        (0..3000).map(|index| if index % 1000 == 7 { 20_000 } else { index % 9 + 1 }).collect();
    sandbox.write(
        "log",
        repeats.iter().map(|&count| "-ab".repeat(count) + "\nother\n").collect::<String>(),
    );
    for block_size in ["--block-size=100", "--block-size=256K"] {
        let objects =
            objects(&sandbox.arden(&["--json", "--spans", "-j3", block_size, "ab", "log"]).run());
        assert_eq!(objects.len(), repeats.len());
        for (index, (object, &count)) in objects.iter().zip(&repeats).enumerate() {
            let spans: Vec<_> = (0..count).map(|at| [3 * at + 1, 3 * at + 3]).collect();
            assert_eq!(
                (&object["line"], &object["matches"]),
                (&json!(2 * index + 1), &json!(spans))
            );
        }
    }
}
