//! What `--count-by`, `--histogram` and `--merge` gather.

use crate::sandbox::{ARDEN, Run, Sandbox};

fn numbers(count: usize) -> String {
    (0..count).map(|number| format!("{number}\n")).collect()
}

#[test]
fn distinct_values() {
    let sandbox = Sandbox::new();
    let of = |count| {
        sandbox.write("log", numbers(count).repeat(2));
        sandbox.confined(&["--count-by=match", "--max-values=120000", ".+", "log"]).run()
    };
    let ran = of(120_000);
    assert_eq!(
        (ran.code, ran.text().lines().filter(|row| row.starts_with("2\t")).count()),
        (Some(0), 120_000)
    );
    of(120_001).complains("", 2, &["more than 120000", "--max-values"]);
}

#[test]
#[ignore = "slow"]
fn bytes_of_distinct_values() {
    let sandbox = Sandbox::new();
    // Each value is its line, a mebibyte long, of which nearly all is a hole in the file.
    let file = std::fs::File::create(sandbox.path("log")).unwrap();
    let add = |line: u64| {
        let end = line * ((1 << 20) + 1);
        std::os::unix::fs::FileExt::write_all_at(&file, format!("{line:04}\n").as_bytes(), end - 5)
            .unwrap();
    };
    let run = || {
        let mut command =
            sandbox.within(3072, ARDEN, &["-j2", "--count-by=line,text", "[0-9]", "log"]);
        command.stdout(std::fs::File::create("/dev/null").unwrap()).run()
    };
    (1..=1023).for_each(add);
    run().is("", 0);
    add(1024);
    run().complains("", 2, &["pass 1 GiB"]);
}

#[test]
fn rows_of_a_timeline() {
    let sandbox = Sandbox::new();
    let of = |rows: u64| {
        let text = format!("1740000000 a\n{} a\n", 1_740_000_000 + rows - 1);
        sandbox.confined(&["--histogram=1s", "--time-zone=UTC", "a"]).feed(text)
    };
    let ran = of(1_000_000);
    assert_eq!((ran.code, ran.text().lines().count()), (Some(0), 1_000_000), "{}", ran.stderr);
    of(1_000_001).complains("", 2, &["more than 1000000 rows"]);
}

#[test]
fn step_of_a_timeline() {
    let sandbox = Sandbox::new();
    let with = |step| sandbox.confined(&[step, "a"]).feed("1740000000 a\n");
    assert!(with("--histogram=1ms").text().ends_with("\t1\n"));
    with("--histogram=999us").complains("", 2, &["at least 1ms"]);
}

#[test]
fn merged_output_in_memory() {
    let sandbox = Sandbox::new();
    let line = format!("2025-03-01T14:05:09Z {}\n", "a".repeat(8192 - 22));
    let merge = |lines, folder| {
        sandbox.write("log", line.repeat(lines));
        sandbox.confined(&["--merge", "-h", "a", "log"]).env("TMPDIR", folder).run()
    };
    merge(1000, "missing").is(line.repeat(1000), 0);
    merge(1025, "missing").complains("", 2, &["temporary"]);
    merge(1025, ".").is(line.repeat(1025), 0);
}
