"""Two objectives: the hypervolume of `auto`'s front, against NSGA-II and Optuna."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.hypervolume import REFERENCE
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.trial import Trial

NAMES = ("zdt1", "zdt2", "bnh", "osy", "welded-beam")
BUDGETS = {"nsga2": 2000, "optuna": 200, "auto": 200}

TRIALS = [
    Trial(f"pareto/{name}", method, seed, budget)
    for seed in range(10)
    for name in NAMES
    for method, budget in BUDGETS.items()
]


def report(rows: Rows) -> Report:
    lines, matches_nsga2, beats_optuna = [], 0, 0
    for name in NAMES:
        volumes = [
            [row.hypervolume or 0.0 for row in rows.of(TRIALS, problem=f"pareto/{name}", method=m)]
            for m in BUDGETS
        ]
        lines.append([name, *(figures.median_and_range(each, 4) for each in volumes)])
        nsga2, optuna, ours = map(figures.median, volumes)
        matches_nsga2 += ours >= nsga2 and ours > 0
        beats_optuna += ours > optuna
    yield Table(["Problem", *(f"`{m}`, {budget} runs" for m, budget in BUDGETS.items())], lines)
    yield Verdict("At least `nsga2`'s on four", f"{matches_nsga2} of 5", matches_nsga2 >= 4, TRIALS)
    yield Verdict("Above `optuna`'s on all", f"{beats_optuna} of 5", beats_optuna == 5, TRIALS)


SUITE = Suite(
    title="Two objectives",
    description=(
        "The hypervolume of all feasible runs, median (range). Objectives are scaled so that the "
        f"true front spans 0 to 1, and the reference point is {REFERENCE} in both. A tie at zero "
        "counts against `auto`. ZDT1 and ZDT2 have 30 variables."
    ),
    trials=TRIALS,
    report=report,
)
