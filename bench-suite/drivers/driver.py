"""The benchmark driver for Python's re. docs/benchmarks.md has the protocol."""

import platform
import re
import sys
import time
from pathlib import Path
from typing import AnyStr


def count_lines(regex: re.Pattern[AnyStr], text: AnyStr, newline: AnyStr) -> int:
    lines = at = 0
    while at < len(text) and (found := regex.search(text, at)):
        lines += 1
        at = text.index(newline, found.end()) + 1
    return lines


def scan(task: str, regex: re.Pattern[AnyStr], pieces: list[AnyStr]) -> int:
    if task == "lines":
        return len(list(filter(regex.search, pieces)))
    if task == "matches":
        return sum(len(regex.findall(piece)) for piece in pieces)
    return sum(sum(map(len, found.groups())) for piece in pieces for found in regex.finditer(piece))


def serve(task: str, flags: str, pattern: AnyStr, text: AnyStr, newline: AnyStr) -> None:
    options = (re.IGNORECASE if "i" in flags else 0) | (re.MULTILINE if "m" in flags else 0)
    lines = text.split(newline)[:-1]
    print("ready", platform.python_version(), flush=True)
    for request in sys.stdin:
        way, times = request.split()
        answer = 0
        start = time.perf_counter()
        try:
            for _ in range(int(times)):
                if way == "compile":
                    regex = re.compile(pattern.removesuffix(newline), options)
                elif way == "whole" and task == "lines":
                    answer = count_lines(regex, text, newline)
                else:
                    answer = scan(task, regex, [text] if way == "whole" else lines)
            print("done", answer, time.perf_counter() - start, flush=True)
        except re.error as error:
            print("refused", error, flush=True)


def main() -> None:
    task, flags = sys.argv[1:3]
    pattern, text = (Path(name).read_bytes() for name in sys.argv[3:])
    if "u" in flags:
        serve(task, flags, pattern.decode(), text.decode(), "\n")
    else:
        serve(task, flags, pattern, text, b"\n")


if __name__ == "__main__":
    main()
