"""How much sooner eight workers reach the optimum than one."""

from __future__ import annotations

import math
from dataclasses import replace

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.suites import cec2006
from benchmarks.trial import Trial

NAMES = ("g01", "g04", "g07", "g09", "g10", "g16", "g18", "g19")
SECONDS = (120.0, 1080.0)

ONE = [trial for trial in cec2006.AUTO if trial.problem.removeprefix("cec2006/") in NAMES]
EIGHT: list[Trial] = [replace(trial, budget=3000, workers=8, seconds=SECONDS) for trial in ONE]


def report(rows: Rows) -> Report:
    lines, gains = [], []
    for name in NAMES:
        one, eight = (rows.of(trials, problem=f"cec2006/{name}") for trials in (ONE, EIGHT))
        alone = [row.runs * figures.mean(SECONDS) / 3600 for row in one]
        together = [row.clock / 3600 if row.solved and row.clock else math.inf for row in eight]
        gains.append(figures.median(alone) / figures.median(together))
        hours = map(figures.median_and_range, (alone, together))
        lines.append([name, *hours, figures.runs_and_solved(eight), figures.number(gains[-1])])
    yield Table(["Problem", "Hours, one", "Hours, eight", "Runs, eight", "Sooner"], lines)
    gain = figures.geometric_mean(gains)
    target = "Four times sooner in geometric mean"
    yield Verdict(target, figures.number(gain), gain >= 4, [*ONE, *EIGHT])
    waits = sum(row.waits or 0 for row in rows.of(EIGHT))
    yield Verdict("No worker is left without a design", f"{waits} times", waits == 0, EIGHT)


SUITE = Suite(
    title="Eight workers against one",
    description=(
        "`auto`'s time to an error of 1e-4, median (range), on those CEC2006 problems that have "
        "five variables or more. Runs take 2 to 18 minutes, uniformly, on a simulated clock that "
        "counts the optimizer's CPU time too. One worker's time is its runs in the suite "
        "`cec2006` at the mean ten minutes each."
    ),
    trials=EIGHT,
    report=report,
)
