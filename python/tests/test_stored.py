"""What release 0.1.0 pickled, with scikit-learn 1.9, still loads and predicts the same."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import asyopt

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning", "ignore::FutureWarning"
)


@pytest.fixture
def stored():
    return pickle.loads((Path(__file__).parent / "fixtures/estimators-0.1.0.pickle").read_bytes())


def test_estimators_predict_the_same_and_clone(stored):
    assert len({type(model) for model, _ in stored["estimators"]}) == 15
    for model, predictions in stored["estimators"]:
        for method, expected in predictions.items():
            found = getattr(model, method)(stored["X"])
            if expected.dtype == np.float64:
                assert_allclose(found, expected, rtol=1e-12, err_msg=repr(model))
            else:
                assert_array_equal(found, expected)
        assert repr(clone(model)) == repr(model)


def test_a_path_keeps_its_coefficients(stored):
    path, coefficients = stored["path"]
    assert_array_equal(path.coefficients, coefficients)


def test_a_clone_keeps_the_penalty_under_any_scikit_learn(stored, X, y):
    (model,) = (it for it, _ in stored["estimators"] if hasattr(it, "C") and len(it.classes_) == 3)
    with warnings.catch_warnings(action="ignore"):
        coef = clone(model).fit(X, y > 2).coef_
    assert_allclose(coef, asyopt.LogisticRegression(l1_ratio=1).fit(X, y > 2).coef_)
    assert all(np.size(it.C_) for it, _ in stored["estimators"] if hasattr(it, "Cs"))
