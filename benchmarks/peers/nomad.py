"""NOMAD 4 with its default searches and a progressive barrier, restarted when it converges."""

from __future__ import annotations

from typing import Any

import numpy as np
import PyNomad

from benchmarks.meter import Meter
from benchmarks.peers import starts


def nomad(meter: Meter) -> None:
    problem = meter.problem

    def blackbox(point: Any) -> int:
        # An exception cannot pass through NOMAD, which is stopped at the end of its iteration.
        if meter.finished:
            return 0
        values = meter([point.get_coord(i) for i in range(point.size())])
        if np.isnan(values[0]):
            return 0
        point.setBBO(" ".join(map(str, [values[0], *problem.inequalities(values)])).encode())
        return 1

    def should_stop(_: Any) -> bool:
        return meter.finished

    PyNomad.setCustomMegaIterEndCallback(should_stop)
    kinds = " ".join("I" if whole else "R" for whole in problem.integrality)
    for count, start in enumerate(starts(meter)):
        seed = 1 + 1000 * meter.trial.seed + count
        # The SEED parameter alone leaves the generator in a state that depends on earlier calls.
        PyNomad.setSeed(seed)
        parameters = [
            f"BB_INPUT_TYPE ({kinds})",
            "BB_OUTPUT_TYPE OBJ" + " PB" * (problem.n_ineq + 2 * problem.n_eq),
            f"MAX_BB_EVAL {meter.trial.budget}",
            f"SEED {seed}",
            "DISPLAY_DEGREE 0",
        ]
        bounds = problem.lower.tolist(), problem.upper.tolist()
        PyNomad.optimize(blackbox, start.tolist(), *bounds, parameters)
