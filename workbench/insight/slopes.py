"""Slopes at one design, from planes fitted to the runs around it.

An optimizer's runs say little of the whole range and much of the place where they crowd.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from workbench.contracts.problem import Array, Axis, Indices
from workbench.insight.models import distances

_REACH = 0.1
"""A run is near if its root mean square offset is within this share of the variables' ranges."""
_ROUNDING = 1e-7
"""Nearer than this, runs differ by little but round-off."""
_MOST_RUNS = 600
_GROWTH = 1.4
_CLEAR = 4.0
"""A slope is given only if it is this many times its error."""
_NEGLIGIBLE = 0.02
"""Of the steepest slope of the same response."""


def neighbors(axes: Sequence[Axis], x: Array, center: Array) -> Indices:
    """The rows of `x` (n, d) that are near `center` and share its text choices, nearest first."""
    text = [not axis.ordered for axis in axes]
    apart = distances(x, center) / math.sqrt(len(axes))
    alike = (x[:, text] == center[text]).all(axis=1)
    near = np.flatnonzero(alike & (apart <= _REACH) & ((apart > _ROUNDING) | (apart == 0)))
    return near[np.argsort(apart[near], kind="stable")[:_MOST_RUNS]]


def slopes(x: Array, y: Array) -> tuple[Array, Array]:
    """Slopes and their errors, each (d, r), for `x` (n, d) in the order of `neighbors`.

    A slope is zero where it is surely negligible, and NaN where the runs do not settle it.

    Planes are fitted to ever more of the runs. Few runs leave noise and many leave curvature, so a
    fit's error includes how far it is from the next wider fit and from the narrower ones.
    """
    least = 1.5 * x.shape[1] + 4
    count = int(math.log(max(len(x) / least, 1), _GROWTH)) + 1
    if count < 2:
        unknown = np.full((x.shape[1], y.shape[1]), np.nan)
        return unknown, unknown
    sizes = (int(least * _GROWTH**k) for k in range(count))
    fits, own = map(np.array, zip(*(_plane(x[:size], y[:size]) for size in sizes), strict=True))
    errors = np.where(np.isfinite(own[1:]), np.hypot(own[:-1], np.diff(fits, axis=0)), np.inf)
    for k in range(1, len(errors)):
        errors[k] = np.maximum(errors[k], (np.abs(fits[:k] - fits[k]) - own[:k]).max(axis=0))
    slope = np.take_along_axis(fits, errors.argmin(axis=0)[None], axis=0)[0]
    error = errors.min(axis=0)
    clear = np.abs(slope) > _CLEAR * error
    floor = _NEGLIGIBLE * np.abs(slope * clear).max(axis=0)
    negligible = np.abs(slope) + _CLEAR * error < floor
    return np.where(negligible, 0.0, np.where(clear, slope, np.nan)), error


def _plane(x: Array, y: Array) -> tuple[Array, Array]:
    """Least-squares slopes (d, r) and their errors, which are infinite where the runs cannot tell.

    The errors come from each run's residual when it is left out (MacKinnon and White's HC3).
    """
    slope = np.zeros((x.shape[1], y.shape[1]))
    error = np.full_like(slope, np.inf)
    moved = np.ptp(x, axis=0) > 1e-12
    terms = np.column_stack([np.ones(len(x)), (x - x[0])[:, moved]])
    scales = np.linalg.norm(terms, axis=0)
    terms /= scales
    left, singular, right = np.linalg.svd(terms, full_matrices=False)
    if singular[-1] < 1e-7 * singular[0]:
        return slope, error
    inverse, leverage = (right.T / singular) @ left.T, (left**2).sum(axis=1)
    rises = y - y[0]
    coefficients = inverse @ rises
    residuals = rises - terms @ coefficients
    left_out = residuals / np.maximum(1 - leverage, 1e-9)[:, None]
    pooled = (residuals**2).sum(axis=0) / (len(x) - terms.shape[1])
    spread = np.sqrt(inverse**2 @ np.maximum(left_out**2, pooled))
    # Nothing checks a slope that rests on a single run.
    spread[(np.abs(inverse[:, leverage > 1 - 1e-9]) > 1e-6).any(axis=1)] = np.inf
    # Outputs that are printed with few digits make a staircase, and a few stairs have no slope.
    distinct = 1 + np.count_nonzero(np.diff(np.sort(y, axis=0), axis=0), axis=0)
    spread[:, distinct < terms.shape[1] + 4] = np.inf
    slope[moved], error[moved] = np.array([coefficients, spread])[:, 1:] / scales[1:, None]
    return slope, error
