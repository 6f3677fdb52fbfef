"""Several objectives, on fronts that are known in closed form."""

import numpy as np
import pytest

SQUARE = {"x": [0, 1], "y": [0, 1]}


def objectives(results):
    return np.array([list(run.objectives.values()) for run in results.runs if run.feasible])


def widest_gap(found, front):
    """The farthest that a point of the true front is from a run."""
    return np.linalg.norm(front[:, None] - found, axis=2).min(axis=1).max()


@pytest.mark.parametrize("how", [{}, {"workers": 6}, {"stint": 7}], ids=str)
def test_a_concave_front_on_a_constraint_is_covered_evenly(bench, how):
    results = bench.run(
        lambda x, y: (x, y, x * x + y * y),
        ("a", "b", "r"),
        variables=SQUARE,
        minimize=["a", "b"],
        constraints=["r >= 0.64"],
        budget=70,
        **how,
    )
    angles = np.linspace(0, np.pi / 2, 50)
    arc = 0.8 * np.column_stack([np.cos(angles), np.sin(angles)])
    # The arc is 1.26 long, and twenty seeds leave gaps of 0.046 to 0.096.
    assert widest_gap(objectives(results), arc) < 0.1


def test_three_objectives_fill_their_triangle(bench):
    results = bench.run(
        lambda x, y, z: np.array([x * y, x * (1 - y), 1 - x]) + (z - 0.3) ** 2,
        ("a", "b", "c"),
        variables={**SQUARE, "z": [0, 1]},
        minimize=["a", "b", "c"],
        budget=80,
    )
    triangle = np.random.default_rng(0).dirichlet(np.ones(3), 200)
    assert widest_gap(objectives(results), triangle) < 0.2


def test_objectives_that_agree_end_at_their_common_optimum(bench):
    results = bench.run(
        lambda x, y: (x + y, 2 * (x + y)),
        ("a", "b"),
        variables=SQUARE,
        minimize=["a", "b"],
        budget=40,
    )
    assert len(results.runs) == 40
    assert objectives(results).min(axis=0) == pytest.approx([0, 0])


def test_a_small_feasible_region_is_found_among_failures_and_steps(bench):
    def solver(x, y, n):
        return None if y > 0.9 else (x + n / 10, 1 - x - n / 20, (x - 0.2) ** 2 + (y - 0.7) ** 2)

    results = bench.run(
        solver,
        ("a", "b", "r"),
        variables={**SQUARE, "n": {"bounds": [0, 3], "type": "integer"}},
        minimize=["a", "b"],
        constraints=["r <= 0.0025"],
        budget=60,
    )
    assert objectives(results).min(axis=0) == pytest.approx([0.15, 0.6], abs=0.005)
