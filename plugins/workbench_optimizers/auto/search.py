"""The search for one objective: descents, each from the best design that its scouts found."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from workbench import Proposal, Run
from workbench_optimizers.auto.descent import OBJECTIVE, Descent
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.model import LocalModel
from workbench_optimizers.auto.opening import first_radius
from workbench_optimizers.auto.scouts import far_designs, leap, near_designs, screened

LEAPS = 4
SCOUTS = 3
KINDS = ("far", "near", "wide")
RESTART = {"far": 0.1, "near": 0.05, "wide": 0.15}


@dataclass
class Attempt:
    """Some scouts, and then a descent."""

    number: int
    kind: str
    scouted: list[int] = field(default_factory=list)
    descent: Descent | None = None
    flying: int = 0


class Search:
    """Keeps one attempt going in each lane. More workers open more lanes."""

    def __init__(self, memory: Memory, model: LocalModel, rng: np.random.Generator) -> None:
        self._memory, self._model, self._rng = memory, model, rng
        self._lanes: dict[int, Attempt] = {}
        self._count = 0
        self._ends: list[int] = []
        self._used: set[int] = set()
        self._owners: dict[Proposal, Attempt] = {}

    def propose(self) -> Proposal | None:
        room = max(4, self._memory.problem.dimension + 1)
        lane = next(
            i
            for i in range(len(self._lanes) + 1)
            if i not in self._lanes or self._lanes[i].flying < room
        )
        for _ in range(6):
            attempt = self._lanes.get(lane) or self._open(lane, self._count, self._next_kind())
            if found := self._advance(attempt):
                x, note = found
                proposal = Proposal(x, {**note, "attempt": [lane, attempt.number, attempt.kind]})
                self._owners[proposal] = attempt
                attempt.flying += 1
                return proposal
            self._open(lane, self._count, self._next_kind())
        return None

    def tell(self, run: Run, row: int | None) -> None:
        if run.proposal not in self._owners:
            return
        attempt = self._owners.pop(run.proposal)
        attempt.flying -= 1
        if row is not None:
            self._learn(attempt, run, row)

    def replay(self, run: Run, row: int) -> None:
        if (
            "attempt" not in run.note
            or run.note.get("center", self._memory.names[0]) not in self._memory.rows
        ):
            return
        lane, number, kind = run.note["attempt"]
        if lane not in self._lanes or number > self._lanes[lane].number:
            self._open(lane, number, kind)
        attempt = self._lanes[lane]
        if number != attempt.number:
            return
        if "center" in run.note:
            if attempt.descent is None:
                self._start(attempt, self._memory.rows[run.note["center"]])
            assert attempt.descent
            attempt.descent.restore(run)
        self._learn(attempt, run, row)

    def _learn(self, attempt: Attempt, run: Run, row: int) -> None:
        if "center" not in run.note:
            attempt.scouted.append(row)
        elif attempt.descent:
            attempt.descent.judge(row, run)

    def _next_kind(self) -> str:
        return KINDS[(self._count - 1) % len(KINDS)] if self._count else "first"

    def _open(self, lane: int, number: int, kind: str) -> Attempt:
        if lane in self._lanes and (descent := self._lanes[lane].descent):
            self._ends = [*self._ends[-200:], descent.center]
        self._count = max(self._count, number + 1)
        self._lanes[lane] = Attempt(number, kind)
        return self._lanes[lane]

    def _advance(self, attempt: Attempt):
        memory = self._memory
        if attempt.descent is None:
            if attempt.kind in ("first", "wide"):
                self._start(attempt, int(memory.elite[0]))
            elif (
                len(attempt.scouted) < SCOUTS + memory.problem.dimension // 3
                and memory.elite[0] not in attempt.scouted
            ):
                designs = (far_designs if attempt.kind == "far" else near_designs)(
                    memory, self._rng
                )
                if not attempt.scouted and not attempt.flying and LEAPS:
                    if step := leap(
                        memory, self._model, int(memory.elite[0]), OBJECTIVE, designs[-LEAPS:]
                    ):
                        return step.x, {"move": "leap"}
                x = screened(memory, self._model, designs, self._rng)
                return None if x is None else (x, {"move": "scout"})
            else:
                rows = np.array(attempt.scouted)
                best = int(rows[memory.order(memory.values[rows])[0]])
                if not memory.ok[best]:
                    return None
                self._start(attempt, best)
        assert attempt.descent
        return attempt.descent.propose(self._model, self._ends, self._rng)

    def _start(self, attempt: Attempt, center: int) -> None:
        problem = self._memory.problem
        radius = (
            first_radius(problem)
            if attempt.kind == "first"
            else RESTART[attempt.kind] * problem.dimension**0.5
        )
        attempt.descent = Descent(
            self._memory,
            center,
            radius,
            locked=attempt.kind == "near",
            revisits=attempt.kind == "wide",
        )
