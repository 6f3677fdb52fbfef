"""Problems with two objectives, as pymoo defines them."""

from __future__ import annotations

import numpy as np
from pymoo.problems import get_problem

from benchmarks.problem import Benchmark

_IDEAL_AND_NADIR = {
    "zdt1": ([0.0, 0.0], [1.0, 1.0]),
    "zdt2": ([0.0, 0.0], [1.0, 1.0]),
    "bnh": ([0.0, 4.0], [136.0, 50.0]),
    "osy": ([-274.0, 4.0], [-42.0, 76.0]),
    "welded-beam": ([2.381, 0.000439], [36.42, 0.01576]),
}


def pareto(name: str) -> Benchmark:
    """ZDT1 and ZDT2 have their usual 30 variables."""
    ideal, nadir = _IDEAL_AND_NADIR[name]
    problem = get_problem(name.replace("-", "_"))
    return Benchmark(
        lambda x: np.concatenate(problem.evaluate(x, return_values_of=["F", "G"])),
        np.array(problem.xl, dtype=float),
        np.array(problem.xu, dtype=float),
        n_ineq=problem.n_ieq_constr,
        front=(np.array(ideal), np.array(nadir)),
    )
