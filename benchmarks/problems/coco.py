"""COCO's `bbob-constrained` and `bbob-mixint` suites."""

from __future__ import annotations

import contextlib
import tempfile
from typing import Any

import cocoex
import numpy as np

from benchmarks.problem import Benchmark


def constrained(function: str, dimension: str, instance: str) -> Benchmark:
    """f1 to f54. The feasible design that COCO supplies is every method's start."""
    problem = _find("bbob-constrained", function, dimension, instance)
    return Benchmark(
        lambda x: [problem(x), *problem.constraint(x)],
        np.array(problem.lower_bounds),
        np.array(problem.upper_bounds),
        optimum=_optimum(problem),
        n_ineq=problem.number_of_constraints,
        start=np.array(problem.initial_solution),
    )


def mixint(function: str, dimension: str, instance: str) -> Benchmark:
    """f1 to f24. Four variables in five are integers, with 2, 4, 8 or 16 levels."""
    problem = _find("bbob-mixint", function, dimension, instance)
    return Benchmark(
        problem,
        np.array(problem.lower_bounds),
        np.array(problem.upper_bounds),
        optimum=_optimum(problem),
        integers=tuple(range(problem.number_of_integer_variables)),
    )


def _find(suite: str, function: str, dimension: str, instance: str) -> Any:
    wanted = int(function.removeprefix("f")), int(dimension), int(instance.removeprefix("i"))
    try:
        problems = cocoex.Suite(suite, f"instances: {wanted[2]}", "")
        return problems.get_problem_by_function_dimension_instance(*wanted)
    except cocoex.exceptions.NoSuchProblemException as error:
        raise ValueError(str(error)) from error


def _optimum(problem: Any) -> float:
    # COCO tells where the optimum is only by writing a file into the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        return float(problem(np.loadtxt("._bbob_problem_best_parameter.txt")))
