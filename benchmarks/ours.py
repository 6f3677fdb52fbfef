"""Runs one of our optimizers on a problem, through the engine that runs every study."""

from __future__ import annotations

import contextlib
from typing import Any

import yaml

import workbench
from benchmarks.meter import Finished, Meter
from benchmarks.problem import EQ_TOLERANCE


def specification(method: str, options: str = "") -> dict[str, Any]:
    """`name:key=value,...`, with further options, as the mapping that a study file would hold."""
    name, _, own = method.partition(":")
    settings = ",".join(filter(None, [own, options])).replace("=", ": ")
    return {"use": name, **yaml.safe_load(f"{{{settings}}}")}


def optimize(meter: Meter, optimizer: dict[str, Any]) -> Any:
    problem, trial = meter.problem, meter.trial
    if trial.seconds or trial.pause_every or problem.front:
        raise NotImplementedError("clocks, pauses and two objectives")
    with contextlib.suppress(Finished):
        workbench.minimize(
            meter,
            list(zip(problem.lower, problem.upper, strict=True)),
            budget=trial.budget,
            n_ineq=problem.n_ineq,
            n_eq=problem.n_eq,
            eq_tolerance=EQ_TOLERANCE,
            integrality=problem.integrality,
            x0=problem.start,
            optimizer=optimizer,
            seed=trial.seed,
        )
