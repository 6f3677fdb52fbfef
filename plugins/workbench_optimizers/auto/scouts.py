"""Global moves, which look for a better basin than those already searched."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from workbench import Array
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region
from workbench_optimizers.auto.steps import Step, best_step
from workbench_optimizers.auto.subproblem import Goal
from workbench_optimizers.space import allowed, from_uniform

CANDIDATES = 150


def far_designs(memory: Memory, rng: np.random.Generator) -> Array:
    """Uniform designs, and differential evolution's trials from the good runs."""
    problem = memory.problem
    x = from_uniform(problem, rng.random((CANDIDATES, problem.dimension)))
    half = CANDIDATES // 2
    base = memory.x[rng.choice(memory.elite, half)]
    first, second = memory.x[rng.choice(memory.good, (2, half))]
    x[:half] = base + rng.uniform(0.4, 1, (half, 1)) * (first - second)
    return problem.snap(x)


def near_designs(memory: Memory, rng: np.random.Generator) -> Array:
    """The best run with a few of its variables moved a long way (Regis and Shoemaker, 2013)."""
    problem = memory.problem
    shape = (CANDIDATES, problem.dimension)
    best = memory.x[memory.elite[0]]
    moved = rng.random(shape) < rng.choice([0.5, 2.0]) / problem.dimension
    moved[np.arange(CANDIDATES), rng.integers(problem.dimension, size=CANDIDATES)] = True
    shifted = best + rng.choice([0.1, 0.2, 0.4]) * rng.standard_normal(shape)
    redrawn = from_uniform(problem, rng.random(shape))
    anywhere = np.array(
        [
            not axis.ordered or (axis.levels is not None and len(axis.levels) < 4)
            for axis in problem.axes
        ]
    )
    return problem.snap(np.where(moved, np.where(anywhere, redrawn, shifted), best))


def leap(memory: Memory, model: LocalModel, center: int, goal: Goal, starts: Array) -> Step | None:
    """The best of the model's optima from several starts, if it promises to beat the center."""
    model.fit(center, 0.5)
    region = Region(memory, center, 2 * memory.problem.dimension**0.5)
    region.build_wall()
    steps = [
        best_step(model, region, goal, start=start)
        for start in np.clip(starts, region.lower, region.upper)
    ]
    x = np.array([step.x for step in steps])
    values = model.predict(x)
    usable = (
        np.array([step.feasible for step in steps])
        & (memory.clearance(x) > 0.02)
        & memory.is_open(x)
    )
    if not memory.problem.violations(memory.values[center]).any():
        usable &= goal(values) < goal(memory.values[center])
    return steps[np.where(usable, goal(values), np.inf).argmin()] if usable.any() else None


def screened(memory: Memory, model: LocalModel, x: Array, rng: np.random.Generator) -> Array | None:
    """Of designs (n, dimension), one that is both promising and unlike the runs so far."""
    model.fit(int(memory.elite[0]), 0.5)
    rows = np.unique(
        np.concatenate([model.rows, np.arange(max(0, len(memory) - 500), len(memory))])
    )
    distances = cdist(memory.embed(x), memory.points[rows])
    failing = ~memory.ok[rows[distances.argmin(axis=1)]]
    clearance = distances.min(axis=1)
    if memory.pending:
        clearance = np.minimum(clearance, cdist(x, memory.in_flight).min(axis=1))
    hopeful = model.predict(x)
    problem = memory.problem
    columns = problem.n_objectives + problem.n_ineq
    hopeful[:, :columns] -= rng.uniform(0, 2) * clearance[:, None] * model.error_rates()[:columns]
    crowded = clearance <= rng.uniform(0.1, 0.5) * clearance.max()
    rank = np.argsort(memory.order(hopeful))
    for row in np.lexsort((rank, crowded, failing))[:50]:
        if memory.is_open(x[row, None])[0]:
            return x[row]
    return None
