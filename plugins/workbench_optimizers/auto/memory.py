"""What the searches share: every run, the designs in flight, and the best so far."""

from __future__ import annotations

import zlib
from collections import deque

import numpy as np
from scipy.spatial.distance import cdist

from workbench import Array, ConstraintHandler, Problem, Run
from workbench_optimizers.archive import Archive
from workbench_optimizers.space import Mask, Rows, allowed

SAME = 2e-12
"""Designs closer than this are one design."""
ELITE = 30
MOST_RUNS = 200
DETAIL = 0.02
"""A step shorter than this share of the scale being modeled adds nothing but ill-conditioning."""


class Memory(Archive):
    """An archive that also knows which runs are best, and what has been asked for."""

    def __init__(self, problem: Problem, handler: ConstraintHandler) -> None:
        super().__init__(problem)
        self._handler = handler
        self.pending: dict[object, Array] = {}
        """The designs in flight, by proposal, or by their bytes if another proposed them."""
        self.record = np.inf
        """The least feasible value of the first objective."""
        self.records: list[float] = []
        """What it was after each run."""
        self.names: list[str] = []
        """What notes call each run. Editing a study changes them, which voids the old notes."""
        self.rows: dict[str, int] = {}
        self._reach = np.zeros(0)
        self._elite: Rows = np.zeros(0, dtype=int)
        self._ranked = 0
        self._barred: deque[Array] = deque(maxlen=100)
        choices = [len(a.levels) for a in problem.axes if a.levels is not None and not a.ordered]
        self.plane_size = 1 + problem.dimension + sum(count - 2 for count in choices)
        """How many runs determine a linear model."""

    def add(self, run: Run) -> bool:
        self.pending.pop(run.proposal, None)
        self.pending.pop(run.x.tobytes(), None)
        if not super().add(run):
            self._barred.append(run.proposal.x if run.proposal else run.x)
            return False
        row = len(self) - 1
        self.names.append(f"{zlib.crc32(run.x.tobytes() + run.values.tobytes()):08x}")
        self.rows[self.names[row]] = row
        if row == len(self._reach):
            self._reach = np.resize(self._reach, 2 * row + 1)
        origin = self.rows.get(str(run.note.get("center")))
        self._reach[row] = np.inf if origin is None else np.linalg.norm(run.x - self.x[origin])
        if run.feasible:
            self.record = min(self.record, float(run.f[0]))
        self.records.append(self.record)
        return True

    @property
    def left(self) -> int:
        """How many more designs the budget allows."""
        return self.problem.budget - len(self) - len(self.pending)

    @property
    def elite(self) -> Rows:
        """The rows of the best few good runs, best first."""
        if self._ranked < len(self):
            fresh = self._ranked + np.flatnonzero(self.ok[self._ranked :])
            rows = np.concatenate([self._elite, fresh])
            self._elite, self._ranked = rows[self.order(self.values[rows])[:ELITE]], len(self)
        return self._elite

    @property
    def in_flight(self) -> Array:
        """The pending designs, (n, dimension)."""
        return np.reshape(list(self.pending.values()), (-1, self.problem.dimension))

    def order(self, values: Array) -> Rows:
        """Sorts responses (n, n_responses) as the study's constraint handler does, best first."""
        spent = min(1.0, len(self) / max(1, self.problem.budget))
        return self._handler.order(values[:, 0], self.problem.violations(values), spent)

    def distances(self, x: Array) -> Array:
        """From one design to every run, (n,)."""
        return cdist(self.embed(x[None]), self.points)[0]

    def clearance(self, x: Array) -> Array:
        """From each of the designs (n, dimension) to the nearest that has been asked for."""
        points, others = self.embed(x), self.embed(np.vstack([self.in_flight, *self._barred]))
        nearest = [
            cdist(points, taken).min(axis=1, initial=np.inf) for taken in (self.points, others)
        ]
        return np.minimum(*nearest)

    def is_open(self, x: Array) -> Mask:
        """Which snapped designs (n, dimension) are new, and would not be refused."""
        return (self.clearance(x) > SAME) & allowed(self.problem, x)

    def first_open(self, x: Array) -> Array | None:
        """The first of some snapped designs (n, dimension) that is open."""
        for block in np.array_split(x, [1, 4, 20, 100]):
            if len(block) and (usable := self.is_open(block)).any():
                return block[usable.argmax()]
        return None

    def around(self, center: int, radius: float) -> Rows:
        """The good runs that best describe a ball around a run, nearest first.

        They are half as many again as a quadratic has terms, as far as that stays cheap.
        """
        width = self.points.shape[1]
        count = min(3 * (width + 1) * (width + 2) // 4 + 6, max(MOST_RUNS, 3 * width))
        distances = self.distances(self.x[center])
        telling = self._reach[: len(self)] >= DETAIL * np.maximum(radius, distances / 2)
        telling[center] = True
        telling[self.elite[0]] |= distances[self.elite[0]] > DETAIL * radius
        rows = np.flatnonzero(self.ok & telling)
        if len(rows) > count:
            rows = rows[np.argpartition(distances[rows], count - 1)[:count]]
        return rows[np.argsort(distances[rows], kind="stable")]
