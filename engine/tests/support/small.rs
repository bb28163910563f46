//! Patterns over a few given atoms, and every short string, for tests that enumerate.

use fastrand::Rng;

use super::pick;

pub fn pattern(rng: &mut Rng, atoms: &[&str], depth: u32) -> String {
    const COUNTS: [&str; 10] = ["*", "*", "+", "+", "?", "*?", "{2}", "{0,2}", "{1,3}", "{2,}"];
    if depth == 0 {
        return pick(rng, atoms).into();
    }
    let (first, second) = (pattern(rng, atoms, depth - 1), pattern(rng, atoms, depth - 1));
    match rng.usize(..8) {
        0 => first,
        1 | 2 => format!("(?:{first}|{second})"),
        3 | 4 => format!("(?:{first}){}", pick(rng, &COUNTS)),
        _ => first + &second,
    }
}

/// Every string of up to `most` letters, the shorter first.
pub fn strings(letters: &str, most: usize) -> Vec<String> {
    let mut strings = vec![String::new()];
    let mut next = 0;
    while strings[next].chars().count() < most {
        let stem = strings[next].clone();
        strings.extend(letters.chars().map(|c| format!("{stem}{c}")));
        next += 1;
    }
    strings
}
