"""`LinearModel` and `LinearModelCV`, against optimality conditions and folds fitted one by one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.base import is_classifier, is_regressor
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import ShuffleSplit

import asyopt


def test_an_l1_poisson_model_with_factors_and_a_bound_is_optimal(X, rng):
    y, factors = rng.poisson(np.exp(X[:, 0] - X[:, 1] / 2)), np.r_[0, np.linspace(1, 2, 11)]
    model = asyopt.LinearModel("poisson", "l1", 0.2, penalty_weights=factors, lower=0, tol=1e-12)
    pull = X.T @ (y - model.fit(X, y).predict(X)) / len(y)
    assert model.coef_[0] > 0 == model.coef_[1] and (pull <= 0.2 * factors + 1e-6).all()
    assert_allclose(pull[model.coef_ > 0], 0.2 * factors[model.coef_ > 0], atol=1e-6)


def test_a_group_logistic_model_is_optimal_and_keeps_its_class_names(X, y):
    names = np.where(y > 2, "high", "low")
    model = asyopt.LinearModel("logistic", "group-l2", 0.13, groups=3, tol=1e-12).fit(X, names)
    assert_allclose(model.predict_proba(X)[:, 1], expit(model.decision_function(X)))
    assert np.mean(model.predict(X) == names) == model.score(X, names) > np.mean(y > 2)
    pulls = (X.T @ ((names == "low") - model.predict_proba(X)[:, 1]) / len(y)).reshape(4, 3)
    norms, is_used = np.linalg.norm(pulls, axis=1), model.coef_.reshape(4, 3).any(axis=1)
    assert 0 < is_used.sum() < 4 and (norms[~is_used] < 0.13).all()
    assert_allclose(norms[is_used], 0.13, atol=1e-6)


def test_the_loss_decides_the_kind_of_estimator():
    assert is_classifier(asyopt.LinearModel("hinge")) and is_regressor(
        asyopt.LinearModelCV("gamma")
    )
    assert not hasattr(asyopt.LinearModel("hinge"), "predict_proba")


def test_overlapping_splits_are_scored_with_their_offsets(X, rng):
    offset = rng.normal(size=len(X))
    y, cv = rng.poisson(np.exp(X[:, 0] + offset)), ShuffleSplit(3, test_size=30, random_state=0)
    model = asyopt.LinearModelCV("poisson", alphas=[0.1, 3], cv=cv, tol=1e-12)

    def deviance(alpha, a, b):
        alone = asyopt.LinearModel("poisson", alpha=alpha, tol=1e-12).fit(
            X[a], y[a], None, offset[a]
        )
        return mean_poisson_deviance(y[b], alone.predict(X[b], offset[b]))

    expected = [np.mean([deviance(alpha, *it) for it in cv.split(X)]) for alpha in (0.1, 3)]
    assert_allclose(model.fit(X, y, offset=offset).cv_mean_, expected, rtol=1e-6)
    assert model.alpha_ == model.alphas_[np.argmin(expected)]


@pytest.mark.parametrize(
    "options",
    [
        {"loss": "cox"},
        {"loss": "cox", "metric": "concordance", "rule": "one-se"},
        {"penalty": "mcp", "standardize": True},
        {"penalty": "group-l2", "groups": 2},
        {"loss": "quantile", "quantile": 0.7},
    ],
    ids=str,
)
def test_cross_validation_finds_a_planted_feature(options, X, rng):
    y = 30 + 3 * X[:, 2] + rng.normal(size=len(X))
    model = asyopt.LinearModelCV(alphas=8, cv=3, **options).fit(X, y)
    assert np.argmax(np.abs(model.coef_)) == 2 and model.score(X, y) > 0.6
    assert_allclose(model.path_.coefficients[model.alphas_ == model.alpha_][0, 0], model.coef_)
