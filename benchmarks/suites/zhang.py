"""GP-PSO and plain PSO against Table 4 of Zhang et al. (2019), at 10 variables."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.suites._papers import SEEDS
from benchmarks.trial import Trial

SWARM = 30
METHODS = ("pso", "gp-pso")
# The problem, its generations and accuracy (Table 2), and the mean runs of METHODS (Table 4).
TABLE_4 = {
    "Sphere": ("sphere", 2000, 1e-3, 22230, 1549),
    "Ellipsoid": ("ellipsoid", 2000, 1e-3, 25140, 2572),
    "Step": ("step", 2000, 1e-3, 24360, 2014),
    "Sumsquares": ("ellipsoid", 2000, 1e-3, 24180, 2200),
    "Cigar": ("cigar", 2000, 1e-3, 29610, 4680),
    "Tablet": ("tablet", 2000, 1e-3, 24180, 2076),
    "Rosen": ("rosen", 10000, 30.0, 1260, 154),
    "Quartic": ("quartic", 10000, 0.1, 20070, 743),
    "Ackley": ("ackley", 2000, 1e-3, 29580, 4215),
    "Griewank": ("griewank", 2000, 1e-3, 16950, 774),
    "Rastrigin": ("rastrigin", 10000, 30.0, 810, 278),
}

TRIALS = list(
    dict.fromkeys(
        Trial(f"zhang/{problem}/10", method, seed, SWARM * generations, accuracy)
        for seed in SEEDS
        for problem, generations, accuracy, _, _ in TABLE_4.values()
        for method in METHODS
    )
)


def report(rows: Rows) -> Report:
    lines, shares = [], []
    for name, (problem, _, _, *papers) in TABLE_4.items():
        line, means = [name], []
        for method, paper in zip(METHODS, papers, strict=True):
            ours = rows.of(TRIALS, problem=f"zhang/{problem}/10", method=method)
            runs = [row.runs for row in ours]
            means.append(figures.mean(runs))
            line += [str(paper), f"{figures.mean_and_deviation(runs)}, {figures.solved(ours)}"]
        shares.append(means[1] / means[0])
        lines.append([*line, figures.number(shares[-1], 2)])
    yield Table(["Function", "PSO: paper", "Ours", "GP-PSO: paper", "Ours", "Our ratio"], lines)
    share = figures.geometric_mean(shares)
    target = "`gp-pso` needs at most a third of `pso`'s runs, in geometric mean"
    yield Verdict(target, figures.number(share, 2), share <= 1 / 3, TRIALS)


SUITE = Suite(
    title="Zhang et al. (2019): GP-PSO",
    description=(
        "Runs to the paper's accuracy at 10 variables: mean ± deviation, seeds solved. The budget "
        "is the paper's limit on generations, and sets how fast the inertia falls."
    ),
    trials=TRIALS,
    report=report,
    notes=[
        "The functions are as the paper prints them. Sumsquares is then the same as Ellipsoid, and "
        "shares its trials. Schwefel is left out: on [-2, 2] it cannot come near zero.",
    ],
)
