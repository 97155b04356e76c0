"""Total-variation denoising with `asyopt.minimize`: a solve, a speedup table and a plot.

The problem is `min |y - signal|^2 / 2 + weight * sum |y[k + 1] - y[k]|`. Its penalty joins the
variables, so its dual is solved: `min |signal - D'u|^2 / 2` over `|u| <= weight`, where `D` takes
differences and `y = signal - D'u`. Run it with `python examples/denoise.py [FIGURE.png]`.
"""

import sys

import numpy as np
from numpy.typing import NDArray

import asyopt

Array = NDArray[np.float64]

WEIGHT = 1.0
clean = np.repeat([0.0, 2.0, 1.0, 3.0], 16)
signal = clean + 0.4 * np.random.default_rng(0).standard_normal(clean.size)
D = np.diff(np.eye(signal.size), axis=0)


def value(u: Array) -> float:
    return float(np.sum((signal - D.T @ u) ** 2) / 2)


def gradient(u: Array, block: slice) -> Array:
    return D[block] @ (D.T @ u - signal)


problem = asyopt.BlockProblem(
    value, gradient, np.zeros(len(D)), block_size=4, lower=-WEIGHT, upper=WEIGHT
)
runs = [asyopt.solve(problem, set={"solver.algorithm": name}) for name in ("asyflexa", "fista")]
denoised = signal - D.T @ runs[0].solution
before, after = np.std(signal - clean), np.std(denoised - clean)
print(f"{runs[0].status}: the error fell from {before:.2f} to {after:.2f}")
# At the optimum the duality gap is 0.
gap = WEIGHT * np.sum(np.abs(D @ denoised)) - runs[0].solution @ D @ denoised
assert runs[0].status == "converged" and gap < 1e-4

rows = asyopt.sweep(problem, vary={"solver.simulated_workers": [1, 2, 4, 8]}, repeats=1)
print("workers  epochs  speedup")
for row in rows:
    print(f"{row['simulated_workers']:7} {row['epochs']:7.0f} {row['simulated_speedup']:8.2f}")

if len(sys.argv) > 1:
    asyopt.plot(*runs, rows, x="epochs", output=sys.argv[1])
