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


def report(rows: Rows) -> Report:
    lines, leads = [], []
    for name in NAMES:
        errors = [
            [row.error for row in rows.of(TRIALS, problem=f"rotated/{name}/30", method=method)]
            for method in METHODS
        ]
        lines.append([name, *map(figures.median_and_range, errors)])
        *theirs, ours = map(figures.median, errors)
        if all(ours <= max(peer, SOLVED) for peer in theirs):
            leads.append(name)
    yield Table(["Function", *(f"`{method}`" for method in METHODS)], lines)
    measured = f"{len(leads)} of 5: {', '.join(leads) or 'none'}"
    yield Verdict("At or below the best peer on four", measured, len(leads) >= 4, TRIALS)


SUITE = Suite(
    title="Shifted and rotated, 30 variables",
    description="The error after 1000 runs: median (range). At 1e-8 a trial is solved, and stops.",
    trials=TRIALS,
    report=report,
)
