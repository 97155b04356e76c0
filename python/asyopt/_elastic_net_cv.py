"""Least squares under the elastic net, with alpha chosen by cross-validation."""

from functools import cache, partial
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import linear_model
from sklearn.model_selection import check_cv
from sklearn.utils import check_scalar, column_or_1d

from asyopt import _fitting
from asyopt._elastic_net import JOINT_MODELS, regression_data, store_fit
from asyopt._elastic_net_path import (
    alpha_grid,
    alphas_of,
    enet_path,
    lasso_path,
    least_squares,
    mean_square,
)
from asyopt._engine import Matrix, Validation
from asyopt._parameters import ARRAY, FRACTION, Checked, keep_parameters
from asyopt._stopping import Stopping


def _fit(model: Any, X: Matrix, y: Any, sample_weight: Any, params: dict[str, Any]) -> None:
    routes = _fitting.routed(model, "fit", sample_weight, params)
    X, y, weights = regression_data(model, X, y, sample_weight)
    name = type(model).__name__
    if isinstance(model, JOINT_MODELS):
        if y.ndim == 1:
            single = name.removeprefix("MultiTask")
            raise ValueError(f"y needs a column for each task; for a vector, use {single}")
    elif y.ndim > 1:
        if y.shape[1] > 1:
            raise ValueError(
                f"y has {y.shape[1]} columns; for several targets, use MultiTask{name}"
            )
        y = column_or_1d(y, warn=True)
    l1_ratios = np.atleast_1d(getattr(model, "l1_ratio", 1.0))
    if not l1_ratios.size:
        raise ValueError("l1_ratio is empty")
    for l1_ratio in l1_ratios:
        check_scalar(l1_ratio, "l1_ratio", Real, min_val=0, max_val=1)
    validation = Validation(_fitting.splits(check_cv(model.cv), X, y, routes))
    stopping = Stopping(model.tol, model.max_iter)
    pose = partial(
        least_squares,
        y,
        stopping,
        n_features=X.shape[1],
        positive=getattr(model, "positive", False),
        intercept=model.fit_intercept,
        weights=weights,
        seed=_fitting.seed(model),
        validation=validation,
    )
    problems = (pose(l1_ratio=it, **alpha_grid(model.alphas, model.eps, it)) for it in l1_ratios)
    paths = _fitting.solve(X, problems, model.n_jobs)
    grids = np.array([alphas_of(path, model.alphas) for path in paths])
    # The library's error is summed over the targets.
    mse = np.array([path.errors.T for path in paths]) / (y.size // len(y))

    # Of equal errors, the first ratio and the largest alpha win.
    row, column = np.unravel_index(np.argmin(mse.mean(axis=2)), grids.shape)
    best = _fitting.single_fit(paths[row], int(column))
    folds = [fold for path in paths for fold in path.folds]
    stopping.check([best, *folds], cache(lambda: mean_square(y, weights, model.fit_intercept)))
    store_fit(model, [best], stopping, y, X.dtype)
    model.alpha_, model.mse_path_ = grids[row, column], mse.squeeze()
    model.alphas_ = grids if len(grids) > 1 and np.ndim(model.alphas) == 0 else grids[0]
    if hasattr(model, "l1_ratio"):
        model.l1_ratio_ = l1_ratios[row]


class _CrossValidated(Checked):
    """The one method in which these estimators differ from scikit-learn's."""

    _rules: ClassVar[dict[str, Any]] = {"l1_ratio": FRACTION | ARRAY}

    def fit(
        self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any
    ) -> Self:
        """Scores every alpha on every split, fits the best to all rows, and returns the model.

        With metadata routing on, `params` such as `groups` go to the splitter.
        """
        _fit(self, X, y, sample_weight, params)
        return self


class ElasticNetCV(_CrossValidated, linear_model.ElasticNetCV):
    """`ElasticNet` with its penalty cross-validated, as `sklearn.linear_model.ElasticNetCV`.

    Parameters
    ----------
    l1_ratio : float or list of float
        The l1 parts of the penalty to try.
    alphas : int or array
        The size of a geometric grid that starts where every coefficient is zero, or the alphas.
    eps : float
        The last alpha of the grid over its first.
    cv : int, splitter or list of (train, test)
        Five folds in order by default.
    n_jobs : int or None
        The threads, which the splits share: one by default, and -1 for every core.
    fit_intercept, max_iter, tol, positive, random_state
        As for `ElasticNet`.
    precompute, copy_X, selection, verbose
        Accepted without effect.

    Attributes
    ----------
    alpha_, l1_ratio_ : float
        Those with the least mean error.
    alphas_ : array of shape (n_alphas,) or (n_l1_ratios, n_alphas)
    mse_path_ : array of shape (n_l1_ratios, n_alphas, n_splits), less any axis of length 1
    coef_, intercept_, dual_gap_, n_iter_
        Of the fit to all rows.
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: float | ArrayLike = 0.5,
        eps: float = 1e-3,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        precompute: bool | str | ArrayLike = "auto",
        max_iter: int = 1000,
        tol: float = 1e-4,
        cv: Any = None,
        copy_X: bool = True,
        verbose: bool | int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        keep_parameters(locals())


class LassoCV(_CrossValidated, linear_model.LassoCV):
    """`Lasso` with alpha cross-validated, as `sklearn.linear_model.LassoCV`.

    It is `ElasticNetCV` with `l1_ratio=1`, and has its other parameters and attributes.
    """

    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        precompute: bool | str | ArrayLike = "auto",
        max_iter: int = 1000,
        tol: float = 1e-4,
        copy_X: bool = True,
        cv: Any = None,
        verbose: bool | int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        keep_parameters(locals())


class MultiTaskElasticNetCV(_CrossValidated, linear_model.MultiTaskElasticNetCV):
    """`MultiTaskElasticNet` with its penalty cross-validated, in the way of `ElasticNetCV`."""

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: float | ArrayLike = 0.5,
        eps: float = 1e-3,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-4,
        cv: Any = None,
        copy_X: bool = True,
        verbose: bool | int = 0,
        n_jobs: int | None = None,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        keep_parameters(locals())


class MultiTaskLassoCV(_CrossValidated, linear_model.MultiTaskLassoCV):
    """`MultiTaskLasso` with alpha cross-validated, in the way of `LassoCV`."""

    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-4,
        copy_X: bool = True,
        cv: Any = None,
        verbose: bool | int = False,
        n_jobs: int | None = None,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        keep_parameters(locals())
