"""Interpolation by a polyharmonic spline plus a quadratic of least norm, with a linear tail."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from workbench import Array

TAIL_RIDGE = 1e-8
"""Picks the least slope in the directions that the runs do not span."""
JITTER = 1e-14


@dataclass(frozen=True)
class Kernel:
    """The weights of the terms that a response is expected to have."""

    cubic: float = 0.0
    quintic: float = 0.0
    quadratic: float = 0.0
    separable: float = 0.0
    """A quadratic without cross terms."""
    bowl: float = 0.0
    """A quadratic with one curvature for all directions."""
    noise: float = 0.0
    handicap: float = 0.0
    """How much better it must predict than the first kernel, in units of chance."""


KERNELS = (
    Kernel(cubic=0.1, quadratic=0.1, separable=0.3, bowl=0.3),
    Kernel(quintic=1e-5, quadratic=0.3, separable=0.3, bowl=0.3, handicap=0.3),
    Kernel(quintic=1e-6, quadratic=1e-5, separable=1, bowl=0.3, handicap=0.5),
    Kernel(cubic=0.01, quadratic=0.1, separable=0.1, bowl=0.3, noise=1e-4, handicap=1),
    Kernel(cubic=1e-3, separable=1e-3, bowl=1, noise=1e-2, handicap=1),
)
"""For responses that are plain, very smooth, separable, slightly noisy, and rough."""
ROUGH = 1e-2
"""With this much noise, a kernel follows only the trend of a response."""


class Cloud:
    """Runs (n, width) seen from the first of them, scaled into the unit ball."""

    def __init__(self, offsets: Array, metric: Array | None = None) -> None:
        shaped = offsets if metric is None else offsets @ metric
        size = float(np.sqrt((shaped * shaped).sum(axis=1).max())) or 1.0
        self.map = (np.eye(offsets.shape[1]) if metric is None else metric) / size
        """Takes offsets into the ball."""
        self.points = shaped / size
        self._dots = self.points @ self.points.T
        self.norms = self._dots.diagonal().copy()
        self._squared = np.maximum(self.norms[:, None] + self.norms - 2 * self._dots, 0.0)
        self._cubed = self._squared * np.sqrt(self._squared)

    def system(self, kernel: Kernel) -> System:
        """The conditions for a kernel to interpolate, or with noise to smooth, these runs."""
        n, width = self.points.shape
        matrix = np.zeros((n + width + 1, n + width + 1))
        squares = self.points * self.points
        gram = (kernel.separable * squares + kernel.bowl * self.norms[:, None]) @ squares.T
        gram += kernel.quadratic * self._dots * self._dots
        gram += (kernel.cubic - kernel.quintic * self._squared) * self._cubed
        matrix[:n, :n] = gram
        matrix[:n, n], matrix[:n, n + 1 :] = 1.0, self.points
        matrix[n:, :n] = matrix[:n, n:].T
        diagonal = np.einsum("ii->i", matrix)
        typical = np.sort(self.norms)[n // 2]
        diagonal[:n] += kernel.noise * typical**1.5 + JITTER * self.norms**2 + 1e-40
        diagonal[n + 1 :] = -TAIL_RIDGE
        return System(matrix, n)

    def slopes(self, kernel: Kernel, coefficients: Array) -> Array:
        """The gradients (n, width) of one fitted response at the runs, by their offsets."""
        points, weights = self.points, coefficients[: len(self.points)]
        radial = np.sqrt(self._squared) * (3 * kernel.cubic - 5 * kernel.quintic * self._squared)
        moments = weights @ points**2
        diagonal = kernel.separable * moments + kernel.bowl * moments.sum()
        slopes = (2 * kernel.quadratic * self._dots - radial) @ (weights[:, None] * points)
        slopes += ((radial @ weights)[:, None] + 2 * diagonal) * points
        return (slopes + coefficients[len(points) + 1 :]) @ self.map


class System:
    """A factorized interpolation system."""

    def __init__(self, matrix: Array, n: int) -> None:
        self._n = n
        self._factors, self._pivots, _ = dgetrf(matrix.T, overwrite_a=True)

    def solve(self, y: Array) -> Array:
        """The coefficients (n + 1 + width, r) of responses (n, r): kernels, constant, slopes."""
        padded = np.zeros((len(self._factors), y.shape[1]), order="F")
        padded[: self._n] = y
        return dgetrs(self._factors, self._pivots, padded, overwrite_b=True)[0]

    def leave_one_out(self, count: int) -> Array:
        """Maps responses (n, r) to the errors at the first runs, each left out in turn."""
        inverse = self.solve(np.eye(self._n, count))[: self._n].T
        return inverse / inverse.diagonal()[:, None]


class Splines:
    """Many responses, each on its own cloud and with its own kernel, evaluated together."""

    def __init__(
        self, clouds: list[Cloud], owners: list[int], kernels: list[Kernel], coefficients: Array
    ) -> None:
        """Response j lives on `clouds[owners[j]]`. `coefficients` is (r, n + 1 + width)."""
        self._maps = np.array([cloud.map for cloud in clouds])
        self._points = np.array([cloud.points for cloud in clouds])
        self._norms = np.array([cloud.norms for cloud in clouds])
        self._owners = np.array(owners)
        self._own = (self._owners, np.arange(len(owners)))
        n = self._points.shape[1]
        weights = coefficients[:, :n]
        self._constant, self._linear = coefficients[:, n], coefficients[:, n + 1 :]
        terms = np.array([[k.cubic, -k.quintic, k.quadratic, k.separable, k.bowl] for k in kernels])
        self._cubic, self._quintic, self._quadratic = terms.T[:3, :, None] * weights
        moments = (weights @ self._points**2)[self._own]
        self._diagonal = terms[:, 3:4] * moments + terms[:, 4:] * moments.sum(axis=1, keepdims=True)

    def values(self, offsets: Array) -> Array:
        """Maps offsets (clouds, k, width) to responses (k, r)."""
        values = np.empty((offsets.shape[1], len(self._owners)))
        for index, u in enumerate(offsets @ self._maps):
            own = self._owners == index
            dots = u @ self._points[index].T
            squared = np.abs((u * u).sum(axis=1)[:, None] + self._norms[index] - 2 * dots)
            cubed = squared * np.sqrt(squared)
            values[:, own] = (
                cubed @ self._cubic[own].T
                + (cubed * squared) @ self._quintic[own].T
                + (dots * dots) @ self._quadratic[own].T
                + (u * u) @ self._diagonal[own].T
                + u @ self._linear[own].T
            )
        return values + self._constant

    def linearize(self, offsets: Array) -> tuple[Array, Array]:
        """Maps one offset (clouds, width) to responses (r,) and their slopes (r, width)."""
        u = (offsets[:, None] @ self._maps)[:, 0]
        dots = (self._points @ u[:, :, None])[:, :, 0]
        squared = np.abs((u * u).sum(axis=1)[:, None] + self._norms - 2 * dots)
        u, dots, squared = u[self._owners], dots[self._owners], squared[self._owners]
        distance = np.sqrt(squared)
        cubic, quintic = self._cubic * distance, self._quintic * distance * squared
        quadratic, curved = self._quadratic * dots, self._diagonal * u
        values = ((cubic + quintic) * squared + quadratic * dots).sum(axis=1)
        values += ((curved + self._linear) * u).sum(axis=1) + self._constant
        radial = 3 * cubic + 5 * quintic
        slopes = ((2 * quadratic - radial) @ self._points)[self._own]
        slopes += radial.sum(axis=1)[:, None] * u + 2 * curved + self._linear
        return values, (slopes @ self._maps)[self._own]
