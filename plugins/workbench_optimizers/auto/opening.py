"""The first designs, which are chosen before there is a model."""

from __future__ import annotations

import numpy as np

from workbench import Array, Problem, Proposal
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.space import latin_hypercube

PROBE = 0.03
"""The step from the baseline along each axis."""


def starts_small(problem: Problem) -> bool:
    """Whether there are too many variables, or too few runs, to beat the baseline blindly."""
    crowded = problem.dimension > 12 or problem.budget < 10 * problem.dimension
    return crowded and problem.baseline is not None


def first_radius(problem: Problem) -> float:
    return 0.1 if starts_small(problem) else 0.15 * problem.dimension**0.5


class Opening:
    """A Latin hypercube, or a step from the baseline along each axis: enough to fit a plane."""

    def __init__(self, memory: Memory, rng: np.random.Generator) -> None:
        self._memory, self._rng = memory, rng
        size = memory.plane_size + (not starts_small(memory.problem))
        self._size = max(2, min(size, memory.problem.budget // 2))
        self._designs: list[Array] = []

    @property
    def is_over(self) -> bool:
        """Failed runs are made up for, until they are so many that one good run must do."""
        memory = self._memory
        good = len(memory) - memory.n_failed
        if len(memory) >= 3 * self._size:
            return good >= 1
        finished = 2 if not starts_small(memory.problem) else max(2, self._size // 2)
        return good >= finished and good + len(memory.pending) >= self._size

    def propose(self) -> Proposal:
        memory, problem = self._memory, self._memory.problem
        near = starts_small(problem) and memory.n_failed <= 3 + len(memory) // 2
        if near and (x := self._probe()) is not None:
            return Proposal(x, {"move": "probe"})
        if not self._designs:
            count = max(self._size - len(memory), min(problem.workers, memory.left), 4)
            self._designs = list(latin_hypercube(problem, count, self._rng))
        x = self._designs.pop()
        if near and problem.baseline is not None:
            # Spare workers sample at about the distance of the first steps.
            drawn = problem.baseline + (x - 0.5) * 0.4 / problem.dimension**0.5
            found = memory.first_open(problem.snap(np.array([drawn, 2 * problem.baseline - drawn])))
            x = x if found is None else found
        return Proposal(x, {"move": "spread"})

    def _probe(self) -> Array | None:
        """A step along an axis that has had none, or a choice that has not been tried."""
        memory, problem = self._memory, self._memory.problem
        baseline = problem.baseline
        assert baseline is not None
        moved = np.abs(np.vstack([memory.x[memory.good], memory.in_flight]) - baseline) > 1e-9
        probed = moved[moved.sum(axis=1) == 1].any(axis=0) & [a.ordered for a in problem.axes]
        for index in self._rng.permutation(np.flatnonzero(~probed)):
            axis, at = problem.axes[index], baseline[index]
            if axis.levels is None:
                positions = at + PROBE * self._rng.permutation([-1, 1])
            else:
                positions = axis.levels[np.argsort(np.abs(np.abs(axis.levels - at) - PROBE))]
                positions = positions[:4] if axis.ordered else positions
            positions = positions[(np.abs(positions - 0.5) <= 0.5) & (positions != at)]
            x = np.tile(baseline, (len(positions), 1))
            x[:, index] = positions
            if (found := memory.first_open(x)) is not None:
                return found
        return None
