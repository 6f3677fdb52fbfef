"""Stochastic ranking."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import workbench
from workbench import Array

MOST_SWEEPS = 200
"""Keeps the cost linear in the number of designs when a model offers thousands."""


class StochasticRanking(workbench.ConstraintHandler):
    """A bubble sort that sometimes ignores the constraints (Runarsson and Yao, 2000)."""

    class Options(workbench.Options):
        probability: float = Field(
            0.45,
            ge=0,
            le=1,
            description="How often a pair with an infeasible design is compared by objective.",
        )

    options: Options

    def rank(self, objective: Array, violations: Array, spent: float) -> NDArray[np.intp]:
        total = violations.sum(axis=1)
        order = np.lexsort((objective, total))
        if not total.any():
            return order
        for _ in range(min(len(order), MOST_SWEEPS)):
            # Even pairs, then odd pairs: a sweep of the bubble sort in two array operations.
            for first in (0, 1):
                ahead, behind = order[first:-1:2], order[first + 1 :: 2]
                by_objective = self.rng.random(len(ahead)) < self.options.probability
                by_objective |= total[ahead] == total[behind]
                swap = np.where(
                    by_objective, objective[ahead] > objective[behind], total[ahead] > total[behind]
                )
                ahead[swap], behind[swap] = behind[swap], ahead[swap]
        return order
