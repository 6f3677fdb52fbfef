"""How busy `auto` keeps many workers."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.trial import Trial

# Workers, the shortest and longest run in seconds, and the budget.
CASES = [(8, (0.5, 2.0), 200), (64, (300.0, 900.0), 640), (512, (300.0, 900.0), 2048)]

TRIALS = [
    Trial("constrained/f51/10/i6", "auto", seed, budget, workers=workers, seconds=seconds)
    for seed in range(3)
    for workers, seconds, budget in CASES
]


def report(rows: Rows) -> Report:
    lines = []
    for workers, (shortest, longest), budget in CASES:
        done = rows.of(TRIALS, workers=workers)
        busy = figures.median_and_range((100 * (row.busy or 0.0) for row in done), 4)
        cost = figures.median_and_range(1000 * row.cpu_per_proposal for row in done)
        lines.append([str(workers), f"{shortest:g} to {longest:g}", str(budget), busy, cost])
    yield Table(["Workers", "Seconds a run", "Runs", "Busy, %", "CPU ms a proposal"], lines)
    eight = [trial for trial in TRIALS if trial.workers == 8]
    share = figures.median(row.busy or 0.0 for row in rows.of(eight))
    yield Verdict("Eight workers at least 90% busy", figures.percent(share), share >= 0.9, eight)


SUITE = Suite(
    title="Keeping workers busy",
    description=(
        "The share of the workers' time that goes into runs under `auto`, from the first run's "
        "start to the last's: median (range). The clock is simulated. It counts the CPU time of "
        "the engine and the optimizer, but no queue, disk or process start. The problem is a "
        "rotated Rastrigin with ten variables and nine constraints."
    ),
    trials=TRIALS,
    report=report,
)
