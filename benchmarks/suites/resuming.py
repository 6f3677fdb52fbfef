"""What stopping and resuming a study costs, and whether a seed repeats."""

from __future__ import annotations

from dataclasses import replace

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.suites.cec2006 import AUTO, TABLE_I

PAUSED = [replace(trial, pause_every=25) for trial in AUTO]
TWINS = [(trial, replace(trial, repeat=1)) for trial in AUTO if trial.seed == 0]


def report(rows: Rows) -> Report:
    lines, ratios = [], []
    for problem in TABLE_I:
        pairs = rows.pairs(p for p in zip(AUTO, PAUSED, strict=True) if p[0].problem == problem)
        unbroken, resumed = ([pair[side] for pair in pairs] for side in (0, 1))
        before, after = (figures.mean(row.runs for row in side) for side in (unbroken, resumed))
        ratios.append(after / before)
        runs = map(figures.runs_and_solved, (unbroken, resumed))
        lines.append([problem.removeprefix("cec2006/"), *runs, figures.number(ratios[-1])])
    yield Table(["Problem", "Unbroken", "Resumed", "Ratio of means"], lines)
    ratio = figures.geometric_mean(ratios)
    target = "At most 1.2 times the runs, in geometric mean"
    yield Verdict(target, figures.number(ratio), ratio <= 1.2, [*AUTO, *PAUSED])
    same = [first.digest == second.digest for first, second in rows.pairs(TWINS)]
    yield Verdict(
        "A seed gives the same designs a second time",
        f"on {sum(same)} of {len(same)} problems",
        all(same),
        [trial for twins in TWINS for trial in twins],
    )


SUITE = Suite(
    title="Resuming",
    description=(
        "`auto`'s runs to an error of 1e-4 when the study is stopped every 25 runs and a new "
        "optimizer is built from the history: median (range), seeds solved. The unbroken rows are "
        "those of the suite `cec2006`."
    ),
    trials=[*PAUSED, *(second for _, second in TWINS)],
    report=report,
)
