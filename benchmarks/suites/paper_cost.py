"""The CPU time that each of the papers' methods takes for a proposal, as a ratio to DYCORS's."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.suites import cai
from benchmarks.trial import Trial

METHODS = (
    *("dycors", "glosade", "espso", "pespso", "spso", "opus", "gp-directed-pso", "gp-pso"),
    *("madpso", "bayes", "cpso", "pso", "spso2011", "de", "lhs", "sobol", "random", "grid"),
)
CAP = 20.0
PAPER_SECONDS = 806.6
"""Table 7 of Cai et al. (2019): PESPSO's own time for 2000 runs of the 30-D Rosenbrock."""

TRIALS = [Trial("rotated/rosenbrock/30", method, 0, 1000, cap=CAP) for method in METHODS]
PESPSO = [t for t in cai.LONG if (t.problem, t.method) == ("cai/rosenbrock/30", "pespso")]


def report(rows: Rows) -> Report:
    unit = figures.mean(row.cpu_per_proposal for row in rows.of(TRIALS, method="dycors"))
    lines = []
    for method in METHODS:
        ours = rows.of(TRIALS, method=method)
        cost = figures.mean(row.cpu_per_proposal for row in ours)
        runs = figures.mean(row.runs for row in ours)
        lines.append(
            [f"`{method}`", *(figures.number(v, 2) for v in (runs, 1000 * cost, cost / unit))]
        )
    yield Table(["Method", "Runs", "Milliseconds", "Ratio to `dycors`"], lines)
    seconds = [row.cpu for row in rows.of(PESPSO)]
    yield Verdict(
        f"`pespso`, 2000 runs at 30-D: a tenth of the paper's {PAPER_SECONDS:.0f} s",
        f"{figures.median_and_range(seconds, 2)} s, on other hardware",
        figures.median(seconds) <= PAPER_SECONDS / 10,
        PESPSO,
    )


SUITE = Suite(
    title="The cost of the papers' methods",
    description=(
        "CPU time a proposal on a rotated 30-D Rosenbrock function, beside pySOT's DYCORS. Ours "
        f"includes the engine's share, which `random` shows. A trial stops after {CAP:g} s."
    ),
    trials=TRIALS,
    report=report,
)
