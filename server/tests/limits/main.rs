//! Tries the limits of `docs/limits.md` from both sides. Every program runs under `ulimit -v`, and
//! is ended if it hangs.
#![cfg(target_os = "linux")]

mod address_space;
mod archives;
mod automata;
mod counts;
mod crowds;
mod daemon;
mod inputs;
mod patterns;

#[allow(dead_code, reason = "the daemon's tests use the rest")]
#[path = "../daemon/client.rs"]
mod client;
#[path = "../command/packing.rs"]
mod packing;
#[allow(dead_code, reason = "the command's tests use the rest")]
#[path = "../command/support.rs"]
mod sandbox;
#[allow(dead_code, reason = "the daemon's tests use the rest")]
#[path = "../daemon/support.rs"]
mod support;

use std::process::Command;

use sandbox::Sandbox;

const ARDEN_FA: &str = env!("CARGO_BIN_EXE_arden-fa");

/// The words that run the program which follows them in so much address space.
fn within(mebibytes: usize) -> [String; 4] {
    let script = format!("ulimit -c 0 && ulimit -v {} && exec \"$@\"", mebibytes << 10);
    ["sh".into(), "-c".into(), script, "sh".into()]
}

impl Sandbox {
    fn within(&self, mebibytes: usize, program: &str, arguments: &[&str]) -> Command {
        let [shell, words @ ..] = within(mebibytes);
        let mut command = self.command(shell, &[]);
        command.args(words).arg(program).args(arguments);
        command
    }

    /// `arden` in 512 MiB, on as many threads on every machine.
    fn confined(&self, arguments: &[&str]) -> Command {
        let mut command = self.within(512, sandbox::ARDEN, &["-j2"]);
        command.args(arguments);
        command
    }
}
