"""The library's linear models, in its own terms, on NumPy's and SciPy's arrays."""

import functools
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias, TypeVar

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from asyopt import _native

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Matrix: TypeAlias = Any
"""A NumPy array, a SciPy sparse matrix or array, a data frame, or a list of rows."""

Result = TypeVar("Result")

FLOAT_TYPES = (np.float64, np.float32)

MAX_THREADS = 4096
"""The limit of `solver.threads`."""

SIGNAL_SECONDS = 0.05
"""The longest wait between looks at Python's signals, since not every signal ends a wait."""

GRACE_SECONDS = 0.3
"""How long Ctrl-C waits for the solver to stop. This leaves it well within a second."""

LARGE_ENTRIES = 1 << 20
"""No step on a smaller matrix is long, so Ctrl-C can wait for the solver, which saves a thread."""

Splits: TypeAlias = Sequence[tuple[Indices, Indices]]
"""The training and the test rows of each fold."""


class Validation:
    """The library's cross-validation, over splits or a number of its own folds.

    Without `rescale`, a fold's rows keep their own weights.
    """

    def __init__(
        self, folds: Any, metric: str = "deviance", *, rule: str = "min", rescale: bool = True
    ) -> None:
        if isinstance(folds, Integral):
            self.folds: Any = max(int(folds), 0)
        else:
            self.folds = [(train.view(np.uintp), test.view(np.uintp)) for train, test in folds]
        self.metric, self.rule, self.rescale = metric, rule, rescale


class Problem:
    """All but the matrix. `settings` are the config's keys, and None leaves one at its default.

    The lambdas are multiples of `lambda_max` if `relative`. A `grid` replaces them by the library's
    own path of that length. A `start` is features x outputs, flattened by rows.
    """

    def __init__(
        self,
        *,
        target: Any,
        lambdas: Any,
        relative: bool = False,
        grid: int | None = None,
        validation: Validation | None = None,
        **settings: Any,
    ) -> None:
        target = _reals("y", target, dimensions=(1, 2))
        self.target = target if target.ndim == 2 else target[:, None]
        self.lambdas, self.relative = _reals("lambdas", lambdas), relative
        self.grid, self.validation = grid, validation
        self.settings = {key: _setting(key, it) for key, it in settings.items() if it is not None}
        self.weights, self.offset, self.events, self.strata = (
            self.settings.pop(key, None) for key in ("weights", "offset", "events", "strata")
        )


@dataclass(frozen=True, kw_only=True)
class LinearPath:
    """The fits at many lambdas. The first axis of each array but `support` is the lambda."""

    lambdas: Floats
    statuses: list[str]
    """`converged`, or why the fit stopped short."""
    objectives: Floats
    gaps: Floats
    """The duality gaps. NaN for a nonconvex penalty, or where the objective is zero."""
    stationarities: Floats
    epochs: Floats
    intercepts: Floats
    """Lambdas x outputs."""
    support: Indices
    """The features that have a coefficient other than zero at some lambda."""
    values: Floats
    """Lambdas x outputs x support."""
    n_features: int
    separating: Sequence[list[int]] = ()
    """Where a fit has no finite optimum, the features whose coefficients grow without bound."""

    @property
    def coefficients(self) -> Floats:
        """Lambdas x outputs x features."""
        coefficients = np.zeros((*self.intercepts.shape, self.n_features))
        coefficients[..., self.support] = self.values
        return coefficients


@dataclass(frozen=True, kw_only=True)
class ValidatedPath(LinearPath):
    """A path on all rows, with those of the folds."""

    folds: list[LinearPath]
    errors: Floats
    """Folds x lambdas: the metric on the test rows."""
    means: Floats
    standard_errors: Floats
    best: int | None
    """The position of the lambda that the rule chooses."""


def linear_path(
    X: Matrix, y: ArrayLike, lambdas: ArrayLike, *, n_jobs: int | None = None, **settings: Any
) -> LinearPath:
    """Fits any linear model of the library at each lambda, from the largest down.

    Stopping short is neither an error nor a warning, so look at `statuses`.

    Parameters
    ----------
    X : array, sparse matrix or frame of shape (n_samples, n_features)
    y : array of shape (n_samples,) or (n_samples, n_targets)
        Classes are numbers. For the loss `cox` it holds the times.
    lambdas : array of shape (n_lambdas,)
        The fits come back in this order.
    n_jobs : int, optional
        The threads: one by default, and -1 for every core.
    **settings
        With the names and defaults of the config's keys: `loss`, `huber_delta`, `quantile`,
        `power`, `ties`, `penalty`, `l1_ratio`, `gamma`, `theta`, `joint`, `intercept`,
        `standardize`, `average`, `tolerance`, `max_epochs`, `max_seconds` and `seed`; one value a
        row in `weights`, `offset`, `events` and `strata`; and one a feature in `groups`,
        `penalty_weights`, `lower`, `upper` and `start`.
    """
    problem = Problem(target=y, lambdas=np.atleast_1d(lambdas), **settings)
    return solve(X, [problem], n_jobs)[0]


def solve(X: Matrix, problems: Sequence[Problem], n_jobs: int | None) -> list[LinearPath]:
    """The path of each problem, which is a `ValidatedPath` if it has a validation."""
    X = X if sparse.issparse(X) else np.asarray(X)

    def path(fields: dict[str, Any]) -> LinearPath:
        if "folds" not in fields:
            return LinearPath(**fields, n_features=X.shape[1])
        folds, errors = list(map(path, fields.pop("folds"))), np.array(fields.pop("errors"))
        return ValidatedPath(**fields, n_features=X.shape[1], folds=folds, errors=errors)

    def solved(matrix: object) -> Any:
        run = functools.partial(_native.solve, matrix, problems, threads(n_jobs))
        return interruptibly(run) if X.size >= LARGE_ENTRIES else run(None)

    return list(map(path, _lent(X, solved)))


def threads(n_jobs: int | None) -> int:
    """As in scikit-learn: None is 1 outside joblib's contexts, -1 is every core, -2 all but one."""
    if n_jobs is None:
        return int(effective_n_jobs(None))
    if n_jobs == 0 or n_jobs > MAX_THREADS:
        raise ValueError(f"n_jobs is {n_jobs}; give 1 to {MAX_THREADS}, or -1 for every core")
    return int(n_jobs) if n_jobs > 0 else max(_cores() + 1 + int(n_jobs), 1)


def linear_predictors(X: Matrix, coefficients: ArrayLike, intercepts: ArrayLike) -> Floats:
    """Rows x outputs, from coefficients of outputs x features."""
    by_feature = np.atleast_2d(np.asarray(coefficients, dtype=np.float64)).T
    constants = np.broadcast_to(intercepts, by_feature.shape[1]).tolist()
    return _lent(X, lambda matrix: _native.linear_predictors(matrix, by_feature, constants))


def codes(name: str, labels: Any) -> NDArray[np.uintp]:
    """The rank of each label among the distinct ones."""
    if np.ndim(labels) != 1:
        raise ValueError(f"{name} must be a vector of labels")
    return np.array(np.unique(labels, return_inverse=True)[1], dtype=np.uintp)


def interruptibly(run: Callable[[_native.Cancellation], Any]) -> Any:
    """Calls `run` on another thread, so that this one is free to handle Ctrl-C at once.

    The solver may be deep in a matrix product. It then stops in the background, and keeps the
    arrays alive until it has.
    """
    stop, outcome = _native.Cancellation(), Future[Any]()

    def serve() -> None:
        try:
            outcome.set_result(run(stop))
        except BaseException as error:  # noqa: BLE001 (the caller raises it)
            outcome.set_exception(error)

    solver = threading.Thread(target=serve, name="asyopt", daemon=True)
    try:
        solver.start()
        while solver.is_alive():
            solver.join(SIGNAL_SECONDS)
    except BaseException:
        stop.request()
        wait([outcome], GRACE_SECONDS)
        raise
    return outcome.result()


_cores = functools.cache(_native.cores)


def _setting(key: str, value: Any) -> Any:
    if key in ("strata", "groups"):
        return codes(key, value)
    vectors = ("weights", "offset", "events", "penalty_weights", "lower", "upper", "start")
    return _reals(key, value) if key in vectors else value


def _reals(name: str, values: Any, dimensions: tuple[int, ...] = (1,)) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} holds complex numbers")
    if array.ndim not in dimensions:
        raise ValueError(f"{name} has the shape {array.shape}, but must be a vector")
    return array.astype(np.float64, copy=not array.flags.aligned)


def _lent(X: Matrix, call: Callable[[object], Result]) -> Result:
    """Calls the extension on the matrix as it lies or, if that refuses it, on a canonical copy."""
    try:
        return call(_borrowed(X))
    except _native.Irregular:
        X = X.copy()
    try:
        X.check_format()
    except ValueError as error:
        raise ValueError(f"the sparse matrix is malformed: {error}") from None
    X.sum_duplicates()
    return call(_borrowed(X))


def _borrowed(X: Matrix) -> object:
    """An array or a sparse matrix, in a layout that the extension takes."""
    if X.ndim != 2 or X.dtype.kind == "c":
        raise ValueError(f"X must be a matrix of real numbers, not {X.dtype} of shape {X.shape}")
    dtype = X.dtype if X.dtype in FLOAT_TYPES else np.float64
    if not sparse.issparse(X):
        is_usable = X.dtype == dtype and X.flags.aligned
        return X if is_usable else X.astype(dtype)
    if X.format not in ("csc", "csr"):
        X = X.tocsc()
    index_type = np.int32 if X.indices.dtype == np.int32 and X.nnz < 2**31 else np.int64
    parts = ((X.indptr, index_type), (X.indices[: X.nnz], index_type), (X.data[: X.nnz], dtype))
    arrays = (np.require(values, kind, ["C", "A"]) for values, kind in parts)
    return (X.format == "csc", X.shape, *arrays)
