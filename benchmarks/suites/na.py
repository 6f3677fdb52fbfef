"""MADPSO and plain PSO against Table 1 of Na, Liu and Li."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.trial import Trial

MARKS = (5000, 10_000)
# The mean and its deviation at each of MARKS.
TABLE_1 = {"pso": ("62.2 ± 58", "22.7 ± 22"), "madpso": ("8.17 ± 5.7", "5.64 ± 2.3")}

TRIALS = [
    Trial("cai/rosenbrock/10", method, seed, MARKS[-1], marks=MARKS)
    for seed in range(10)
    for method in TABLE_1
]


def report(rows: Rows) -> Report:
    lines, verdicts = [], []
    for index, mark in enumerate(MARKS):
        means = {}
        for method, paper in TABLE_1.items():
            values = [row.error_at[index] for row in rows.of(TRIALS, method=method)]
            means[method] = figures.mean(values)
            ours = figures.mean_and_deviation(values), figures.median_and_range(values)
            lines.append([str(mark), f"`{method}`", paper[index], *ours])
        measured = " against ".join(figures.number(means[m]) for m in ("madpso", "pso"))
        target = f"`madpso` has a lower mean than `pso` after {mark} runs"
        verdicts.append(Verdict(target, measured, means["madpso"] < means["pso"], TRIALS))
    yield Table(["Runs", "Method", "Paper", "Ours", "Our median (range)"], lines)
    yield from verdicts


SUITE = Suite(
    title="Na, Liu and Li: MADPSO",
    description=(
        "The best value of Rosenbrock's function, mean ± deviation. The paper gives no dimension, "
        "box or swarm size. Ours are 10 variables in ±2.048 and 30 particles, so only the gain "
        "over `pso` can be compared."
    ),
    trials=TRIALS,
    report=report,
)
