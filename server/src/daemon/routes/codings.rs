//! Undoes a request's `Content-Encoding`.

use std::io::{self, Read};

use crate::daemon::Connection;
use crate::escape::escaped;
use crate::http::{Code, HeaderValue, HttpError, Request, header};
use crate::input::{Compression, MOST_LAYERS, MemoryMeter};

/// The last three are not registered with IANA, but a body is taken in them unlabelled too.
const CODINGS: [(&str, Compression); 7] = [
    ("gzip", Compression::Gzip),
    ("x-gzip", Compression::Gzip),
    ("deflate", Compression::Zlib),
    ("zstd", Compression::Zstd),
    ("xz", Compression::Xz),
    ("bzip2", Compression::Bzip2),
    ("lz4", Compression::Lz4),
];

type Reader = Box<dyn Read + Send>;

/// The codings of a body, in the order in which they were applied.
pub struct Codings(Vec<Compression>);

fn unsupported(why: &str) -> HttpError {
    let known = CODINGS.map(|(name, _)| name).join(", ");
    let mut error = Code::BAD_ENCODING.error(format!("{why}; the codings are {known}"));
    error.headers.extend(HeaderValue::try_from(known).ok().map(|it| (header::ACCEPT_ENCODING, it)));
    error
}

impl Codings {
    pub fn of(request: &Request) -> Result<Self, HttpError> {
        let find = |name: &[u8]| {
            let known =
                CODINGS.iter().find(|(known, _)| name.eq_ignore_ascii_case(known.as_bytes()));
            let unknown = || unsupported(&format!("unknown Content-Encoding {}", escaped(name)));
            known.map(|&(_, compression)| compression).ok_or_else(unknown)
        };
        let names = request.list(header::CONTENT_ENCODING);
        let names = names.filter(|name| !name.eq_ignore_ascii_case(b"identity"));
        let codings = names.map(find).collect::<Result<Vec<_>, _>>()?;
        if codings.len() > MOST_LAYERS {
            return Err(unsupported(&format!("Content-Encoding may list up to {MOST_LAYERS}")));
        }
        Ok(Self(codings))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn decode(&self, body: Reader, meter: &MemoryMeter) -> io::Result<Reader> {
        self.0.iter().rev().try_fold(body, |body, coding| coding.wrap(body, meter.clone()))
    }
}

/// The whole body, which may have `limit` bytes as it is sent and once it is decoded.
pub fn whole_body(
    connection: &mut Connection,
    request: &Request,
    limit: usize,
    limit_name: &str,
) -> Result<Vec<u8>, HttpError> {
    let codings = Codings::of(request)?;
    let sent = connection.whole_body(request, limit, limit_name)?;
    if codings.is_empty() {
        return Ok(sent);
    }
    let (mut body, meter) = (Vec::new(), super::scan::meter(connection, &Default::default()));
    (codings.decode(Box::new(io::Cursor::new(sent)), &meter))
        .and_then(|text| text.take((limit as u64).saturating_add(1)).read_to_end(&mut body))
        .map_err(|error| HttpError::of_input("the body", &error))?;
    if body.len() > limit {
        let message = format!("the decoded body passes {limit_name}, {limit} bytes");
        return Err(Code::TOO_LARGE.error(message));
    }
    connection.reserve_body(body.len())?;
    Ok(body)
}
