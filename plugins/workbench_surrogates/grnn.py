"""The general regression neural network."""

from __future__ import annotations

import numpy as np
from pydantic import Field

import workbench
from workbench import Array
from workbench_surrogates.radial import Centers
from workbench_surrogates.scaling import Ball, Spread

HELD_OUT = 64
"""How many of the latest designs are left out, one at a time, to choose sigma."""
MULTIPLES = (0.25, 0.5, 1.0, 2.0)
"""The choices of sigma, as multiples of the median distance to a nearest neighbor."""


class GeneralRegression(workbench.Surrogate):
    """A mean of the responses, weighted by nearness (Specht, 1991). It smooths."""

    has_gradient = True

    class Options(workbench.Options):
        sigma: float | None = Field(
            None, gt=0, description="The kernel's width. Default: the least leave-one-out error."
        )

    options: Options

    def fit(self, x: Array, y: Array) -> None:
        self._ball, self._spread = Ball.around(x), Spread.of(y)
        self._centers = Centers(self._ball.to_unit(x))
        self._y = self._spread.to_unit(y)
        given = self.options.sigma
        self._sigma = given / self._ball.radius if given else self._cross_validated_sigma()

    def predict(self, x: Array) -> Array:
        return self._spread.from_unit(self._centers.in_blocks(self._predict, self._ball.to_unit(x)))

    def gradient(self, x: Array) -> Array:
        unit = self._centers.in_blocks(self._gradient, self._ball.to_unit(x))
        return unit * self._spread.deviation[:, None] / self._ball.radius

    def _predict(self, u: Array) -> Array:
        return _weighted_mean(self._centers.squared_distances(u), self._sigma, self._y)

    def _gradient(self, u: Array) -> Array:
        weights = _weights(self._centers.squared_distances(u), self._sigma)
        weights /= weights.sum(axis=1, keepdims=True)
        pulls = weights[:, None, :] * (self._y.T - (weights @ self._y)[:, :, None])
        return pulls @ self._centers.points / self._sigma**2

    def _cross_validated_sigma(self) -> float:
        held = np.arange(len(self._y))[-HELD_OUT:]
        squared = self._centers.squared_distances(self._centers.points[held])
        # Repeats of a design are left out with it.
        squared[squared < 1e-14] = np.inf
        nearest = squared.min(axis=1)
        if not np.isfinite(nearest).all():
            return 1.0
        sigmas = np.sqrt(np.median(nearest)) * np.array(MULTIPLES)
        errors = [
            np.abs(_weighted_mean(squared.copy(), sigma, self._y) - self._y[held]).sum()
            for sigma in sigmas
        ]
        return float(sigmas[np.argmin(errors)])


def _weights(squared: Array, sigma: float) -> Array:
    """Overwrites squared distances (m, n). The nearest design weighs one, however far it is."""
    squared -= squared.min(axis=1, keepdims=True)
    squared *= -0.5 / sigma**2
    # Exponentials that underflow are many times slower.
    return np.exp(np.maximum(squared, -100.0, out=squared), out=squared)


def _weighted_mean(squared: Array, sigma: float, y: Array) -> Array:
    weights = _weights(squared, sigma)
    return weights @ y / weights.sum(axis=1, keepdims=True)
