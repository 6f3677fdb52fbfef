"""What the evolutionary methods and the swarms share: a population over an archive."""

from __future__ import annotations

import logging
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

import workbench
from workbench import Array, Choice, Problem, Proposal, Run, Surrogate
from workbench_optimizers.archive import Archive
from workbench_optimizers.descent import Order
from workbench_optimizers.model import Model
from workbench_optimizers.space import Mask, Rows, latin_hypercube, uniform_designs

log = logging.getLogger("workbench")
T = TypeVar("T")
Step = Generator[Sequence[Proposal], Sequence[Run], T]
"""A part of a search, to be used with `yield from`."""
Sampler = Callable[[Problem, int, np.random.Generator], Array]

SMALLEST = 6
"""No default population is shrunk below this."""


@dataclass(frozen=True)
class Designs:
    """Designs (n, dimension) with their real or predicted responses (n, n_responses)."""

    x: Array
    values: Array

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Rows | Mask) -> Designs:
        return Designs(self.x[rows], self.values[rows])

    def best(self, order: Order) -> Designs:
        """A copy of the best one."""
        return self[order(self.values)[:1]]

    def challenge(self, rivals: Designs, order: Order, rows: Rows | None = None) -> None:
        """Replaces each design, or each of `rows`, whose rival is better."""
        rows = np.arange(len(self)) if rows is None else rows
        won = beats(rivals.values, self.values[rows], order)
        self.x[rows[won]], self.values[rows[won]] = rivals.x[won], rivals.values[won]


def beats(rivals: Array, holders: Array, order: Order) -> Mask:
    """Which responses (n, n_responses) come before those in the same row of `holders`."""
    places = np.argsort(order(np.vstack([holders, rivals])))
    return places[len(holders) :] < places[: len(holders)]


def best_of_each(values: Array, order: Order) -> Rows:
    """The best trial of each group, for responses (groups, trials, n_responses)."""
    return np.array([order(group)[0] for group in values], dtype=int)


class Bookmark:
    """Where in its generation a study stopped.

    Without it, a study that is resumed after every run would never leave its first phase.
    """

    def __init__(self, history: Sequence[Run]) -> None:
        notes = (run.note for run in reversed(history))
        self._last = next((n for n in notes if "phase" in n and "member" in n), None)
        self._skipped: set[tuple[str, int]] = set()

    def is_due(self, phase: str, member: int) -> bool:
        """Hears of each turn in order, and is false for those up to the bookmark."""
        if self._last is None:
            return True
        if phase == self._last["phase"]:
            passed = member > self._last["member"]
        else:
            passed = any(earlier == self._last["phase"] for earlier, _ in self._skipped)
        # A turn that comes again ends the skipping too: the bookmark was another method's.
        if passed or (phase, member) in self._skipped:
            self._last = None
            return True
        self._skipped.add((phase, member))
        return False


class Populated(workbench.Generational):
    """A method that improves a population, and can take one from the best of earlier runs."""

    @cached_property
    def archive(self) -> Archive:
        return Archive(self.problem, self.history)

    @cached_property
    def _bookmark(self) -> Bookmark:
        return Bookmark(self.history)

    def tell(self, run: Run) -> None:
        super().tell(run)
        self.archive.add(run)

    def size(self, given: int | None, usual: int, runs_each: int) -> int:
        """The population: as given, or else `usual`, shrunk to leave `runs_each` for a member."""
        if given is not None:
            return given
        size = min(usual, max(SMALLEST, self.problem.workers, self.problem.budget // runs_each))
        if size < usual:
            log.info("The budget is small: the population is %d in place of %d.", size, usual)
        return size

    def model(self, surrogate: Choice[Surrogate]) -> Model:
        return Model(self.archive, surrogate.build(rng=self.rng))

    def evaluate(self, x: Array, phase: str, members: Rows | None = None) -> Step[Designs]:
        """Runs designs (n, dimension) for all members, or for some, and gives them as they ran.

        In the first generation after a resume, members that had their turn get NaN responses.
        """
        found = Designs(np.array(x), np.full((len(x), self.problem.n_responses), np.nan))
        numbers = range(len(x)) if members is None else members.tolist()
        due = [(i, k) for i, k in enumerate(numbers) if self._bookmark.is_due(phase, k)]
        if due:
            runs = yield [Proposal(x[i].copy(), {"phase": phase, "member": k}) for i, k in due]
            for (i, _), run in zip(due, runs, strict=True):
                found.x[i], found.values[i] = run.x, run.values
        return found

    def populate(self, size: int, sample: Sampler = latin_hypercube) -> Step[Designs]:
        """The best `size` runs, after sampling until there are that many and a third are good."""
        archive = self.archive
        count = size - len(archive)
        while count > 0 or 3 * len(archive.good) < size:
            x = sample(self.problem, count if count > 0 else size // 2, self.rng)
            runs = yield [Proposal(design, {"phase": "start"}) for design in x]
            count = 0
            if all(run.status == "refused" for run in runs):
                # Searching for allowed designs again would cost more than having them refused.
                sample = uniform_designs
        rows = self.rng.permutation(np.resize(self.order(archive.values), size))
        return Designs(archive.x[rows], archive.values[rows])

    def turns(self, size: int) -> list[Rows]:
        """The members in groups that fill the workers, for steps that learn from the one before."""
        return np.array_split(np.arange(size), -(-size // self.problem.workers))
