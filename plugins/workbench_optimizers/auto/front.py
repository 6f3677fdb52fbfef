"""The search for several objectives: model steps into the widest holes of the Pareto front."""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from workbench import Array, Proposal, Run
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.opening import first_radius
from workbench_optimizers.auto.region import Region
from workbench_optimizers.auto.scouts import leap
from workbench_optimizers.auto.steps import best_step, is_spanned, sample
from workbench_optimizers.auto.subproblem import Goal
from workbench_optimizers.space import Rows, random_designs

CANDIDATES = 300
TILT = 0.01
"""The weight of the other objectives at an end of the front, which keeps it from being dominated."""
LEAP = 0.2
"""The share of steps that may go anywhere, since a front can lie in several pieces."""


class Front:
    """Each run on the front has a trust radius of its own, which it passes on to its offspring."""

    def __init__(self, memory: Memory, model: LocalModel, rng: np.random.Generator) -> None:
        self._memory, self._model, self._rng = memory, model, rng
        self._count = memory.problem.n_objectives
        self._rows: Rows = np.zeros(0, dtype=int)
        self._radii: dict[int, float] = {}
        self._misses: Counter[int] = Counter()
        self._aims: list[list[float]] = []
        self._end_tries = np.zeros(self._count)

    def propose(self) -> Proposal | None:
        memory, rng = self._memory, self._rng
        widest = 0.5 * memory.problem.dimension**0.5
        for _ in range(4):
            center, goal, note = self._target()
            radius = self._radii.get(center, first_radius(memory.problem))
            self._count_try(note)
            if rng.random() < LEAP:
                starts = random_designs(memory.problem, 3, rng)
                if found := leap(memory, self._model, center, goal, starts):
                    return Proposal(
                        found.x, {**note, "move": "leap", "center": memory.names[center]}
                    )
            self._model.fit(center, radius)
            region = Region(memory, center, radius)
            region.build_wall()
            step = best_step(self._model, region, goal, 1.0, float(goal(memory.values[center])))
            x = step.x
            doubtful = self._misses[center] % 2 and not is_spanned(self._model, region)
            if (
                doubtful
                or memory.clearance(x[None])[0] < 1e-4 * radius
                or not memory.is_open(x[None])[0]
            ):
                x, note["move"] = sample(self._model, region, step.merit, rng), "sample"
            if x is not None:
                return Proposal(
                    x, {**note, "center": memory.names[center], "radius": float(f"{radius:.3g}")}
                )
        return None

    def replay(self, run: Run, row: int) -> None:
        if run.note.get("center") in self._memory.rows:
            self._count_try(run.note)
        self.tell(run, row)

    def tell(self, run: Run, row: int | None) -> None:
        if row is None:
            return
        memory, note = self._memory, run.note
        f = memory.values[self._rows, : self._count]
        joins = run.feasible and not (f <= run.f).all(axis=1).any()
        if joins:
            if len(f):
                self._end_tries[run.f < f.min(axis=0) - 0.01 * np.ptp(f, axis=0)] = 0
            self._rows = np.append(self._rows[~(run.f <= f).all(axis=1)], row)
        center = memory.rows.get(str(note.get("center")))
        if center is None or "attempt" in note:
            return
        radius = self._radii.get(center, first_radius(memory.problem))
        if joins or (not len(f) and row == memory.elite[0]):
            length = float(np.linalg.norm(run.x - memory.x[center]))
            self._radii[row] = self._radii[center] = min(
                max(radius, 2 * length), memory.problem.dimension**0.5
            )
        elif note["move"] != "leap":
            self._misses[center] += 1
            self._radii[center] = max(0.7 * radius, 1e-6)

    def _count_try(self, note) -> None:
        if "aim" in note:
            self._aims = [*self._aims[-500:], note["aim"]]
        elif "end" in note:
            self._end_tries[note["end"]] += 1

    def _target(self):
        """The run to start from, what to minimize, and a note of it."""
        memory = self._memory
        rows = self._rows if len(self._rows) else memory.elite[:1]
        f = memory.values[rows, : self._count]
        spans = np.ptp(f, axis=0)
        overall = memory.values[memory.good, : self._count].std(axis=0)
        spans = np.where(spans > 1e-6 * overall, spans, np.where(overall > 0, overall, 1.0))
        end = int(self._end_tries.argmin())
        if len(rows) > 1:
            aim, nearest, hole, worth = self._widest_hole(f / spans)
            if worth > 0.5 / (1 + self._end_tries[end]) ** 2:
                goal = Goal(0.05 / (hole * spans), aim * spans, 0.2 * hole * spans)
                return (
                    int(rows[nearest]),
                    goal,
                    {"move": "step", "aim": [float(f"{v:.6g}") for v in aim * spans]},
                )
        weights = np.where(np.arange(self._count) == end, 1.0, TILT) / spans
        return int(rows[(f @ weights).argmin()]), Goal(weights), {"move": "step", "end": end}

    def _widest_hole(self, f: Array) -> tuple[Array, int, float, float]:
        """A point between scaled objectives (n, k), far from them and from earlier aims."""
        rng = self._rng
        memory = self._memory
        first, second = f[rng.integers(len(f), size=(2, CANDIDATES))]
        points = first + rng.random((CANDIDATES, 1)) * (second - first)
        # Seen along the diagonal, a front has no folds.
        tree = KDTree(_flattened(f))
        holes, nearest = tree.query(_flattened(points), k=2)
        tries = np.zeros(CANDIDATES)
        if self._aims:
            spans = memory.values[self._rows[0], : self._count] * 0 + np.ptp(
                memory.values[self._rows, : self._count], axis=0
            )
            aims = np.array(self._aims) / np.where(spans > 0, spans, 1.0)
            tries = (cdist(_flattened(points), _flattened(aims)) < 0.8 * holes[:, :1]).sum(axis=1)
        worth = holes[:, 0] / (1 + tries / 2)
        best = int(worth.argmax())
        start = int(nearest[best, rng.integers(2)])
        aim = _flattened(points[best]) + f[nearest[best]].mean()
        return aim, start, max(float(holes[best, 0]), 1e-9), float(worth[best])


def _flattened(f: Array) -> Array:
    return f - f.mean(axis=-1, keepdims=True)
