import itertools

import numpy as np
import pytest

from workbench.results.ledger import Ledger


def plane(x, y):
    return {"f": x + y}


def designs(results):
    return [tuple(run.variables.values()) for run in results.runs]


def strata(points, count):
    return sorted(int(x * count) for x, _ in points)


def test_lhs_fills_what_the_baseline_and_earlier_runs_leave(solve):
    ledger, axis = Ledger(), {"bounds": [0, 1], "baseline": 0.5}
    first = designs(solve(plane, "lhs", 11, ledger=ledger, variables={"x": axis, "y": axis}))
    assert strata(first[1:], 10) == list(range(10))
    assert strata(designs(solve(plane, "lhs", 18, ledger=ledger))[11:], 7) == list(range(7))


def test_sobol_puts_one_design_in_each_cell(solve):
    cells = {(int(4 * x), int(4 * y)) for x, y in designs(solve(plane, "sobol", 16))}
    assert len(cells) == 16


@pytest.mark.parametrize("name", ["sobol", "grid"])
def test_a_resumed_sequence_goes_on_where_it_stopped(name, solve):
    assert designs(solve(plane, name, 12, every=5)) == designs(solve(plane, name, 12))


def test_the_grid_is_as_fine_as_the_budget_allows_and_a_larger_budget_halves_it(solve):
    ledger = Ledger()
    for count in (3, 5):
        ticks = np.linspace(0, 1, count)
        run = designs(solve(plane, "grid", count**2, ledger=ledger))
        assert sorted(run) == list(itertools.product(ticks, ticks))


def test_a_given_grid_has_every_text_choice_and_then_ends(solve):
    variables = {"x": [0, 1], "y": {"choices": ["a", "b", "c"]}}
    results = solve(lambda x, y: {"f": x}, {"use": "grid", "points": 2}, 50, variables=variables)
    assert sorted(designs(results)) == list(itertools.product([0, 1], "abc"))


def test_a_grid_too_large_for_the_budget_still_varies_every_variable(solve):
    variables = {"x": {"bounds": [0, 1], "size": 80}}
    results = solve(lambda x: {"f": sum(x)}, "grid", 30, variables=variables)
    assert (np.ptp([run.variables["x"] for run in results.runs], axis=0) == 1).all()


@pytest.mark.parametrize("name", ["grid", "lhs", "random", "sobol"])
def test_samplers_take_several_objectives_and_known_constraints(name, solve):
    results = solve(plane, name, 12, minimize=["f", "x - f"], constraints=["x + y <= 0.6"])
    assert len(results.runs) == 12
    assert all(x + y <= 0.6 for x, y in designs(results))
