"""Choices of levels for the discrete variables, searched on a model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from workbench import Array
from workbench_optimizers.auto.memory import SAME
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region
from workbench_optimizers.space import allowed

MOST_PAIRS = 200
KEPT = 3
LEAN = 0.0


def assignments(
    model: LocalModel, region: Region, merit: Callable[[Array], Array], relaxed: Array
) -> list[Array]:
    """A few snapped designs near the solution of the relaxed problem, with different levels."""
    memory, problem = region.memory, region.memory.problem
    designs = problem.snap(relaxed)[None]
    for _ in range(3):
        current = designs[0]
        designs = np.vstack([designs[: 10 * KEPT], _neighbors(region, current)])
        values = model.predict(designs)
        outside = np.maximum(_spread(region, designs) - 1.5, 0) + np.maximum(
            region.beyond_wall(designs), 0
        )
        order = np.lexsort((merit(values), outside))
        designs, values = designs[order], values[order]
        if (designs[0] == current).all():
            break
    if region.discrete.all():
        values[:, problem.n_objectives :] += (
            LEAN * region.scale * model.error_rates()[problem.n_objectives :]
        )
        order = np.lexsort((merit(values), problem.violations(values).any(axis=1), outside[order]))
        fresh = designs[order][memory.clearance(designs[order]) > SAME][: 20 * KEPT]
        return [next((x for x in fresh if allowed(problem, x[None])[0]), region.x)]
    safest = designs[memory.order(values[: 10 * KEPT])[0]]
    distinct = {x.tobytes(): x for x in [designs[0], safest, *designs[: 2 * KEPT]]}
    return list(distinct.values())[:KEPT]


def _spread(region: Region, x: Array) -> Array:
    moving = region.discrete & region.ordered & (region.widths > 0)
    return np.linalg.norm((x - region.x)[:, moving] / region.widths[moving], axis=1)


def _neighbors(region: Region, x: Array) -> Array:
    """The designs that differ in one variable or in two, each by a level or by its choice."""
    changes = []
    for index in np.flatnonzero(region.discrete & (region.widths > 0)):
        axis = region.memory.problem.axes[index]
        assert axis.levels is not None
        at = int(axis.nearest(x[index]))
        levels = axis.levels[max(at - 1, 0) : at + 2] if axis.ordered else axis.levels
        changes += [(index, level) for level in levels if level != x[index]]
    indices, levels = (np.array(column) for column in zip(*changes, strict=True))
    first, second = np.nonzero(indices[:, None] < indices)
    stride = 1 + len(first) // MOST_PAIRS
    each = np.arange(len(indices))
    first, second = np.append(each, first[::stride]), np.append(each, second[::stride])
    designs = np.tile(x, (len(first), 1))
    for change in (first, second):
        designs[np.arange(len(first)), indices[change]] = levels[change]
    return designs
