"""Joins the opening, the model and the search."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

import workbench
from workbench import Array, Choice, ConstraintHandler, Problem, Proposal, Run, Surrogate
from workbench_optimizers.auto.adaptive import AdaptiveModel
from workbench_optimizers.auto.front import Front
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.model import LocalModel, SurrogateModel
from workbench_optimizers.auto.opening import Opening
from workbench_optimizers.auto.search import Search
from workbench_optimizers.space import random_designs


class Auto(workbench.Optimizer):
    """The default: trust regions on models that adapt to the study, with global restarts."""

    supports_several_objectives = True

    class Options(workbench.Options):
        surrogate: Choice[Surrogate] | None = Field(
            None, description="A surrogate to use in place of the built-in, adaptive model."
        )

    options: Options

    def __init__(
        self,
        problem: Problem,
        options: Any,
        history: Sequence[Run],
        rng: np.random.Generator,
        handler: ConstraintHandler,
    ) -> None:
        super().__init__(problem, options, history, rng, handler)
        self._memory = memory = Memory(problem, handler)
        model: LocalModel = AdaptiveModel(memory)
        if self.options.surrogate:
            model = SurrogateModel(memory, self.options.surrogate.build(rng=rng))
        self._opening = Opening(memory, rng)
        self._search = (Search if problem.n_objectives == 1 else Front)(memory, model, rng)
        for run in history:
            if memory.add(run):
                self._search.replay(run, len(memory) - 1)

    def ask(self, n: int) -> Sequence[Proposal]:
        """One design at a time, so that each is chosen with all that is known when it starts."""
        # Models overflow far from their runs, and each part discards what is not finite.
        with np.errstate(all="ignore"):
            proposal = (self._search if self._opening.is_over else self._opening).propose()
        if proposal is None:
            proposal = Proposal(random_designs(self.problem, 1, self.rng)[0], {"move": "spread"})
        self._memory.pending[proposal] = proposal.x
        return [proposal]

    def tell(self, run: Run) -> None:
        is_new = self._memory.add(run)
        self._search.tell(run, len(self._memory) - 1 if is_new else None)

    def expect(self, x: Array) -> None:
        self._memory.pending[x.tobytes()] = x
