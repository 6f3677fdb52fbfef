"""Designs that teach a model about the directions in which it has seen least."""

from __future__ import annotations

import numpy as np

from workbench import Array
from workbench_optimizers.auto.goals import Merit
from workbench_optimizers.auto.memory import SAME
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region

SPANNED = 0.03
"""The coverage, in runs at a full radius, at which a direction counts as seen."""
DIRECTIONS = 12


def is_spanned(model: LocalModel, region: Region) -> bool:
    """Whether the runs near the center have seen every direction."""
    return bool((_coverage(model, region)[0] > SPANNED).all())


def sample(
    model: LocalModel,
    region: Region,
    merit: Merit,
    rng: np.random.Generator,
    size: float = 0.7,
    around: Array | None = None,
) -> Array | None:
    """The most promising of some designs, `size` radii away in little-seen directions."""
    memory, problem, free = region.memory, region.memory.problem, region.free
    around = region.x if around is None else around
    seen, axes = _coverage(model, region)
    ignorance = 1 / (np.abs(seen) + SPANNED)
    moves = (rng.standard_normal((DIRECTIONS, len(seen))) * ignorance) @ axes.T
    moves *= size / np.linalg.norm(moves, axis=1, keepdims=True)
    x = np.tile(around, (2 * DIRECTIONS, 1))
    x[:, free] += np.vstack([moves, -moves]) * region.widths[free]
    for index in np.flatnonzero(region.stepping & ~free):
        changed = rng.random(len(x)) < 1 / len(around)
        x[changed, index] = rng.choice(np.asarray(problem.axes[index].levels), changed.sum())
    x = problem.snap(np.clip(x, region.lower, region.upper))

    # Bounds and levels can take most of the novelty out of a move.
    novelty = ((x - around)[:, free] / region.widths[free] @ axes) ** 2 @ ignorance
    dull = novelty < 0.5 * np.median(novelty)
    futile = (region.beyond_wall(x) > 0) | (memory.clearance(x) <= SAME)
    return memory.first_open(x[np.lexsort((merit(model.predict(x)), dull, futile))])


def _coverage(model: LocalModel, region: Region) -> tuple[Array, Array]:
    """The principal values and axes of the nearby designs, in flight too. Far ones count less."""
    memory = region.memory
    designs = np.vstack([memory.x[model.rows], memory.in_flight])
    offsets = (designs - region.x) / np.maximum(region.widths, region.radius)
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    rows = offsets[:, region.free] / np.maximum(lengths, 0.5) / np.maximum(lengths / 3, 1) ** 2
    seen, axes = np.linalg.eigh(rows.T @ rows)
    return seen, axes
