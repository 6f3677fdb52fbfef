"""A trust-region search on a local model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

import workbench
from workbench import Array, Choice, Proposal, Run, Surrogate
from workbench_optimizers.archive import Archive
from workbench_optimizers.descent import descend
from workbench_optimizers.model import Model
from workbench_optimizers.space import Rows, random_designs


class Auto(workbench.Optimizer):
    """The default: a search on local models that needs no tuning."""

    supports_several_objectives = True

    class Options(workbench.Options):
        surrogate: Choice[Surrogate] = Field("rbf", validate_default=True, description="The model.")

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self._archive = Archive(self.problem, self.history)
        self._model = Model(self._archive, self.options.surrogate.build(rng=self.rng))
        self._idle = 0

    def ask(self, n: int) -> Sequence[Proposal]:
        archive, problem = self._archive, self.problem
        self._idle += 1
        if len(archive.good) <= problem.dimension or problem.n_objectives > 1 or self._idle > 3:
            return [Proposal(x) for x in random_designs(problem, n, self.rng)]
        best = archive.x[self._order(archive.values)[0]]
        radius = 10 ** self.rng.uniform(-2, -0.3)
        self._model.fit(archive.nearest(best, 6 * problem.dimension + 6))
        lower, upper = np.maximum(best - radius, 0), np.minimum(best + radius, 1)
        return [Proposal(descend(self._model, best, lower, upper, self._order, iterations=20))]

    def tell(self, run: Run) -> None:
        if self._archive.add(run):
            self._idle = 0

    def _order(self, values: Array) -> Rows:
        spent = min(1.0, len(self._archive) / max(1, self.problem.budget))
        return self.handler.order(values[:, 0], self.problem.violations(values), spent)
