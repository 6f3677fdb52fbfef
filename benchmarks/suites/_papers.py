"""Sets our median beside a paper's, and judges it against the paper's worst run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks import figures
from benchmarks.suite import Verdict
from benchmarks.trial import Trial

SEEDS = range(5)
HEADER = ["Paper", "Paper's worst", "Ours", "Within"]


@dataclass(frozen=True)
class Comparison:
    """One row of a paper's table, with our final value on each seed."""

    label: str
    typical: float
    worst: float
    ours: Sequence[float]

    @property
    def within(self) -> bool:
        return figures.median(self.ours) <= self.worst

    def cells(self) -> list[str]:
        outcome = "yes" if self.within else "**no**" if self.ours else ""
        paper = [figures.number(value, 4) for value in (self.typical, self.worst)]
        return [self.label, *paper, figures.median_and_range(self.ours, 4), outcome]


def most_within(method: str, comparisons: Sequence[Comparison], needs: Sequence[Trial]) -> Verdict:
    count = sum(comparison.within for comparison in comparisons)
    return Verdict(
        f"`{method}`: the median is no worse than the paper's worst on 85% of rows",
        f"{count} of {len(comparisons)}",
        count >= 0.85 * len(comparisons),
        needs,
    )
