import numpy as np
import pytest

from workbench import Axis
from workbench_optimizers.descent import descend, descend_together

START, LOWER, UPPER = np.array([0.1, 0.1]), np.zeros(2), np.ones(2)
TENTHS = np.linspace(0, 1, 11)


def order(values):
    return np.lexsort((values[:, 0], np.maximum(values[:, 1:], 0).sum(axis=1)))


def bowl(x, y):
    return (x - 0.8) ** 2 + (y - 0.6) ** 2


@pytest.mark.parametrize("has_gradient", [True, False])
@pytest.mark.parametrize("method", ["slsqp", "trust-constr"])
def test_it_ends_just_inside_the_constraint_whatever_the_units(method, has_gradient, model_of):
    model = model_of(lambda x, y: [1e9 * bowl(x, y), 1e-7 * (x + y - 1)], n_ineq=1)
    model.has_gradient = has_gradient
    found = descend(model, START, LOWER, UPPER, order, method)
    assert found == pytest.approx([0.6, 0.4], abs=1e-3)
    assert found.sum() < 1


def test_it_stays_in_its_box_and_leaves_a_flat_axis_alone(model_of):
    found = descend(model_of(bowl), START, np.array([0, 0.1]), np.array([0.5, 0.1]), order)
    assert found == pytest.approx([0.5, 0.1])


def test_it_meets_an_equality_within_its_tolerance(model_of):
    model = model_of(lambda x, y: [bowl(x, y), x - y], eq_tolerance=np.array([1e-4]))
    found = descend(model, START, LOWER, UPPER, order)
    assert found == pytest.approx([0.7, 0.7], abs=1e-4)


def test_a_known_constraint_is_met_exactly_though_the_model_has_it_wrong(model_of):
    def known(x):
        return x[:, :1] ** 5 - 0.5**5

    model = model_of(lambda x, y: [bowl(x, y), x**5 - 0.5**5], n_ineq=1, n_known=1, known=known)
    model.archive.values[:, 1] = model.archive.x[:, 0] * 0.3 - 0.3
    model.surrogate.fit(model.archive.x, model.archive.values)
    found = descend(model, START, LOWER, UPPER, order)
    assert found[0] <= 0.5
    assert found == pytest.approx([0.5, 0.6], abs=1e-3)


def test_rounding_to_a_level_does_not_break_a_constraint(model_of):
    model = model_of(lambda x, y: [bowl(x, y), x - 0.58], (Axis(TENTHS), Axis()), n_ineq=1)
    assert descend(model, START, LOWER, UPPER, order) == pytest.approx([0.5, 0.6], abs=1e-4)


def test_it_picks_the_best_text_choice_though_it_is_no_neighbor(model_of):
    costs = {0.0: 1.0, 0.5: 2.0, 1.0: 0.0}
    axes = (Axis(np.array(list(costs)), ordered=False), Axis())
    model = model_of(lambda x, y: costs[x] + (y - 0.6) ** 2, axes)
    assert descend(model, LOWER, LOWER, UPPER, order) == pytest.approx([1.0, 0.6], abs=1e-4)


def test_it_stops_short_of_runs_that_failed(model_of):
    model = model_of(lambda x, y: bowl(x, y) if x < 0.5 else np.nan)
    assert 0.35 < descend(model, START, LOWER, UPPER, order)[0] < 0.6


def test_models_searched_together_each_reach_their_own_optimum(model_of):
    models = [model_of(bowl), model_of(lambda x, y: 9 * (x - 0.2) ** 2 + (y - x) ** 2)]
    upper = np.array([[0.5, 1.0], [1.0, 1.0]])
    found = descend_together(models, np.full((2, 2), 0.45), np.zeros((2, 2)), upper, 30)
    assert found == pytest.approx(np.array([[0.5, 0.6], [0.2, 0.2]]), abs=2e-3)
