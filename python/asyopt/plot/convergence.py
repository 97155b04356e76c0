"""Error against time, for one run or several."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from asyopt.plot.layout import Plot, new_axes, style
from asyopt.plot.records import Log, PlotError, Record, Run, number, series

# In order of preference.
MEASURES = {
    "relative_error": "relative error of the objective",
    "gap": "duality gap",
    "stationarity": "stationarity",
    "objective": "objective",
}


def records(run: Run) -> list[Record]:
    """The progress records, and the result as the last of them."""
    return [*run.progress, run.result | {"seconds": run.result.get("solve_seconds")}]


def held_by_all(log: Log, name: str) -> bool:
    return all(any(number(it, name) is not None for it in records(run)) for run in log.runs)


def x_field(log: Log) -> str:
    # The seconds of a simulation say nothing about the workers that it models.
    if log.x or not any(run.simulated for run in log.runs):
        return log.x or "seconds"
    return next((it for it in ("simulated_time", "updates") if held_by_all(log, it)), "seconds")


Curve = tuple[list[float], list[float]]


def draw_band(axes: Axes, curves: list[Curve], logarithmic: bool, index: int, label: str) -> None:
    """The median of several curves, and all that lies between them. Each keeps its last value."""
    grid = np.unique(np.concatenate([xs for xs, _ in curves]))
    scaled = [np.interp(grid, xs, np.log(ys) if logarithmic else ys) for xs, ys in curves]
    values = np.exp(scaled) if logarithmic else np.array(scaled)
    axes.plot(grid, np.median(values, axis=0), label=label, **style(index, len(grid)))
    axes.fill_between(
        grid, values.min(axis=0), values.max(axis=0), color=f"C{index}", alpha=0.2, lw=0
    )


def draw(panel: SubFigure, log: Log) -> None:
    x = x_field(log)
    y = log.y or next((name for name in MEASURES if held_by_all(log, name)), "objective")
    curves = [series(records(run), x, y) for run in log.runs]
    values = [value for _, ys in curves for value in ys]
    if not values:
        raise PlotError(f"no progress record has both {x} and {y}")
    axes = new_axes(panel, x.replace("_", " "), MEASURES.get(y, y.replace("_", " ")))
    positive = [value for value in values if value > 0]
    # An error that rounding has made zero or negative is drawn at the smallest one seen.
    logarithmic = bool(positive) and (y != "objective" or len(positive) == len(values))
    floor = min(positive if logarithmic else values)
    raised = {
        id(run): (xs, [max(it, floor) for it in ys]) for run, (xs, ys) in zip(log.runs, curves)
    }
    for index, runs in enumerate(log.repeats()):
        own = [raised[id(run)] for run in runs if raised[id(run)][0]]
        if len(own) > 1:
            short = sum(
                run.result.get("status") not in ("converged", "target-reached") for run in runs
            )
            note = f" ({short} stopped short)" * bool(short)
            label = f"{runs[0].shared_label}, median of {len(own)} seeds{note}"
            draw_band(axes, own, logarithmic, index, label)
        else:
            xs, ys = own[0] if own else ([], [])
            axes.plot(xs, ys, label=runs[0].label, **style(index, len(xs)))
    if logarithmic:
        axes.set_yscale("log")
    axes.set_xlim(left=0)
    axes.legend(fontsize="small")


PLOTS = [
    Plot(
        "convergence",
        "error against time, with several runs overlaid",
        lambda log: any(run.progress or "objective" in run.result for run in log.runs),
        draw,
        order=10,
    )
]
