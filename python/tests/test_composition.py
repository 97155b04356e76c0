"""The estimators inside scikit-learn's searches, selectors and ensembles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context, linear_model
from sklearn.ensemble import BaggingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score

import asyopt


@pytest.mark.parametrize(
    "model, name",
    [
        (asyopt.PoissonRegressor(), "offset"),
        (asyopt.LinearModel("poisson", alpha=0.1), "offset"),
        (asyopt.CoxRegression(), "offset"),
        (asyopt.CoxRegression(), "strata"),
    ],
)
def test_offsets_and_strata_are_scored_or_refused(model, name, X, rng):
    y, values = 1 + rng.poisson(np.exp(X[:, 0])), rng.integers(0, 3, len(X))
    expected = [
        model.fit(X[a], y[a], **{name: values[a]}).score(X[b], y[b], **{name: values[b]})
        for a, b in KFold(3).split(X)
    ]
    with config_context(enable_metadata_routing=True):
        assert_allclose(cross_val_score(model, X, y, cv=3, params={name: values}), expected)
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        GridSearchCV(model, {"alpha": [1, 0.1]}).fit(X, y, **{name: values})
    with pytest.raises(ValueError, match=f"fitted with {name}"):
        model.score(X, y)
    with pytest.raises(ValueError, match=f"fitted with {name}"):
        get_scorer("r2")(model, X, y)
    assert np.isfinite(model.predict(X)).all()


def test_a_fold_with_no_event_does_not_sway_a_search(X, rng):
    times = rng.exponential(np.exp(-2 * X[:, 0]))
    y = np.c_[times, np.arange(len(X)) >= 30]
    search = GridSearchCV(asyopt.CoxRegression(), {"alpha": [100, 0.05]}, cv=3).fit(X, y)
    assert search.best_params_ == {"alpha": 0.05}


@pytest.mark.parametrize(
    "model", [asyopt.MCPRegression, asyopt.SCADRegression, asyopt.CoxRegression]
)
def test_selection_keeps_every_feature_that_has_a_coefficient(model, X, rng):
    y = 100 + X[:, :3] @ [8, 1, 1] + rng.normal(size=len(X))
    selector = SelectFromModel(model(0.1)).fit(X, y)
    assert 2 <= selector.get_support().sum() < X.shape[1]
    assert_array_equal(selector.get_support(), selector.estimator_.coef_ != 0)


@pytest.mark.parametrize("model", [asyopt.LogisticRegression(), asyopt.LinearSVC()])
def test_bagging_survives_a_class_that_draws_no_weight(model, X):
    bag = BaggingClassifier(model, 8, random_state=0).fit(X, np.arange(len(X)) < 1)
    assert any(0 not in rows for rows in bag.estimators_samples_)
    assert bag.predict(X[1:]).mean() < 0.05


def test_one_weighted_class_without_an_intercept_has_its_finite_optimum(X, y):
    options = {"fit_intercept": False, "tol": 1e-10, "solver": "newton-cholesky"}
    ours, theirs = (
        it.LogisticRegression(**options).fit(X, y > 2, y > 2) for it in (asyopt, linear_model)
    )
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-7)
    assert ours.intercept_ == 0


def test_separated_classes_give_a_fit_and_a_warning(X):
    labels = X[:, 5] > 0.7
    with pytest.warns(ConvergenceWarning, match="no finite optimum.* 5"):
        model = asyopt.LogisticRegression(C=np.inf).fit(X, labels)
    assert model.score(X, labels) == 1
