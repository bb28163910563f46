//! Tests of the real `ardend`, and of the parts of `arden` that go with it, on sockets and files in
//! temporary folders.
#![cfg(target_os = "linux")]

mod access;
mod alerts;
mod bad_requests;
mod client;
mod config;
mod connect;
mod follow;
mod lifecycle;
mod load;
mod losses;
mod manual;
mod many_files;
mod metrics;
mod metrics_port;
#[path = "../command/packing.rs"]
mod packing;
mod peers;
mod questions;
mod released;
mod rotation;
mod same_answers;
mod scans;
mod semantics;
mod sets;
mod sources;
mod state;
mod support;
