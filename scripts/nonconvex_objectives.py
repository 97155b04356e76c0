#!/usr/bin/env python3
"""Compare the MCP and SCAD objectives that asyopt and skglm reach on seeded problems.

    python scripts/nonconvex_objectives.py target/release/asyopt

Both solvers get one lambda and their default start. Each objective is recomputed here from the
coefficients. The exit code is 1 if asyopt's exceeds skglm's by more than 0.1% on any problem.
Needs numpy and skglm.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from skglm import GeneralizedLinearEstimator
from skglm.datafits import Quadratic
from skglm.penalties import SCAD, MCPenalty
from skglm.solvers import AndersonCD

Array = NDArray[np.float64]

ALLOWED_EXCESS = 1e-3
GAMMA = {"mcp": 3.0, "scad": 3.7}
LAMBDA_RATIOS = (0.2, 0.05)


@dataclass(frozen=True)
class Shape:
    """Gaussian columns, each correlated with the one before, and a sparse signal."""

    rows: int
    columns: int
    nonzeros: int
    correlation: float

    def draw(self, seed: int) -> tuple[Array, Array]:
        """The matrix, with columns of unit mean square, and a target with 1/3 as much noise."""
        rng = np.random.default_rng(seed)
        matrix = rng.standard_normal((self.rows, self.columns))
        for j in range(1, self.columns):
            matrix[:, j] *= np.sqrt(1 - self.correlation**2)
            matrix[:, j] += self.correlation * matrix[:, j - 1]
        matrix /= np.sqrt(np.mean(matrix**2, axis=0))
        support = rng.choice(self.columns, self.nonzeros, replace=False)
        signal = matrix[:, support] @ rng.standard_normal(self.nonzeros)
        target = signal + signal.std() / 3 * rng.standard_normal(self.rows)
        return np.asfortranarray(matrix), target


SHAPES = (Shape(1000, 200, 20, 0.6), Shape(400, 1000, 20, 0.0), Shape(300, 1500, 30, 0.6))


def objective(matrix: Array, target: Array, x: Array, penalty: str, lam: float) -> float:
    gamma, size = GAMMA[penalty], np.minimum(np.abs(x), GAMMA[penalty] * lam)
    if penalty == "mcp":
        terms = lam * size - size**2 / (2 * gamma)
    else:
        terms = lam * size - np.maximum(size - lam, 0) ** 2 / (2 * (gamma - 1))
    return float(np.mean((matrix @ x - target) ** 2) / 2 + terms.sum())


def skglm_fit(matrix: Array, target: Array, penalty: str, lam: float) -> Array:
    term = (MCPenalty if penalty == "mcp" else SCAD)(lam, GAMMA[penalty])
    solver = AndersonCD(tol=1e-9, max_iter=500, fit_intercept=False)
    estimator = GeneralizedLinearEstimator(Quadratic(), term, solver)
    return np.asarray(estimator.fit(matrix, target).coef_)


def asyopt_fit(binary: Path, folder: Path, penalty: str, lam: float) -> Array:
    config = folder / "fit.toml"
    config.write_text(
        'data = { path = "A.npy", target_path = "b.npy" }\n'
        'output = { solution = "x.npy" }\n'
        f'[problem]\npenalty = "{penalty}"\ngamma = {GAMMA[penalty]}\n'
        f"lambda = {lam!r}\naverage = true\n"
    )
    subprocess.run([binary, "solve", "--config", config], check=True, stdout=subprocess.DEVNULL)
    return np.asarray(np.load(folder / "x.npy"))


def compare(binary: Path, folder: Path, shape: Shape, seed: int) -> list[float]:
    """Prints a row for each penalty and lambda, and returns asyopt's relative excess in each."""
    matrix, target = shape.draw(seed)
    np.save(folder / "A.npy", matrix)
    np.save(folder / "b.npy", target)
    lambda_max = float(np.abs(matrix.T @ target).max()) / shape.rows
    excesses = []
    for penalty, ratio in itertools.product(GAMMA, LAMBDA_RATIOS):
        lam = ratio * lambda_max
        ours = objective(matrix, target, asyopt_fit(binary, folder, penalty, lam), penalty, lam)
        theirs = objective(matrix, target, skglm_fit(matrix, target, penalty, lam), penalty, lam)
        excesses.append(ours / theirs - 1)
        print(
            f"| {shape.rows} x {shape.columns} | {shape.correlation} | {seed} | {penalty} "
            f"| {ratio} | {ours:.6f} | {theirs:.6f} | {excesses[-1]:+.3%} |"
        )
    return excesses


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", type=Path, help="the asyopt executable")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    args = parser.parse_args()
    print("| size | correlation | seed | penalty | lambda ratio | asyopt | skglm | excess |")
    print("|---" * 8 + "|")
    excesses = []
    with tempfile.TemporaryDirectory() as folder:
        for shape, seed in itertools.product(SHAPES, args.seeds):
            excesses += compare(args.binary.resolve(), Path(folder), shape, seed)
    worse = sum(excess > ALLOWED_EXCESS for excess in excesses)
    better = sum(excess < -ALLOWED_EXCESS for excess in excesses)
    print(
        f"\nOf {len(excesses)} fits, asyopt is lower by over 0.1% in {better} and higher in "
        f"{worse}. Its excess runs from {min(excesses):+.3%} to {max(excesses):+.3%}."
    )
    return 1 if worse else 0


if __name__ == "__main__":
    sys.exit(main())
