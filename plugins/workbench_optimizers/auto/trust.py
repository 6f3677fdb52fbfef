"""A trust-region search from one run to a local optimum."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from workbench import Array, Proposal, Run
from workbench_optimizers.auto.geometry import is_spanned, sample
from workbench_optimizers.auto.goals import OBJECTIVE, Merit
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.region import Region
from workbench_optimizers.auto.steps import Step, best_step

LEAST_RADIUS = 1e-9
SETTLED = 0.03
"""Below this radius, a search has chosen its basin."""
SAME_OPTIMUM = 0.01
CHECKS = 4
"""How many designs must confirm that the model is right to see nothing more to gain."""
NEGLIGIBLE = 1e-11
"""A step that promises less than this share of the objective counts as such a check."""
LANDINGS = 6
ROUGH_STEPS = 25
"""On a rough objective, this many steps share the rest of the budget with their samples."""
RETRIES = 8


class TrustRegion:
    """Steps to the model's best design near its center, and follows the steps that succeed.

    A proposal's note holds all that is needed to judge its run, so a history restores the search.
    """

    def __init__(
        self, memory: Memory, center: int, radius: float, *, locked: bool, revisits: bool
    ) -> None:
        """If `locked`, discrete variables stay as they are until the center is the best run.

        If it `revisits` a known optimum, being near one does not end it until it has settled.
        """
        self._memory, self._problem = memory, memory.problem
        self.center, self._radius = center, radius
        self._locked, self._revisits = locked, revisits
        self._discrete = all(axis.levels is not None for axis in self._problem.axes)
        self._merit: Merit | None = None
        self._missed = False
        """Whether a step has just fallen far short of its promise."""
        self._owed = 0
        """Samples to run before the next step."""
        self._idle = 0
        """Runs since the center last improved."""
        self._outside = 0
        """Steps on end that were meant to be feasible and were not."""
        self._checks = 0
        self._landings = 0
        self._since_failure = 0
        self._since_success = 0

    def propose(
        self, model: LocalModel, optima: Sequence[int], rng: np.random.Generator
    ) -> Proposal | None:
        """The next design, or None once the search is over. `optima` are where others ended."""
        for _ in range(RETRIES):
            if self._is_spent():
                return self._land(model)
            region = self._fit(model)
            if proposal := self._due_sample(model, region, rng):
                return proposal
            step = best_step(model, region, OBJECTIVE, self._caution(), self._memory.record)
            self._merit = step.merit
            if self._is_retracing(step, optima) or self._is_hopeless(step):
                break
            if proposal := self._take(step, model, region, rng):
                return proposal
            self._radius *= 0.3
        return None

    def restore(self, note: Mapping[str, Any]) -> None:
        """Goes back to where a run of the history was proposed."""
        self.center, self._radius = self._memory.rows[note["center"]], note["radius"]
        self._missed = False

    def judge(self, run: Run, row: int | None) -> None:
        """Moves to a better run, and fits the radius to how well the model foresaw it."""
        if row is None:
            # The design was refused, or the study's own rounding made it a repeat.
            self._radius *= 0.5
            return
        note = run.note
        if "prices" in note:
            self._merit = Merit.from_note(self._problem, note["prices"])
        self._since_failure = self._since_failure + 1 if run.ok else 0
        self._since_success = 0 if run.ok else self._since_success + 1
        self._idle += 1
        self._owed -= 1
        self._landings += note["move"] == "landing"
        origin = self._memory.rows[note["center"]]
        negligible = note.get("gain", np.inf) < NEGLIGIBLE * abs(self._memory.values[origin, 0])
        self._checks += note["move"] == "check" or negligible
        gain = self._follow(origin, row) if run.ok else -np.inf
        if note["move"] == "landing" and run.feasible:
            self._landings = LANDINGS
        if note["move"] == "step" and run.ok:
            self._outside = self._outside + 1 if (run.g > 0).any() else 0
        if "gain" in note:
            self._resize(gain / note["gain"] if note["gain"] > 0 else np.sign(gain), note)

    def _follow(self, origin: int, row: int) -> float:
        """Makes a run the center if it is better, and returns its gain over its origin."""
        if self._merit is None:
            return -np.inf
        old, current, new = map(float, self._merit(self._memory.values[[origin, self.center, row]]))
        if new < current:
            self.center = row
            if current - new > 1e-12 * abs(new):
                self._idle = 0
        return old - new if np.isfinite(new) else -np.inf

    def _resize(self, ratio: float, note: Mapping[str, Any]) -> None:
        radius, length, dimension = note["radius"], note["length"], self._problem.dimension
        # With more variables, a poor step is more often due to ignorance than to the radius.
        shrink = 0.5 ** (1 / (0.6 + dimension / 3))
        if "patience" in note:
            # Single values say little about a rough objective, so averaging takes their place.
            self._owed = note["patience"]
            wanted = 0.7 * radius if length < 0.7 * radius or ratio < 0 else radius
        elif ratio > 0.6 and length > 0.5 * radius:
            growth = 1.4 + 3 / (dimension + 3)
            self._radius = min(max(self._radius, growth * length), 0.5 * dimension**0.5)
            self._checks = 0
            return
        elif ratio > 0.1:
            wanted = max(4 * length, np.clip(50 * length, shrink**6 * radius, shrink**2 * radius))
        else:
            # A step that lost as much as it should have gained was too long, whatever else.
            shrink = min(shrink, max(0.6, shrink ** (1 + 8 * np.clip(-ratio, 0, 1))))
            wanted = radius * np.clip(2 * length / radius, shrink**2, shrink)
            self._missed = True
        has_grown_since = self._radius > 1.2 * radius
        if not has_grown_since:
            self._radius = min(self._radius, float(wanted))

    def _fit(self, model: LocalModel) -> Region:
        """Fits the model. On a rough objective, the center goes to the best smoothed value."""
        memory, region = self._memory, self._region()
        model.fit(self.center, region.scale)
        if not (model.rough and self._merit):
            return region
        near = model.rows[memory.distances(region.x)[model.rows] <= 1.5 * region.scale]
        self.center = int(near[self._merit(model.predict(memory.x[near])).argmin()])
        return self._region()

    def _region(self) -> Region:
        locked = self._locked and self.center != self._memory.elite[0]
        return Region(self._memory, self.center, self._radius, locked, self._since_failure)

    def _due_sample(
        self, model: LocalModel, region: Region, rng: np.random.Generator
    ) -> Proposal | None:
        missed, self._missed = self._missed, False
        if not model.rough and self._owed > 0 and rng.random() < 0.2:
            self._owed = 0
        owed = self._owed > 0 and not self._discrete
        if self._merit and (owed or (missed and not is_spanned(model, region))):
            x = sample(model, region, self._merit, rng, size=1.0 if owed else 0.7)
            return self._proposal(x, "sample")
        return None

    def _caution(self) -> float:
        """Grows while steps keep landing outside, and at the end, when only feasible runs count."""
        if self._outside >= 3:
            return 2.0 ** min(self._outside - 3, 30)
        return float(self._memory.left <= 2 + self._problem.budget // 100)

    def _take(
        self, step: Step, model: LocalModel, region: Region, rng: np.random.Generator
    ) -> Proposal | None:
        """The step itself if it is worth a run, else a design that tests the model."""
        memory, prices = self._memory, step.merit.to_note()
        length, here = region.length(step.x), memory.values[self.center]
        if np.linalg.norm(memory.in_flight - step.x, axis=1).min(initial=np.inf) < 0.3 * length:
            size = max(length / self._radius, 0.01) * rng.uniform(0.2, 0.7)
            x = sample(model, region, step.merit, rng, size, around=step.x)
            return self._proposal(x, "sample", prices=prices)
        gains = step.gain > 1e-14 * abs(here[0]) and length > 1e-5 * self._radius
        outside = self._problem.violations(here).any()
        if gains and not outside and self._is_timid(length, model, region):
            x = sample(model, region, step.merit, rng, 0.4, around=step.x)
            self._radius *= 0.93
            return self._proposal(x, "sample", prices=prices)
        is_open = memory.is_open(step.x[None])[0]
        if (gains or (outside and step.feasible)) and is_open:
            terms: dict[str, object] = {"gain": _short(step.gain), "length": _short(length)}
            if model.rough:
                terms["patience"] = int(np.clip(memory.left / ROUGH_STEPS, 1, 2 * len(step.x)))
            move = "step" if step.feasible else "approach"
            return self._proposal(step.x, move, prices=prices, **terms)
        confirmed = self._checks and self._radius < SETTLED
        self._radius *= 0.6 if memory.pending else 0.1 if confirmed else 0.3
        if self._discrete and is_open:
            return self._proposal(step.x, "check", prices=prices)
        x = sample(model, self._region(), step.merit, rng)
        return self._proposal(x, "check", prices=prices)

    def _is_timid(self, length: float, model: LocalModel, region: Region) -> bool:
        """Whether a step is short only by a curvature that too few runs have measured."""
        few = len(model.rows) < self._problem.dimension**2 / 4 and not self._discrete
        return few and length < 0.2 * self._radius and not is_spanned(model, region)

    def _land(self, model: LocalModel) -> Proposal | None:
        """Steps inside, ever further, from an optimum that lies just outside the constraints."""
        memory, here = self._memory, self._memory.values[self.center]
        if not self._problem.violations(here).any():
            return None
        region = Region(memory, self.center, max(self._radius, 1e-6), locked=True)
        model.fit(self.center, region.scale)
        for landing in range(self._landings, LANDINGS):
            step = best_step(model, region, OBJECTIVE, 4.0**landing, memory.record)
            gain = memory.record - model.predict(step.x[None])[0, 0]
            if not step.feasible or gain <= NEGLIGIBLE * abs(here[0]):
                break
            if memory.is_open(step.x[None])[0]:
                return self._proposal(step.x, "landing")
        return None

    def _proposal(self, x: Array | None, move: str, **terms: object) -> Proposal | None:
        if x is None:
            return None
        center = self._memory.names[self.center]
        return Proposal(
            x, {"move": move, "center": center, "radius": _short(self._radius), **terms}
        )

    def _is_spent(self) -> bool:
        dimension, crowd = self._problem.dimension, 1 + len(self._memory.pending) / 8
        stuck = self._idle > (3 * dimension + 12) * crowd
        confirmed = self._checks >= CHECKS + dimension * self._discrete
        vanished = self._radius < LEAST_RADIUS and not self._discrete
        trails = self.center != self._memory.elite[0]
        blocked = trails and self._since_success > 2 * crowd
        return vanished or blocked or (self._radius < SETTLED and (stuck or confirmed))

    def _is_retracing(self, step: Step, optima: Sequence[int]) -> bool:
        """Whether the step leads to where an earlier search ended, with no less merit."""
        if not optima or (self._revisits and self._radius > SETTLED):
            return False
        memory, rows = self._memory, list(optima)
        apart = np.linalg.norm(memory.points[rows] - memory.embed(step.x[None]), axis=1)
        no_worse = step.merit(memory.values[rows]) <= step.merit(memory.values[self.center])
        return bool((no_worse & (apart < SAME_OPTIMUM)).any())

    def _is_hopeless(self, step: Step) -> bool:
        """Whether many steps as good as this one would still reach no feasible record."""
        memory, here = self._memory, self._memory.values[self.center]
        unsettled = self._radius > SETTLED and step.gain > 0
        length = np.linalg.norm(step.x - memory.x[self.center])
        striding = not self._idle and length > 0.7 * self._radius
        landing = step.feasible and (self._outside or np.isinf(memory.record))
        if unsettled or striding or landing:
            return False
        bar = memory.record if np.isfinite(memory.record) else here[0]
        steps = 1000 if self.center == memory.elite[0] else 30 + 3 * len(step.x)
        return bool(step.merit(here) - steps * step.gain > bar + 1e-9 * abs(bar))


def _short(number: float) -> float:
    return float(f"{number:.3g}")
