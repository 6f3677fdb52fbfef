"""What a step minimizes, and how its run is judged."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from workbench import Array, Problem


@dataclass(frozen=True)
class Goal:
    """A weighted sum of the objectives, plus a smooth maximum of their excess over an aim."""

    weights: Array
    aim: Array | None = None
    widths: Array | float = 1.0
    """The excess in each objective that counts as one."""

    def __call__(self, values: Array) -> Array:
        """Maps responses (..., r) to (...)."""
        f = values[..., : len(self.weights)]
        if self.aim is None:
            return f @ self.weights
        return f @ self.weights + np.logaddexp.reduce((f - self.aim) / self.widths, axis=-1)

    def slope(self, values: Array) -> Array:
        """The derivatives by the objectives, at responses (r,)."""
        if self.aim is None:
            return self.weights
        excess = (values[: len(self.weights)] - self.aim) / self.widths
        return self.weights + np.exp(excess - np.logaddexp.reduce(excess)) / self.widths


OBJECTIVE = Goal(np.ones(1))


@dataclass(frozen=True)
class Merit:
    """The goal plus a price on each violation: an exact penalty function."""

    problem: Problem
    goal: Goal
    prices: Array
    """One for each constraint; infinite for those that the model holds to be out of reach."""

    def __call__(self, values: Array) -> Array:
        """Maps responses (..., r) to (...)."""
        violations = self.problem.violations(values)
        penalties = np.where(violations > 0, self.prices, 0.0) * violations
        return self.goal(values) + penalties.sum(axis=-1)

    def relief(self, before: Array, after: Array) -> float:
        """The fall in the finite penalties from one row of responses to another."""
        eased = self.problem.violations(before) - self.problem.violations(after)
        return float(np.where(np.isfinite(self.prices), self.prices, 0.0) @ eased)

    def to_note(self) -> dict[str, float]:
        finite = np.flatnonzero(np.isfinite(self.prices))
        return {str(index): float(f"{self.prices[index]:.3g}") for index in finite}

    @classmethod
    def from_note(cls, problem: Problem, listed: Mapping[str, float]) -> Merit:
        count = problem.n_ineq + problem.n_eq
        return cls(problem, OBJECTIVE, np.array([listed.get(str(i), np.inf) for i in range(count)]))
