"""Least squares under a ridge penalty."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import linear_model

from asyopt import _fitting
from asyopt._elastic_net import regression_data
from asyopt._engine import Matrix, Problem
from asyopt._parameters import ARRAY, NOT_NEGATIVE, Checked, constructor
from asyopt._stopping import EPOCHS_PER_NEWTON_STEP, Stopping


class Ridge(Checked, linear_model.Ridge):
    """Least squares with an l2 penalty, as `sklearn.linear_model.Ridge`.

    It minimises `|y - Xw - c|^2 + alpha |w|^2`.

    Parameters
    ----------
    alpha : float or array of shape (n_targets,)
        The weight of the penalty, at least 0.
    tol : float
        The duality gap to reach, relative to the objective.
    solver : str
        Where scikit-learn's would be direct and ignore `tol`, the fit aims for 1e-10.
    max_iter : int or None
        The most iterations, of ten sweeps or passes each.
    fit_intercept, positive, random_state, n_jobs, copy_X
        As for `ElasticNet`.

    Attributes
    ----------
    coef_, intercept_
        As for `ElasticNet`.
    dual_gap_ : float
        No coefficients have an objective, summed over the targets, that is lower by more.
    n_iter_ : array of shape (n_targets,)
    """

    __init__ = constructor(linear_model.Ridge)
    _rules: ClassVar[dict[str, Any]] = {"alpha": NOT_NEGATIVE | ARRAY}

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model, and returns it."""
        X, target, weights = regression_data(self, X, y, sample_weight)
        Y, n_features = target.reshape(len(target), -1), X.shape[1]
        alphas = np.asarray(self.alpha, dtype=np.float64).ravel()
        if len(alphas) not in (1, Y.shape[1]):
            raise ValueError(
                "Number of targets and number of penalties do not correspond: "
                f"{len(alphas)} != {Y.shape[1]}"
            )
        alphas = np.broadcast_to(alphas, Y.shape[1])
        is_direct = self.solver in ("cholesky", "svd") or (
            self.solver == "auto" and not sparse.issparse(X)
        )
        stopping = Stopping(self.tol, self.max_iter, EPOCHS_PER_NEWTON_STEP, is_direct)
        # The fit scales with its target. At one scale, the targets of one alpha can share their
        # passes and their certificate.
        scales = np.abs(Y - Y.mean(axis=0) * self.fit_intercept).mean(axis=0)
        scales[scales == 0] = 1
        sets = [alphas == alpha for alpha in np.unique(alphas)]
        problems = (
            Problem(
                target=Y[:, chosen] / scales[chosen],
                lambdas=[alpha],
                weights=weights,
                penalty="l2",
                intercept=self.fit_intercept,
                lower=np.zeros(n_features) if self.positive else None,
                seed=_fitting.seed(self),
                **stopping.settings(smooth=True),
            )
            for alpha, chosen in zip(np.unique(alphas), sets, strict=True)
        )
        paths = _fitting.solve(X, problems, self.n_jobs)
        stopping.check(paths)
        if not self.positive:
            paths = [_fitting.shorten(it, X, weights, self.fit_intercept) for it in paths]
        fitted = np.empty((len(alphas), n_features + 1), X.dtype)
        self.n_iter_, self.dual_gap_ = np.empty(len(alphas), np.int32), 0.0
        for chosen, path in zip(sets, paths, strict=True):
            fitted[chosen] = np.c_[path.coefficients[0], path.intercepts[0]] * scales[chosen, None]
            self.n_iter_[chosen] = stopping.iterations(path)[0]
            self.dual_gap_ += 2 * _fitting.certificates(path)[0] * scales[chosen].max() ** 2
        self.coef_ = (fitted[:, :-1] if len(fitted) > 1 else fitted[0, :-1]).copy()
        intercept = fitted[:, -1].copy() if target.ndim > 1 else fitted[0, -1]
        self.intercept_ = intercept if self.fit_intercept else 0.0
        _fitting.note_solver(self)
        return self
