"""pySOT's DYCORS, for problems with bounds only."""

from __future__ import annotations

import numpy as np
from poap.controller import SerialController
from pySOT.experimental_design import SymmetricLatinHypercube
from pySOT.optimization_problems import OptimizationProblem
from pySOT.strategy import DYCORSStrategy
from pySOT.surrogate import RBFInterpolant

from benchmarks.meter import Meter


def dycors(meter: Meter) -> None:
    """A cubic RBF with a linear tail, from a symmetric Latin hypercube of 2 (D + 1) designs."""
    problem, size = meter.problem, meter.problem.dimension
    np.random.seed(meter.trial.seed)  # noqa: NPY002  pySOT draws from the global generator.
    box = OptimizationProblem()
    box.dim, box.lb, box.ub = size, problem.lower, problem.upper
    box.int_var = np.array(problem.integers, dtype=int)
    box.cont_var = np.setdiff1d(np.arange(size), box.int_var)
    controller = SerialController(lambda x: float(meter(x)[0]))
    controller.strategy = DYCORSStrategy(
        max_evals=meter.trial.budget,
        opt_prob=box,
        exp_design=SymmetricLatinHypercube(size, 2 * (size + 1)),
        surrogate=RBFInterpolant(size, problem.lower, problem.upper),
    )
    controller.run()
