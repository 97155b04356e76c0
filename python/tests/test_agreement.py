"""The same call to scikit-learn and to asyopt gives the same attributes."""

import inspect
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import config_context, linear_model, svm
from sklearn.model_selection import GroupKFold, ShuffleSplit, TimeSeriesSplit

import asyopt

TIGHT = {"tol": 1e-12, "max_iter": 100_000}
NEWTON = {"solver": "newton-cholesky", **TIGHT}
THEIRS = SimpleNamespace(**vars(linear_model), LinearSVC=svm.LinearSVC)
SHARED = [name for name in asyopt.__all__ if name in (*linear_model.__all__, "LinearSVC")]
HAS_ALPHA = "alpha" in linear_model.LogisticRegression().get_params()
"""From scikit-learn 1.10."""


def assert_same(ours, theirs, name, atol):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = list(ours.values()), list(theirs.values())
    assert np.shape(ours) == np.shape(theirs), name
    if np.asarray(theirs).dtype.kind != "f":
        assert np.array_equal(ours, theirs), name
    else:
        assert_allclose(ours, theirs, rtol=1e-7, atol=atol, err_msg=name)


def compare(name, parameters, X, y, atol=1e-8, **fit):
    ours, theirs = (getattr(it, name)(**parameters).fit(X, y, **fit) for it in (asyopt, THEIRS))
    for attribute, value in vars(theirs).items():
        if attribute in ("n_iter_", "dual_gap_"):
            assert np.shape(getattr(ours, attribute)) == np.shape(value)
        elif attribute.endswith("_") and not attribute.startswith("_"):
            assert_same(getattr(ours, attribute), value, attribute, atol)
    assert_same(ours.predict(X), theirs.predict(X), "predict", 10 * atol)
    assert ours.score(X, y) == pytest.approx(theirs.score(X, y), abs=atol)


def classes(y, count):
    return np.array(list("abcd"))[np.argsort(np.argsort(y)) ** 2 * count // len(y) ** 2]


@pytest.mark.parametrize("name", SHARED)
def test_parameters_have_the_same_order_and_defaults(name):
    def defaults(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [
            (it.name, it.kind, 100 if it.name == "alphas" and "path" in name else it.default)
            for it in parameters
            if it.name != "n_jobs"
        ]

    assert defaults(asyopt) == defaults(THEIRS)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(
    "name, parameters, targets",
    [
        ("Lasso", {"alpha": 0.1}, 0),
        ("Lasso", {"alpha": 0.1}, [0]),
        ("Lasso", {"alpha": 0.02, "positive": True}, [0, 1, 2]),
        ("ElasticNet", {"alpha": 0.1, "l1_ratio": 0.3}, 0),
        ("ElasticNet", {"alpha": 0.1, "l1_ratio": 0}, 0),
        ("MultiTaskLasso", {"alpha": 0.2}, [0, 1, 2]),
        ("MultiTaskLasso", {"alpha": 0.2}, [0]),
        ("MultiTaskElasticNet", {"alpha": 0.2}, [0, 1, 2]),
        ("LassoCV", {"alphas": 8}, 0),
        ("LassoCV", {"alphas": [0.01, 1, 0.1], "positive": True, "cv": TimeSeriesSplit(3)}, 0),
        ("ElasticNetCV", {"alphas": 6, "l1_ratio": [0.2, 1], "n_jobs": 2}, 0),
        ("MultiTaskLassoCV", {"alphas": 5, "cv": ShuffleSplit(3, random_state=0)}, [0, 1]),
        ("MultiTaskElasticNetCV", {"alphas": 5, "cv": 3}, [0, 1]),
    ],
)
def test_least_squares(name, parameters, targets, fit_intercept, layout, X, Y, weights):
    parameters = parameters | TIGHT | {"fit_intercept": fit_intercept}
    for sample_weight in (None, weights):
        compare(name, parameters, layout(X), Y[:, targets], sample_weight=sample_weight)


def test_splits_may_be_masks_repeat_rows_or_use_groups(X, y, rng):
    mask = np.arange(len(y)) % 3 == 0
    splits = [(~mask, mask), (rng.integers(0, 60, 70), np.arange(60, 90))]
    compare("LassoCV", {"alphas": 5, "cv": splits, **TIGHT}, X, y)
    with config_context(enable_metadata_routing=True):
        compare(
            "LassoCV", {"alphas": 5, "cv": GroupKFold(3), **TIGHT}, X, y, groups=np.arange(90) % 7
        )


@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
@pytest.mark.parametrize("targets", [0, [0, 1]])
def test_paths(name, targets, X, Y):
    ours, theirs = (
        getattr(it, name)(X, Y[:, targets], alphas=9, **TIGHT) for it in (asyopt, linear_model)
    )
    for mine, other in zip(ours, theirs, strict=True):
        assert_same(mine, other, name, 1e-8)


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize(
    "parameters",
    [
        {"C": 0.3, **NEWTON},
        {"fit_intercept": False, "class_weight": "balanced", **NEWTON},
        {"class_weight": {"a": 3}, **NEWTON},
        {"C": 0.1, "l1_ratio": 0.5, "solver": "saga", "random_state": 0, **TIGHT},
        {"C": 0.1, "l1_ratio": 1, "solver": "saga", "fit_intercept": False, **TIGHT},
    ],
)
def test_logistic_regression(parameters, count, X, y, weights):
    if count == 4 and parameters.get("l1_ratio") == 1:
        # With an even number of classes, the l1 penalty is flat between a feature's two medians.
        count = 3
    compare("LogisticRegression", parameters, X, classes(y, count), 1e-7, sample_weight=weights)


def test_logistic_regression_without_a_penalty(X, rng):
    for count in (2, 3):
        labels = rng.integers(0, count, len(X))
        compare("LogisticRegression", {"C": np.inf, **NEWTON}, X[:, :4], labels, 1e-7)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_liblinear_penalises_its_intercept(layout, X, y):
    parameters = {"solver": "liblinear", "intercept_scaling": 0.5, "C": 0.2, **TIGHT}
    compare("LogisticRegression", parameters, layout(X), classes(y, 2), 1e-6)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"l1_ratios": [0], "scoring": "neg_log_loss", "use_legacy_attributes": False},
        {"l1_ratios": [0], "scoring": "balanced_accuracy", "refit": False, "fit_intercept": False},
        {"l1_ratios": [0.2, 0.7], "solver": "saga", "Cs": [0.05, 0.1], "fit_intercept": False},
    ],
)
def test_logistic_regression_cv(parameters, count, X, y, weights):
    parameters = {"Cs": [0.01, 0.1, 1], "cv": 3, **NEWTON} | parameters
    compare("LogisticRegressionCV", parameters, X, classes(y, count), 1e-6, sample_weight=weights)


@pytest.mark.parametrize("count", [2, 3])
def test_a_split_may_lack_a_class(count, X, y):
    labels = classes(y, count)
    split = (np.flatnonzero(labels != "a"), np.arange(len(y)))
    model = asyopt.LogisticRegressionCV(
        Cs=[1], l1_ratios=[0], cv=[split], scoring="accuracy", use_legacy_attributes=False
    )
    assert 0 < model.fit(X, labels).scores_.item() <= np.mean(labels != "a")


@pytest.mark.parametrize("parameters", [{"alpha": 0}, {"alpha": 0.5, "fit_intercept": False}])
def test_poisson_regressor(parameters, X, y, weights, rng):
    counts = rng.poisson(np.exp(y / 5))
    compare("PoissonRegressor", parameters | NEWTON, X, counts, sample_weight=weights)


@pytest.mark.skipif(HAS_ALPHA, reason="scikit-learn has removed `penalty`")
def test_deprecated_parameters_warn_and_keep_their_meaning(X, y):
    labels = classes(y, 2)
    with pytest.warns(FutureWarning, match="penalty"), pytest.warns(UserWarning, match="l1_ratio"):
        old = asyopt.LogisticRegression(penalty="l1").fit(X, labels)
    assert_allclose(old.coef_, asyopt.LogisticRegression(l1_ratio=1).fit(X, labels).coef_)
    with pytest.warns(FutureWarning, match="n_alphas") as caught:
        assert len(asyopt.lasso_path(X, y, n_alphas=3)[0]) == 3
    assert caught[0].filename == __file__


@pytest.mark.skipif(not HAS_ALPHA, reason="these parameters came with scikit-learn 1.10")
def test_parameters_of_the_newer_scikit_learn(X, y, rng):
    compare("LogisticRegression", {"alpha": 3, **NEWTON}, X, classes(y, 3), 1e-7)
    for refit in (True, False):
        grid = {"alphas": [9, 0.5], "scoring": "neg_log_loss", "refit": refit}
        compare("LogisticRegressionCV", grid | NEWTON, X, classes(y, 2), 1e-6)
    mixed = {"alpha": 0.1, "l1_ratio": 0.6, "solver": "newton-cd-gram", **TIGHT}
    compare("PoissonRegressor", mixed, X, rng.poisson(np.exp(y / 5)), 1e-6)
    with pytest.raises(ValueError, match="not both"):
        asyopt.LogisticRegression(alpha=2, C=2).fit(X, y > 2)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("power", [None, 0, 1, 1.3, 2])
def test_gamma_and_tweedie(power, layout, X, y, weights):
    name, own = ("GammaRegressor", {}) if power is None else ("TweedieRegressor", {"power": power})
    amounts = np.exp(y / 5) * (y > 0 if power == 1.3 else 1)
    compare(name, own | NEWTON | {"alpha": 0.1}, layout(X), amounts, 1e-7, sample_weight=weights)


@pytest.mark.parametrize(
    "parameters, targets",
    [({}, 0), ({"fit_intercept": False}, [0]), ({"alpha": [3, 0, 3]}, [0, 1, 2])],
)
def test_ridge_is_exact_by_default_for_targets_of_any_scale(parameters, targets, X, Y, weights):
    Y = (Y * [1, 1e4, 1e-6])[:, targets]
    ours, theirs = (it.Ridge(**parameters).fit(X, Y, weights) for it in (asyopt, linear_model))
    assert_allclose(ours.coef_, theirs.coef_, rtol=1e-6, strict=True)
    assert_allclose(ours.intercept_, theirs.intercept_, rtol=1e-6, strict=True)


def test_with_no_penalty_dependent_features_get_the_least_norm(X, y):
    for rows in (8, 90):
        twice = np.c_[X, X[:, :2]][:rows]
        expected = linear_model.LinearRegression().fit(twice, y[:rows])
        for model in (asyopt.Ridge(0), asyopt.TweedieRegressor(alpha=0)):
            assert_allclose(model.fit(twice, y[:rows]).coef_, expected.coef_, atol=1e-6)
            assert model.intercept_ == pytest.approx(expected.intercept_, abs=1e-6)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_a_very_small_tol_leaves_a_gradient_as_small(intercept, seed):
    rng = np.random.default_rng(seed)
    X = (rng.normal(size=(12, 3)) + rng.normal(size=(12, 1))) / 4
    y = rng.gamma(2, size=12)
    model = asyopt.PoissonRegressor(alpha=0.1, fit_intercept=intercept, **TIGHT).fit(X, y)
    gradient = X.T @ (model.predict(X) - y) / len(y) + 0.1 * model.coef_
    assert np.abs(gradient).max() < 2 * TIGHT["tol"]


def test_ridge_coefficients_sum_to_zero_over_the_classes(X, y):
    model = asyopt.LogisticRegression(C=100).fit(np.tile(X, (3, 1)), np.tile(classes(y, 4), 3))
    assert_allclose(model.coef_.sum(axis=0), 0, atol=1e-13)


def test_ridge_may_be_positive(X, y):
    ours, theirs = (it.Ridge(positive=True, tol=1e-12).fit(X, y) for it in (asyopt, linear_model))
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(
    "parameters",
    [
        {"class_weight": "balanced", "intercept_scaling": 3},
        {"loss": "hinge", "C": 0.5},
        {"penalty": "l1", "C": 0.05, "fit_intercept": False},
    ],
)
def test_linear_svc(parameters, count, layout, X, y, weights):
    parameters = parameters | {"tol": 1e-10, "max_iter": 1_000_000}
    ours, theirs = (
        it.LinearSVC(**parameters).fit(layout(X), classes(y, count), weights)
        for it in (asyopt, svm)
    )
    # Not `predict`, since a row on the margins of two classes is a tie.
    assert_same(ours.decision_function(X), theirs.decision_function(X), "decisions", 1e-4)
    for name in ("classes_", "coef_", "intercept_"):
        assert_same(getattr(ours, name), getattr(theirs, name), name, 1e-4)


@pytest.mark.parametrize("parameters", [{}, {"alpha": 5, "epsilon": 1.1, "fit_intercept": False}])
def test_huber_regressor_fits_its_scale(parameters, X, y, weights):
    y = y + 1000 * (np.arange(len(y)) % 11 == 0)
    parameters = parameters | {"tol": 1e-10, "max_iter": 10_000}
    ours, theirs = (it.HuberRegressor(**parameters) for it in (asyopt, linear_model))

    def objective(model):
        t, e = np.abs(y - model.fit(X, y, weights).predict(X)) / model.scale_, model.epsilon
        losses = 1 + np.where(t < e, t**2, 2 * e * t - e**2)
        return model.scale_ * weights @ losses + model.alpha * model.coef_ @ model.coef_

    assert objective(ours) <= objective(theirs) * (1 + 1e-12)
    assert_allclose(np.r_[ours.coef_, ours.scale_], np.r_[theirs.coef_, theirs.scale_], atol=1e-2)


@pytest.mark.parametrize("parameters", [{"quantile": 0.8, "alpha": 0.02}, {"alpha": 0}])
def test_quantile_regressor(parameters, X, y, weights):
    compare("QuantileRegressor", parameters, X, y, 1e-5, sample_weight=weights)


def test_a_scorer_sees_classes_that_the_test_rows_lack(X, y):
    labels = classes(y, 3)
    split = (np.arange(len(y)), np.flatnonzero(labels != "a"))
    model = asyopt.LogisticRegressionCV(
        Cs=[1], cv=[split], scoring="neg_log_loss", use_legacy_attributes=False, **TIGHT
    )
    by_library = model.fit(X, labels).scores_
    assert_allclose(model.set_params(class_weight={}).fit(X, labels).scores_, by_library)
