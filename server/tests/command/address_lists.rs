//! `--ip-list`.

use crate::support::{Run, Sandbox};

const LOG: &str =
    "ip_192.0.2.4 denied\n192.0.2.45 192.0.2.4.5\n[2001:DB8::7]:22 198.51.100.9\ndenied\n";

#[test]
fn each_hit_is_named_by_its_entry() {
    let sandbox = Sandbox::new();
    let list = "\u{FEFF}# bad hosts\r\n192.0.2.4\r  192.0.2.0/29 ; a range\r\n\"2001:db8::/32\",docs\r\n192.0.2.4";
    sandbox.write("list", list).write("a", LOG);
    let run = |extra: &[&str]| sandbox.arden(&["--ip-list=list", "a"]).args(extra).run();
    run(&["-n", "--show-rule"]).is("1:192.0.2.4,192.0.2.0/29:ip_192.0.2.4 denied\n3:2001:db8::/32:[2001:DB8::7]:22 198.51.100.9\n", 0);
    run(&["-o"]).is("192.0.2.4\n2001:DB8::7\n", 0);
    run(&["--count-by=rule"]).is("1\t192.0.2.0/29\n1\t192.0.2.4\n1\t2001:db8::/32\n", 0);
    run(&["-c", "-e", "denied"]).is("3\n", 0);
    run(&["--and=denied", "--replace=[ip]"]).is("ip_[ip] denied\n", 0);
    run(&["-vc"]).is("2\n", 0);
}

#[test]
fn every_bad_entry_is_reported_with_its_line() {
    let sandbox = Sandbox::new();
    sandbox.write("list", "192.0.2.4\n192.0.2\n::1/129\n").write("a", LOG);
    let run = |extra: &[&str]| sandbox.arden(&["--ip-list=list", "-c", "a"]).args(extra).run();
    run(&[]).complains("", 2, &["list:2", "not an IP address", "list:3", "0 to 128"]);
    run(&["--skip-bad-rules"]).complains("1\n", 0, &["list:2", "list:3"]);
    sandbox.write("list", "20\x1b[2J01:db8::1\n");
    let said = run(&[]).stderr;
    assert!(said.contains("list:1") && !said.contains('\x1b'), "{said:?}");
}
