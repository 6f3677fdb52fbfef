import numpy as np
import pytest


def test_it_recovers_a_quadratic(fitted, sample):
    def quadratic(x):
        return 1 + x[:, [0]] - 3 * x[:, [1]] * x[:, [2]] + 2 * x[:, [1]] ** 2

    (x, _), (new, _) = sample(12), sample(5, seed=1)
    assert fitted(x, quadratic(x), use="polynomial").predict(new) == pytest.approx(quadratic(new))


def test_degree_one_is_the_least_squares_line(fitted, sample):
    x, y = sample(15, 1)
    line = np.polynomial.Polynomial.fit(x[:, 0], y[:, 0], 1)
    assert fitted(x, y, use="polynomial", degree=1).predict(x)[:, 0] == pytest.approx(line(x[:, 0]))
