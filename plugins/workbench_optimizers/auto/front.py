"""The search for several objectives: model steps into the widest holes of the Pareto front."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from workbench import Array, Proposal, Run
from workbench_optimizers.auto.geometry import is_spanned, sample
from workbench_optimizers.auto.goals import Goal
from workbench_optimizers.auto.lattice import unseen_level
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.opening import first_radius
from workbench_optimizers.auto.region import Region
from workbench_optimizers.auto.scouts import far_designs, leap, screened
from workbench_optimizers.auto.steps import best_step
from workbench_optimizers.space import Rows, random_designs

CANDIDATES = 300
TILT = 0.01
"""The weight of the other objectives at an end of the front, so that it is not dominated."""
LEAP_SHARE = 0.2
"""How often to look for a better design anywhere, since a front can lie in several pieces.

At an end of the front it is three times as often.
"""
LEAP_STARTS = 3
END_SHARE = 0.12
"""How often to ask the model, at the least, whether an end can be pushed further."""
STUCK = 1e-3
"""The radius at which a search that has found nothing feasible looks elsewhere."""
RETRIES = 4


@dataclass(frozen=True)
class Target:
    """A hole in the front, or one of its ends."""

    center: int
    goal: Goal
    note: Mapping[str, object]


class Front:
    """Each run on the front has a trust radius of its own, which it hands to its offspring."""

    def __init__(self, memory: Memory, model: LocalModel, rng: np.random.Generator) -> None:
        self._memory, self._model, self._rng = memory, model, rng
        self._count = memory.problem.n_objectives
        self._rows: Rows = np.zeros(0, dtype=int)
        """The feasible runs that no other dominates."""
        self._radii: dict[int, float] = {}
        self._misses: Counter[int] = Counter()
        self._aims: deque[list[float]] = deque(maxlen=500)
        alone = np.eye(self._count)
        self._ends = np.maximum(alone if self._count == 2 else np.vstack([alone, 1 - alone]), TILT)
        """Weights that lead to the front's corners: each objective alone, and all the others."""
        self._end_tries = np.zeros(len(self._ends))
        self._since_failure = 0

    def propose(self) -> Proposal | None:
        """The next design, or None if several targets have given nothing to run."""
        for _ in range(RETRIES):
            target = self._target()
            self._count_try(target.note)
            move, x = self._pursue(target)
            if x is not None:
                center = self._memory.names[target.center]
                return Proposal(x, {"move": move, "center": center, **target.note})
        return None

    def tell(self, run: Run, row: int | None) -> None:
        """Takes an answer. `row` is its place in the memory, if it is a new run."""
        if row is None:
            return
        memory, note = self._memory, run.note
        self._since_failure = self._since_failure + 1 if run.ok else 0
        advances = (
            self._admit(run, row) if len(self._rows) or run.feasible else row in memory.elite[:1]
        )
        if not self._is_ours(note):
            return
        center = memory.rows[note["center"]]
        if advances:
            length = float(np.linalg.norm(run.x - memory.x[center]))
            radius = min(max(self._radius(center), 2 * length), memory.problem.dimension**0.5)
            self._radii[row] = self._radii[center] = radius
        elif note["move"] != "leap":
            self._misses[center] += 1
            self._radii[center] = max(0.7 * self._radius(center), 1e-6)

    def replay(self, run: Run, row: int) -> None:
        """Takes a run of the history."""
        if self._is_ours(run.note):
            self._count_try(run.note)
        self.tell(run, row)

    def _is_ours(self, note: Mapping[str, Any]) -> bool:
        return ("aim" in note or "end" in note) and note.get("center") in self._memory.rows

    def _radius(self, row: int) -> float:
        return self._radii.get(row, first_radius(self._memory.problem))

    def _count_try(self, note: Mapping[str, Any]) -> None:
        if "aim" in note:
            self._aims.append(note["aim"])
        else:
            self._end_tries[note["end"]] += 1

    def _admit(self, run: Run, row: int) -> bool:
        """Adds a run to the front, if it belongs there."""
        f = self._memory.values[self._rows, : self._count]
        if not run.feasible or (f <= run.f).all(axis=1).any():
            return False
        if len(f):
            weights = (self._ends / self._spans(f)).T
            self._end_tries[run.f @ weights < (f @ weights).min(axis=0) - 0.01] = 0
        self._rows = np.append(self._rows[~(run.f <= f).all(axis=1)], row)
        return True

    def _pursue(self, target: Target) -> tuple[str, Array | None]:
        memory, model, rng = self._memory, self._model, self._rng
        center, goal, radius = target.center, target.goal, self._radius(target.center)
        is_end = "end" in target.note
        if rng.random() < LEAP_SHARE * (1 + 2 * is_end):
            starts = random_designs(memory.problem, LEAP_STARTS, rng)
            if (x := leap(memory, model, center, goal, starts)) is not None:
                return "leap", x
        if radius < STUCK and rng.random() < 0.7:
            return "scout", screened(memory, model, far_designs(memory, rng), rng)
        region = Region(memory, center, radius, calm=self._since_failure)
        model.fit(center, region.scale)
        record = float(goal(memory.values[center])) if len(self._rows) else np.inf
        step = best_step(model, region, goal, caution=1.0, record=record)
        blind = self._misses[center] % 2 and not is_spanned(model, region)
        is_new = memory.clearance(step.x[None])[0] > 1e-4 * radius
        if is_new and not blind and memory.is_open(step.x[None])[0]:
            return "step", step.x
        if not is_new and (x := unseen_level(model, region, goal)) is not None:
            return "sample", x
        if is_end and not is_new and len(self._rows) > 1 and self._misses[center] > 2:
            return "step", None
        return "sample", sample(model, region, step.merit, rng)

    def _spans(self, f: Array) -> Array:
        """The extent of a front (n, k) in each objective; where it has none, that of all runs."""
        spans = np.ptp(f, axis=0)
        overall = self._memory.values[self._memory.ok, : self._count].std(axis=0)
        return np.where(spans > 1e-6 * overall, spans, np.where(overall > 0, overall, 1.0))

    def _target(self) -> Target:
        memory = self._memory
        rows = self._rows if len(self._rows) else memory.elite[:1]
        f = memory.values[rows, : self._count]
        spans, end = self._spans(f), int(self._end_tries.argmin())
        if len(rows) > 1:
            target, worth = self._widest_hole(f / spans, spans)
            if worth > 0.5 / (1 + self._end_tries[end]) ** 2 and self._rng.random() > END_SHARE:
                return target
        weights = self._ends[end] / spans
        return Target(int(rows[(f @ weights).argmin()]), Goal(weights), {"end": end})

    def _widest_hole(self, f: Array, spans: Array) -> tuple[Target, float]:
        """Aims between scaled objectives (n, k), far from them and from earlier aims."""
        rng = self._rng
        first, second = _flattened(f)[rng.integers(len(f), size=(2, CANDIDATES))]
        points = first + rng.random((CANDIDATES, 1)) * (second - first)
        distances, neighbors = KDTree(_flattened(f)).query(points, k=2)
        aims = _flattened(np.reshape(list(self._aims), (-1, self._count)) / spans)
        tries = (cdist(points, aims) < 0.8 * distances[:, :1]).sum(axis=1)
        worth = distances[:, 0] / (1 + tries / 2)
        best = int(worth.argmax())
        aim = (points[best] + f[neighbors[best]].mean()) * spans
        hole = max(distances[best, 0], 1e-9) * spans
        center = int(self._rows[rng.choice(neighbors[best])])
        goal = Goal(0.05 / hole, aim, 0.2 * hole)
        return Target(center, goal, {"aim": aim.tolist()}), worth[best]


def _flattened(f: Array) -> Array:
    """Objectives (n, k) seen along the diagonal, from where a front has no folds."""
    return f - f.mean(axis=-1, keepdims=True)
