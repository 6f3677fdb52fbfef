"""The closed-form functions of the swarm papers. Each has a least value of zero."""

from __future__ import annotations

import zlib
from collections.abc import Callable

import numpy as np

from benchmarks.problem import Benchmark
from workbench import Array

Function = Callable[[Array], float]


def _ranks(x: Array) -> Array:
    return np.arange(1.0, len(x) + 1)


def ellipsoid(x: Array) -> float:
    return float(_ranks(x) @ x**2)


def rosenbrock(x: Array) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2))


def ackley(x: Array) -> float:
    funnel = 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2)))
    return float(20 + np.e - funnel - np.exp(np.mean(np.cos(2 * np.pi * x))))


def griewank(x: Array) -> float:
    return float(x @ x / 4000 - np.prod(np.cos(x / np.sqrt(_ranks(x)))) + 1)


def rastrigin(x: Array) -> float:
    return float(np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10))


def _noisy_quartic(x: Array) -> float:
    # The design seeds its own noise, so that a row can be reproduced.
    noise = np.random.default_rng(zlib.crc32(x.tobytes())).random()
    return float(_ranks(x) @ x**4 + noise)


_HALF_WIDTHS: dict[str, tuple[Function, float]] = {
    "ellipsoid": (ellipsoid, 5.12),
    "rosenbrock": (rosenbrock, 2.048),
    "ackley": (ackley, 32.768),
    "griewank": (griewank, 600.0),
    "rastrigin": (rastrigin, 5.12),
}

# Zhang's Schwefel function is left out: as printed, it cannot come near zero on [-2, 2].
_ZHANG: dict[str, Function] = {
    "sphere": lambda x: float(x @ x),
    "ellipsoid": ellipsoid,
    "step": lambda x: float(np.sum((x + 0.5) ** 2)),
    "sumsquares": ellipsoid,
    "cigar": lambda x: float(x[0] ** 2 + 10 * x[1:] @ x[1:]),
    "tablet": lambda x: float(1e6 * x[0] ** 2 + x[1:] @ x[1:]),
    "rosen": rosenbrock,
    "quartic": _noisy_quartic,
    "ackley": ackley,
    "griewank": griewank,
    "rastrigin": rastrigin,
}


def _in_cube(function: Function, half_width: float, dimension: int) -> Benchmark:
    return Benchmark(function, np.full(dimension, -half_width), np.full(dimension, half_width))


def cai(function: str, dimension: str) -> Benchmark:
    """The functions in the boxes of Cai's Table 1. The Rosenbrock serves for Na's table too."""
    return _in_cube(*_HALF_WIDTHS[function], int(dimension))


def zhang(function: str, dimension: str) -> Benchmark:
    """The functions as Zhang's Table 1 prints them, on [-2, 2]."""
    return _in_cube(_ZHANG[function], 2.0, int(dimension))


def rotated(function: str, dimension: str, instance: str = "i1") -> Benchmark:
    """A function of `cai`, rotated about an optimum drawn from the middle 60% of each range."""
    plain, half_width = _HALF_WIDTHS[function]
    size = int(dimension)
    rng = np.random.default_rng([int(instance.removeprefix("i")), zlib.crc32(function.encode())])
    optimum = rng.uniform(-0.6, 0.6, size) * half_width
    q, r = np.linalg.qr(rng.standard_normal((size, size)))
    rotation = q * np.sign(np.diag(r))
    plain_optimum = 1.0 if plain is rosenbrock else 0.0
    return _in_cube(lambda x: plain(rotation @ (x - optimum) + plain_optimum), half_width, size)
