import numpy as np
import pytest

from workbench import Choice, ConstraintHandler

OBJECTIVE = np.array([5.0, 1.0, 0.0, 3.0, -9.0])
VIOLATIONS = np.array([[0, 0], [0.1, 0], [0.3, 0.3], [0, 0], [0, 4.0]])


def handler(**spec):
    made = Choice.resolve(ConstraintHandler, spec).build(rng=np.random.default_rng(0))
    for objective, violations in zip(OBJECTIVE, VIOLATIONS, strict=True):
        made.observe(objective, violations)
    return made


def ranking(made, spent=0.0):
    return made.rank(OBJECTIVE, VIOLATIONS, spent).tolist()


def test_the_feasibility_rule_goes_by_objective_and_then_by_summed_violation():
    assert ranking(handler(use="feasibility")) == [3, 0, 1, 2, 4]


@pytest.mark.parametrize(
    ("spent", "expected"),
    [(0.0, [2, 1, 3, 0, 4]), (0.25, [1, 3, 0, 2, 4]), (0.4, [3, 0, 1, 2, 4]), (1, [3, 0, 1, 2, 4])],
)
def test_epsilon_forgives_less_as_the_budget_is_spent(spent, expected):
    # The allowance is 0.6 at first, then 0.6 * 0.5**2 = 0.15, then 0.6 * 0.2**2 = 0.024.
    assert ranking(handler(use="epsilon", quantile=0.75, power=2), spent) == expected


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"weight": 1}, [4, 2, 1, 3, 0]),  # 5, 1.1, 0.6, 3, -5
        ({"weight": 10}, [1, 3, 0, 2, 4]),  # 5, 2, 6, 3, 31
        ({"weight": 10, "power": 2}, [1, 2, 3, 0, 4]),  # 5, 1.1, 1.8, 3, 151
    ],
)
def test_the_plain_penalty_adds_weighted_violations(options, expected):
    assert ranking(handler(use="penalty", normalize=False, **options)) == expected


def test_the_normalized_penalty_does_not_depend_on_units():
    rng = np.random.default_rng(1)
    objective, violations = rng.random(30), np.maximum(rng.standard_normal((30, 2)), 0)
    orders = []
    for f, g in [(objective, violations), (1e9 * objective, violations * [1e-6, 1e3])]:
        made = Choice.resolve(ConstraintHandler, {"use": "penalty", "weight": 1}).build(rng=rng)
        for run in zip(f, g, strict=True):
            made.observe(*run)
        orders.append(made.rank(f, g, 0.5).tolist())
    assert orders[0] == orders[1]


@pytest.mark.parametrize(("probability", "expected"), [(0, [3, 0, 1, 2, 4]), (1, [4, 2, 1, 3, 0])])
def test_stochastic_ranking_lies_between_the_feasibility_rule_and_the_objective(
    probability, expected
):
    assert ranking(handler(use="stochastic-ranking", probability=probability)) == expected


def test_stochastic_ranking_prefers_a_better_infeasible_design_at_its_probability():
    made = handler(use="stochastic-ranking", probability=0.3)
    firsts = [made.rank(OBJECTIVE[:2], VIOLATIONS[:2], 0.0)[0] for _ in range(1000)]
    assert np.mean(firsts) == pytest.approx(0.3, abs=0.04)
