"""Times matrix completion beside LIBMF, dictionary learning beside scikit-learn, and MRI's methods.

Both sides get the same instance and threads, and neither's time includes reading it. LIBMF's
default build has no SIMD, so install it as its own Makefile would build it:

    CXXFLAGS="-O3 -march=native -DUSEAVX -DUSEOMP -fopenmp" LDFLAGS=-fopenmp pip install libmf
"""

import argparse
import contextlib
import importlib
import io
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import checkout  # noqa: F401
from asyopt.plot.layout import compose
from asyopt.plot.records import Log, Record, Run, series
from harness import Bench, parser_for, table

RATINGS: Record = {
    "data.generator": "low-rank",
    "data.rows": 70_000,
    "data.columns": 10_000,
    "data.entries": 10_000_000,
    "data.rank": 32,
    "data.noise": 0.3,
    "problem.kind": "matrix-completion",
    "problem.lambda": 1.0,
}
SAMPLES: Record = {
    "data.generator": "planted-dictionary",
    "data.rows": 4000,
    "data.columns": 36,
    "data.atoms": 64,
    "data.nonzeros": 3,
    "problem.kind": "dictionary-learning",
    "problem.lambda": 0.2,
}
SCAN: Record = {"data.generator": "phantom", "problem.kind": "mri", "problem.lambda": 0.02}
MRI_METHODS = ["alternating", "flexa", "fista", "sparsa", "grock", "kt-focuss"]


def toml(settings: Record) -> str:
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())


def measured(bench: Bench, settings: Record) -> tuple[float, int]:
    """The seconds of a solve, and the peak bytes of its process."""
    command = [str(bench.asyopt), "solve", "--config", "-", "--json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdin and run.stdout
        run.stdin.write(toml(settings))
        run.stdin.close()
        result = json.loads(run.stdout.readlines()[-1])
        return result["solve_seconds"], 1024 * os.wait4(run.pid, 0)[2].ru_maxrss


def exported(bench: Bench, problem: Record) -> Path:
    """The folder of the instance's files, which are kept for the next run."""
    folder = bench.output / str(problem["data.generator"])
    if not folder.exists():
        command = [str(bench.asyopt), "generate", "--config", "-", "--output", str(folder)]
        subprocess.run(
            command, input=toml(problem), text=True, check=True, stdout=subprocess.DEVNULL
        )
    return folder


def first(run: Run, field: str, goal: float, along: str) -> float | None:
    """The progress field `along` when `field` is first at most `goal`."""
    points = zip(*series(run.progress, along, field), strict=True)
    return next((at for at, value in points if value <= goal), None)


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def scaling(bench: Bench, arguments: argparse.Namespace) -> str:
    rows = []
    for method in ("alternating", "asyflexa"):
        settings = RATINGS | {"solver.algorithm": method, "stop.max_epochs": 4}
        # The thread counts take turns, so that a slow spell of the host falls on both.
        counts = [1, bench.threads] * arguments.repeats
        runs = [measured(bench, settings | {"solver.threads": count}) for count in counts]
        (one, _), (many, peak) = min(runs[::2]), min(runs[1::2])
        per_entry = peak / RATINGS["data.entries"]
        rows.append(
            [method, f"{one:.2f} s", f"{many:.2f} s", f"{one / many:.2f}", round(per_entry)]
        )
    header = ["method", "1 thread", f"{bench.threads} threads", "ratio", "peak bytes an entry"]
    return table("Four epochs.", header, rows)


def libmf_errors(model: Any, train: Any, test: Any) -> list[float]:
    """The test error after each epoch, which LIBMF only prints."""
    with tempfile.TemporaryFile("w+") as printed:
        saved = os.dup(1)
        os.dup2(printed.fileno(), 1)
        try:
            model.mf_train_test(train, test)
        finally:
            os.dup2(saved, 1)
            os.close(saved)
        printed.seek(0)
        return [float(words[2]) for words in map(str.split, printed) if words[0].isdigit()]


def completion(bench: Bench, arguments: argparse.Namespace) -> str:
    with contextlib.redirect_stdout(io.StringIO()):
        libmf = importlib.import_module("libmf.mf")
    folder = exported(bench, RATINGS)
    train, test = (
        np.loadtxt(folder / name, np.float32, delimiter=",", skiprows=1)
        for name in ("train.csv", "test.csv")
    )
    goal = arguments.goal
    rows: list[list[Any]] = []
    solvers: dict[str, Record] = {
        "alternating": {"solver.algorithm": "alternating"},
        "asyflexa": {"solver.algorithm": "asyflexa"},
        "alternating, exact responses": {"solver.cg_steps": 0},
    }
    for name, solver in solvers.items():
        for epochs in itertools.count(1):
            limits = {"solver.threads": bench.threads, "stop.max_epochs": epochs}
            result = bench.solve(RATINGS | solver | limits).result
            if result["test_rmse"] <= goal or result["status"] != "epoch-limit":
                break
        again = [
            bench.solve(RATINGS | solver | limits).result for _ in range(arguments.repeats - 1)
        ]
        good = [result, *(it for it in again if it["test_rmse"] <= goal)]
        best = min(good, key=lambda it: it["solve_seconds"])
        rows.append([name, f"{best['epochs']:.3g}", best["test_rmse"], best["solve_seconds"]])

    def model(rate: float, ridge: float, epochs: int, quiet: bool) -> Any:
        penalties = {"lambda_p1": 0, "lambda_q1": 0, "lambda_p2": ridge, "lambda_q2": ridge}
        shape = {"k": RATINGS["data.rank"], "nr_threads": bench.threads, "nr_iters": epochs}
        return libmf.MF(eta=rate, quiet=quiet, copy_data=False, **penalties, **shape)

    reached = []
    for rate, ridge in itertools.product(arguments.rates, arguments.ridges):
        errors = libmf_errors(model(rate, ridge, arguments.epochs, False), train, test)
        print(f"LIBMF, eta {rate}, lambda {ridge}: {errors}", file=sys.stderr)
        reached += [(k + 1, error, rate, ridge) for k, error in enumerate(errors) if error <= goal]
    if not reached:
        sys.exit(f"LIBMF did not reach {goal}; raise --goal or --epochs")
    epochs, error, rate, ridge = min(reached)
    fit = model(rate, ridge, epochs, True).fit
    seconds = min(timed(lambda: fit(train)) for _ in range(arguments.repeats))
    rows.append([f"LIBMF, eta {rate}, lambda {ridge}", epochs, error, seconds])
    cells = [
        [*row[:2], f"{row[2]:.4f}", f"{row[3]:.2f} s", f"{seconds / row[3]:.1f}"] for row in rows
    ]
    header = ["solver", "epochs", "test RMSE", "time", "times LIBMF's speed"]
    return table(f"To a test RMSE of {goal}.", header, cells)


def dictionary(bench: Bench, arguments: argparse.Namespace) -> str:
    decomposition = importlib.import_module("sklearn.decomposition")
    samples = np.load(exported(bench, SAMPLES) / "samples.npy")
    weight, atoms = SAMPLES["problem.lambda"], SAMPLES["data.atoms"]
    ours = bench.solve(SAMPLES | {"solver.threads": bench.threads})
    shared = {"n_components": atoms, "alpha": weight, "random_state": 0}
    peers: dict[str, Record] = {
        "DictionaryLearning": {"fit_algorithm": "cd", "tol": 1e-4},
        "MiniBatchDictionaryLearning": {"fit_algorithm": "cd"},
    }
    rows = []
    for name, options in peers.items():
        peer = getattr(decomposition, name)(**shared, **options)
        seconds = timed(lambda: peer.fit(samples))  # noqa: B023
        codes = decomposition.sparse_encode(
            samples, peer.components_, algorithm="lasso_cd", alpha=weight
        )
        misfit = np.linalg.norm(samples - codes @ peer.components_) ** 2 / 2
        objective = misfit + weight * np.abs(codes).sum()
        goal = {"stop.target_objective": objective, "solver.threads": bench.threads}
        results = [bench.solve(SAMPLES | goal).result for _ in range(arguments.repeats)]
        if results[0]["objective"] > objective * (1 + 1e-9):
            sys.exit(f"{name} went below asyopt's objective: {objective}")
        own = statistics.median(result["solve_seconds"] for result in results)
        rows.append(
            [name, f"{objective:.1f}", f"{seconds:.1f} s", f"{own:.2f} s", f"{seconds / own:.0f}"]
        )
    result = ours.result
    caption = (
        f"asyopt converges to {result['objective']:.1f} in {result['solve_seconds']:.2f} s, "
        f"and recovers {result['recovered']:.1%} of the atoms."
    )
    return table(
        caption, ["scikit-learn", "its objective", "its time", "asyopt to that", "ratio"], rows
    )


def mri(bench: Bench, arguments: argparse.Namespace) -> str:
    limits = {"solver.threads": bench.threads, "stop.max_seconds": 3, "stop.tolerance": 1e-3}
    runs = [bench.solve(SCAN | limits | {"solver.algorithm": name}) for name in MRI_METHODS]
    rows = []
    for name, run in zip(MRI_METHODS, runs, strict=True):
        curve = zip(*series(run.progress, "seconds", "nmse"), strict=True)
        early = [nmse for seconds, nmse in curve if seconds <= 1][-1]
        usable, result = first(run, "nmse", 1e-3, "seconds"), run.result
        ending = f"{result['status']}, {result['solve_seconds']:.1f} s, NMSE {result['nmse']:.1e}"
        rows.append([name, f"{early:.1e}", f"{usable:.2f} s" if usable else "not reached", ending])
    files = {
        "output.solution": str(bench.output.absolute() / "images.npy"),
        "output.zero_filled": str(bench.output.absolute() / "zero-filled.npy"),
    }
    runs[1] = bench.solve(SCAN | limits | files | {"solver.algorithm": "flexa"})
    log = Log(runs)
    log.name_runs(MRI_METHODS)
    compose(log, ["nmse", "frames"], None).savefig(bench.output / "mri.png", dpi=110)
    caption = f"Zero filling has NMSE {runs[0].result['zero_filled_nmse']:.1e}."
    return table(caption, ["method", "NMSE at 1 s", "time to NMSE 1e-3", "end"], rows)


BENCHMARKS = {"scaling": scaling, "completion": completion, "dictionary": dictionary, "mri": mri}


def main() -> None:
    parser = parser_for(__doc__, "target/block-problems")
    parser.add_argument("benchmark", choices=BENCHMARKS)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--goal", type=float, default=0.36, help="completion's test RMSE")
    parser.add_argument(
        "--rates", type=float, nargs="+", default=[0.1, 0.2, 0.3, 0.4], help="LIBMF's"
    )
    parser.add_argument("--ridges", type=float, nargs="+", default=[0.002, 0.01], help="LIBMF's")
    parser.add_argument("--epochs", type=int, default=40, help="the most that LIBMF gets")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    arguments.output.mkdir(parents=True, exist_ok=True)
    bench = Bench(arguments.asyopt, arguments.output, False, 1, arguments.threads)
    print(BENCHMARKS[arguments.benchmark](bench, arguments))


if __name__ == "__main__":
    main()
