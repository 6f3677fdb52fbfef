"""The runs of a study as arrays."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.spatial.distance import cdist

from workbench import Array, Problem, Run
from workbench_optimizers.space import Embedding, Mask, Rows


class Archive:
    """Every run once, oldest first, failed ones too. A row keeps its number for good."""

    def __init__(self, problem: Problem, runs: Iterable[Run] = ()) -> None:
        self.problem = problem
        self.embed = Embedding(problem)
        self.n_failed = 0
        self._ids: set[int] = set()
        self._x: Array = np.zeros((1, problem.dimension))
        self._points = self.embed(self._x).copy()
        self._values: Array = np.zeros((1, problem.n_responses))
        self._ok = np.zeros(1, dtype=bool)
        for run in runs:
            self.add(run)

    def __len__(self) -> int:
        return len(self._ids)

    def add(self, run: Run) -> bool:
        """Stores a run, and says whether it was new. A refused design is not a run."""
        if run.id is None or run.id in self._ids:
            return False
        row = len(self)
        if row == len(self._ok):
            self._x, self._points, self._values, self._ok = (
                np.concatenate([array, array])
                for array in (self._x, self._points, self._values, self._ok)
            )
        self._ids.add(run.id)
        self._x[row], self._points[row] = run.x, self.embed(run.x[None])[0]
        self._values[row], self._ok[row] = run.values, run.ok
        self.n_failed += not run.ok
        return True

    @property
    def x(self) -> Array:
        """The designs (n, dimension)."""
        return self._x[: len(self)]

    @property
    def points(self) -> Array:
        """The designs in the coordinates of `embed`, (n, width)."""
        return self._points[: len(self)]

    @property
    def values(self) -> Array:
        """The responses (n, n_responses), with NaN in the rows of failed runs."""
        return self._values[: len(self)]

    @property
    def ok(self) -> Mask:
        return self._ok[: len(self)]

    @property
    def good(self) -> Rows:
        """The rows of the runs that did not fail."""
        return np.flatnonzero(self.ok)

    def good_since(self, row: int) -> Rows:
        """Those of `good` from this row on."""
        return row + np.flatnonzero(self.ok[row:])

    def nearest(self, x: Array, count: int, among: Rows | None = None) -> Rows:
        """The rows of the `count` good runs, or runs `among`, nearest a design; in rising order."""
        rows = self.good if among is None else among
        if len(rows) <= count:
            return rows
        squared = cdist(self.embed(x[None]), self.points, "sqeuclidean")[0, rows]
        return np.sort(rows[np.argpartition(squared, count - 1)[:count]])

    def likely_to_fail(self, x: Array) -> Mask:
        """Which designs (n, dimension) are nearer to a failed run than to any good one."""
        if not self.n_failed:
            return np.zeros(len(x), dtype=bool)
        points = self.embed(x)
        blocks = np.array_split(points, 1 + len(points) * len(self) // 2**20)
        nearest = [cdist(block, self.points, "sqeuclidean").argmin(axis=1) for block in blocks]
        return ~self.ok[np.concatenate(nearest)]
