"""What scikit-learn lacks, against closed forms and recomputed optimality conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import asyopt
from asyopt._cox import concordance


@pytest.fixture
def orthogonal(rng):
    """With `X'X = n I`, each coefficient is the proximal map of its own least-squares value."""
    return np.linalg.qr(rng.normal(size=(40, 6)))[0] * np.sqrt(40)


def soft(z, by):
    return np.sign(z) * np.maximum(np.abs(z) - by, 0)


Z = np.array([0.3, -0.4, 1.5, -2.5, 3.3, 5.0])


@pytest.mark.parametrize("groups", [2, [2, 2, 2], list("ccaabb"), [[1, 0], [2, 3], [5, 4]]])
@pytest.mark.parametrize("l1_ratio", [0, 0.4])
def test_group_lasso_shrinks_each_group(groups, l1_ratio, orthogonal):
    weights = np.array([1, 0.5, 2])
    model = asyopt.GroupLasso(groups, l1_ratio=l1_ratio, weights=weights, fit_intercept=False)
    model.set_params(tol=1e-12).fit(orthogonal, orthogonal @ Z)
    blocks = soft(Z.reshape(3, 2), l1_ratio * weights[:, None])
    norms = np.maximum(np.linalg.norm(blocks, axis=1), 1e-300)
    expected = blocks * np.maximum(1 - (1 - l1_ratio) * weights / norms, 0)[:, None]
    assert_allclose(model.coef_, expected.ravel(), atol=1e-8)


def test_mcp_and_scad_threshold_as_published(orthogonal):
    def fitted(model):
        return model(fit_intercept=False, tol=1e-12).fit(orthogonal, orthogonal @ Z).coef_

    assert_allclose(fitted(asyopt.MCPRegression), np.where(abs(Z) > 3, Z, soft(Z, 1) * 1.5))
    middle = (2.7 * Z - 3.7 * np.sign(Z)) / 1.7
    expected = np.select([abs(Z) <= 2, abs(Z) <= 3.7], [soft(Z, 1), middle], Z)
    assert_allclose(fitted(asyopt.SCADRegression), expected)


@pytest.mark.parametrize("estimator", [asyopt.MCPRegression, asyopt.SCADRegression])
def test_weights_repeat_rows_where_the_objective_is_convex(estimator, X, y, weights):
    model, rows = estimator(0.1, gamma=50, tol=1e-12), np.arange(len(y)).repeat(weights.astype(int))
    assert np.linalg.eigvalsh(np.cov(X[rows].T, bias=True))[0] > 1 / 49
    assert_allclose(model.fit(X, y, weights).coef_, model.fit(X[rows], y[rows]).coef_, atol=1e-9)


def partial_likelihood(z, times, events, strata, ties):
    total = 0.0
    for stratum, time in {*zip(strata[events], times[events])}:
        at_risk = (strata == stratum) & (times >= time)
        dead = at_risk & events & (times == time)
        left_out = np.arange(dead.sum()) / dead.sum() * (ties == "efron")
        risks = np.exp(z[at_risk]).sum() - left_out * np.exp(z[dead]).sum()
        total += np.log(risks).sum() - z[dead].sum()
    return total / len(z)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_cox_minimises_the_partial_likelihood(ties, X, rng):
    X = X[:, :3]
    times = np.ceil(4 * rng.exponential(np.exp(-X[:, 0])))
    events, strata, offset = rng.random(90) < 0.7, rng.choice(["m", "f"], 90), rng.normal(size=90)

    def objective(w):
        return partial_likelihood(X @ w + offset, times, events, strata, ties) + 0.05 * w @ w

    expected = minimize(objective, np.zeros(3), jac="3-point", tol=1e-9).x
    model = asyopt.CoxRegression(0.1, l1_ratio=0, ties=ties, tol=1e-8)
    for y in (np.c_[times, events], np.rec.fromarrays([events, times])):
        assert_allclose(model.fit(X, y, strata=strata, offset=offset).coef_, expected, atol=1e-6)
        assert model.score(X, y, strata=strata, offset=0) > 0.6
    risks = np.exp((X - X.mean(axis=0)) @ expected + offset)
    assert_allclose(model.predict(X, offset), risks, rtol=1e-5)


@pytest.mark.parametrize("model", [asyopt.CoxRegression(), asyopt.LinearModel("cox", alpha=0.01)])
def test_survival_is_breslows_beside_a_calendar_year(model, X, weights, rng):
    X, strata = X[:, :3] + [2020, 0, 0], rng.choice(["m", "f"], 90)
    times, events = np.ceil(9 * rng.exponential(np.exp(2020 - X[:, 0]))), rng.random(90) < 0.7
    model.fit(X, np.c_[times, events], weights, strata=strata)
    risks = np.exp((X - np.average(X, 0, weights)) @ model.coef_)
    assert_allclose(model.predict(X), risks)
    at_risk = ((times >= times[:, None]) & (strata == strata[:, None])) @ (weights * risks)
    rises = events * weights / np.maximum(at_risk, 1e-300)
    hazards = ((strata == strata[:, None]) * rises) @ (times[:, None] <= [0, 3, 20])
    assert_allclose(
        model.predict_survival(X, [0, 3, 20], strata), np.exp(-risks[:, None] * hazards)
    )
    with pytest.raises(ValueError, match="need strata"):
        model.predict_survival(X, [3])
    with pytest.raises(ValueError, match="not seen"):
        model.predict_survival(X[:1], [3], ["x"])


def test_concordance_counts_every_pair(rng, weights):
    times, risks, strata, events = (rng.integers(0, count, 90) for count in (12, 20, 3, 2))
    outlives = (times > times[:, None]) | ((times == times[:, None]) & (events == 0))
    pairs = outlives * (strata == strata[:, None]) * np.outer(weights * events, weights)
    expected = np.average((1 + np.sign(risks[:, None] - risks)) / 2, weights=pairs)
    assert concordance(times, events, risks, weights, strata) == pytest.approx(expected)


def test_a_poisson_offset_is_a_rate_weighted_by_exposure(X, rng):
    exposure = rng.uniform(0.5, 3, len(X))
    counts = rng.poisson(exposure * np.exp(X[:, 0]))
    model = asyopt.PoissonRegressor(alpha=0, tol=1e-10)
    rates = model.fit(X, counts / exposure, sample_weight=exposure).predict(X)
    means = model.fit(X, counts, offset=np.log(exposure)).predict(X, np.log(exposure))
    assert_allclose(means, rates * exposure, rtol=1e-7)


def test_linear_path_takes_the_settings_of_a_config(X, y):
    lambdas = [0.1, 1.0]
    path = asyopt.linear_path(X, y, lambdas, intercept=True, standardize=True, tolerance=1e-13)
    assert path.statuses == ["converged"] * 2
    for weight, (coefficients,) in zip(lambdas, path.coefficients, strict=True):
        scaled = asyopt.Lasso(weight / len(y), tol=1e-13).fit(X / X.std(axis=0), y)
        assert_allclose(coefficients * X.std(axis=0), scaled.coef_, atol=1e-8)


def test_the_gap_bounds_the_excess_of_a_loose_fit(X, y):
    def objective(model):
        return np.mean((y - model.predict(X)) ** 2) / 2 + 0.01 * np.abs(model.coef_).sum()

    loose, tight = (asyopt.Lasso(0.01, tol=tol).fit(X, y) for tol in (0.2, 1e-13))
    assert 0 < objective(loose) - objective(tight) <= loose.dual_gap_ <= 0.2 * objective(loose)
