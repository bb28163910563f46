//! The `arden` command: a fast and trustworthy grep for large logs.
//!
//! A front end fills in a query. Inputs are cut into blocks of whole lines, a scan selects lines
//! from them on all cores, and a format turns those into output, in order.

// The shared modules hold some things that only the other two programs use.
#![cfg_attr(not(all(feature = "automata", feature = "daemon")), allow(dead_code, unused_imports))]

mod aggregate;
mod cli;
#[cfg(all(feature = "daemon", target_os = "linux"))]
mod daemon;
mod escape;
#[cfg(feature = "automata")]
mod fa;
mod fields;
#[cfg(all(feature = "fuzzing", target_os = "linux"))]
#[doc(hidden)]
pub mod fuzzing;
mod http;
mod input;
mod print;
mod query;
mod scan;
mod sys;
mod time;

/// What the benchmarks, tests and man pages use. Anything here may change in any release.
#[doc(hidden)]
pub mod unstable {
    pub use crate::http::{Client, Method, Request};

    /// The command line of each program.
    #[cfg(all(feature = "automata", feature = "daemon"))]
    pub fn commands() -> Vec<clap::Command> {
        vec![
            crate::cli::command(),
            #[cfg(target_os = "linux")]
            crate::daemon::command(),
            arden_automata::cli::command(),
        ]
    }
}

pub use cli::run as run_command;
#[cfg(feature = "automata")]
pub use fa::run as run_automata;
#[doc(hidden)]
pub use sys::ExitOnFailure;
#[cfg(all(feature = "daemon", target_os = "linux"))]
pub use {daemon::run as run_daemon, sys::MeteredAllocator};
