#!/usr/bin/env python3
"""Confirms in Python's re that the inputs from `arden-fa redos` grow as it says.

    arden-fa redos --json -f PATTERNS | scripts/confirm_redos.py

Each input is timed at growing sizes, and its growth is named without a look at the verdict.
The exit status is 0 if every finding is confirmed, 1 if one is not, and 2 if nothing could be judged.
"""

import json
import math
import re
import signal
import sys
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

# Seconds of CPU time. Shorter searches are too noisy to compare. A series ends once it is long
# enough and large enough, or at the longest time, and a search is cut off at the limit.
SHORTEST = 0.001
LONG_ENOUGH = 0.06
LONGEST = 0.5
TIME_LIMIT = 8.0
# A count such as {0,200} looks quadratic until it is used up, so slow growth is followed past this.
LEAST_REPEATS = 2000
MOST_CHARACTERS = 20_000_000
# Time goes as the size to this power. Linear is 1 and quadratic is 2.
POLYNOMIAL_DEGREE = 1.5
# The degree of an exponential rises with the size, and has passed this by the time it can be timed.
EXPONENTIAL_DEGREE = 8.0
# Noise can spoil a series, so one that disagrees is measured again.
ATTEMPTS = 3


class TooSlow(Exception):
    """A search passed the time limit."""


@dataclass
class Family:
    """A pattern and the inputs prefix + pump * n + suffix."""

    pattern: re.Pattern[str]
    prefix: str
    pump: str
    suffix: str
    # Where growth that a count bounds has been shown, or else None.
    most_repeats: int | None = None

    def seconds(self, repeats: int) -> float:
        """The least of a few timings, since noise only adds."""
        text = self.prefix + self.pump * repeats + self.suffix
        timings: list[float] = []
        while len(timings) < 3 and sum(timings) < 4 * LONG_ENOUGH:
            # While the timer is set, the clock of the process moves only in ticks.
            start = time.thread_time()
            signal.setitimer(signal.ITIMER_VIRTUAL, TIME_LIMIT)
            try:
                self.pattern.search(text)
            finally:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            timings.append(time.thread_time() - start)
        return min(timings)

    def series(self) -> list[tuple[int, float]]:
        """Sizes and times, each time at most about four times the one before."""
        limit = self.most_repeats or MOST_CHARACTERS // len(self.pump)
        points = [(1, self.seconds(1))]
        while points[-1][0] < limit:
            repeats, seconds = points[-1]
            is_far_enough = repeats >= LEAST_REPEATS or seconds >= LONGEST
            if seconds >= LONG_ENOUGH and is_far_enough:
                break
            is_steep = repeats < 64 or degree(points[-2], points[-1]) > 3
            repeats = min(limit, repeats + 1 + repeats // 32 if is_steep else repeats * 2)
            points.append((repeats, self.seconds(repeats)))
        return points


def degree(first: tuple[int, float], second: tuple[int, float]) -> float:
    """The slope between two points on a log-log plot."""
    return math.log(max(second[1], 1e-9) / max(first[1], 1e-9)) / math.log(second[0] / first[0])


def growth(family: Family) -> tuple[str, str]:
    """The name of the growth, and the evidence for it."""
    try:
        points = family.series()
    except TooSlow:
        return "too slow to time", ""
    # The last points that are each at least three times as slow as the one before.
    spaced = [points[-1]]
    for point in reversed(points):
        if len(spaced) < 3 and SHORTEST <= point[1] <= spaced[0][1] / 3:
            spaced.insert(0, point)
    evidence = ", ".join(f"n={repeats}: {seconds * 1000:.1f} ms" for repeats, seconds in spaced)
    if len(spaced) < 3:
        return "too few timings", evidence
    least = min(degree(first, second) for first, second in pairwise(spaced))
    evidence += f"; degree {least:.1f}"
    if least >= EXPONENTIAL_DEGREE:
        return "exponential", evidence
    return ("polynomial" if least >= POLYNOMIAL_DEGREE else "linear"), evidence


def check(family: Family, expected: str) -> tuple[bool, str]:
    for _ in range(ATTEMPTS):
        found, evidence = growth(family)
        if found == expected:
            break
    return found == expected, f"{found} ({evidence})"


def judge_is_sound() -> bool:
    """Whether known cases get their names. The second only starts out as if it were quadratic."""
    controls = [
        ("^(?:a|bb)*c", "linear"),
        ("(?:a|bb){0,200}c", "linear"),
        ("a*b", "polynomial"),
        ("a*a*a*b", "polynomial"),
        ("^(a+)+b", "exponential"),
    ]
    for pattern, expected in controls:
        agrees, description = check(Family(re.compile(pattern), "", "a", ""), expected)
        if not agrees:
            print(
                f"the control {pattern} should be {expected}, but is {description}", file=sys.stderr
            )
            return False
    return True


def give_up(_signal: int, _frame: object) -> None:
    raise TooSlow


def main() -> int:
    if len(sys.argv) > 1 or sys.stdin.isatty():
        print(__doc__, file=sys.stderr)
        return 2
    try:
        reports = [json.loads(line) for line in sys.stdin]
        findings = [
            report for report in reports if report["verdict"] in ("polynomial", "exponential")
        ]
    except (ValueError, KeyError, TypeError) as error:
        print(f"the input is not what `arden-fa redos --json` prints: {error}", file=sys.stderr)
        return 2
    if not findings:
        print("there is no finding to confirm", file=sys.stderr)
        return 2
    signal.signal(signal.SIGVTALRM, give_up)
    # Python warns of a class that it may not read as arden does, such as [[:alpha:]].
    warnings.simplefilter("error")
    if not judge_is_sound():
        return 2

    outcomes: Counter[str] = Counter()
    for finding in findings:
        try:
            pattern = re.compile(finding["pattern"])
        except (re.error, Warning) as error:
            outcome, description = "skipped", f"not Python's syntax: {error}"
        else:
            most_repeats = finding["repeats"] if finding["bounded"] else None
            family = Family(
                pattern, finding["prefix"], finding["pump"], finding["suffix"], most_repeats
            )
            agrees, description = check(family, finding["verdict"])
            outcome = "confirmed" if agrees else "NOT CONFIRMED"
        outcomes[outcome] += 1
        print(f"{finding['rule']}: {finding['verdict']}, {outcome}: {description}", flush=True)
    print(
        f"{len(findings)} findings: "
        + ", ".join(f"{count} {name}" for name, count in sorted(outcomes.items()))
    )
    if outcomes["NOT CONFIRMED"]:
        return 1
    return 0 if outcomes["confirmed"] else 2


if __name__ == "__main__":
    sys.exit(main())
