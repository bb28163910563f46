//! `--histogram` and `--merge`.

use crate::support::{Run, Sandbox};

#[test]
fn a_pipe_gets_every_step_from_the_first_to_the_last() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "x early\n2025-03-01T14:00:59Z x=1\n x=2\n2025-03-01T14:02:00Z x=1\n2025-03-01T14:09:00Z y\n");
    let run =
        |extra: &[&str]| sandbox.arden(&["--time-zone=UTC", r"x=(?<n>\d)", "a"]).args(extra).run();
    let at = |minute| format!("2025-03-01T14:0{minute}:00+00:00");
    run(&["--histogram=1m"]).is(format!("{}\t2\n{}\t0\n{}\t1\n", at(0), at(1), at(2)), 0);
    run(&["--histogram=5m", "--count-by=n"]).is(format!("{0}\t2\t1\n{0}\t1\t2\n", at(0)), 0);
    run(&["--histogram=1h", "--json"]).is(format!("{{\"time\":\"{}\",\"count\":3}}\n", at(0)), 0);
    run(&["--histogram=0s"]).complains("", 2, &["--histogram"]);
    let early = sandbox.arden(&["--histogram", "early", "a"]).run();
    early.complains("", 0, &["1 of the matches come before any timestamp"]);
}

#[test]
fn a_chosen_step_gives_the_counts_of_that_step_when_it_is_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a",
        (0..60_000i64)
            .map(|index| format!("{} x\n", 1_740_000_000 + index * index % 190_001))
            .collect::<String>(),
    );
    let run = |step| {
        sandbox.arden(&[step, "--time-zone=+05:30", "-j3", "--block-size=4K", "x", "a"]).run()
    };
    let chosen = run("--histogram");
    chosen.is(&run("--histogram=1h").stdout, 0);
    assert_eq!(
        chosen
            .text()
            .lines()
            .map(|row| row.split_once('\t').unwrap().1.parse::<u64>().unwrap())
            .sum::<u64>(),
        60_000
    );
    run("--histogram=1ms").complains("", 2, &["more than 1000000 rows"]);
}

#[test]
fn steps_follow_the_wall_clock_when_it_goes_back() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a",
        ["25T23:30", "26T00:30", "26T01:30", "26T23:30"]
            .map(|time| format!("2025-10-{time}:00Z x\n"))
            .concat(),
    );
    let run = |extra: &[&str]| {
        sandbox.arden(&["x", "a"]).env("TZ", "CET-1CEST,M3.5.0,M10.5.0/3").args(extra).run()
    };
    run(&["--histogram=1d"]).is("2025-10-26T00:00:00+02:00\t3\n2025-10-27T00:00:00+01:00\t1\n", 0);
    let hours = "2025-10-26T01:00:00+02:00\t1\n2025-10-26T02:00:00+02:00\t1\n2025-10-26T02:00:00+01:00\t1\n";
    run(&["--histogram=1h", "-m3"]).is(hours, 0);
}

#[test]
fn merging_equals_a_stable_sort_by_time() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(9));
    let mut rows = Vec::new();
    for name in ["a", "b", "c"] {
        let (mut second, mut text) = (1_740_000_000, String::new());
        for _ in 0..4000 {
            second += rng.i64(0..3);
            let stamp = if name == "b" {
                second.to_string()
            } else {
                jiff::Timestamp::from_second(second).unwrap().to_string()
            };
            for line in [format!("{stamp} x\n"), " x\n".into()].into_iter().take(rng.usize(1..3)) {
                text += &line;
                rows.push((second, format!("{name}:{line}")));
            }
        }
        sandbox.write(name, text);
    }
    rows.sort_by_key(|row| row.0);
    let expected: String = rows.iter().map(|row| &*row.1).collect();
    for size in ["64", "5000", "262144"] {
        sandbox
            .arden(&["--merge", "--block-size", size, "x", "a", "b", "c"])
            .run()
            .is(&expected, 0);
    }
}

#[test]
fn merging_keeps_context_and_records_together() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "1740000001 x\n1740000005 after\n1740000006 -\n1740000007 x\n more\n");
    sandbox.write("b", "1740000002 x\n1740000003 after\n");
    let run = |extra: &[&str]| sandbox.arden(&["--merge", "x", "a", "b"]).args(extra).run();
    run(&["-A1"]).is("a:1740000001 x\na-1740000005 after\n--\nb:1740000002 x\nb-1740000003 after\n--\na:1740000007 x\na- more\n", 0);
    run(&["-h", "--records"]).is("1740000001 x\n1740000002 x\n1740000007 x\n more\n", 0);
    run(&["--format={path}{line}"]).is("a1\nb1\na4\n", 0);
    let objects = run(&["--json"]);
    assert_eq!(objects.text().lines().map(|object| &object[9..10]).collect::<String>(), "aba");
}
