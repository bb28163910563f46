#!/usr/bin/env python3
"""Runs some commands on a pseudo-terminal, and prints what it shows as an SVG picture.

Usage: scripts/draw_terminal.py PATH/TO/arden > docs/terminal.svg
"""

import contextlib
import os
import pty
import re
import subprocess
import sys
import termios
from collections.abc import Iterator
from html import escape
from pathlib import Path

COMMANDS = [
    "arden --histogram=15s --count-by level '^2025.* (?<level>INFO|WARN|ERROR) ' sample.log",
    "arden -n --records --since 14:03 --until 14:04 'Caused by|timed out' incident/app.log",
    "arden --count-by ip 'Failed password .* from %{IP:ip}' incident/auth.log",
    "arden --where '.status>=500' --summarize .took --count-by .route incident/api.json",
]
FOLDER = Path(__file__).resolve().parents[1] / "datasets"
COLUMNS = 96
# In pixels.
CELL_WIDTH, CELL_HEIGHT, FONT_SIZE, MARGIN = 9, 20, 15, 16
BACKGROUND, FOREGROUND = "#14181f", "#d5dae2"
COLOURS = {
    "31": "#ff7b72",
    "32": "#7ee787",
    "33": "#e8c063",
    "34": "#79a8ff",
    "35": "#d2a8ff",
    "36": "#56c8d8",
}
# Fonts leave gaps between these, so they are drawn as terminals draw them: as filled cells.
OPACITIES = {"█": 1.0, "▒": 0.75, "░": 0.55}


def shown_by(command: str, programs: Path) -> str:
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (50, COLUMNS))
    environment = {"PATH": str(programs), "TERM": "xterm", "TZ": "UTC"}
    # A progress bar would depend on the machine's speed, so only standard output is drawn.
    with subprocess.Popen(
        ["/bin/sh", "-c", command], cwd=FOLDER, env=environment, stdout=terminal
    ) as shell:
        os.close(terminal)
        shown = b""
        # On Linux, a terminal ends with an error.
        with contextlib.suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    if shell.returncode != 0:
        sys.exit(f"{command} ended with status {shell.returncode}")
    return shown.decode()


def runs(line: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each stretch of a line that looks alike: its column, its text and its SGR parameters."""
    column = 0
    parameters: list[str] = []
    for part in re.finditer(r"\x1b\[([\d;]*)m|\x1b\[K|(\t)|(([█▒░])\4*|[^\x1b\t█▒░]+)", line):
        if part[1] is not None:
            parameters = part[1].split(";")
        elif part[2]:
            column += 8 - column % 8
        elif part[3]:
            yield column, part[3], parameters
            column += len(part[3])
    if column > COLUMNS:
        sys.exit(f"a line is wider than the picture: {line!r}")


def element(row: int, column: int, text: str, parameters: list[str]) -> str:
    x, y = MARGIN + column * CELL_WIDTH, MARGIN + row * CELL_HEIGHT
    width = len(text) * CELL_WIDTH
    colour = next((COLOURS[code] for code in parameters if code in COLOURS), FOREGROUND)
    if text[0] in OPACITIES:
        return (
            f'<rect x="{x}" y="{y + 2}" width="{width}" height="{CELL_HEIGHT - 4}"'
            f' fill="{colour}" opacity="{OPACITIES[text[0]]}"/>'
        )
    weight = ' font-weight="bold"' if "01" in parameters else ""
    return (
        f'<text x="{x}" y="{y + FONT_SIZE}" textLength="{width}" fill="{colour}"{weight}'
        f' xml:space="preserve">{escape(text, quote=False)}</text>'
    )


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    programs = Path(sys.argv[1]).absolute().parent
    screens = [f"\x1b[32m$ \x1b[01m{it}\n{shown_by(it, programs)}" for it in COMMANDS]
    lines = "\n".join(screens).splitlines()
    width, height = COLUMNS * CELL_WIDTH + 2 * MARGIN, len(lines) * CELL_HEIGHT + 2 * MARGIN
    print(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}"'
        f' font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="{FONT_SIZE}">'
    )
    print(f'<rect width="{width}" height="{height}" rx="8" fill="{BACKGROUND}"/>')
    for row, line in enumerate(lines):
        for run in runs(line):
            print(element(row, *run))
    print("</svg>")


if __name__ == "__main__":
    main()
