//! Checks the manual against the program: its `console` examples, its picture and its links.

use std::path::Path;

use crate::support::{ARDEN, Run, Sandbox};

#[test]
fn every_example_prints_what_the_manual_shows() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(ARDEN, sandbox.links().join("arden")).unwrap();
    for page in ["command", "differences", "fields", "getting-started", "recipes", "rules"] {
        let text = std::fs::read_to_string(root.join(format!("docs/{page}.md"))).unwrap();
        let blocks =
            text.split("```console").skip(1).map(|rest| rest.split_once("\n```").unwrap().0);
        let examples: Vec<_> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
        assert!(examples.len() >= if page == "recipes" { 10 } else { 1 }, "{page}");
        for example in examples {
            let (command, shown) = example.split_once('\n').unwrap();
            let mut shell = sandbox.command("/bin/sh", &["-c", command]);
            shell.current_dir(root.join("datasets/incident"));
            let ran = shell.env("PATH", sandbox.links()).env("TZ", "UTC0").run();
            assert_eq!((ran.text(), &*ran.stderr), (&*format!("{shown}\n"), ""), "{command}");
        }
    }
}

#[test]
fn the_readmes_picture_is_what_a_terminal_shows() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let picture = std::fs::read(root.join("docs/terminal.svg")).unwrap();
    Sandbox::new().command(root.join("scripts/draw_terminal.py"), &[ARDEN]).run().is(picture, 0);
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let kept = heading.trim().chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

#[test]
fn every_link_leads_somewhere() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let pages = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|page| page.extension().is_some_and(|it| it == "md"));
    let mut broken = Vec::new();
    for page in pages.chain([root.join("README.md")]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for (link, _) in prose.split("](").skip(1).filter_map(|rest| rest.split_once(')')) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_anchor = || {
                let text = std::fs::read_to_string(&target).unwrap();
                let headings = text.lines().filter_map(|line| line.strip_prefix('#'));
                headings.map(|it| anchor(it.trim_start_matches('#'))).any(|it| it == wanted)
            };
            if !(link.contains("://") || target.exists() && (wanted.is_empty() || has_anchor())) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
