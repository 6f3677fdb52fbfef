"""pymoo's NSGA-II with its defaults, among them a population of 100."""

from __future__ import annotations

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem

from benchmarks.meter import Meter


def nsga2(meter: Meter) -> None:
    problem = meter.problem
    box = Problem(
        n_var=problem.dimension,
        n_obj=problem.n_objectives,
        n_ieq_constr=problem.n_ineq + 2 * problem.n_eq,
        xl=problem.lower,
        xu=problem.upper,
    )
    search = NSGA2().setup(box, termination=("n_eval", meter.trial.budget), seed=meter.trial.seed)
    while not meter.finished:
        offspring = search.ask()
        values = np.array([meter(x) for x in offspring.get("X")])
        offspring.set("F", values[:, : problem.n_objectives])
        offspring.set("G", np.array([problem.inequalities(each) for each in values]))
        search.tell(infills=offspring)
