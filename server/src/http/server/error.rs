//! Why a request fails, as the client is told.

use std::fmt::Display;
use std::io;

use serde_json::{Value, json};

use super::NoRoom;
use crate::http::{HeaderMap, StatusCode};
use crate::sys;

/// A kind of error: its status, and the name by which clients tell it.
#[derive(Clone, Copy)]
pub struct Code(StatusCode, &'static str);

impl Code {
    pub const BAD_NAME: Self = Self(StatusCode::BAD_REQUEST, "bad_name");
    pub const BAD_OPTION: Self = Self(StatusCode::BAD_REQUEST, "bad_option");
    pub const BAD_REQUEST: Self = Self(StatusCode::BAD_REQUEST, "bad_request");
    pub const FORBIDDEN: Self = Self(StatusCode::FORBIDDEN, "forbidden");
    pub const NOT_FOUND: Self = Self(StatusCode::NOT_FOUND, "not_found");
    pub const BAD_METHOD: Self = Self(StatusCode::METHOD_NOT_ALLOWED, "bad_method");
    pub const TIMEOUT: Self = Self(StatusCode::REQUEST_TIMEOUT, "timeout");
    pub const CONFIGURED: Self = Self(StatusCode::CONFLICT, "configured");
    pub const IN_USE: Self = Self(StatusCode::CONFLICT, "in_use");
    pub const PRECONDITION_FAILED: Self =
        Self(StatusCode::PRECONDITION_FAILED, "precondition_failed");
    pub const LINE_TOO_LONG: Self = Self(StatusCode::PAYLOAD_TOO_LARGE, "line_too_long");
    pub const TOO_LARGE: Self = Self(StatusCode::PAYLOAD_TOO_LARGE, "too_large");
    pub const BAD_ENCODING: Self = Self(StatusCode::UNSUPPORTED_MEDIA_TYPE, "bad_encoding");
    pub const BAD_INPUT: Self = Self(StatusCode::UNPROCESSABLE_ENTITY, "bad_input");
    pub const BAD_RULE: Self = Self(StatusCode::UNPROCESSABLE_ENTITY, "bad_rule");
    pub const NO_SAMPLES: Self = Self(StatusCode::UNPROCESSABLE_ENTITY, "no_samples");
    pub const HEADERS_TOO_LARGE: Self =
        Self(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, "headers_too_large");
    pub const PROFILE_FAILED: Self = Self(StatusCode::INTERNAL_SERVER_ERROR, "profile_failed");
    pub const SCAN_FAILED: Self = Self(StatusCode::INTERNAL_SERVER_ERROR, "scan_failed");
    pub const STATE_FAILED: Self = Self(StatusCode::INTERNAL_SERVER_ERROR, "state_failed");
    pub const NO_DESCRIPTORS: Self = Self(StatusCode::SERVICE_UNAVAILABLE, "no_descriptors");
    pub const NO_THREADS: Self = Self(StatusCode::SERVICE_UNAVAILABLE, "no_threads");
    pub const STOPPING: Self = Self(StatusCode::SERVICE_UNAVAILABLE, "stopping");
    pub const TOO_MANY_CONNECTIONS: Self =
        Self(StatusCode::SERVICE_UNAVAILABLE, "too_many_connections");
    pub const BAD_VERSION: Self = Self(StatusCode::HTTP_VERSION_NOT_SUPPORTED, "bad_version");
    pub const DISK_FULL: Self = Self(StatusCode::INSUFFICIENT_STORAGE, "disk_full");
    pub const UNREAD_OUTPUT: Self = Self(StatusCode::INSUFFICIENT_STORAGE, "unread_output");

    pub fn error(self, message: impl Into<String>) -> HttpError {
        let Self(status, code) = self;
        let (rules, headers) = Default::default();
        HttpError { status, code, message: message.into(), rules, headers }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct HttpError {
    pub status: StatusCode,
    pub code: &'static str,
    pub message: String,
    /// The bad rules of a set.
    pub rules: Vec<Value>,
    /// Boxed, so that every result need not be so large.
    pub headers: Box<HeaderMap>,
}

impl HttpError {
    /// Words what is wrong with the value of an option.
    pub fn invalid<E: Display>(name: &str) -> impl Fn(E) -> Self {
        move |why| Code::BAD_OPTION.error(format!("invalid value for {name}: {why}"))
    }

    pub fn stopping() -> Self {
        Code::STOPPING.error("the daemon is stopping")
    }

    pub fn no_descriptors() -> Self {
        Code::NO_DESCRIPTORS.error("the daemon is at its limit of open files (ulimit -n)")
    }

    pub fn no_thread(error: &io::Error) -> Self {
        Code::NO_THREADS.error(format!("cannot start a thread: {}", sys::cause(error)))
    }

    /// The failure of something that the request named.
    pub fn of_input(what: &str, error: &io::Error) -> Self {
        let message = format!("{what}: {}", sys::cause(error));
        match error.kind() {
            _ if lacks_descriptors(error) => Self::no_descriptors(),
            io::ErrorKind::NotFound => Code::NOT_FOUND.error(message),
            io::ErrorKind::PermissionDenied => Code::FORBIDDEN.error(message),
            io::ErrorKind::AddrInUse => Code::IN_USE.error(message),
            io::ErrorKind::OutOfMemory => Code::TOO_LARGE.error(message),
            _ => Code::BAD_INPUT.error(message),
        }
    }

    /// A failure to write the state.
    pub fn of_state(error: io::Error) -> Self {
        let message = format!("the state cannot be saved: {}", sys::cause(&error));
        match error.kind() {
            _ if lacks_descriptors(&error) => Self::no_descriptors(),
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                Code::DISK_FULL.error(message)
            }
            _ => Code::STATE_FAILED.error(message),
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

impl From<NoRoom> for HttpError {
    fn from(error: NoRoom) -> Self {
        Code::TOO_LARGE.error(error.to_string())
    }
}

pub fn lacks_descriptors(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE))
}
