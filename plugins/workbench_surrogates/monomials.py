"""The terms of a polynomial of degree two or less."""

from __future__ import annotations

import numpy as np

from workbench import Array


def count_terms(dimension: int, degree: int) -> int:
    """How many terms a polynomial has. Degree -1 is the polynomial with none."""
    return (0, 1, dimension + 1, (dimension + 1) * (dimension + 2) // 2)[degree + 1]


def terms(x: Array, degree: int) -> Array:
    """The terms (n, count) at designs (n, d): one, each coordinate, then each product."""
    n, d = x.shape
    columns = np.ones((n, count_terms(d, degree)))
    if degree >= 1:
        columns[:, 1 : d + 1] = x
    if degree == 2:
        i, j = np.triu_indices(d)
        columns[:, d + 1 :] = x[:, i] * x[:, j]
    return columns


class Quadratic:
    """The polynomials `terms(x, degree) @ coefficients`, for coefficients (count, r)."""

    def __init__(self, coefficients: Array, dimension: int) -> None:
        count, r = coefficients.shape
        d = dimension
        self._constant = coefficients[0] if count else np.zeros(r)
        self._linear = coefficients[1 : d + 1] if count > 1 else np.zeros((d, r))
        self._hessians: Array | None = None
        if count > d + 1:
            upper = np.zeros((r, d, d))
            upper[:, *np.triu_indices(d)] = coefficients[d + 1 :].T
            self._hessians = upper + upper.transpose(0, 2, 1)

    def __call__(self, x: Array) -> Array:
        """The values (n, r) at designs (n, d)."""
        values = x @ self._linear + self._constant
        if self._hessians is not None:
            values += ((x @ self._hessians) * x).sum(axis=2).T / 2
        return values

    def gradient(self, x: Array) -> Array:
        """The derivatives at designs (n, d), in a shape that broadcasts to (n, r, d)."""
        if self._hessians is None:
            return self._linear.T
        return self._linear.T + (x @ self._hessians).transpose(1, 0, 2)
