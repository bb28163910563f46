//! The names of sets and sources.

use crate::http::{Code, HttpError};

/// The refusal of a request to change a set or a source that the configuration file defines.
pub fn defined_in_file(kind: &str, name: &str) -> HttpError {
    let remedy = "change it there, and send the daemon SIGHUP";
    Code::CONFIGURED.error(format!("the {kind} {name} is defined in the --config file; {remedy}"))
}

/// A name is also that of a file in the state folder, and a label of metrics.
pub fn check_name(name: &str) -> Result<(), HttpError> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
    if is_plain && (1..=64).contains(&name.len()) && !name.starts_with('.') {
        return Ok(());
    }
    let rule =
        "a name is 1 to 64 ASCII letters, digits, dots, dashes and underscores, with no dot first";
    Err(Code::BAD_NAME.error(rule))
}
