"""Cox's proportional hazards model, and the concordance index."""

from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_array, check_consistent_length
from sklearn.utils._param_validation import Interval, StrOptions

from asyopt import _fitting, _native
from asyopt._engine import Floats, Matrix, Problem, codes
from asyopt._fitting import Stopping
from asyopt._penalties import CONSTRAINTS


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


def concordance(times: Any, events: Any, risks: Any, weights: Any, strata: Any) -> float:
    """Harrell's index: of the pairs whose order is known, the part that the risks put in order."""
    risks, times, weights = (np.array(it, dtype=np.float64) for it in (risks, times, weights))
    index = _native.concordance(risks, times, events != 0, codes("strata", strata), weights)
    if np.isnan(index):
        raise ValueError("no row outlives an event, so there is no concordance")
    return index


class CoxRegression(BaseEstimator):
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
    dual_gap_ : float
        No coefficients have an objective that is lower by more than this.
    n_iter_ : int
    """

    _parameter_constraints: ClassVar = CONSTRAINTS | {
        "l1_ratio": [Interval(Real, 0, 1, closed="both")],
        "ties": [StrOptions({"efron", "breslow"})],
    }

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
        _fitting.keep_parameters(locals())

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fits the model, and returns it. Each label in `strata` has its own baseline hazard."""
        X, target = _fitting.training_data(
            self, X, _as_columns(y), multi_output=True, y_numeric=True
        )
        times, events = _times_and_events(target)
        stopping = Stopping(self.tol, self.max_iter)
        start = _fitting.warm_start(self, (1, X.shape[1]))
        problem = Problem(
            target=times,
            lambdas=[self.alpha],
            weights=_fitting.sample_weights(sample_weight, X),
            offset=offset,
            events=events,
            strata=strata,
            loss="cox",
            ties=self.ties,
            penalty_weights=self.weights,
            average=True,
            start=None if start is None else start[0],
            seed=_fitting.seed(self.random_state),
            **_fitting.elastic_net(self.l1_ratio),
            **stopping.settings(squared=self.l1_ratio < 1 or self.alpha == 0),
        )
        (path,) = _fitting.solve(X, [problem], self.n_jobs)
        stopping.check([path])
        self.coef_ = path.coefficients[0, 0].astype(X.dtype, copy=False)
        self.dual_gap_, self.n_iter_ = path.gaps[0], stopping.iterations(path)[0]
        return self

    def predict(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """The relative risk of each row, `exp(Xw + offset)`."""
        return _fitting.predictions(self, X, offset, "cox")

    def score(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """Harrell's concordance index, over pairs within a stratum. Chance scores 0.5."""
        risks = _fitting.predictions(self, X, offset)
        times, events = _times_and_events(_as_columns(y))
        check_consistent_length(risks, times, strata)
        weights = _fitting.sample_weights(sample_weight, risks)
        weights = np.ones(len(risks)) if weights is None else weights
        labels = np.zeros(len(risks)) if strata is None else strata
        return concordance(times, events, risks, weights, labels)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = tags.target_tags.positive_only = True
        return tags
