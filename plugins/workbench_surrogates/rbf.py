"""Radial basis function interpolation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

import workbench
from workbench import Array
from workbench_surrogates.factors import Factors
from workbench_surrogates.monomials import Quadratic, count_terms, terms
from workbench_surrogates.radial import Centers
from workbench_surrogates.scaling import Ball, Spread

SAME = 1e-14
"""Designs whose squared distance in the unit ball is below this are merged."""
RIDGE = 1e-14
"""Added to the kernel's diagonal, so that crowded designs leave the system solvable."""
TAIL_RIDGE = 1e-12
"""Picks the smallest tail when the designs, too few or all in one plane, do not determine it."""
WORTH_EXTENDING = 200
"""With fewer designs than this, factorizing afresh is as quick as extending the factors."""
TINY = 1e-300


@dataclass(frozen=True)
class Kernel:
    """Functions of the squared distance. Signs make each kernel conditionally positive definite."""

    value: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    """The derivative by the distance, over the distance."""
    has_width: bool = False


def _cube(squared: Array) -> Array:
    cubed = np.sqrt(squared)
    cubed *= squared
    return cubed


KERNELS = {
    "cubic": Kernel(_cube, lambda s: 3 * np.sqrt(s)),
    "linear": Kernel(lambda s: -np.sqrt(s), lambda s: (s > SAME) / -np.sqrt(s + TINY)),
    "thin-plate": Kernel(lambda s: s * np.log(s + TINY) / 2, lambda s: np.log(s + SAME) + 1),
    "gaussian": Kernel(lambda s: np.exp(-s), lambda s: -2 * np.exp(-s), has_width=True),
    "multiquadric": Kernel(lambda s: -np.sqrt(1 + s), lambda s: -((1 + s) ** -0.5), has_width=True),
}
DEGREES = {"none": -1, "linear": 1, "quadratic": 2}


class RadialBasis(workbench.Surrogate):
    """Interpolates with a radial kernel and a polynomial tail. All responses share one system."""

    has_gradient = True
    has_uncertainty = True

    class Options(workbench.Options):
        kernel: Literal["cubic", "linear", "thin-plate", "gaussian", "multiquadric"] = Field(
            "cubic", description="The function of distance."
        )
        tail: Literal["none", "linear", "quadratic"] = Field(
            "linear", description="The added polynomial. It is linear while designs are too few."
        )
        width: float | None = Field(
            None,
            gt=0,
            description="The length of gaussian and multiquadric. Default: the designs' radius.",
        )
        smoothing: float = Field(
            0.0, ge=0, description="Zero interpolates. Try 1e-4 to 1e-2 for noisy outputs."
        )

    options: Options
    _x: Array = np.zeros((0, 0))

    def fit(self, x: Array, y: Array) -> None:
        if not self._extend(x):
            self._factorize(x)
        self._x = x.copy()
        spread = Spread.of(y)
        # Without a tail, moving the responses would change the interpolant.
        offset = spread.mean if self._degree >= 0 else np.zeros(y.shape[1])
        self._deviation = spread.deviation
        unit = self._merged((y - offset) / spread.deviation)
        count = count_terms(x.shape[1], self._degree)
        solution = self._factors.solve(np.vstack([np.zeros((count, y.shape[1])), unit]))
        self._variance = np.maximum(np.abs((solution[count:] * unit).mean(axis=0)), 1e-30)
        solution *= spread.deviation
        solution[: min(count, 1)] += offset
        self._tail, self._weights = Quadratic(solution[:count], x.shape[1]), solution[count:]

    def predict(self, x: Array) -> Array:
        return self._centers.in_blocks(self._predict, self._ball.to_unit(x))

    def gradient(self, x: Array) -> Array:
        return self._centers.in_blocks(self._gradient, self._ball.to_unit(x)) / self._ball.radius

    def uncertainty(self, x: Array) -> Array:
        """The power function (Wang et al., 2019, equation 14), at each response's likely scale."""
        power = self._centers.in_blocks(self._power, self._ball.to_unit(x))
        return np.sqrt(np.maximum(power, 0.0)[:, None] * self._variance) * self._deviation

    def _predict(self, u: Array) -> Array:
        basis = self._kernel.value(self._centers.squared_distances(u))
        return basis @ self._weights + self._tail(u)

    def _gradient(self, u: Array) -> Array:
        slopes = self._kernel.slope(self._centers.squared_distances(u))
        return self._centers.gradient(u, slopes, self._weights) + self._tail.gradient(u)

    def _power(self, u: Array) -> Array:
        border = self._border(u, self._centers.squared_distances(u))
        return self._kernel.value(np.zeros(1)) - (border * self._factors.solve(border)).sum(axis=0)

    def _factorize(self, x: Array) -> None:
        self._kernel = KERNELS[self.options.kernel]
        self._ball = Ball.around(x)
        if self._kernel.has_width and self.options.width:
            self._ball = Ball(self._ball.center, self.options.width)
        self._centers = Centers(self._ball.to_unit(x))
        squared = self._centers.among_themselves()
        self._groups = None
        same = squared < SAME
        if np.count_nonzero(same) > len(x):
            self._groups = np.unique(same.argmax(axis=1), return_inverse=True)[1]
            self._centers = Centers(self._merged(self._centers.points))
            squared = self._centers.among_themselves()
        self._degree = self._degree_for(*self._centers.points.shape)
        tail = terms(self._centers.points, self._degree)
        n, count = tail.shape
        system = np.zeros((count + n, count + n))
        system[count:, :count], system[:count, count:] = tail, tail.T
        system[count:, count:] = self._block(squared)
        np.fill_diagonal(system[:count, :count], -TAIL_RIDGE)
        self._factors = Factors(system)

    def _extend(self, x: Array) -> bool:
        """Updates the factors, if `x` is the last fit's designs followed by new, distinct ones."""
        n = len(self._x)
        if n < WORTH_EXTENDING or not np.array_equal(x[:n], self._x) or self._kernel.has_width:
            return False
        if len(x) == n:
            return True
        new = Centers(self._ball.to_unit(x[n:]))
        across, within = self._centers.squared_distances(new.points), new.among_themselves()
        distinct = across.min() >= SAME and np.count_nonzero(within < SAME) == len(new)
        same_form = self._groups is None and self._degree == self._degree_for(*x.shape)
        if not (distinct and same_form and np.abs(new.points).max() < 2):
            return False
        self._factors.extend(self._border(new.points, across), self._block(within))
        self._centers = Centers(np.vstack([self._centers.points, new.points]))
        return True

    def _degree_for(self, n: int, dimension: int) -> int:
        degree = DEGREES[self.options.tail]
        return degree if n >= max(3, count_terms(dimension, degree)) else 1

    def _block(self, squared: Array) -> Array:
        block = self._kernel.value(squared)
        np.fill_diagonal(block, block.diagonal() + RIDGE + self.options.smoothing)
        return block

    def _border(self, u: Array, squared: Array) -> Array:
        return np.hstack([terms(u, self._degree), self._kernel.value(squared)]).T

    def _merged(self, rows: Array) -> Array:
        """The mean of the rows of each group of equal designs."""
        if self._groups is None:
            return rows
        sizes = np.bincount(self._groups)
        sums = np.zeros((len(sizes), rows.shape[1]))
        np.add.at(sums, self._groups, rows)
        return sums / sizes[:, None]
