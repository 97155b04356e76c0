"""Least squares under the elastic net: its problems, its grid of alphas, and its paths."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.utils import check_array, check_consistent_length, check_scalar

from asyopt import _fitting
from asyopt._engine import Floats, LinearPath, Matrix, Problem
from asyopt._stopping import Stopping
from asyopt._warn import warn

LEAST_ALPHA = float(np.finfo(np.float64).resolution)
"""The whole grid of a target that no feature explains, as in scikit-learn."""


def least_squares(
    y: Floats,
    stopping: Stopping,
    alphas: ArrayLike,
    l1_ratio: float,
    *,
    n_features: int,
    positive: bool,
    **settings: Any,
) -> Problem:
    """The problem of one target or, for a matrix `y`, of several that share their features."""
    if positive and y.ndim > 1:
        raise ValueError("positive=True needs a single target")
    return Problem(
        target=y,
        lambdas=alphas,
        average=True,
        joint=y.ndim > 1,
        lower=np.zeros(n_features) if positive else None,
        **_fitting.elastic_net(l1_ratio),
        **stopping.settings(smooth=l1_ratio < 1 or not np.any(alphas)),
        **settings,
    )


def mean_square(y: Floats, weights: Floats | None, intercept: bool) -> float:
    """What scikit-learn measures the gap of least squares against."""
    y = y.reshape(len(y), -1)
    residuals = y - np.average(y, axis=0, weights=weights) if intercept else y
    return float(np.average(np.square(residuals).sum(axis=1), weights=weights))


def alpha_grid(alphas: Any, eps: float, l1_ratio: float) -> dict[str, Any]:
    """The arguments of `least_squares` for these alphas, falling, or for a geometric grid of that
    many, which starts at the least alpha that zeroes every coefficient."""
    if not isinstance(alphas, Integral):
        for index, alpha in enumerate(alphas):
            check_scalar(alpha, f"alphas[{index}]", Real, min_val=0.0)
        return {"alphas": np.sort(alphas)[::-1]}
    count = check_scalar(alphas, "alphas", Integral, min_val=1)
    if l1_ratio == 0:
        raise ValueError("with l1_ratio=0 no alpha zeroes the coefficients, so list the alphas")
    return {"alphas": np.geomspace(1, eps, count), "relative": True}


def alphas_of(path: LinearPath, alphas: Any) -> Floats:
    """The lambdas of a path whose grid was asked for as `alphas`."""
    is_flat = isinstance(alphas, Integral) and path.lambdas[0] <= LEAST_ALPHA
    return np.full_like(path.lambdas, LEAST_ALPHA) if is_flat else path.lambdas


def enet_path(
    X: Matrix,
    y: ArrayLike,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: int | str = "deprecated",
    alphas: int | ArrayLike | None = 100,
    precompute: Any = "auto",
    Xy: ArrayLike | None = None,
    copy_X: bool = True,
    coef_init: ArrayLike | None = None,
    verbose: bool | int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    n_jobs: int | None = None,
    **params: Any,
) -> tuple[Any, ...]:
    """The elastic net without an intercept, at many alphas, as `sklearn.linear_model.enet_path`.

    Parameters
    ----------
    X : array, sparse matrix or frame of shape (n_samples, n_features)
    y : array of shape (n_samples,) or (n_samples, n_targets)
        Several targets are penalised jointly, as by `MultiTaskElasticNet`.
    l1_ratio : float
        The l1 part of the penalty, from 0 to 1.
    eps : float
        The last alpha of the grid over its first.
    alphas : int or array
        The size of the grid, or the alphas. `n_alphas` is the deprecated name of the size.
    coef_init : array, optional
        The coefficients to start from.
    return_n_iter, positive : bool
        Whether to return the sweeps, and whether no coefficient may be negative.
    n_jobs : int, optional
        The threads: one by default, and -1 for every core.
    precompute, Xy, copy_X, verbose, check_input
        Accepted without effect. X is always checked, and never changed.
    **params
        `tol`, `max_iter`, `sample_weight` and `random_state`, as for `ElasticNet`.

    Returns
    -------
    alphas : array of shape (n_alphas,), falling
    coefs : array of shape (n_features, n_alphas) or (n_targets, n_features, n_alphas)
    dual_gaps : array of shape (n_alphas,)
    n_iters : list of int, if `return_n_iter`
    """
    known = {"tol", "max_iter", "sample_weight", "random_state", "selection", "do_screening"}
    if unknown := sorted(params.keys() - known):
        raise ValueError(f"Unexpected parameters in params: {', '.join(unknown)}")
    alphas = 100 if alphas is None else alphas
    if n_alphas != "deprecated":
        warn(
            "'n_alphas' was deprecated in 1.9 and will be removed in 1.11; give it as alphas",
            FutureWarning,
        )
        alphas = n_alphas if isinstance(alphas, Integral) and alphas == 100 else alphas
    check_scalar(l1_ratio, "l1_ratio", Real, min_val=0, max_val=1)
    check_scalar(eps, "eps", Real, min_val=0, include_boundaries="neither")
    stopping = Stopping(
        check_scalar(params.get("tol", 1e-4), "tol", Real, min_val=0),
        check_scalar(params.get("max_iter", 1000), "max_iter", Integral, min_val=1),
    )
    X = check_array(X, input_name="X", **_fitting.MATRIX_RULES)
    target = check_array(y, accept_sparse=True, ensure_2d=False, dtype=np.float64, input_name="y")
    target = target.toarray() if sparse.issparse(target) else target
    check_consistent_length(X, target)
    weights = _fitting.sample_weights(params.get("sample_weight"), X)
    problem = least_squares(
        target,
        stopping,
        l1_ratio=l1_ratio,
        **alpha_grid(alphas, eps, l1_ratio),
        n_features=X.shape[1],
        positive=positive,
        weights=weights,
        start=None if coef_init is None else np.transpose(coef_init).ravel(),
        seed=_fitting.seed(None, params.get("random_state")),
    )
    (path,) = _fitting.solve(X, [problem], n_jobs)
    stopping.check([path], lambda: mean_square(target, weights, intercept=False))
    coefs = np.moveaxis(path.coefficients, 0, -1).astype(X.dtype, copy=False)
    grid = alphas_of(path, alphas)
    results = (grid, coefs if target.ndim > 1 else coefs[0], _fitting.certificates(path))
    return (*results, stopping.iterations(path)) if return_n_iter else results


def lasso_path(
    X: Matrix,
    y: ArrayLike,
    *,
    eps: float = 1e-3,
    n_alphas: int | str = "deprecated",
    alphas: int | ArrayLike | None = 100,
    precompute: Any = "auto",
    Xy: ArrayLike | None = None,
    copy_X: bool = True,
    coef_init: ArrayLike | None = None,
    verbose: bool | int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    n_jobs: int | None = None,
    **params: Any,
) -> tuple[Any, ...]:
    """The LASSO without an intercept, at many alphas, as `sklearn.linear_model.lasso_path`.

    It is `enet_path` with `l1_ratio=1`, and has its other parameters and its results.
    """
    return enet_path(
        X,
        y,
        l1_ratio=1.0,
        eps=eps,
        n_alphas=n_alphas,
        alphas=alphas,
        coef_init=coef_init,
        return_n_iter=return_n_iter,
        positive=positive,
        n_jobs=n_jobs,
        **params,
    )
