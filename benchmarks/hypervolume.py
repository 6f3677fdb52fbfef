"""The hypervolume of a front with two objectives."""

from __future__ import annotations

import numpy as np

from workbench import Array

REFERENCE = 1.1


def hypervolume(points: Array, ideal: Array, nadir: Array) -> float:
    """The area that points (n, 2) dominate below `REFERENCE`, with ideal at 0 and nadir at 1."""
    scaled = np.minimum((points - ideal) / (nadir - ideal), REFERENCE)
    first, second = scaled[np.argsort(scaled[:, 0])].T
    return float(np.diff(first, append=REFERENCE) @ (REFERENCE - np.minimum.accumulate(second)))
