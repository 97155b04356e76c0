"""The figures of the multi-agent papers: a module for each paper, and here what they share."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import checkout  # noqa: F401
from asyopt.plot.records import Record, Run, series
from harness import Bench

Array = NDArray[np.float64]
Curve = tuple[Array, Array]

PUBLISHED: Record = {"solver.as_published": True}

# Every round is measured, and only the limit on the rounds ends a run.
MEASURED: Record = {"output.paper_measures": True, "stop.tolerance": 0}


def seeds(bench: Bench, reduced: int, printed: int) -> range:
    return range(bench.seeds or (printed if bench.full else reduced))


def mean_curve(runs: Sequence[Run], x: str, y: str, power: float = 1) -> Curve:
    """The power mean of the runs, on the longest one's abscissas. A run that has ended stays at
    its last value."""
    curves = [curve for run in runs if (curve := series(run.progress, x, y))[0]]
    if not curves:
        return np.array([]), np.array([])
    grid = np.array(max((along for along, _ in curves), key=lambda along: along[-1]))
    values = np.array([np.interp(grid, *curve) for curve in curves])
    return grid, np.mean(np.abs(values) ** power, axis=0) ** (1 / power)


def panels(title: str, rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(5.4 * columns, 3.8 * rows), layout="constrained")
    figure.suptitle(title)
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(alpha=0.25)
    return figure, axes


def draw(axes: Axes, curves: Mapping[str, Curve], x: str, y: str, floor: float = 1e-16) -> None:
    """On a logarithmic axis. Values below `floor` are drawn at it, and blow-ups are cut off."""
    for label, (along, values) in curves.items():
        axes.semilogy(along, np.maximum(values, floor), label=label, linewidth=1.2)
    starts = [values[0] for _, values in curves.values() if len(values)]
    if starts and axes.get_ylim()[1] > 1e6 * max(*starts, 1):
        lowest = min(values.min() for _, values in curves.values() if len(values))
        axes.set_ylim(max(lowest, floor) / 3, 1e6 * max(*starts, 1))
    axes.set(xlabel=x, ylabel=y)
    axes.legend(fontsize="small")


def save(bench: Bench, figure: Figure, name: str) -> None:
    figure.savefig(bench.output / f"{name}.png", dpi=80)


def below_from(curve: Curve, level: float) -> str:
    """From where on the curve stays at `level` or below."""
    reached = curve[0][np.maximum.accumulate(curve[1][::-1])[::-1] <= level]
    return f"{reached[0]:,.0f}" if len(reached) else "not reached"


def endings(runs: Sequence[Run]) -> str:
    counts = Counter(run.result["status"] for run in runs)
    return ", ".join(f"{count} {status}" for status, count in counts.items())
