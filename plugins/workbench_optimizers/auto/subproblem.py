"""The best design of a model within a region, with the discrete variables taken as continuous."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from workbench import Array, Problem
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region, least_distance, nonnegative_fit
from workbench_optimizers.space import Mask

ELASTIC = 1e3
"""The cost of breaking the constraints, when they cannot all be met, in units of the goal."""
BAND = 0.9
"""The share of an equality's tolerance that is used."""
ACTIVE = 1e-4
ITERATIONS = 25
PRICE = 1.5
LEAST_PRICE = 0.3


@dataclass(frozen=True)
class Goal:
    """One number to minimize: a weighted sum, plus a smooth maximum of excesses over an aim."""

    weights: Array
    aim: Array | None = None
    widths: Array | None = None
    """The excess in each objective that counts as one."""

    def __call__(self, values: Array) -> Array:
        """Maps responses (..., r) to (...)."""
        f = values[..., : len(self.weights)]
        if self.aim is None:
            return f @ self.weights
        return f @ self.weights + np.logaddexp.reduce((f - self.aim) / self.widths, axis=-1)

    def slope(self, values: Array) -> Array:
        """The derivatives by the objectives, at responses (r,)."""
        if self.aim is None:
            return self.weights
        excess = (values[: len(self.weights)] - self.aim) / self.widths
        return self.weights + np.exp(excess - np.logaddexp.reduce(excess)) / self.widths


class Subproblem:
    """Scaled so that the region is the unit ball, and every function has unit slope."""

    def __init__(
        self, model: LocalModel, region: Region, goal: Goal, start: Array, free: Mask
    ) -> None:
        """Only the `free` variables move from `start`."""
        self._model, self._region, self._goal = model, region, goal
        self._start, self._free = start, np.flatnonzero(free)
        self._origin, self._widths = region.x[free], region.widths[free]
        self._lower = (region.lower[free] - self._origin) / self._widths
        self._upper = (region.upper[free] - self._origin) / self._widths
        self._problem = problem = region.memory.problem
        self._u = (start[free] - self._origin) / self._widths
        self._last: tuple[bytes, Array, Array] = (b"", start, start)

        values, slopes = model.linearize(start)
        slopes = slopes[:, free] * self._widths
        self._level = float(goal(values))
        self._unit = float(np.linalg.norm(goal.slope(values) @ slopes[: problem.n_objectives]))
        self._unit = self._unit if self._unit > 1e-14 * abs(self._level) + 1e-200 else 1.0
        columns, signs, limits = _inequalities(problem)
        excess = signs * values[columns] - limits
        sizes = np.linalg.norm(slopes, axis=1)[columns] + 1e-6 * np.abs(excess) + 1e-200
        seen = signs * region.memory.values[model.rows[: 2 * len(start)]][:, columns] - limits
        near = np.flatnonzero((excess > -4 * sizes) | (seen > 0).any(axis=0))
        near = near[np.argsort(-excess[near] / sizes[near])[: 4 * len(start) + 30]]
        self._columns, self._sizes = columns[near], sizes[near]
        self._scales, self._limits = signs[near] / sizes[near], limits[near] / sizes[near]
        self._wall = np.zeros((0, len(self._u)))
        if region.wall is not None:
            normal = region.memory.embed.pull_back(region.wall[0])
            self._wall = normal[None, free] * self._widths / region.radius
        self._wall_excess = (
            region.beyond_wall(start[None])[: len(self._wall)] - self._wall @ self._u
        )
        self.shortfall = 0.0
        """By how many radii the solution misses the constraints."""

    @property
    def x(self) -> Array:
        return self._design(self._u)

    def solve(self) -> None:
        """SLSQP, with one more variable by which the constraints may give."""
        count, size = len(self._columns), len(self._u)
        if not size:
            return
        cost = np.zeros(size + 1)
        cost[-1] = ELASTIC**0.5
        give = ELASTIC**-0.5
        slopes = np.zeros((count + len(self._wall) + 1, size + 1))
        slopes[:count, -1], slopes[count:-1, :-1] = give, -self._wall

        def objective(v: Array) -> float:
            return self._evaluate(v[:-1])[0][0] + cost[-1] * v[-1]

        def gradient(v: Array) -> Array:
            cost[:-1] = self._evaluate(v[:-1])[1][0]
            return cost.copy()

        def room(v: Array) -> Array:
            u = v[:-1]
            wall = -self._wall_excess - self._wall @ u
            return np.concatenate(
                [give * v[-1] - self._evaluate(u)[0][1:], wall, [(1 - u @ u) / 2]]
            )

        def room_slopes(v: Array) -> Array:
            slopes[:count, :-1], slopes[-1, :-1] = -self._evaluate(v[:-1])[1][1:], -v[:-1]
            return slopes

        first = np.append(self._u, self._evaluate(self._u)[0][1:].max(initial=0) / give)
        bounds = Bounds(
            np.append(np.maximum(self._lower, -1.1), 0),
            np.append(np.minimum(self._upper, 1.1), np.inf),
        )
        with warnings.catch_warnings():
            # SciPy warns of steps clipped to the bounds, and copes.
            warnings.simplefilter("ignore")
            u = minimize(
                objective,
                first,
                jac=gradient,
                method="SLSQP",
                bounds=bounds,
                constraints={"type": "ineq", "fun": room, "jac": room_slopes},
                options={"maxiter": ITERATIONS + size, "ftol": 1e-9},
            ).x[:-1]
        if np.isfinite(u).all():
            self._u = np.clip(u / max(1.0, float(np.linalg.norm(u))), self._lower, self._upper)
        self.shortfall = float(self._evaluate(self._u)[0][1:].max(initial=0))

    def multipliers(self) -> Array:
        """What a unit of each constraint (n_ineq + n_eq,) is worth, in units of the goal."""
        values, slopes = self._evaluate(self._u)
        u, eye = self._u, np.eye(len(self._u))
        active = np.flatnonzero(values[1:] > self.shortfall * (1 - ACTIVE) - ACTIVE)
        found = np.zeros(len(self._columns))
        if len(active) and len(u):
            normals = np.vstack(
                [
                    slopes[1:][active],
                    self._wall[self._wall_excess + self._wall @ u > -ACTIVE],
                    eye[u > self._upper - ACTIVE],
                    -eye[u < self._lower + ACTIVE],
                    u[None][: int(u @ u > 1 - 10 * ACTIVE)],
                ]
            ).T
            target = -slopes[0]
            if self.shortfall > 10 * ACTIVE:
                total = np.arange(normals.shape[1]) < len(active)
                normals, target = np.vstack([normals, total]), np.append(target, ELASTIC)
            found[active] = np.minimum(nonnegative_fit(normals, target)[: len(active)], ELASTIC)
        return self._by_constraint(found)

    def prices(self, multipliers: Array) -> Array:
        """The penalties under which the solution is a gain; infinite for constraints far away."""
        least = self._by_constraint(np.full(len(self._columns), LEAST_PRICE))
        return np.where(least > 0, np.maximum(PRICE * multipliers, least), np.inf)

    def back_off(self, margins: Array, reach: float) -> None:
        """Moves the solution the least distance, up to `reach` radii, that leaves these margins."""
        if not len(self._columns) or not len(self._u):
            return
        problem = self._problem
        wanted = margins[self._columns - problem.n_objectives] / self._sizes
        wanted = np.where(self._limits > 0, np.minimum(wanted, self._limits), wanted)
        known = np.flatnonzero(self._columns < problem.n_objectives + problem.n_known)
        eye = np.eye(len(self._u))
        for attempt in range(6 if len(known) else 1):
            values, slopes = self._evaluate(self._u)
            excess = values[1:] + wanted
            if len(known):
                exact = problem.known(self.x[None])[0][self._columns[known] - problem.n_objectives]
                if attempt and (exact <= 0).all():
                    return
                exact = np.nan_to_num(exact) / self._sizes[known]
                excess[known] = exact + 0.02 * 2**attempt * np.maximum(exact, 0) + 1e-9
            limits = np.concatenate([excess, self._lower - self._u, self._u - self._upper])
            near = limits > -reach
            move = (
                least_distance(np.vstack([-slopes[1:], eye, -eye])[near], limits[near])
                if near.any()
                else None
            )
            if move is None or np.linalg.norm(move) > reach:
                return
            self._u = np.clip(self._u + move, self._lower, self._upper)

    def _by_constraint(self, scaled: Array) -> Array:
        problem = self._problem
        found = np.zeros(problem.n_ineq + problem.n_eq)
        np.maximum.at(
            found, self._columns - problem.n_objectives, scaled * self._unit / self._sizes
        )
        return found

    def _design(self, u: Array) -> Array:
        x = self._start.copy()
        x[self._free] = self._origin + u * self._widths
        return x

    def _evaluate(self, u: Array) -> tuple[Array, Array]:
        """The goal and the inequalities, with their slopes. SciPy asks for them one at a time."""
        if u.tobytes() != self._last[0] or not len(u):
            values, slopes = self._model.linearize(self._design(u))
            slopes = slopes[:, self._free] * self._widths
            scaled, by_u = (
                np.empty(1 + len(self._columns)),
                np.empty((1 + len(self._columns), len(u))),
            )
            scaled[0] = (self._goal(values) - self._level) / self._unit
            by_u[0] = self._goal.slope(values) @ slopes[: self._problem.n_objectives] / self._unit
            scaled[1:] = values[self._columns] * self._scales - self._limits
            by_u[1:] = slopes[self._columns] * self._scales[:, None]
            self._last = (u.tobytes(), scaled, by_u)
        return self._last[1:]


def _inequalities(problem: Problem) -> tuple[Array, Array, Array]:
    """Columns, signs and limits of `sign * response <= limit`, with two for each equality."""
    columns = np.arange(problem.n_objectives, problem.n_responses)
    band = BAND * problem.eq_tolerance
    return (
        np.concatenate([columns, columns[problem.n_ineq :]]),
        np.concatenate([np.ones(len(columns)), -np.ones(problem.n_eq)]),
        np.concatenate([np.zeros(problem.n_ineq), band, band]),
    )
