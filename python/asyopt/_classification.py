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
    ValidatedPath,
    Validation,
)
from asyopt._fitting import Stopping

ABSENT_MARGIN = 745.0
"""How far below the others the intercept of a class with no row is put. Its optimum is minus
infinity, and `exp(-745)` is the least positive double."""


class Classification:
    """Checked data, and the paths that an estimator's parameters give on it."""

    def __init__(self, model: Any, X: Matrix, y: Any, sample_weight: Any) -> None:
        self.model = model
        self.X, self.y = _fitting.training_data(model, X, y)
        check_classification_targets(self.y)
        self.classes, self.labels = np.unique(self.y, return_inverse=True)
        self.outputs = len(self.classes) if len(self.classes) > 2 else 1
        self.sample_weight = _fitting.sample_weights(sample_weight, self.X)
        self.weights = self._weights()
        if len(self._present(self.weights)) < 2:
            raise ValueError("the rows of positive weight hold only one class, and two are needed")
        if model.solver == "liblinear" and self.outputs > 1:
            raise ValueError(
                "The 'liblinear' solver does not support multiclass classification; "
                "name another for the multinomial model, or use OneVsRestClassifier"
            )
        # LIBLINEAR's model differs: its intercept is the penalised coefficient of a constant.
        self.has_constant = model.solver == "liblinear" and model.fit_intercept
        self.has_intercept = bool(model.fit_intercept) and not self.has_constant
        self.stopping = Stopping(model.tol, model.max_iter, _fitting.EPOCHS_PER_NEWTON_STEP)
        self.seed = _fitting.seed(model.random_state)

    def _weights(self) -> Floats:
        weights = np.ones(len(self.y)) if self.sample_weight is None else self.sample_weight
        if self.model.class_weight is None:
            return weights
        with np.errstate(divide="ignore"):
            by_class = compute_class_weight(
                self.model.class_weight, classes=self.classes, y=self.y, sample_weight=weights
            )
        return np.asarray(weights * np.where(weights > 0, by_class[self.labels], 0.0))

    def _present(self, weights: Floats) -> Indices:
        return np.flatnonzero(np.bincount(self.labels, weights))

    def path(self, Cs: ArrayLike, l1_ratio: float, start: Floats | None = None) -> LinearPath:
        """The path on all rows, with an output for every class."""
        return self._path(Cs, l1_ratio, self.weights, start)

    def cross_validate(
        self, Cs: Floats, l1_ratios: Floats, splits: Splits, metric: str
    ) -> list[ValidatedPath]:
        """For each ratio, the paths on all rows and on each split.

        The library refuses a split that trains without some class, and scikit-learn does not. Such
        a split is fitted alone, and its errors are NaN.
        """
        size = len(self.classes)
        counts = (np.bincount(self.labels[it], self.weights[it], size) for it, _ in splits)
        whole = [k for k, count in enumerate(counts) if count.all()]
        validation = Validation([splits[k] for k in whole], metric, False) if whole else None
        problems = (self._problem(Cs, it, self.weights, None, validation) for it in l1_ratios)
        validated = []
        for l1_ratio, path in zip(l1_ratios, self._solve(problems), strict=True):
            folds, errors = [], np.full((len(splits), len(Cs)), np.nan)
            for k, (train, _) in enumerate(splits):
                if k in whole:
                    folds.append(self._completed(path.folds[whole.index(k)], self.weights))
                    errors[k] = path.errors[whole.index(k)]
                else:
                    weights = self.weights * np.bincount(train, minlength=len(self.y))
                    folds.append(self._path(Cs, l1_ratio, weights))
            fields = vars(self._completed(path, self.weights)) | {"folds": folds, "errors": errors}
            validated.append(ValidatedPath(**fields))
        return validated

    def _path(self, Cs: ArrayLike, l1_ratio: float, weights: Floats, start: Any = None) -> Any:
        (path,) = self._solve([self._problem(Cs, l1_ratio, weights, start)])
        return self._completed(path, weights)

    def _solve(self, problems: Iterable[Problem]) -> list[Any]:
        X = self.X
        if self.has_constant:
            constant = np.full((X.shape[0], 1), self.model.intercept_scaling, X.dtype)
            X = sparse.hstack([X, constant], "csc") if sparse.issparse(X) else np.c_[X, constant]
        return _fitting.solve(X, problems, self.model.n_jobs)

    def _problem(
        self,
        Cs: ArrayLike,
        l1_ratio: float,
        weights: Floats,
        start: Floats | None,
        validation: Validation | None = None,
    ) -> Problem:
        present, lambdas = self._present(weights), 1 / np.asarray(Cs, dtype=np.float64)
        settings: dict[str, Any] = _fitting.elastic_net(l1_ratio) | {
            "loss": "multinomial" if self.outputs > 1 else "logistic",
            "target": self.labels,
        }
        if len(present) == 1:
            # A split may train on one class. Fitting a target of zeros gives it no coefficient.
            settings |= {"loss": "squared", "target": np.zeros(len(self.labels))}
            start = None
        elif self.has_intercept and len(present) < len(self.classes):
            # Rows of weight 0 may have any class that is present.
            settings["target"] = np.where(weights > 0, self.labels, present[0])
            start = None
        if start is not None and self.has_constant:
            start = np.c_[start, np.zeros(1)]
        return Problem(
            lambdas=lambdas,
            weights=weights,
            intercept=self.has_intercept,
            start=None if start is None else start.T.ravel(),
            seed=self.seed,
            validation=validation,
            **self.stopping.settings(squared=l1_ratio < 1 or not lambdas.any()),
            **settings,
        )

    def _completed(self, path: LinearPath, weights: Floats) -> LinearPath:
        """In scikit-learn's form: no constant feature, all classes, and their sums at zero."""
        support, values, intercepts = path.support, path.values, path.intercepts
        n_features, present = self.X.shape[1], self._present(weights)
        if n_features in support[-1:]:
            intercepts = values[..., -1] * self.model.intercept_scaling
            support, values = support[:-1], values[..., :-1]
        if self.outputs > 1:
            # The loss is the same if one number is added for every class.
            intercepts = intercepts - intercepts.mean(axis=1, keepdims=True)
            is_free = path.lambdas == 0
            values[is_free] -= values[is_free].mean(axis=1, keepdims=True)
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
        self.model.dual_gap_ = _fitting.certificates(path)[0]
