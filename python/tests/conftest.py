import signal

import numpy as np
import pytest


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_raises():
    """A shell starts a background job with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def X(rng):
    """Correlated columns of unequal scale and mean, a third of whose entries are zero."""
    dense = (rng.normal(size=(90, 12)) + rng.normal(size=(90, 1)) + 0.5) * np.linspace(0.5, 2, 12)
    return dense * (rng.random(dense.shape) > 1 / 3)


@pytest.fixture
def Y(X, rng):
    """Three targets that use the first four columns."""
    return X[:, :4] @ rng.normal(size=(4, 3)) + 2 + rng.normal(size=(len(X), 3))


@pytest.fixture
def y(Y):
    return Y[:, 0].copy()


@pytest.fixture
def weights(X, rng):
    return rng.integers(0, 4, len(X)).astype(float)
