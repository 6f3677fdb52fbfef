"""Hicks-Henne bumps on an airfoil, and its thickness with them, known before any run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from workbench import Array

# The two sides meet at the ends, where their ratio to the original thickness is only noise.
_THINNEST_SHARE = 1e-3


def peaks(count: int) -> list[float]:
    """Where each side's bumps are highest, evenly along the chord, for `count` in all."""
    return [round(k / (count // 2 + 1), 12) for k in range(1, count // 2 + 1)]


def settings(heights: Sequence[float]) -> dict[str, str]:
    """The keys that make SU2_DEF add the bumps: the lower side's, and then the upper side's."""
    return {
        "DV_KIND": ", ".join(["HICKS_HENNE"] * len(heights)),
        "DV_PARAM": "; ".join(f"( {side}, {x} )" for side in (0, 1) for x in peaks(len(heights))),
        "DV_VALUE": ", ".join(repr(float(height)) for height in heights),
        # This key of SU2's own optimizer would multiply every bump.
        "OPT_RELAX_FACTOR": "1.0",
    }


class Thickness:
    """The signed gap between an airfoil's sides. SU2_GEO drops the sign, and any crossing."""

    def __init__(self, edges: Array, count: int) -> None:
        """`edges` has the shape (n, 2 ends, 2). Raises `ValueError`."""
        lower, upper = _sides(edges)
        if abs(upper[0, 0]) > 0.01 or abs(upper[-1, 0] - 1) > 0.01:
            raise ValueError("SU2's bumps need an airfoil that runs from x = 0 to x = 1")
        x = upper[:, 0].clip(0, 1)
        # A round nose is a parabola, so it is straight in the root of x.
        gap = upper[:, 1] - np.interp(np.sqrt(x), np.sqrt(lower[:, 0].clip(0, 1)), lower[:, 1])
        inner = gap > _THINNEST_SHARE * gap.max()
        exponents = np.log(0.5) / np.log(peaks(count))
        self._original = gap[inner]
        self._shapes = np.tile(np.sin(np.pi * x[inner, None] ** exponents) ** 3, 2)

    def measure(self, heights: Sequence[float]) -> dict[str, float]:
        """The greatest thickness, and the least as a share of the original at the same place."""
        gap = self._original + self._shapes @ heights
        return {"thickness": float(gap.max()), "clearance": float((gap / self._original).min())}


def _sides(edges: Array) -> tuple[Array, Array]:
    """The lower and the upper side, each of shape (n, 2), from the nose to the tail."""
    neighbors = defaultdict(list)
    for first, second in edges.tolist():
        neighbors[tuple(first)].append(tuple(second))
        neighbors[tuple(second)].append(tuple(first))
    if any(len(pair) != 2 for pair in neighbors.values()):
        raise ValueError("the boundaries in DV_MARKER are not one closed airfoil")
    nose, tail = min(neighbors), max(neighbors)
    sides = [[nose, start] for start in neighbors[nose]]
    for side in sides:
        while side[-1][0] < tail[0] and side[-1] != nose:
            side.append(next(point for point in neighbors[side[-1]] if point != side[-2]))
    if any(side[-1] == nose for side in sides):
        raise ValueError("the boundaries in DV_MARKER are more than one airfoil")
    first, second = (np.array(side) for side in sides)
    first_area, second_area = (side[:, 1] @ np.gradient(side[:, 0]) for side in (first, second))
    return (first, second) if first_area < second_area else (second, first)
