//! Reads the head of a request, and writes that of a response.

use std::mem::MaybeUninit;

use super::{Code, HttpError};
use crate::http::{BodyLength, HeaderMap, Method, Request, StatusCode, Version, headers};

const MOST_HEADERS: usize = 100;

/// The request that `bytes` start with and the length of its head, unless that is incomplete.
pub fn parse_request(bytes: &[u8]) -> Result<Option<(Request, usize)>, HttpError> {
    let not_http = |why: &dyn std::error::Error| {
        Code::BAD_REQUEST.error(format!("this is not HTTP/1.1: {why}"))
    };
    let mut room = [MaybeUninit::uninit(); MOST_HEADERS];
    let mut parsed = httparse::Request::new(&mut []);
    let head = match parsed.parse_with_uninit_headers(bytes, &mut room) {
        Ok(httparse::Status::Partial) => return Ok(None),
        Ok(httparse::Status::Complete(head)) => head,
        Err(httparse::Error::TooManyHeaders) => {
            let message = format!("a request may have {MOST_HEADERS} headers");
            return Err(Code::HEADERS_TOO_LARGE.error(message));
        }
        Err(error) => return Err(not_http(&error)),
    };
    let method = parsed.method.unwrap_or_default();
    let target = parsed.path.unwrap_or_default();
    // A client that takes the socket for a proxy sends a whole URL.
    let target = (target.strip_prefix("http://"))
        .map_or(target, |rest| &rest[rest.find('/').unwrap_or(rest.len())..]);
    let headers = headers::collect(parsed.headers);
    let request = Request {
        method: Method::from_bytes(method.as_bytes()).map_err(|error| not_http(&error))?,
        target: target.to_owned(),
        version: if parsed.version == Some(0) { Version::HTTP_10 } else { Version::HTTP_11 },
        length: BodyLength::of(&headers).map_err(|why| Code::BAD_REQUEST.error(why))?,
        headers,
    };
    Ok(Some((request, head)))
}

/// The head of a response. The two headers that most have stand apart, so that it needs no map.
pub struct ResponseHead<'a> {
    pub status: StatusCode,
    pub content_type: &'a str,
    pub closes: bool,
    pub others: &'a HeaderMap,
    /// None if there is no body, and the length that it would have is not known.
    pub length: Option<BodyLength>,
}

impl ResponseHead<'_> {
    pub fn write(&self, out: &mut Vec<u8>) {
        let code = self.status.as_str();
        let reason = self.status.canonical_reason().unwrap_or_default();
        let closing = if self.closes { "\r\nConnection: close\r\n" } else { "\r\n" };
        for part in
            ["HTTP/1.1 ", code, " ", reason, "\r\nContent-Type: ", self.content_type, closing]
        {
            out.extend_from_slice(part.as_bytes());
        }
        headers::write(out, self.others, self.length);
    }
}
