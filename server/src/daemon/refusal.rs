//! Why a request fails, as the client is told.

use std::io;

use serde_json::{Value, json};

use crate::sys;

#[derive(Debug)]
pub struct Refusal {
    pub status: u16,
    pub code: &'static str,
    pub message: String,
    /// The bad rules of a set.
    pub rules: Vec<Value>,
}

impl Refusal {
    pub fn new(status: u16, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into(), rules: Vec::new() }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(400, "bad_request", message)
    }

    pub fn bad_option(message: impl Into<String>) -> Self {
        Self::new(400, "bad_option", message)
    }

    pub fn not_found(message: impl Into<String>) -> Self {
        Self::new(404, "not_found", message)
    }

    pub fn stopping() -> Self {
        Self::new(503, "stopping", "the daemon is stopping")
    }

    pub fn no_descriptors() -> Self {
        Self::new(503, "no_descriptors", "the daemon is at its limit of open files (ulimit -n)")
    }

    pub fn no_thread(error: &io::Error) -> Self {
        Self::new(503, "no_threads", format!("cannot start a thread: {}", sys::cause(error)))
    }

    /// The failure of something that the request named.
    pub fn of_input(what: &str, error: &io::Error) -> Self {
        let message = format!("{what}: {}", sys::cause(error));
        match error.kind() {
            _ if lacks_descriptors(error) => Self::no_descriptors(),
            io::ErrorKind::NotFound => Self::not_found(message),
            io::ErrorKind::PermissionDenied => Self::new(403, "forbidden", message),
            io::ErrorKind::AddrInUse => Self::new(409, "in_use", message),
            _ => Self::new(422, "bad_input", message),
        }
    }

    /// A failure to write the state.
    pub fn of_state(error: io::Error) -> Self {
        let message = format!("the state cannot be saved: {}", sys::cause(&error));
        match error.kind() {
            _ if lacks_descriptors(&error) => Self::no_descriptors(),
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                Self::new(507, "disk_full", message)
            }
            _ => Self::new(500, "state_failed", message),
        }
    }

    /// The body of an error response, or the last record of a stream.
    pub fn record(&self) -> Vec<u8> {
        let mut error = json!({"code": self.code, "message": self.message});
        if !self.rules.is_empty() {
            error["rules"] = self.rules.clone().into();
        }
        format!("{{\"error\":{error}}}\n").into_bytes()
    }
}

pub fn lacks_descriptors(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE))
}

/// A name is also that of a file in the state folder, and a label of metrics.
pub fn check_name(name: &str) -> Result<(), Refusal> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
    if is_plain && (1..=64).contains(&name.len()) && !name.starts_with('.') {
        return Ok(());
    }
    let rule =
        "a name is 1 to 64 ASCII letters, digits, dots, dashes and underscores, with no dot first";
    Err(Refusal::new(400, "bad_name", rule))
}
