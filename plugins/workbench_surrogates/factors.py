"""An LU factorization that can grow."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from workbench import Array


class Factors:
    """The LU factors of a symmetric matrix, which is overwritten."""

    def __init__(self, matrix: Array) -> None:
        self._lu, self._pivots = _factorize(matrix.T)

    def solve(self, right: Array) -> Array:
        """The solutions (n, k) for right-hand sides (n, k)."""
        return lapack.dgetrs(self._lu, self._pivots, right)[0]

    def extend(self, border: Array, corner: Array) -> None:
        """Becomes the factors of `[[matrix, border], [border.T, corner]]`, in O(n^2 k) steps.

        `border` is (n, k) and `corner` is (k, k).
        """
        n, k = border.shape
        right = blas.dtrsm(1.0, self._lu, lapack.dlaswp(border, self._pivots), lower=1, diag=1)
        below = blas.dtrsm(1.0, self._lu, border, trans_a=1).T
        schur, pivots = _factorize(corner - below @ right)
        lu = np.empty((n + k, n + k), order="F")
        lu[:n, :n], lu[:n, n:] = self._lu, right
        lu[n:, :n], lu[n:, n:] = lapack.dlaswp(below, pivots), schur
        self._lu, self._pivots = lu, np.concatenate([self._pivots, pivots + n])


def _factorize(matrix: Array) -> tuple[Array, Array]:
    lu, pivots, singular = lapack.dgetrf(matrix, overwrite_a=True)
    if singular:
        # A unit pivot leaves the unknown that nothing determines near zero, and not infinite.
        np.fill_diagonal(lu, np.where(lu.diagonal() == 0, 1.0, lu.diagonal()))
    return lu, pivots
