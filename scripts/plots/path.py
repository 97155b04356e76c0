"""A regularisation path, and its cross-validation."""

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from plots import Plot, new_axes
from plots.records import Log, Record, Run, number, series


def points(run: Run) -> list[Record]:
    return list(run.result.get("path") or [])


def having(log: Log, name: str) -> list[Run]:
    return [run for run in log.runs if len(series(points(run), "lambda", name)[0]) > 1]


def lambda_axes(panel: SubFigure, runs: list[Run], y_label: str) -> Axes:
    """Lambda decreases to the right, as the path is solved."""
    axes = new_axes(panel, "lambda", y_label)
    lambdas = [point["lambda"] for run in runs for point in points(run)]
    if min(lambdas) > 0:
        axes.set_xscale("log")
    elif max(lambdas) > 0:
        axes.set_xscale("symlog", linthresh=min(it for it in lambdas if it > 0))
    axes.invert_xaxis()
    return axes


def draw_path(panel: SubFigure, log: Log) -> None:
    runs = having(log, "nonzeros")
    axes = lambda_axes(panel, runs, "nonzero coefficients")
    for run in runs:
        axes.plot(*series(points(run), "lambda", "nonzeros"), ".-", label=run.label)
    short = [it for run in runs for it in points(run) if it.get("status") != "converged"]
    if short:
        axes.plot(*series(short, "lambda", "nonzeros"), "kx", label="stopped short")
    axes.legend(fontsize="small")


def draw_recovery(panel: SubFigure, log: Log) -> None:
    runs = having(log, "nmse")
    axes = lambda_axes(panel, runs, "NMSE against the planted signal")
    for run in runs:
        axes.semilogy(*series(points(run), "lambda", "nmse"), ".-", label=run.label)
    axes.legend(fontsize="small")


def draw_validation(panel: SubFigure, log: Log) -> None:
    runs = having(log, "cv_mean")
    axes = lambda_axes(panel, runs, "held-out loss, with one standard error")
    for index, run in enumerate(runs):
        scored = [point for point in points(run) if number(point, "cv_mean") is not None]
        errors = [number(point, "cv_se") or 0.0 for point in scored]
        lambdas, means = series(scored, "lambda", "cv_mean")
        colour = f"C{index}"
        axes.errorbar(lambdas, means, errors, fmt=".-", color=colour, lw=0.7, label=run.label)
        if (chosen := number(run.result, "lambda")) is not None:
            axes.axvline(chosen, color=colour, linestyle=":", label=f"chosen: {chosen:.3g}")
    axes.legend(fontsize="small")


PLOTS = [
    Plot(
        "path",
        "the number of nonzeros along a path",
        lambda log: bool(having(log, "nonzeros")),
        draw_path,
        order=30,
        replaces=("convergence", "delays"),
    ),
    Plot(
        "recovery",
        "the error against a planted signal along a path",
        lambda log: bool(having(log, "nmse")),
        draw_recovery,
        order=31,
    ),
    Plot(
        "cross-validation",
        "the held-out loss along a path, and the chosen lambda",
        lambda log: bool(having(log, "cv_mean")),
        draw_validation,
        order=32,
    ),
]
