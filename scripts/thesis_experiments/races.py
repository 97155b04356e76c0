"""Figures 3.2 to 3.8: error against time, and speedup, of the three asynchronous methods."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

import numpy as np
from matplotlib.figure import SubFigure

from asyopt.plot.layout import PaperFigure, new_axes, spaced_ticks, style
from asyopt.plot.records import Record, Run, series
from harness import Bench, table
from thesis_experiments.settings import ACCURACY, AS_PUBLISHED, ONE_START, form, instance

Curve = list[tuple[float, float]]
Key = tuple[str, int]
"""A method and its threads."""


@dataclass(frozen=True)
class Problem:
    generator: str
    reduced: tuple[int, int]
    full: tuple[int, int]
    figures: str
    nonconvex: Record = field(default_factory=dict)


PROBLEMS = {
    "liu-wright": Problem("liu-wright", (1000, 2000), (20_000, 40_000), "Figures 3.2 and 3.3"),
    "nesterov": Problem("nesterov", (1000, 2000), (20_000, 40_000), "Figures 3.4 and 3.5"),
    "gondzio": Problem("gondzio-givens", (4096, 4137), (16_384, 16_548), "Figures 3.6 and 3.7"),
    "nonconvex": Problem(
        "sparse-learning",
        (1000, 2000),
        (20_000, 40_000),
        "Figure 3.8",
        ONE_START | {"problem.penalty": "log", "problem.lambda": 0.2, "problem.theta": 20},
    ),
}

METHODS: dict[str, Record] = {
    "asyflexa": {"solver.algorithm": "asyflexa"},
    "asyspcd": {"solver.algorithm": "asyspcd"},
    "arock": {"solver.algorithm": "arock"},
    "arock, own steps": {"solver.algorithm": "arock", "solver.precondition": True},
}
MOST_EPOCHS = 1000
"""Every method has this budget, and the same limit on its seconds."""


def errors(run: Run, optimum: float | None, along: str) -> Curve:
    """The relative error, or with no optimum the prox residual, from the end of the set-up on."""
    if optimum is None:
        places, values = series(run.progress, along, "prox_residual")
    else:
        places, objectives = series(run.progress, along, "objective")
        values = [objective / optimum - 1 for objective in objectives]
    origin = (run.result["setup_seconds"] or 0) if along == "seconds" else 0
    curve = [(max(place - origin, 0), max(value, 1e-16)) for place, value in zip(places, values)]
    return curve or [(0, math.inf)]


def reaches_accuracy(curve: Curve) -> float:
    """Where the error goes below it for good, interpolated at a constant rate of convergence."""
    if curve[-1][1] >= ACCURACY:
        return math.inf
    for (after, below), (before, above) in pairwise(reversed(curve)):
        if below < ACCURACY <= above:
            share = math.log(above / ACCURACY) / math.log(above / below)
            return before + share * (after - before)
    return curve[0][0]


def race(name: str, bench: Bench) -> str:
    problem = PROBLEMS[name]
    rows, columns = problem.full if bench.full else problem.reduced
    limit = bench.limit or (3600 if bench.full else 60)
    counts = bench.thread_counts()
    common = AS_PUBLISHED | form(rows, columns) | {"stop.max_seconds": limit}
    common["stop.max_epochs"] = MOST_EPOCHS
    curves: dict[Key, list[Curve]] = {(it, n): [] for it in METHODS for n in counts}
    epochs: dict[str, list[float]] = {it: [] for it in METHODS}
    spread = 0.0
    for seed in range(1, bench.seeds + 1):
        posed = instance(problem.generator, rows, columns, seed) | problem.nonconvex
        optimum = None if problem.nonconvex else bench.optimum(posed)
        stop = {"stop.target_objective": optimum * (1 + 1e-7)} if optimum else {}
        objectives = []
        for (method, threads), found in curves.items():
            chosen = METHODS[method] | {"solver.threads": threads}
            run = bench.solve(posed | common | chosen | stop)
            found.append(errors(run, optimum, "seconds"))
            if threads == 1:
                epochs[method].append(reaches_accuracy(errors(run, optimum, "epochs")))
            objectives.append(run.result["objective"])
        spread = max(spread, max(objectives) / min(objectives) - 1)
    times = {key: median(map(reaches_accuracy, found)) for key, found in curves.items()}

    measure = "prox residual" if problem.nonconvex else "relative error"
    figure = PaperFigure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    draw_errors(left, curves, times, measure)
    draw_speedups(right, times)
    figure.suptitle(f"{problem.figures}: {problem.generator}, {rows:,} x {columns:,}")
    figure.savefig(bench.output / f"{name}.png", dpi=110)

    def cell(method: str, threads: int) -> str:
        time, alone = times[method, threads], times[method, 1]
        if math.isinf(time):
            return f"stops at {median(curve[-1][1] for curve in curves[method, threads]):.0e}"
        speedup = f" ({alone / time:.2f}x)" if threads > 1 and alone < math.inf else ""
        return f"{1000 * time:,.1f}{speedup}"

    def line(method: str) -> list[str]:
        needed = median(epochs[method])
        counted = f"{needed:,.1f}" if needed < math.inf else "not reached"
        return [method, counted, *(cell(method, count) for count in counts)]

    return table(
        f"{problem.figures}. Epochs on one thread, and milliseconds after the set-up, to a "
        f"{measure} of {ACCURACY:.0e}; {rows:,} x {columns:,}, {common['solver.form']} form, "
        f"median of {bench.seeds} instances, {MOST_EPOCHS:,} epochs or {limit} s at most for each run."
        + (f" The final objectives differ by up to {spread:.1e}." if problem.nonconvex else ""),
        ["method", "epochs", *(f"{count} thread{'s' * (count > 1)}" for count in counts)],
        map(line, METHODS),
    )


def draw_errors(
    panel: SubFigure, curves: dict[Key, list[Curve]], times: dict[Key, float], measure: str
) -> None:
    """The mean over the instances, on two threads and on all; or on one and two."""
    axes = new_axes(panel, "seconds, after the set-up", measure)
    most = max(threads for _, threads in curves)
    longest = max(curve[-1][0] for found in curves.values() for curve in found)
    slowest = max((time for time in times.values() if time < math.inf), default=longest)
    grid = np.linspace(0, 2 * slowest, 400)
    for index, method in enumerate(METHODS):
        for threads, dashes in {2 if most > 2 else 1: ":", most: "-"}.items():
            points = [np.array(curve) for curve in curves[method, threads]]
            each = [np.exp(np.interp(grid, it[:, 0], np.log(it[:, 1]))) for it in points]
            shown = grid <= max(it[-1, 0] for it in points)
            label = f"{method}, {threads} thread{'s' * (threads > 1)}"
            mean = np.mean(each, axis=0)
            look = style(index, len(grid))
            look["linestyle"] = dashes
            axes.semilogy(grid[shown], mean[shown], label=label, **look)
    axes.axhline(ACCURACY, color="grey", linewidth=0.6)
    axes.set_ylim(bottom=1e-7)
    axes.legend(fontsize="x-small")


def draw_speedups(panel: SubFigure, times: dict[Key, float]) -> None:
    axes = new_axes(panel, "threads", f"speedup to {ACCURACY:.0e}")
    counts = sorted({threads for _, threads in times})
    axes.plot(counts, counts, color="grey", lw=0.8, label="ideal")
    for index, method in enumerate(METHODS):
        reached = [it for it in counts if max(times[method, 1], times[method, it]) < math.inf]
        if reached:
            speedups = [times[method, 1] / times[method, count] for count in reached]
            axes.plot(reached, speedups, label=method, **style(index))
    axes.set_xticks(spaced_ticks(counts))
    axes.legend(fontsize="small")
