"""Brings designs and responses to unit size, so that no surrogate depends on their scales."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from workbench import Array


@dataclass(frozen=True)
class Ball:
    """The ball around a set of designs. One radius for all axes keeps distances in proportion."""

    center: Array
    radius: float

    @classmethod
    def around(cls, x: Array) -> Ball:
        center = x.mean(axis=0)
        offsets = x - center
        radius = float(np.sqrt(np.einsum("ij,ij->i", offsets, offsets).max()))
        # Designs that differ only by rounding are one design, which has no size of its own.
        return cls(center, radius if radius > 1e-12 * np.abs(center).max() else 1.0)

    def to_unit(self, x: Array) -> Array:
        return (x - self.center) / self.radius


@dataclass(frozen=True)
class Spread:
    """The mean and standard deviation (r,) of each response. A constant has a tiny deviation."""

    mean: Array
    deviation: Array

    @classmethod
    def of(cls, y: Array) -> Spread:
        size = np.abs(y).max(axis=0)
        size[size == 0] = 1.0
        unit = y / size
        mean = unit.mean(axis=0)
        deviation = np.sqrt(((unit - mean) ** 2).mean(axis=0))
        return cls(mean * size, np.maximum(deviation, 1e-15) * size)

    def to_unit(self, y: Array) -> Array:
        return (y - self.mean) / self.deviation

    def from_unit(self, y: Array) -> Array:
        return y * self.deviation + self.mean
