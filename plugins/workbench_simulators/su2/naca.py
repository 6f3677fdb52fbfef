"""Makes a mesh round a NACA four-digit airfoil."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from workbench import Array

NACA = re.compile(r"naca(\d)(\d)(\d\d)", re.IGNORECASE)

# With 152 points round it, one lies where a four-digit airfoil is thickest.
_AROUND, _LAYERS = 152, 32
_FAR_CHORDS = 20.0
_GROWTH = 1.09
_LINE, _QUAD = 3, 9


def naca_mesh(name: str) -> str:
    """An O-mesh for inviscid flow, with the boundaries `airfoil` and `farfield`."""
    return "\n".join(_mesh_lines(_rings(_naca_outline(name)).ravel())) + "\n"


def _naca_outline(name: str) -> Array:
    """Complex points, from the closed trailing edge over the upper side and back."""
    digits = NACA.fullmatch(name)
    assert digits
    camber, crest, thickness = int(digits[1]) / 100, int(digits[2]) / 10, int(digits[3]) / 100
    angle = 2 * np.pi * np.arange(_AROUND) / _AROUND
    x = (1 + np.cos(angle)) / 2
    # Abbott and von Doenhoff, with the last coefficient changed to close the trailing edge.
    half = (
        5 * thickness * (0.2969 * np.sqrt(x) + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x))
    )
    span = np.where(x < crest, crest, 1 - crest)
    mean, slope = camber * (1 - ((x - crest) / span) ** 2), -2 * camber * (x - crest) / span**2
    outline = x + 1j * mean + 1j * np.sign(np.sin(angle)) * half * np.exp(1j * np.arctan(slope))
    outline[0] = 1
    return outline


def _rings(outline: Array) -> Array:
    """Complex points, shape (layers + 1, around).

    The Karman-Trefftz map takes the airfoil to a near-circle. Larger copies of that circle map
    back to rings whose cells are close to rectangles.
    """
    nose = len(outline) // 2
    chord = outline[nose + 1] - outline[nose - 1]
    radius = abs(chord) ** 2 / (
        8 * abs((outline[nose + 1] + outline[nose - 1]) / 2 - outline[nose])
    )
    focus = outline[nose] + radius / 2
    wedge = abs(np.angle((outline[1] - 1) / (outline[-1] - 1)))
    power = 2 - wedge / np.pi
    ratio = (outline[1:] - 1) / (outline[1:] - focus)
    phase = np.unwrap(np.angle(ratio))
    phase -= 2 * np.pi * np.round(phase[nose] / (2 * np.pi))
    root = np.append(0, np.abs(ratio) ** (1 / power) * np.exp(1j * phase / power))
    circle = (1 + root) / (1 - root)
    steps = np.cumsum(_GROWTH ** np.arange(_LAYERS))
    scales = (2 * power * _FAR_CHORDS / np.abs(circle).mean()) ** (steps / steps[-1])
    outer = circle.mean() + np.outer(scales, circle - circle.mean())
    ratio = ((outer - 1) / (outer + 1)) ** power
    return np.vstack([outline, (1 - focus * ratio) / (1 - ratio)])


def _mesh_lines(points: Array) -> Iterator[str]:
    pairs = [(i, (i + 1) % _AROUND) for i in range(_AROUND)]
    yield f"NDIME= 2\nNELEM= {_AROUND * _LAYERS}"
    for ring in range(0, _AROUND * _LAYERS, _AROUND):
        for i, j in pairs:
            yield f"{_QUAD} {ring + i} {ring + _AROUND + i} {ring + _AROUND + j} {ring + j}"
    yield f"NPOIN= {len(points)}"
    yield from (f"{point.real:.12g} {point.imag:.12g}" for point in points.tolist())
    yield "NMARK= 2"
    for marker, ring in (("airfoil", 0), ("farfield", _AROUND * _LAYERS)):
        yield f"MARKER_TAG= {marker}\nMARKER_ELEMS= {_AROUND}"
        yield from (f"{_LINE} {ring + i} {ring + j}" for i, j in pairs)
