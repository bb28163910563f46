//! The input is keys on one line with commas between, a test on the next, and then a log's line.

#![no_main]

use arden::fuzzing::{Number, Paths, Test, Values};
use arden_engine::Simd;
use arden_engine::unstable::simd::Isa;
use libfuzzer_sys::fuzz_target;
use serde_json::Value;

fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(3, |&byte| byte == b'\n');
    let [keys, test, line] = [(); 3].map(|()| parts.next().unwrap_or_default());
    if let Err(bad) = Test::parse(test) {
        assert!(bad.to_string().contains('^'));
    }
    let keys = String::from_utf8_lossy(keys);
    let keys = keys.split(',').filter(|key| key.len() < 40).take(8);
    let keys: Vec<_> = keys.map(|key| format!(".{key}")).collect();
    let mut paths = Paths::default();
    let indexes: Vec<_> = keys.iter().map(|key| paths.add(key)).collect();
    let mut values = Values::default();
    let is_whole = values.read(Isa::detect(Simd::Auto), &paths, line).is_ok();
    for value in indexes.iter().filter_map(|&key| values.get(key, line)) {
        if let Some(number) = Number::parse(value).filter(|number| number.is_exact()) {
            let again = Number::parse(number.to_string().as_bytes());
            assert!(again.is_none_or(|again| again == number), "{number}");
        }
    }
    let Ok(object @ Value::Object(_)) = serde_json::from_slice(line) else { return };
    assert!(is_whole);
    // A pointer knows no dotted names, and spells these two otherwise.
    if has_dotted_name(&object) || keys.iter().any(|key| key.contains(['/', '~'])) {
        return;
    }
    for (key, index) in keys.iter().zip(indexes) {
        let found = values.get(index, line);
        match object.pointer(&key.replace('.', "/")) {
            Some(Value::String(text)) => assert_eq!(found, Some(text.as_bytes())),
            other => {
                assert_eq!(found.map(|text| serde_json::from_slice(text).unwrap()).as_ref(), other)
            }
        }
    }
});

fn has_dotted_name(value: &Value) -> bool {
    match value {
        Value::Object(members) => {
            members.iter().any(|(name, value)| name.contains('.') || has_dotted_name(value))
        }
        Value::Array(items) => items.iter().any(has_dotted_name),
        _ => false,
    }
}
