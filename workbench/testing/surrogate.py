"""The conformance suite of a surrogate."""

from __future__ import annotations

import numpy as np
import pytest

from workbench.contracts.problem import Array
from workbench.contracts.surrogate import Surrogate
from workbench.testing.suite import Suite


def _designs(n: int, dimension: int = 2, seed: int = 0) -> Array:
    return np.random.default_rng([seed, n]).random((n, dimension))


def _responses(x: Array) -> Array:
    """Three smooth ones, so that an array with two of its axes swapped has the wrong shape."""
    a, b = x[:, 0], x[:, -1]
    return np.column_stack([3 * a - b, 10 + (a - 0.2) ** 2 + b**2, np.sin(2 * a) + a * b])


def _hard_data() -> dict[str, tuple[Array, Array]]:
    x, wide, line = _designs(12), _designs(3, 8), _designs(6, 1)
    y = _responses(x)
    return {
        "one design": (x[:1], y[:1]),
        "two designs": (x[:2], y[:2]),
        "fewer designs than variables": (wide, _responses(wide)),
        "one variable and one response": (line, line**2),
        "a variable that never moves": (np.column_stack([x[:, 0], np.full(12, 0.5)]), y),
        "equal designs with different responses": (np.vstack([x, x]), np.vstack([y, y + 0.1])),
        "designs 1e-13 apart": (np.vstack([x, x + 1e-13]), np.vstack([y, y + 1e-6])),
        "all designs equal": (x[[0, 0, 0]], y[:3]),
    }


class SurrogateSuite(Suite[Surrogate]):
    """Checks shapes, accuracy, awkward data, seeds, and any gradient and uncertainty."""

    _kind = Surrogate

    def _fitted(self, x: Array, y: Array) -> Surrogate:
        surrogate = self._choice.build(rng=np.random.default_rng(0))
        surrogate.fit(x, y)
        return surrogate

    @pytest.mark.parametrize("scales", [(1, 1, 1), (1e-9, 1, 1e12)], ids=["alike", "1e-9 to 1e12"])
    def test_it_predicts_smooth_responses_better_than_their_mean(self, scales: Array) -> None:
        x, new = _designs(40), _designs(50)
        predicted = self._fitted(x, _responses(x) * scales).predict(new)
        assert predicted.shape == (50, 3)
        truth = _responses(new) * scales
        error = np.sqrt(np.mean((predicted - truth) ** 2, axis=0))
        assert (error < 0.6 * truth.std(axis=0)).all()

    @pytest.mark.parametrize("case", _hard_data())
    def test_it_fits_awkward_data(self, case: str) -> None:
        x, y = _hard_data()[case]
        surrogate, new = self._fitted(x, y), np.vstack([x[:1], _designs(4, x.shape[1], seed=1)])
        answers = [(surrogate.predict, (5, y.shape[1]))]
        answers += [(surrogate.uncertainty, (5, y.shape[1]))] * surrogate.has_uncertainty
        for method, shape in answers:
            values = method(new)
            assert values.shape == shape
            assert np.isfinite(values).all()
        if surrogate.has_gradient:
            assert np.isfinite(surrogate.gradient(new)).all()

    def test_a_constant_response_is_predicted_as_that_constant(self) -> None:
        x = _designs(12)
        y = np.column_stack([np.full(12, 7.0), np.zeros(12), x[:, 0]])
        predicted = self._fitted(x, y).predict(_designs(5))
        np.testing.assert_allclose(predicted[:, :2], [[7.0, 0.0]] * 5, atol=0.07)

    def test_a_second_fit_replaces_the_first(self) -> None:
        x, wide = _designs(30), _designs(9, 5)
        surrogate = self._fitted(wide, wide[:, :1])
        # An optimizer fits again with more designs, and with other responses at the same designs.
        for rows, offset in ((20, 0), (30, 0), (30, 100), (10, -100)):
            y = _responses(x[:rows]) + offset
            surrogate.fit(x[:rows], y)
            assert np.abs(surrogate.predict(x[:rows]) - y).max() < 5

    def test_a_prediction_does_not_depend_on_the_others_asked_for(self) -> None:
        x, new = _designs(20), _designs(6)
        surrogate = self._fitted(x, _responses(x))
        alone = np.vstack([surrogate.predict(row[None]) for row in new])
        np.testing.assert_allclose(surrogate.predict(new), alone, rtol=1e-4, atol=1e-4)

    def test_it_leaves_its_arguments_unchanged(self) -> None:
        x, y, new = _designs(20), _responses(_designs(20)), _designs(6)
        self._fitted(x, y).predict(new)
        np.testing.assert_array_equal(x, _designs(20))
        np.testing.assert_array_equal(y, _responses(_designs(20)))
        np.testing.assert_array_equal(new, _designs(6))

    def test_one_seed_gives_one_model(self) -> None:
        x, new = _designs(20), _designs(6)
        first, second = (self._fitted(x, _responses(x)).predict(new) for _ in range(2))
        np.testing.assert_allclose(first, second, rtol=1e-9, err_msg="draw only from self.rng")

    def test_a_declared_gradient_is_that_of_the_predictions(self) -> None:
        x, new, step = _designs(20), _designs(5), 1e-3
        surrogate = self._fitted(x, _responses(x))
        if not surrogate.has_gradient:
            assert type(surrogate).gradient is Surrogate.gradient, "set has_gradient = True"
            return
        gradient = surrogate.gradient(new)
        assert gradient.shape == (5, 3, 2)
        rises = [surrogate.predict(new + d) - surrogate.predict(new - d) for d in step * np.eye(2)]
        np.testing.assert_allclose(gradient, np.stack(rises, -1) / (2 * step), rtol=0.01, atol=0.01)

    def test_a_declared_uncertainty_grows_away_from_the_data(self) -> None:
        x = 0.4 * _designs(15)
        surrogate = self._fitted(x, np.sin(12 * x).sum(axis=1, keepdims=True))
        if not surrogate.has_uncertainty:
            assert type(surrogate).uncertainty is Surrogate.uncertainty, (
                "set has_uncertainty = True"
            )
            return
        near, far = surrogate.uncertainty(x), surrogate.uncertainty(np.ones((1, 2)))
        assert (near >= 0).all()
        assert far.item() > near.mean()
