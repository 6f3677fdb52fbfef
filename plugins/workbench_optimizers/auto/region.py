"""The part of the design space in which a model is trusted."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from workbench import Array
from workbench_optimizers.auto.memory import Memory

FREEZING = 0.02
"""No discrete variable is held still while the radius is above this."""
WALL_SHARE = 0.35
"""How far to go from the good runs toward the failed ones."""


def least_distance(rows: Array, limits: Array) -> Array | None:
    """The shortest v with `rows @ v >= limits`, if any (Lawson and Hanson, 1974, chapter 23)."""
    scale = limits.max()
    if scale <= 0:
        return np.zeros(rows.shape[1])
    system = np.vstack([rows.T, limits / scale])
    target = np.eye(len(system))[-1]
    residual = system @ nonnegative_fit(system, target) - target
    return -scale * residual[:-1] / residual[-1] if -1 < residual[-1] < -1e-13 else None


def nonnegative_fit(matrix: Array, target: Array) -> Array:
    """Least squares with no negative coefficient; zeros if the solver gives up."""
    try:
        return nnls(matrix, target, maxiter=30 * sum(matrix.shape))[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return np.zeros(matrix.shape[1])


class Region:
    """An ellipsoid around a run, wide enough on discrete axes to reach the next level."""

    def __init__(self, memory: Memory, center: int, radius: float, locked: bool = False) -> None:
        """If `locked`, discrete variables keep their levels as long as others can move."""
        self.memory, self.center, self.radius = memory, center, radius
        self.x = memory.x[center]
        axes = memory.problem.axes
        self.discrete = np.array([axis.levels is not None for axis in axes])
        self.ordered = np.array([axis.ordered for axis in axes])
        self.lower, self.upper = np.zeros(len(axes)), np.ones(len(axes))
        self.widths = np.full(len(axes), radius)
        """The half-axes. Zero holds a variable still."""
        for index, axis in enumerate(axes):
            if axis.levels is None:
                continue
            self.lower[index], self.upper[index] = axis.levels[0], axis.levels[-1]
            at = int(axis.nearest(self.x[index]))
            gap = np.diff(axis.levels[max(at - 1, 0) : at + 2]).max() if axis.ordered else 1.0
            moves = self.discrete.all() or (radius >= min(gap / 4, FREEZING) and not locked)
            self.widths[index] = max(radius, 1.5 * gap) if moves else 0.0
        self.scale = radius if not self.discrete.all() else float(self.widths.min())
        self._explained = np.zeros(0, dtype=int)
        if memory.n_failed:
            self._avoid_bad_bounds()
        self.wall: tuple[Array, float] | None = None
        """Embedded designs p with `p @ normal > offset` are expected to fail."""

    def _avoid_bad_bounds(self) -> None:
        """Stops short of a bound on which runs have only ever failed, as at zero thickness."""
        x, ok = self.memory.x, self.memory.ok
        touches = np.array([x == 0, x == 1]) & ~self.discrete
        bad = touches[:, ~ok].any(axis=1) & ~touches[:, ok].any(axis=1)
        self._explained = np.flatnonzero((touches & bad[:, None]).any(axis=(0, 2)))
        if len(self._explained) >= 3 and not touches[:, ok].any():
            bad[:] = ~self.discrete
        self.lower = np.where(bad[0], 0.1 * self.x, self.lower)
        self.upper = np.where(bad[1], 1 - 0.1 * (1 - self.x), self.upper)

    def length(self, x: Array) -> float:
        """The distance of a design from the center, at most the radius."""
        free = self.widths > 0
        return self.radius * min(1.0, float(np.linalg.norm((x - self.x)[free] / self.widths[free])))

    def beyond_wall(self, x: Array) -> Array:
        """How far designs (n, dimension) are on the failing side, in radii."""
        if self.wall is None:
            return np.full(len(x), -np.inf)
        return (self.memory.embed(x) @ self.wall[0] - self.wall[1]) / self.radius

    def build_wall(self) -> int:
        """Separates nearby failures from good runs by the widest margin. Says how many it did."""
        memory = self.memory
        if not memory.n_failed:
            return 0
        distances = memory.distances(self.x)
        rows = np.argsort(distances, kind="stable")[: 10 * len(self.x) + 20]
        rows = rows[~np.isin(rows, self._explained)]
        origin = memory.points[self.center]
        while not memory.ok[rows].all():
            signs = np.where(memory.ok[rows], -1.0, 1.0)
            scale = max(distances[rows[signs > 0][0]], 1e-12)
            # The large last column makes the plane's offset nearly free.
            points = np.column_stack(
                [(memory.points[rows] - origin) / scale, np.full(len(rows), 10)]
            )
            plane = least_distance(signs[:, None] * points, np.ones(len(rows)))
            if plane is not None and (size := np.linalg.norm(plane[:-1])) > 0:
                normal = plane[:-1] / size
                offset = (2 * WALL_SHARE - 1 - 10 * plane[-1]) * scale / size
                self.wall = normal, float(origin @ normal + offset)
                return int((signs > 0).sum())
            rows = rows[: len(rows) * 2 // 3]
        return 0
