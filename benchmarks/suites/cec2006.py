"""CEC2006's problems with inequalities only: runs to the optimum, against Wang's Table I."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.trial import Trial

TABLE_I = {
    "cec2006/g01": 368,
    "cec2006/g04": 512,
    "cec2006/g06": 648,
    "cec2006/g07": 904,
    "cec2006/g08": 480,
    "cec2006/g09": 2880,
    "cec2006/g10": 2170,
    "cec2006/g12": 1450,
    "cec2006/g16": 1300,
    "cec2006/g18": 1500,
    "cec2006/g19": 2460,
    "cec2006/g24": 400,
}
G02_TABLE_II = 0.409

AUTO, COBYQA = (
    [Trial(problem, method, seed, 1500, target=1e-4) for seed in range(10) for problem in TABLE_I]
    for method in ("auto", "cobyqa")
)
G02 = [Trial("cec2006/g02", "auto", seed, 3000) for seed in range(10)]


def report(rows: Rows) -> Report:
    lines, gains = [], {}
    for problem, paper in TABLE_I.items():
        name, ours = problem.removeprefix("cec2006/"), rows.of(AUTO, problem=problem)
        gains[name] = paper / figures.mean(row.runs for row in ours)
        lines.append(
            [
                name,
                str(paper),
                figures.runs_and_solved(rows.of(COBYQA, problem=problem)),
                figures.runs_and_solved(ours),
                figures.mean_and_deviation(row.runs for row in ours),
                figures.number(gains[name]),
            ]
        )
    yield Table(["Problem", "Table I, mean", "`cobyqa`", "`auto`", "`auto`, mean", "Gain"], lines)

    ours = rows.of(AUTO)
    all_solved = all(row.solved for row in ours)
    yield Verdict("Every seed solved within 1500 runs", figures.solved(ours), all_solved, AUTO)
    gain = figures.geometric_mean(gains.values())
    yield Verdict("Geometric mean gain of 15 or more", figures.number(gain), gain >= 15, AUTO)
    worse = [name for name, each in gains.items() if each < 1]
    measured = f"worse on {', '.join(worse) or 'none'}"
    yield Verdict("No problem worse than Table I", measured, not worse, AUTO)
    errors = [row.error for row in rows.of(G02)]
    yield Verdict(
        f"g02: mean error after 3000 runs below Table II's {G02_TABLE_II}",
        figures.mean_and_deviation(errors),
        figures.mean(errors) < G02_TABLE_II,
        G02,
    )


SUITE = Suite(
    title="CEC2006 with inequalities",
    description=(
        "Runs to a feasible design within 1e-4 of the optimum: median (range), seeds solved. "
        "Table I is GLoSADE in Wang et al. (2019). The gain is its mean over `auto`'s, "
        "in which an unsolved seed counts as 1500."
    ),
    trials=[*AUTO, *COBYQA, *G02],
    report=report,
)
