//! The head of a request.

use std::borrow::Cow;

use super::refusal::Refusal;
use crate::http::{BodyLength, PRINTED};

const MOST_HEADERS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Get,
    Head,
    Put,
    Post,
    Delete,
    Other,
}

pub struct Request {
    pub method: Method,
    /// The path and the query.
    target: String,
    pub length: BodyLength,
    pub is_http_1_0: bool,
    pub closes: bool,
    pub expects_continue: bool,
    pub wants_printed: bool,
}

impl Request {
    /// The request that `bytes` start with and the length of its head, unless that is incomplete.
    pub fn parse(bytes: &[u8]) -> Result<Option<(Self, usize)>, Refusal> {
        let mut headers = [std::mem::MaybeUninit::uninit(); MOST_HEADERS];
        let mut parsed = httparse::Request::new(&mut []);
        let head = match parsed.parse_with_uninit_headers(bytes, &mut headers) {
            Ok(httparse::Status::Partial) => return Ok(None),
            Ok(httparse::Status::Complete(head)) => head,
            Err(httparse::Error::TooManyHeaders) => {
                let message = format!("a request may have {MOST_HEADERS} headers");
                return Err(Refusal::new(431, "headers_too_large", message));
            }
            Err(error) => {
                return Err(Refusal::bad_request(format!("this is not HTTP/1.1: {error}")));
            }
        };
        let has = |name: &str, wanted: &str| {
            let named =
                parsed.headers.iter().filter(|header| header.name.eq_ignore_ascii_case(name));
            let mut items = named.flat_map(|header| header.value.split(|&byte| byte == b','));
            items.any(|item| item.trim_ascii().eq_ignore_ascii_case(wanted.as_bytes()))
        };
        let target = parsed.path.unwrap_or_default();
        // A client that takes the socket for a proxy sends a whole URL.
        let target = (target.strip_prefix("http://"))
            .map_or(target, |rest| &rest[rest.find('/').unwrap_or(rest.len())..]);
        let is_http_1_0 = parsed.version == Some(0);
        let request = Self {
            method: match parsed.method.unwrap_or_default() {
                "GET" => Method::Get,
                "HEAD" => Method::Head,
                "PUT" => Method::Put,
                "POST" => Method::Post,
                "DELETE" => Method::Delete,
                _ => Method::Other,
            },
            target: target.to_owned(),
            length: BodyLength::of(parsed.headers).map_err(Refusal::bad_request)?,
            is_http_1_0,
            closes: is_http_1_0 || has("connection", "close"),
            expects_continue: !is_http_1_0 && has("expect", "100-continue"),
            wants_printed: has("accept", PRINTED),
        };
        Ok(Some((request, head)))
    }

    pub fn path(&self) -> &str {
        self.target.split_once('?').map_or(&self.target, |(path, _)| path)
    }

    pub fn query(&self) -> &str {
        self.target.split_once('?').map_or("", |(_, query)| query)
    }
}

/// The names and values in a query. A value may be any bytes, as a path may; a bare name has none.
pub fn options(query: &str) -> impl Iterator<Item = (&str, Option<Cow<'_, [u8]>>)> {
    fn decode(value: &str) -> Cow<'_, [u8]> {
        if !value.contains('+') {
            return percent_encoding::percent_decode_str(value).into();
        }
        percent_encoding::percent_decode_str(&value.replace('+', " ")).collect()
    }
    (query.split('&').filter(|option| !option.is_empty()))
        .map(|option| option.split_once('=').map_or((option, None), |(n, v)| (n, Some(decode(v)))))
}
