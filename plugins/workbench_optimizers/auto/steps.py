"""The two kinds of design that a local search runs: the model's best, and one that teaches it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from workbench import Array, Problem
from workbench_optimizers.auto.lattice import assignments
from workbench_optimizers.auto.memory import SAME
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region
from workbench_optimizers.auto.subproblem import Goal, Subproblem
from workbench_optimizers.space import allowed

MARGIN_COST = 0.2
"""The share of a step's gain that may be given up to land inside the constraints."""
SPANNED = 0.03
CANDIDATES = 12


@dataclass(frozen=True)
class Merit:
    """The goal plus a price on each violation: an exact penalty function."""

    problem: Problem
    goal: Goal
    prices: Array

    def __call__(self, values: Array) -> Array:
        """Maps responses (..., r) to (...)."""
        violations = self.problem.violations(values)
        penalties = np.where(violations > 0, self.prices, 0.0) * violations
        return self.goal(values) + penalties.sum(axis=-1)


@dataclass(frozen=True)
class Step:
    x: Array
    merit: Merit
    gain: float
    """The fall in merit that the model expects."""
    feasible: bool
    """Whether the model expects the constraints to be met."""


def best_step(
    model: LocalModel,
    region: Region,
    goal: Goal,
    caution: float = 0.0,
    record: float = np.inf,
    start: Array | None = None,
) -> Step:
    """The model's best design in a region, backed off from the constraints by their likely error.

    With `caution`, that many errors are allowed for, even at half of the gain over `record`.
    """
    memory, problem = region.memory, region.memory.problem
    free = (region.widths > 0) & region.ordered
    subproblem = Subproblem(model, region, goal, region.x if start is None else start, free)
    subproblem.solve()
    multipliers = subproblem.multipliers()
    merit = Merit(problem, goal, subproblem.prices(multipliers))
    if (region.widths[region.discrete] > 0).any():
        subproblem = _on_levels(model, region, merit, subproblem.x)
        multipliers = subproblem.multipliers()
        merit = Merit(problem, goal, np.maximum(merit.prices, multipliers * 1.5))
    x = subproblem.x
    here, there = model.predict(np.array([region.x, x]))
    if not model.rough:
        here = memory.values[region.center]
    feasible = subproblem.shortfall < 1e-3
    if feasible and len(multipliers):
        distance = memory.distances(x)[model.rows].min()
        margins = model.error_rates()[problem.n_objectives :] * distance
        allowance = MARGIN_COST * max(0.0, float(merit(here) - goal(there)))
        if caution:
            margins = caution * (margins + problem.violations(here))
            allowance = max(allowance, (record - float(goal(there))) / 2)
        if (cost := multipliers @ margins) > allowance:
            margins *= allowance / cost
        noise = 1e-12 * (np.linalg.norm(model.linearize(x)[1], axis=1))[problem.n_objectives :]
        subproblem.back_off(margins + 0.3 * noise, 0.05 / region.radius + 0.5 if caution else 0.5)
        x = subproblem.x
    x = _short_of_refusal(region, problem.snap(x))
    there = model.predict(x[None])[0]
    finite = Merit(problem, goal, np.where(np.isfinite(merit.prices), merit.prices, 0.0))
    return Step(x, merit, float(finite(here) - finite(there)), feasible)


def _on_levels(model: LocalModel, region: Region, merit: Merit, relaxed: Array) -> Subproblem:
    """Tries a few promising choices of levels, fitting the continuous variables to each."""
    memory, problem = region.memory, region.memory.problem
    tried = []
    for start in assignments(model, region, merit, relaxed):
        tried.append(Subproblem(model, region, merit.goal, start, ~region.discrete))
        tried[-1].solve()
    x = np.array([each.x for each in tried])
    values = model.predict(x)
    short = np.array([each.shortfall > 1e-3 for each in tried])
    stale = memory.clearance(x) <= max(SAME, 1e-4 * region.radius)
    return tried[np.lexsort((merit(values), short, stale))[0]]


def _short_of_refusal(region: Region, x: Array) -> Array:
    problem = region.memory.problem
    if allowed(problem, x[None])[0]:
        return x
    line = problem.snap(x + np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1])[:, None] * (region.x - x))
    return line[allowed(problem, line).argmax()]


def coverage(model: LocalModel, region: Region) -> tuple[Array, Array]:
    """How well nearby designs span each principal direction of the region: values and axes."""
    memory, free = region.memory, (region.widths > 0) & region.ordered
    designs = np.vstack([memory.x[model.rows], memory.in_flight])
    offsets = (designs - region.x) / np.maximum(region.widths, region.radius)
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    rows = offsets[:, free] / np.maximum(lengths, 0.5) / np.maximum(lengths / 3, 1) ** 2
    return np.linalg.eigh(rows.T @ rows)


def is_spanned(model: LocalModel, region: Region) -> bool:
    return bool((coverage(model, region)[0] > SPANNED).all())


def sample(
    model: LocalModel,
    region: Region,
    merit: Merit,
    rng: np.random.Generator,
    around: Array | None = None,
    size: float = 0.7,
) -> Array | None:
    """A promising design in a direction of which the model knows little, if one is open."""
    memory, problem = region.memory, region.memory.problem
    free = (region.widths > 0) & region.ordered
    around = region.x if around is None else around
    known, axes = coverage(model, region)
    ignorance = 1 / (np.abs(known) + SPANNED)
    moves = (rng.standard_normal((CANDIDATES, len(known))) * ignorance) @ axes.T
    moves *= size / np.linalg.norm(moves, axis=1, keepdims=True)
    x = np.tile(around, (2 * CANDIDATES, 1))
    x[:, free] += np.vstack([moves, -moves]) * region.widths[free]
    for index in np.flatnonzero(region.discrete & (region.widths > 0)):
        axis = problem.axes[index]
        if not axis.ordered:
            changed = rng.random(len(x)) < 1 / len(around)
            x[changed, index] = rng.choice(axis.levels, changed.sum())
    x = problem.snap(np.clip(x, region.lower, region.upper))
    offsets = (x - around)[:, free] / region.widths[free]
    novelty = (offsets @ axes) ** 2 @ ignorance
    novel = novelty >= 0.5 * np.median(novelty)
    unsafe = (region.beyond_wall(x) > 0) | (memory.clearance(x) <= SAME)
    for row in np.lexsort((merit(model.predict(x)), ~novel, unsafe)):
        if memory.is_open(x[row, None])[0]:
            return x[row]
    return None
