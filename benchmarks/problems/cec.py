"""The CEC competition problems, from pygmo and optproblems."""

from __future__ import annotations

import numpy as np

from benchmarks.problem import Benchmark
from workbench import Array


def cec2006(function: str) -> Benchmark:
    """g01 to g24. Errors are relative on the problems that have equalities."""
    import pygmo

    definition = pygmo.cec2006(int(function.removeprefix("g")))
    problem = pygmo.problem(definition)
    n_eq = problem.get_nec()

    def responses(x: Array) -> Array:
        f, h, g = np.split(problem.fitness(x), [1, 1 + n_eq])
        return np.concatenate([f, g, h])

    lower, upper = problem.get_bounds()
    return Benchmark(
        responses,
        lower,
        upper,
        optimum=float(problem.fitness(definition.best_known())[0]),
        relative=n_eq > 0,
        n_ineq=problem.get_nic(),
        n_eq=n_eq,
    )


def cec2013(function: str, dimension: str) -> Benchmark:
    """f1 to f28, whose optima are -1400, -1300, ..., -100, 100, ..., 1400."""
    import pygmo

    number = int(function.removeprefix("f"))
    problem = pygmo.problem(pygmo.cec2013(number, int(dimension)))
    lower, upper = problem.get_bounds()
    optimum = 100.0 * (number - 15 if number < 15 else number - 14)
    return Benchmark(problem.fitness, lower, upper, optimum)


def cec2005(function: str, dimension: str) -> Benchmark:
    """f10 (shifted rotated Rastrigin) and f19 (a hybrid composition), at 10, 30 or 50 variables."""
    from optproblems import cec2005 as functions

    problem = {"f10": functions.F10, "f19": functions.F19}[function](int(dimension))
    return Benchmark(
        lambda x: problem.objective_function(x.tolist()),
        np.array(problem.min_bounds, dtype=float),
        np.array(problem.max_bounds, dtype=float),
        optimum=problem.bias,
    )
