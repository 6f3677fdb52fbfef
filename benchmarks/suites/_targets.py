"""Compares `auto` with peers by the share of a ladder of errors that each reaches."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Table, Verdict
from benchmarks.trial import DECADES, Row, Trial

RUNS_PER_VARIABLE = 50
CAP = 3.0
CAPS = {"egobox": CAP, "nomad": CAP}
CAP_NOTE = (
    f"`egobox` and `nomad` are stopped after {CAP:g} CPU seconds a trial, mostly far short of the "
    "budget, so their shares understate them. The comparison at equal runs, in which `auto` is "
    "cut off where the peer was, is free of that."
)


@dataclass(frozen=True)
class Ladder:
    """The errors that count as targets: the powers of ten from `easiest` to `hardest`."""

    easiest: float
    hardest: float

    def trial(self, problem: str, dimension: int, method: str, seed: int) -> Trial:
        budget = RUNS_PER_VARIABLE * dimension
        return Trial(problem, method, seed, budget, self.hardest, CAPS.get(method))

    def share(self, row: Row, within: float = math.inf) -> float:
        """The share of the targets that a row reached within so many runs."""
        first, last = DECADES.index(self.easiest), DECADES.index(self.hardest) + 1
        return sum(run <= within for run in row.reached[first:last]) / (last - first)

    def table(self, rows: Rows, groups: Mapping[str, Sequence[Trial]]) -> Table:
        """A line for each group of trials, a column for each method."""
        methods = list(dict.fromkeys(t.method for trials in groups.values() for t in trials))
        lines = [
            [name, *(self._cell(rows.of(trials, method=method)) for method in methods)]
            for name, trials in groups.items()
        ]
        return Table(["Problem", *(f"`{method}`" for method in methods)], lines)

    def verdicts(self, rows: Rows, trials: Sequence[Trial]) -> Report:
        """`auto` against each peer, on the problems and seeds that both have run."""
        for peer in dict.fromkeys(trial.method for trial in trials if trial.method != "auto"):
            planned = [(replace(t, method="auto", cap=None), t) for t in trials if t.method == peer]
            pairs = rows.pairs(planned)
            needs = [trial for pair in planned for trial in pair]
            theirs = figures.mean(self.share(row) for _, row in pairs)
            target = f"More targets than `{peer}`"
            yield _verdict(target, figures.mean(self.share(row) for row, _ in pairs), theirs, needs)
            if capped := [row.runs for _, row in pairs if row.capped]:
                cut_off = figures.mean(
                    self.share(row, other.runs if other.capped else math.inf)
                    for row, other in pairs
                )
                condition = (
                    f"at equal runs ({len(capped)} of its {len(pairs)} trials were stopped, "
                    f"after a median of {figures.median(capped):g})"
                )
                yield _verdict(f"{target} {condition}", cut_off, theirs, needs)

    def _cell(self, rows: Sequence[Row]) -> str:
        if not rows:
            return figures.NOT_RUN
        return figures.mean_and_deviation((round(100 * self.share(row), 1) for row in rows), 2)


def _verdict(target: str, ours: float, theirs: float, needs: Sequence[Trial]) -> Verdict:
    measured = f"{figures.percent(ours)} against {figures.percent(theirs)}"
    return Verdict(target, measured, ours > theirs, needs)
