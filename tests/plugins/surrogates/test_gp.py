import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

from workbench_surrogates.likelihood import Process, matern52, squared_exponential

KERNELS = pytest.mark.parametrize(
    ("kernel", "their_kernel"),
    [(squared_exponential, RBF), (matern52, lambda lengths: Matern(lengths, nu=2.5))],
    ids=["squared-exponential", "matern52"],
)
LENGTHS = pytest.mark.parametrize("lengths", [[0.6], [0.4, 0.9, 1.5]], ids=["one", "per-axis"])


@KERNELS
@LENGTHS
def test_posterior_and_likelihood_agree_with_scikit_learn(kernel, their_kernel, lengths, sample):
    (x, y), (new, _) = sample(30), sample(8, seed=1)
    ours = Process(kernel, np.log([*lengths, 0.5, 1e-3]), x, y[:, :1])
    shape = their_kernel(np.squeeze(lengths)) + ConstantKernel(0.5) + WhiteKernel(1e-3)
    theirs = GaussianProcessRegressor(
        ConstantKernel(ours.variances[0]) * shape, alpha=0, optimizer=None
    ).fit(x, y[:, 0])
    mean, deviation = theirs.predict(new, return_std=True)
    assert ours.mean(new)[:, 0] == pytest.approx(mean)
    assert ours.deviation(new)[:, 0] == pytest.approx(deviation)
    constant = len(x) / 2 * (1 + np.log(2 * np.pi))
    assert ours.cost() + constant == pytest.approx(-theirs.log_marginal_likelihood_value_)


@pytest.mark.parametrize("kernel", [squared_exponential, matern52])
@LENGTHS
def test_the_likelihoods_gradient_agrees_with_differences(kernel, lengths, sample):
    x, y = sample(30)
    theta = np.log([*lengths, 0.5, 1e-2])
    expected = approx_fprime(theta, lambda t: Process(kernel, t, x, y).cost(), 1e-6)
    assert Process(kernel, theta, x, y).cost_gradient() == pytest.approx(expected, abs=1e-3)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_maximum_likelihood_finds_what_scikit_learn_finds(fitted, sample):
    (x, y), (new, _) = sample(80, 2), sample(20, 2, seed=1)
    y = y[:, :1] + 0.1 * np.random.default_rng(2).standard_normal((80, 1))
    kernel = ConstantKernel() * RBF(0.5) + ConstantKernel() + WhiteKernel(0.01)
    theirs = GaussianProcessRegressor(kernel, normalize_y=True).fit(x, y[:, 0])
    mean, deviation = theirs.predict(new, return_std=True)
    ours = fitted(x, y, use="gp")
    assert ours.predict(new)[:, 0] == pytest.approx(mean, abs=0.01)
    assert ours.uncertainty(new)[:, 0] == pytest.approx(deviation, rel=0.03)


def test_per_axis_lengths_ignore_the_variables_that_do_not_matter(fitted, sample):
    (x, _), (new, _) = sample(40, 6), sample(50, 6, seed=1)
    y = np.sin(9 * x[:, :2])
    ours = fitted(x, y, use="gp", length_scales="per-axis", shared=False)
    assert ours.predict(new) == pytest.approx(np.sin(9 * new[:, :2]), abs=0.05)
