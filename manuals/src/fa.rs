//! The command line of `arden-fa`, with the one name that it needs from its parent module.

#[path = "../../server/src/fa/arguments.rs"]
pub mod arguments;

pub enum Failure {
    Message(String),
}
