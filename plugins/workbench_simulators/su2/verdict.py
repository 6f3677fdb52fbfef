"""Tells whether SU2 converged. It exits 0 at its iteration limit, and claims success on SIGTERM."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from workbench import Outputs
from workbench.solver import read_number, search
from workbench_simulators.su2.config import items

_COLUMNS = {
    "RMS_DENSITY": "rms[Rho]",
    "RMS_PRESSURE": "rms[P]",
    "RMS_ENERGY": "rms[RhoE]",
    "RMS_TEMPERATURE": "rms[T]",
}
_DEFAULT_RESIDUAL = "-14"
_INTERRUPTED = "Interrupt signal"
_UNMET = r"^\|.*\| *No\|$"


def require_convergence(
    config: Mapping[str, str], history: Outputs, log: Path, residual: float | None
) -> None:
    """Raises `ValueError` unless the flow has converged, to `residual` if that is given."""
    if any(search(log, _INTERRUPTED)):
        raise ValueError("SU2 was interrupted by a signal")
    if residual is None and config.get("TIME_DOMAIN", "NO").upper() == "YES":
        return
    fields = items(config.get("CONV_FIELD", "").upper())
    columns = [_COLUMNS[field] for field in fields if field in _COLUMNS]
    if residual is None and len(columns) < len(fields):
        # The history lacks SU2's measure of a settled coefficient, but the log's table has it.
        if unmet := next(search(log, _UNMET), None):
            raise ValueError(f"not converged: {' '.join(unmet.line.replace('|', ' ').split())}")
        return
    if residual is None:
        residual = read_number(config.get("CONV_RESIDUAL_MINVAL", _DEFAULT_RESIDUAL))
    for column in columns or [name for name in history if name.startswith("rms[")][:1] or ["rms"]:
        if column not in history:
            raise ValueError(f"the history has no column {column}, so convergence is unknown")
        values = np.atleast_1d(history[column])
        if values[-1] > residual:
            reached = f"{column} is {values[-1]:.2f} after {len(values)} iterations"
            raise ValueError(f"not converged: {reached}, and must reach {residual:g}")
