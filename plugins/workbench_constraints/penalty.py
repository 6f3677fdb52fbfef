"""A penalty on the objective."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import workbench
from workbench import Array

SAMPLE = 100
"""Scales come from this many first runs. Later ones crowd together, and would shrink them."""


class Penalty(workbench.ConstraintHandler):
    """The objective plus weighted violations, each in units of its typical size."""

    class Options(workbench.Options):
        weight: float = Field(100.0, gt=0, description="The cost of one unit of violation.")
        power: float = Field(1.0, gt=0, description="The exponent of each violation.")
        normalize: bool = Field(
            True, description="Measure the objective and each violation against the first runs'."
        )

    options: Options

    def __init__(self, options: Any, rng: np.random.Generator) -> None:
        super().__init__(options, rng)
        self._seen: list[Array] = []
        self._objective_unit = 1.0
        self._violation_units: Array | float = 1.0

    def observe(self, objective: float, violations: Array) -> None:
        if not self.options.normalize or len(self._seen) >= SAMPLE:
            return
        self._seen.append(np.append(objective, violations))
        seen = np.array(self._seen)
        self._objective_unit = _typical(np.abs(seen[:, 0] - np.median(seen[:, 0])))
        self._violation_units = np.array([_typical(column) for column in seen[:, 1:].T])

    def rank(self, objective: Array, violations: Array, spent: float) -> NDArray[np.intp]:
        with np.errstate(over="ignore"):
            cost = ((violations / self._violation_units) ** self.options.power).sum(axis=1)
            penalized = objective + self.options.weight * self._objective_unit * cost
        return np.lexsort((cost, penalized))


def _typical(sizes: Array) -> float:
    positive = sizes[sizes > 0]
    return float(np.median(positive)) if len(positive) else 1.0
