"""The design space: the one place where variables and the unit cube are converted."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from workbench.contracts.problem import Array
from workbench.study.variables import Variable

Values = Mapping[str, Any]
"""The variables of a design, by name, in the user's units. A vector is a list."""


class Space:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = tuple(variables)
        free = [(v.domain.axis, label) for v in variables if v.domain.axis for label in v.labels]
        self.axes = tuple(axis for axis, _ in free)
        self.labels = tuple(label for _, label in free)
        """The name of each axis. Fixed variables have none."""

    @property
    def size(self) -> float:
        """How many designs there are; infinite if a variable is continuous."""
        counts = [0 if axis.levels is None else len(axis.levels) for axis in self.axes]
        return math.prod(counts) if all(counts) else math.inf

    @property
    def baseline(self) -> Values | None:
        """The engineer's design, if any variable has a baseline value."""
        return self.typical if any(v.baseline is not None for v in self.variables) else None

    @property
    def typical(self) -> Values:
        """Baseline values where there are any, and the middle of the range elsewhere."""
        middle = self.decode(np.full(len(self.axes), 0.5))
        return {
            v.name: middle[v.name] if v.baseline is None else v.baseline for v in self.variables
        }

    def example(self, accept: Callable[[Values], bool]) -> Values:
        """The typical design, or else the first of some fixed others that `accept` takes."""
        rng = np.random.default_rng(0)
        others = (self.decode(rng.random(len(self.axes))) for _ in range(200))
        return next(filter(accept, itertools.chain([self.typical], others)), self.typical)

    def decode(self, x: Array) -> Values:
        """The design nearest to a point (dimension,)."""
        positions = iter(x.tolist())
        values = {}
        for variable in self.variables:
            domain = variable.domain
            elements = [
                domain.value(next(positions) if domain.axis else 0.0)
                for _ in range(variable.size or 1)
            ]
            values[variable.name] = elements if variable.size else elements[0]
        return values

    def encode(self, values: Values) -> Array:
        """The point (dimension,) of a design. Raises `ValueError` if it is not in the space."""
        x = []
        for variable in self.variables:
            name, size = variable.name, variable.size
            if name not in values:
                raise ValueError(f"it has no value for {name}")
            elements = values[name] if size else [values[name]]
            if size and (not isinstance(elements, list) or len(elements) != size):
                raise ValueError(f"{name} does not have {size} elements")
            try:
                positions = [variable.domain.position(element) for element in elements]
            except ValueError as error:
                raise ValueError(f"{name} = {error}") from None
            if variable.domain.axis:
                x += positions
        return np.array(x)


def identity(x: Array) -> bytes:
    """Equal for points that agree to 12 decimals, which count as one design."""
    return (np.round(x, 12) + 0.0).tobytes()
