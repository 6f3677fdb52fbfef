"""What holds for every surrogate, in every form that its options allow."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

KERNELS = ["cubic", "linear", "thin-plate", "gaussian", "multiquadric"]
FORMS = [
    *({"use": "rbf", "kernel": kernel} for kernel in KERNELS),
    {"use": "rbf", "tail": "none"},
    {"use": "rbf", "tail": "quadratic"},
    {"use": "gp"},
    {"use": "gp", "kernel": "matern52", "length_scales": "per-axis", "shared": False},
    {"use": "grnn"},
    {"use": "svr"},
    {"use": "polynomial"},
    {"use": "polynomial", "degree": 1},
]
pytestmark = pytest.mark.parametrize(
    "form", FORMS, ids=lambda form: "-".join(map(str, form.values()))
)


def test_gradients_agree_with_differences(form, fitted, sample):
    surrogate, (x, _) = fitted(*sample(25), **form), sample(4, seed=1)
    steps = 1e-4 * np.eye(3)
    differences = [(surrogate.predict(x + h) - surrogate.predict(x - h)) / 2e-4 for h in steps]
    assert surrogate.gradient(x) == pytest.approx(np.stack(differences, 2), rel=2e-3, abs=2e-3)


@pytest.mark.parametrize("gap", [0.0, 1e-13])
def test_equal_designs_with_different_outputs_give_a_value_between(form, gap, fitted, sample):
    x, _ = sample(20)
    y = x.sum(axis=1, keepdims=True)
    surrogate = fitted([*x, x[0] + gap], [*y, y[0] + 0.4], **form)
    assert surrogate.predict(x[:1])[0, 0] == pytest.approx(y[0, 0] + 0.2, abs=0.25)
    assert np.abs(surrogate.predict(sample(50, seed=1)[0]) - 1.5).max() < 5


def test_outputs_from_1e_minus_9_to_1e12_fit_alike(form, fitted, sample):
    x, y = sample(25)
    scales = np.array([1e-9, 1.0, 1e12])
    predicted = fitted(x, y[:, :1] * scales, **form).predict(sample(5, seed=1)[0]) / scales
    assert predicted == pytest.approx(np.tile(predicted[:, [1]], 3), abs=0.02)


def test_many_designs_are_predicted_as_a_few_are(form, fitted, sample):
    surrogate, (x, _) = fitted(*sample(40), **form), sample(4000, seed=1)
    assert surrogate.predict(x)[-3:] == pytest.approx(surrogate.predict(x[-3:]), rel=1e-5)


@settings(max_examples=15)
@given(
    n=st.integers(1, 14),
    dimension=st.integers(1, 5),
    levels=st.sampled_from([1, 2, 1000]),
    extent=st.sampled_from([1.0, 1e-6, 1e-13]),
    size=st.sampled_from([0.0, 1e-9, 1e12, 1e150]),
)
def test_any_finite_data_gives_finite_answers(form, fitted, n, dimension, levels, extent, size):
    rng = np.random.default_rng(n)
    x = 0.3 + extent * rng.integers(levels, size=(n, dimension)) / (2 * levels)
    y = np.column_stack([size * rng.standard_normal(n), np.full(n, 7.0)])
    surrogate, elsewhere = fitted(x, y, **form), np.vstack([x, rng.random((3, dimension))])
    assert np.isfinite(surrogate.predict(elsewhere)).all()
    assert np.isfinite(surrogate.gradient(elsewhere)).all()
    assert surrogate.predict(x)[:, 1] == pytest.approx(7.0, rel=1e-6)
    if surrogate.has_uncertainty:
        assert (surrogate.uncertainty(elsewhere) >= 0).all()
