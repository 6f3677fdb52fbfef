import logging

import pytest

from workbench.results.ledger import Ledger


def bowl(x, y):
    return {"f": (x - 0.8) ** 2 + (y - 0.3) ** 2}


def phases(results):
    return [run.entry.note.get("phase") for run in results.runs]


def test_a_small_budget_shrinks_the_population_and_says_so(solve, caplog):
    with caplog.at_level(logging.INFO, "workbench"):
        results = solve(bowl, "cpso", 120)
    assert phases(results).count("start") == 12
    assert "12 in place of 30" in caplog.text


def test_a_population_that_is_given_is_kept(solve):
    assert phases(solve(bowl, {"use": "cpso", "swarm_size": 25}, 40)).count("start") == 25


def test_more_are_sampled_when_nine_of_the_first_ten_fail(solve):
    calls = []

    def solver(x, y):
        calls.append(x)
        return bowl(x, y) if len(calls) > 9 else {"f": float("nan")}

    results = solve(solver, {"use": "glosade", "population": 10}, 50)
    assert phases(results).count("start") == 15
    assert results.best.objectives["f"] < 1e-3


def test_earlier_runs_stand_in_for_the_first_sample(solve):
    ledger = Ledger()
    solve(bowl, "lhs", 20, ledger=ledger)
    assert "start" not in phases(solve(bowl, "glosade", 40, ledger=ledger))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("glosade", {"global", "local"}),
        ("espso", {"model", "swarm"}),
        ("pespso", {"model", "swarm"}),
        ("gp-pso", {"model", "swarm"}),
        ("madpso", {"model", "swarm"}),
    ],
)
def test_a_study_resumed_after_every_run_goes_through_all_phases(name, expected, solve):
    results = solve(bowl, name, 40, every=1)
    assert set(phases(results)[20:]) >= expected
    assert results.best.objectives["f"] < 1e-3


def test_the_place_where_another_method_stopped_is_ignored(solve):
    ledger = Ledger()
    solve(bowl, "de", 15, ledger=ledger)
    assert set(phases(solve(bowl, "pso", 25, ledger=ledger))[15:]) == {"swarm"}
