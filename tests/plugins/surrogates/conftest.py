import numpy as np
import pytest

from workbench import Choice, Surrogate


@pytest.fixture(scope="session")
def fitted():
    """`fitted(x, y, use="rbf", ...)` is that surrogate, fitted."""

    def fit(x, y, **spec):
        surrogate = Choice.resolve(Surrogate, spec).build(rng=np.random.default_rng(0))
        surrogate.fit(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        return surrogate

    return fit


@pytest.fixture(scope="session")
def sample():
    """`sample(n, d)` is random designs with two smooth responses of unlike size."""

    def draw(n, dimension=3, seed=0):
        x = np.random.default_rng(seed).random((n, dimension))
        return x, np.column_stack([np.sin(4 * x).sum(axis=1), 50 + 200 * x[:, 0] * x[:, -1] ** 2])

    return draw
