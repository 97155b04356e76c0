"""What the estimators share: checking the data, one fit, its predictions, and the splits."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.utils import assert_all_finite, check_array, check_random_state
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.validation import check_is_fitted, validate_data

from asyopt import _engine, _metadata, _native
from asyopt._engine import FLOAT_TYPES, Floats, LinearPath, Matrix, Problem, Splits
from asyopt._stopping import Stopping

MATRIX_RULES = {"accept_sparse": ("csc", "csr"), "dtype": FLOAT_TYPES, "ensure_all_finite": False}
"""For `check_array`. The solver finds a NaN or an infinity itself, which saves a pass over X."""

SMALL_DECOMPOSITION = 10**7
"""The multiply-adds of a few milliseconds."""


def training_data(estimator: Any, X: Matrix, y: Any, **rules: Any) -> tuple[Matrix, Any]:
    """Checks the parameters and the data, and notes the features' number and names."""
    estimator._check_parameters()
    if _is_plain(X, 2) and _is_plain(y, 1) and len(X) == len(y) and np.isfinite(y).all():
        # scikit-learn's checks would change nothing here, and take longer than a small fit does.
        vars(estimator).pop("feature_names_in_", None)
        estimator.n_features_in_ = X.shape[1]
        return X, y
    X, y = validate_data(estimator, X, y, **MATRIX_RULES, **rules)
    return X, y


def _is_plain(array: Any, ndim: int) -> bool:
    is_array = type(array) is np.ndarray and array.dtype in FLOAT_TYPES
    return is_array and array.ndim == ndim and array.size > 0


def per_row(name: str, values: Any, rows: int) -> Floats | None:
    """A finite number for each row, of which one may stand for all."""
    if values is None:
        return None
    values = np.full(rows, values) if np.isscalar(values) else values
    checked: Floats = check_array(values, ensure_2d=False, dtype=np.float64, input_name=name)
    if checked.shape != (rows,):
        raise ValueError(f"{name} has the shape {checked.shape}, but X has {rows} rows")
    return checked


def sample_weights(sample_weight: Any, X: Matrix) -> Floats | None:
    weights = per_row("sample_weight", sample_weight, X.shape[0])
    if weights is not None and weights.min() < 0:
        raise ValueError("Negative values in data passed to `sample_weight`")
    if weights is not None and not weights.any():
        raise ValueError("Sample weights must contain at least one non-zero number")
    return weights


def elastic_net(l1_ratio: float) -> dict[str, Any]:
    """The settings of the penalty with this mix."""
    penalty = {0.0: "l2", 1.0: "l1"}.get(float(l1_ratio), "elastic-net")
    return {"penalty": penalty, "l1_ratio": float(l1_ratio)}


def seed(model: Any, state: Any = None) -> int:
    """Without a `random_state` the seed is fixed, so a fit on one thread repeats exactly."""
    state = getattr(model, "random_state", state)
    return 0 if state is None else int(check_random_state(state).randint(2**31 - 1))


def warm_start(estimator: Any, shape: tuple[int, int]) -> Floats | None:
    """The last fit's coefficients as outputs x features, if the next is to start from them."""
    if not getattr(estimator, "warm_start", False) or not hasattr(estimator, "coef_"):
        return None
    last = estimator.coef_
    start: Floats = np.atleast_2d(last.toarray() if hasattr(last, "toarray") else last)
    if start.shape != shape:
        raise ValueError(
            f"warm_start has coefficients of shape {start.shape}, but this data needs {shape}; "
            "set warm_start=False"
        )
    return start


def solve(X: Matrix, problems: Iterable[Problem], n_jobs: int | None) -> list[Any]:
    """The path of each problem, in order."""
    try:
        return _engine.solve(X, list(problems), n_jobs)
    except ValueError:
        # This names a NaN or an infinity in the way that scikit-learn's users know.
        assert_all_finite(X, input_name="X")
        raise


def shorten(path: LinearPath, X: Matrix, weights: Floats | None, intercept: bool) -> LinearPath:
    """Of the unpenalised fits that predict the same on dependent features, the one of least norm.

    It takes a singular value decomposition, so other than a wide or a small dense X is left alone.
    """
    rows, columns = X.shape
    is_cheap = rows <= columns or rows * columns**2 <= SMALL_DECOMPOSITION
    if path.lambdas[0] > 0 or not isinstance(X, np.ndarray) or not is_cheap:
        return path
    used = (X if weights is None else X[weights > 0]).astype(np.float64)
    means = used.mean(axis=0) * intercept
    used -= means
    found = path.coefficients[0].T
    least, _, rank, _ = np.linalg.lstsq(used, used @ found, rcond=None)
    # Features of very unequal scale can look dependent.
    change = np.abs(used @ (least - found)).max()
    if rank == columns or not change <= 1e-12 * np.abs(used @ found).max():
        return path
    intercepts = path.intercepts + means @ (found - least)
    return replace(path, support=np.arange(columns), values=least.T[None], intercepts=intercepts)


def fit_one(
    model: Any, X: Matrix, y: Any, stopping: Stopping, *, smooth: bool, **settings: Any
) -> LinearPath:
    """Fits one output under an averaged loss at the model's `alpha`, and sets its attributes."""
    start = warm_start(model, (1, X.shape[1]))
    problem = Problem(
        target=y,
        lambdas=[model.alpha],
        intercept=getattr(model, "fit_intercept", False),
        average=True,
        lower=np.zeros(X.shape[1]) if getattr(model, "positive", False) else None,
        start=None if start is None else start[0],
        seed=seed(model),
        **stopping.settings(smooth=smooth),
        **settings,
    )
    path: LinearPath = solve(X, [problem], model.n_jobs)[0]
    stopping.check([path])
    if smooth and "lower" not in problem.settings:
        path = shorten(path, X, problem.weights, problem.settings["intercept"])
    model.coef_ = path.coefficients[0, 0].astype(X.dtype, copy=False)
    if hasattr(model, "fit_intercept"):
        model.intercept_ = X.dtype.type(path.intercepts[0, 0])
    model.dual_gap_, model.n_iter_ = path.gaps[0], stopping.iterations(path)[0]
    return path


def note_solver(model: Any) -> None:
    """Where scikit-learn can choose a solver, it reports one. Here it is the one that was named."""
    if model._defaults["solver"] == "auto":
        model.solver_ = model.solver


def single_fit(path: LinearPath, k: int) -> LinearPath:
    """Fit `k` of a path, with the sweeps of all those that led to it."""
    each = [
        "lambdas",
        "statuses",
        "objectives",
        "gaps",
        "stationarities",
        "intercepts",
        "values",
        "separating",
    ]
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


def linear_predictors(model: Any, X: Matrix, offset: Any = None) -> Floats:
    """`Xw + c + offset` of a fitted model, as rows x outputs in the precision of X and the model."""
    check_is_fitted(model)
    _metadata.require_of_scorers(model, offset)
    X = validate_data(model, X, accept_sparse=("csr", "csc"), dtype=FLOAT_TYPES, reset=False)
    constant = getattr(model, "intercept_", 0.0) - getattr(model, "center_", 0.0)
    z = _engine.linear_predictors(X, model.coef_, constant)
    if (shift := per_row("offset", offset, len(z))) is not None:
        z += shift[:, None]
    return z.astype(np.result_type(X.dtype, np.asarray(model.coef_).dtype, np.float32), copy=False)


def predictions(model: Any, X: Matrix, offset: Any = None, loss: str = "squared") -> Floats:
    """What a fitted model with one output predicts under `loss`."""
    z = linear_predictors(model, X, offset)
    return _native.responses(loss, z.astype(np.float64))[:, 0].astype(z.dtype, copy=False)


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
