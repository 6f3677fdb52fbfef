"""Support vector regression."""

from __future__ import annotations

import numpy as np
from pydantic import Field

import workbench
from workbench import Array
from workbench_surrogates.radial import Centers
from workbench_surrogates.scaling import Ball, Spread


class SupportVectors(workbench.Surrogate):
    """Epsilon-SVR with a Gaussian kernel, trained by scikit-learn for each response."""

    has_gradient = True

    class Options(workbench.Options):
        cost: float = Field(100.0, gt=0, description="C, the cost of an error beyond epsilon.")
        epsilon: float = Field(
            0.01, ge=0, description="The error that is free, in deviations of the response."
        )
        sigma: float | None = Field(
            None, gt=0, description="The kernel's width. Default: the designs' radius."
        )

    options: Options

    def fit(self, x: Array, y: Array) -> None:
        # Commands that only list the options need not wait for scikit-learn to load.
        from sklearn.svm import SVR

        ball, self._spread = Ball.around(x), Spread.of(y)
        self._ball = Ball(ball.center, self.options.sigma or ball.radius)
        u = self._ball.to_unit(x)
        weights, self._intercepts = np.zeros(y.shape), np.zeros(y.shape[1])
        for index, response in enumerate(self._spread.to_unit(y).T):
            machine = SVR(gamma=0.5, C=self.options.cost, epsilon=self.options.epsilon)
            machine.fit(u, response)
            weights[machine.support_, index] = machine.dual_coef_[0]
            self._intercepts[index] = machine.intercept_[0]
        # Predicting from the support vectors here serves all responses with one kernel matrix.
        support = weights.any(axis=1)
        self._centers, self._weights = Centers(u[support]), weights[support]

    def predict(self, x: Array) -> Array:
        unit = self._centers.in_blocks(
            lambda u: self._kernel(u) @ self._weights, self._ball.to_unit(x)
        )
        return self._spread.from_unit(unit + self._intercepts)

    def gradient(self, x: Array) -> Array:
        unit = self._centers.in_blocks(
            lambda u: self._centers.gradient(u, -self._kernel(u), self._weights),
            self._ball.to_unit(x),
        )
        return unit * self._spread.deviation[:, None] / self._ball.radius

    def _kernel(self, u: Array) -> Array:
        return np.exp(-0.5 * self._centers.squared_distances(u))
