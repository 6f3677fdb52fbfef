"""Five functions at 30 variables, shifted and rotated, against the peers that suit them."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.trial import Trial

NAMES = ("ellipsoid", "rosenbrock", "ackley", "griewank", "rastrigin")
METHODS = ("bobyqa", "lq-cma-es", "dycors", "auto")
SOLVED = 1e-8

TRIALS = [
    Trial(f"rotated/{name}/30", method, seed, 1000, SOLVED)
    for seed in range(10)
    for name in NAMES
    for method in METHODS
]


def _cell(errors: list[float]) -> str:
    return f"{figures.median_and_range(errors)}, n={len(errors)}" if errors else figures.NOT_RUN


def report(rows: Rows) -> Report:
    lines, leads = [], []
    for name in NAMES:
        errors = [
            [row.error for row in rows.of(TRIALS, problem=f"rotated/{name}/30", method=method)]
            for method in METHODS
        ]
        lines.append([name, *map(_cell, errors)])
        *theirs, ours = errors
        best = min((figures.median(peer) for peer in theirs if peer), default=SOLVED)
        if figures.median(ours) <= max(best, SOLVED):
            leads.append(name)
    yield Table(["Function", *(f"`{method}`" for method in METHODS)], lines)
    measured = f"{len(leads)} of 5: {', '.join(leads) or 'none'}"
    yield Verdict("At or below the best peer on four", measured, len(leads) >= 4, TRIALS)


SUITE = Suite(
    title="Shifted and rotated, 30 variables",
    description="The error after 1000 runs: median (range), seeds. At 1e-8 a trial is solved.",
    trials=TRIALS,
    report=report,
)
