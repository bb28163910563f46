//! Which request does what, and who may ask for it.

mod codings;
mod events;
mod reply;
mod scan;

use std::borrow::Cow;
use std::time::Duration;

use serde_json::{Value, json};

use super::Connection;
use super::log::log;
use super::name::check_name;
use super::{config, metrics, profile, sets, sources};
use crate::http::{
    self, Code, HttpError, JSON, Method, Precondition, Request, Service, StatusCode, query_options,
};

const LONGEST_SOURCE_SPEC: usize = 64 << 10;
const LONGEST_PROFILE: Duration = Duration::from_secs(600);

type Answer = Result<(), HttpError>;
/// It gets the name in the path. If it fails, it has sent nothing.
type Handler = fn(&mut Connection, &Request, &str) -> Answer;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Anyone,
    /// Root and the daemon's own user.
    Trusted,
}

struct Route {
    /// `*` stands for a name.
    path: &'static str,
    /// Its label in metrics.
    label: &'static str,
    /// HEAD goes wherever GET does.
    methods: &'static [(Method, Access, Handler)],
}

use Access::{Anyone, Trusted};

#[rustfmt::skip]
static ROUTES: &[Route] = &[
    Route { path: "/v1/sets/*/scan", label: "scan", methods: &[(Method::POST, Anyone, scan::scan), (Method::PUT, Anyone, scan::scan)] },
    Route { path: "/healthz", label: "healthz", methods: &[(Method::GET, Anyone, health)] },
    Route { path: "/metrics", label: "metrics", methods: &[(Method::GET, Anyone, show_metrics)] },
    Route { path: "/v1/sets", label: "sets", methods: &[(Method::GET, Anyone, list_sets)] },
    Route { path: "/v1/sets/*", label: "set",
        methods: &[(Method::GET, Anyone, show_set), (Method::PUT, Trusted, put_set), (Method::DELETE, Trusted, delete_set)] },
    Route { path: "/v1/sources", label: "sources", methods: &[(Method::GET, Trusted, list_sources)] },
    Route { path: "/v1/sources/*", label: "source",
        methods: &[(Method::GET, Trusted, show_source), (Method::PUT, Trusted, put_source), (Method::DELETE, Trusted, delete_source)] },
    Route { path: "/v1/sources/*/events", label: "events", methods: &[(Method::GET, Trusted, events::stream)] },
    Route { path: "/debug/pprof/profile", label: "profile", methods: &[(Method::GET, Trusted, take_profile)] },
];

impl Route {
    /// The name in the path, if the path is this route's.
    fn fit<'a>(&self, path: &'a str) -> Option<&'a str> {
        let Some((before, after)) = self.path.split_once('*') else {
            return (path == self.path).then_some("");
        };
        path.strip_prefix(before)?.strip_suffix(after).filter(|name| !name.contains('/'))
    }
}

/// Begins the response, or makes all of it, and gives the route's label.
pub fn answer(connection: &mut Connection, request: &Request) -> &'static str {
    let path = request.path();
    let Some((route, name)) = ROUTES.iter().find_map(|route| Some((route, route.fit(path)?)))
    else {
        connection.refuse(&Code::NOT_FOUND.error(format!("there is no route {path}")));
        return "other";
    };
    let wanted = if request.method == Method::HEAD { &Method::GET } else { &request.method };
    let Some(&(_, access, handler)) = route.methods.iter().find(|(method, ..)| method == wanted)
    else {
        let name = |method: &'static Method| {
            if method == Method::GET { "GET, HEAD" } else { method.as_str() }
        };
        let names: Vec<_> = route.methods.iter().map(|(method, ..)| name(method)).collect();
        let names = names.join(", ");
        let mut error = Code::BAD_METHOD.error(format!("{path} takes {names}"));
        error.headers.extend(names.parse().ok().map(|names| (http::header::ALLOW, names)));
        connection.refuse(&error);
        return route.label;
    };
    let outcome = (if access == Trusted { require_trust(connection, "do this") } else { Ok(()) })
        .and_then(|()| if route.path.contains('*') { check_name(name) } else { Ok(()) })
        .and_then(|()| require_whole(request))
        .and_then(|()| handler(connection, request, name));
    if let Err(mut error) = outcome {
        explain_plus(request, &mut error);
        if matches!(error.status.as_u16(), 403 | 500..)
            || access == Trusted && wanted != Method::GET
        {
            log(format_args!("refused {path}: {}", error.message));
        }
        connection.refuse(&error);
    }
    route.label
}

fn require_trust(connection: &Connection, deed: &str) -> Answer {
    let error = || Code::FORBIDDEN.error(format!("only root and the daemon's own user may {deed}"));
    connection.is_trusted.then_some(()).ok_or_else(error)
}

/// A part of a body must not be taken for all of it.
fn require_whole(request: &Request) -> Answer {
    if request.method == Method::PUT && request.headers.contains_key(http::header::CONTENT_RANGE) {
        return Err(Code::BAD_REQUEST.error("PUT takes no Content-Range; send the whole body"));
    }
    Ok(())
}

/// Says so if an error is about an option in which a `+` was read as a blank.
fn explain_plus(request: &Request, error: &mut HttpError) {
    let with_plus = request.query().split('&').filter(|option| option.contains('+'));
    let is_blamed = |(name, value): &(&str, Option<Cow<[u8]>>)| {
        let value = String::from_utf8_lossy(value.as_deref().unwrap_or_default());
        let names_it = [*name, &name.replace('_', "-")].iter().any(|it| error.message.contains(it));
        let shows_it = !value.trim().is_empty() && error.message.contains(value.trim());
        error.code == "bad_option" && names_it || shows_it
    };
    if let Some((name, _)) = with_plus.flat_map(query_options).find(is_blamed) {
        error.message += &format!("; a + in a query is a blank, so write it as %2B in {name}");
    }
}

/// Only chunks can show that a stream is whole.
fn require_chunks(request: &Request) -> Answer {
    let error = || Code::BAD_VERSION.error("streamed results need HTTP/1.1");
    (!request.is_http_1_0()).then_some(()).ok_or_else(error)
}

fn unknown_option(name: &str) -> HttpError {
    Code::BAD_OPTION.error(format!("unknown option {name}"))
}

fn reply(connection: &mut Connection, status: StatusCode, value: &Value) -> Answer {
    connection.respond(status, JSON, format!("{value}\n").as_bytes());
    Ok(())
}

/// Answers a GET of something that exists.
fn show(connection: &mut Connection, request: &Request, name: &str, value: &Value) -> Answer {
    let mut precondition = Precondition::of(request);
    let is_known = std::mem::take(&mut precondition.needs_absence);
    precondition.check(name, true)?;
    if is_known {
        connection.outbox.respond_with_head(StatusCode::NOT_MODIFIED, JSON);
        return Ok(());
    }
    reply(connection, StatusCode::OK, value)
}

fn health(connection: &mut Connection, _: &Request, _: &str) -> Answer {
    reply(connection, StatusCode::OK, &json!({"status": "ok"}))
}

fn show_metrics(connection: &mut Connection, _: &Request, _: &str) -> Answer {
    let page = metrics::page(&connection.daemon);
    connection.respond(StatusCode::OK, "text/plain; version=0.0.4; charset=utf-8", page.as_bytes());
    Ok(())
}

fn list_sets(connection: &mut Connection, _: &Request, _: &str) -> Answer {
    let sets: Value = connection.daemon.sets.all().iter().map(|set| set.summary()).collect();
    reply(connection, StatusCode::OK, &json!({"sets": sets}))
}

fn show_set(connection: &mut Connection, request: &Request, name: &str) -> Answer {
    show(connection, request, name, &connection.daemon.sets.get(name)?.details())
}

fn put_set(connection: &mut Connection, request: &Request, name: &str) -> Answer {
    let limit = connection.daemon.limits.rule_source;
    let source = codings::whole_body(connection, request, limit, "--max-rule-source")?;
    let set =
        sets::put(&connection.daemon, name, request.query(), &source, Precondition::of(request))?;
    let mut summary = set.summary();
    if !set.warnings.is_empty() {
        summary["warnings"] = set.warnings.clone().into();
    }
    reply(connection, if set.version == 1 { StatusCode::CREATED } else { StatusCode::OK }, &summary)
}

fn delete_set(connection: &mut Connection, request: &Request, name: &str) -> Answer {
    let daemon = &connection.daemon;
    daemon.sets.refuse_if_configured(name)?;
    daemon.sources.unless_using(name, || sets::remove(daemon, name, Precondition::of(request)))?;
    daemon.executor.release_memory();
    reply(connection, StatusCode::OK, &json!({"removed": name}))
}

fn list_sources(connection: &mut Connection, _: &Request, _: &str) -> Answer {
    let sources: Value =
        connection.daemon.sources.all().iter().map(|source| source.summary()).collect();
    reply(connection, StatusCode::OK, &json!({"sources": sources}))
}

fn show_source(connection: &mut Connection, request: &Request, name: &str) -> Answer {
    show(connection, request, name, &connection.daemon.sources.get(name)?.summary())
}

fn put_source(connection: &mut Connection, request: &Request, name: &str) -> Answer {
    let body =
        codings::whole_body(connection, request, LONGEST_SOURCE_SPEC, "the limit for a source")?;
    let mut spec: serde_json::Map<_, _> = serde_json::from_slice(
        body.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&body),
    )
    .map_err(|why| Code::BAD_REQUEST.error(format!("the body is not a JSON object: {why}")))?;
    for (option, value) in query_options(request.query()) {
        let value = value.map_or(true.into(), |value| String::from_utf8_lossy(&value).into());
        if spec.insert(option.into(), value).is_some() {
            return Err(
                Code::BAD_OPTION.error(format!("{option} is given twice; use a list in the body"))
            );
        }
    }
    let (source, is_new) =
        sources::put(&connection.daemon, name, spec.into(), Precondition::of(request))?;
    reply(connection, if is_new { StatusCode::CREATED } else { StatusCode::OK }, &source.summary())
}

fn delete_source(connection: &mut Connection, request: &Request, name: &str) -> Answer {
    sources::remove(&connection.daemon, name, Precondition::of(request))?;
    connection.daemon.executor.release_memory();
    reply(connection, StatusCode::OK, &json!({"removed": name}))
}

fn take_profile(connection: &mut Connection, request: &Request, _: &str) -> Answer {
    let (mut duration, mut as_flame_graph) = (Duration::from_secs(30), false);
    for (name, value) in query_options(request.query()) {
        let value = value.unwrap_or_default();
        match name {
            "seconds" => duration = config::seconds(&value).map_err(HttpError::invalid(name))?,
            "format" => {
                let formats = [("pprof", false), ("flamegraph", true)];
                as_flame_graph = crate::query::values::choice(&value, &formats)
                    .map_err(HttpError::invalid(name))?;
            }
            _ => return Err(unknown_option(name)),
        }
    }
    if duration > LONGEST_PROFILE {
        return Err(HttpError::invalid("seconds")(format!("expected {LONGEST_PROFILE:?} or less")));
    }
    let kind = if as_flame_graph { "image/svg+xml" } else { "application/octet-stream" };
    if connection.outbox.omits_body {
        connection.outbox.respond_with_head(StatusCode::OK, kind);
        return Ok(());
    }
    let is_wanted = || connection.outbox.tend().is_ok() && !connection.daemon.is_stopping();
    let body = profile::take(duration, as_flame_graph, is_wanted)?;
    connection.respond(StatusCode::OK, kind, &body);
    Ok(())
}
