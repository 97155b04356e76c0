"""`minimize`, against SciPy, scikit-learn and closed forms."""

import ctypes
import json
import shutil
import signal
import subprocess

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso

import asyopt

RANDOM = np.random.default_rng(0)
A, B = RANDOM.standard_normal((40, 10)), RANDOM.standard_normal(40)
ZERO = np.zeros(10)
LASSO = Lasso(3 / 40, fit_intercept=False, tol=1e-14).fit(A, B).coef_


def value(x):
    return np.sum((A @ x - B) ** 2) / 2


def gradient(x, block):
    return A[:, block].T @ (A @ x - B)


@pytest.mark.parametrize(
    "name", ["auto", "flexa", "alternating", "asyspcd", "arock", "grock", "fista", "sparsa"]
)
def test_every_method_solves_a_lasso(name):
    run = asyopt.minimize(value, gradient, ZERO, block_size=3, l1=3, set={"solver.algorithm": name})
    assert (run.status, run.result["algorithm"]) == ("converged", name.replace("auto", "asyflexa"))
    assert (
        np.allclose(run.solution, LASSO, atol=1e-6) and ((run.solution == 0) == (LASSO == 0)).all()
    )
    assert run.progress[-1]["objective"] == pytest.approx(value(LASSO) + 3 * abs(LASSO).sum())


def test_bounds_are_met_with_their_multipliers():
    upper = np.linspace(0, 0.1, 10)
    run = asyopt.minimize(
        value, gradient, ZERO + 5, block_size=[4, 6], lower=-0.05, upper=upper, threads=2
    )
    best = lsq_linear(A, B, (-0.05, upper), method="bvls").x
    assert np.allclose(run.solution, best, atol=1e-6)
    assert np.allclose(run.multipliers, -gradient(best, slice(None)), atol=1e-4)


def test_a_prox_of_ones_own_shrinks_singular_values():
    target = RANDOM.standard_normal((3, 4))

    def prox(v, step, block):
        left, values, right = np.linalg.svd(v.reshape(3, 4), full_matrices=False)
        return (left * np.maximum(values - step, 0) @ right).ravel()

    run = asyopt.minimize(
        lambda x: np.sum((x - target.ravel()) ** 2) / 2,
        lambda x, block: x - target.ravel(),
        np.zeros(12),
        block_size=12,
        prox=prox,
        penalty=lambda x: np.linalg.norm(x.reshape(3, 4), "nuc"),
    )
    values = np.linalg.svd(target, compute_uv=False)
    assert run.objective == pytest.approx(np.where(values > 1, values - 0.5, values**2 / 2).sum())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_step_may_leave_the_domain():
    run = asyopt.minimize(
        lambda x: np.sum(x * np.log(x) + 4 * x), lambda x, b: np.log(x[b]) + 5, [3.0, 9.0]
    )
    assert run.status == "converged" and np.allclose(run.solution, np.exp(-5))


def test_simulated_workers_give_a_speedup_table_that_plots(tmp_path):
    problem = asyopt.BlockProblem(value, gradient, ZERO)
    rows = asyopt.sweep(problem, vary={"solver.simulated_workers": [1, 4]}, repeats=1)
    assert [row["status"] for row in rows] == ["converged"] * 2 and rows[1][
        "simulated_speedup"
    ] > 1.2
    run = asyopt.solve(problem, set={"output.log": tmp_path / "log.jsonl"})
    assert [json.loads(line) for line in (tmp_path / "log.jsonl").open()] == run.records
    assert len(asyopt.plot(run, rows).subfigs) > 1


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_compiled_functions_run_on_threads(tmp_path):
    (tmp_path / "f.c").write_text("""#include <stddef.h>
        double value(const double *x) {
            double sum = 0;
            for (size_t j = 0; j < 64; j++) sum += (x[j] - j) * (x[j] - j) / 2;
            return sum;
        }
        void gradient(const double *x, size_t start, size_t stop, double *out) {
            for (size_t j = start; j < stop; j++) out[j - start] = x[j] - j;
        }""")
    subprocess.run(["cc", "-shared", "-fPIC", "f.c", "-o", "f.so"], cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "f.so"))
    run = asyopt.minimize(
        library.value, library.gradient, np.zeros(64), block_size=5, l1=2, threads=2
    )
    assert run.result["workers"] == 2 and np.allclose(
        run.solution, np.maximum(np.arange(64) - 2, 0)
    )
    library.value.argtypes = [ctypes.c_double]
    with pytest.raises(TypeError, match="signature"):
        asyopt.minimize(library.value, library.gradient, np.zeros(64))


def after(calls, action):
    """The gradient, until `action` replaces it."""
    count = iter(range(10**9))
    return lambda x, block: gradient(x, block) if next(count) < calls else action(x[block])


@pytest.mark.parametrize("calls", [0, 400])
@pytest.mark.parametrize("threads", [1, 2])
def test_an_exception_reaches_the_caller_and_spares_the_last_solution(calls, threads, tmp_path):
    def fail(_):
        raise LookupError("mine")

    (kept := tmp_path / "x.csv").write_text("1\n")
    with pytest.raises(LookupError, match="mine"):
        asyopt.minimize(
            value, after(calls, fail), ZERO, threads=threads, set={"output.solution": kept}
        )
    assert kept.read_text() == "1\n"


def test_ctrl_c_ends_a_run_and_a_sweep():
    def interrupt(x):
        if not sent:
            sent.append(signal.raise_signal(signal.SIGINT))
        return x

    endless = {"stop.tolerance": 0, "solver.step": 1e-6}
    for command in (asyopt.solve, asyopt.sweep):
        sent = []
        with pytest.raises(KeyboardInterrupt):
            command(asyopt.BlockProblem(value, after(400, interrupt), ZERO), set=endless)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"gradient": lambda x, block: A.T @ (A @ x - B)}, ValueError, r"one number.*\(10,\)"),
        ({"gradient": lambda x, block: None}, TypeError, "gradient must return"),
        ({"value": lambda x: A @ x}, ValueError, "value must return one number"),
        ({"value": lambda x: np.nan}, ValueError, "value at the start is NaN"),
        ({"gradient": after(400, lambda x: x * np.nan)}, ValueError, "gradient returned NaN"),
        ({"value": lambda x: 2 * value(x)}, ValueError, "gradient disagrees"),
        ({"x0": np.zeros((2, 5))}, ValueError, "x0 must be a vector"),
        ({"block_size": [3, 3]}, ValueError, "adds up to 6"),
        ({"block_size": 0}, ValueError, "positive integer"),
        ({"lower": 1, "upper": 0}, ValueError, "between lower and upper"),
        ({"l1": np.arange(10), "block_size": 2}, ValueError, "within each block"),
        ({"prox": lambda v, step, block: v}, ValueError, "both prox and penalty"),
        ({"set": {"solver.algoritm": "flexa"}}, ValueError, "^solver.algoritm"),
    ],
)
def test_mistakes_are_named(changes, error, words):
    with pytest.raises(error, match=words):
        asyopt.minimize(**({"value": value, "gradient": gradient, "x0": ZERO} | changes))


def test_a_run_that_stops_short_warns():
    with pytest.warns(ConvergenceWarning, match="epoch"):
        run = asyopt.minimize(value, gradient, ZERO, set={"stop.max_epochs": 1})
    assert run.objective == pytest.approx(value(run.solution)) and run.objective < value(ZERO)
