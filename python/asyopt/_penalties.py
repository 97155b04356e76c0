"""Least squares under penalties that scikit-learn lacks: the group LASSO, MCP and SCAD."""

from abc import ABC, abstractmethod
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin

from asyopt import _fitting
from asyopt._engine import Floats, Indices, LinearPath, Matrix
from asyopt._parameters import ARRAY, Checked, above, keep_parameters, whole
from asyopt._stopping import Stopping


class _PenalisedLeastSquares(Checked, RegressorMixin, BaseEstimator, ABC):
    penalty = "l1"
    """What tells `SelectFromModel` to keep every feature that has a coefficient."""

    @abstractmethod
    def _penalty(self, n_features: int) -> dict[str, Any]:
        """The penalty's settings."""

    def _certificate(self, path: LinearPath) -> float:
        return float(path.gaps[0])

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model, and returns it."""
        X, target = _fitting.training_data(self, X, y, y_numeric=True)
        path = _fitting.fit_one(
            self,
            X,
            target,
            Stopping(self.tol, self.max_iter),
            smooth=False,
            weights=_fitting.sample_weights(sample_weight, X),
            **self._penalty(X.shape[1]),
        )
        self.dual_gap_, self.stationarity_ = self._certificate(path), path.stationarities[0]
        return self

    def predict(self, X: Matrix) -> Floats:
        """`Xw + c` for each row."""
        return _fitting.predictions(self, X)


def group_of_each(groups: Any, n_features: int) -> Indices:
    """The number of each feature's group, in the order of the groups' first appearance."""
    if isinstance(groups, Integral) and int(groups) > 0:
        return np.arange(n_features) // int(groups)
    groups = [groups] if np.isscalar(groups) else groups
    if len(groups) and all(np.ndim(group) == 1 for group in groups):
        members = np.concatenate(list(groups))
        if not np.array_equal(np.sort(members), np.arange(n_features)):
            raise ValueError(f"groups must hold each index from 0 to {n_features - 1} exactly once")
        numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        return numbers[np.argsort(members)]
    if len(groups) == n_features:
        places: dict[Any, int] = {}
        return np.array([places.setdefault(label, len(places)) for label in groups])
    if all(isinstance(size, Integral) and int(size) > 0 for size in groups) and (
        sum(groups) == n_features
    ):
        return np.repeat(np.arange(len(groups)), groups)
    raise ValueError(
        f"groups has {len(groups)} values for {n_features} features; give a label for each feature, "
        "the sizes of adjacent groups, or lists of indices"
    )


class GroupLasso(_PenalisedLeastSquares):
    """Least squares that selects whole groups of features.

    It minimises `|y - Xw - c|^2 / (2n) + alpha sum_g weights_g penalty(w_g)`, where the penalty is
    `(1 - l1_ratio) |w_g|_2 + l1_ratio |w_g|_1`. There is no factor for the size of a group.

    Parameters
    ----------
    groups : int or list
        The size of every group of adjacent features, a label for each feature, the sizes of
        adjacent groups, or a list of indices for each group. A list of numbers that is as long as
        the features is read as labels.
    alpha : float
        The weight of the penalty, at least 0.
    l1_ratio : float
        Above 0, it gives the sparse-group penalty, which also selects within a group.
    weights : array of shape (n_groups,), optional
        In the order in which `groups` first names them. 0 leaves a group unpenalised.
    fit_intercept, max_iter, tol, warm_start, positive, random_state, n_jobs
        As for `ElasticNet`.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_
        As for `ElasticNet`.
    stationarity_ : float
        The violation of the optimality conditions, free of units.
    """

    _rules: ClassVar[dict[str, Any]] = {"groups": whole(1) | ARRAY}

    def __init__(
        self,
        groups: Any = 1,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.0,
        weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        keep_parameters(locals())

    def _penalty(self, n_features: int) -> dict[str, Any]:
        groups = group_of_each(self.groups, n_features)
        count = groups.max() + 1
        if self.weights is not None and np.shape(self.weights) != (count,):
            raise ValueError(f"weights must hold one number for each of the {count} groups")
        return {
            "penalty": "sparse-group" if self.l1_ratio else "group-l2",
            "l1_ratio": self.l1_ratio,
            "groups": groups,
            "penalty_weights": None if self.weights is None else np.asarray(self.weights)[groups],
        }

    def _certificate(self, path: LinearPath) -> float:
        return float(_fitting.certificates(path)[0])


class MCPRegression(_PenalisedLeastSquares):
    """Least squares under the minimax concave penalty (Zhang, 2010).

    It finds a stationary point of `|y - Xw - c|^2 / (2n) + sum_j weights_j penalty(|w_j|)`, where
    the penalty is `alpha t - t^2 / (2 gamma)`, and constant from `t = gamma alpha`.

    Parameters
    ----------
    alpha : float
        The slope of the penalty at 0.
    gamma : float
        Above 1. The default suits standardised features.
    weights : array of shape (n_features,), optional
        0 leaves a feature unpenalised.
    max_iter : int or None
        The most sweeps, with those of the continuation and the restarts.
    tol : float
        The stationarity to reach.
    fit_intercept, warm_start, positive, random_state, n_jobs
        As for `ElasticNet`.

    Attributes
    ----------
    coef_, intercept_, n_iter_
        As for `ElasticNet`.
    stationarity_ : float
        The violation of the optimality conditions, free of units.
    dual_gap_ : float
        NaN, since a nonconvex problem has no such bound.
    """

    _rules: ClassVar[dict[str, Any]] = {"gamma": above(1)}

    def __init__(
        self,
        alpha: float = 1.0,
        gamma: float = 3.0,
        *,
        weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        max_iter: int | None = 100_000,
        tol: float = 1e-6,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        keep_parameters(locals())

    def _penalty(self, n_features: int) -> dict[str, Any]:
        return {"penalty": "mcp", "gamma": self.gamma, "penalty_weights": self.weights}


class SCADRegression(_PenalisedLeastSquares):
    """Least squares under the smoothly clipped absolute deviation (Fan and Li, 2001).

    The penalty is `alpha t - max(0, t - alpha)^2 / (2 (gamma - 1))`, and constant from
    `t = gamma alpha`, with `gamma` above 2. All else is as for `MCPRegression`.
    """

    _rules: ClassVar[dict[str, Any]] = {"gamma": above(2)}

    def __init__(
        self,
        alpha: float = 1.0,
        gamma: float = 3.7,
        *,
        weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        max_iter: int | None = 100_000,
        tol: float = 1e-6,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        keep_parameters(locals())

    def _penalty(self, n_features: int) -> dict[str, Any]:
        return {"penalty": "scad", "gamma": self.gamma, "penalty_weights": self.weights}
