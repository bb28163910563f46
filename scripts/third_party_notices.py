"""Prints the licences of the crates that are built into arden's programs, each text once."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

NOTICE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked", "--quiet"]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def notices(crate: Path) -> list[Path]:
    """They are looked for at any depth, since a crate may bundle a C library that has its own."""
    paths = (path for path in crate.rglob("*") if NOTICE.match(path.name))
    return sorted(path for path in paths if path.is_file() and path.suffix != ".rs")


def main() -> None:
    tree = cargo("tree", "--package=arden", "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    metadata = cargo("metadata", "--format-version=1")
    owners: dict[str, list[str]] = defaultdict(list)
    print("arden's programs hold these crates, unchanged. Their source is on crates.io.\n")
    for crate in json.loads(metadata)["packages"]:
        name = f"{crate['name']} v{crate['version']}"
        if name in linked and crate["source"]:
            print(f"{name}: {crate['license']}")
            folder = Path(crate["manifest_path"]).parent
            for path in notices(folder):
                text = path.read_text(encoding="utf-8", errors="replace").strip()
                owners[text].append(f"{name}: {path.relative_to(folder)}")
    for text, names in owners.items():
        print("", "=" * 80, *names, "=" * 80, text, sep="\n")


if __name__ == "__main__":
    main()
