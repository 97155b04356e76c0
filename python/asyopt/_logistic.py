"""Logistic regression, for two classes or many."""

from typing import Any, ClassVar, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import linear_model

from asyopt import _fitting
from asyopt._classification import Classification
from asyopt._engine import Matrix
from asyopt._parameters import FRACTION, NONE, UNSET, Checked, constructor, is_unset, one_of
from asyopt._warn import warn

IMPLIED_RATIOS = {"l1": 1.0, "l2": 0.0, "elasticnet": None, None: 0.0}


def deprecated_penalty(penalty: str | None, replacement: str) -> float | None:
    """Warns of the parameter `penalty`, and gives the l1 ratio that it implies, if any."""
    warn(f"'penalty' was deprecated in scikit-learn 1.8; use {replacement}", FutureWarning)
    return IMPLIED_RATIOS[penalty]


class LogisticRegression(Checked, linear_model.LogisticRegression):
    """Logistic or multinomial regression, as `sklearn.linear_model.LogisticRegression`.

    It minimises `sum_i loss_i + (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2) / C`.

    Parameters
    ----------
    C : float
        The inverse weight of the penalty; `np.inf` for none.
    alpha : float
        From scikit-learn 1.10, `1 / C`. Give one of the two.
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
        The duality gap to reach, relative to the objective. Under a ridge term, also the largest
        gradient of the mean loss and penalty.
    max_iter : int
        The most iterations, of ten sweeps or passes each.
    warm_start : bool
        Whether to start from the last fit.
    random_state : int, RandomState or None
        Seeds the order of the updates.
    n_jobs : int or None
        The threads: one by default, and -1 for every core.
    penalty : str or None
        Up to scikit-learn 1.9, which deprecates it. It overrides `l1_ratio`.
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

    __init__ = constructor(linear_model.LogisticRegression)
    _rules: ClassVar[dict[str, Any]] = {
        "l1_ratio": FRACTION | NONE,
        "penalty": one_of("l1", "l2", "elasticnet") | NONE | UNSET,
    }

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model, and returns it."""
        data = Classification(self, X, y, sample_weight)
        alpha, l1_ratio = self._penalty()
        start = _fitting.warm_start(self, (data.outputs, data.X.shape[1]))
        path = data.path([alpha], l1_ratio, start)
        data.stopping.check([path])
        data.store(path, np.float64 if self.solver == "liblinear" else data.X.dtype)
        self.n_iter_ = np.array(data.stopping.iterations(path), dtype=np.int32)
        return self

    def _penalty(self) -> tuple[float, float]:
        """The weight of the penalty, and its l1 ratio."""
        penalty, alpha = getattr(self, "penalty", "deprecated"), getattr(self, "alpha", 1.0)
        if not is_unset(self.C):
            if alpha != 1:
                raise ValueError("You must set either 'alpha' or the deprecated 'C', but not both.")
            alpha = 1 / self.C
        if is_unset(penalty):
            return alpha, self.l1_ratio or 0.0
        implied = deprecated_penalty(penalty, "l1_ratio, or C=np.inf for no penalty")
        if implied is None:
            if self.l1_ratio is None:
                raise ValueError("penalty='elasticnet' needs an l1_ratio")
            return alpha, self.l1_ratio
        if penalty is None:
            if alpha != 1 or self.l1_ratio:
                warn("Setting penalty=None will ignore the C and the l1_ratio given")
            return 0.0, implied
        if self.l1_ratio not in (None, implied):
            given = f"penalty={penalty} with l1_ratio={self.l1_ratio}"
            warn(f"Inconsistent values: {given}. The fit has l1_ratio={implied}")
        return alpha, implied

    @property
    def set_callbacks(self) -> NoReturn:
        """Absent, which is how a pipeline learns that this estimator calls no callbacks."""
        raise AttributeError(f"asyopt's {type(self).__name__} cannot call callbacks")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A clone copies only the parameters, so a `penalty` that is one no more moves into them."""
        if "penalty" not in self._defaults and not is_unset(old := state.pop("penalty", "warn")):
            if old is None:
                state["C"] = np.inf
            if (implied := IMPLIED_RATIOS[old]) is not None:
                state |= {"l1_ratios": [implied]} if "l1_ratios" in state else {"l1_ratio": implied}
        super().__setstate__(state)
