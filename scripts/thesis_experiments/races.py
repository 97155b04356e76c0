"""Figures 3.2 to 3.8: error against time, and speedup, of the three asynchronous methods."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from matplotlib.figure import Figure

from harness import Bench, table
from plots import new_axes
from plots.records import Record, Run, series
from thesis_experiments.settings import ACCURACY, AS_PUBLISHED, instance

Curve = list[tuple[float, float]]


@dataclass(frozen=True)
class Problem:
    generator: str
    reduced: tuple[int, int]
    full: tuple[int, int]
    nonconvex: Record = field(default_factory=dict)


PROBLEMS = {
    "liu-wright": Problem("liu-wright", (1500, 3000), (20_000, 40_000)),
    "nesterov": Problem("nesterov", (1500, 3000), (20_000, 40_000)),
    "gondzio": Problem("gondzio", (2048, 2069), (16_384, 16_548)),
    "nonconvex": Problem(
        "sparse-learning",
        (1500, 3000),
        (20_000, 40_000),
        {
            "problem.penalty": "log",
            "problem.lambda": 0.05,
            "problem.theta": 20,
            "solver.continuation": False,
        },
    ),
}

METHODS: dict[str, Record] = {
    "asyflexa": AS_PUBLISHED,
    "asyspcd": AS_PUBLISHED | {"solver.algorithm": "asyspcd", "solver.step_rule": "fixed"},
    "arock": AS_PUBLISHED | {"solver.algorithm": "arock"},
}


def errors(run: Run, optimum: float | None) -> Curve:
    """The relative error against the seconds since the first record, so after the Gram product.

    With no optimum, the error is that against the stationary value which the run reaches.
    """
    times, values = series(run.progress, "seconds", "objective")
    if optimum is None and run.result["status"] != "converged":
        return [(0, math.inf)]
    final = optimum or run.result["objective"]
    return [(time - times[0], max(value / final - 1, 1e-16)) for time, value in zip(times, values)]


def time_to_accuracy(curve: Curve) -> float:
    """Interpolated between the two records on either side, at a constant rate of convergence."""
    for (before, above), (after, below) in pairwise(curve):
        if below < ACCURACY <= above:
            share = math.log(above / ACCURACY) / math.log(above / max(below, 1e-300))
            return before + share * (after - before)
    return math.inf


def race(name: str, bench: Bench) -> str:
    problem = PROBLEMS[name]
    rows, columns = problem.full if bench.full else problem.reduced
    limit = 3600 if bench.full else 1.5
    counts = bench.thread_counts()
    curves: dict[tuple[str, int], list[Curve]] = {(it, n): [] for it in METHODS for n in counts}
    spread = 0.0
    for seed in range(1, bench.seeds + 1):
        posed = instance(problem.generator, rows, columns, seed) | problem.nonconvex
        optimum = None if problem.nonconvex else bench.optimum(posed)
        stop = {"stop.target_objective": optimum * (1 + 1e-7)} if optimum else {}
        objectives = []
        for (method, threads), found in curves.items():
            settings = METHODS[method] | {"solver.threads": threads, "stop.max_seconds": limit}
            run = bench.solve(posed | settings | stop)
            found.append(errors(run, optimum))
            objectives.append(run.result["objective"])
        spread = max(spread, max(objectives) / min(objectives) - 1)
    times = {key: median(map(time_to_accuracy, found)) for key, found in curves.items()}

    draw(curves, times, f"{name}, {rows:,} x {columns:,}").savefig(
        bench.output / f"{name}.png", dpi=110
    )

    def cell(method: str, threads: int) -> str:
        time, alone = times[method, threads], times[method, 1]
        if math.isinf(time):
            return f"stops at {median(curve[-1][1] for curve in curves[method, threads]):.0e}"
        return f"{1000 * time:,.1f}" + f" ({alone / time:.2f}x)" * (
            1 < threads and alone < math.inf
        )

    return table(
        f"Milliseconds to a relative error of {ACCURACY:.0e}, and speedup; {rows:,} x {columns:,}, "
        f"median of {bench.seeds} instances, {limit} s at most for each run."
        + f" The final objectives differ by up to {spread:.1%}."
        * bool(problem.nonconvex),
        ["method", *(f"{count} thread{'s' * (count > 1)}" for count in counts)],
        ([method, *(cell(method, count) for count in counts)] for method in METHODS),
    )


def draw(
    curves: dict[tuple[str, int], list[Curve]],
    times: dict[tuple[str, int], float],
    title: str,
) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    descent = new_axes(left, "seconds, after the Gram product", "relative error")
    scaling = new_axes(right, "threads", f"speedup to {ACCURACY:.0e}")
    counts = sorted({threads for _, threads in curves})
    scaling.plot(counts, counts, "--", color="grey", label="ideal")
    for index, method in enumerate(METHODS):
        colour = f"C{index}"
        for threads, style in {1: ":", counts[-1]: "-"}.items():
            for seed, curve in enumerate(curves[method, threads]):
                label = None if seed else f"{method}, {threads} thread{'s' * (threads > 1)}"
                descent.semilogy(*zip(*curve), style, color=colour, linewidth=1, label=label)
        reached = [it for it in counts if max(times[method, 1], times[method, it]) < math.inf]
        if reached:
            speedups = [times[method, 1] / times[method, count] for count in reached]
            scaling.plot(reached, speedups, "o-", color=colour, label=method)
    descent.axhline(ACCURACY, color="grey", linewidth=0.6)
    descent.set_ylim(bottom=1e-7)
    slowest = max((time for time in times.values() if time < math.inf), default=None)
    descent.set_xlim(0, slowest and 2 * slowest)
    scaling.set_xticks(counts)
    descent.legend(fontsize="x-small")
    scaling.legend(fontsize="small")
    figure.suptitle(title)
    return figure
