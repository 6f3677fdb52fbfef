"""`auto` at 20 to 100 variables, against the best entries of Cai's Tables 5 and 6."""

from __future__ import annotations

from benchmarks import figures
from benchmarks.store import Rows
from benchmarks.suite import Report, Suite, Table, Verdict
from benchmarks.trial import Trial

# The paper's row, the problem, the least mean in either table, and whose it is.
BEST_MEANS = [
    ("F1", "cai/ellipsoid/20", 1.3e-5, "GPEME"),
    ("F2", "cai/ellipsoid/30", 0.0762, "GPEME"),
    ("F3", "cai/ellipsoid/50", 3.9041, "PESPSO"),
    ("F4", "cai/ellipsoid/100", 75.4627, "PESPSO"),
    ("F5", "cai/rosenbrock/20", 15.4503, "PESPSO"),
    ("F6", "cai/rosenbrock/30", 27.4812, "PESPSO"),
    ("F7", "cai/rosenbrock/50", 48.4644, "PESPSO"),
    ("F8", "cai/rosenbrock/100", 100.53, "GORS-SSLPSO"),
    ("F9", "cai/ackley/20", 0.0481, "PESPSO"),
    ("F10", "cai/ackley/30", 0.0986, "PESPSO"),
    ("F11", "cai/ackley/50", 0.9515, "PESPSO"),
    ("F12", "cai/ackley/100", 8.4462, "PESPSO"),
    ("F13", "cai/griewank/20", 0.0077, "PESPSO"),
    ("F14", "cai/griewank/30", 0.0130, "PESPSO"),
    ("F15", "cai/griewank/50", 0.0021, "GORS-SSLPSO"),
    ("F16", "cai/griewank/100", 1.2804, "PESPSO"),
    ("F17", "cec2005/f10/30", -180.0357, "PESPSO"),
    ("F18", "cec2005/f10/50", -65.813, "GORS-SSLPSO"),
    ("F20", "cec2005/f19/30", 931.5115, "PESPSO"),
    ("F21", "cec2005/f19/50", 1019.7, "GORS-SSLPSO"),
]
OPTIMA = {"cec2005/f10": -330.0, "cec2005/f19": 10.0}

TRIALS = [
    Trial(problem, "auto", seed, 1000, target=1e-8)
    for _, problem, _, _ in BEST_MEANS
    for seed in range(10 if int(problem.rpartition("/")[2]) <= 30 else 5)
]


def report(rows: Rows) -> Report:
    lines, wins = [], 0
    for label, problem, best, method in BEST_MEANS:
        function, _, size = problem.rpartition("/")
        values = [row.error + OPTIMA.get(function, 0.0) for row in rows.of(TRIALS, problem=problem)]
        better = figures.mean(values) < best
        wins += better
        name = f"{label} {function.removeprefix('cai/')}, {size}-D"
        outcome = "yes" if better else "no" if values else ""
        lines.append([name, f"{best:g} ({method})", figures.mean_and_deviation(values, 4), outcome])
    yield Table(["Row", "Best mean in the paper", "`auto`", "Better"], lines)
    total = len(BEST_MEANS)
    yield Verdict("Better on 80% of the rows", f"{wins} of {total}", wins >= 0.8 * total, TRIALS)
    centered = sum(row.centered for row in rows.of(TRIALS))
    yield Verdict(
        "The middle of the box is never among the first D + 1 designs",
        f"in {centered} trials",
        centered == 0,
        TRIALS,
    )


SUITE = Suite(
    title="20 to 100 variables",
    description=(
        "The objective after 1000 runs, mean ± deviation, beside the best mean in Tables 5 and 6 "
        "of Cai et al. (2019). Rows above 30-D have five seeds. F19 and F22 are left out, since "
        "CEC2005 defines no rotation at 100-D. A trial stops at an error of 1e-8."
    ),
    trials=TRIALS,
    report=report,
    notes=[
        "Ellipsoid, Ackley and Griewank have their optimum in the middle of the box, which favors "
        "any method that is drawn there. The shifted and rotated suite is free of that."
    ],
)
