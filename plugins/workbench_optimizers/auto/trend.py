"""Follows the trend of a rippled response, with steps too long for the ripples to hold."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from workbench import Array, Proposal, Run
from workbench_optimizers.auto.memory import Memory

LENGTHS = np.array([0.5, 1.0, 0.25, 0.12, 2.0])
"""The steps that are tried downhill, in radii."""
LEAST_STENCIL = 8
SHRINK = 0.5
PATIENCE = 2
"""It ends after this many rounds on end that beat no earlier round."""
PROBATION = 8
"""It ends after this many rounds unless it has found the best run of all."""
LEAST_RADIUS = 1e-4
DRAWS = 8


class Trend:
    """Implicit filtering on ranks, so that it needs no model.

    Each round samples a sphere in orthogonal directions, tries some steps the way that the ranks
    improve, and moves to the best of those even if the center, deep in a ripple, was better.
    """

    def __init__(self, memory: Memory, center: int, radius: float) -> None:
        self._memory, self._free = memory, memory.embed.ordered
        self._size = max(len(self._free), LEAST_STENCIL)
        self._centers: list[int] = []
        """Where each round has ended."""
        self._begin_round(center, radius)

    def propose(self, rng: np.random.Generator) -> Proposal | None:
        """The next design, or None once smaller spheres have stopped paying."""
        if self._is_spent():
            return None
        move, x = "stencil", None
        if len(self._done["stencil"]) >= self._size:
            move, x = "slide", self._open(self._slides(rng))
        elif len(self._free):
            x = self._open(self._directions(rng))
        if x is None:
            return None
        self._asked[move].append(x)
        note = {"move": move, "best": self._memory.names[self._center], "radius": self.radius}
        return Proposal(x, note)

    def learn(self, run: Run, row: int) -> None:
        """Takes a run, live or of the history. Those of an earlier round come too late."""
        memory, note = self._memory, run.note
        if note["best"] != memory.names[self._center]:
            return
        self._done[note["move"]].append(row)
        if len(self._asked[note["move"]]) < len(self._done[note["move"]]):
            self._asked[note["move"]].append(run.x)
        if len(slides := self._done["slide"]) >= len(LENGTHS):
            best = slides[memory.order(memory.values[slides])[0]]
            self._centers.append(best)
            length = float(np.linalg.norm(memory.x[best] - memory.x[self._center]))
            self._begin_round(best, float(np.clip(length, SHRINK * self.radius, self.radius)))

    def _is_spent(self) -> bool:
        memory, rounds = self._memory, len(self._centers)
        leader = memory.order(memory.values[self._centers])[0] if rounds else 0
        behind = rounds >= PROBATION and memory.elite[0] < self._centers[0]
        return behind or rounds - leader > PATIENCE or self.radius < LEAST_RADIUS

    def _begin_round(self, center: int, radius: float) -> None:
        self._center, self.radius = center, radius
        self._asked: dict[str, list[Array]] = {"stencil": [], "slide": []}
        self._done: dict[str, list[int]] = {"stencil": [], "slide": []}

    def _directions(self, rng: np.random.Generator) -> Array:
        """Unit moves (n, free) at right angles to the last ones."""
        asked = self._asked["stencil"]
        moves = rng.standard_normal((DRAWS, len(self._free)))
        if count := len(asked) % len(self._free):
            taken = np.linalg.qr(self._offsets(np.array(asked[-count:])).T)[0]
            moves -= moves @ taken @ taken.T
        return moves / np.linalg.norm(moves, axis=1, keepdims=True)

    def _slides(self, rng: np.random.Generator) -> Array:
        """Moves (n, free) downhill: the next of the lengths, then others in case it is taken."""
        memory, rows = self._memory, self._done["stencil"]
        ranks = np.argsort(memory.order(memory.values[rows]))
        offsets = self._offsets(memory.x[rows])
        downhill = -ndtri((ranks + 0.5) / len(rows)) @ offsets
        lengths = [*LENGTHS[len(self._asked["slide"]) :], *2 ** rng.uniform(-3, 1, DRAWS)]
        return np.outer(lengths, downhill / max(float(np.linalg.norm(downhill)), 1e-300))

    def _offsets(self, x: Array) -> Array:
        return (x - self._memory.x[self._center])[:, self._free]

    def _open(self, moves: Array) -> Array | None:
        x = np.tile(self._memory.x[self._center], (len(moves), 1))
        x[:, self._free] += self.radius * moves
        return self._memory.first_open(self._memory.problem.snap(x))
