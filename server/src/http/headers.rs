//! Headers on the wire, and what they say of the body's length.

use std::io::Write;

use ::http::HeaderName;

use super::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use super::{HeaderMap, HeaderValue};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BodyLength {
    Exactly(u64),
    Chunked,
}

impl BodyLength {
    /// What a message's headers say. Any doubt is an error: both ends must agree where it stops.
    pub fn of(headers: &HeaderMap) -> Result<Self, &'static str> {
        let mut length = None;
        for (name, value) in headers {
            let value = value.as_bytes().trim_ascii();
            let given = if name == TRANSFER_ENCODING {
                (value.eq_ignore_ascii_case(b"chunked").then_some(Self::Chunked))
                    .ok_or("the only Transfer-Encoding is chunked")?
            } else if name == CONTENT_LENGTH {
                Self::Exactly(number(value, 10).ok_or("Content-Length is not a number")?)
            } else {
                continue;
            };
            match length.replace(given) {
                Some(earlier) if earlier != given => {
                    return Err("the headers disagree on the body's length");
                }
                Some(Self::Chunked) => return Err("a body may be chunked only once"),
                _ => {}
            }
        }
        Ok(length.unwrap_or(Self::Exactly(0)))
    }
}

pub fn number(digits: &[u8], radix: u32) -> Option<u64> {
    let digits = str::from_utf8(digits).ok().filter(|digits| !digits.starts_with('+'))?;
    u64::from_str_radix(digits, radix).ok()
}

/// It leaves out a header whose name is too long for a map, which is none that we act on.
pub fn collect(parsed: &[httparse::Header]) -> HeaderMap {
    let mut headers = HeaderMap::with_capacity(parsed.len());
    for header in parsed {
        if let Ok(name) = HeaderName::from_bytes(header.name.as_bytes())
            && let Ok(value) = HeaderValue::from_bytes(header.value)
        {
            headers.append(name, value);
        }
    }
    headers
}

/// Ends a head: `headers`, the body's length and the empty line.
pub fn write(out: &mut Vec<u8>, headers: &HeaderMap, length: Option<BodyLength>) {
    for (name, value) in headers {
        // Scripts often look for a header in its usual case.
        let mut starts_word = true;
        for byte in name.as_str().bytes() {
            out.push(if starts_word { byte.to_ascii_uppercase() } else { byte });
            starts_word = byte == b'-';
        }
        out.extend_from_slice(b": ");
        out.extend_from_slice(value.as_bytes());
        out.extend_from_slice(b"\r\n");
    }
    match length {
        // Writing to memory cannot fail.
        Some(BodyLength::Exactly(length)) => _ = write!(out, "Content-Length: {length}\r\n\r\n"),
        Some(BodyLength::Chunked) => out.extend_from_slice(b"Transfer-Encoding: chunked\r\n\r\n"),
        None => out.extend_from_slice(b"\r\n"),
    }
}
