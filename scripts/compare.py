"""Times asyopt beside other sparse-model solvers, and prints a table.

With --calls, --paths or --cv, the data is real and every solver runs at its default tolerance.

Otherwise the problems are generated, and each solver's tolerance is tightened in half-decades until
its objective, recomputed here, is within one part in a million of the optimum at every lambda. Its
time is the best of three fits at that tolerance. The optimum is asyopt's at a certified gap of
1e-10; a rival that goes below it ends the run with an error.
"""

import argparse
import math
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

# Rivals get the BLAS kernels that suit this processor.
os.environ.pop("OPENBLAS_CORETYPE", None)

import numpy as np

from comparison import calls, paths
from comparison.datasets import DATASETS
from comparison.problems import PROBLEMS, Array, Problem
from comparison.rivals import RIVALS, Fit, asyopt

ACCURACY = 1e-6
BINARY = "target/release/asyopt"
HEADER = (
    "| problem | fastest rival | its time | asyopt, 1 thread | 2 threads | times faster "
    "| certified to 1e-6 |\n|---|---|--:|--:|--:|--:|--:|"
)


def best_time(fit: Fit, problem: Problem, optimum: Array, patience: float) -> float:
    """Infinite for a solver that is still inaccurate after a fit of `patience` seconds."""

    def attempt(tolerance: float) -> tuple[bool, float]:
        solutions, seconds = fit(tolerance)
        if len(solutions) != len(optimum):
            return False, seconds
        excess = problem.objectives(solutions) / optimum - 1
        if excess.min() < -1e-9:
            sys.exit(f"a solver beat the certified optimum by {-excess.min():.1e}")
        return bool(excess.max() <= ACCURACY), seconds

    for tolerance in np.logspace(-1, -10, 19):
        accurate, seconds = attempt(tolerance)
        if accurate:
            repeats = [attempt(tolerance) for _ in range(2 if seconds < patience else 0)]
            return min([seconds, *(seconds for accurate, seconds in repeats if accurate)])
        if seconds > patience:
            break
    return math.inf


@contextmanager
def cores_restored() -> Iterator[None]:
    """Importing adelie binds this thread to one core, which every later solver would inherit."""
    if sys.platform != "linux":
        yield
        return
    cores = os.sched_getaffinity(0)
    yield
    os.sched_setaffinity(0, cores)


def compare(problem: Problem, binary: str | None, rivals: list[str], folder: Path) -> list[str]:
    one, two = (asyopt(binary, threads, problem, folder) for threads in (1, 2))
    optimum = problem.objectives(two(1e-10)[0])
    ours = [best_time(fit, problem, optimum, math.inf) for fit in (one, two)]
    certified = min(two(ACCURACY)[1] for _ in range(3))
    leader, record = "none", math.inf
    for name in rivals:
        with cores_restored():
            if not (fit := RIVALS[name](problem, folder)):
                continue
            seconds = best_time(fit, problem, optimum, patience=min(1.5 * record, 10.0))
        outcome = f"{seconds:.3f} s" if seconds < math.inf else "given up"
        print(f"  {name}: {outcome}", file=sys.stderr)
        if seconds < record:
            leader, record = name, seconds
    times = [f"{1000 * seconds:.0f} ms" for seconds in (record, *ours, certified)]
    return [leader, *times[:3], f"{record / ours[1]:.1f}", times[3]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--asyopt", help="a binary to time, in place of the Python package")
    real = parser.add_mutually_exclusive_group()
    real.add_argument("--paths", nargs="*", choices=DATASETS, help="of these data sets, or all")
    real.add_argument("--calls", nargs="*", choices=calls.CALLS, help="estimators' fits, or all")
    real.add_argument("--cv", nargs="*", choices=DATASETS, help="ten folds, through the command")
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--rivals", nargs="*", choices=RIVALS, default=list(RIVALS))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    has_package = find_spec("asyopt") is not None
    if (arguments.paths is not None or arguments.calls is not None) and not has_package:
        parser.error("this times the Python package; install it with `pip install .`")
    if arguments.calls is not None:
        print(calls.HEADER, flush=True)
        for name in arguments.calls or calls.CALLS:
            cells = calls.compare(calls.CALLS[name](np.random.default_rng(arguments.seed)))
            print("|", " | ".join([name, *cells]), "|", flush=True)
        return
    if arguments.paths is not None or arguments.cv is not None:
        binary = None if arguments.cv is None else arguments.asyopt or BINARY
        if find_spec("adelie"):
            # Once and here, since it takes longer than many a fit.
            with cores_restored():
                import_module("adelie")
        print(paths.HEADER, flush=True)
        for name in arguments.paths or arguments.cv or DATASETS:
            data = DATASETS[name](np.random.default_rng(arguments.seed))
            with tempfile.TemporaryDirectory() as folder:
                cells = paths.compare(data, arguments.rivals, binary, Path(folder))
            print("|", " | ".join([name, *cells]), "|", flush=True)
        return
    binary = arguments.asyopt or (None if has_package else BINARY)
    print(HEADER)
    for name in arguments.problems:
        problem = PROBLEMS[name](np.random.default_rng(arguments.seed))
        with tempfile.TemporaryDirectory() as folder:
            cells = compare(problem, binary, arguments.rivals, Path(folder))
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
