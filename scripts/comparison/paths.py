"""Whole paths and ten-fold cross-validation, with every solver at its default tolerance.

Each solver runs in a process of its own, so that a rival can be stopped once it has taken longer
than the fastest so far, or than `PATIENCE` times asyopt's time.
"""

import json
import math
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from .datasets import Dataset
from .problems import Array

PATIENCE = 12
START_UP_SECONDS = 3.0
"""What a rival may take besides, to load itself and the data."""
FOLDS = 10
HEADER = (
    "| data | rows x columns | loss | fastest rival | its time | its error | asyopt "
    "| times faster |\n|---|---|---|---|--:|--:|--:|--:|"
)


@dataclass(frozen=True)
class Run:
    seconds: float
    values: Array
    """The objective at each lambda, or under cross-validation the held-out deviance."""


Solver = Callable[[Dataset, Path], Run | None]


def evaluated(data: Dataset, seconds: float, coefficients: Any, intercepts: Any) -> Run | None:
    """Every tenth fit of a whole path. Each of `coefficients` is outputs x features."""
    if len(coefficients) != len(data.lambdas()):
        return None
    fits = list(zip(coefficients, intercepts, data.lambdas(), strict=True))[9::10]
    return Run(seconds, np.array([data.objective(*fit) for fit in fits]))


def asyopt(data: Dataset, _: Path) -> Run | None:
    from asyopt import linear_path

    settings: dict[str, Any] = {"loss": data.loss, "events": data.events, "joint": data.joint}
    settings |= {"intercept": data.events is None, "average": True}
    lambdas, began = data.lambdas(), perf_counter()
    path = linear_path(data.matrix, data.target, lambdas, n_jobs=2, **settings)
    seconds = perf_counter() - began
    is_certified = set(path.statuses) == {"converged"}
    return evaluated(data, seconds, path.coefficients, path.intercepts) if is_certified else None


def scikit_learn(data: Dataset, _: Path) -> Run | None:
    from sklearn.linear_model import lasso_path

    if data.loss != "squared" or sparse.issparse(data.matrix):
        return None
    mean, lambdas, began = data.target.mean(), data.lambdas(), perf_counter()
    path = lasso_path(data.matrix, data.target - mean, alphas=lambdas, copy_X=False)[1]
    return evaluated(data, perf_counter() - began, path.T[:, None], np.full(len(lambdas), mean))


def adelie(threads: int, data: Dataset, _: Path) -> Run | None:
    from adelie import glm, grpnet, matrix

    y, lambdas, outputs = data.target, data.lambdas(), 1
    options: dict[str, Any] = {"early_exit": False, "progress_bar": False, "n_threads": threads}
    if data.loss == "multinomial":
        if not data.joint:
            return None
        # Its loss is the mean over the classes too.
        family, outputs = glm.multinomial(data.indicators()), data.indicators().shape[1]
        lambdas, options["penalty"] = lambdas / outputs, np.ones(data.matrix.shape[1])
    elif data.events is not None:
        family, options["intercept"] = glm.cox(np.zeros(len(y)), y, data.events), False
    else:
        families = {"squared": glm.gaussian, "logistic": glm.binomial, "poisson": glm.poisson}
        family = families[data.loss](y)
    storage = matrix.sparse if sparse.issparse(data.matrix) else matrix.dense
    design, began = storage(data.matrix, n_threads=threads), perf_counter()
    state = grpnet(design, family, lmda_path=lambdas, **options)
    seconds, shape = perf_counter() - began, (-1, data.matrix.shape[1], outputs)
    coefficients = state.betas.toarray().reshape(shape).swapaxes(1, 2)
    return evaluated(data, seconds, coefficients, state.intercepts)


def glmnet(folds: int, data: Dataset, folder: Path) -> Run | None:
    if shutil.which("Rscript") is None:
        return None
    matrix, lambdas = data.matrix, data.lambdas()
    vectors = {"target": data.target, "lambdas": lambdas, "events": data.events}
    if sparse.issparse(matrix):
        vectors.update(values=matrix.data, rows=matrix.indices, starts=matrix.indptr)
    else:
        vectors.update(values=matrix.ravel(order="F"))
    for name, vector in vectors.items():
        if vector is not None:
            np.asarray(vector, dtype=float).tofile(folder / name)
    family = {"squared": "gaussian", "logistic": "binomial"}.get(data.loss, data.loss)
    script = Path(__file__).with_name("glmnet_path.R")
    choices = [family, matrix.shape[1], folds, "grouped" if data.joint else "ungrouped"]
    subprocess.check_call(["Rscript", script, folder, *map(str, choices)])
    seconds, *rest = np.split(np.fromfile(folder / "answer"), [1])
    if folds:
        return Run(float(seconds[0]), rest[0])
    outputs = data.indicators().shape[1] if data.loss == "multinomial" else 1
    fits = rest[0].reshape(outputs, -1, matrix.shape[1] + 1).swapaxes(0, 1)
    return evaluated(data, float(seconds[0]), fits[..., 1:], fits[..., 0])


def asyopt_folds(binary: str, data: Dataset, folder: Path) -> Run | None:
    """The command's cross-validation. Row `i` is in fold `i mod 10`, as for glmnet."""
    columns = {"cv.fold_column": np.arange(len(data.target)) % FOLDS, "data.event": data.events}
    extra = {key: column for key, column in columns.items() if column is not None}
    blocks = [data.matrix, np.transpose(list(extra.values()))]
    if sparse.issparse(data.matrix):
        sparse.save_npz(path := folder / "x.npz", sparse.hstack(blocks, "csc"), compressed=False)
    else:
        np.save(path := folder / "x.npy", np.asfortranarray(np.hstack(blocks)))
    np.save(folder / "y.npy", data.target)
    settings = {
        "data.path": str(path),
        "data.target_path": str(folder / "y.npy"),
        "problem.loss": data.loss,
        "problem.lambda": data.lambdas().tolist(),
        "problem.intercept": data.events is None,
        "problem.average": True,
    } | {key: data.matrix.shape[1] + k + 1 for k, key in enumerate(extra)}
    if data.joint:
        settings["problem.joint"] = True
    config = "\n".join(f"{key} = {json.dumps(value)}" for key, value in settings.items())
    command = [binary, "solve", "--config=-", "--threads=2", "--json", "--quiet"]
    result = json.loads(subprocess.check_output(command, input=config.encode()).splitlines()[-1])
    return Run(result["solve_seconds"], np.array([fit["cv_mean"] for fit in result["path"]]))


def isolated(solve: Callable[[], Run | None], patience: float | None) -> Run | None:
    """The fastest of the runs that start within a second. None if the first outlasts `patience`."""

    def serve(parent: Connection) -> None:
        os.setsid()
        began = perf_counter()
        parent.send(run := solve())
        while run and perf_counter() - began < 1:
            parent.send(solve())

    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=serve, args=(sender,))
    child.start()
    sender.close()
    runs = []
    try:
        while receiver.poll(patience):
            runs.append(receiver.recv())
        os.killpg(child.pid or 0, signal.SIGKILL)
    except EOFError:
        pass
    child.join()
    return min(filter(None, runs), key=lambda run: run.seconds, default=None)


RIVALS: dict[str, Solver] = {
    "scikit-learn": scikit_learn,
    "adelie-2": partial(adelie, 2),
    "adelie": partial(adelie, 1),
    "glmnet": partial(glmnet, 0),
}


def compare(data: Dataset, rivals: list[str], binary: str | None, folder: Path) -> list[str]:
    """A row of the table: of a path, or with the command's `binary` of cross-validation."""
    ours = isolated(
        partial(partial(asyopt_folds, binary) if binary else asyopt, data, folder), None
    )
    if ours is None:
        sys.exit("asyopt failed, or did not converge")
    solvers = {"glmnet": partial(glmnet, FOLDS)} if binary else RIVALS
    leader, record, error = "none", math.inf, math.nan
    for name in (name for name in solvers if name in rivals):
        patience = min(record, PATIENCE * ours.seconds) + START_UP_SECONDS
        run = isolated(partial(solvers[name], data, folder), patience)
        print(f"  {name}: {f'{run.seconds:.3f} s' if run else 'no result'}", file=sys.stderr)
        if run and run.seconds < record:
            excess = run.values.min() / ours.values.min() if binary else run.values / ours.values
            if not binary and np.min(excess) < 1 - 1e-6:
                sys.exit(f"{name} beat the certified optimum by {1 - np.min(excess):.1e}")
            leader, record, error = name, run.seconds, np.max(np.abs(excess - 1))
    rival = [leader, f"{record:.3g} s", f"{error:.0e}"] if record < math.inf else ["", "", ""]
    ratio = f"{record / ours.seconds:.1f}" if record < math.inf else "no rival finished"
    shape = "{:,} x {:,}".format(*data.matrix.shape)
    return [shape, data.loss, *rival, f"{ours.seconds:.3g} s", ratio]
