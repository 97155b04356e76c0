"""Logistic regression, with C and the l1 ratio chosen by cross-validation."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import linear_model
from sklearn.metrics import get_scorer
from sklearn.model_selection import check_cv
from sklearn.utils import check_scalar

from asyopt import _fitting
from asyopt._classification import Classification
from asyopt._engine import Floats, Indices, LinearPath, Matrix
from asyopt._logistic import LogisticRegression, deprecated_penalty
from asyopt._parameters import constructor, is_unset
from asyopt._warn import warn

LIBRARY_SCORES: dict[Any, tuple[str, Callable[[Floats], Floats]]] = {
    "accuracy": ("error-rate", lambda rate: 1 - rate),
    "neg_log_loss": ("deviance", lambda deviance: -deviance / 2),
}
"""The scorers that follow from a metric of the library, and so need no copy of the test rows."""


def _scores(
    data: Classification, rows: Indices, path: LinearPath, scoring: Any, metadata: dict[str, Any]
) -> list[float]:
    """The score on `rows` at each alpha, by one of scikit-learn's scorers."""
    scorer, count = get_scorer(scoring), len(data.y)
    own = {
        name: np.asarray(it)[rows] if np.shape(it)[:1] == (count,) else it
        for name, it in metadata.items()
        if it is not None
    }
    # A named scorer takes 1 for the positive class, and finds the classes among the test rows.
    y, classes = data.y, data.classes
    if isinstance(scoring, str):
        y, classes = data.labels, np.arange(len(classes))
    absent = np.setdiff1d(np.arange(len(classes)), data.labels[rows])
    if len(absent) and own.keys() <= {"sample_weight"} and hasattr(scorer, "get_metadata_routing"):
        weights = own.get("sample_weight", np.ones(len(rows)))
        own["sample_weight"] = np.r_[weights, np.zeros(len(absent))]
        rows = np.r_[rows, np.unique(data.labels, return_index=True)[1][absent]]
    X, scores = data.X[rows], []
    for weight, coef, intercept in zip(path.lambdas, path.coefficients, path.intercepts):
        model = LogisticRegression(C=1 / weight if weight else np.inf)
        model.classes_, model.coef_, model.intercept_ = classes, coef, intercept
        scores.append(scorer(model, X, y[rows], **own))
    return scores


class _Fitted:
    """Hides an inherited read-only property, so that a fit or a pickle can set the attribute."""

    def __get__(self, model: Any, owner: type) -> Any:
        if model is None:
            return self
        raise AttributeError(f"this {owner.__name__} is not fitted yet")


class LogisticRegressionCV(linear_model.LogisticRegressionCV, LogisticRegression):
    """`LogisticRegression` with its penalty cross-validated, as scikit-learn's of this name.

    Parameters
    ----------
    Cs : int or array
        The size of a geometric grid from 1e-4 to 1e4, or the values of C.
    alphas : int or array
        From scikit-learn 1.10, the same for `1 / C`. Give one of the two.
    l1_ratios : array
        The l1 parts of the penalty to try; 0 by default.
    cv : int, splitter or list of (train, test)
        Five stratified folds by default.
    scoring : str or callable
        Accuracy by default.
    refit : bool
        Whether to fit the best values to all rows, or to average the best fit of each split.
    use_legacy_attributes : bool
        Whether `scores_` and `coefs_paths_` are dicts by class, and `C_` and `l1_ratio_` arrays.
    n_jobs : int or None
        The threads, which the splits share: one by default, and -1 for every core.
    fit_intercept, class_weight, solver, intercept_scaling, tol, max_iter, random_state, penalty
        As for `LogisticRegression`.
    dual, verbose
        Accepted without effect.

    Attributes
    ----------
    C_, alpha_, l1_ratio_ : float
        Those with the best mean score.
    Cs_, alphas_, l1_ratios_ : array
    scores_, n_iter_ : array of shape (n_splits, n_l1_ratios, n_Cs)
    coefs_paths_ : array of shape (n_splits, n_l1_ratios, n_Cs, n_outputs, n_features + 1)
        The last column is the intercept, if there is one.
    classes_, coef_, intercept_, dual_gap_
        As for `LogisticRegression`. Without `refit` the gap is NaN.
    """

    __init__ = constructor(linear_model.LogisticRegressionCV)
    C_: Any = _Fitted()
    Cs_: Any = _Fitted()

    def fit(
        self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any
    ) -> Self:
        """Scores every penalty on every split, fits the best, and returns the model.

        With metadata routing on, `params` go to the splitter and the scorer.
        """
        routes = _fitting.routed(self, "fit", sample_weight, params)
        data = Classification(self, X, y, sample_weight)
        (alphas, Cs), l1_ratios = self._grid(), self._l1_ratios()
        scoring = "accuracy" if self.scoring in ("warn", None) else self.scoring
        splits = _fitting.splits(check_cv(self.cv, data.y, classifier=True), data.X, data.y, routes)
        metadata = {} if sample_weight is None else {"sample_weight": data.sample_weight}
        metadata = metadata if routes is None else routes.scorer.score
        # The library weighs the test rows as it does the training rows.
        is_alike = self.class_weight is None and routes is None
        name = scoring if is_alike and isinstance(scoring, str) else ""
        metric, score = LIBRARY_SCORES.get(name, ("deviance", None))
        paths = data.cross_validate(alphas, l1_ratios, splits, metric)

        shape, n_features = (len(splits), len(l1_ratios), len(Cs)), data.X.shape[1]
        scores, iterations = np.empty(shape), np.empty(shape, np.int32)
        coefs = np.zeros((*shape, data.outputs, n_features + 1))
        for at in np.ndindex(shape[:2]):
            _, folds, by_fold = paths[at[1]]
            path, errors = folds[at[0]], by_fold[at[0]]
            coefs[at][..., path.support], coefs[at][..., -1] = path.values, path.intercepts
            iterations[at] = data.stopping.iterations(path)
            if score and not np.isnan(errors).any():
                scores[at] = score(errors)
            else:
                scores[at] = _scores(data, splits[at[0]][1], path, scoring, metadata)
        certified = [fold for _, folds, _ in paths for fold in folds]

        # Of equal scores, the first C wins, and then the first ratio.
        by_C = scores.transpose(0, 2, 1).reshape(len(splits), -1)
        if self.refit:
            column, row = divmod(int(np.argmax(by_C.sum(axis=0))), len(l1_ratios))
            C, l1_ratio = Cs[column], l1_ratios[row]
            path = _fitting.single_fit(paths[row][0], column)
            certified.insert(0, path)
            data.store(path, np.float64)
        else:
            columns, rows = np.divmod(np.argmax(by_C, axis=1), len(l1_ratios))
            l1_ratio = l1_ratios[rows].mean()
            with np.errstate(divide="ignore"):
                C = 1 / alphas[columns].mean() if is_unset(self.Cs) else Cs[columns].mean()
            mean = coefs[np.arange(len(splits)), rows, columns].mean(axis=0)
            self.classes_, self.coef_, self.intercept_ = data.classes, mean[:, :-1], mean[:, -1]
            self.dual_gap_ = np.nan
            _fitting.note_solver(self)
        data.stopping.check(certified)

        self.C_ = float(C)
        self.alpha_: Any = 1 / self.C_
        self.l1_ratio_: Any = float(l1_ratio)
        self.Cs_, self.alphas_, self.l1_ratios_ = Cs, alphas, l1_ratios
        self.scores_: Any = scores
        self.coefs_paths_: Any = coefs if self.fit_intercept else coefs[..., :-1]
        self.n_iter_ = iterations
        if self.use_legacy_attributes and self.use_legacy_attributes != "deprecated":
            self._to_legacy(data.outputs)
        return self

    def _grid(self) -> tuple[Floats, Floats]:
        """The alphas and the Cs."""
        name, given = "Cs", self.Cs
        if is_unset(given):
            name, given = "alphas", getattr(self, "alphas", 10)
        elif not np.array_equal(getattr(self, "alphas", 10), 10):
            raise ValueError("You must set either 'alphas' or the deprecated 'Cs', but not both.")
        if isinstance(given, Integral):
            return np.logspace(4, -4, int(given)), np.logspace(-4, 4, int(given))
        values = np.array(given, dtype=np.float64)
        with np.errstate(divide="ignore"):
            alphas, Cs = (1 / values, values) if name == "Cs" else (values, 1 / values)
        if values.ndim != 1 or not values.size or not (Cs > 0).all():
            raise ValueError(f"{name} must be a count or a list of positive numbers, not {given!r}")
        return alphas, Cs

    def _has_l1_ratios(self) -> bool:
        return self.l1_ratios is not None and not isinstance(self.l1_ratios, str)

    def _l1_ratios(self) -> Floats:
        penalty, implied = getattr(self, "penalty", "deprecated"), None
        if penalty != "deprecated":
            implied = deprecated_penalty(penalty, "l1_ratios")
        if not self._has_l1_ratios():
            if penalty == "elasticnet":
                raise ValueError("penalty='elasticnet' needs l1_ratios")
            return np.array([implied or 0.0])
        if not len(self.l1_ratios):
            raise ValueError("l1_ratios is empty")
        for index, l1_ratio in enumerate(self.l1_ratios):
            check_scalar(l1_ratio, f"l1_ratios[{index}]", Real, min_val=0, max_val=1)
        if implied is None:
            return np.array(self.l1_ratios, dtype=np.float64)
        warn(f"penalty={penalty} overrides l1_ratios")
        return np.full(len(self.l1_ratios), implied)

    def _to_legacy(self, outputs: int) -> None:
        """The class comes first, and C before the ratio, which has an axis only if it was given."""

        def arranged(array: Any) -> Any:
            return array.swapaxes(1, 2) if self._has_l1_ratios() else array[:, 0]

        classes, paths = self.classes_[-outputs:], arranged(self.coefs_paths_)
        self.scores_ = {label: arranged(self.scores_).copy() for label in classes}
        self.coefs_paths_ = {label: paths[..., k, :] for k, label in enumerate(classes)}
        self.n_iter_ = arranged(self.n_iter_)[None]
        if not self._has_l1_ratios():
            self.l1_ratios_ = np.array([None])
            self.l1_ratio_ = None if self.refit else self.l1_ratio_
        for name in ("C_", "alpha_", "l1_ratio_"):
            setattr(self, name, np.full(outputs, getattr(self, name)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = False
        return tags
