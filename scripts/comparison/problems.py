"""Seeded l1-penalised problems: `sum_i loss(a_i'x, b_i) + lambda |x|_1`, with no intercept."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal, sparse
from sklearn.feature_extraction.text import TfidfTransformer

Array = NDArray[np.float64]
Matrix = Any  # A column-major array, or a SciPy CSC matrix.


@dataclass(frozen=True)
class Problem:
    matrix: Matrix
    target: Array
    lambdas: Array
    logistic: bool = False

    @property
    def is_sparse(self) -> bool:
        return bool(sparse.issparse(self.matrix))

    @property
    def rows(self) -> int:
        return len(self.target)

    def objectives(self, solutions: Array) -> Array:
        """One value per lambda, for solutions given as rows."""
        fitted = (self.matrix @ solutions.T).T
        if self.logistic:
            losses = np.logaddexp(0.0, -self.target * fitted)
        else:
            losses = np.square(fitted - self.target) / 2
        return np.asarray(losses.sum(axis=1) + self.lambdas * np.abs(solutions).sum(axis=1))

    def lambda_max(self) -> float:
        slopes = self.target / 2 if self.logistic else self.target
        return float(np.linalg.norm(slopes @ self.matrix, np.inf))


def gaussian(rng: Generator, rows: int, columns: int) -> Array:
    return rng.normal(size=(columns, rows)).T


def autoregressive(rng: Generator, rows: int, columns: int, correlation: float) -> Array:
    """Columns i and j have correlation `correlation ** |i - j|`."""
    shocks = rng.normal(size=(columns, rows))
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return np.asfortranarray(signal.lfilter([1.0], [1.0, -correlation], shocks, axis=0).T)


def latent(rng: Generator, rows: int, columns: int, factors: int = 5) -> Array:
    """Half of each column's variance comes from a few factors that all share."""
    shared = gaussian(rng, rows, factors) @ gaussian(rng, factors, columns) / np.sqrt(factors)
    return np.asfortranarray((gaussian(rng, rows, columns) + shared) / np.sqrt(2))


def documents(rng: Generator, count: int, vocabulary: int, length: int = 100) -> Matrix:
    """Tf-idf weights of documents whose words follow a Zipf-Mandelbrot law."""
    frequency = rng.permutation(1 / np.arange(10.0, vocabulary + 10))
    words = rng.choice(vocabulary, size=count * length, p=frequency / frequency.sum())
    starts = np.arange(0, words.size + 1, length)
    counts = sparse.csr_matrix((np.ones(words.size), words, starts), shape=(count, vocabulary))
    counts.sum_duplicates()
    return TfidfTransformer(sublinear_tf=True).fit_transform(counts).tocsc()


def response(rng: Generator, matrix: Matrix, support: int) -> Array:
    """What `support` standard normal coefficients predict."""
    chosen = rng.permutation(matrix.shape[1])[:support]
    return np.asarray(matrix[:, chosen] @ rng.normal(size=support))


def planted(
    rng: Generator, matrix: Matrix, support: int, ratios: float | Array, logistic: bool = False
) -> Problem:
    """A signal-to-noise ratio of 3, and lambdas given as fractions of lambda_max."""
    clean = response(rng, matrix, support)
    target = rng.normal(clean, clean.std() / 3)
    if logistic:
        target = np.sign(target - np.median(target))
    largest = Problem(matrix, target, np.empty(0), logistic).lambda_max()
    return Problem(matrix, target, largest * np.atleast_1d(ratios), logistic)


def liu_wright(rng: Generator, rows: int = 4000, columns: int = 8000) -> Problem:
    """The compressed-sensing instance of Liu and Wright (2015)."""
    matrix, noise = gaussian(rng, rows, columns), 0.01
    target = rng.normal(response(rng, matrix, 40), noise)
    return Problem(matrix, target, np.array([20 * noise * np.sqrt(rows * np.log(columns))]))


def nesterov(rng: Generator, rows: int = 4000, columns: int = 8000) -> Problem:
    """The instance of Nesterov (2013), built backwards from its optimality conditions."""
    matrix = rng.uniform(-1, 1, (columns, rows)).T
    residual = rng.random(rows)
    residual /= np.linalg.norm(residual)
    pulls = residual @ matrix
    active = np.abs(pulls) >= np.sort(np.abs(pulls))[-(columns // 100)]
    wanted = np.where(np.abs(pulls) > 0.1, rng.random(columns), np.abs(pulls))
    matrix *= np.where(active, 1.0, wanted) / np.abs(pulls)
    optimum = active * np.sign(pulls) * rng.random(columns) / np.sqrt(active.sum())
    return Problem(matrix, matrix @ optimum + residual, np.ones(1))


PROBLEMS: dict[str, Callable[[Generator], Problem]] = {
    "liu-wright": liu_wright,
    "nesterov": nesterov,
    "correlated": lambda r: planted(r, autoregressive(r, 2000, 10_000, 0.6), 500, 0.01),
    "factors": lambda r: planted(r, latent(r, 500, 40_000), 50, 0.01),
    "tall": lambda r: planted(r, autoregressive(r, 40_000, 800, 0.9), 200, 0.001),
    "text": lambda r: planted(r, documents(r, 50_000, 200_000), 10_000, 0.005),
    "text-logistic": lambda r: planted(r, documents(r, 50_000, 200_000), 10_000, 0.01, True),
    "dense-logistic": lambda r: planted(r, autoregressive(r, 4000, 6000, 0.6), 200, 0.02, True),
    "path": lambda r: planted(
        r, autoregressive(r, 1000, 10_000, 0.6), 100, np.logspace(0, -2, 100)
    ),
}
