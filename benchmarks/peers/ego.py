"""egobox's Egor: Bayesian optimization with a Gaussian process for each response."""

from __future__ import annotations

import egobox
import numpy as np

from benchmarks.meter import Finished, Meter
from benchmarks.peers import starts
from workbench import Array


def ego(meter: Meter) -> None:
    """From a start and a Latin hypercube of D + 1 designs, with a model of where runs fail."""
    problem = meter.problem
    variables = [
        egobox.XSpec(egobox.XType.INT if whole else egobox.XType.FLOAT, [low, high])
        for low, high, whole in zip(problem.lower, problem.upper, problem.integrality, strict=True)
    ]
    # Egor accepts a constraint that is broken by 1e-4 unless told otherwise.
    limits = [egobox.CstrSpec.leq(0.0, tol=1e-12)] * (problem.n_ineq + 2 * problem.n_eq)

    def responses(designs: Array) -> Array:
        try:
            values = [meter(x) for x in designs]
        except Finished:
            raise RuntimeError("the trial is over") from None
        return np.array([[each[0], *problem.inequalities(each)] for each in values])

    for count, start in enumerate(starts(meter)):
        seed = 1000 * meter.trial.seed + count
        sample = egobox.lhs(variables, max(5, problem.dimension + 1), seed=seed)
        search = egobox.Egor(
            variables,
            cstr_specs=limits or None,
            x_doe=np.vstack([start, sample]),
            failsafe_strategy=egobox.FailsafeStrategy.VIABILITY,
        )
        try:
            search.minimize(responses, max_iters=meter.trial.budget, seed=seed, stop_on_error=True)
        except RuntimeError:
            if not meter.finished:
                raise
