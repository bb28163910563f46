//! `If-Match` and `If-None-Match`. Nothing here has an entity tag, so only `*` ever matches.

use super::{Code, HttpError};
use crate::http::Request;
use crate::http::header::{IF_MATCH, IF_NONE_MATCH};

/// What a request asks of its target before anything is done to it.
#[derive(Clone, Copy, Default)]
pub struct Precondition {
    needs_presence: bool,
    needs_tag: bool,
    pub needs_absence: bool,
}

impl Precondition {
    pub fn of(request: &Request) -> Self {
        let needs_presence = request.headers.contains_key(IF_MATCH);
        Self {
            needs_presence,
            needs_tag: needs_presence && !request.lists(IF_MATCH, "*"),
            needs_absence: request.lists(IF_NONE_MATCH, "*"),
        }
    }

    /// For a change, call it under the lock that the change is made under.
    pub fn check(self, name: &str, exists: bool) -> Result<(), HttpError> {
        let why = if self.needs_presence && !exists {
            "does not exist, and If-Match asks that it does"
        } else if self.needs_tag {
            "has no entity tag, so If-Match can match it only with *"
        } else if self.needs_absence && exists {
            "exists, and If-None-Match asks that it does not"
        } else {
            return Ok(());
        };
        Err(Code::PRECONDITION_FAILED.error(format!("{name} {why}")))
    }
}
