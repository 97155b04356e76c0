"""Which figures to draw, and where. Each module of this folder lists its own in `PLOTS`."""

import importlib
import math
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from asyopt.plot.records import Log, PlotError

DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3))]
MARKERS = "os^DvPX<>*h"
HATCHES = ["", "////", "....", "xxxx", "\\\\\\\\", "----", "oo"]
PANEL_INCHES = (5.6, 4.2)


class PaperFigure(Figure):
    """Embeds TrueType fonts however it is saved, since publishers reject Type 3 ones."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)


def style(index: int, points: int = 0) -> dict[str, Any]:
    """A curve's colour, and the dashes and markers that tell it apart without colour."""
    return {
        "color": f"C{index}",
        "linestyle": DASHES[index % len(DASHES)],
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 4,
        "markevery": 1 if points < 15 else (0.02 * index % 0.15, 0.15),
    }


def spaced_ticks(counts: list[int]) -> list[int]:
    """The counts, from the largest down, that leave room for their labels on a linear axis."""
    ticks = counts[-1:]
    for count in reversed(counts):
        if ticks[-1] - count >= (counts[-1] - counts[0]) / 12 and count != ticks[-1]:
            ticks.append(count)
    return [counts[0], *reversed(ticks[:-1])] if len(ticks) > 1 else ticks


@dataclass(frozen=True)
class Plot:
    name: str
    summary: str
    applies: Callable[[Log], bool]
    """Whether the log holds what this figure needs."""
    draw: Callable[[SubFigure, Log], None]
    order: int = 50
    """Figures are laid out in increasing order."""
    replaces: tuple[str, ...] = ()
    """Figures that are left out of the automatic choice when this one applies."""


def figures() -> dict[str, Plot]:
    """Every figure, by name."""
    found = pkgutil.iter_modules([str(Path(__file__).parent)], f"{__package__}.")
    modules = (importlib.import_module(it.name) for it in found)
    plots: list[Plot] = [plot for module in modules for plot in getattr(module, "PLOTS", [])]
    return {plot.name: plot for plot in sorted(plots, key=lambda plot: plot.order)}


def new_axes(panel: SubFigure, x_label: str, y_label: str) -> Axes:
    axes = panel.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)
    return axes


def choose(log: Log, names: list[str] | None) -> list[Plot]:
    possible = {name: plot for name, plot in figures().items() if plot.applies(log)}
    if not possible:
        raise PlotError("the log holds nothing to draw; write one with asyopt solve --json")
    if names is None:
        replaced = {name for plot in possible.values() for name in plot.replaces}
        names = [name for name in possible if name not in replaced]
    for name in names:
        if name not in possible:
            raise PlotError(f"the log has no records for {name}; it can give {', '.join(possible)}")
    return [possible[name] for name in names]


def compose(
    log: Log, names: list[str] | None, title: str | None, size: tuple[float, float] | None = None
) -> Figure:
    """The named figures, or all that suit the log, side by side. `size` is in inches."""
    plots = choose(log, names)
    rows = math.ceil(len(plots) / 3)
    columns = math.ceil(len(plots) / rows)
    width, height = size or (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows)
    if not (1 <= width <= 100 and 1 <= height <= 100):
        raise PlotError(f"a figure's sides must be from 1 to 100 inches, not {width} x {height}")
    # A column of a paper has captions of 8 points.
    with rc_context({"font.size": 8} if width / columns < 4.5 else {}):
        figure = PaperFigure(figsize=(width, height), layout="constrained")
        for plot, panel in zip(plots, figure.subfigures(rows, columns, squeeze=False).flat):
            plot.draw(panel, log)
        if title:
            figure.suptitle(title)
        # Ticks are made when they are first drawn, with the font of that time.
        figure.draw_without_rendering()
    return figure
