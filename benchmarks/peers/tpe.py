"""Optuna with its default sampler, TPE."""

from __future__ import annotations

import numpy as np
import optuna
from optuna.distributions import FloatDistribution, IntDistribution

from benchmarks.meter import Meter


def tpe(meter: Meter) -> None:
    problem = meter.problem
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        directions=["minimize"] * problem.n_objectives,
        sampler=optuna.samplers.TPESampler(seed=meter.trial.seed),
    )
    space: dict[str, optuna.distributions.BaseDistribution] = {
        f"x{i}": IntDistribution(int(low), int(high))
        if i in problem.integers
        else FloatDistribution(low, high)
        for i, (low, high) in enumerate(zip(problem.lower, problem.upper, strict=True))
    }
    if problem.start is not None:
        study.enqueue_trial(dict(zip(space, problem.start.tolist(), strict=True)))
    while not meter.finished:
        trial = study.ask(space)
        values = meter([trial.params[name] for name in space])
        if np.isnan(values[0]):
            # TPE ignores trials marked as failed, and would keep going back to them.
            values = np.full(len(values), np.inf)
        for index, excess in enumerate(problem.inequalities(values)):
            trial.set_constraint(str(index), excess)
        study.tell(trial, values[: problem.n_objectives].tolist())
