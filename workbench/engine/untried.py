"""Finds a design that has not been run, for when an optimizer only repeats itself."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from workbench.contracts.problem import Array, Problem

_SAMPLES = 500
_REPAIRS = 20
_ENUMERATED = 200_000


def find_untried(
    problem: Problem, size: float, is_open: Callable[[Array], bool], rng: np.random.Generator
) -> Array | None:
    """A point for which `is_open` holds, or None. `size` counts the designs in the space."""
    return next(filter(is_open, _candidates(problem, size, rng)), None)


def _candidates(problem: Problem, size: float, rng: np.random.Generator) -> Iterator[Array]:
    yield from rng.random((int(min(_SAMPLES, 3 * size)), problem.dimension))
    if size <= _ENUMERATED:
        levels = [axis.levels for axis in problem.axes if axis.levels is not None]
        yield from map(np.array, itertools.product(*levels))
    elif problem.n_known:
        for start in rng.random((_REPAIRS, problem.dimension)):
            yield _repair(problem, start)


def _repair(problem: Problem, start: Array) -> Array:
    """Moves the continuous coordinates until the known constraints hold, if they can."""
    from scipy.optimize import minimize

    x = problem.snap(start)
    free = np.array([axis.levels is None for axis in problem.axes])
    if not free.any():
        return x

    def room(point: Array) -> Array:
        x[free] = point
        return -np.nan_to_num(problem.known(x[None])[0], nan=1e6) - 1e-9

    origin = x[free].copy()
    x[free] = minimize(
        lambda point: (np.sum((point - origin) ** 2), 2 * (point - origin)),
        origin,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(origin),
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-12, "maxiter": 40},
    ).x
    return np.clip(np.nan_to_num(x, nan=0.5), 0, 1)
