"""What the estimators share: checking the data, scikit-learn's stopping rules, and the splits."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import assert_all_finite, check_array, check_random_state
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data

from asyopt import _engine, _native
from asyopt._engine import FLOAT_TYPES, Floats, LinearPath, Matrix, Problem, Splits
from asyopt._warn import warn

N_JOBS: dict[str, Any] = {"n_jobs": [Integral, None]}
"""The constraint on the parameter that every estimator has."""

MATRIX_RULES = {"accept_sparse": ("csc", "csr"), "dtype": FLOAT_TYPES, "ensure_all_finite": False}
"""For `check_array`. The solver finds a NaN or an infinity itself, which saves a pass over X."""

LEAST_TOLERANCE = 1e-14
"""A relative gap below this is lost in the rounding of the objective."""

EPOCHS_PER_NEWTON_STEP = 10
"""The sweeps that count as one iteration where scikit-learn's `max_iter` counts (quasi-)Newton
steps. Its default of 100 then allows as many sweeps as that of the LASSO."""


def keep_parameters(arguments: dict[str, Any]) -> None:
    """Stores the `locals()` of a constructor under their own names, as scikit-learn requires."""
    vars(arguments["self"]).update({name: it for name, it in arguments.items() if name != "self"})


def training_data(estimator: Any, X: Matrix, y: Any, **rules: Any) -> tuple[Matrix, Any]:
    """Checks the parameters and the data, and notes the features' number and names."""
    if not get_config()["skip_parameter_validation"]:
        estimator._validate_params()
    # What must be converted anyway is converted straight to the solver's order.
    order = "F" if isinstance(X, np.ndarray) and X.dtype not in FLOAT_TYPES else None
    X, y = validate_data(estimator, X, y, order=order, **MATRIX_RULES, **rules)
    return X, y


def sample_weights(sample_weight: Any, X: Matrix) -> Floats | None:
    if sample_weight is None:
        return None
    weights: Floats = _check_sample_weight(
        sample_weight, X, dtype=np.float64, ensure_non_negative=True
    )
    return weights


def elastic_net(l1_ratio: float) -> dict[str, Any]:
    """The settings of the penalty with this mix."""
    penalty = {0.0: "l2", 1.0: "l1"}.get(float(l1_ratio), "elastic-net")
    return {"penalty": penalty, "l1_ratio": float(l1_ratio)}


def seed(random_state: Any) -> int:
    """Without a `random_state` the seed is fixed, so a fit on one thread repeats exactly."""
    return 0 if random_state is None else int(check_random_state(random_state).randint(2**31 - 1))


def warm_start(estimator: Any, shape: tuple[int, int]) -> Floats | None:
    """The last fit's coefficients as outputs x features, if the next is to start from them."""
    if not estimator.warm_start or not hasattr(estimator, "coef_"):
        return None
    last = estimator.coef_
    start: Floats = np.atleast_2d(last.toarray() if hasattr(last, "toarray") else last)
    if start.shape != shape:
        raise ValueError(
            f"warm_start has coefficients of shape {start.shape}, but this data needs {shape}; "
            "set warm_start=False"
        )
    return start


@dataclass(frozen=True)
class Stopping:
    """`tol` and `max_iter`, in the solver's terms."""

    tol: float
    max_iter: int | None
    epochs_per_iteration: int = 1

    def settings(self, *, squared: bool) -> dict[str, Any]:
        """`squared` is for a gap that falls as the square of the coefficients' error.

        That is so under a ridge term or no penalty. The coefficients are then right to about
        `tol`, as they are in scikit-learn.
        """
        tol = max(float(self.tol), LEAST_TOLERANCE)
        epochs = None if self.max_iter is None else int(self.max_iter) * self.epochs_per_iteration
        return {
            "tolerance": min(tol, tol * tol) if squared else tol,
            "max_epochs": None if epochs is None else min(epochs, 2**63),
        }

    def iterations(self, path: LinearPath) -> list[int]:
        counts = [math.ceil(epochs / self.epochs_per_iteration) for epochs in path.epochs]
        return counts if self.max_iter is None else [min(it, self.max_iter) for it in counts]

    def check(self, paths: Iterable[LinearPath], scale: Callable[[], float] = float) -> None:
        """Warns once if any fit misses `tol`. A gap is measured against the larger of its
        objective and `scale()`."""
        fits = [(path, k) for path in paths for k in range(len(path.statuses))]
        if any(path.statuses[k] == "diverged" for path, k in fits):
            raise ValueError("the fit diverged; scale the features, or strengthen the penalty")
        short = [miss for path, k in fits if (miss := self._shortfall(path, k, scale))]
        if short:
            which = f"{len(short)} of {len(fits)} fits stopped short, the first"
            warn(
                f"Objective did not converge: {which if len(fits) > 1 else 'it ended'} {short[0]}, "
                "scale the features, or strengthen the penalty.",
                ConvergenceWarning,
            )

    def _shortfall(self, path: LinearPath, k: int, scale: Callable[[], float]) -> str | None:
        if (status := path.statuses[k]) == "converged":
            return None
        name, value = "stationarity", path.stationarities[k]
        allowed = max(self.tol, LEAST_TOLERANCE)
        if not math.isnan(path.gaps[k]):
            name, value = "duality gap", path.gaps[k]
            allowed *= max(abs(path.objectives[k]), scale())
        if value <= allowed:
            return None
        remedy = "Raise max_iter or tol" if status == "epoch-limit" else "Raise tol"
        return f"as {status} with a {name} of {value:.3g}, above {allowed:.3g}. {remedy}"


def solve(X: Matrix, problems: Iterable[Problem], n_jobs: int | None) -> list[Any]:
    """The path of each problem, in order."""
    try:
        return _engine.solve(X, list(problems), n_jobs)
    except ValueError:
        # This names a NaN or an infinity in the way that scikit-learn's users know.
        assert_all_finite(X, input_name="X")
        raise


def single_fit(path: LinearPath, k: int) -> LinearPath:
    """Fit `k` of a path, with the sweeps of all those that led to it."""
    each = ("lambdas", "statuses", "objectives", "gaps", "stationarities", "intercepts", "values")
    return LinearPath(
        **{name: getattr(path, name)[k : k + 1] for name in each},
        epochs=path.epochs[path.lambdas >= path.lambdas[k]].sum(keepdims=True),
        support=path.support,
        n_features=path.n_features,
    )


def certificates(path: LinearPath) -> Floats:
    """The duality gaps of a convex fit whose loss is at least 0.

    The solver gives none where the objective is all but zero, which then bounds the excess itself.
    """
    return np.where(np.isnan(path.gaps), np.abs(path.objectives), path.gaps)


def predictions(estimator: Any, X: Matrix, offset: Any = None, loss: str = "squared") -> Floats:
    """What `Xw + c + offset` of a fitted model with one output predicts under `loss`."""
    check_is_fitted(estimator)
    X = validate_data(estimator, X, accept_sparse=("csr", "csc"), dtype=FLOAT_TYPES, reset=False)
    z = _engine.linear_predictors(X, estimator.coef_, getattr(estimator, "intercept_", 0.0))
    dtype = np.result_type(X.dtype, estimator.coef_.dtype)
    if offset is not None:
        offset = check_array(offset, ensure_2d=False, input_name="offset")
        if offset.shape != (len(z),):
            raise ValueError(f"offset has the shape {offset.shape}, but X has {len(z)} rows")
        z += offset[:, None]
    return _native.responses(loss, z)[:, 0].astype(dtype, copy=False)


def routed(estimator: Any, method: str, sample_weight: Any, params: dict[str, Any]) -> Any:
    """The metadata for the splitter and the scorer, or None if routing is off."""
    if get_config()["enable_metadata_routing"]:
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        return process_routing(estimator, method, **weights, **params)
    if params:
        raise ValueError(
            f"passing {', '.join(sorted(params))} to {type(estimator).__name__}.{method} "
            "is only supported if enable_metadata_routing=True; see sklearn.set_config"
        )
    return None


def splits(cv: Any, X: Matrix, y: Any, routes: Any) -> Splits:
    """The training and the test rows of each split, which may have been given as masks."""
    rows = np.arange(X.shape[0])
    # scikit-learn's own splitters only count the rows, yet they copy CSC to CSR first.
    shown = rows[:, None] if type(cv).__module__.startswith("sklearn.") else X
    given = cv.split(shown, y, **({} if routes is None else routes.splitter.split))
    try:
        found = [(rows[train], rows[test]) for train, test in given]
    except IndexError as error:
        raise ValueError(f"a split of cv does not suit {len(rows)} rows: {error}") from error
    if not found or not all(len(train) and len(test) for train, test in found):
        raise ValueError("cv must give at least one split, each with training and test rows")
    return found
