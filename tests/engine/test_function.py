import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeResult

import workbench


def test_it_solves_a_constrained_problem_and_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def fun(x):
        return [x @ x, 1 - x[0], x[1] + x[2] - 2]

    result = workbench.minimize(fun, [(-5, 5)] * 3, budget=80, n_ineq=1, n_eq=1)
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.nfev) == (True, 80)
    assert result.x == pytest.approx([1, 1, 1], abs=0.02)
    assert result.fun == fun(result.x)[0]
    assert result.maxcv <= 1e-4
    assert list(tmp_path.iterdir()) == []


def test_x0_integrality_and_target():
    seen = []

    def fun(x):
        seen.append(x.tolist())
        return (x[0] - 3) ** 2 + x[1]

    result = workbench.minimize(
        fun, Bounds([0, 0], [9, 1]), integrality=[1, 0], x0=[7, 0.5], target=0.1
    )
    assert seen[0] == [7, 0.5]
    assert all(x[0] % 1 == 0 for x in seen)
    assert (result.x.tolist(), result.nfev) == (seen[-1], len(seen))
    assert result.message == "the target is reached"


def test_nan_and_exceptions_are_failed_runs():
    def fun(x):
        return np.nan if x[0] < 0.2 else 1 / 0 if x[0] > 0.8 else x[0]

    result = workbench.minimize(fun, [(0, 1)], budget=30, optimizer="lhs")
    assert result.nfev == 30
    assert 0.2 <= result.fun < 0.24


def test_with_nothing_feasible_it_gives_the_least_infeasible_design():
    result = workbench.minimize(lambda x: [x[0], 2 - x[0]], [(0, 1)], budget=15, n_ineq=1)
    assert not result.success
    assert result.maxcv == 2 - result.x[0] == pytest.approx(1, abs=0.01)


def test_a_function_that_always_raises_is_given_up_with_its_error():
    result = workbench.minimize(lambda x: x[5], [(0, 1)], optimizer="random")
    assert (result.success, result.nfev) == (False, 50)
    assert "IndexError" in result.message


def test_with_out_a_mended_function_gets_its_designs_again(tmp_path):
    assert not workbench.minimize(lambda x: 1 / 0, [(0, 1)], 3, out=tmp_path).success
    assert workbench.minimize(lambda x: x[0], [(0, 1)], 3, out=tmp_path).success


def test_with_out_a_second_call_resumes(tmp_path):
    seen = []
    for budget in (5, 8):
        result = workbench.minimize(
            lambda x: seen.append(x[0]) or x[0], [(0, 1)], budget, out=tmp_path
        )
    assert (result.nfev, len(set(seen)), result.fun) == (8, len(seen), min(seen))
    assert (
        len(workbench.load_results(workbench.load_study(tmp_path / "snapshot.yaml"), tmp_path)) == 8
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bounds": [(1, 0)]}, r"x\[0\]: the bounds are reversed"),
        ({"bounds": [(0, None)]}, "finite numbers"),
        ({"x0": [2]}, "outside"),
        ({"x0": [0, 0]}, "x0 must have 1 values"),
        ({"n_ineq": 2}, "returned 1 values, but 1 . n_ineq . n_eq is 3"),
        ({"optimizer": "glosad"}, "Did you mean 'glosade'"),
        ({"budget": 0}, "budget"),
    ],
)
def test_a_bad_argument_is_a_value_error_that_names_it(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        workbench.minimize(lambda x: x[0], **{"bounds": [(0, 1)]} | arguments)
