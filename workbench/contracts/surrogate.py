"""The contract of a surrogate."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from workbench.contracts.component import Component
from workbench.contracts.problem import Array


class Surrogate(Component):
    """A cheap model of many responses at once."""

    kind = "surrogate"
    has_gradient: ClassVar[bool] = False
    has_uncertainty: ClassVar[bool] = False

    def __init__(self, options: Any, rng: np.random.Generator) -> None:
        self.options = options
        self.rng = rng

    @abstractmethod
    def fit(self, x: Array, y: Array) -> None:
        """Learns from designs (n, d) and responses (n, r), in place of any earlier data.

        All values are finite and n >= 1. Designs can repeat, and a response can be constant.
        """

    @abstractmethod
    def predict(self, x: Array) -> Array:
        """The responses (n, r) at designs (n, d)."""

    def gradient(self, x: Array) -> Array:
        """The derivatives (n, r, d) of the predictions at designs (n, d), if `has_gradient`."""
        raise NotImplementedError

    def uncertainty(self, x: Array) -> Array:
        """The standard deviations (n, r) of the predictions, if `has_uncertainty`."""
        raise NotImplementedError
