"""Four design problems: plain, with rounded outputs, and with a region where runs fail."""

from __future__ import annotations

from benchmarks.problems.engineering import DIGITS, FAILING_GAP, FAILING_SHARE, MODELS, VARIANTS
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite
from benchmarks.suites._targets import CAP_NOTE, RUNS_PER_VARIABLE, Ladder

METHODS = ("auto", "cobyqa", "nomad", "egobox", "optuna", "pycma")
LADDER = Ladder(1.0, 1e-3)

GROUPS = {
    f"{name}, {variant}": [
        LADDER.trial(f"engineering/{name}/{variant}", len(model.bounds), method, seed)
        for seed in range(10)
        for method in METHODS
    ]
    for variant in VARIANTS
    for name, model in MODELS.items()
}
TRIALS = [trial for group in GROUPS.values() for trial in group]


def report(rows: Rows) -> Report:
    yield LADDER.table(rows, {**GROUPS, "All": TRIALS})
    yield from LADDER.verdicts(rows, TRIALS)


SUITE = Suite(
    title="Engineering problems",
    description=(
        "The percentage of four targets, a feasible cost within 100%, 10%, 1% and 0.1% of the best "
        f"known, reached within {RUNS_PER_VARIABLE} runs a variable: mean ± deviation over seeds. "
        f"*Rounded* gives the cost and both sides of each constraint {DIGITS} significant digits, "
        "and a design is judged by those. *Failing* fails every run beyond a plane that cuts off "
        f"about {FAILING_SHARE:.0%} of the box, {FAILING_GAP} from the optimum in the unit cube."
    ),
    trials=TRIALS,
    report=report,
    notes=[CAP_NOTE],
)
