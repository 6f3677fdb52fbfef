import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import norm

import workbench
from workbench import Axis, Problem
from workbench_optimizers.bayes import log_expected_improvement, log_feasibility


def branin(x, y):
    bend = y - 5.1 * x**2 / (4 * np.pi**2) + 5 * x / np.pi - 6
    return bend**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10


@pytest.mark.parametrize("mean", [-3.0, 1.0, 2.5, 9.0])
def test_expected_improvement_is_its_integral(mean):
    expected = norm(mean, 2.0).expect(lambda f: 1.0 - f, ub=1.0)
    ours = log_expected_improvement(np.array([mean]), np.array([2.0]), 1.0)
    assert np.exp(ours[0]) == pytest.approx(expected, rel=1e-5)


def test_hopeless_designs_are_still_told_apart():
    scores = log_expected_improvement(np.array([50.0, 500.0, 5000.0]), np.ones(3), 0.0)
    assert np.isfinite(scores).all()
    assert (np.diff(scores) < 0).all()


def test_the_probability_of_feasibility_is_the_product_over_the_constraints():
    problem = Problem((Axis(),), 10, n_ineq=1, eq_tolerance=np.array([0.1]))
    ours = log_feasibility(problem, np.array([[0, 0.5, -0.3]]), np.array([[1, 2, 0.4]]))
    expected = norm(0.5, 2).cdf(0) * np.diff(norm(-0.3, 0.4).cdf([-0.1, 0.1]))
    assert np.exp(ours) == pytest.approx(expected)


def test_it_finds_the_minimum_of_branins_function_in_40_runs():
    result = workbench.minimize(lambda x: branin(*x), [(-5, 10), (0, 15)], 40, optimizer="bayes")
    assert result.fun == pytest.approx(0.397887, abs=0.01)


def test_designs_in_flight_together_keep_apart(solve):
    results = solve(
        lambda x, y: {"f": branin(15 * x - 5, 15 * y)},
        {"use": "bayes", "initial": 8},
        12,
        workers=4,
    )
    assert pdist([run.x for run in results.runs[8:]]).min() > 0.005
