"""pycma, restarted with a doubled population whenever it converges."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cma
import numpy as np

from benchmarks.meter import Meter
from benchmarks.peers import starts
from workbench import Array

FIRST_STEP = 0.2
"""As a share of each variable's range."""


def cma_es(meter: Meter) -> None:
    """With pycma's own integer handling and augmented Lagrangian. Failed runs are drawn again."""
    problem = meter.problem
    for start, options in _restarts(meter):
        strategy = cma.CMAEvolutionStrategy(start, FIRST_STEP, options)
        lagrangian = cma.ConstrainedFitnessAL(
            lambda x: meter(x)[0],
            lambda x: problem.inequalities(meter(x)),
            logging=0,
            archives=False,
        )
        constrained = problem.n_ineq + problem.n_eq > 0
        while not strategy.stop():
            designs = [_runnable(x, strategy, meter) for x in strategy.ask()]
            strategy.tell(designs, [lagrangian(x) if constrained else meter(x)[0] for x in designs])
            if constrained:
                lagrangian.update(strategy)


def lq_cma_es(meter: Meter) -> None:
    """With a global linear or quadratic surrogate, for problems with bounds only."""
    for start, options in _restarts(meter):
        cma.fmin_lq_surr2(lambda x: meter(x)[0], start, FIRST_STEP, options)


def _runnable(x: Array, strategy: Any, meter: Meter) -> Array:
    while np.isnan(meter(x)[0]):
        (x,) = strategy.ask(1)
    return x


def _restarts(meter: Meter) -> Iterator[tuple[Array, dict[str, Any]]]:
    problem = meter.problem
    population = 4 + int(3 * np.log(problem.dimension))
    for count, start in enumerate(starts(meter)):
        options = {
            "bounds": [problem.lower.tolist(), problem.upper.tolist()],
            "CMA_stds": problem.upper - problem.lower,
            "integer_variables": list(problem.integers),
            "seed": 1 + 1000 * meter.trial.seed + count,
            "verbose": -9,
        }
        yield start, {**options, "popsize": population * 2**count} if count else options
