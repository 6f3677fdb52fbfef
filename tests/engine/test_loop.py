"""The search as the engine drives it, on functions in this process."""

import numpy as np
import pytest

import workbench
from workbench.engine.inline import InlineExecutor, run_in_memory
from workbench.results.ledger import Ledger
from workbench.study.loader import study_from_data

OPTIMIZERS = ["auto", "glosade"]
INTEGER = {"bounds": [0, 2], "type": "integer"}


def search(function, variables, workers=1, ledger=None, **keys):
    calls = []

    def evaluate(design):
        calls.append(tuple(design[name] for name in variables))
        return function(**design)

    data = {"variables": variables, "outputs": ["f", "g"], "minimize": "f", "budget": 20} | keys
    return run_in_memory(study_from_data(data), InlineExecutor(evaluate, workers), ledger), calls


def total(**design):
    return {"f": sum(design.values()), "g": 0.0}


def scripted(points, told):
    """An optimizer that proposes `points` in turn, for ever."""

    class Scripted(workbench.Optimizer):
        asked = 0

        def ask(self, n):
            self.asked += 1
            return [workbench.Proposal(np.array(points[(self.asked - 1) % len(points)]), {"n": 1})]

        def tell(self, run):
            told.append(run)

    return workbench.Choice("scripted", Scripted, workbench.Options(), {"use": "scripted"})


@pytest.mark.parametrize("optimizer", [*OPTIMIZERS, "random"])
@pytest.mark.parametrize("workers", [1, 4])
def test_a_small_space_is_run_once_through_and_then_it_stops(optimizer, workers):
    results, calls = search(total, {"a": INTEGER, "b": INTEGER}, workers, optimizer=optimizer)
    assert sorted(calls) == [(a, b) for a in range(3) for b in range(3)]
    assert results.stop == "exhausted"


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_an_optimum_in_a_corner_is_found_and_no_design_is_run_twice(optimizer):
    results, calls = search(total, {"a": [0, 1], "b": [0, 1]}, optimizer=optimizer, budget=80)
    assert len(calls) == len(set(calls)) == 80
    assert results.best.objectives["f"] < 0.01


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize("budget", [1, 3])
def test_one_free_variable_and_a_tiny_budget(optimizer, budget):
    _, calls = search(total, {"a": [0, 1], "b": [2, 2]}, optimizer=optimizer, budget=budget)
    assert [b for _, b in calls] == [2] * budget


def test_with_every_variable_fixed_there_is_one_run():
    results, calls = search(total, {"a": [1, 1]})
    assert (calls, results.stop) == ([(1,)], "exhausted")


def test_the_search_closes_in_on_the_edge_of_a_failing_region():
    def brittle(x):
        assert x <= 0.7
        return {"f": (x - 0.8) ** 2, "g": 0}

    results, _ = search(brittle, {"x": [0, 1]}, budget=40)
    assert results.best.variables["x"] == pytest.approx(0.7, abs=0.005)
    assert results.failed < 20


def test_the_baseline_is_run_first_at_its_exact_values():
    _, calls = search(total, {"a": {"bounds": [0, 1], "baseline": 1 / 3}}, 3, optimizer="lhs")
    assert calls[0] == (1 / 3,)


@pytest.mark.parametrize("optimizer", [*OPTIMIZERS, "lhs"])
def test_a_design_that_breaks_a_known_constraint_is_never_run_and_costs_nothing(optimizer):
    variables = {"a": [0, 1], "b": [0, 1]}
    _, calls = search(total, variables, constraints=["a + b >= 1.6"], optimizer=optimizer)
    assert len(calls) == 20
    assert min(map(sum, calls)) >= 1.6


def test_a_known_equality_is_met_even_for_a_sampler():
    mixture = {"expr": "a + b + c == 1", "tolerance": 1e-7}
    variables = {name: [0, 1] for name in "abc"}
    _, calls = search(total, variables, constraints=[mixture], optimizer="random", budget=2)
    assert list(map(sum, calls)) == pytest.approx([1, 1], abs=1e-7)


def test_known_constraints_that_nothing_meets_end_it_without_a_run():
    optimizer = scripted([[0.5]], [])
    results, calls = search(total, {"a": [0, 1]}, constraints=["a >= 2"], optimizer=optimizer)
    assert (calls, results.stop) == ([], "exhausted")


def test_each_proposal_is_answered_once_and_a_repeat_with_its_first_run():
    told = []
    optimizer = scripted([[0.2], [0.2 + 1e-14], [0.9], [0.4]], told)
    _, calls = search(
        total, {"a": [0, 1]}, 2, optimizer=optimizer, constraints=["a <= 0.5"], budget=2
    )
    assert calls == [(0.2,), (0.4,)]
    assert [(run.id, run.status) for run in told] == [
        (None, "refused"),
        *[(1, "ok")] * 2,
        (2, "ok"),
    ]
    assert len({run.proposal for run in told}) == 4


def test_an_optimizer_that_is_stuck_cannot_hold_the_study_up():
    results, calls = search(total, {"a": [0, 1]}, optimizer=scripted([[0.5]], []), budget=6)
    assert len(set(calls)) == 6
    assert [run.entry.note for run in results.runs[:2]] == [{"n": 1}, {"phase": "untried"}]


def test_a_target_stops_at_the_first_feasible_run_that_reaches_it_in_the_users_sign():
    results, calls = search(
        lambda a: {"f": a, "g": a}, {"a": [0, 1]}, minimize=None, maximize="f", target=0.6,
        constraints=["g <= 0.7"], optimizer="random", budget=500,
    )  # fmt: skip
    assert results.stop == "target"
    assert [0.6 <= a <= 0.7 for (a,) in calls] == [False] * (len(calls) - 1) + [True]


def test_the_time_limit_stops_it():
    results, calls = search(total, {"a": [0, 1]}, time_limit=0)
    assert (calls, results.stop) == ([], "time")


def test_one_seed_gives_the_same_designs_and_another_gives_others():
    first, again, other = (search(total, {"a": [0, 1], "b": [0, 1]}, seed=s)[1] for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("optimizer", [*OPTIMIZERS, "lhs", "random"])
def test_a_budget_raised_under_one_seed_buys_new_designs_of_the_optimizers_own(optimizer):
    def bowl(a, b):
        return {"f": (a - 0.3) ** 4 + (b - 0.6) ** 4, "g": 0}

    ledger, variables = Ledger(), {"a": [0, 1], "b": [0, 1]}
    _, first = search(bowl, variables, ledger=ledger, optimizer=optimizer, budget=10)
    results, second = search(bowl, variables, ledger=ledger, optimizer=optimizer, budget=20)
    assert (len(first), len(second), len({*first, *second})) == (10, 10, 20)
    assert {"phase": "untried"} not in [run.entry.note for run in results.runs]


def test_the_front_holds_the_feasible_runs_that_nothing_beats():
    results, calls = search(
        lambda a, b: {"f": a, "g": b}, {"a": [0, 1], "b": [0, 1]}, maximize="g",
        constraints=["g <= 0.9"], optimizer="random", budget=60,
    )  # fmt: skip
    feasible = [(a, b) for a, b in calls if b <= 0.9]
    front = [p for p in feasible if not any(q[0] < p[0] and q[1] > p[1] for q in feasible)]
    assert [tuple(run.variables.values()) for run in results.front] == sorted(front)
    assert results.best in results.front
