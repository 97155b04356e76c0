"""Regression that withstands outliers: Huber's loss with a fitted scale, and quantiles."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from sklearn import linear_model

from asyopt import _engine, _fitting
from asyopt._elastic_net_path import mean_square
from asyopt._engine import Floats, LinearPath, Matrix, Problem
from asyopt._parameters import Checked, constructor, number
from asyopt._stopping import SMALL_ENTRIES, Stopping

LEAST_SCALE = 1e-6
"""Of the target's median absolute deviation. The best scale is 0 where most rows can be fitted exactly."""

QUANTILE_TOLERANCE = 1e-6
"""The library's default gap. scikit-learn's linear program has no tolerance to mirror."""


class _ScaleProfile:
    """Huber's objective as a function of the scale alone, which is convex (Owen, 2007).

    At the scale `s` it is `2 / s` times the library's, with `delta = epsilon s` and
    `lambda = alpha s`, plus a constant.
    """

    def __init__(self, model: Any, X: Matrix, y: Floats, weights: Floats | None) -> None:
        self.model, self.X, self.y, self.weights = model, X, y, weights
        self.stopping = Stopping.of_newton(model, X)
        start = _fitting.warm_start(model, (1, X.shape[1]))
        self.start = None if start is None else start[0]
        self.fits: dict[float, tuple[LinearPath, float]] = {}

    def residuals(self, path: LinearPath) -> Floats:
        z = _engine.linear_predictors(self.X, path.coefficients[0], path.intercepts[0])
        return np.asarray(np.abs(self.y - z[:, 0]))

    def median(self, values: Floats) -> float:
        order = np.argsort(values)
        below = np.cumsum(np.ones(len(order)) if self.weights is None else self.weights[order])
        return float(values[order[np.searchsorted(below, below[-1] / 2)]])

    def slope(self, log_scale: float) -> float:
        """The derivative in the scale, over the total weight. The fit there is kept in `fits`."""
        if log_scale not in self.fits:
            model, scale = self.model, math.exp(log_scale)
            # In units of the scale, the test of the gradient is scikit-learn's.
            problem = Problem(
                target=self.y / scale,
                lambdas=[model.alpha * scale],
                weights=self.weights,
                loss="huber",
                huber_delta=model.epsilon,
                penalty="l2",
                intercept=model.fit_intercept,
                start=None if self.start is None else self.start / scale,
                **self.stopping.settings(smooth=True),
            )
            (path,) = _fitting.solve(self.X, [problem], model.n_jobs)
            path.values[:] *= scale
            path.intercepts[:] *= scale
            self.start = path.coefficients[0, 0]
            clipped = np.minimum(self.residuals(path) / scale, model.epsilon)
            self.fits[log_scale] = path, 1 - float(np.average(clipped**2, weights=self.weights))
        return self.fits[log_scale][1]

    def minimum(self) -> float:
        """The log of the best scale. That of the model with no feature bounds it from above."""
        spread = math.sqrt(mean_square(self.y, self.weights, self.model.fit_intercept))
        low = high = math.log(spread or 1.0)
        deviation = self.median(np.abs(self.y - self.median(self.y)))
        least = math.log(LEAST_SCALE * (deviation or spread or 1.0))
        while self.slope(low) > 0 and low > least:
            low, high = low - math.log(4), low
        if low < high and self.slope(low) < 0:
            exact = self.stopping.settings(smooth=False)["tolerance"]
            low = brentq(self.slope, low, high, xtol=exact, disp=False)
        self.slope(low)
        return low


class HuberRegressor(Checked, linear_model.HuberRegressor):
    """Huber's loss with a fitted scale, as `sklearn.linear_model.HuberRegressor`.

    With the residuals `r`, it minimises `sum_i (s + s H(r_i / s)) + alpha |w|^2` over the
    coefficients and the scale `s`, where `H(t)` is `t^2` up to `epsilon` and linear beyond.

    Parameters
    ----------
    epsilon : float
        At least 1. The smaller it is, the more rows count as outliers.
    alpha, fit_intercept, max_iter, tol, warm_start, n_jobs
        As for `PoissonRegressor`. `max_iter` holds for each scale that is tried.

    Attributes
    ----------
    coef_, intercept_, n_iter_
        As for `PoissonRegressor`.
    scale_ : float
    outliers_ : array of shape (n_samples,)
        Whether each residual is beyond `epsilon` scales.
    dual_gap_ : float
        At this scale, no coefficients have an objective that is lower by more.
    """

    __init__ = constructor(linear_model.HuberRegressor)
    _rules: ClassVar[dict[str, Any]] = {
        "epsilon": number("a number of at least 1", lambda it: 1 <= it < math.inf)
    }

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model, and returns it."""
        X, target = _fitting.training_data(self, X, y, y_numeric=True)
        weights = _fitting.sample_weights(sample_weight, X)
        profile = _ScaleProfile(self, X, target.astype(np.float64), weights)
        best = profile.minimum()
        path, self.scale_ = profile.fits[best][0], math.exp(best)
        profile.stopping.check([path])
        self.coef_, self.intercept_ = path.coefficients[0, 0], path.intercepts[0, 0]
        self.outliers_ = profile.residuals(path) > self.epsilon * self.scale_
        self.dual_gap_ = 2 * self.scale_ * _fitting.certificates(path)[0]
        self.n_iter_ = max(profile.stopping.iterations(it)[0] for it, _ in profile.fits.values())
        return self


class QuantileRegressor(Checked, linear_model.QuantileRegressor):
    """A conditional quantile with an l1 penalty, as `sklearn.linear_model.QuantileRegressor`.

    With the residuals `r`, it minimises `mean(max(q r, (q - 1) r)) + alpha |w|_1`, to a duality gap
    of 1e-6 of that. `LinearModel(loss="quantile")` takes a tolerance and other penalties.

    Parameters
    ----------
    quantile : float
        The level `q`, between 0 and 1.
    alpha, fit_intercept, n_jobs
        As for `Lasso`.
    solver, solver_options
        Accepted without effect.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_
        As for `Lasso`.
    """

    __init__ = constructor(linear_model.QuantileRegressor)
    _rules: ClassVar[dict[str, Any]] = {
        "quantile": number("a number between 0 and 1", lambda it: 0 < it < 1)
    }

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model, and returns it."""
        X, target = _fitting.training_data(self, X, y, y_numeric=True)
        path = _fitting.fit_one(
            self,
            X,
            target,
            Stopping(QUANTILE_TOLERANCE, None, is_exact=math.prod(X.shape) <= SMALL_ENTRIES),
            smooth=False,
            weights=_fitting.sample_weights(sample_weight, X),
            loss="quantile",
            quantile=self.quantile,
        )
        self.dual_gap_ = _fitting.certificates(path)[0]
        return self
