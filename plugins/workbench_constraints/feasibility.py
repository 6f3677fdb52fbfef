"""The feasibility rule."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from workbench import Array, ConstraintHandler


class Feasibility(ConstraintHandler):
    """Feasible designs by objective, then the others by their summed violation (Deb, 2000)."""

    def rank(self, objective: Array, violations: Array, spent: float) -> NDArray[np.intp]:
        return np.lexsort((objective, violations.sum(axis=1)))
