"""The kernels of a Gaussian process, and the likelihood of their hyperparameters.

The covariance of a response is `variance * (correlation + constant + noise * I)`. The variance has
a closed form, so the hyperparameters are `log([*lengths, constant, noise])`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from workbench import Array
from workbench_surrogates.radial import Centers

Kernel = Callable[[Array], tuple[Array, Array]]
"""From squared distances to correlations, and to minus their derivatives over the distance."""


def squared_exponential(squared: Array) -> tuple[Array, Array]:
    # Products of smaller correlations underflow, which is many times slower.
    correlation = np.exp(np.maximum(-0.5 * squared, -60.0))
    return correlation, correlation


def matern52(squared: Array) -> tuple[Array, Array]:
    r = np.minimum(np.sqrt(5 * squared), 70.0)
    decay = np.exp(-r)
    first = (1 + r) * decay
    return first + r * r * decay / 3, first * (5 / 3)


class Process:
    """A Gaussian process with fixed hyperparameters, given designs (n, d) and responses (n, r)."""

    def __init__(self, kernel: Kernel, theta: Array, x: Array, y: Array) -> None:
        self._kernel = kernel
        self.lengths = np.exp(theta[:-2])
        self.constant, self.noise = np.exp(theta[-2:])
        self.centers = Centers(x / self.lengths)
        correlation, self._decline = kernel(self.centers.among_themselves())
        while True:
            covariance = correlation + self.constant
            np.fill_diagonal(covariance, 1 + self.constant + self.noise)
            self._lower, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
            if not failed:
                break
            self.noise *= 10
        self._weights = lapack.dpotrs(self._lower, y, lower=True)[0]
        self.variances = np.maximum((self._weights * y).mean(axis=0), 1e-12)

    def cost(self) -> float:
        """Minus the log likelihood for each response, without its constant term."""
        fit = len(self.centers) / 2 * np.log(self.variances).mean()
        return float(fit + np.log(self._lower.diagonal()).sum())

    def cost_gradient(self) -> Array:
        """The exact derivatives of `cost` by the hyperparameters."""
        triangle = lapack.dpotri(self._lower, lower=True)[0]
        residual = triangle + triangle.T
        np.fill_diagonal(residual, triangle.diagonal())
        residual -= (self._weights / (self.variances * len(self.variances))) @ self._weights.T
        by_constant, by_noise = self.constant * residual.sum(), self.noise * residual.trace()
        residual *= self._decline
        u = self.centers.points
        by_axis = 2 * (residual.sum(axis=1) @ u**2 - ((residual @ u) * u).sum(axis=0))
        by_length = by_axis if len(self.lengths) > 1 else [by_axis.sum()]
        return np.array([*by_length, by_constant, by_noise]) / 2

    def mean(self, x: Array) -> Array:
        """The posterior mean (m, r) at designs (m, d)."""
        return self._covariances(x) @ self._weights

    def gradient(self, x: Array) -> Array:
        """The derivatives (m, r, d) of the posterior mean."""
        u = x / self.lengths
        decline = self._kernel(self.centers.squared_distances(u))[1]
        return self.centers.gradient(u, -decline, self._weights) / self.lengths

    def deviation(self, x: Array) -> Array:
        """The posterior standard deviation (m, r) of a new run, noise included."""
        explained = lapack.dtrtrs(self._lower, self._covariances(x).T, lower=True)[0]
        left = np.maximum(1 + self.constant - (explained**2).sum(axis=0), 0.0) + self.noise
        return np.sqrt(left[:, None] * self.variances)

    def _covariances(self, x: Array) -> Array:
        return self._kernel(self.centers.squared_distances(x / self.lengths))[0] + self.constant
