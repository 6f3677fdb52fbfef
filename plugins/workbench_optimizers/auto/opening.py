"""The first designs, which are chosen before there is a model."""

from __future__ import annotations

import numpy as np

from workbench import Array, Problem, Proposal
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.space import latin_hypercube, random_designs

PROBE = 0.05
"""The step from the baseline along each axis."""
FIRST = 0.15
EXTRA = 1.0


def starts_small(problem: Problem) -> bool:
    """Whether there are too many variables, or too few runs, to do better than the baseline blind."""
    return problem.baseline is not None and (
        problem.dimension > 12 or problem.budget < 10 * problem.dimension
    )


def first_radius(problem: Problem) -> float:
    return 2 * PROBE if starts_small(problem) else FIRST * problem.dimension**0.5


class Opening:
    """A Latin hypercube, or a step from the baseline along each axis."""

    def __init__(self, memory: Memory, rng: np.random.Generator) -> None:
        self._memory, self._rng = memory, rng
        problem = memory.problem
        dimension = problem.dimension
        self._needed = max(2, min(dimension + 1, problem.budget // 2))
        """Good runs."""
        self._size = self._needed
        if not starts_small(problem):
            self._size = max(
                self._needed, min(int((1 + EXTRA) * dimension + 2), problem.budget // 8)
            )
        self._designs: list[Array] = []

    @property
    def is_over(self) -> bool:
        memory = self._memory
        good = len(memory) - memory.n_failed
        enough = good + len(memory.pending) >= self._needed or len(memory) >= 3 * self._needed
        return (
            good >= 2
            and enough
            and len(memory) + len(memory.pending) >= self._size
            or good == 1
            and len(memory) >= 3 * self._needed
        )

    def propose(self) -> Proposal:
        memory, problem = self._memory, self._memory.problem
        if starts_small(problem) and (x := self._probe()) is not None:
            return Proposal(x, {"move": "probe"})
        if not self._designs:
            count = max(self._size - len(memory), min(problem.workers, memory.left), 4)
            self._designs = list(latin_hypercube(problem, count, self._rng))
        return Proposal(self._designs.pop(), {"move": "spread"})

    def _probe(self) -> Array | None:
        """A step along an axis that no good run has moved on, in either direction that is open."""
        memory, problem = self._memory, self._memory.problem
        baseline = problem.baseline
        assert baseline is not None
        if len(memory) >= 4 and memory.n_failed == len(memory):
            return None
        moved = np.abs(np.vstack([memory.x[memory.good], memory.in_flight]) - baseline) > 1e-9
        probed = moved[moved.sum(axis=1) == 1].any(axis=0)
        for index in self._rng.permutation(np.flatnonzero(~probed)):
            axis = problem.axes[index]
            if axis.levels is None:
                positions = baseline[index] + PROBE * self._rng.permutation([-1, 1])
            else:
                away = np.abs(axis.levels - baseline[index])
                positions = axis.levels[np.argsort(np.abs(away - PROBE))[:4]]
            x = np.tile(baseline, (len(positions), 1))
            x[:, index] = positions
            x = x[
                (positions >= 0) & (positions <= 1) & (np.abs(positions - baseline[index]) > 1e-9)
            ]
            if (usable := memory.is_open(x)).any():
                return x[usable.argmax()]
        return None
