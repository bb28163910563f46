//! Runs the `console` examples of the manual's pages on `arden`, and holds each to the output shown.

use std::path::Path;
use std::process::Command;

#[test]
fn every_example_prints_what_the_manual_shows() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let programs = Path::new(env!("CARGO_BIN_EXE_arden")).parent().unwrap();
    for page in ["getting-started", "differences", "recipes", "rules"] {
        let text = std::fs::read_to_string(root.join(format!("docs/{page}.md"))).unwrap();
        let blocks =
            text.split("```console").skip(1).map(|rest| rest.split_once("\n```").unwrap().0);
        let examples: Vec<_> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
        assert!(!examples.is_empty(), "{page}");
        for example in examples {
            let (command, shown) = example.split_once('\n').unwrap();
            let ran = Command::new("/bin/sh")
                .args(["-c", command])
                .current_dir(root.join("datasets/incident"))
                .env_clear()
                .env("PATH", programs)
                .env("TZ", "UTC0")
                .output()
                .unwrap();
            let printed = [&ran.stdout, &ran.stderr].map(|bytes| String::from_utf8_lossy(bytes));
            assert_eq!(printed, [&format!("{shown}\n"), ""], "{page}: {command}");
        }
    }
}
