"""Where runs fail: on a bound, or beyond a wall."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from workbench import Array
from workbench_optimizers.auto.least_squares import least_distance
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.space import Mask

WALL_SHARE = 0.35
"""How far to go from the good runs toward the failed ones."""
LIFT = 10.0
"""A constant coordinate. The larger it is, the less a plane's offset counts against its margin."""
GRAZE = 3e-5
"""Once good and failed runs are this close, the wall stands at the good ones."""


@dataclass(frozen=True)
class Wall:
    """Embedded designs p with `p @ normal > offset` are expected to fail."""

    normal: Array
    offset: float
    failures: int
    """How many failed runs it keeps out."""


def bad_bounds(memory: Memory, continuous: Mask) -> tuple[Mask, Mask]:
    """The bounds (2, dimension) on which runs have only ever failed, and the runs (n,) on them.

    Zero thickness is the usual case. Lower bounds come first.
    """
    touches = np.array([memory.x == 0, memory.x == 1]) & continuous
    survived = touches[:, memory.ok].any(axis=1)
    bad = touches[:, ~memory.ok].any(axis=1) & ~survived
    explained = np.asarray((touches & bad[:, None]).any(axis=(0, 2)))
    if explained.sum() >= 3 and not survived.any():
        bad[:] = continuous
    return bad, explained


def find_wall(memory: Memory, center: int, explained: Mask) -> Wall | None:
    """The plane of widest margin between failed and good runs, over as many as it can part."""
    distances, origin = memory.distances(memory.x[center]), memory.points[center]
    rows = np.argsort(distances, kind="stable")[: 10 * memory.problem.dimension + 20]
    rows = rows[~explained[rows]]
    while (failed := ~memory.ok[rows]).any():
        scale = max(distances[rows[failed][0]], 1e-12)
        lifted = np.column_stack([(memory.points[rows] - origin) / scale, np.full(len(rows), LIFT)])
        plane = least_distance(np.where(failed, 1, -1)[:, None] * lifted, np.ones(len(rows)))
        if plane is not None and (size := np.linalg.norm(plane[:-1])) > 0:
            normal = plane[:-1] / size
            share = WALL_SHARE if 2 * scale / size > GRAZE else 0.0
            offset = (2 * share - 1 - LIFT * plane[-1]) * scale / size
            return Wall(normal, float(origin @ normal + offset), int(failed.sum()))
        rows = rows[: len(rows) * 2 // 3]
    return None
