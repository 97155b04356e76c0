"""Logistic regression, for two classes or many."""

from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import linear_model

from asyopt import _fitting
from asyopt._classification import Classification
from asyopt._engine import Matrix
from asyopt._warn import warn


def deprecated_penalty(penalty: str | None, replacement: str) -> float | None:
    """Warns of the parameter `penalty`, and gives the l1 ratio that it implies, if any."""
    warn(f"'penalty' was deprecated in scikit-learn 1.8; use {replacement}", FutureWarning)
    return {"l1": 1.0, "elasticnet": None}.get(penalty or "l2", 0.0)


class LogisticRegression(linear_model.LogisticRegression):
    """Logistic or multinomial regression, as `sklearn.linear_model.LogisticRegression`.

    It minimises `sum_i loss_i + (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2) / C`.

    Parameters
    ----------
    C : float
        The inverse weight of the penalty; `np.inf` for none.
    l1_ratio : float
        The l1 part of the penalty, from 0 to 1, whatever the `solver`.
    fit_intercept : bool
        Whether to fit an intercept.
    class_weight : dict, "balanced" or None
        Factors of the sample weights, by class.
    solver : str
        Only "liblinear" has an effect, for its model differs: it takes two classes, and the
        intercept is the penalised coefficient of a feature equal to `intercept_scaling`.
    tol : float
        The duality gap to reach, relative to the objective.
    max_iter : int
        The most iterations, of ten sweeps over the working set each.
    warm_start : bool
        Whether to start from the last fit.
    random_state : int, RandomState or None
        Seeds the order of the updates.
    n_jobs : int or None
        The threads: one by default, and -1 for every core.
    penalty : str or None
        Deprecated, as in scikit-learn. It overrides `l1_ratio`.
    dual, verbose
        Accepted without effect.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
    coef_ : array of shape (1, n_features) or (n_classes, n_features)
    intercept_ : array of shape (1,) or (n_classes,)
    dual_gap_ : float
        No coefficients have an objective that is lower by more than this.
    n_iter_ : array of shape (1,)
    """

    def __init__(
        self,
        penalty: str | None = "deprecated",
        *,
        C: float = 1.0,
        l1_ratio: float | None = 0.0,
        dual: bool = False,
        tol: float = 1e-4,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: dict[Any, float] | str | None = None,
        random_state: Any = None,
        solver: str = "lbfgs",
        max_iter: int = 100,
        verbose: bool | int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        _fitting.keep_parameters(locals())

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model, and returns it."""
        data = Classification(self, X, y, sample_weight)
        C, l1_ratio = self._penalty()
        start = _fitting.warm_start(self, (data.outputs, data.X.shape[1]))
        path = data.path([C], l1_ratio, start)
        data.stopping.check([path])
        data.store(path, np.float64 if self.solver == "liblinear" else data.X.dtype)
        self.n_iter_ = np.array(data.stopping.iterations(path), dtype=np.int32)
        return self

    def _penalty(self) -> tuple[float, float]:
        """C and the l1 ratio."""
        penalty = self.penalty
        if penalty == "deprecated":
            return self.C, self.l1_ratio or 0.0
        implied = deprecated_penalty(penalty, "l1_ratio, or C=np.inf for no penalty")
        if implied is None:
            if self.l1_ratio is None:
                raise ValueError("penalty='elasticnet' needs an l1_ratio")
            return self.C, self.l1_ratio
        if penalty is None:
            if self.C != 1 or self.l1_ratio:
                warn("Setting penalty=None will ignore the C and the l1_ratio given")
            return np.inf, implied
        if self.l1_ratio not in (None, implied):
            given = f"penalty={penalty} with l1_ratio={self.l1_ratio}"
            warn(f"Inconsistent values: {given}. The fit has l1_ratio={implied}")
        return self.C, implied

    @property
    def set_callbacks(self) -> NoReturn:
        """Absent, which is how a pipeline learns that this estimator calls no callbacks."""
        raise AttributeError(f"asyopt's {type(self).__name__} cannot call callbacks")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = False
        return tags
