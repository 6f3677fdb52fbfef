"""The trial vectors of differential evolution (Wang et al., 2019, equations 3 to 7)."""

from __future__ import annotations

from typing import Literal

import numpy as np

from workbench import Array
from workbench_optimizers.space import Rows

Strategy = Literal["rand/1", "best/1", "current-to-rand/1", "current-to-best/1"]


def mutants(
    x: Array,
    targets: Rows,
    strategy: Strategy,
    scale: float,
    rng: np.random.Generator,
    best: int = 0,
) -> Array:
    """One mutant (n, dimension) for each of `targets`, which are rows of the population `x`."""
    # Three different members, none of them the target.
    others = rng.random((len(targets), len(x) - 1)).argpartition((0, 1, 2), axis=1)[:, :3]
    first, second, third = x[(others + (others >= targets[:, None])).T]
    base = first if "rand" in strategy else x[best]
    if strategy.startswith("current"):
        base = x[targets] + scale * (base - x[targets])
    return base + scale * (second - third)


def crossed(parents: Array, mutants: Array, rate: float, rng: np.random.Generator) -> Array:
    """Binomial crossover: each trial (n, dimension) takes at least one coordinate of its mutant."""
    n, dimension = parents.shape
    taken = rng.random((n, dimension)) < rate
    taken[np.arange(n), rng.integers(dimension, size=n)] = True
    return np.where(taken, mutants, parents)
