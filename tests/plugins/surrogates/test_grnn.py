import math

import numpy as np
import pytest


def test_it_is_the_weighted_mean_of_wangs_equation_10(fitted):
    surrogate = fitted([[0.0], [1.0]], [[10.0], [20.0]], use="grnn", sigma=0.5)
    near, far = math.exp(-(0.25**2) / 0.5), math.exp(-(0.75**2) / 0.5)
    expected = (10 * near + 20 * far) / (near + far)
    assert surrogate.predict(np.array([[0.25]]))[0, 0] == pytest.approx(expected)


def test_far_from_all_designs_it_gives_the_nearest_response(fitted):
    surrogate = fitted([[0.0], [0.01]], [[10.0], [20.0]], use="grnn", sigma=1e-4)
    assert surrogate.predict(np.array([[1.0]]))[0, 0] == pytest.approx(20.0)


def test_its_own_sigma_averages_noise_away(fitted):
    rng = np.random.default_rng(0)
    x, noise = rng.random((200, 2)), rng.standard_normal((200, 1))
    assert fitted(x, noise, use="grnn").predict(x).std() < 0.5
