//! Folders, links, filters, and files of unusual shapes.

use std::os::unix::fs::symlink;

use crate::support::{Run, Sandbox, lines_with, numbered_lines};

fn tree() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in
        ["top/b.log", "top/a.txt", "top/.hidden", "top/old/c.log", "top/z.log", "outside/d.log"]
    {
        sandbox.write(name, "hit\n");
    }
    symlink("../outside", sandbox.path("top/link")).unwrap();
    sandbox
}

#[track_caller]
fn assert_lists(sandbox: &Sandbox, arguments: &[&str], names: &str) {
    let expected: String = names.split(' ').map(|name| format!("{name}\n")).collect();
    sandbox.arden(&["-l", "hit"]).args(arguments).run().is(expected, 0);
}

#[test]
fn a_folder_is_searched_in_sorted_order() {
    let sandbox = tree();
    assert_lists(&sandbox, &["top//"], "top/.hidden top/a.txt top/b.log top/old/c.log top/z.log");
    assert_lists(&sandbox, &["-r", "--include=[cd]*"], "outside/d.log top/old/c.log");
    assert_lists(&sandbox, &["--include=d*", "."], "./outside/d.log");
    sandbox.arden(&["hit", "outside"]).run().is("outside/d.log:hit\n", 0);
    sandbox.arden(&["-r", "hit", "outside/d.log"]).run().is("hit\n", 0);
    sandbox.arden(&["-d", "skip", "hit", "top"]).run().is("", 1);
}

#[test]
fn the_last_glob_that_fits_decides() {
    let sandbox = tree();
    sandbox.write("globs", "*.log \n\n.*\n");
    assert_lists(&sandbox, &["--include=*.log", "--exclude=z*", "top"], "top/b.log top/old/c.log");
    assert_lists(
        &sandbox,
        &["--exclude=*.log", "--include=z*", "top"],
        "top/.hidden top/a.txt top/z.log",
    );
    assert_lists(&sandbox, &["--exclude-from=globs", "top"], "top/a.txt");
    assert_lists(
        &sandbox,
        &["--exclude-dir=old/", "--exclude-dir=out*", "--include=*.log", "top", "outside"],
        "top/b.log top/z.log",
    );
    assert_lists(&sandbox, &["--exclude=old/*", "top/old/c.log", "top/b.log"], "top/b.log");
}

#[test]
fn links_in_folders_are_followed_only_on_request() {
    let sandbox = tree();
    assert_lists(&sandbox, &["top/link"], "top/link/d.log");
    assert_lists(&sandbox, &["-R", "--include=d*", "top"], "top/link/d.log");
    symlink(".", sandbox.path("outside/loop")).unwrap();
    sandbox.arden(&["-Rl", "hit", "outside"]).run().complains(
        "outside/d.log\n",
        0,
        &["outside/loop: warning: recursive directory loop"],
    );
    symlink("gone", sandbox.path("outside/dangling")).unwrap();
    sandbox.arden(&["-Rl", "hit", "outside"]).run().complains(
        "outside/d.log\n",
        2,
        &["outside/dangling: No such file"],
    );
    assert_lists(&sandbox, &["-r", "outside"], "outside/d.log");
}

#[test]
fn a_named_pipe_is_opened_only_when_it_must_be() {
    let sandbox = tree();
    sandbox.command("mkfifo", &["outside/pipe"]).run().is("", 0);
    assert_lists(&sandbox, &["outside"], "outside/d.log");
    assert_lists(&sandbox, &["-Dskip", "outside/pipe", "top/z.log"], "top/z.log");
    sandbox.arden(&["-q", "hit", "top/z.log", "outside/pipe"]).run().is("", 0);
    let pipe = sandbox.path("outside/pipe");
    let writer = std::thread::spawn(move || std::fs::write(pipe, "hit\n").unwrap());
    assert_lists(&sandbox, &["top/z.log", "outside/pipe"], "top/z.log outside/pipe");
    writer.join().unwrap();
}

#[test]
fn many_files_of_mixed_sizes_keep_their_order() {
    let sandbox = Sandbox::new();
    let (mut lines, mut counts) = (String::new(), String::new());
    for index in 0..1500 {
        let name = format!("logs/{:02}/{index:04}", index / 100);
        let text = numbered_lines(if index % 211 == 0 { 30_000 } else { index % 7 });
        lines.extend(lines_with(&text, "3 odd").lines().map(|line| format!("{name}:{line}\n")));
        counts += &format!("{name}:{}\n", text.matches("3 odd").count());
        sandbox.write(&name, text);
    }
    for threads in ["-j1", "-j2", "-j7"] {
        sandbox.arden(&[threads, "3 odd", "logs"]).run().is(&lines, 0);
        sandbox.arden(&[threads, "-c", "3 odd", "logs"]).run().is(&counts, 0);
    }
}

#[test]
fn a_file_that_claims_no_size_is_read() {
    let sandbox = Sandbox::new();
    for block_size in ["--block-size=8", "--block-size=256K"] {
        sandbox
            .arden(&[block_size, "-c", "^(Name|Pid|Threads):", "/proc/self/status"])
            .run()
            .is("3\n", 0);
    }
}

#[test]
fn a_file_that_claims_more_than_it_has_is_read() {
    const FILE: &str = "/sys/devices/system/cpu/online";
    let text = std::fs::read(FILE).unwrap();
    let sandbox = Sandbox::new();
    for block_size in ["--block-size=1", "--block-size=256K"] {
        sandbox.arden(&[block_size, "", FILE]).run().is(&text, 0);
    }
}

#[test]
fn lines_of_many_blocks_are_whole() {
    let sandbox = Sandbox::new();
    let long = |fill: &str| format!("start {} end\n", fill.repeat(5_000_000));
    let text =
        [numbered_lines(30_000), long("x"), long("y"), numbered_lines(3), long("z")].concat();
    sandbox.write("log", &text);
    let expected = lines_with(&text, "start");
    for block_size in ["--block-size=1K", "--block-size=256K"] {
        sandbox.arden(&[block_size, "-j3", "end$", "log"]).run().is(&expected, 0);
        sandbox.arden(&[block_size, "-j3", "end$"]).feed(&text).is(&expected, 0);
    }
}

#[test]
fn context_reaches_across_many_blocks() {
    let sandbox = Sandbox::new();
    let text = numbered_lines(100_000);
    sandbox.write("log", &text);
    let expected = &text[text.find("line 10000 ").unwrap()..text.find("line 90001 ").unwrap()];
    sandbox
        .arden(&["-j3", "--block-size=4K", "-40000", "line 50000 ", "log"])
        .run()
        .is(expected, 0);
}

#[test]
fn lines_longer_than_a_block_keep_their_numbers_and_offsets() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    // Only the first file is long enough to be read in extents.
    for (first, lines) in [(200_000, 200), (900_000, 40), (1_500_000, 40)] {
        let (mut text, mut expected) = (String::new(), String::new());
        for number in 1..lines {
            let len = if number == 1 { first } else { [0, 50, rng.usize(..2 * first)][number % 3] };
            expected += &format!("{number}:{}:hit\n", text.len() + len);
            text += &format!("{}hit\n", ".".repeat(len));
        }
        sandbox.write("a", text);
        for threads in ["-j1", "-j3"] {
            sandbox.arden(&[threads, "-nbo", "hit", "a"]).run().is(&expected, 0);
        }
    }
}

#[test]
fn a_fruitless_search_points_out_the_links_that_it_skipped() {
    let sandbox = Sandbox::new();
    sandbox.write("pods/0.log", "hit\n").write("containers/other", "miss\n");
    std::os::unix::fs::symlink("../pods/0.log", sandbox.path("containers/a.log")).unwrap();
    sandbox.arden(&["hit", "containers"]).run().complains("", 1, &["1 link", "-R"]);
    sandbox.arden(&["-R", "hit", "containers"]).run().is("containers/a.log:hit\n", 0);
    sandbox.arden(&["miss", "containers"]).run().is("containers/other:miss\n", 0);
    sandbox.arden(&["-s", "hit", "containers"]).run().is("", 1);
    sandbox.arden(&["--exclude=*.log", "hit", "containers"]).run().is("", 1);
    sandbox.link("grep", &["-r", "hit", "containers"]).run().is("", 1);
}
