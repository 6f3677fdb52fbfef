"""The contract of a constraint handler."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, final

import numpy as np

from workbench.contracts.component import Component
from workbench.contracts.problem import Array, Indices


class ConstraintHandler(Component):
    """Decides which of several designs is better when some break constraints."""

    kind = "constraint handler"

    def __init__(self, options: Any, rng: np.random.Generator) -> None:
        self.options = options
        self.rng = rng

    def observe(self, objective: float, violations: Array) -> None:
        """Sees each good run once, history first, to learn scales. `violations` is (m,)."""

    @abstractmethod
    def rank(self, objective: Array, violations: Array, spent: float) -> Indices:
        """The indices of one or more designs, best first.

        `objective` is (n,) and `violations` is (n, m), zero where a constraint is met. All are
        finite, and m can be zero. `spent` is the share of the budget that is used, from 0 to 1.
        """

    @final
    def order(self, objective: Array, violations: Array, spent: float) -> Indices:
        """As `rank`, but designs with NaN responses are allowed and come last.

        Among those, refused designs come first, by how far they break the known constraints.
        """
        usable = np.isfinite(objective) & np.isfinite(violations).all(axis=1)
        good, bad = np.flatnonzero(usable), np.flatnonzero(~usable)
        if len(good):
            good = good[self.rank(objective[good], violations[good], spent)]
        if not len(bad):
            return good
        known = np.nansum(violations[bad], axis=1)
        bad = bad[np.argsort(np.where(known > 0, known, np.inf), kind="stable")]
        return np.concatenate([good, bad])
