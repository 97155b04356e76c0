"""Labelled rows, and their logistic or multinomial paths in scikit-learn's form."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from asyopt import _fitting
from asyopt._engine import (
    Floats,
    Indices,
    LinearPath,
    Matrix,
    Problem,
    Splits,
    Validation,
)
from asyopt._parameters import is_unset
from asyopt._stopping import Stopping

ABSENT_MARGIN = 745.0
"""How far below the others the intercept of a class with no row is put. Its optimum is minus
infinity, and `exp(-745)` is the least positive double."""


VANISHING = 1e-100
"""Of the largest weight: a row with this much moves no digit of a fit."""


def with_constant(X: Matrix, value: float) -> Matrix:
    """A copy with a last column of `value`, whose coefficient is LIBLINEAR's penalised intercept."""
    constant = np.full((X.shape[0], 1), value, X.dtype)
    if not sparse.issparse(X):
        return np.concatenate([X, constant], axis=1)
    rows, index = len(constant), X.indices.dtype
    column = (constant[:, 0], np.zeros(rows, index), np.arange(rows + 1, dtype=index))
    return sparse.hstack([X, sparse.csr_array(column).asformat(X.format)], X.format)


class Labelled:
    """Checked data with classes, and its weights under an estimator's `class_weight`."""

    def __init__(self, model: Any, X: Matrix, y: Any, sample_weight: Any) -> None:
        self.model = model
        self.X, self.y = _fitting.training_data(model, X, y)
        check_classification_targets(self.y)
        self.classes, self.labels = np.unique(self.y, return_inverse=True)
        if len(self.classes) < 2:
            raise ValueError(
                "This solver needs samples of at least 2 classes in the data, but the data "
                f"contains only one class: {self.classes[0]}"
            )
        self.sample_weight = _fitting.sample_weights(sample_weight, self.X)
        self.weights = self._weights()
        if not self.weights.any():
            raise ValueError("class_weight leaves every row a weight of zero")

    def nonvanishing(self, weights: Floats) -> Floats:
        """With a vanishing weight for each class that has none, as may happen in a bootstrap."""
        is_absent = np.bincount(self.labels, weights) == 0
        if not is_absent.any():
            return weights
        return np.where(is_absent[self.labels], VANISHING * weights.max(), weights)

    def _weights(self) -> Floats:
        weights = np.ones(len(self.y)) if self.sample_weight is None else self.sample_weight
        if self.model.class_weight is None:
            return weights
        with np.errstate(divide="ignore"):
            by_class = compute_class_weight(
                self.model.class_weight, classes=self.classes, y=self.y, sample_weight=weights
            )
        return np.asarray(weights * np.where(weights > 0, by_class[self.labels], 0.0))


class Classification(Labelled):
    """The logistic or multinomial paths that an estimator's parameters give on the data."""

    def __init__(self, model: Any, X: Matrix, y: Any, sample_weight: Any) -> None:
        super().__init__(model, X, y, sample_weight)
        self.outputs = len(self.classes) if len(self.classes) > 2 else 1
        if model.solver == "liblinear" and self.outputs > 1:
            raise ValueError(
                "The 'liblinear' solver does not support multiclass classification; "
                "name another for the multinomial model, or use OneVsRestClassifier"
            )
        # LIBLINEAR's model differs: its intercept is the penalised coefficient of a constant.
        self.has_constant = model.solver == "liblinear" and model.fit_intercept
        self.constant = 1.0 if is_unset(model.intercept_scaling) else model.intercept_scaling
        self.has_intercept = bool(model.fit_intercept) and not self.has_constant
        self.stopping, self.seed = Stopping.of_newton(model, self.X), _fitting.seed(model)

    def _present(self, weights: Floats) -> Indices:
        """The classes to fit. Only a free intercept can send one that has no row to infinity."""
        return np.flatnonzero(np.bincount(self.labels, weights) + (not self.has_intercept))

    def path(self, alphas: ArrayLike, l1_ratio: float, start: Floats | None = None) -> LinearPath:
        """The path on all rows, with an output for every class."""
        return self._path(alphas, l1_ratio, self.weights, start)

    def cross_validate(
        self, alphas: Floats, l1_ratios: Floats, splits: Splits, metric: str
    ) -> list[tuple[LinearPath, list[LinearPath], Floats]]:
        """For each ratio: the path on all rows, that of each split, and splits x alphas of errors.

        The library refuses a split that trains without some class, and scikit-learn does not. Such
        a split is fitted alone, and its errors are NaN.
        """
        size = len(self.classes)
        counts = (np.bincount(self.labels[it], self.weights[it], size) for it, _ in splits)
        whole = [k for k, count in enumerate(counts) if count.all()]
        validation = (
            Validation([splits[k] for k in whole], metric, rescale=False) if whole else None
        )
        problems = (self._problem(alphas, it, self.weights, None, validation) for it in l1_ratios)
        validated = []
        for l1_ratio, path in zip(l1_ratios, self._solve(problems), strict=True):
            folds, errors = [], np.full((len(splits), len(alphas)), np.nan)
            for k, (train, _) in enumerate(splits):
                if k in whole:
                    folds.append(
                        self._completed(path.folds[whole.index(k)], self.weights, l1_ratio)
                    )
                    errors[k] = path.errors[whole.index(k)]
                else:
                    weights = self.weights * np.bincount(train, minlength=len(self.y))
                    folds.append(self._path(alphas, l1_ratio, weights))
            validated.append((self._completed(path, self.weights, l1_ratio), folds, errors))
        return validated

    def _path(
        self, alphas: ArrayLike, l1_ratio: float, weights: Floats, start: Any = None
    ) -> LinearPath:
        (path,) = self._solve([self._problem(alphas, l1_ratio, weights, start)])
        return self._completed(path, weights, l1_ratio)

    def _solve(self, problems: Iterable[Problem]) -> list[Any]:
        X = with_constant(self.X, self.constant) if self.has_constant else self.X
        return _fitting.solve(X, problems, self.model.n_jobs)

    def _problem(
        self,
        alphas: ArrayLike,
        l1_ratio: float,
        weights: Floats,
        start: Floats | None,
        validation: Validation | None = None,
    ) -> Problem:
        present, lambdas = self._present(weights), np.asarray(alphas, dtype=np.float64)
        settings: dict[str, Any] = _fitting.elastic_net(l1_ratio) | {
            "loss": "multinomial" if self.outputs > 1 else "logistic",
            "target": self.labels,
        }
        if len(present) == 1:
            # A split may train on one class. Fitting a target of zeros gives it no coefficient.
            settings |= {"loss": "squared", "target": np.zeros(len(self.labels))}
            start = None
        elif len(present) < len(self.classes):
            # Rows of weight 0 may have any class that is present.
            settings["target"] = np.where(weights > 0, self.labels, present[0])
            start = None
        if start is not None and self.has_constant:
            start = np.c_[start, np.zeros(1)]
        return Problem(
            lambdas=lambdas,
            weights=weights if self.has_intercept else self.nonvanishing(weights),
            intercept=self.has_intercept,
            start=None if start is None else start.T.ravel(),
            seed=self.seed,
            validation=validation,
            **self.stopping.settings(smooth=l1_ratio < 1 or not lambdas.any()),
            **settings,
        )

    def _completed(self, path: LinearPath, weights: Floats, l1_ratio: float) -> LinearPath:
        """In scikit-learn's form: no constant feature, all classes, and their sums at zero."""
        support, values, intercepts = path.support, path.values, path.intercepts
        n_features, present = self.X.shape[1], self._present(weights)
        if n_features in support[-1:]:
            intercepts = values[..., -1] * self.constant
            support, values = support[:-1], values[..., :-1]
        if self.outputs > 1:
            # The loss is the same if one number is added for every class.
            intercepts = intercepts - intercepts.mean(axis=1, keepdims=True)
            # And a ridge penalty is least where the sum is zero.
            is_centred = (path.lambdas == 0) | (l1_ratio == 0)
            values[is_centred] -= values[is_centred].mean(axis=1, keepdims=True)
        if self.outputs == 1 and len(present) == 1:
            intercepts = intercepts + (ABSENT_MARGIN if present[0] else -ABSENT_MARGIN)
        elif values.shape[1] < self.outputs:
            absent = np.setdiff1d(np.arange(self.outputs), present)
            places = absent - np.arange(len(absent))
            values = np.insert(values, places, 0.0, axis=1)
            intercepts = np.insert(intercepts, places, intercepts.min() - ABSENT_MARGIN, axis=1)
        return replace(
            path, support=support, values=values, intercepts=intercepts, n_features=n_features
        )

    def store(self, path: LinearPath, dtype: Any) -> None:
        """Makes the one fit of `path` the estimator's."""
        self.model.classes_ = self.classes
        self.model.coef_ = path.coefficients[0].astype(dtype, copy=False)
        self.model.intercept_ = path.intercepts[0].astype(dtype, copy=False)
        _fitting.note_solver(self.model)
        self.model.dual_gap_ = _fitting.certificates(path)[0]
