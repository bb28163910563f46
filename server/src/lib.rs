//! The `arden` command: a fast and trustworthy grep for large logs.
//!
//! A front end fills in a query. Inputs are cut into blocks of whole lines, a scan selects lines
//! from them on all cores, and a format turns those into output, in order.

mod cli;
mod fa;
mod input;
mod output;
mod query;
mod scan;
mod sys;

pub use cli::run as run_command;
pub use fa::run as run_automata;
