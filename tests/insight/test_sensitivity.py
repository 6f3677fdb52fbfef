import math

import numpy as np
import pytest
from scipy.stats import qmc

from workbench.insight.sensitivity import sensitivities

PI = math.pi
ISHIGAMI = {name: [-PI, PI] for name in "abc"}


def ishigami(a, b, c):
    return {"f": math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)}


def of_objective(results):
    x = np.array([run.x for run in results.runs])
    y = np.array([[run.outputs["f"]] for run in results.runs])
    return sensitivities(results.study, x, y)[0]


def even(runs, dimension, seed=0):
    return qmc.LatinHypercube(dimension, seed=seed).random(runs)


@pytest.mark.parametrize("seed", range(5))
def test_indices_of_the_ishigami_function_are_within_005_from_300_runs(made_up, seed):
    first, second = (1 + 0.1 * PI**4 / 5) ** 2 / 2, 7**2 / 8
    joint = 0.1**2 * PI**8 * (1 / 18 - 1 / 50)
    variance = first + second + joint
    found = of_objective(made_up(even(300, 3, seed), ishigami, variables=ISHIGAMI))
    assert found.first == pytest.approx(np.array([first, second, 0]) / variance, abs=0.05)
    assert found.total == pytest.approx(
        np.array([first + joint, second, joint]) / variance, abs=0.05
    )


@pytest.mark.parametrize(("runs", "dimension"), [(15, 1), (30, 2), (300, 3), (80, 38)])
def test_indices_of_pure_noise_are_withheld_and_the_error_is_that_of_the_noise(
    made_up, runs, dimension
):
    rng = np.random.default_rng(1)
    variables = {"x": {"bounds": [0, 1], "size": dimension}}
    results = made_up(even(runs, dimension), lambda x: {"f": rng.normal(0, 3)}, variables=variables)
    found = of_objective(results)
    assert found.first is None
    assert found.total is None
    assert 1.5 < found.error < 5


def test_runs_that_crowd_in_one_spot_do_not_vouch_for_the_model_elsewhere(made_up):
    crowd = np.random.default_rng(0).normal([0.25, 0.5, 0.9], 0.01, (280, 3))
    found = of_objective(made_up([*even(20, 3), *crowd], ishigami, variables=ISHIGAMI))
    assert found.total is None


def test_choices_integers_and_log_scales_get_their_shares_of_the_variance(made_up):
    variables = {
        "material": {"choices": ["steel", "alu", "brass"]},
        "ribs": {"bounds": [0, 3], "type": "integer"},
        "k": {"bounds": [1, 1e3], "scale": "log"},
    }

    def outputs(material, ribs, k):
        return {"f": {"steel": 0, "alu": 3, "brass": 0}[material] + ribs + math.log10(k)}

    found = of_objective(made_up(even(100, 3), outputs, variables=variables))
    assert found.first == pytest.approx(np.array([2, 15 / 12, 9 / 12]) / 4, abs=0.02)


def test_indices_are_over_the_ranges_that_the_runs_cover(made_up):
    points = even(100, 2) * [1, 0.5]
    results = made_up(points, lambda a, b: {"f": a + b}, variables={"a": [0, 1], "b": [0, 1]})
    assert of_objective(results).total == pytest.approx([0.8, 0.2], abs=0.02)


def test_a_single_variable_causes_everything(made_up):
    found = of_objective(made_up(even(20, 1), lambda a: {"f": a * a}, variables={"a": [0, 1]}))
    assert found.total == pytest.approx([1], abs=0.01)
