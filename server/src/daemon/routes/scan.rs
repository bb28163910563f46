//! Scans a request's body, or a file that it names or passes.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rustix::fs::OFlags;

use super::codings::Codings;
use super::reply::Reply;
use super::{Answer, require_chunks, require_trust};
use crate::daemon::Connection;
use crate::daemon::ask::Screen;
use crate::escape::escaped;
use crate::http::{
    self, BodyLength, BodyReader, Code, HttpError, NoRoom, Request, Use, query_options,
};
use crate::input::{MemoryMeter, Supply};
use crate::query::Options;
use crate::query::flags::Scope;
use crate::query::values::switch;
use crate::scan::Executor;

/// A body up to this long is scanned in one go, on the connection's own thread...
const SMALL_BODY: usize = 64 << 10;
/// ...unless it pauses for this long, in which case its first lines must not wait for the rest.
const PAUSE: Duration = Duration::from_millis(5);

/// The memory that a scan needed and did not get.
pub type Refusal = Arc<OnceLock<NoRoom>>;

pub fn scan(connection: &mut Connection, request: &Request, name: &str) -> Answer {
    require_chunks(request)?;
    let set = connection.daemon.sets.get(name)?;
    let scope = if request.wants_printed() { Scope::Printed } else { Scope::Scan };
    let mut options = Options::new(scope);
    let mut screen = Screen::default();
    let (mut path, mut is_passed, mut label) = (None, false, None);
    for (name, value) in query_options(request.query()) {
        match name {
            "path" => path = Some(value.unwrap_or_default()),
            "fd" => is_passed = switch(value.as_deref()).map_err(HttpError::invalid(name))?,
            "label" => label = value,
            _ if scope == Scope::Printed && screen.add(name, value.as_deref()) => {}
            _ => options.add(name, value.as_deref())?,
        }
    }
    let has_body = request.length != BodyLength::Exactly(0);
    if usize::from(has_body) + usize::from(is_passed) + usize::from(path.is_some()) > 1 {
        return Err(Code::BAD_OPTION.error("a scan takes only one of a body, path and fd"));
    }
    let file = match &path {
        Some(path) => Some(open(connection, path)?),
        None => is_passed.then(|| take_passed(connection)).transpose()?,
    };
    let asked = set.ask(&options, &screen, connection.daemon.limits.line, file.as_ref())?;
    let is_unwanted = Arc::new(AtomicBool::new(false));
    let refusal = Refusal::default();
    let meter = meter(connection, &refusal);
    let supply = match file {
        Some(file) => Supply::File(file),
        None => body(connection, request, &is_unwanted, &meter)?,
    };
    let name = label.or(path).map_or_else(|| b"(standard input)".into(), Into::into);
    let input = supply.metered(name, meter);

    let daemon = Arc::clone(&connection.daemon);
    let mut reply = Reply::begin(connection, request, &asked, is_unwanted, refusal);
    let outcome = daemon.executor.scan(&asked.task, Box::new(std::iter::once(input)), &mut reply);
    if !reply.settle(outcome) {
        daemon.metrics.failed_scans.fetch_add(1, Relaxed);
    }
    Ok(())
}

/// Has decoders and long lines reserve their memory among the connection's buffers.
pub fn meter(connection: &Connection, refusal: &Refusal) -> MemoryMeter {
    let (account, refusal) = (Arc::clone(&connection.account), Arc::clone(refusal));
    MemoryMeter::new(move |bytes, is_needed| {
        // Those who hold the memory may need the executor's threads in order to finish.
        let may_wait = is_needed && !Executor::owns_this_thread();
        account.reserve(Use::Decoder, bytes, may_wait).map_err(|no_room| {
            if is_needed {
                refusal.get_or_init(|| no_room);
            }
            io::Error::new(io::ErrorKind::OutOfMemory, no_room)
        })
    })
}

fn body(
    connection: &mut Connection,
    request: &Request,
    is_unwanted: &Arc<AtomicBool>,
    meter: &MemoryMeter,
) -> Result<Supply, HttpError> {
    let codings = Codings::of(request)?;
    let limit = match request.length {
        BodyLength::Exactly(length) if length > SMALL_BODY as u64 => 0,
        _ => SMALL_BODY,
    };
    let mut start = Vec::new();
    // The scan meets any fault again, after the lines that precede it.
    let is_whole = connection.gather(&mut start, limit, PAUSE).unwrap_or(false);
    if is_whole && (codings.is_empty() || start.is_empty()) {
        connection.daemon.executor.make_way();
        return Ok(Supply::Bytes(start));
    }
    if let Some(fault) = connection.body_fault().filter(|_| start.is_empty()) {
        return Err(Code::BAD_REQUEST.error(fault));
    }
    let rest = BodyReader::new(connection, Arc::clone(is_unwanted));
    let text = codings.decode(Box::new(io::Cursor::new(start).chain(rest)), meter);
    text.map(Supply::Live).map_err(|error| HttpError::of_input("the body", &error))
}

fn not_regular(what: &str) -> HttpError {
    Code::BAD_INPUT.error(format!("{what}: only regular files are scanned; send it as the body"))
}

fn open(connection: &Connection, path: &[u8]) -> Result<File, HttpError> {
    require_trust(connection, "name a path; pass a descriptor or send the text")?;
    let (name, path) = (escaped(path), OsStr::from_bytes(path));
    let failed = |error| HttpError::of_input(&name, &error);
    // Merely opening a device can have effects, and opening a pipe can block.
    if !fs::metadata(path).map_err(failed)?.is_file() {
        return Err(not_regular(&name));
    }
    let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
    let file = File::options().read(true).custom_flags(flags).open(path).map_err(failed)?;
    if file.metadata().map_err(failed)?.is_file() { Ok(file) } else { Err(not_regular(&name)) }
}

fn take_passed(connection: &Connection) -> Result<File, HttpError> {
    const WHAT: &str = "the descriptor";
    let file = File::from(connection.take_descriptor()?);
    let failed = |error: io::Error| HttpError::of_input(WHAT, &error);
    let flags = rustix::fs::fcntl_getfl(&file).map_err(|error| failed(error.into()))?;
    if flags.intersects(OFlags::PATH | OFlags::WRONLY) {
        return Err(Code::BAD_INPUT.error("the descriptor is not open for reading"));
    }
    if http::can_be_passed(&file).map_err(failed)? { Ok(file) } else { Err(not_regular(WHAT)) }
}
