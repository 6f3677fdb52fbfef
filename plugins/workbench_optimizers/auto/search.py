"""The search for one objective: trust regions, each started from the best of some scouts."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from workbench import Proposal, Run
from workbench_optimizers.auto.goals import OBJECTIVE
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.opening import first_radius
from workbench_optimizers.auto.scouts import (
    far_designs,
    leap,
    likeliest_basin,
    near_designs,
    screened,
)
from workbench_optimizers.auto.trend import PROBATION, Trend
from workbench_optimizers.auto.trust import SETTLED, TrustRegion

RADII = {"far": 0.1, "near": 0.05, "wide": 0.15, "trend": 0.1}
"""The kinds of restart, with their first radius for one variable."""
CRAWL = (100, 0.01)
"""A search crawls if so many runs have gained less than this share of the objective."""
RESPITE = 3
"""After a trend that gained nothing, the runs grow by this factor before another is tried."""
LEAP_STARTS = 4
RETRIES = 6


@dataclass
class Attempt:
    """One try at the optimum.

    A "far" one scouts the whole space, and a "near" one moves a few variables of the best run.
    The "first" and the "wide" ones start at the best run itself, and a "trend" one filters out
    the ripples around it.
    """

    number: int
    kind: str
    record: float
    """The best feasible objective before it began."""
    begun: int
    """How many runs there were by then."""
    scouted: list[int] = field(default_factory=list)
    trend: Trend | None = None
    region: TrustRegion | None = None
    in_flight: int = 0


class Search:
    """Keeps one attempt going in each lane. Workers that a lane has no use for open another."""

    def __init__(self, memory: Memory, model: LocalModel, rng: np.random.Generator) -> None:
        self._memory, self._model, self._rng = memory, model, rng
        self._lanes: dict[int, Attempt] = {}
        self._count = 0
        self._optima: deque[int] = deque(maxlen=200)
        self._seeds: dict[int, None] = {}
        """The good runs that no trust region has proposed or started from."""
        self._trend_due = 0
        self._owners: dict[Proposal, Attempt] = {}

    def propose(self) -> Proposal | None:
        """The next design, or None if several fresh attempts have found nothing to run."""
        room = max(4, 2 * self._memory.problem.dimension)
        lanes = self._lanes
        lane = next(i for i in count() if i not in lanes or lanes[i].in_flight < room)
        attempt = lanes.get(lane) or self._open(lane, self._count, self._next_kind(None))
        for _ in range(RETRIES):
            if found := self._advance(attempt):
                label = [lane, attempt.number, attempt.kind]
                proposal = Proposal(found.x, {**found.note, "attempt": label})
                self._owners[proposal] = attempt
                attempt.in_flight += 1
                return proposal
            attempt = self._open(lane, self._count, self._next_kind(attempt))
        return None

    def tell(self, run: Run, row: int | None) -> None:
        """Takes an answer. `row` is its place in the memory, if it is a new run."""
        self._note_seed(run, row)
        if run.proposal in self._owners:
            attempt = self._owners.pop(run.proposal)
            attempt.in_flight -= 1
            self._learn(attempt, run, row)

    def replay(self, run: Run, row: int) -> None:
        """Takes a run of the history, unless an edit of the study has made its note void."""
        self._note_seed(run, row)
        note, rows = run.note, self._memory.rows
        if "attempt" not in note or note.get("center", note.get("best")) not in rows:
            return
        lane, number, kind = note["attempt"]
        attempt = self._lanes.get(lane)
        if attempt is None or number > attempt.number:
            attempt = self._open(lane, number, kind)
        elif number < attempt.number:
            return
        if "center" in note:
            (attempt.region or self._start(attempt, rows[note["center"]])).restore(note)
        elif kind == "trend" and not attempt.trend:
            attempt.trend = Trend(self._memory, rows[note["best"]], note["radius"])
        self._learn(attempt, run, row)

    def _note_seed(self, run: Run, row: int | None) -> None:
        if row is not None and run.ok and "center" not in run.note:
            self._seeds[row] = None

    def _learn(self, attempt: Attempt, run: Run, row: int | None) -> None:
        if attempt.region and (row is None or "center" in run.note):
            attempt.region.judge(run, row)
        elif row is not None and attempt.trend:
            attempt.trend.learn(run, row)
        elif row is not None:
            attempt.scouted.append(row)

    def _next_kind(self, ended: Attempt | None) -> str:
        """A kind that has just set a record goes again. Otherwise they take turns."""
        problem = self._memory.problem
        if not self._count:
            return "first"
        if ended and ended.kind in RADII and self._has_paid(ended):
            return ended.kind
        if not self._can_start_afresh():
            turns = ["wide", "near", "near", "far"]
            if self._can_follow_trend():
                turns.insert(0, "trend")
        elif any(axis.levels is not None for axis in problem.axes):
            turns = ["near", "far", "wide"]
        else:
            turns = ["far", "near", "wide", "far"]
        return turns[(self._count - 1) % len(turns)]

    def _has_paid(self, attempt: Attempt) -> bool:
        memory = self._memory
        leads = attempt.region is not None and attempt.region.center == memory.elite[0]
        return leads and attempt.record - memory.record > 1e-4 * abs(memory.record)

    def _can_start_afresh(self) -> bool:
        """Whether there are runs left to converge again from anywhere."""
        dimension = self._memory.problem.dimension
        return dimension <= 12 and self._memory.left > 4 * dimension

    def _can_follow_trend(self) -> bool:
        memory = self._memory
        return memory.left > PROBATION * memory.problem.dimension and len(memory) >= self._trend_due

    def _gives_way(self, attempt: Attempt) -> bool:
        """Whether a first attempt crawls, and may be in a ripple. After the trend, it goes on."""
        if attempt.kind != "first" or self._can_start_afresh() or not self._can_follow_trend():
            return False
        return self._crawls(attempt)

    def _crawls(self, attempt: Attempt) -> bool:
        (runs, share), records = CRAWL, self._memory.records[attempt.begun :]
        return len(records) > runs and records[-runs] - records[-1] < share * abs(records[-1])

    def _open(self, lane: int, number: int, kind: str) -> Attempt:
        ended = self._lanes.get(lane)
        if ended and ended.region and not self._gives_way(ended):
            self._optima.append(ended.region.center)
        if ended and ended.kind == "trend" and not self._has_paid(ended):
            self._trend_due = RESPITE * len(self._memory)
        self._count = max(self._count, number + 1)
        self._lanes[lane] = Attempt(number, kind, self._memory.record, len(self._memory))
        return self._lanes[lane]

    def _advance(self, attempt: Attempt) -> Proposal | None:
        memory, region = self._memory, attempt.region
        if region is None:
            best = int(memory.elite[0])
            if attempt.kind == "trend":
                attempt.trend = attempt.trend or Trend(memory, best, self._radius(attempt))
                stalled = attempt.trend.radius < SETTLED and self._crawls(attempt)
                if not stalled and (proposal := attempt.trend.propose(self._rng)):
                    return proposal
            if attempt.kind in ("far", "near") and best not in attempt.scouted:
                if len(attempt.scouted) < 3 + memory.problem.dimension // 3:
                    return self._scout(attempt, best)
                best = attempt.scouted[memory.order(memory.values[attempt.scouted])[0]]
                if attempt.kind == "far" and self._seeds:
                    best = likeliest_basin(memory, list(self._seeds), self._optima)
                if not memory.ok[best]:
                    return None
            region = self._start(attempt, best)
        elif self._gives_way(attempt):
            return None
        return region.propose(self._model, self._optima, self._rng)

    def _scout(self, attempt: Attempt, best: int) -> Proposal | None:
        memory, model = self._memory, self._model
        designs = (far_designs if attempt.kind == "far" else near_designs)(memory, self._rng)
        move, x = "leap", None
        if not attempt.scouted and not attempt.in_flight:
            x = leap(memory, model, best, OBJECTIVE, designs[-LEAP_STARTS:])
        if x is None:
            move, x = "scout", screened(memory, model, designs, self._rng)
        return None if x is None else Proposal(x, {"move": move, "best": memory.names[best]})

    def _start(self, attempt: Attempt, center: int) -> TrustRegion:
        self._seeds.pop(center, None)
        attempt.region = TrustRegion(
            self._memory,
            center,
            self._radius(attempt),
            locked=attempt.kind == "near",
            revisits=attempt.kind in ("wide", "trend"),
        )
        return attempt.region

    def _radius(self, attempt: Attempt) -> float:
        problem, kind = self._memory.problem, attempt.kind
        if attempt.trend:
            return attempt.trend.radius
        return RADII[kind] * problem.dimension**0.5 if kind in RADII else first_radius(problem)
