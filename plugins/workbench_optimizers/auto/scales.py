"""Changes of scale, of variables and of responses, under which a model may fit better."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench import Array, Problem
from workbench_optimizers.space import Embedding

LEAST_OFFSET = 1e-3
ZERO_OFFSET = 0.05
"""Stands in for the distance from zero of a variable whose lower bound is zero."""
BENDS = 2.0
"""A logarithm is nearly straight for a variable more than this many ranges from zero."""
OVERFLOW = 60.0
IDENTITY, FROM_ZERO = 0, 2
"""The places among `stretches` of no change, and of the plain logarithm of a positive response."""


class Logarithm:
    """Takes logarithms of the positive variables. Power laws, common in sizing, become planes."""

    def __init__(self, problem: Problem, embed: Embedding) -> None:
        offsets = {}
        for column, index in enumerate(embed.ordered):
            axis = problem.axes[index]
            least = 0.0 if axis.levels is None else float(axis.levels[0])
            if axis.zero is not None and (room := least - axis.zero) > -1e-12:
                offsets[column] = (max(room, LEAST_OFFSET) if room > 1e-12 else ZERO_OFFSET) - least
        self._columns = np.array(list(offsets), dtype=int)
        self._offsets = np.array(list(offsets.values()))
        self._spans = np.log1p(1 / np.maximum(self._offsets, LEAST_OFFSET))
        self.applies = any(offset < BENDS for offset in offsets.values())

    def __call__(self, points: Array) -> Array:
        """Maps embedded designs (..., width) to the same shape."""
        warped = points.copy()
        warped[..., self._columns] = np.log(self._shifted(points)) / self._spans
        return warped

    def slope(self, point: Array) -> Array:
        """The derivative of each coordinate (width,) by itself."""
        slope = np.ones_like(point)
        slope[self._columns] = 1 / (self._shifted(point) * self._spans)
        return slope

    def _shifted(self, points: Array) -> Array:
        return np.maximum(points[..., self._columns] + self._offsets, 1e-9)


@dataclass(frozen=True)
class Stretch:
    """`asinh((y - anchor) / width)`: linear within a width of the anchor, logarithmic beyond."""

    anchor: Array
    width: Array

    def __getitem__(self, index: Any) -> Stretch:
        return Stretch(self.anchor[index], self.width[index])

    def __call__(self, y: Array) -> Array:
        return np.arcsinh((y - self.anchor) / self.width)

    def invert(self, z: Array) -> Array:
        return self.anchor + self.width * np.sinh(np.minimum(np.maximum(z, -OVERFLOW), OVERFLOW))

    def inverse_slope(self, z: Array) -> Array:
        return self.width * np.cosh(np.minimum(np.abs(z), OVERFLOW))


def stretches(y: Array, wider: Array) -> Stretch:
    """Candidates (count, r) for responses (n, r), given a `wider` sample (more, r) of them.

    The first is the identity, and the second compresses both signs. The others are logarithms,
    measured from where a response's natural zero is likely to be, or from beyond the data.
    """
    low, high = y.min(axis=0), y.max(axis=0)
    least, most = wider.min(axis=0), wider.max(axis=0)
    middle = np.sort(y, axis=0)[len(y) // 2]
    spread = np.where(high > low, high - low, 1.0)
    below, above = middle - low + 1e-9 * spread, high - middle + 1e-9 * spread
    # The engine divides a constraint by its limit, which puts the output's own zero at -1 or 1.
    natural = np.where(least > 0, 0.0, np.where(least > -1, -1.0, 1.02 * least - 1e-9 * spread))
    ceiling = np.where(most < 0, 0.0, np.where(most < 1, 1.0, 1.02 * most + 1e-9 * spread))
    logarithms = [natural, ceiling, low - 0.1 * below, low - below, low - 5 * below, high + above]
    anchors = np.array([y[0], np.zeros_like(low), *logarithms])
    widths = np.empty_like(anchors)
    widths[0] = 1e8 * spread
    widths[1] = np.sort(np.abs(y), axis=0)[len(y) // 3] + 1e-9 * spread
    widths[2:] = 1e-6 * np.abs(anchors[2:] - middle) + 1e-300
    return Stretch(anchors, widths)
