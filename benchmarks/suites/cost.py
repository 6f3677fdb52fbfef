"""What `auto` itself costs in CPU time, as ratios to peers and to its earlier self."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.suites import cec2006, rotated
from benchmarks.trial import Row, Trial

EGOBOX_CAP = 10.0
WINDOW = 200
EARLY, LATE = 1000, 10_000

EGOBOX = [
    Trial(problem, "egobox", seed, 100, cap=EGOBOX_CAP)
    for seed in range(3)
    for problem in ("cec2006/g07", "cec2006/g10")
]
MARKS = (EARLY, EARLY + WINDOW, LATE, LATE + WINDOW)
LONG = [Trial("rotated/rastrigin/10", "auto", seed, MARKS[-1], marks=MARKS) for seed in range(3)]


def _milliseconds(rows: list[Row]) -> list[float]:
    return [1000 * row.cpu_per_proposal for row in rows]


def _window(rows: Rows, mark: int) -> list[float]:
    """Milliseconds a proposal from one of `MARKS` to the next."""
    whole = [row.cpu_at for row in rows.of(LONG) if len(row.cpu_at) == len(MARKS)]
    return [1000 * (cpu[mark + 1] - cpu[mark]) / WINDOW for cpu in whole]


def report(rows: Rows) -> Report:
    cases = []
    for name in ("g07", "g10"):
        trials = [t for t in [*cec2006.AUTO, *EGOBOX] if t.problem == f"cec2006/{name}"]
        ours, theirs = (_milliseconds(rows.of(trials, method=m)) for m in ("auto", "egobox"))
        cases.append((f"{name}, against `egobox`", ours, theirs, 0.05, trials))
    trials = [trial for trial in rotated.TRIALS if trial.method in ("auto", "dycors")]
    ours, theirs = (_milliseconds(rows.of(trials, method=m)) for m in ("auto", "dycors"))
    cases.append(("30-D, against `dycors`", ours, theirs, 0.5, trials))
    cases.append(("After 10,000 runs, against 1000", _window(rows, 2), _window(rows, 0), 3, LONG))

    yield Table(
        ["Case", "`auto`", "Against"],
        [[case, *map(figures.median_and_range, (a, b))] for case, a, b, _, _ in cases],
    )
    for case, ours, theirs, limit, needs in cases:
        ratio = figures.median(ours) / figures.median(theirs)
        target = f"{case}: a ratio of at most {limit:g}"
        yield Verdict(target, figures.number(ratio, 2), ratio <= limit, needs)


SUITE = Suite(
    title="The optimizer's own cost",
    description=(
        "CPU milliseconds a proposal, median (range), with the engine's share counted against "
        "`auto`. The first three cases use the rows of the suites `cec2006` and `rotated`. "
        f"The last times {WINDOW} proposals at each point of one study on a rotated 10-D Rastrigin."
    ),
    trials=[*EGOBOX, *LONG],
    report=report,
    notes=[
        f"`egobox` is stopped after {EGOBOX_CAP:g} CPU seconds, and its first sample, which costs "
        "it nothing, counts as proposals. Both understate its cost."
    ],
)
