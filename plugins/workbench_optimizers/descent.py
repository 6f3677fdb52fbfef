"""Finds the best design of a model, under its constraints, by following its gradients."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from workbench import Array
from workbench_optimizers.model import Model
from workbench_optimizers.space import Rows

Method = Literal["slsqp", "trust-constr"]
Order = Callable[[Array], Rows]
"""Sorts responses (n, n_responses), best first."""

MARGINS = (-11, -6)
"""How far inside the inequalities to aim: powers of ten of their ranges over the training runs.

Each search draws one. The wide ones outlast a model's error, and the narrow ones give precision.
"""
STALLED = 1e-6
"""A search ends when two steps together cover less than this share of its box."""
RETREATS = np.array([0, 1e-6, 1e-4, 1e-2, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 1])
"""Shares of the way back to the start, for a design that would be refused or fail."""


class _Stalled(Exception):
    pass


class Subproblem:
    """A model's problem within a box, with variables and responses scaled to unit size.

    Unordered axes stay as they are at `start`. Each equality becomes two inequalities.
    """

    def __init__(self, model: Model, start: Array, lower: Array, upper: Array) -> None:
        self._model, problem = model, model.problem
        ordered = model.archive.embed.ordered
        self._free = ordered[upper[ordered] > lower[ordered]]
        self._start = start
        self._lower, self._width = lower[self._free], (upper - lower)[self._free]
        self.first = np.clip((start[self._free] - self._lower) / self._width, 0, 1)

        values = model.archive.values[model.rows]
        ranges = np.ptp(values, axis=0)
        ranges[ranges == 0] = 1.0
        equalities = np.arange(1 + problem.n_ineq, problem.n_responses)
        self._columns = np.concatenate([np.arange(problem.n_responses), equalities])
        self._scales = 1 / np.concatenate([ranges, -ranges[equalities]])
        slack = np.tile(problem.eq_tolerance / 2, 2) * np.abs(self._scales[1 + problem.n_ineq :])
        margin = 10 ** model.surrogate.rng.uniform(*MARGINS) if problem.n_ineq else 0.0
        self._offsets = np.concatenate(
            [[-values[:, 0].min() / ranges[0]], np.full(problem.n_ineq, margin), -slack]
        )
        # Known constraints are steps, and of no use to a gradient method, if there are levels.
        self._exact = problem.n_known > 0 and all(axis.levels is None for axis in problem.axes)
        self.values = _remembering(self._values)
        """The objective, then the inequalities, at a point of the unit box."""
        self.jacobian = _remembering(self._jacobian)

    def design(self, u: Array) -> Array:
        x = self._start.copy()
        x[self._free] = self._lower + u * self._width
        return x

    def _values(self, u: Array) -> Array:
        x = self.design(u)[None]
        values = self._model.predict(x)[0]
        if self._exact:
            known = self._model.problem.known(np.clip(x, 0, 1))[0]
            np.copyto(values[1 : 1 + len(known)], known, where=np.isfinite(known))
        return values[self._columns] * self._scales + self._offsets

    def _jacobian(self, u: Array) -> Array:
        jacobian = self._model.jacobian(self.design(u))[self._columns].take(self._free, axis=1)
        return jacobian * self._scales[:, None] * self._width


def descend(
    model: Model,
    start: Array,
    lower: Array,
    upper: Array,
    order: Order,
    method: Method = "slsqp",
    iterations: int = 100,
) -> Array:
    """A local optimum (dimension,) of the model within a box, on the levels and fit to be run."""
    subproblem = Subproblem(model, start, lower, upper)
    end = start
    if len(subproblem.first):
        with warnings.catch_warnings():
            # SciPy warns of flat models and of steps clipped to the box, and copes with both.
            warnings.simplefilter("ignore")
            u = _solve(subproblem, method, iterations)
        if np.isfinite(u).all():
            end = subproblem.design(np.clip(u, 0, 1))
    return settle(model, start, end, order)


def descend_together(
    models: Sequence[Model], starts: Array, lower: Array, upper: Array, steps: int
) -> Array:
    """Nearly optimal designs (n, dimension) of n models without constraints, each in its box.

    All take projected Barzilai-Borwein steps at once, which need only a gradient each.
    """

    def gradients(x: Array) -> Array:
        return np.array([model.jacobian(row)[0] for model, row in zip(models, x, strict=True)])

    x, slope = starts, gradients(starts)
    widths = (upper - lower).max(axis=1)
    lengths = np.zeros(len(x))
    for _ in range(steps):
        # The step that crosses the whole box; a tenth of it serves where curvature is unknown.
        longest = widths / np.maximum(np.abs(slope).max(axis=1), 1e-300)
        lengths = np.where(lengths > 0, np.minimum(lengths, longest), longest / 10)
        moved = np.clip(x - lengths[:, None] * slope, lower, upper)
        step, x = moved - x, moved
        if (np.abs(step).max(axis=1) <= 1e-4 * widths).all():
            break
        before, slope = slope, gradients(x)
        curvature = (step * (slope - before)).sum(axis=1)
        lengths = (step * step).sum(axis=1) / np.where(curvature > 0, curvature, np.inf)
    return x


def settle(model: Model, start: Array, end: Array, order: Order) -> Array:
    """Makes the end of a continuous search into a design that is worth a run."""
    problem = model.problem
    if problem.n_known or model.archive.n_failed:
        line = end + RETREATS[:, None] * (start - end)
        end = line[model.runnable(problem.snap(line)).argmax()]
    end = problem.snap(end)
    for _ in range(2 * sum(axis.levels is not None for axis in problem.axes)):
        designs = np.vstack([end, *_neighbors(model, end)])
        best = order(model.forecast(designs))[0]
        if best == 0:
            break
        end = designs[best]
    return end


def _solve(subproblem: Subproblem, method: Method, iterations: int) -> Array:
    values, jacobian = subproblem.values, subproblem.jacobian
    arguments: dict[str, object]
    if len(values(subproblem.first)) == 1:
        options = {"maxiter": iterations, "ftol": 1e-12, "gtol": 1e-9}
        arguments = {"method": "L-BFGS-B", "options": options}
    elif method == "slsqp":
        met = {"type": "ineq", "fun": lambda u: -values(u)[1:], "jac": lambda u: -jacobian(u)[1:]}
        options = {"maxiter": iterations, "ftol": 1e-10}
        arguments = {"method": "SLSQP", "constraints": met, "options": options}
    else:
        inside = NonlinearConstraint(
            lambda u: values(u)[1:], -np.inf, 0.0, jac=lambda u: jacobian(u)[1:]
        )
        options = {"maxiter": iterations, "initial_barrier_parameter": 1e-3}
        arguments = {"method": method, "constraints": inside, "options": options}
    path: list[Array] = [subproblem.first]

    def stop_if_stalled(u: Array) -> None:
        # Near the rounding noise of a model, SLSQP's line search can fail for hundreds of steps.
        path.append(u)
        if len(path) > 3 and np.ptp(path[-3:], axis=0).max() < STALLED:
            raise _Stalled

    try:
        return minimize(
            lambda u: values(u)[0],
            subproblem.first,
            jac=lambda u: jacobian(u)[0],
            bounds=Bounds(0.0, 1.0),
            callback=stop_if_stalled if arguments["method"] == "SLSQP" else None,
            **arguments,
        ).x
    except _Stalled:
        return path[-1]


def _neighbors(model: Model, x: Array) -> list[Array]:
    """The designs one level away on an ordered axis, or with one other choice."""
    neighbors = []
    for index, axis in enumerate(model.problem.axes):
        if axis.levels is None:
            continue
        at = int(axis.nearest(x[index]))
        for level in axis.levels[max(at - 1, 0) : at + 2] if axis.ordered else axis.levels:
            if level != x[index]:
                neighbors.append(x.copy())
                neighbors[-1][index] = level
    return neighbors


def _remembering(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """SciPy asks for the objective and for the constraints of one point in separate calls."""
    last: dict[bytes, Array] = {}

    def remembered(u: Array) -> Array:
        key = u.tobytes()
        if key not in last:
            last.clear()
            last[key] = function(u)
        return last[key]

    return remembered
