"""The functions that an expression can call. Each takes numbers, or vectors as 1-D arrays."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np


class OutOfDomain(ValueError):
    """A function has no value for these numbers, though it might have for others of their shape."""


def _vector(values: Any) -> Any:
    return np.atleast_1d(np.asarray(values, dtype=float))


def paired(y: Any, x: Any) -> tuple[Any, Any]:
    """A curve and the column that it runs along, as arrays of one length."""
    y, x = _vector(y), _vector(x)
    if len(y) != len(x):
        raise ValueError(f"the curves have different lengths, {len(y)} and {len(x)}")
    return y, x


def _integral(y: Any, x: Any) -> Any:
    y, x = paired(y, x)
    return np.sum((y[1:] + y[:-1]) * np.diff(x)) / 2


def _at(y: Any, x: Any, point: Any) -> Any:
    """`y` where `x` first reaches `point`, by linear interpolation and never by extrapolation."""
    y, x = paired(y, x)
    if np.ndim(point):
        return np.array([_at(y, x, each) for each in point])
    # Solvers print few digits, so the last row can fall just short of the end that was asked for.
    offset = np.where(np.abs(x - point) <= 1e-9 * np.ptp(x), 0.0, x - point)
    reached = np.flatnonzero((offset == 0) | np.append(offset[:-1] * offset[1:] < 0, False))
    if not len(reached):
        raise OutOfDomain(f"{point:g} is outside the curve, which spans {x.min():g} to {x.max():g}")
    i = reached[0]
    return y[i] if offset[i] == 0 else y[i] + (y[i + 1] - y[i]) * offset[i] / (x[i] - x[i + 1])


def _extreme(pairwise: np.ufunc) -> Callable[..., Any]:
    def extreme(first: Any, *others: Any) -> Any:
        if others:
            return functools.reduce(pairwise, others, first)
        return pairwise.reduce(np.atleast_1d(first))

    return extreme


def _whole(rounding: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def whole(values: Any) -> Any:
        rounded = rounding(values)
        # Integers reach a deck without ".0".
        return np.asarray(rounded, dtype=int)[()] if np.all(np.abs(rounded) < 2**53) else rounded

    return whole


def _round(values: Any, digits: int | None = None) -> Any:
    return _whole(np.round)(values) if digits is None else np.round(values, digits)


def _unary(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    # A ufunc would take a second argument as the array to write into.
    return lambda x: function(x)


_ELEMENTWISE = "abs sqrt exp log log10 log2 sin cos tan sinh cosh tanh sign radians degrees"
_OVER_A_VECTOR = "sum prod mean median std diff cumsum"

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _unary(getattr(np, name)) for name in f"{_ELEMENTWISE} {_OVER_A_VECTOR}".split()},
    "asin": _unary(np.arcsin),
    "acos": _unary(np.arccos),
    "atan": _unary(np.arctan),
    "atan2": lambda y, x: np.arctan2(y, x),
    "hypot": lambda x, y: np.hypot(x, y),
    "floor": _whole(np.floor),
    "ceil": _whole(np.ceil),
    "round": _round,
    "clip": lambda x, low, high: np.clip(x, low, high),
    "where": lambda condition, a, b: np.asarray(np.where(condition, a, b))[()],
    "min": _extreme(np.minimum),
    "max": _extreme(np.maximum),
    "first": lambda x: _vector(x)[0],
    "last": lambda x: _vector(x)[-1],
    "len": lambda x: len(_vector(x)),
    "norm": lambda x: np.linalg.norm(_vector(x)),
    "rms": lambda x: np.sqrt(np.mean(_vector(x) ** 2)),
    "dot": lambda a, b: np.dot(*paired(a, b)),
    "integral": _integral,
    "at": _at,
}
