"""Poisson regression."""

from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike
from sklearn import linear_model
from sklearn.metrics import d2_tweedie_score

from asyopt import _fitting
from asyopt._engine import Floats, Matrix, Problem
from asyopt._fitting import N_JOBS, Stopping


class PoissonRegressor(linear_model.PoissonRegressor):
    """Counts with a log link and a ridge penalty, as `sklearn.linear_model.PoissonRegressor`.

    With `z = Xw + c + offset`, it minimises `mean(exp(z) - y z) + alpha |w|^2 / 2`.

    Parameters
    ----------
    alpha : float
        The weight of the penalty, at least 0.
    fit_intercept : bool
        Whether to fit `c`, which is never penalised.
    max_iter : int
        The most iterations, of ten sweeps over the working set each.
    tol : float
        The duality gap to reach, relative to the objective.
    warm_start : bool
        Whether to start from the last fit.
    n_jobs : int or None
        The threads: one by default, and -1 for every core.
    solver, verbose
        Accepted without effect.

    Attributes
    ----------
    coef_ : array of shape (n_features,)
    intercept_ : float
    dual_gap_ : float
        No coefficients have an objective that is lower by more than this.
    n_iter_ : int
    """

    _parameter_constraints: ClassVar = linear_model.PoissonRegressor._parameter_constraints | N_JOBS

    def __init__(
        self,
        *,
        alpha: float = 1.0,
        fit_intercept: bool = True,
        solver: str = "lbfgs",
        max_iter: int = 100,
        tol: float = 1e-4,
        warm_start: bool = False,
        verbose: int = 0,
        n_jobs: int | None = None,
    ) -> None:
        _fitting.keep_parameters(locals())

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fits the model, and returns it. `offset` is typically the log of each row's exposure."""
        X, target = _fitting.training_data(self, X, y, y_numeric=True)
        stopping = Stopping(self.tol, self.max_iter, _fitting.EPOCHS_PER_NEWTON_STEP)
        start = _fitting.warm_start(self, (1, X.shape[1]))
        problem = Problem(
            target=target,
            lambdas=[self.alpha],
            weights=_fitting.sample_weights(sample_weight, X),
            offset=offset,
            loss="poisson",
            penalty="l2",
            intercept=self.fit_intercept,
            average=True,
            start=None if start is None else start[0],
            **stopping.settings(squared=True),
        )
        (path,) = _fitting.solve(X, [problem], self.n_jobs)
        stopping.check([path])
        self.coef_ = path.coefficients[0, 0].astype(X.dtype, copy=False)
        self.intercept_ = X.dtype.type(path.intercepts[0, 0]) if self.fit_intercept else 0.0
        self.dual_gap_, self.n_iter_ = path.gaps[0], stopping.iterations(path)[0]
        return self

    def predict(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """The mean count of each row."""
        return _fitting.predictions(self, X, offset, "poisson")

    def score(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """D^2: the fraction of the deviance of a constant prediction that the model explains."""
        means = self.predict(X, offset)
        weights = _fitting.sample_weights(sample_weight, means)
        return float(d2_tweedie_score(y, means, sample_weight=weights, power=1))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = False
        return tags
