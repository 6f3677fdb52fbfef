import itertools

import numpy as np
import pytest

import workbench
from workbench_optimizers.evolution.trials import crossed, mutants

MEMBERS = np.array([[1.0], [10.0], [100.0], [1000.0]])


def bowl(x, y):
    return {"f": (x - 0.8) ** 2 + (y - 0.3) ** 2}


def g06(x):
    f = (x[0] - 10) ** 3 + (x[1] - 20) ** 3
    return [f, 100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2, (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81]


@pytest.mark.parametrize(
    ("strategy", "equation"),
    [
        ("rand/1", lambda a, b, c: a + (b - c) / 2),
        ("best/1", lambda a, b, c: 1000 + (b - c) / 2),
        ("current-to-rand/1", lambda a, b, c: 10 + (a - 10) / 2 + (b - c) / 2),
        ("current-to-best/1", lambda a, b, c: 10 + (1000 - 10) / 2 + (b - c) / 2),
    ],
)
def test_mutants_follow_wangs_equations_with_three_other_members(strategy, equation):
    made = mutants(MEMBERS, np.full(200, 1), strategy, 0.5, np.random.default_rng(0), best=3)
    assert set(made[:, 0]) == {equation(*p) for p in itertools.permutations([1, 100, 1000])}


@pytest.mark.parametrize(("rate", "expected"), [(0.0, 1.0), (0.4, 1 + 9 * 0.4), (1.0, 10.0)])
def test_crossover_takes_one_coordinate_and_the_others_at_its_rate(rate, expected):
    taken = crossed(np.zeros((2000, 10)), np.ones((2000, 10)), rate, np.random.default_rng(0))
    assert taken.sum(axis=1).min() >= 1
    assert taken.sum(axis=1).mean() == pytest.approx(expected, abs=0.1)


def test_de_converges(solve):
    assert solve(bowl, {"use": "de", "population": 12}, 400).best.objectives["f"] < 1e-6


def test_glosade_solves_g06_within_the_papers_mean_of_648_runs():
    optimizer = {"use": "glosade", "population": 80}
    result = workbench.minimize(
        g06, [(13, 100), (0, 100)], 648, n_ineq=2, target=-6961.8137756, optimizer=optimizer
    )
    assert result.success
    assert result.fun == pytest.approx(-6961.8138756, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["start", "global", "local", "global"]),
        ({"uncertainty_share": 0}, ["start", "global", "local", "global"]),
        ({"phases": "global"}, ["start", "global"]),
        ({"phases": "local"}, ["start", "local"]),
    ],
)
def test_glosade_runs_the_phases_that_it_is_given(options, expected, solve):
    def wavy(x):
        return {"f": float(np.sum((np.array(x) - 0.4) ** 2) + np.sin(9 * sum(x)))}

    optimizer = {"use": "glosade", "population": 4, **options}
    results = solve(wavy, optimizer, 14, variables={"x": {"bounds": [0, 1], "size": 3}})
    phases = [run.entry.note["phase"] for run in results.runs]
    # A local step that ends on an earlier run costs nothing, so a phase can be shorter.
    assert [phase for phase, _ in itertools.groupby(phases)][:4] == expected
