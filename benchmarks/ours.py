"""Runs one of our optimizers on a problem, through the engine that runs every study."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np
import yaml

from benchmarks.clock import SimulatedCluster
from benchmarks.meter import Finished, Meter
from benchmarks.problem import EQ_TOLERANCE, Benchmark
from benchmarks.trial import Row
from workbench import Study
from workbench.engine.function import as_simulator, function_study
from workbench.engine.inline import InlineExecutor, run_in_memory
from workbench.engine.stopping import GaveUp
from workbench.results.ledger import Ledger


def specification(method: str, options: str = "") -> dict[str, Any]:
    """`name:key=value,...`, with further options, as the mapping that a study file would hold."""
    name, _, own = method.partition(":")
    settings = ",".join(filter(None, [own, options])).replace("=", ": ")
    return {"use": name, **yaml.safe_load(f"{{{settings}}}")}


def study_of(problem: Benchmark, **settings: Any) -> Study:
    """A problem as a study. `settings` are study keys."""
    return function_study(
        np.column_stack([problem.lower, problem.upper]),
        n_objectives=problem.n_objectives,
        n_ineq=problem.n_ineq,
        n_eq=problem.n_eq,
        eq_tolerance=EQ_TOLERANCE,
        integrality=problem.integrality,
        x0=problem.start,
        **settings,
    )


def optimize(meter: Meter, optimizer: dict[str, Any]) -> Row:
    """The study is told neither the optimum nor the target: the meter ends it."""
    problem, trial = meter.problem, meter.trial
    study = study_of(problem, budget=trial.budget, optimizer=optimizer, seed=trial.seed)
    simulator = as_simulator(study, meter)
    cluster = SimulatedCluster(simulator, trial) if trial.seconds else None
    executor, ledger = cluster or InlineExecutor(simulator), Ledger()
    stint = trial.pause_every or trial.budget
    with contextlib.suppress(Finished, GaveUp):
        for _ in range(math.ceil(trial.budget / stint)):
            run_in_memory(study, executor, ledger, new_runs=stint)
    if cluster is None:
        return meter.row()
    return replace(meter.row(), clock=cluster.last_end, busy=cluster.busy, waits=cluster.waits)
