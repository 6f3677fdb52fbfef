"""Global moves, which look for a better basin than those already searched."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from workbench import Array
from workbench_optimizers.auto.goals import Goal
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region
from workbench_optimizers.auto.steps import best_step
from workbench_optimizers.space import from_uniform

CANDIDATES = 150
OVERVIEW = 0.5
"""The radius at which a model is fitted for global moves."""
NEW_GROUND = 0.02
"""A leap must land at least this far from every run."""
SPACING = (0.2, 0.8)
"""A scout keeps a random share in this range of the most room that any candidate has."""
RECENT = 500
SEEDS = 200


def far_designs(memory: Memory, rng: np.random.Generator) -> Array:
    """Differential evolution's mutants of the best runs, then as many uniform designs."""
    problem, half = memory.problem, CANDIDATES // 2
    first, second = memory.x[rng.choice(memory.good, (2, half))]
    mutants = memory.x[rng.choice(memory.elite, half)]
    mutants += rng.uniform(0.4, 1, (half, 1)) * (first - second)
    uniform = from_uniform(problem, rng.random((half, problem.dimension)))
    return np.vstack([problem.snap(mutants), uniform])


def near_designs(memory: Memory, rng: np.random.Generator) -> Array:
    """The best run with a few of its variables moved a long way, as in DYCORS."""
    problem, best = memory.problem, memory.x[memory.elite[0]]
    shape = (CANDIDATES, problem.dimension)
    moved = rng.random(shape) < rng.choice([0.5, 2.0]) / problem.dimension
    moved[np.arange(CANDIDATES), rng.integers(problem.dimension, size=CANDIDATES)] = True
    shifted = best + rng.choice([0.1, 0.2, 0.4]) * rng.standard_normal(shape)
    coarse = [a.levels is not None and (len(a.levels) < 4 or not a.ordered) for a in problem.axes]
    changed = np.where(coarse, from_uniform(problem, rng.random(shape)), shifted)
    return problem.snap(np.where(moved, changed, best))


def screened(memory: Memory, model: LocalModel, x: Array, rng: np.random.Generator) -> Array | None:
    """Of designs (n, dimension), one that is promising, unlike the runs and unlikely to fail."""
    region = Region(memory, int(memory.elite[0]), OVERVIEW)
    model.fit(region.center, OVERVIEW)
    x = np.clip(x, region.lower, region.upper)
    rows = np.union1d(model.rows, np.arange(len(memory))[-RECENT:])
    distances = cdist(memory.embed(x), memory.points[rows])
    # The model draws scouts to where it knows nothing, so failed runs count as nearer.
    failing = ~memory.ok[rows[(distances * np.where(memory.ok[rows], 1, 0.6)).argmin(axis=1)]]
    clearance = np.hstack([distances, cdist(x, memory.in_flight)]).min(axis=1)
    crowded = clearance <= rng.uniform(*SPACING) * clearance.max()
    hopeful, one_sided = model.predict(x), memory.problem.n_responses - memory.problem.n_eq
    doubt = rng.uniform(0, 2) * clearance[:, None] * model.error_rates()
    hopeful[:, :one_sided] -= doubt[:, :one_sided]
    return memory.first_open(x[np.lexsort((np.argsort(memory.order(hopeful)), crowded, failing))])


def likeliest_basin(memory: Memory, seeds: Sequence[int], optima: Iterable[int]) -> int:
    """Of some good runs, one that ranks well and is far from any better run or known optimum."""
    seeds = seeds[-SEEDS:]
    rows = np.unique([*seeds, *optima, *memory.elite])
    rows = rows[memory.order(memory.values[rows])]
    distances = cdist(memory.points[rows], memory.points[rows])
    distances[np.triu_indices(len(rows))] = np.inf
    eligible = np.isin(rows, seeds)
    isolation = distances.min(axis=1)[eligible]
    return int(rows[eligible][(isolation * np.linspace(1, 0.1, len(isolation))).argmax()])


def leap(memory: Memory, model: LocalModel, center: int, goal: Goal, starts: Array) -> Array | None:
    """The best of the model's optima from several starts, if it promises to beat the center."""
    model.fit(center, OVERVIEW)
    region = Region(memory, center, 2 * memory.problem.dimension**0.5)
    starts = np.clip(starts, region.lower, region.upper)
    steps = [best_step(model, region, goal, start=start) for start in starts]
    x = np.array([step.x for step in steps])
    expected, here = goal(model.predict(x)), memory.values[center]
    bar = np.inf if memory.problem.violations(here).any() else goal(here)
    usable = (expected < bar) & (memory.clearance(x) > NEW_GROUND) & [s.feasible for s in steps]
    return memory.first_open(x[usable][np.argsort(expected[usable])])
