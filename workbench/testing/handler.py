"""The conformance suite of a constraint handler."""

from __future__ import annotations

import numpy as np
import pytest

from workbench.contracts.handler import ConstraintHandler
from workbench.contracts.problem import Array
from workbench.testing.suite import Suite

_each_stage = pytest.mark.parametrize("spent", [0.0, 0.5, 1.0])


def _runs(n: int, m: int = 3) -> tuple[Array, Array]:
    """Objectives (n,) of both signs, and violations (n, m) of which about half are zero."""
    rng = np.random.default_rng([n, m])
    return rng.normal(size=n), np.maximum(rng.normal(size=(n, m)), 0.0)


class ConstraintHandlerSuite(Suite[ConstraintHandler]):
    """Checks what every ranking must do, however it trades the objective against violations."""

    _kind = ConstraintHandler

    def _handler(self, objective: Array, violations: Array) -> ConstraintHandler:
        """One that has observed these runs."""
        handler = self._choice.build(rng=np.random.default_rng(0))
        for f, broken in zip(objective, violations, strict=True):
            handler.observe(float(f), broken.copy())
        return handler

    @_each_stage
    @pytest.mark.parametrize("scale", [0.0, 1e-9, 1.0, 1e12])
    def test_it_ranks_every_design_once(self, spent: float, scale: float) -> None:
        for n in (1, 2, 25):
            objective, violations = (scale * values for values in _runs(n))
            order = self._handler(objective, violations).rank(objective, violations, spent)
            assert np.issubdtype(order.dtype, np.integer)
            assert sorted(order.tolist()) == list(range(n))

    def test_it_ranks_before_it_has_observed_a_run(self) -> None:
        order = self._handler(*_runs(0)).rank(*_runs(9), 0.0)
        assert sorted(order.tolist()) == list(range(9))

    @_each_stage
    @pytest.mark.parametrize("constraints", [0, 3])
    def test_feasible_designs_go_by_their_objective(self, spent: float, constraints: int) -> None:
        objective, violations = _runs(25, constraints)
        order = self._handler(objective, violations).rank(objective, 0 * violations, spent)
        assert order.tolist() == np.argsort(objective).tolist()

    @_each_stage
    def test_a_feasible_design_with_the_best_objective_comes_first(self, spent: float) -> None:
        objective, violations = _runs(25)
        objective[7], violations[7] = objective.min() - 1, 0.0
        assert self._handler(objective, violations).rank(objective, violations, spent)[0] == 7

    def test_in_the_end_the_smaller_violation_wins_between_equal_objectives(self) -> None:
        violations = np.outer([50.0, 0.0, 500.0, 5.0], np.ones(3))
        order = self._handler(*_runs(25)).rank(np.ones(4), violations, 1.0)
        assert order.tolist() == [1, 3, 0, 2]

    def test_failed_runs_come_last(self) -> None:
        objective, violations = _runs(9)
        handler = self._handler(objective, violations)
        objective[[0, 4]], violations[[0, 4]] = np.nan, np.nan
        assert set(handler.order(objective, violations, 0.5)[-2:].tolist()) == {0, 4}

    def test_it_leaves_its_arguments_unchanged(self) -> None:
        objective, violations = _runs(25)
        self._handler(objective, violations).rank(objective, violations, 0.3)
        np.testing.assert_array_equal(objective, _runs(25)[0])
        np.testing.assert_array_equal(violations, _runs(25)[1])

    def test_one_seed_gives_one_order(self) -> None:
        first, second = (self._handler(*_runs(25)).rank(*_runs(40), 0.2) for _ in range(2))
        assert first.tolist() == second.tolist(), "draw only from self.rng"
