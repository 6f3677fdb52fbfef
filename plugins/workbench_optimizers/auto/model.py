"""What the searches need of a model, and how any surrogate supplies it."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from workbench import Array, Surrogate
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.model import Model
from workbench_optimizers.space import Rows

ASSUMED_ERROR = 0.03
"""A surrogate need not know its errors, so this share of each slope stands in."""


class LocalModel(Protocol):
    """A model of all the responses near one run."""

    rows: Rows
    """The runs that it has learned from, nearest first."""
    rough: bool
    """Whether it follows only the trend of the first objective."""

    def fit(self, center: int, radius: float) -> None:
        """Learns from the runs that describe a ball around a good run."""

    def predict(self, x: Array) -> Array:
        """The responses (n, r) at designs (n, dimension)."""

    def linearize(self, x: Array) -> tuple[Array, Array]:
        """The responses (r,) and their derivatives (r, dimension) at one design."""

    def error_rates(self) -> Array:
        """The likely errors (r,), for each unit of distance from the nearest run."""


class SurrogateModel:
    """A surrogate that the study names."""

    def __init__(self, memory: Memory, surrogate: Surrogate) -> None:
        self._memory = memory
        self._model = Model(memory, surrogate)
        self.rows: Rows = np.zeros(0, dtype=int)
        self.rough = False

    def fit(self, center: int, radius: float) -> None:
        self.rows = self._memory.around(center, radius)
        self._model.fit(np.sort(self.rows))

    def predict(self, x: Array) -> Array:
        return self._model.predict(x)

    def linearize(self, x: Array) -> tuple[Array, Array]:
        return self._model.predict(x[None])[0], self._model.jacobian(x)

    def error_rates(self) -> Array:
        slopes = self._model.jacobian(self._memory.x[self.rows[0]])
        return ASSUMED_ERROR * np.linalg.norm(slopes, axis=1)
