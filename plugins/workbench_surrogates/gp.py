"""Gaussian process regression."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import OptimizeResult, minimize

import workbench
from workbench import Array
from workbench_surrogates.likelihood import Process, matern52, squared_exponential
from workbench_surrogates.scaling import Ball, Spread

KERNELS = {"squared-exponential": squared_exponential, "matern52": matern52}
# Lowest, first guess and highest. Lengths are in radii of the designs; the others are variances
# relative to the kernel's.
LENGTH = (0.01, 0.7, 30.0)
CONSTANT = (1e-4, 1.0, 1e2)
NOISE = (1e-10, 1e-3, 1e1)
NO_BETTER_THAN_NOISE = -0.2
"""A cost for each design. White noise has zero."""


class GaussianProcess(workbench.Surrogate):
    """A Gaussian process with a constant and a noise term, fitted by maximum likelihood."""

    has_gradient = True
    has_uncertainty = True

    class Options(workbench.Options):
        kernel: Literal["squared-exponential", "matern52"] = Field(
            "squared-exponential", description="The correlation of two designs."
        )
        length_scales: Literal["one", "per-axis"] = Field(
            "one", description="One length scale for all variables, or one for each."
        )
        shared: bool = Field(
            True, description="All responses share their length scales and one factorization."
        )
        restarts: int = Field(
            10, ge=0, description="Random hyperparameters to try. The likeliest starts the search."
        )
        sample: int = Field(
            250,
            ge=2,
            description="The most designs, drawn at random, that set the hyperparameters.",
        )

    options: Options

    def __init__(self, options: Any, rng: np.random.Generator) -> None:
        super().__init__(options, rng)
        self._kernel = KERNELS[self.options.kernel]
        self._thetas: dict[int, Array] = {}

    def fit(self, x: Array, y: Array) -> None:
        self._ball, self._spread = Ball.around(x), Spread.of(y)
        u, unit = self._ball.to_unit(x), self._spread.to_unit(y)
        rows = self.rng.permutation(len(x))[: self.options.sample]
        groups = [unit] if self.options.shared else np.hsplit(unit, y.shape[1])
        self._processes = []
        for index, group in enumerate(groups):
            self._thetas[index] = self._likeliest(u[rows], group[rows], self._thetas.get(index))
            self._processes.append(Process(self._kernel, self._thetas[index], u, group))

    def predict(self, x: Array) -> Array:
        return self._spread.from_unit(self._each(Process.mean, x))

    def gradient(self, x: Array) -> Array:
        return self._each(Process.gradient, x) * self._spread.deviation[:, None] / self._ball.radius

    def uncertainty(self, x: Array) -> Array:
        return self._each(Process.deviation, x) * self._spread.deviation

    def _each(self, method: Callable[[Process, Array], Array], x: Array) -> Array:
        def side_by_side(u: Array) -> Array:
            return np.concatenate([method(process, u) for process in self._processes], axis=1)

        return self._processes[0].centers.in_blocks(side_by_side, self._ball.to_unit(x))

    def _likeliest(self, x: Array, y: Array, previous: Array | None) -> Array:
        count = x.shape[1] if self.options.length_scales == "per-axis" else 1
        lowest, guess, highest = np.log([*[LENGTH] * count, CONSTANT, NOISE]).T
        # A constant response says nothing of the hyperparameters.
        y = y[:, np.ptp(y, axis=0) > 0]
        if len(x) < 3 or not y.size:
            return guess
        draws = self.rng.random((self.options.restarts, 3))[:, [*[0] * count, 1, 2]]
        starts = [guess, *(lowest + draws * (highest - lowest))]
        if previous is not None and previous.shape == guess.shape:
            starts.append(previous)

        def cost_and_gradient(theta: Array) -> tuple[float, Array]:
            process = Process(self._kernel, theta, x, y)
            return process.cost() / len(x), process.cost_gradient() / len(x)

        def descend(start: Array) -> OptimizeResult:
            return minimize(
                cost_and_gradient,
                start,
                jac=True,
                method="L-BFGS-B",
                bounds=np.column_stack([lowest, highest]),
                options={"ftol": 1e-5, "gtol": 1e-3, "maxfun": 60, "maxls": 8},
            )

        start = min(starts, key=lambda theta: Process(self._kernel, theta, x, y).cost())
        found = [descend(start)]
        # Calling everything noise is likelier than a poor start, and is a plateau with no way off.
        if found[0].fun > NO_BETTER_THAN_NOISE and start is not guess:
            found.append(descend(guess))
        return min(found, key=lambda result: result.fun).x
