"""Linear support vector machines."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import svm

from asyopt import _fitting
from asyopt._classification import Labelled, with_constant
from asyopt._engine import Matrix, Problem
from asyopt._parameters import Checked, Rule, above, constructor, one_of
from asyopt._stopping import EXACT_TOLERANCE, Stopping


class LinearSVC(Checked, svm.LinearSVC):
    """A linear support vector classifier, as `sklearn.svm.LinearSVC`.

    It minimises `C sum_i loss_i + penalty(w)`, for each class against the rest. The intercept is
    the penalised coefficient of a feature equal to `intercept_scaling`, which costs a copy of X.

    Parameters
    ----------
    penalty : "l2" or "l1"
        `|w|^2 / 2` or `|w|_1`.
    loss : "squared_hinge" or "hinge"
        `max(0, 1 - y z)`, squared or not.
    C : float
        The weight of the loss.
    multi_class : "ovr"
        Crammer and Singer's model is refused.
    fit_intercept, class_weight, tol, max_iter, random_state, n_jobs, dual, verbose
        As for `LogisticRegression`.

    Attributes
    ----------
    classes_, coef_, intercept_
        As for `LogisticRegression`.
    dual_gap_ : float
        No coefficients have an objective, summed over the classes, that is lower by more.
    n_iter_ : int
        The most that any class took.
    """

    __init__ = constructor(svm.LinearSVC)
    _rules: ClassVar[dict[str, Any]] = {
        "C": above(0),
        "intercept_scaling": above(0),
        "penalty": one_of("l1", "l2"),
        "loss": one_of("hinge", "squared_hinge"),
        "multi_class": Rule(
            "'ovr', since asyopt lacks the loss of Crammer and Singer", one_of("ovr").holds
        ),
    }

    def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits the model, and returns it."""
        data = Labelled(self, X, y, sample_weight)
        stopping, count = Stopping.of_newton(self, data.X), len(data.classes)
        plain = 1.0 if data.sample_weight is None else data.sample_weight
        # LIBLINEAR's own test is looser than the gap, so only a small fit goes on from there.
        is_smooth = (self.loss, self.penalty) == ("squared_hinge", "l2")
        # Below this tolerance Newton-CG aims for the gradient, where rounding would hide the gap.
        exact = EXACT_TOLERANCE / 10 if is_smooth else EXACT_TOLERANCE

        def problem(k: int) -> Problem:
            is_positive = data.labels == k
            # Against the rest, LIBLINEAR gives its class weight to the one class alone.
            weights = data.weights if count == 2 else np.where(is_positive, data.weights, plain)
            return Problem(
                target=is_positive,
                lambdas=[1 / self.C],
                weights=data.nonvanishing(weights),
                loss=self.loss.replace("_", "-"),
                penalty=self.penalty,
                seed=_fitting.seed(self),
                **stopping.settings(smooth=is_smooth and stopping.is_exact, exact=exact),
            )

        X = with_constant(data.X, self.intercept_scaling) if self.fit_intercept else data.X
        paths = _fitting.solve(X, map(problem, [1] if count == 2 else range(count)), self.n_jobs)
        stopping.check(paths)
        fitted = np.concatenate([path.coefficients[0] for path in paths])
        self.classes_, self.coef_ = data.classes, fitted[:, : data.X.shape[1]].copy()
        self.intercept_ = fitted[:, -1] * self.intercept_scaling if self.fit_intercept else 0.0
        self.dual_gap_ = self.C * sum(_fitting.certificates(path)[0] for path in paths)
        self.n_iter_ = max(stopping.iterations(path)[0] for path in paths)
        return self
