"""The design that a model holds to be best in a region, made fit to be run."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from workbench import Array
from workbench_optimizers.auto.goals import Goal, Merit
from workbench_optimizers.auto.lattice import on_levels
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region
from workbench_optimizers.auto.subproblem import Subproblem
from workbench_optimizers.space import allowed

MARGIN_COST = 0.2
"""The share of a step's gain that may be given up to land inside the constraints."""
ROUNDING = 3e-13
"""The margin, as a distance, that even an exact model needs."""
FRONT_MARGIN = 5e-5
"""On a Pareto front, a run lost to a tiny violation costs more than this much precision."""
MARKUP = 1.5
"""Prices exceed the least at which a step is a gain by this factor."""
RETREATS = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1])


@dataclass(frozen=True)
class Step:
    """A snapped design, with what the model expects of it."""

    x: Array
    merit: Merit
    gain: float
    """The fall in merit from the center."""
    feasible: bool


def best_step(
    model: LocalModel,
    region: Region,
    goal: Goal,
    caution: float = 0.0,
    record: float = np.inf,
    start: Array | None = None,
) -> Step:
    """The model's best design, backed off from each constraint by the likely error there.

    With `caution`, that many errors are allowed for, at up to half of the gain over `record`.
    """
    memory, problem = region.memory, region.memory.problem
    subproblem = Subproblem(model, region, goal, region.x if start is None else start, region.free)
    multipliers = subproblem.multipliers()
    prices = np.maximum(MARKUP * multipliers, subproblem.least_prices())
    if region.stepping.any():
        subproblem = on_levels(model, region, Merit(problem, goal, prices), subproblem.x)
        multipliers = subproblem.multipliers()
    merit = Merit(problem, goal, np.maximum(prices, MARKUP * multipliers))

    smoothed, there = model.predict(np.array([region.x, subproblem.x]))
    here = smoothed if model.rough else memory.values[region.center]
    if (relief := merit.relief(here, there)) > 0:
        needed = MARKUP * float(goal(there) - goal(here)) / relief
        merit = replace(merit, prices=np.clip(needed, 1, 10) * merit.prices)

    if subproblem.feasible and len(multipliers):
        distance = memory.distances(subproblem.x)[model.rows].min()
        margins = model.error_rates()[problem.n_objectives :] * distance
        allowance = MARGIN_COST * max(0.0, float(merit(here) - goal(there)))
        if caution:
            margins = caution * (margins + problem.violations(here))
            allowance = max(allowance, (record - float(goal(there))) / 2)
        if (cost := multipliers @ margins) > allowance:
            margins *= allowance / cost
        reach = 0.5 + bool(caution) * 0.05 / region.radius
        least = ROUNDING * (1 + 30 * caution) if problem.n_objectives == 1 else FRONT_MARGIN
        subproblem.back_off(margins, least / region.radius, reach)

    x = _short_of_refusal(region, problem.snap(subproblem.x))
    there = model.predict(x[None])[0]
    gain = float(np.nan_to_num(goal(here) - goal(there) + merit.relief(here, there), posinf=0))
    return Step(x, merit, max(gain, 0.0), subproblem.feasible)


def _short_of_refusal(region: Region, x: Array) -> Array:
    problem = region.memory.problem
    if allowed(problem, x[None])[0]:
        return x
    line = problem.snap(x + RETREATS[:, None] * (region.x - x))
    return line[allowed(problem, line).argmax()]
