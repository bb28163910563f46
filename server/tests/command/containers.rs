//! `--unwrap`: the logs of Docker and Kubernetes.

use fastrand::Rng;
use serde_json::json;

use crate::packing::{gzip, tar};
use crate::support::{Run, Sandbox, assert_same};

struct Message {
    number: usize,
    stream: &'static str,
    text: String,
}

/// A log in which two streams interleave their pieces, and its messages. Line N is written N seconds past 14:00.
fn log(random: &mut Rng, is_docker: bool) -> (String, Vec<Message>) {
    const WORDS: [&str; 9] =
        ["hit", " ", "\"q\"", "\\n", "\t", "é😀", "stderr", " stdout P ", "2024-01-01 00:00:00 "];
    let (mut text, mut messages, mut open) = (String::new(), Vec::<Message>::new(), [None; 2]);
    let (rarity, splitting) = ([2, 60][random.usize(..2)], [2, 30][random.usize(..2)]);
    for number in 1..=random.usize(1..900) {
        let index = usize::from(random.u8(..rarity) == 0);
        let (stream, is_partial) = (["stdout", "stderr"][index], random.u8(..splitting) == 0);
        let piece: String =
            (0..random.usize(..4)).map(|_| WORDS[random.usize(..WORDS.len())]).collect();
        let time = format!(
            "2024-03-18T14:{:02}:{:02}{}",
            number / 60,
            number % 60,
            [".000000001Z", "Z", ".5+00:00"][random.usize(..3)]
        );
        let log = json!(piece.clone() + if is_partial { "" } else { "\n" })
            .to_string()
            .replace('😀', r"\ud83d\ude00");
        text += &match (is_docker, random.u8(..9)) {
            (true, 0) => format!(
                r#"{{"log":{log},"stream":"{stream}","attrs":{{"tag":"x"}},"time":"{time}"}}"#
            ),
            (true, _) => format!(r#"{{"log":{log},"stream":"{stream}","time":"{time}"}}"#),
            (false, _) => format!("{time} {stream} {} {piece}", if is_partial { 'P' } else { 'F' }),
        };
        text.push('\n');
        let at = open[index].unwrap_or(messages.len());
        messages.extend((at == messages.len()).then(|| Message {
            number,
            stream,
            text: String::new(),
        }));
        messages[at].text += &piece;
        open[index] = is_partial.then_some(at);
    }
    (text, messages)
}

#[test]
fn messages_are_the_same_at_any_block_size() {
    let sandbox = Sandbox::new();
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        let (text, messages) = log(random, seed % 2 == 0);
        sandbox.write("log", &text);
        let block_size = format!("--block-size={}", [1, 300, 5000, 1 << 18][random.usize(..4)]);
        let check = |flags: &[&str], expected: String| {
            let mut command = sandbox.arden(&["--unwrap", "--time-zone=UTC", "-j3", &block_size]);
            let ran = if seed % 3 == 0 {
                command.args(flags).feed(&text)
            } else {
                command.args(flags).arg("log").run()
            };
            assert_same(
                &ran.stdout,
                expected.as_bytes(),
                &format!("seed {seed}: {flags:?} {}", ran.stderr),
            );
        };
        let is_hit = |message: &Message| message.text.contains("hit");
        let labelled =
            messages.iter().map(|it| format!("{} {} {}\n", it.number, it.stream, it.text));
        check(&["--format={line} {stream} {text}", "^"], labelled.collect());
        let late = messages.iter().filter(|it| is_hit(it) && it.number >= 100);
        check(&["-c", "--since=2024-03-18T14:01:40", "hit"], format!("{}\n", late.count()));
        let near = |at: usize| messages[at..].iter().take(3).any(is_hit);
        let shown = messages.iter().enumerate().filter(|(at, _)| near(*at));
        let rows = shown.map(|(_, it)| {
            format!("{}{}{}\n", it.number, if is_hit(it) { ':' } else { '-' }, it.text)
        });
        check(&["-n", "-B2", "--no-group-separator", "hit"], rows.collect());
        let records = messages
            .chunk_by(|_, next| !next.text.starts_with("2024"))
            .filter(|record| record.iter().any(is_hit));
        check(
            &["-n", "--record-start=^2024", "--no-group-separator", "-c", "hit"],
            format!("{}\n", records.count()),
        );
    }
}

const TRACE: &str = "\
2024-03-18T14:00:00.000000001Z stdout F 2020-01-01 00:00:00 fine
2024-03-18T14:01:00.000000001Z stderr F 2020-01-01 00:00:01 failed
2024-03-18T14:01:01.000000001Z stderr F   at Boom
2024-03-18T14:02:00.000000001Z stdout F
";

#[test]
fn records_are_in_the_messages_and_times_in_the_envelopes() {
    let sandbox = Sandbox::new();
    let ask = |flags: &[&str]| sandbox.arden(&["--records", "Boom"]).args(flags).feed(TRACE);
    let record = "2020-01-01 00:00:01 failed\n  at Boom\n\n";
    ask(&["--unwrap"]).is(record, 0);
    ask(&["--unwrap", "--since=2024-03-18T14:01Z"]).is(record, 0);
    ask(&["--unwrap", "--until=2024-03-18T14:01Z"]).is("", 1);
    ask(&["-c"]).complains("1\n", 0, &["--unwrap"]);
}

#[test]
fn other_inputs_and_other_lines_pass_unchanged() {
    let sandbox = Sandbox::new();
    let other = "{\"log\":\"a\\n\",\"level\":\"info\"}\n2024-03-18T14:00:00Z stdout said F\nlast";
    sandbox.arden(&["--unwrap", ""]).feed(other).is(format!("{other}\n"), 0);
    let cut = format!("out F half a line\n{TRACE}no envelope");
    sandbox
        .arden(&["--unwrap", "-n", "line|Boom|no"])
        .feed(cut)
        .is("1:out F half a line\n4:  at Boom\n6:no envelope\n", 0);
    sandbox.write("a.tgz", gzip(tar(&[("0.log", TRACE), ("plain", "Boom\n")])));
    let expected = r#"{"path":"a.tgz","member":"0.log","line":3,"offset":52,"stream":"stderr","rules":["1"],"text":"  at Boom"}
{"path":"a.tgz","member":"plain","line":1,"offset":0,"rules":["1"],"text":"Boom"}
"#;
    sandbox.arden(&["--unwrap", "--json", "Boom", "a.tgz"]).run().is(expected, 0);
}

#[test]
fn a_line_with_a_damaged_time_has_no_envelope_wherever_it_stands() {
    let cri = |time: &str| format!("{time} stdout F a\n");
    let docker =
        |time: &str| format!("{{\"log\":\"a\\n\",\"stream\":\"stdout\",\"time\":\"{time}\"}}\n");
    let sandbox = Sandbox::new();
    for line in [cri, docker] {
        for time in ["x024-03-18T14:00:00Z", "2024-03-18T14:00:00", "2024-03-18T84:00:00Z", ""] {
            let (damaged, whole) = (line(time), line("2024-03-18T14:00:00.5+01:00"));
            sandbox.write("log", format!("{damaged}{whole}{damaged}"));
            for block_size in ["--block-size=256K", "--block-size=13"] {
                let ran = sandbox.arden(&["--unwrap", block_size, "", "log"]).run();
                ran.is(format!("{damaged}a\n{damaged}"), 0);
            }
        }
    }
}

#[test]
fn a_line_without_a_time_has_that_of_the_message_before_it() {
    let sandbox = Sandbox::new();
    let pieces = "2024-03-18T12:00:00Z stdout P a\n2024-03-18T14:00:00Z stdout F b\n";
    sandbox.write("log", format!("{pieces}plain\n").repeat(3));
    for block_size in ["--block-size=256K", "--block-size=13"] {
        let ask = |edge: &str| sandbox.arden(&["--unwrap", block_size, edge, "-c", "plain", "log"]);
        ask("--until=2024-03-18T13:00Z").run().is("3\n", 0);
        ask("--since=2024-03-18T13:00Z").run().is("0\n", 1);
    }
}

#[test]
fn a_last_line_without_an_envelope_gains_no_line_end() {
    let sandbox = Sandbox::new();
    sandbox.write("log", format!("{TRACE}last\r"));
    for block_size in ["--block-size=256K", "--block-size=13"] {
        sandbox.arden(&["--unwrap", block_size, "-c", "last.$", "log"]).run().is("1\n", 0);
    }
}

#[test]
fn a_log_is_unwrapped_after_a_banner_or_else_gets_one_warning() {
    let sandbox = Sandbox::new();
    for block_size in ["--block-size=256K", "--block-size=64"] {
        let ask = |banner: usize| {
            let log = "banner\n".repeat(banner) + TRACE;
            sandbox.arden(&["--unwrap", "-c", "^  at", block_size]).feed(log)
        };
        ask(99).is("1\n", 0);
        // A plain file is cut into extents, but not before its first lines have been checked.
        sandbox.write("log", format!("{}\n", "banner".repeat(2000)).repeat(99) + TRACE);
        sandbox.arden(&["--unwrap", "-c", "^  at", block_size, "log"]).run().is("1\n", 0);
        let ran = ask(100);
        ran.complains("0\n", 1, &["first 100 lines"]);
        assert_eq!(ran.stderr.lines().count(), 1);
    }
}

#[test]
fn records_that_mix_the_streams_get_one_warning() {
    let log = TRACE.replace("stderr F   at", "stdout F   at").repeat(3);
    let arguments = ["--unwrap", "--records", "--block-size=64", "-c", "Boom"];
    let ran = Sandbox::new().arden(&arguments).feed(log);
    ran.complains("3\n", 0, &["stdout and stderr are interleaved"]);
    assert_eq!(ran.stderr.lines().count(), 1);
}
