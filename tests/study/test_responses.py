import pytest

from workbench.study.loader import study_from_data
from workbench.study.responses import NoValue

DESIGN = {"t": 2.0, "w": 30.0}
OUTPUTS = {"mass": 5.0, "stress": [100.0, -300.0], "freq": 45.0}


def responses(**keys):
    data = {
        "variables": {"t": [1, 8], "w": [20, 80]},
        "constants": {"limit": 250},
        "outputs": {"mass": None, "stress": {"size": 2}, "freq": None},
        "minimize": "mass",
        "optimizer": "random",
        "budget": 1,
    }
    return study_from_data(data | keys).responses


def test_optimizers_get_known_inequalities_first_and_each_as_a_share_of_its_limit():
    constraints = ["abs(stress) <= limit", "40 <= freq <= 60", "t * w >= 100"]
    verdict = responses(constraints=constraints).judge(DESIGN, OUTPUTS)
    assert verdict.values == pytest.approx([5, 0.4, -0.6, 0.2, -0.125, -0.25])
    assert verdict.margins == {
        "abs(stress) <= limit": [150, -50],
        "freq >= 40": 5,
        "freq <= 60": 15,
        "t * w >= 100": -40,
    }
    assert (verdict.layout.n_known, verdict.feasible) == (1, False)


def test_a_maximized_output_keeps_its_sign_for_the_user():
    verdict = responses(minimize=None, maximize="freq", constraints=["freq <= 50"]).judge(
        DESIGN, OUTPUTS
    )
    assert verdict.objectives == {"freq": 45}
    assert verdict.values == pytest.approx([-45, -0.1])


@pytest.mark.parametrize(
    ("constraint", "feasible"),
    [
        ("freq <= 45", True),
        ("freq <= 44.99999999999999", False),
        ("freq < 45", False),
        ("45 > mass", True),
        ({"expr": "freq == 45.09", "tolerance": 0.1}, True),
        ({"expr": "freq == 45.11", "tolerance": 0.1}, False),
        ("freq == 45.004", True),
        ("freq == 45.005", False),
    ],
)
def test_an_inequality_holds_exactly_and_an_equality_within_its_tolerance(constraint, feasible):
    assert responses(constraints=[constraint]).judge(DESIGN, OUTPUTS).feasible is feasible


def test_an_equality_that_needs_no_run_is_a_known_band():
    bound = responses(constraints=[{"expr": "t + w == 40", "tolerance": 2}])
    assert bound.screen(DESIGN) == pytest.approx([-0.25, 0.15])


def test_only_derived_values_that_need_no_output_reach_the_simulator():
    bound = responses(derived={"spare": "area / mass", "area": "t * w"})
    assert bound.design(DESIGN) == {"t": 2, "w": 30, "limit": 250, "area": 60}
    assert bound.judge(DESIGN, OUTPUTS).derived == {"area": 60, "spare": 12}


def test_an_undefined_objective_fails_the_run_but_an_unused_derived_value_does_not():
    assert responses(derived={"odd": "log(-mass)"}).judge(DESIGN, OUTPUTS).feasible
    with pytest.raises(NoValue, match=r"log\(-mass\) is not a finite number"):
        responses(derived={"odd": "log(-mass)"}, minimize="odd").judge(DESIGN, OUTPUTS)
