"""Poisson regression, and the Gamma and Tweedie models that share its form."""

from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike
from sklearn import linear_model
from sklearn.metrics import d2_tweedie_score

from asyopt import _fitting, _metadata
from asyopt._engine import Floats, Matrix
from asyopt._parameters import Checked, constructor, number, one_of
from asyopt._stopping import Stopping


class _Deviance(Checked):
    """A generalised linear model of the Tweedie family, whose variance is the mean to a power."""

    __metadata_request__fit: ClassVar = {"offset": True}
    __metadata_request__score: ClassVar = {"offset": True}
    alpha: float
    power: float

    def _loss(self) -> str:
        return {0: "squared", 1: "poisson", 2: "gamma"}.get(self.power, "tweedie")  # type: ignore[call-overload, no-any-return]

    def fit(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fits the model, and returns it. `offset` is typically the log of each row's exposure."""
        X, target = _fitting.training_data(self, X, y, y_numeric=True)
        _metadata.note(self, offset=offset)
        loss, l1_ratio = self._loss(), getattr(self, "l1_ratio", 0.0)
        _fitting.fit_one(
            self,
            X,
            target,
            Stopping.of_newton(self, X),
            smooth=l1_ratio < 1 or self.alpha == 0,
            weights=_fitting.sample_weights(sample_weight, X),
            offset=_fitting.per_row("offset", offset, X.shape[0]),
            loss=loss,
            power=self.power if loss == "tweedie" else None,
            **_fitting.elastic_net(l1_ratio),
        )
        _fitting.note_solver(self)
        return self

    def predict(self, X: Matrix, offset: ArrayLike | None = None) -> Floats:
        """The mean of each row's target. With no offset, it is the rate at an exposure of 1."""
        return _fitting.predictions(self, X, offset, self._loss())

    def score(
        self,
        X: Matrix,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """D^2: the fraction of the deviance of a constant prediction that the model explains."""
        _metadata.require(self, offset=offset)
        means = self.predict(X, offset)
        weights = _fitting.sample_weights(sample_weight, means)
        return float(d2_tweedie_score(y, means, sample_weight=weights, power=self.power))


class PoissonRegressor(_Deviance, linear_model.PoissonRegressor):
    """Counts with a log link and a ridge penalty, as `sklearn.linear_model.PoissonRegressor`.

    With `z = Xw + c + offset`, it minimises `mean(exp(z) - y z) + alpha |w|^2 / 2`.

    Parameters
    ----------
    alpha : float
        The weight of the penalty, at least 0.
    l1_ratio : float
        From scikit-learn 1.10, the l1 part of the penalty, as for `ElasticNet`.
    fit_intercept : bool
        Whether to fit `c`, which is never penalised.
    max_iter : int
        The most iterations, of ten sweeps or passes each.
    tol : float
        The duality gap to reach, relative to the objective, and the largest gradient.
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

    __init__ = constructor(linear_model.PoissonRegressor)
    power = 1


class GammaRegressor(_Deviance, linear_model.GammaRegressor):
    """Positive amounts with a log link, as `sklearn.linear_model.GammaRegressor`.

    Its loss is `z + y exp(-z)`. All else is as for `PoissonRegressor`.
    """

    __init__ = constructor(linear_model.GammaRegressor)
    power = 2


class TweedieRegressor(_Deviance, linear_model.TweedieRegressor):
    """Half the mean Tweedie deviance, as `sklearn.linear_model.TweedieRegressor`.

    `power` is 0 with the identity link, which is least squares, or from 1 to 2 with the log link.
    The other mixes are not convex, and are refused. All else is as for `PoissonRegressor`.
    """

    __init__ = constructor(linear_model.TweedieRegressor)
    _rules: ClassVar[dict[str, Any]] = {
        "power": number(
            "0, or from 1 to 2, where the loss is convex", lambda it: it == 0 or 1 <= it <= 2
        ),
        "link": one_of("auto", "identity", "log"),
    }

    def _loss(self) -> str:
        if self.link not in ("auto", natural := "log" if self.power else "identity"):
            raise ValueError(
                f"power={self.power} with link={self.link!r} is not supported, since a duality gap "
                f"needs a convex loss over all coefficients; use link={natural!r}"
            )
        return super()._loss()
