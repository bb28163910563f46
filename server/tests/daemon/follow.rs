//! `arden --follow`, which needs no daemon.

use std::fs::{self, File};

use crate::support::{ARDEN, Daemon, Process, eventually};

fn follow(folder: &Daemon, arguments: &[&str]) -> Process {
    let mut command = folder.command(ARDEN, &["--follow"]);
    let [out, errors] = ["out", "errors"].map(|name| File::create(folder.path(name)).unwrap());
    Process(command.args(arguments).stdout(out).stderr(errors).spawn().unwrap())
}

#[track_caller]
fn prints(folder: &Daemon, expected: &str) {
    let printed = || fs::read_to_string(folder.path("out")).unwrap();
    eventually("it prints enough", || printed().len() >= expected.len());
    assert_eq!(printed(), expected);
}

#[test]
fn numbers_context_and_limits_carry_on_through_rotation() {
    let folder = Daemon::new(&[]);
    folder.append("a.log", "hit 1\n");
    let mut arden = follow(&folder, &["-n", "-C1", "-m3", "hit", "a.log"]);
    prints(&folder, "1:hit 1\n");
    folder.append("a.log", "after\nfar\nbefore\n");
    prints(&folder, "1:hit 1\n2-after\n");
    folder.append("a.log", "hit 2\n");
    fs::rename(folder.path("a.log"), folder.path("a.log.1")).unwrap();
    folder.append("a.log", "hit 3\nlast\nhit 4\n");
    assert!(arden.wait().success());
    prints(&folder, "1:hit 1\n2-after\n--\n4-before\n5:hit 2\n--\n1:hit 3\n2-last\n");
}

#[test]
fn new_files_in_a_folder_are_followed_but_not_the_output() {
    let folder = Daemon::new(&[]);
    folder.append("a.log", "hit a\n");
    let _arden = follow(&folder, &["hit", "."]);
    prints(&folder, "./a.log:hit a\n");
    folder.append("b.log", "hit b\n");
    prints(&folder, "./a.log:hit a\n./b.log:hit b\n");
}

#[test]
fn it_waits_for_a_file_and_refuses_what_has_no_end() {
    let folder = Daemon::new(&[]);
    let said = || fs::read_to_string(folder.path("errors")).unwrap();
    let mut arden = follow(&folder, &["-q", "hit", "later.log"]);
    eventually("it says so", || said().contains("waiting for it"));
    folder.append("later.log", "hit\n");
    assert!(arden.wait().success());
    for (arguments, part) in
        [(&["hit"][..], "files and folders only"), (&["-c", "hit", "later.log"], "with -c")]
    {
        assert_eq!(follow(&folder, arguments).wait().code(), Some(2));
        assert!(said().contains(part), "{}", said());
    }
}
