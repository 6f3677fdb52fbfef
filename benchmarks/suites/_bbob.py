"""A fixed subset of each COCO suite, chosen by position and not by any result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from benchmarks.store import Rows
from benchmarks.suite import Report, Suite
from benchmarks.suites._targets import CAP_NOTE, RUNS_PER_VARIABLE, Ladder
from benchmarks.trial import Trial

CONSTRAINED = {
    "constrained/f6": "sphere",
    "constrained/f11": "separable ellipsoid",
    "constrained/f22": "rotated ellipsoid",
    "constrained/f33": "bent cigar",
    "constrained/f38": "different powers",
    "constrained/f49": "rotated Rastrigin",
}
MIXINT = {
    "mixint/f2": "separable ellipsoid",
    "mixint/f6": "attractive sector",
    "mixint/f10": "rotated ellipsoid",
    "mixint/f14": "different powers",
    "mixint/f18": "Schaffer F7",
    "mixint/f22": "Gallagher, 21 peaks",
}
METHODS = ("auto", "cobyqa", "nomad", "egobox", "optuna", "pycma")
LADDER = Ladder(1e2, 1e-8)


def suite(title: str, subset: str, functions: Mapping[str, str], first_instance: int) -> Suite:
    """Ten seeds, which go twice through five instances."""
    groups = {
        f"{function.split('/')[1]} {label}, {size}-D": [
            LADDER.trial(f"{function}/{size}/i{first_instance + seed % 5}", size, method, seed)
            for seed in range(10)
            for method in METHODS
        ]
        for size in (5, 10)
        for function, label in functions.items()
    }
    trials: Sequence[Trial] = [trial for group in groups.values() for trial in group]

    def report(rows: Rows) -> Report:
        yield LADDER.table(rows, {**groups, "All": trials})
        yield from LADDER.verdicts(rows, trials)

    description = (
        f"{subset} Each cell is the percentage of the eleven errors 100, 10, ..., 1e-8 that a "
        f"feasible design reached within {RUNS_PER_VARIABLE} runs a variable: mean ± deviation "
        f"over seeds, which go through instances {first_instance} to {first_instance + 4} in turn."
    )
    return Suite(title, description, trials, report, notes=[CAP_NOTE])
