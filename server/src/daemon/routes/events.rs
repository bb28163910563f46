//! Streams a source's events.

use std::io;
use std::time::Duration;

use super::{Answer, require_chunks, unknown_option};
use crate::daemon::Connection;
use crate::daemon::TICK;
use crate::daemon::sources::{Events, Next};
use crate::http::{Code, HttpError, NDJSON, Request, Service, StatusCode, query_options};
use crate::query::values::{count, switch};

pub fn stream(connection: &mut Connection, request: &Request, name: &str) -> Answer {
    require_chunks(request)?;
    let events = connection.daemon.sources.get(name)?.events.clone();
    let (mut after, mut is_live) = (0, true);
    for (name, value) in query_options(request.query()) {
        match name {
            "after" => {
                after = count(&value.unwrap_or_default()).map_err(HttpError::invalid(name))?
            }
            "live" => is_live = switch(value.as_deref()).map_err(HttpError::invalid(name))?,
            _ => return Err(unknown_option(name)),
        }
    }
    if connection.outbox.omits_body {
        connection.outbox.respond_with_head(StatusCode::OK, NDJSON);
        return Ok(());
    }
    connection.outbox.is_duplex = true;
    connection.outbox.begin_stream(NDJSON);
    connection.outbox.closes |= send(connection, &events, after, is_live).is_err();
    Ok(())
}

fn send(connection: &mut Connection, events: &Events, after: u64, is_live: bool) -> io::Result<()> {
    let Connection { outbox, daemon, .. } = connection;
    let (oldest, end) = events.bounds();
    let mut cursor = if after == 0 { oldest } else { after + 1 };
    loop {
        let mut next = events.at(cursor, Duration::ZERO);
        if !is_live && cursor >= end && !matches!(next, Next::Gap(_)) {
            outbox.end_stream(format!("{{\"done\":{{\"cursor\":{}}}}}\n", cursor - 1).as_bytes());
            return Ok(());
        }
        if matches!(next, Next::Nothing) {
            outbox.flush()?;
            outbox.tend()?;
            next = events.at(cursor, TICK);
        }
        match next {
            Next::Run(run) => {
                outbox.chunk(run.from(cursor))?;
                cursor = run.first + run.count;
            }
            Next::Gap(oldest) => {
                let gap = format!("{{\"gap\":{{\"after\":{},\"next\":{oldest}}}}}\n", cursor - 1);
                outbox.chunk(gap.as_bytes())?;
                cursor = oldest;
            }
            Next::Nothing => {}
            Next::Closed => {
                let gone = Code::NOT_FOUND.error("the source has been removed");
                outbox.fail_stream(&if daemon.is_stopping() {
                    HttpError::stopping()
                } else {
                    gone
                });
                return Ok(());
            }
        }
    }
}
