//! Runs each command of the recipes, and holds it to the output that they show.

use std::path::Path;

use crate::support::{Run, Sandbox};

#[test]
fn every_recipe_prints_what_the_manual_shows() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let manual = std::fs::read_to_string(root.join("docs/recipes.md")).unwrap();
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_arden"), sandbox.links().join("arden")).unwrap();
    let examples: Vec<&str> = manual
        .split("```console\n$ ")
        .skip(1)
        .map(|rest| rest.split_once("```").unwrap().0)
        .collect();
    assert_eq!(examples.len(), 10);
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap();
        let mut shell = sandbox.command("/bin/sh", &["-c", command]);
        shell
            .current_dir(root.join("datasets/incident"))
            .env("PATH", sandbox.links())
            .env("TZ", "UTC0");
        let ran = shell.run();
        assert_eq!((ran.text(), &*ran.stderr), (shown, ""), "{command}");
    }
}
