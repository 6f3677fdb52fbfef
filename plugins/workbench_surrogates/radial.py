"""Sums of functions of the distance to a set of centers, which most surrogates are."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from workbench import Array

BLOCK = 2**16
"""Distances held at once. A block this size stays in the processor's cache."""


class Centers:
    """Points (n, d) of about unit size, ready for quick distances."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self._doubled = -2 * points.T
        self._norms = np.einsum("ij,ij->i", points, points)

    def __len__(self) -> int:
        return len(self.points)

    def squared_distances(self, x: Array) -> Array:
        """From designs (m, d) to each center: (m, n), exact to about 1e-16."""
        squared = x @ self._doubled
        squared += self._norms
        squared += (x * x).sum(axis=1, keepdims=True)
        return np.abs(squared, out=squared)

    def among_themselves(self) -> Array:
        """The squared distances (n, n) between the centers."""
        squared = self.squared_distances(self.points)
        np.fill_diagonal(squared, 0.0)
        return squared

    def gradient(self, x: Array, slopes: Array, weights: Array) -> Array:
        """The derivatives (m, r, d) of `kernel(distance) @ weights` at designs (m, d).

        `slopes` (m, n) is the kernel's derivative over the distance, and `weights` is (n, r).
        """
        pulls = slopes[:, None, :] * weights.T
        return pulls.sum(axis=2, keepdims=True) * x[:, None, :] - pulls @ self.points

    def in_blocks(self, function: Callable[[Array], Array], x: Array) -> Array:
        """`function(x)`, a few rows at a time, so that memory does not grow with the rows."""
        rows = max(64, BLOCK // max(1, len(self)))
        if len(x) <= rows:
            return function(x)
        return np.concatenate([function(x[i : i + rows]) for i in range(0, len(x), rows)])
