"""Trust-region methods on quadratic models, run in the unit cube and restarted at random."""

from __future__ import annotations

import contextlib

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from benchmarks.meter import Meter
from benchmarks.peers import starts
from benchmarks.problem import EQ_TOLERANCE
from workbench import Array

FIRST_RADIUS = 0.2
LAST_RADIUS = 1e-8
MARGIN = 1e-9
"""COBYQA may converge from outside, so it aims this far inside each limit."""


def cobyqa(meter: Meter) -> None:
    """SciPy's COBYQA. It has no integers, so it sees them rounded."""
    problem = meter.problem

    def responses(position: Array) -> Array:
        return meter(problem.from_unit(position))

    band = np.full(problem.n_eq, EQ_TOLERANCE - MARGIN)
    limits = NonlinearConstraint(
        lambda position: responses(position)[1:],
        np.concatenate([np.full(problem.n_ineq, -np.inf), -band]),
        np.concatenate([np.full(problem.n_ineq, -MARGIN), band]),
    )
    for start in starts(meter):
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            minimize(
                lambda position: responses(position)[0],
                problem.to_unit(start),
                method="COBYQA",
                bounds=Bounds(np.zeros(problem.dimension), np.ones(problem.dimension)),
                constraints=[limits] if problem.n_ineq + problem.n_eq else [],
                options={"initial_tr_radius": FIRST_RADIUS, "final_tr_radius": LAST_RADIUS},
            )


def bobyqa(meter: Meter) -> None:
    """NLopt's BOBYQA, for problems with bounds only."""
    import nlopt

    problem = meter.problem
    search = nlopt.opt(nlopt.LN_BOBYQA, problem.dimension)
    search.set_min_objective(lambda position, _: float(meter(problem.from_unit(position))[0]))
    search.set_lower_bounds(0.0)
    search.set_upper_bounds(1.0)
    search.set_initial_step(FIRST_RADIUS)
    search.set_xtol_abs(LAST_RADIUS)
    for start in starts(meter):
        with contextlib.suppress(nlopt.RoundoffLimited):
            search.optimize(problem.to_unit(start))
