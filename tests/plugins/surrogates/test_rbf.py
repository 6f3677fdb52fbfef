import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from workbench_surrogates.factors import Factors

SCIPY_NAMES = {"thin-plate": "thin_plate_spline"}


@pytest.mark.filterwarnings("ignore:`degree` should not be below")
@pytest.mark.parametrize(("tail", "degree"), [("none", -1), ("linear", 1), ("quadratic", 2)])
@pytest.mark.parametrize("kernel", ["cubic", "linear", "thin-plate", "gaussian", "multiquadric"])
def test_it_agrees_with_scipy(kernel, tail, degree, fitted, sample):
    (x, y), (new, _) = sample(40), sample(10, seed=1)
    ours = fitted(x, y, use="rbf", kernel=kernel, tail=tail, width=0.4)
    # A thin plate has no width, but without a tail it depends on the unit of length.
    radius = np.linalg.norm(x - x.mean(axis=0), axis=1).max()
    epsilon = 1 / (radius if kernel == "thin-plate" else 0.4)
    name = SCIPY_NAMES.get(kernel, kernel)
    theirs = RBFInterpolator(x, y, kernel=name, degree=degree, epsilon=epsilon)
    assert ours.predict(new) == pytest.approx(theirs(new), rel=1e-6, abs=1e-6)


def test_uncertainty_is_in_proportion_to_wangs_equation_14(fitted, sample):
    (x, y), (new, _) = sample(40), sample(10, seed=1)
    phi = cdist(new, x) ** 3
    variance = -np.einsum("ij,jk,ik->i", phi, np.linalg.inv(cdist(x, x) ** 3), phi)
    ours = fitted(x, y, use="rbf", tail="none").uncertainty(new)[:, 0] ** 2
    assert ours / ours.max() == pytest.approx(variance / variance.max(), abs=1e-8)


def test_a_growing_archive_extends_the_factors_and_still_agrees_with_scipy(
    fitted, sample, monkeypatch
):
    (x, y), (new, _) = sample(330), sample(10, seed=1)
    surrogate = fitted(x[:250], y[:250], use="rbf")
    monkeypatch.delattr(Factors, "__init__")
    for n in (251, 251, 290, 330):
        surrogate.fit(x[:n], y[:n])
        expected = RBFInterpolator(x[:n], y[:n], kernel="cubic")(new)
        assert surrogate.predict(new) == pytest.approx(expected, rel=1e-7)


def test_a_repeat_added_to_a_large_archive_is_averaged(fitted, sample):
    x, y = sample(250)
    surrogate = fitted(x, y, use="rbf")
    surrogate.fit(np.vstack([x, x[:1]]), np.vstack([y, y[:1] + 1]))
    assert surrogate.predict(x[:1]) == pytest.approx(y[:1] + 0.5)


def test_designs_in_one_plane_give_no_slope_across_it(fitted, sample):
    x, y = sample(20)
    x[:, 1] = 1.0
    slopes = fitted(x, y, use="rbf").gradient(x)
    assert slopes[:, :, 1] == pytest.approx(0, abs=1e-6)


def test_smoothing_brings_a_noisy_fit_nearer_the_truth(fitted):
    rng = np.random.default_rng(0)
    x = rng.random((150, 2))
    truth = (x**2).sum(axis=1, keepdims=True)
    noisy = truth + 0.1 * rng.standard_normal(truth.shape)
    smooth = fitted(x, noisy, use="rbf", smoothing=1e-2).predict(x)
    assert np.std(smooth - truth) < 0.05
