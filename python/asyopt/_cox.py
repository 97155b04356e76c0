"""Cox's proportional hazards model, and the concordance index."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_array, check_consistent_length

from asyopt import _engine, _fitting, _metadata, _native
from asyopt._engine import Floats, Matrix, codes
from asyopt._parameters import Checked, keep_parameters, one_of
from asyopt._stopping import Stopping


def _as_columns(y: Any) -> Any:
    """A structured array, of a boolean event and a time, becomes columns of time and event."""
    names = y.dtype.names if isinstance(y, np.ndarray) else None
    if names is None:
        return y
    if sorted(y[name].dtype == bool for name in names) != [False, True]:
        raise ValueError("a structured y needs two fields: a boolean event, and a time")
    return np.column_stack([y[name] for name in sorted(names, key=lambda it: y[it].dtype == bool)])


def _times_and_events(y: Any) -> tuple[Floats, Floats]:
    y = check_array(y, ensure_2d=False, dtype=np.float64, input_name="y")
    if y.ndim == 1:
        return y, np.ones(len(y))
    if y.shape[1] != 2 or not np.isin(y[:, 1], (0, 1)).all():
        raise ValueError("y needs two columns: the time, then 1 for an event or 0 for censoring")
    return y[:, 0], y[:, 1]


def survival_data(model: Any, X: Matrix, y: Any) -> tuple[Matrix, Floats, Floats]:
    """The checked X, times and events."""
    X, target = _fitting.training_data(model, X, _as_columns(y), multi_output=True, y_numeric=True)
    return X, *_times_and_events(target)


def note_baseline(
    model: Any, X: Matrix, times: Floats, *, events: Floats, weights: Any, offset: Any, strata: Any
) -> None:
    """Sets the centre of a fitted model's linear predictors, and its baseline hazard."""
    weights = np.ones(len(times)) if weights is None else weights
    z = _engine.linear_predictors(X, model.coef_, 0.0)[:, 0]
    model.center_ = np.average(z, weights=weights)
    z += (0.0 if offset is None else offset) - model.center_
    names, labels = np.unique(np.zeros(len(z)) if strata is None else strata, return_inverse=True)
    hazards = _native.baseline(z.tolist(), times, events, labels.tolist(), weights)
    model._baseline = hazards, None if strata is None else names.tolist()


def predict_survival(
    self: Any,
    X: Matrix,
    times: ArrayLike,
    strata: ArrayLike | None = None,
    offset: ArrayLike | None = None,
) -> Floats:
    """Rows x times: the probability of outliving each, from Breslow's baseline hazard.

    A model that was fitted with `strata` or an `offset` needs them here too.
    """
    z = _fitting.linear_predictors(self, X, offset)[:, 0]
    if not hasattr(self, "_baseline"):
        raise ValueError("this model was stored without a baseline hazard; fit it again")
    for name, given in (("strata", strata), ("offset", offset)):
        if given is None and name in self._fitted_with:
            raise ValueError(f"this model was fitted with {name}, so its curves need {name}= too")
    (hazards, names), labels = self._baseline, None
    if strata is not None:
        places = {name: k for k, name in enumerate(names or ())}
        labels = [places.get(name, len(places) + 1) for name in np.asarray(strata).tolist()]
    return _native.survival(hazards, z.tolist(), labels, np.ravel(times).astype(float).tolist())


def concordance(times: Any, events: Any, risks: Any, weights: Any, strata: Any) -> float:
    """Harrell's index: of the pairs whose order is known, the part that the risks put in order.

    With no such pair, every model scores as chance does, so those rows sway no search.
    """
    risks, times, weights = (np.array(it, dtype=np.float64) for it in (risks, times, weights))
    index = _native.concordance(risks, times, events != 0, codes("strata", strata), weights)
    return 0.5 if np.isnan(index) else index


def score(
    self: Any,
    X: Matrix,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    offset: ArrayLike | None = None,
) -> float:
    """Harrell's concordance index, over pairs within a stratum. Chance scores 0.5."""
    _metadata.require(self, strata=strata, offset=offset)
    risks = _fitting.predictions(self, X, offset)
    times, events = _times_and_events(_as_columns(y))
    check_consistent_length(risks, times, strata)
    weights = _fitting.sample_weights(sample_weight, risks)
    weights = np.ones(len(risks)) if weights is None else weights
    labels = np.zeros(len(risks)) if strata is None else strata
    return concordance(times, events, risks, weights, labels)


class CoxRegression(Checked, BaseEstimator):
    """Cox's proportional hazards under the elastic net. There is no intercept.

    It minimises minus the log partial likelihood over the rows' total weight, plus
    `alpha sum_j weights_j (l1_ratio |w_j| + (1 - l1_ratio) w_j^2 / 2)`.

    `y` has two columns: the time, and 1 for an event or 0 for censoring. It may also be a
    structured array of a boolean event and a time, or a vector of times with no censoring.

    Parameters
    ----------
    alpha : float
        The weight of the penalty, at least 0.
    l1_ratio : float
        Its l1 part, from 0 to 1.
    ties : "efron" or "breslow"
        The likelihood of events at the same time.
    weights : array of shape (n_features,), optional
        0 leaves a feature unpenalised.
    max_iter, tol, warm_start, random_state, n_jobs
        As for `ElasticNet`.

    Attributes
    ----------
    coef_ : array of shape (n_features,)
        The log hazard ratios.
    center_ : float
        The mean of `Xw` over the training rows.
    dual_gap_ : float
        No coefficients have an objective that is lower by more than this.
    n_iter_ : int
    """

    __metadata_request__fit: ClassVar = {"offset": True, "strata": True}
    __metadata_request__score: ClassVar = {"offset": True, "strata": True}
    _rules: ClassVar[dict[str, Any]] = {"ties": one_of("efron", "breslow")}

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        l1_ratio: float = 1.0,
        ties: str = "efron",
        weights: ArrayLike | None = None,
        max_iter: int | None = 10_000,
        tol: float = 1e-6,
        warm_start: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        keep_parameters(locals())

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fits the model, and returns it. Each label in `strata` has its own baseline hazard."""
        X, times, events = survival_data(self, X, y)
        _metadata.note(self, strata=strata, offset=offset)
        rows: dict[str, Any] = {
            "weights": _fitting.sample_weights(sample_weight, X),
            "offset": _fitting.per_row("offset", offset, len(times)),
            "events": events,
            "strata": strata,
        }
        _fitting.fit_one(
            self,
            X,
            times,
            Stopping(self.tol, self.max_iter),
            smooth=self.l1_ratio < 1 or self.alpha == 0,
            loss="cox",
            ties=self.ties,
            penalty_weights=self.weights,
            **_fitting.elastic_net(self.l1_ratio),
            **rows,
        )
        note_baseline(self, X, times, **rows)
        return self

    def predict(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """The risk of each row over that of the mean training row, `exp(Xw - center_ + offset)`."""
        return _fitting.predictions(self, X, offset, "cox")

    predict_survival = predict_survival
    score = score

    @property
    def penalty(self) -> str:
        """The value "l1" tells `SelectFromModel` to keep every feature that has a coefficient."""
        return "l1" if self.l1_ratio else "l2"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.positive_only = True
        return tags
