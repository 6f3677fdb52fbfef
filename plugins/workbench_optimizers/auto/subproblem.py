"""The best design of a model within a region, with ordered variables taken as continuous."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.optimize import Bounds, minimize

from workbench import Array, Problem
from workbench_optimizers.auto.goals import Goal
from workbench_optimizers.auto.least_squares import least_distance, nonnegative_fit
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region
from workbench_optimizers.space import Mask, Rows

ELASTIC = 1e3
"""The cost of breaking the constraints, when they cannot all be met, in units of the goal."""
BAND = 0.9
"""The share of an equality's tolerance that is used."""
IN_REACH = 4.0
"""A constraint that is met by more radii than this, and by all nearby runs, is left out."""
ACTIVE = 1e-4
LEAST_PRICE = 0.1
ITERATIONS = 25
CORRECTIONS = 6
"""How often a solution is corrected for curvature, and by the constraints that need no run."""


class Subproblem:
    """Solved on construction, where the region is the unit ball and every slope starts as one."""

    def __init__(
        self, model: LocalModel, region: Region, goal: Goal, start: Array, free: Mask
    ) -> None:
        """Only the `free` variables move from `start`."""
        self._model, self._goal, self._problem = model, goal, region.memory.problem
        self._start, self._free = start, np.flatnonzero(free)
        self._origin, self._widths = region.x[free], region.widths[free]
        self._lower, self._upper, self._u = (
            (x[free] - self._origin) / self._widths for x in (region.lower, region.upper, start)
        )
        self._last: tuple[bytes, Array, Array] | None = None
        self._scale(region.memory.values[model.rows[: 2 * len(start)]])

        self._wall, self._wall_excess = np.zeros((0, len(self._u))), np.zeros(0)
        if region.wall:
            normal = region.memory.embed.pull_back(region.wall.normal)
            self._wall = normal[None, free] * self._widths / region.radius
            self._wall_excess = region.beyond_wall(start[None]) - self._wall @ self._u

        if len(self._u):
            self._solve()
        self._shortfall = float(self._evaluate(self._u)[0][1:].max(initial=0))
        self.feasible = self._shortfall < 10 * ACTIVE

    @property
    def x(self) -> Array:
        """The solution (dimension,)."""
        return self._design(self._u)

    def multipliers(self) -> Array:
        """What a unit of each constraint (n_ineq + n_eq,) is worth, in units of the goal."""
        values, slopes = self._evaluate(self._u)
        u, eye = self._u, np.eye(len(self._u))
        active = np.flatnonzero(values[1:] > self._shortfall * (1 - ACTIVE) - ACTIVE)
        found = np.zeros(len(self._columns))
        if len(active) and len(u):
            on_wall = self._wall_excess + self._wall @ u > -ACTIVE
            on_bounds = eye[u > self._upper - ACTIVE], -eye[u < self._lower + ACTIVE]
            on_edge = u[None] if u @ u > 1 - 10 * ACTIVE else eye[:0]
            normals = np.vstack([slopes[1:][active], self._wall[on_wall], *on_bounds, on_edge]).T
            target = -slopes[0]
            if not self.feasible:
                total = np.arange(normals.shape[1]) < len(active)
                normals, target = np.vstack([normals, total]), np.append(target, ELASTIC)
            found[active] = np.minimum(nonnegative_fit(normals, target)[: len(active)], ELASTIC)
        return self._by_constraint(found)

    def least_prices(self) -> Array:
        """Floors for the penalties (n_ineq + n_eq,); infinite for constraints out of reach."""
        least = self._by_constraint(np.full(len(self._columns), LEAST_PRICE))
        return np.where(least > 0, least, np.inf)

    def back_off(self, margins: Array, least: float, reach: float) -> None:
        """Moves the solution, by up to `reach` radii, to leave `margins` and `least` radii."""
        if not len(self._columns) or not len(self._u):
            return
        constraints = self._columns - self._problem.n_objectives
        wanted = margins[constraints] / self._sizes + least
        wanted = np.where(self._limits > 0, np.minimum(wanted, self._limits), wanted)
        known, eye = constraints < self._problem.n_known, np.eye(len(self._u))
        for correction in range(CORRECTIONS):
            values, slopes = self._evaluate(self._u)
            excess, inside = values[1:] + wanted, values[1:] <= 0
            if known.any():
                exact = self._problem.known(self.x[None])[0][constraints[known]]
                exact = np.nan_to_num(exact) / self._sizes[known]
                inside[known] = exact <= 0
                excess[known] = exact + 0.02 * 2**correction * np.maximum(exact, 0) + least
            if correction and inside.all():
                return
            limits = np.concatenate([excess, self._lower - self._u, self._u - self._upper])
            near = limits > -reach
            move = least_distance(np.vstack([-slopes[1:], eye, -eye])[near], limits[near])
            if move is None or np.linalg.norm(move) > reach:
                return
            self._u = np.clip(self._u + move, self._lower, self._upper)

    def _scale(self, nearby: Array) -> None:
        """Finds the units, and the inequalities in reach given the responses of nearby runs."""
        values, slopes = self._model.linearize(self._start)
        slopes = slopes[:, self._free] * self._widths
        self._level = float(self._goal(values))
        unit = np.linalg.norm(self._goal.slope(values) @ slopes[: self._problem.n_objectives])
        self._unit = float(unit) if unit > 1e-14 * abs(self._level) + 1e-200 else 1.0
        columns, signs, limits = _inequalities(self._problem)
        excess = signs * values[columns] - limits
        sizes = np.linalg.norm(slopes, axis=1)[columns] + 1e-6 * np.abs(excess) + 1e-100
        near = (excess > -IN_REACH * sizes) | (signs * nearby[:, columns] > limits).any(axis=0)
        self._columns, self._sizes = columns[near], sizes[near]
        self._scales, self._limits = signs[near] / sizes[near], limits[near] / sizes[near]

    def _solve(self) -> None:
        """SLSQP, with one more variable by which all the inequalities may give."""
        count, size = len(self._columns), len(self._u)
        cost, give = ELASTIC**0.5, ELASTIC**-0.5
        slopes = np.zeros((count + len(self._wall) + 1, size + 1))
        slopes[:count, -1], slopes[count:-1, :-1] = give, -self._wall

        def room(v: Array) -> Array:
            u = v[:-1]
            wall, edge = -self._wall_excess - self._wall @ u, (1 - u @ u) / 2
            return np.concatenate([give * v[-1] - self._evaluate(u)[0][1:], wall, [edge]])

        def room_slopes(v: Array) -> Array:
            slopes[:count, :-1], slopes[-1, :-1] = -self._evaluate(v[:-1])[1][1:], -v[:-1]
            return slopes

        # A box just outside the ball keeps the first iterates where the model makes sense.
        lower, upper = np.maximum(self._lower, -1.1), np.minimum(self._upper, 1.1)
        with warnings.catch_warnings():
            # SciPy warns of steps clipped to the bounds, and copes.
            warnings.simplefilter("ignore")
            u = minimize(
                lambda v: self._evaluate(v[:-1])[0][0] + cost * v[-1],
                np.append(self._u, self._evaluate(self._u)[0][1:].max(initial=0) / give),
                jac=lambda v: np.append(self._evaluate(v[:-1])[1][0], cost),
                method="SLSQP",
                bounds=Bounds(np.append(lower, 0), np.append(upper, np.inf)),
                constraints={"type": "ineq", "fun": room, "jac": room_slopes},
                options={"maxiter": ITERATIONS + min(size, ITERATIONS), "ftol": 1e-9},
            ).x[:-1]
        if np.isfinite(u).all():
            self._u = np.clip(u / max(1.0, float(np.linalg.norm(u))), self._lower, self._upper)

    def _by_constraint(self, scaled: Array) -> Array:
        found = np.zeros(self._problem.n_ineq + self._problem.n_eq)
        constraints = self._columns - self._problem.n_objectives
        np.maximum.at(found, constraints, scaled * self._unit / self._sizes)
        return found

    def _design(self, u: Array) -> Array:
        x = self._start.copy()
        x[self._free] = self._origin + u * self._widths
        return x

    def _evaluate(self, u: Array) -> tuple[Array, Array]:
        """The goal and then the inequalities, with their slopes. SciPy asks for each in turn."""
        if self._last is None or u.tobytes() != self._last[0]:
            values, slopes = self._model.linearize(self._design(u))
            slopes = slopes[:, self._free] * self._widths
            scaled = np.empty(1 + len(self._columns))
            by_u = np.empty((len(scaled), len(u)))
            scaled[0] = (self._goal(values) - self._level) / self._unit
            by_u[0] = self._goal.slope(values) @ slopes[: self._problem.n_objectives] / self._unit
            scaled[1:] = values[self._columns] * self._scales - self._limits
            by_u[1:] = slopes[self._columns] * self._scales[:, None]
            self._last = (u.tobytes(), scaled, by_u)
        return self._last[1:]


def _inequalities(problem: Problem) -> tuple[Rows, Array, Array]:
    """Columns, signs and limits of `sign * response <= limit`, with two for each equality."""
    columns = np.arange(problem.n_objectives, problem.n_responses)
    band = BAND * problem.eq_tolerance
    return (
        np.concatenate([columns, columns[problem.n_ineq :]]),
        np.concatenate([np.ones(len(columns)), -np.ones(problem.n_eq)]),
        np.concatenate([np.zeros(problem.n_ineq), band, band]),
    )
