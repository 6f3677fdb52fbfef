"""The epsilon-constrained comparison."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import workbench
from workbench import Array


class Epsilon(workbench.ConstraintHandler):
    """The feasibility rule with an allowance that shrinks to zero (Takahama and Sakai, 2010)."""

    class Options(workbench.Options):
        quantile: float = Field(
            0.2, ge=0, le=1, description="The first allowance is this quantile of early violations."
        )
        sample: int = Field(40, ge=1, description="How many of the first good runs count as early.")
        until: float = Field(
            0.5, gt=0, le=1, description="The share of the budget at which the allowance is zero."
        )
        power: float = Field(5.0, gt=0, description="The exponent of the allowance's decay.")

    options: Options

    def __init__(self, options: Any, rng: np.random.Generator) -> None:
        super().__init__(options, rng)
        self._early: list[float] = []
        self._first_allowance = 0.0

    def observe(self, objective: float, violations: Array) -> None:
        if len(self._early) < self.options.sample:
            self._early.append(float(violations.sum()))
            self._first_allowance = float(np.quantile(self._early, self.options.quantile))

    def rank(self, objective: Array, violations: Array, spent: float) -> NDArray[np.intp]:
        left = max(0.0, 1 - spent / self.options.until)
        allowance = self._first_allowance * left**self.options.power
        total = violations.sum(axis=1)
        return np.lexsort((objective, np.where(total <= allowance, 0.0, total)))
