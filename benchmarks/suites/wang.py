"""GLoSADE against Tables I and II of Wang et al. (2019)."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.suites._papers import SEEDS
from benchmarks.suites.cec2006 import TABLE_I
from benchmarks.trial import Trial

# The mean error after 3000 runs, and the share of seeds solved.
TABLE_II = {
    "g01": (4.73e-7, 1.0),
    "g02": (4.09e-1, 0.0),
    "g04": (2.27e-7, 1.0),
    "g06": (8.13e-6, 1.0),
    "g07": (8.13e-8, 1.0),
    "g08": (8.85e-11, 1.0),
    "g09": (3.82e-7, 1.0),
    "g10": (1.71e-6, 1.0),
    "g12": (3.04e-4, 0.84),
    "g16": (8.11e-8, 1.0),
    "g18": (9.66e-5, 1.0),
    "g19": (1.03e-5, 1.0),
    "g24": (1.50e-8, 1.0),
}
SOLVED = 1e-4
POPULATION = 80

TO_SOLVE = [Trial(problem, "glosade", seed, 7000, SOLVED) for seed in SEEDS for problem in TABLE_I]
FIXED = [
    Trial(f"cec2006/{name}", "glosade", seed, 3000, min(error, SOLVED))
    for seed in SEEDS
    for name, (error, _) in TABLE_II.items()
]


def _whole_generations(runs: int) -> int:
    return runs + (POPULATION - runs) % (2 * POPULATION)


def _runs_to_solve(rows: Rows) -> Report:
    lines, ratios, rounded_ratios = [], [], []
    for problem, paper in TABLE_I.items():
        ours = rows.of(TO_SOLVE, problem=problem)
        runs = [row.runs for row in ours]
        rounded = figures.mean(map(_whole_generations, runs))
        ratios.append(figures.mean(runs) / paper)
        rounded_ratios.append(rounded / paper)
        lines.append(
            [
                problem.removeprefix("cec2006/"),
                str(paper),
                figures.mean_and_deviation(runs),
                figures.number(rounded),
                figures.solved(ours),
                figures.number(ratios[-1], 2),
            ]
        )
    yield Table(
        ["Problem", "Paper", "Ours", "In whole generations", "Solved", "Ratio"],
        lines,
        "Table I: mean runs to a feasible design within 1e-4 of the optimum, in at most 7000.",
    )
    ours = rows.of(TO_SOLVE)
    yield Verdict("Every seed solved", figures.solved(ours), all(r.solved for r in ours), TO_SOLVE)
    ratio, rounded = map(figures.geometric_mean, (ratios, rounded_ratios))
    yield Verdict(
        "At most 1.25 times Table I's runs, in geometric mean",
        f"{figures.number(ratio, 2)}; {figures.number(rounded, 2)} in whole generations",
        rounded <= 1.25,
        TO_SOLVE,
    )


def report(rows: Rows) -> Report:
    yield from _runs_to_solve(rows)
    lines = []
    for name, (paper, share) in TABLE_II.items():
        ours = rows.of(FIXED, problem=f"cec2006/{name}")
        errors = [row.error for row in ours]
        lines.append(
            [
                name,
                figures.number(paper),
                figures.percent(share, 0),
                figures.mean_and_deviation(errors),
                figures.percent(figures.mean(error <= SOLVED for error in errors), 0),
                figures.median_and_range(row.runs for row in ours),
            ]
        )
    yield Table(
        ["Problem", "Paper", "Solved", "Ours", "Solved", "Runs used"],
        lines,
        "Table II: mean error after 3000 runs. A trial stops early once its error is below both "
        "1e-4 and the paper's, so ours are upper bounds.",
    )


SUITE = Suite(
    title="Wang et al. (2019): GLoSADE",
    description=(
        "`glosade` with its defaults on CEC2006. The paper has 25 seeds, and seems to count runs "
        "at the end of a generation (80, then 160 each), so Table I gives ours both ways."
    ),
    trials=[*TO_SOLVE, *FIXED],
    report=report,
    notes=[
        "g19 takes twice the paper's runs, and misses Table II. It is cubic in 15 variables, and "
        "the likely cause is the local model: the paper's number of training runs is illegible, "
        "and ours is the least that it allows.",
        "g02 misses Table II. It has 20 variables and a great many optima, so the global phase "
        "decides, and the paper gives no width for that phase's GRNN.",
    ],
)
