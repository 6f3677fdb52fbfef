"""CEC2006's problems with equality constraints."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.trial import Trial

NAMES = ("g03", "g05", "g11", "g13", "g14", "g15", "g17", "g21", "g23")

AUTO, COBYQA = (
    [Trial(f"cec2006/{name}", method, seed, 1000, 1e-4) for seed in range(10) for name in NAMES]
    for method in ("auto", "cobyqa")
)


def report(rows: Rows) -> Report:
    lines, count = [], 0
    for name in NAMES:
        theirs, ours = (rows.of(trials, problem=f"cec2006/{name}") for trials in (COBYQA, AUTO))
        error = figures.number(figures.median(row.error for row in ours))
        lines.append([name, figures.runs_and_solved(theirs), figures.runs_and_solved(ours), error])
        count += figures.mean(row.solved for row in ours) > 0.5
    yield Table(["Problem", "`cobyqa`", "`auto`", "`auto`, median error"], lines)
    yield Verdict("Seven or more solved on most seeds", f"{count} of 9", count >= 7, AUTO)


SUITE = Suite(
    title="CEC2006 with equalities",
    description=(
        "Runs to a relative error of 1e-4, with each equality within 1e-4 and a budget of 1000: "
        "median (range), seeds solved."
    ),
    trials=[*AUTO, *COBYQA],
    report=report,
)
