"""Polynomial regression."""

from __future__ import annotations

import numpy as np
from pydantic import Field

import workbench
from workbench import Array
from workbench_surrogates.monomials import Quadratic, terms
from workbench_surrogates.scaling import Ball, Spread


class Polynomial(workbench.Surrogate):
    """A least-squares response surface. With too few designs, the flattest one that fits."""

    has_gradient = True

    class Options(workbench.Options):
        degree: int = Field(2, ge=1, le=2, description="1 is linear; 2 adds squares and products.")

    options: Options

    def fit(self, x: Array, y: Array) -> None:
        self._ball, self._spread = Ball.around(x), Spread.of(y)
        columns = terms(self._ball.to_unit(x), self.options.degree)
        coefficients = np.linalg.lstsq(columns, self._spread.to_unit(y), rcond=1e-10)[0]
        self._surface = Quadratic(coefficients, x.shape[1])

    def predict(self, x: Array) -> Array:
        return self._spread.from_unit(self._surface(self._ball.to_unit(x)))

    def gradient(self, x: Array) -> Array:
        scales = np.tile(self._spread.deviation[:, None] / self._ball.radius, (len(x), 1, 1))
        return self._surface.gradient(self._ball.to_unit(x)) * scales
