"""A trust-region search from one run to a local optimum."""

from __future__ import annotations

from typing import Any

import numpy as np

from workbench import Array, Proposal, Run
from workbench_optimizers.auto.memory import SAME, Memory
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region
from workbench_optimizers.auto.steps import Merit, Step, best_step, is_spanned, sample
from workbench_optimizers.auto.subproblem import Goal

OBJECTIVE = Goal(np.ones(1))
LEAST_RADIUS = 1e-9
SETTLED = 0.03
"""Below this radius, a search has chosen its basin."""
GROW = 2.0
SLOW = 6
PATIENCE = 25


class Descent:
    """Every change of state follows from a run and its note, so that a history restores it."""

    def __init__(
        self,
        memory: Memory,
        center: int,
        radius: float,
        locked: bool = False,
        revisits: bool = False,
    ) -> None:
        self._memory, self._problem = memory, memory.problem
        self.center, self.radius, self._locked = center, radius, locked
        self._merit: Merit | None = None
        self._revisits = revisits
        self._idle = 0
        """Runs since the center last moved."""
        self._outside = 0
        """Steps on end that were meant to be feasible and were not."""
        self._checks = 0
        """Samples on end that were run because the model saw nothing to gain."""
        self._missed = False
        self._owed = 0
        self._since_failure = 0
        self._flying: dict[Proposal, None] = {}

    def propose(
        self, model: LocalModel, ends: list[int], rng: np.random.Generator
    ) -> tuple[Array, dict[str, Any]] | None:
        """The next design and its note, or None once the search is over."""
        for _ in range(8):
            if self._is_spent():
                return None
            if (found := self._attempt(model, ends, rng)) is not None:
                x, note = found
                center = self._memory.names[self.center]
                return x, {**note, "center": center, "radius": _short(self.radius)}
            self.radius *= 0.3
        return None

    def _attempt(
        self, model: LocalModel, ends: list[int], rng: np.random.Generator
    ) -> tuple[Array, dict[str, Any]] | None:
        memory = self._memory
        region = self._region()
        model.fit(self.center, region.scale)
        if model.rough and self._merit:
            near = model.rows[
                memory.distances(memory.x[self.center])[model.rows] <= 1.5 * region.scale
            ]
            self.center = int(near[self._merit(model.predict(memory.x[near])).argmin()])
            region = self._region()
        missed, self._missed = self._missed, False
        owed = self._owed > 0 and not region.discrete.all()
        if self._merit and (owed or (missed and not is_spanned(model, region))):
            if self._owed > 0 and not model.rough and rng.random() < 0.2:
                self._owed = 0
            if (
                x := sample(model, region, self._merit, rng, size=1.0 if self._owed else 0.7)
            ) is not None:
                return x, {"move": "sample"}
        closing = memory.left <= 2 + self._problem.budget // 100
        caution = 2.0 ** (self._outside - 3) if self._outside >= 3 else float(closing)
        step = best_step(model, region, OBJECTIVE, caution, memory.record)
        self._merit = step.merit
        if self._is_pointless(step, ends, missed):
            self.radius = 0.0
            return None
        length = region.length(step.x)
        flying = np.linalg.norm(memory.in_flight - step.x, axis=1).min(initial=np.inf)
        if flying < 0.3 * length:
            size = max(length / self.radius, 0.01) * rng.uniform(0.2, 0.7)
            x = sample(model, region, step.merit, rng, step.x, size)
            return None if x is None else (x, {"move": "sample", "prices": _listed(step.merit)})
        worthwhile = (
            step.gain > 1e-14 * abs(memory.values[self.center, 0]) and length > 1e-3 * self.radius
        )
        landing = step.feasible and self._problem.violations(memory.values[self.center]).any()
        if (worthwhile or landing or region.discrete.all()) and memory.is_open(step.x[None])[0]:
            note = {
                "move": "step",
                "gain": _short(step.gain),
                "length": _short(length),
                "prices": _listed(step.merit),
            }
            if model.rough:
                note["patience"] = int(np.clip(memory.left / PATIENCE, 1, 2 * len(step.x)))
            return step.x, note if step.feasible else {**note, "move": "approach"}
        self.radius *= (
            0.6 if memory.pending else 0.3 if self.radius > SETTLED or not self._checks else 0.1
        )
        x = sample(model, self._region(), step.merit, rng)
        return None if x is None else (x, {"move": "check", "prices": _listed(step.merit)})

    def restore(self, run: Run) -> None:
        """Goes back to the state in which a run of the history was proposed."""
        self.center, self.radius = self._memory.rows[run.note["center"]], run.note["radius"]

    def judge(self, row: int, run: Run) -> None:
        """Moves the center if a run is better, and fits the radius to how well it was foreseen."""
        memory, note = self._memory, run.note
        if "prices" in note:
            prices = np.full(self._problem.n_ineq + self._problem.n_eq, np.inf)
            prices[[int(index) for index in note["prices"]]] = list(note["prices"].values())
            self._merit = Merit(self._problem, OBJECTIVE, prices)
        self._since_failure = self._since_failure + 1 if run.ok else 0
        self._idle += 1
        self._owed -= 1
        self._checks += note["move"] == "check"
        gain = -np.inf
        if run.ok and self._merit:
            old, current, new = self._merit(
                memory.values[[memory.rows[note["center"]], self.center, row]]
            )
            if np.isfinite(new):
                gain = old - new
            if new < current:
                if current - new > 1e-12 * abs(new):
                    self._idle, self._checks = 0, 0
                self.center = row
        if note["move"] == "step" and run.ok:
            self._outside = self._outside + 1 if (run.g > 0).any() else 0
        if note["move"] in ("step", "approach"):
            self._resize(gain / note["gain"] if note["gain"] > 0 else np.sign(gain), note)

    def _resize(self, ratio: float, note: Any) -> None:
        radius, length = note["radius"], note["length"]
        dimension = self._problem.dimension
        if "patience" in note:
            self._owed = note["patience"]
            if length < 0.7 * radius or ratio < 0:
                self.radius = min(self.radius, 0.7 * radius)
            return
        if ratio > 0.6 and length > 0.5 * radius:
            self.radius = min(max(self.radius, GROW * length), 0.5 * dimension**0.5)
        elif ratio > 0.1:
            self.radius = min(self.radius, max(0.5 * radius, 4 * length))
        else:
            self._missed = True
            shrink = 0.5 ** (1 / (0.6 + dimension / SLOW))
            self.radius = min(
                self.radius, radius * max(shrink**2, min(shrink, 2 * length / radius))
            )

    def _region(self) -> Region:
        locked = self._locked and self.center != self._memory.elite[0]
        region = Region(self._memory, self.center, self.radius, locked)
        # A lone failure may be chance, so a wall stands only while runs keep failing.
        if self._since_failure > 2 + 2 * region.build_wall():
            region.wall = None
        return region

    def _is_spent(self) -> bool:
        patience = (3 * self._problem.dimension + 12) * (1 + len(self._memory.pending) / 8)
        stuck = self._idle > patience and self.radius < SETTLED
        return self.radius < LEAST_RADIUS or stuck or (self._checks >= 5 and self.radius < SETTLED)

    def _is_pointless(self, step: Step, ends: list[int], missed: bool) -> bool:
        """Whether the search is heading for a known optimum, or for one that is too poor."""
        memory = self._memory
        merit = float(step.merit(memory.values[self.center]))
        if ends and (self.radius < SETTLED or not self._revisits):
            apart = np.linalg.norm(memory.points[ends] - memory.embed(step.x[None]), axis=1)
            better = step.merit(memory.values[ends]) <= merit
            if (better & (apart < 0.01)).any():
                return True
        if self.radius > SETTLED and step.gain > 0:
            return False
        leads = self.center == memory.elite[0]
        bar = memory.record if np.isfinite(memory.record) else memory.values[self.center, 0]
        if step.feasible and not np.isfinite(memory.record):
            return False
        hope = max(step.gain, 0) * (1000 if leads else 30 + 3 * len(step.x))
        return (
            (self._idle > 0 or np.linalg.norm(step.x - memory.x[self.center]) < 0.7 * self.radius)
            and merit - hope > bar + 1e-9 * abs(bar)
            and not (step.feasible and self._outside)
        )


def _short(number: float) -> float:
    return float(f"{number:.3g}")


def _listed(merit: Merit) -> dict[str, float]:
    return {str(i): _short(price) for i, price in enumerate(merit.prices) if np.isfinite(price)}
