"""scikit-learn's `tol` and `max_iter` in the solver's terms, and the warning when a fit misses."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from asyopt._engine import LinearPath, Matrix
from asyopt._warn import warn

LEAST_TOLERANCE = 1e-14
"""A relative gap below this is lost in the rounding of the objective."""

SQUARED_BELOW = 1e-7
"""A `tol` below this asks for digits of the coefficients that only a gap of `tol^2` gives."""

EPOCHS_PER_NEWTON_STEP = 10
"""The sweeps that count as one iteration where scikit-learn's `max_iter` counts (quasi-)Newton
steps. Its default of 100 then allows as many sweeps as that of the LASSO."""

EXACT_TOLERANCE = 1e-10
"""What a fit aims for where scikit-learn's is direct, or where more digits cost next to nothing."""

SMALL_ENTRIES = 2000
"""On a matrix with no more entries, checking the input takes longer than those digits do."""

LISTED_FEATURES = 10


@dataclass(frozen=True)
class Stopping:
    """`is_exact` aims beyond `tol`, but warns only if that is missed."""

    tol: float
    max_iter: int | None
    epochs_per_iteration: int = 1
    is_exact: bool = False

    @classmethod
    def of_newton(cls, model: Any, X: Matrix) -> "Stopping":
        """For a model that scikit-learn fits by (quasi-)Newton steps."""
        is_small = math.prod(X.shape) <= SMALL_ENTRIES
        return cls(model.tol, model.max_iter, EPOCHS_PER_NEWTON_STEP, is_small)

    def settings(self, *, smooth: bool, exact: float = EXACT_TOLERANCE) -> dict[str, Any]:
        """`smooth` is for a gap that falls as the square of the coefficients' error, as it does
        under a ridge term or no penalty. The gradient must then meet `tol` too, as in scikit-learn.
        """
        tol = min(float(self.tol), exact) if self.is_exact else float(self.tol)
        tol = max(tol, LEAST_TOLERANCE)
        epochs = None if self.max_iter is None else int(self.max_iter) * self.epochs_per_iteration
        return {
            "tolerance": tol * tol if smooth and tol < SQUARED_BELOW else tol,
            "gradient_tolerance": tol if smooth else None,
            "max_epochs": None if epochs is None else min(epochs, 2**63),
        }

    def iterations(self, path: LinearPath) -> list[int]:
        counts = [math.ceil(epochs / self.epochs_per_iteration) for epochs in path.epochs]
        return counts if self.max_iter is None else [min(it, self.max_iter) for it in counts]

    def check(self, paths: Iterable[LinearPath], scale: Callable[[], float] = float) -> None:
        """Warns once if any fit misses `tol`. A gap is measured against the larger of its
        objective and `scale()`."""
        fits = [(path, k) for path in paths for k in range(len(path.statuses))]
        short = [miss for path, k in fits if (miss := self._shortfall(path, k, scale))]
        if short:
            which = f"{len(short)} of {len(fits)} fits stopped short, the first"
            warn(
                f"Objective did not converge: {which if len(fits) > 1 else 'it ended'} {short[0]}.",
                ConvergenceWarning,
            )

    def _shortfall(self, path: LinearPath, k: int, scale: Callable[[], float]) -> str | None:
        if (status := path.statuses[k]) == "converged":
            return None
        if status == "diverged":
            if not path.separating[k]:
                raise ValueError("the fit diverged; scale the features, or strengthen the penalty")
            listed = ", ".join(map(str, path.separating[k][:LISTED_FEATURES]))
            more = " and more" if len(path.separating[k]) > LISTED_FEATURES else ""
            return (
                "with no finite optimum, since the coefficients of the features at the indices "
                f"{listed}{more} improve the fit without bound. Penalise or drop them"
            )
        name, value = "stationarity", path.stationarities[k]
        allowed = max(self.tol, LEAST_TOLERANCE)
        if not math.isnan(path.gaps[k]):
            name, value = "duality gap", path.gaps[k]
            allowed *= max(abs(path.objectives[k]), scale())
        if value <= allowed:
            return None
        remedy = "Raise max_iter or tol" if status == "epoch-limit" else "Raise tol"
        return (
            f"as {status} with a {name} of {value:.3g}, above {allowed:.3g}. {remedy}, "
            "scale the features, or strengthen the penalty"
        )
