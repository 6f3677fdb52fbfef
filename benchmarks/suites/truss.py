"""The ten-bar truss within 200 runs."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.trial import Trial

METHODS = ("auto", "cobyqa", "optuna", "pycma")
OPTIMUM = 5060.85
NEAR = 0.005

TRIALS = [Trial("truss", method, seed, 200) for seed in range(10) for method in METHODS]
AUTO = [trial for trial in TRIALS if trial.method == "auto"]


def report(rows: Rows) -> Report:
    lines = []
    for method in METHODS:
        errors = [row.error for row in rows.of(TRIALS, method=method)]
        weights = figures.median_and_range((OPTIMUM * (1 + error) for error in errors), 5)
        near = f"{sum(error <= NEAR for error in errors)}/{len(errors)}" if errors else ""
        lines.append([f"`{method}`", weights, near])
    yield Table(["Method", "Weight, lb", f"Within {NEAR:.1%}"], lines)
    share = figures.mean(row.error <= NEAR for row in rows.of(AUTO))
    target = f"Within {NEAR:.1%} on nine seeds of ten"
    yield Verdict(target, figures.percent(share, 0), share >= 0.9, AUTO)


SUITE = Suite(
    title="The ten-bar truss",
    description=(
        f"The lightest feasible design after 200 runs, median (range); the optimum is {OPTIMUM} "
        "lb. The variables, baseline and constraints are those of `projects/truss`. Its solver's "
        "analysis is called in process, so outputs are not rounded to the listing's digits."
    ),
    trials=TRIALS,
    report=report,
    notes=["`cobyqa` draws no random number before a restart, so all its seeds end alike."],
)
