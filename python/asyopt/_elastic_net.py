"""Least squares under the elastic net, at one alpha."""

from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import linear_model

from asyopt import _fitting
from asyopt._elastic_net_path import enet_path, least_squares, mean_square
from asyopt._engine import Floats, LinearPath, Matrix
from asyopt._parameters import Checked, keep_parameters
from asyopt._stopping import Stopping

JOINT_MODELS = (
    linear_model.MultiTaskElasticNet,
    linear_model.MultiTaskElasticNetCV,
    linear_model.MultiTaskLassoCV,
)


def regression_data(estimator: Any, X: Matrix, y: Any, sample_weight: Any) -> tuple[Any, ...]:
    """The checked X, one target or several, and weights."""
    X, y = _fitting.training_data(estimator, X, y, multi_output=True, y_numeric=True)
    if sparse.issparse(y):
        raise ValueError("y is sparse; give it as y.toarray()")
    return X, y.astype(np.float64, copy=False), _fitting.sample_weights(sample_weight, X)


def store_fit(
    model: Any, paths: list[LinearPath], stopping: Stopping, y: Floats, dtype: Any
) -> None:
    """Sets the attributes, in scikit-learn's shapes, from a fit of each target or one of all."""
    is_joint = isinstance(model, JOINT_MODELS)
    coef = np.concatenate([path.coefficients[0] for path in paths]).astype(dtype, copy=False)
    intercept = np.concatenate([path.intercepts[0] for path in paths]).astype(dtype, copy=False)
    gaps = np.concatenate([_fitting.certificates(path) for path in paths])
    iterations = [stopping.iterations(path)[0] for path in paths]
    model.coef_ = coef if is_joint or len(coef) > 1 else coef[0]
    model.intercept_ = (intercept if y.ndim > 1 else intercept[0]) if model.fit_intercept else 0.0
    model.dual_gap_ = gaps if len(paths) > 1 else gaps[0]
    model.n_iter_ = iterations if len(paths) > 1 else iterations[0]


class ElasticNet(Checked, linear_model.ElasticNet):
    """Least squares with l1 and l2 penalties, as `sklearn.linear_model.ElasticNet`.

    It minimises `|y - Xw - c|^2 / (2n) + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2)`.
    The columns of a matrix `y` are fitted one by one.

    Parameters
    ----------
    alpha : float
        The weight of the penalty, at least 0.
    l1_ratio : float
        Its l1 part, from 0 to 1.
    fit_intercept : bool
        Whether to fit `c`, which is never penalised.
    max_iter : int or None
        The most sweeps over the working set.
    tol : float
        The duality gap to reach, relative to the objective.
    warm_start : bool
        Whether to start from the last fit.
    positive : bool
        Whether no coefficient may be negative.
    random_state : int, RandomState or None
        Seeds the order of the updates.
    n_jobs : int or None
        The threads: one by default, and -1 for every core.
    precompute, copy_X, selection
        Accepted without effect. X is never changed.

    Attributes
    ----------
    coef_ : array of shape (n_features,) or (n_targets, n_features)
    intercept_ : float or array of shape (n_targets,)
    dual_gap_ : float or array of shape (n_targets,)
        No coefficients have an objective that is lower by more than this.
    n_iter_ : int or list of int
        The sweeps taken.
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = False,
        max_iter: int | None = 1000,
        copy_X: bool = True,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        n_jobs: int | None = None,
    ) -> None:
        keep_parameters(locals())

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        check_input: bool = True,
    ) -> Self:
        """Fits the model, and returns it. The data is checked whatever `check_input` says."""
        X, target, weights = regression_data(self, X, y, sample_weight)
        columns = list(target.reshape(len(target), -1).T)
        starts = _fitting.warm_start(self, (len(columns), X.shape[1]))
        return self._fit(X, target, weights, columns, starts)

    def _fit(
        self, X: Matrix, y: Floats, weights: Floats | None, targets: list[Floats], starts: Any
    ) -> Self:
        stopping, seed = Stopping(self.tol, self.max_iter), _fitting.seed(self)
        problems = (
            least_squares(
                target,
                stopping,
                [self.alpha],
                self.l1_ratio,
                n_features=X.shape[1],
                positive=getattr(self, "positive", False),
                intercept=self.fit_intercept,
                weights=weights,
                start=None if starts is None else starts[k],
                seed=seed,
            )
            for k, target in enumerate(targets)
        )
        paths = _fitting.solve(X, problems, self.n_jobs)
        for path, target in zip(paths, targets, strict=True):
            stopping.check([path], partial(mean_square, target, weights, self.fit_intercept))
        store_fit(self, paths, stopping, y, X.dtype)
        return self


class Lasso(ElasticNet, linear_model.Lasso):
    """Least squares with an l1 penalty, as `sklearn.linear_model.Lasso`.

    It minimises `|y - Xw - c|^2 / (2n) + alpha |w|_1`. It is `ElasticNet` with `l1_ratio=1`, and
    has its other parameters and its attributes.
    """

    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = False,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        n_jobs: int | None = None,
    ) -> None:
        keep_parameters(locals())


class MultiTaskElasticNet(ElasticNet, linear_model.MultiTaskElasticNet):
    """Several targets that share their features, as `sklearn.linear_model.MultiTaskElasticNet`.

    With `W_j` the coefficients of feature `j`, it minimises
    `|Y - XW' - c|^2 / (2n) + alpha sum_j (l1_ratio |W_j| + (1 - l1_ratio) |W_j|^2 / 2)`.
    The parameters and attributes are those of `ElasticNet`, with one `dual_gap_` and `n_iter_`.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        n_jobs: int | None = None,
    ) -> None:
        keep_parameters(locals())

    def fit(  # type: ignore[override]
        self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fits the model to `y` of shape (n_samples, n_targets), and returns it."""
        X, target, weights = regression_data(self, X, y, sample_weight)
        if target.ndim == 1:
            single = type(self).__name__.removeprefix("MultiTask")
            raise ValueError(f"y needs a column for each task; for a vector, use {single}")
        start = _fitting.warm_start(self, (target.shape[1], X.shape[1]))
        self._fit(X, target, weights, [target], None if start is None else [start.T.ravel()])
        # The gap that `tol` allows, which scikit-learn gives for the loss before averaging.
        self.eps_ = self.tol * len(target) * mean_square(target, weights, self.fit_intercept)
        return self


class MultiTaskLasso(MultiTaskElasticNet, linear_model.MultiTaskLasso):
    """Several targets that share their features, as `sklearn.linear_model.MultiTaskLasso`.

    It is `MultiTaskElasticNet` with `l1_ratio=1`, and has its other parameters and its attributes.
    """

    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        n_jobs: int | None = None,
    ) -> None:
        keep_parameters(locals())
