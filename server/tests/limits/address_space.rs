//! Where the system's limit comes first, the programs say so and exit with 2.

use crate::ARDEN_FA;
use crate::inputs::{xz_with_dictionary, zstd_with_window};
use crate::sandbox::{ARDEN, Run, Sandbox, numbered_lines};
use crate::support::Daemon;

#[test]
fn memory_that_is_refused_is_an_error() {
    let sandbox = Sandbox::new();
    let ran = sandbox.within(128, ARDEN, &["a", "/dev/zero"]).run();
    ran.complains("", 2, &["arden: out of memory", "ulimit -v"]);
    let ran = sandbox.within(2200, ARDEN_FA, &["lint", "/dev/zero"]).run();
    ran.complains("", 2, &["arden-fa: out of memory"]);
    let mut daemon = Daemon::new(&["--threads=1", "--max-rule-source=1G", "--set=s=/dev/zero"]);
    daemon.wrapper = crate::within(128).into();
    daemon.fails_to_start("ardend: out of memory");
}

#[test]
fn a_window_that_is_refused_fails_only_its_file() {
    let sandbox = Sandbox::new();
    sandbox.write("z", zstd_with_window(27, 0)).write("x", xz_with_dictionary(28, 0));
    let ran = sandbox.write("plain", "hit\n").within(128, ARDEN, &["hit", "z", "x", "plain"]).run();
    let [zstd, xz] =
        ["z: the zstd", "x: the xz"].map(|it| format!("{it} data is refused: there is no memory"));
    ran.complains("plain:hit\n", 2, &[&zstd, &xz]);
}

#[test]
fn a_scan_does_without_the_threads_that_do_not_fit() {
    let sandbox = Sandbox::new();
    sandbox.write("log", numbered_lines(200_000));
    for mebibytes in [128, 200, 512, 1100] {
        let ran = sandbox.within(mebibytes, ARDEN, &["-j1024", "-c", "odd", "log"]).run();
        ran.is("100000\n", 0);
    }
}

#[test]
fn threads_that_are_needed_and_refused_are_an_error() {
    let ran = Sandbox::new().within(512, ARDEN_FA, &["show", "a"]).run();
    ran.complains("", 2, &["cannot start a thread"]);
    let mut daemon = Daemon::new(&["--threads=1024"]);
    daemon.wrapper = crate::within(256).into();
    daemon.fails_to_start("cannot start");
}
