"""One estimator's whole `fit`, beside scikit-learn's class of the same name under each of its solvers.

The data is in the layout that scikit-learn's transformers give, and every tolerance is the default.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np
from numpy.random import Generator
from sklearn import metrics

from .datasets import ARTIFACT, FEW_LEVELS, departures, fashion_mnist, wordnet
from .paths import PATIENCE, START_UP_SECONDS, Run, isolated
from .problems import Array, Matrix

HEADER = (
    "| data | estimator | rows x columns | fastest solver of scikit-learn | its time | asyopt "
    "| times faster |\n|---|---|---|---|--:|--:|--:|"
)
ALLOWED_ERRORS = {"asyopt": 1e-4, "rival": 1e-2}
"""How far above the lowest objective a fit may end, relatively, and still count."""


@dataclass(frozen=True)
class Call:
    estimator: str
    matrix: Matrix
    target: Any
    parameters: dict[str, Any]
    rivals: list[dict[str, Any]] = field(default_factory=lambda: [{}])
    """The further parameters of each rival."""

    def objective(self, model: Any) -> float:
        """That of scikit-learn's documentation, or under cross-validation the held-out loss."""
        x, y, squares = self.matrix, self.target, np.square(getattr(model, "coef_", 0)).sum() / 2
        if self.estimator == "LogisticRegressionCV":
            return float(-model.scores_.mean(axis=0).max())
        if self.estimator == "LogisticRegression":
            loss = metrics.log_loss(y, model.predict_proba(x), normalize=False)
            return float(model.C * loss + squares)
        if self.estimator == "LinearSVC":
            shortfalls = np.maximum(1 - np.where(y, 1, -1) * model.decision_function(x), 0)
            loss = (shortfalls ** (1 if model.loss == "hinge" else 2)).sum()
            return float(model.C * loss + squares + np.square(model.intercept_).sum() / 2)
        if self.estimator == "Ridge":
            return float(np.square(model.predict(x) - y).sum() / 2 + model.alpha * squares)
        if self.estimator == "QuantileRegressor":
            loss = metrics.mean_pinball_loss(y, model.predict(x), alpha=model.quantile)
            return float(loss + model.alpha * np.abs(model.coef_).sum())
        power = self.parameters.get("power", 1)
        deviance = metrics.mean_tweedie_deviance(y, model.predict(x), power=power)
        return float(deviance / 2 + model.alpha * squares)

    def timed(self, module: str, parameters: dict[str, Any]) -> Run:
        model = getattr(import_module(module), self.estimator)(**self.parameters, **parameters)
        began = perf_counter()
        model.fit(self.matrix, self.target)
        return Run(perf_counter() - began, np.array(self.objective(model)))


def solvers(*names: str) -> list[dict[str, Any]]:
    return [{"solver": name} for name in names]


def logistic(matrix: Matrix, target: Array, inverse_weight: float, *others: str) -> Call:
    rivals = [it | {"max_iter": 2000} for it in solvers(*others, "newton-cg", "lbfgs")]
    return Call("LogisticRegression", matrix, target, {"C": inverse_weight}, rivals)


def artifacts() -> tuple[Matrix, Array]:
    matrix, topics = wordnet(1)
    return matrix, topics == ARTIFACT


def topics(_: Generator) -> Call:
    matrix, labels = wordnet(4)
    is_common = np.bincount(labels.astype(int))[labels.astype(int)] >= 400
    return logistic(matrix[is_common], labels[is_common], 10)


def images(count: int, precision: type) -> tuple[Array, Array]:
    pixels, classes = fashion_mnist(count)
    return (pixels / 255).astype(precision), classes


def shirts(count: int, precision: type) -> tuple[Array, Array]:
    pixels, classes = images(count, precision)
    return pixels, classes == 6


def late(rng: Generator, count: int, levels: list[str]) -> tuple[Matrix, Any]:
    matrix, delays = departures(rng, count, [*FEW_LEVELS, *levels])
    return matrix, delays > 15


def minutes(rng: Generator, count: int) -> tuple[Matrix, Array]:
    matrix, delays = departures(rng, count, [*FEW_LEVELS, "day", "dest", "hour"])
    return matrix[:, [0, *range(2, matrix.shape[1])]], np.maximum(delays, 0)


def machine(matrix: Matrix, target: Array, inverse_weight: float, loss: str) -> Call:
    parameters = {"C": inverse_weight, "loss": loss}
    return Call("LinearSVC", matrix, target, parameters, [{"max_iter": 100_000}])


NEWTON = [it | {"max_iter": 2000} for it in solvers("newton-cholesky", "lbfgs")]
FOLDS = {"cv": 5, "scoring": "neg_log_loss", "l1_ratios": (0.0,), "use_legacy_attributes": False}
CALLS: dict[str, Callable[[Generator], Call]] = {
    "definitions-ridge": lambda _: logistic(*artifacts(), 10, "liblinear"),
    "aircraft-ridge": lambda r: logistic(
        *late(r, 300_000, ["dest", "hour", "tailnum"]), 1, "liblinear"
    ),
    "shirts-ridge": lambda _: logistic(*shirts(60_000, np.float32), 1, "newton-cholesky"),
    "topics": topics,
    "garments-ridge": lambda _: logistic(*images(10_000, float), 0.1),
    "late-folds": lambda r: Call(
        "LogisticRegressionCV",
        *late(r, 30_000, ["dest", "hour"]),
        FOLDS,
        [it | {"n_jobs": 2} for it in NEWTON],
    ),
    "definitions-squares": lambda _: Call(
        "Ridge", *artifacts(), {"alpha": 1}, solvers("sparse_cg", "lsqr")
    ),
    "definitions-svm": lambda _: machine(*artifacts(), 1, "squared_hinge"),
    "definitions-hinge": lambda _: machine(*artifacts(), 1, "hinge"),
    "shirts-hinge": lambda _: machine(*shirts(30_000, float), 0.1, "hinge"),
    "minutes-poisson": lambda r: Call(
        "PoissonRegressor", *minutes(r, 300_000), {"alpha": 1e-3}, NEWTON
    ),
    "minutes-tweedie": lambda r: Call(
        "TweedieRegressor", *minutes(r, 300_000), {"alpha": 1e-3, "power": 1.5}, NEWTON
    ),
    "minutes-quantile": lambda r: Call(
        "QuantileRegressor",
        *departures(r, 20_000, [*FEW_LEVELS, "dest", "hour"]),
        {"alpha": 1e-4, "quantile": 0.9},
        solvers("highs-ipm", "highs"),
    ),
}


def compare(call: Call) -> list[str]:
    """A row of the table."""
    ours = isolated(partial(call.timed, "asyopt", {"n_jobs": 2}), None)
    if ours is None:
        sys.exit("asyopt failed")
    module = "sklearn.svm" if call.estimator == "LinearSVC" else "sklearn.linear_model"
    leader, record = "none", math.inf
    for rival in call.rivals:
        patience = min(record, 5 * PATIENCE * ours.seconds) + START_UP_SECONDS
        run = isolated(partial(call.timed, module, rival), patience)
        if run is None or run.values > (1 + ALLOWED_ERRORS["rival"]) * ours.values:
            continue
        allowed = ALLOWED_ERRORS["rival" if call.estimator.endswith("CV") else "asyopt"]
        if ours.values > (1 + allowed) * run.values:
            sys.exit(f"{rival} ended {float(ours.values / run.values) - 1:.1e} below asyopt")
        if run.seconds < record:
            leader, record = rival.get("solver", "liblinear"), run.seconds
    shape, seconds = "{:,} x {:,}".format(*call.matrix.shape), f"{ours.seconds:.3g} s"
    if record == math.inf:
        return [call.estimator, shape, "", "", seconds, "no rival finished"]
    ratio = f"{record / ours.seconds:.1f}"
    return [call.estimator, shape, leader, f"{record:.3g} s", seconds, ratio]
