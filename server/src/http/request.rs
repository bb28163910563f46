//! The head of a request, as the client writes it and the daemon reads it.

#[cfg(target_os = "linux")]
use std::borrow::Cow;

use super::header::{ACCEPT, CONNECTION, EXPECT, HeaderName};
use super::{BodyLength, HeaderMap, Method, PRINTED, ROWS, Version, headers};

/// A request without its body.
pub struct Request {
    /// The method.
    pub method: Method,
    /// The path and the query. It is no `Uri`, which holds only 64 KiB and refuses the bare `<`, `"`
    /// and `#` of a pattern that was typed into a URL.
    pub(super) target: String,
    pub(super) version: Version,
    /// The headers. Those that frame the body are written for the client.
    pub headers: HeaderMap,
    /// The length of the body of a request that was received.
    pub length: BodyLength,
}

impl Request {
    /// A request with no headers.
    pub fn new(method: Method, target: impl Into<String>) -> Self {
        Self {
            method,
            target: target.into(),
            version: Version::HTTP_11,
            headers: HeaderMap::new(),
            length: BodyLength::Exactly(0),
        }
    }

    /// The bytes of the request with this body.
    pub fn encode(&self, body: &[u8]) -> Vec<u8> {
        let mut wire = self.encode_head(BodyLength::Exactly(body.len() as u64));
        wire.extend_from_slice(body);
        wire
    }

    pub(super) fn encode_head(&self, length: BodyLength) -> Vec<u8> {
        let Self { method, target, .. } = self;
        let mut head = format!("{method} {target} HTTP/1.1\r\nHost: arden\r\n").into_bytes();
        headers::write(&mut head, &self.headers, Some(length));
        head
    }

    /// The target up to its `?`.
    pub fn path(&self) -> &str {
        self.target.split_once('?').map_or(&self.target, |(path, _)| path)
    }

    /// The target after its `?`.
    pub fn query(&self) -> &str {
        self.target.split_once('?').map_or("", |(_, query)| query)
    }

    /// Whether the client knows nothing of chunks or of lasting connections.
    pub fn is_http_1_0(&self) -> bool {
        self.version == Version::HTTP_10
    }

    /// Whether it is the last of its connection.
    pub fn closes(&self) -> bool {
        self.is_http_1_0() || self.lists(CONNECTION, "close")
    }

    /// Whether the client waits for leave to send the body.
    pub fn expects_continue(&self) -> bool {
        !self.is_http_1_0() && self.lists(EXPECT, "100-continue")
    }

    /// Whether the client is `arden --connect`.
    pub fn wants_printed(&self) -> bool {
        self.lists(ACCEPT, PRINTED)
    }

    pub fn wants_rows(&self) -> bool {
        self.lists(ACCEPT, ROWS)
    }

    /// The items of a header that is a list, from all its lines.
    pub(crate) fn list(&self, name: HeaderName) -> impl Iterator<Item = &[u8]> {
        let values = self.headers.get_all(name).into_iter();
        let items = values.flat_map(|value| value.as_bytes().split(|&byte| byte == b','));
        items.map(<[u8]>::trim_ascii).filter(|item| !item.is_empty())
    }

    pub(super) fn lists(&self, name: HeaderName, wanted: &str) -> bool {
        self.list(name).any(|item| item.eq_ignore_ascii_case(wanted.as_bytes()))
    }
}

/// The names and values in a query. A value may be any bytes, as a path may; a bare name has none.
#[cfg(target_os = "linux")]
pub fn query_options(query: &str) -> impl Iterator<Item = (&str, Option<Cow<'_, [u8]>>)> {
    fn decode(value: &str) -> Cow<'_, [u8]> {
        if !value.contains('+') {
            return percent_encoding::percent_decode_str(value).into();
        }
        percent_encoding::percent_decode_str(&value.replace('+', " ")).collect()
    }
    (query.split('&').filter(|option| !option.is_empty()))
        .map(|option| option.split_once('=').map_or((option, None), |(n, v)| (n, Some(decode(v)))))
}
