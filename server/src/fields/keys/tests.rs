use arden_engine::Simd;
use fastrand::Rng;
use serde_json::Value;

use super::*;

fn read(keys: &[&str], line: &str) -> (Vec<Option<String>>, bool) {
    let mut paths = Paths::default();
    let keys: Vec<_> = keys.iter().map(|key| paths.add(key)).collect();
    let (line, mut values) = (line.as_bytes(), Values::default());
    let [portable, others @ ..] = [Simd::Off, Simd::Auto, Simd::Avx2].map(|simd| {
        let is_whole = values.read(Isa::detect(simd), &paths, line).is_ok();
        let text = |&key| values.get(key, line).map(|value| String::from_utf8_lossy(value).into());
        (keys.iter().map(text).collect(), is_whole)
    });
    assert!(others.iter().all(|other| *other == portable), "{}", line.escape_ascii());
    portable
}

const NAMES: &[&str] =
    &["a", "b", "ab", "0", "1", "é", "a\"", "\"a", "a\\", "a-long-name-a", "long-name-a", "😀"];

fn blanks(rng: &mut Rng) -> &'static str {
    ["", "", "", " ", "\t \r"][rng.usize(..5)]
}

fn quoted(rng: &mut Rng, text: &str) -> String {
    let escapes_all = rng.u8(..8) == 0;
    let spell = |c: char| match c {
        _ if escapes_all => {
            c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04X}")).collect()
        }
        _ => Value::from(c.to_string())
            .to_string()
            .split_off(1)
            .strip_suffix('"')
            .unwrap()
            .to_owned(),
    };
    format!("\"{}\"", text.chars().map(spell).collect::<String>())
}

fn json(rng: &mut Rng, kind: u8, depth: u8) -> String {
    let member = |rng: &mut Rng| {
        let kind = rng.u8(if depth > 3 { 2..5 } else { 0..5 });
        format!("{}{}{}", blanks(rng), json(rng, kind, depth + 1), blanks(rng))
    };
    let named = |rng: &mut Rng| {
        let name = NAMES[rng.usize(..NAMES.len())];
        format!("{}{}{}:{}", blanks(rng), quoted(rng, name), blanks(rng), member(rng))
    };
    const PIECES: &[&str] =
        &["\"a\":1", "\\", "\\\\", "\"", "{", "]", ",", " a=1 ", "\n", "é😀", "0123456789abcdef"];
    match kind {
        0 => format!("{{{}}}", (0..rng.u8(..7)).map(|_| named(rng)).collect::<Vec<_>>().join(",")),
        1 => format!("[{}]", (0..rng.u8(..4)).map(|_| member(rng)).collect::<Vec<_>>().join(",")),
        2 => ["1", "-2.5", "true", "null", "3e2"][rng.usize(..5)].into(),
        _ => {
            let text: String =
                (0..rng.u8(..6)).map(|_| PIECES[rng.usize(..PIECES.len())]).collect();
            quoted(rng, &text)
        }
    }
}

#[test]
fn keys_equal_those_of_serde_json() {
    let mut found = 0;
    for seed in 0..20_000 {
        let rng = &mut Rng::with_seed(seed);
        let object = json(rng, 0, 0);
        let parsed: Value = serde_json::from_str(&object).unwrap();
        let path = |rng: &mut Rng| {
            (0..rng.u8(1..4)).map(|_| format!(".{}", NAMES[rng.usize(..NAMES.len())])).collect()
        };
        let keys: Vec<String> = (0..8).map(|_| path(rng)).collect();
        let keys: Vec<&str> = keys.iter().map(|key| &**key).collect();
        let line = ["", " ", "Mar  1 09:00:01 h app[7]: ", "<14>1 - [m x=\"]{\"] @cee:"]
            [rng.usize(..4)]
        .to_owned()
            + &object;
        let (values, is_whole) = read(&keys, &line);
        assert!(is_whole, "{line}");
        for (key, value) in keys.iter().zip(values) {
            found += usize::from(value.is_some());
            match parsed.pointer(&key.replace('.', "/")) {
                Some(Value::String(text)) => {
                    assert_eq!(value.as_ref(), Some(text), "{key} in {line}")
                }
                other => {
                    let value = value.map(|text| serde_json::from_str::<Value>(&text).unwrap());
                    assert_eq!(value.as_ref(), other, "{key} in {line}");
                }
            }
        }
        let cut = &object[..object.floor_char_boundary(rng.usize(..object.len()))];
        assert!(!read(&keys, cut).1 || !cut.contains('"'), "{cut}");
    }
    assert!(found > 10_000, "{found}");
}

#[test]
fn lines_of_other_shapes() {
    let cases = [
        (".a.b", r#"{"a.b":1,"a":{"c":2}}"#, Some("1")),
        (".a.b.c", r#"{"a":{"b.c":1}}"#, Some("1")),
        (".a.b", "a.b=1", Some("1")),
        (".a", "a=1 a=2", Some("2")),
        (".a", "a= b=1", Some("")),
        (".a", "b=1\ta=", Some("")),
        (".a", "a=x=y?a=2 b", Some("x=y?a=2")),
        (".a", r#"a="x \"y\" \u00e9\x21 C:\dir" b=1"#, Some(r#"x "y" é! C:\dir"#)),
        (".a", r#"msg="not a=1" ba=2 b=a=3 "nor a=4""#, None),
        (".a", r#"msg="cut off a=1"#, None),
        (".a", r#"took 5 "x a=1"#, Some("1")),
        (".a", "a=1 msg='not a=2' b='it", Some("1")),
        (".a", "a='x y' b=1", Some("x y")),
        (".a", "a=500, b=1", Some("500")),
        (".a", "a=1 a=2\n a=3 {\"a\":4}", Some("2")),
        (".a", r#"tags=["x a=1"] b=[main]"#, None),
        (".a", r#"size=5" a=1"#, Some("1")),
        (".a", r#"body={"x": {"a": 1}} b=x{"a":2} c=[ {"a":3} ]"#, None),
        (".body.x.a", r#"body={"x": {"a": 1}} a=2"#, Some("1")),
        (".a", r#"[{"a":1}, {"a":2}]"#, None),
        (".a", r#"[main] {pid} b=1 {"a":2}"#, Some("2")),
        (".a", r#"got {"b":1} a=2"#, Some("2")),
        (".a", r#"{"a":"whole","b":"cut"#, Some("whole")),
        (".a", r#"{"a":50"#, None),
        (".a", r#"{"a":"\ud800x"}"#, Some("\u{fffd}x")),
    ];
    for (key, line, expected) in cases {
        assert_eq!(read(&[key], line).0[0].as_deref(), expected, "{key} in {line}");
    }
}

#[test]
fn a_name_is_found_at_every_offset() {
    for pad in (0..140).map(|len| "x".repeat(len)) {
        for line in [
            format!("p={pad} ms=1 status=2 s=3"),
            format!(r#"{{"p":"{pad}","ms":1,"status":2,"s" :3}}"#),
        ] {
            assert_eq!(read(&[".status"], &line).0, [Some("2".into())], "{line}");
            assert_eq!(
                read(&[".s", ".ms"], &line).0,
                [Some("3".into()), Some("1".into())],
                "{line}"
            );
        }
    }
}

#[test]
fn any_depth_is_passed_over() {
    let line = format!(r#"{{"b":{}{},"a":1}}"#, "[".repeat(1 << 20), "]".repeat(1 << 20));
    assert_eq!(read(&[".a", ".b.0.0.1"], &line), (vec![Some("1".into()), None], true));
}
