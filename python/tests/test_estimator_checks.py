"""scikit-learn's own checks of its conventions."""

from sklearn.utils.estimator_checks import parametrize_with_checks

import asyopt

# Some checks compare two fits to seven digits, which needs a tight tolerance in scikit-learn too.
TIGHT = {"tol": 1e-12, "max_iter": 10_000}
SMALL_GRID = {"alphas": 4, "eps": 0.01, "cv": 3, **TIGHT}

ESTIMATORS = [
    asyopt.Lasso(alpha=0.1, **TIGHT),
    asyopt.ElasticNet(alpha=0.1, **TIGHT),
    asyopt.MultiTaskLasso(alpha=0.1, **TIGHT),
    asyopt.MultiTaskElasticNet(alpha=0.1, **TIGHT),
    asyopt.LassoCV(**SMALL_GRID),
    asyopt.ElasticNetCV(**SMALL_GRID),
    asyopt.MultiTaskLassoCV(**SMALL_GRID),
    asyopt.MultiTaskElasticNetCV(**SMALL_GRID),
    asyopt.LogisticRegression(),
    asyopt.LogisticRegressionCV(
        Cs=[0.1, 1], l1_ratios=[0], scoring="accuracy", use_legacy_attributes=False, cv=3, **TIGHT
    ),
    asyopt.PoissonRegressor(),
    asyopt.GammaRegressor(),
    asyopt.TweedieRegressor(),
    asyopt.Ridge(),
    asyopt.LinearSVC(),
    asyopt.HuberRegressor(),
    asyopt.QuantileRegressor(),
    asyopt.LinearModel(alpha=0.1, **TIGHT),
    asyopt.LinearModel("logistic", "l2", 0.1, **TIGHT),
    asyopt.LinearModelCV(penalty="l2", alphas=[1, 0.1], cv=3, **TIGHT),
    asyopt.GroupLasso(groups=2, alpha=0.1, **TIGHT),
    asyopt.MCPRegression(alpha=0.1, tol=1e-12),
    asyopt.SCADRegression(alpha=0.1, tol=1e-12),
    # Under Efron's rule repeated rows are ties, so they differ from one row of that weight.
    asyopt.CoxRegression(alpha=0.1, ties="breslow", **TIGHT),
]


def expected_failures(estimator):
    if not isinstance(estimator, asyopt.MCPRegression | asyopt.SCADRegression):
        return {}
    # test_own_models.py compares weights with repeated rows where the objective is convex.
    reason = "with twice as many features as rows there are many stationary points"
    return {f"check_sample_weight_equivalence_on_{it}_data": reason for it in ("dense", "sparse")}


@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_conventions(estimator, check):
    check(estimator)
