"""The part of the design space in which a model is trusted."""

from __future__ import annotations

import numpy as np

from workbench import Array
from workbench_optimizers.auto.failures import Wall, bad_bounds, find_wall
from workbench_optimizers.auto.memory import Memory

FREEZING = 0.02
"""No discrete variable is held still while the radius is above this."""
SHORT_OF_BOUND = 0.1
"""The share of the way to a bound that is left, if runs fail on it."""


class Region:
    """An ellipsoid around a run, cut off where runs fail.

    On a discrete axis it reaches the next level, until the radius is so small that the search is
    better spent on the continuous variables.
    """

    def __init__(
        self, memory: Memory, center: int, radius: float, locked: bool = False, calm: int = 0
    ) -> None:
        """If `locked`, discrete variables keep their levels as long as others can move.

        `calm` counts the search's runs since its last failed one.
        """
        self.memory, self.center, self.radius = memory, center, radius
        self.x = memory.x[center]
        axes = memory.problem.axes
        self.discrete = np.array([axis.levels is not None for axis in axes])
        self.lower, self.upper = np.zeros(len(axes)), np.ones(len(axes))
        self.widths = np.full(len(axes), radius)
        """The half-axes. Zero holds a variable still."""
        for index, axis in enumerate(axes):
            if axis.levels is not None:
                self.lower[index], self.upper[index] = axis.levels[0], axis.levels[-1]
                at = int(axis.nearest(self.x[index]))
                gap = np.diff(axis.levels[max(at - 1, 0) : at + 2]).max() if axis.ordered else 1.0
                moves = self.discrete.all() or (radius >= min(gap / 4, FREEZING) and not locked)
                self.widths[index] = max(radius, 1.5 * gap) if moves else 0.0
        self.free = (self.widths > 0) & [axis.ordered for axis in axes]
        """The variables that a gradient can move."""
        self.stepping = (self.widths > 0) & self.discrete
        self.scale = float(self.widths.min()) if self.discrete.all() else radius
        """The size of the moves that a model must resolve."""
        self.wall: Wall | None = None
        if memory.n_failed:
            bad, explained = bad_bounds(memory, ~self.discrete)
            self.lower = np.where(bad[0], SHORT_OF_BOUND * self.x, self.lower)
            self.upper = np.where(bad[1], 1 - SHORT_OF_BOUND * (1 - self.x), self.upper)
            wall = find_wall(memory, center, explained)
            # A lone failure may be chance, so a wall stands only while runs keep failing.
            if wall and calm <= 2 + 2 * wall.failures:
                self.wall = wall

    def length(self, x: Array) -> float:
        """The distance of a design from the center, with the region's edge at one radius."""
        moving = self.widths > 0
        radii = np.linalg.norm((x - self.x)[moving] / self.widths[moving])
        return self.radius * min(1.0, float(radii))

    def beyond_wall(self, x: Array) -> Array:
        """How many radii designs (n, dimension) lie on the failing side."""
        if self.wall is None:
            return np.full(len(x), -np.inf)
        return (self.memory.embed(x) @ self.wall.normal - self.wall.offset) / self.radius
