"""Every loss, penalty and option of the library, as an estimator."""

from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import metrics
from sklearn.base import BaseEstimator
from sklearn.model_selection import check_cv
from sklearn.utils import ClassifierTags, RegressorTags
from sklearn.utils.metaestimators import available_if

from asyopt import _cox, _fitting, _metadata, _native
from asyopt._classification import Labelled
from asyopt._elastic_net import regression_data
from asyopt._engine import Floats, LinearPath, Matrix, Problem, Validation
from asyopt._parameters import (
    ARRAY,
    BOOLEAN,
    NONE,
    TEXT,
    Checked,
    constructor,
    instance,
)
from asyopt._penalties import group_of_each
from asyopt._stopping import Stopping

LOSSES = _native.losses()
"""For each name, what is true of it: `classes` and `probabilities`."""

NUMBERS = _native.parameters()
"""The config's keys for the parameters of losses and penalties, with their defaults."""

POWERS = {"poisson": 1, "gamma": 2, "tweedie": None}
"""Of the losses that are Tweedie deviances. The last has its own."""

PER_FEATURE = ("penalty_weights", "lower", "upper")

OPTIONS = {
    **dict.fromkeys((*NUMBERS, "ties", "groups", *PER_FEATURE, "class_weight")),
    "joint": False,
    "standardize": False,
    "intercept": True,
    "fit_intercept": True,
    "tol": 1e-6,
    "max_iter": None,
    "random_state": None,
}


class _AnyLinearModel(Checked, BaseEstimator):
    __metadata_request__fit: ClassVar = {"offset": True, "strata": True}
    __metadata_request__score: ClassVar = {"offset": True, "strata": True}
    _rules: ClassVar[dict[str, Any]] = {
        **dict.fromkeys(NUMBERS, instance("a number", Real) | NONE),
        **dict.fromkeys(PER_FEATURE, instance("a number", Real) | ARRAY | NONE),
        **dict.fromkeys(("joint", "standardize", "intercept"), BOOLEAN),
        **dict.fromkeys(("loss", "penalty", "metric", "rule"), TEXT),
        "ties": TEXT | NONE,
        "groups": instance("a size", Integral) | ARRAY | NONE,
    }

    def _has(self, trait: str) -> bool:
        return isinstance(self.loss, str) and trait in LOSSES.get(self.loss, ())

    def _solve(self, X: Matrix, y: Any, stopping: Stopping, **settings: Any) -> Any:
        raise NotImplementedError

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Self:
        """Fits the model, and returns it. For the loss `cox`, `y` is as for `CoxRegression`."""
        X, target, rows = self._rows(X, y, sample_weight)
        _metadata.note(self, offset=offset, strata=strata)
        rows |= {"offset": _fitting.per_row("offset", offset, X.shape[0]), "strata": strata}
        stopping = Stopping(self.tol, self.max_iter)
        is_smooth = self.penalty in ("none", "l2") and self.loss not in ("hinge", "quantile")
        settings = self._settings(X.shape[1]) | stopping.settings(smooth=is_smooth)
        fit = self._solve(X, target, stopping, **settings, **rows)
        coef, intercept = fit.coefficients[0].astype(X.dtype), fit.intercepts[0].astype(X.dtype)
        is_flat = target.ndim == 1 and not self._has("classes")
        self.coef_, self.intercept_ = (coef[0], intercept[0]) if is_flat else (coef, intercept)
        self.dual_gap_, self.stationarity_ = fit.gaps[0], fit.stationarities[0]
        self.n_iter_ = stopping.iterations(fit)[0]
        if self.loss == "cox":
            self.intercept_ = 0.0
            _cox.note_baseline(self, X, target, **rows)
        return self

    def _rows(self, X: Matrix, y: Any, sample_weight: Any) -> tuple[Matrix, Any, dict[str, Any]]:
        """The checked X and target, and the other settings that have a value for each row."""
        for stale in ("classes_", "center_", "_baseline"):
            self.__dict__.pop(stale, None)
        if self._has("classes"):
            data = Labelled(self, X, y, sample_weight)
            if len(data.classes) > 2 and not self._has("probabilities"):
                raise ValueError(
                    f"Only binary classification is supported by the loss {self.loss!r}; "
                    "use LinearSVC or OneVsRestClassifier"
                )
            self.classes_ = data.classes
            return data.X, data.labels, {"weights": data.nonvanishing(data.weights)}
        if self.class_weight is not None:
            raise ValueError("class_weight needs a loss with classes")
        if self.loss == "cox":
            X, times, events = _cox.survival_data(self, X, y)
            weights = _fitting.sample_weights(sample_weight, X)
            return X, times, {"weights": weights, "events": events}
        X, target, weights = regression_data(self, X, y, sample_weight)
        return X, target, {"weights": weights}

    def _loss(self) -> str:
        """The logistic loss of more than two classes is the multinomial one."""
        is_many = self.loss == "logistic" and len(self.classes_) > 2
        return "multinomial" if is_many else str(self.loss)

    def _settings(self, n_features: int) -> dict[str, Any]:
        names = (*NUMBERS, *PER_FEATURE, "penalty", "ties", "joint", "standardize")
        settings = {name: getattr(self, name) for name in names}
        for name in PER_FEATURE:
            if isinstance(settings[name], Real):
                settings[name] = np.full(n_features, settings[name])
        return settings | {
            "loss": self._loss(),
            "groups": None if self.groups is None else group_of_each(self.groups, n_features),
            "intercept": self.intercept and self.fit_intercept and self.loss != "cox",
            "average": True,
            "seed": _fitting.seed(self),
        }

    def predict(self, X: Matrix, offset: ArrayLike | None = None) -> Any:
        """Each row's likeliest class, its mean or quantile, or for `cox` its relative risk."""
        z = _fitting.linear_predictors(self, X, offset)
        responses = _native.responses(self._loss(), z.astype(np.float64))
        if self._has("classes"):
            return self.classes_[responses[:, 0].astype(np.intp)]
        return (responses if self.coef_.ndim > 1 else responses[:, 0]).astype(z.dtype, copy=False)

    @available_if(lambda model: model._has("classes"))  # type: ignore[untyped-decorator]
    def decision_function(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """The linear predictor of each class; of two, the second's less the first's."""
        z = _fitting.linear_predictors(self, X, offset)
        return z if z.shape[1] > 2 else z[:, -1] - (z[:, 0] if z.shape[1] == 2 else 0)

    @available_if(lambda model: model._has("probabilities"))  # type: ignore[untyped-decorator]
    def predict_proba(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """Rows x classes."""
        z = _fitting.linear_predictors(self, X, offset)
        return _native.probabilities(self._loss(), z.astype(np.float64))

    predict_survival = available_if(lambda model: model.loss == "cox")(_cox.predict_survival)

    def score(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> float:
        """The accuracy, the concordance, D^2 of a deviance or a quantile, and otherwise R^2."""
        if self.loss == "cox":
            return _cox.score(self, X, y, sample_weight, strata, offset)
        _metadata.require(self, offset=offset)
        measure, options = metrics.accuracy_score if self._has("classes") else metrics.r2_score, {}
        if self.loss in POWERS:
            power = POWERS[self.loss] or self.power or NUMBERS["power"]
            measure, options = metrics.d2_tweedie_score, {"power": power}
        elif self.loss == "quantile":
            level = self.quantile or NUMBERS["quantile"]
            measure, options = metrics.d2_pinball_score, {"alpha": level}
        return float(measure(y, self.predict(X, offset), sample_weight=sample_weight, **options))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.target_tags.positive_only = self.loss in (*POWERS, "cox")
        if self._has("classes"):
            tags.estimator_type = "classifier"
            tags.classifier_tags = ClassifierTags(multi_class=self._has("probabilities"))
        elif self.loss != "cox":
            tags.estimator_type, tags.regressor_tags = "regressor", RegressorTags()
            tags.target_tags.multi_output = self.loss == "squared"
        return tags


class LinearModel(_AnyLinearModel):
    """Any loss under any penalty: it minimises `mean(loss) + penalty`, at the weight `alpha`.

    The parameters have the names of the config's `[problem]` keys, and None is the default there.

    Parameters
    ----------
    loss : str
        Such as "squared", "huber", "quantile", "logistic", "hinge", "poisson", "gamma", "tweedie"
        or "cox". A loss with classes makes this a classifier.
    penalty : str
        Such as "none", "l1", "l2", "elastic-net", "group-l2", "sparse-group", "mcp" or "scad".
    alpha : float
        The config's `lambda`.
    huber_delta, quantile, power, ties, l1_ratio, gamma, theta
        The parameter of the loss or the penalty.
    groups : int or list
        For a group penalty, as for `GroupLasso`.
    penalty_weights, lower, upper : float or array of shape (n_features,)
        A factor of each feature's penalty, 0 for none, and the bounds of its coefficient.
    joint : bool
        Whether a feature's coefficients for all targets or classes are penalised together.
    standardize : bool
        Whether the penalty acts on standardised features. `coef_` is in the data's own units.
    intercept, fit_intercept : bool
        The config's name and scikit-learn's. Either turns the intercept off.
    class_weight, tol, max_iter, warm_start, random_state, n_jobs
        As for `LogisticRegression`, but `max_iter` counts sweeps and has no limit by default.

    Attributes
    ----------
    coef_, intercept_
        In the shapes of `Lasso`, or with classes of `LogisticRegression`.
    classes_ : array of shape (n_classes,)
    dual_gap_, stationarity_, n_iter_
        As for `MCPRegression`. Only a convex penalty has a gap.
    """

    __init__ = constructor(
        lambda loss="squared", penalty="l1", alpha=1.0: None, **OPTIONS, warm_start=False
    )

    def _solve(self, X: Matrix, y: Any, stopping: Stopping, **settings: Any) -> LinearPath:
        outputs = len(self.classes_) if settings["loss"] == "multinomial" else y.size // len(y)
        start = _fitting.warm_start(self, (outputs, X.shape[1]))
        flat = None if start is None else start.T.ravel()
        problem = Problem(target=y, lambdas=[self.alpha], start=flat, **settings)
        path: LinearPath = _fitting.solve(X, [problem], self.n_jobs)[0]
        stopping.check([path])
        return path


class LinearModelCV(_AnyLinearModel):
    """`LinearModel` with alpha cross-validated. It has that one's other parameters and attributes.

    Each fold is scored with its own offsets and strata.

    Parameters
    ----------
    alphas : int or array
        The alphas, or the size of a grid from the least that zeroes every penalised coefficient.
        The grid goes on for as long as the held-out error falls.
    cv : int, splitter or list of (train, test)
        A number gives shuffled folds, which share out the classes or the events evenly.
    metric : str
        "deviance", "mae", "error-rate", "auc" or "concordance", as the config's `cv.metric`.
    rule : "min" or "one-se"
        The best alpha, or the largest within one standard error of it.

    Attributes
    ----------
    alpha_ : float
    alphas_ : array of shape (n_alphas,)
    cv_mean_, cv_standard_error_ : array of shape (n_alphas,)
        Of the metric, over the folds.
    path_ : LinearPath
        The fit to all rows at each alpha.
    """

    __init__ = constructor(
        lambda loss="squared", penalty="l1", alphas=100: None,
        **{"cv": 5, "metric": "deviance", "rule": "min"} | OPTIONS,
    )

    def _solve(self, X: Matrix, y: Any, stopping: Stopping, **settings: Any) -> LinearPath:
        folds = 5 if self.cv is None else self.cv
        if isinstance(folds, Integral) and int(folds) > len(y):
            raise ValueError(f"cv={folds} needs as many rows, but n_samples={len(y)}")
        if not isinstance(folds, Integral):
            folds = _fitting.splits(check_cv(folds), X, y, None)
        validation = Validation(folds, self.metric, rule=self.rule)
        is_grid = isinstance(self.alphas, Integral)
        lambdas = {"lambdas": [], "grid": self.alphas} if is_grid else {"lambdas": self.alphas}
        problem = Problem(target=y, validation=validation, **lambdas, **settings)
        (path,) = _fitting.solve(X, [problem], self.n_jobs)
        if path.best is None:
            raise ValueError(f"no alpha has a finite {self.metric} on every fold")
        best = _fitting.single_fit(path, path.best)
        stopping.check([best, *path.folds])
        self.alpha_, self.alphas_ = best.lambdas[0], path.lambdas
        self.cv_mean_, self.cv_standard_error_ = path.means, path.standard_errors
        self.path_ = LinearPath(**{it: getattr(path, it) for it in LinearPath.__annotations__})
        return best
