"""Figures of asyopt's records. `asyopt.plot(...)` is short for `asyopt.plot.draw(...)`."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from matplotlib.figure import Figure

from asyopt._laboratory import Result
from asyopt.plot.layout import compose, figures
from asyopt.plot.records import Log, PlotError, Record, add_records, read_log

__all__ = ["PlotError", "draw", "figures"]

Source: TypeAlias = Result | Iterable[Record] | str | os.PathLike[str]


def draw(
    *sources: Source,
    figure: str | Sequence[str] | None = None,
    x: str | None = None,
    y: str | None = None,
    labels: Sequence[str] = (),
    title: str | None = None,
    size: tuple[float, float] | None = None,
    output: str | os.PathLike[str] | None = None,
) -> Figure:
    """Draws every figure that the records suit, side by side, with several runs overlaid.

    Parameters
    ----------
    *sources
        Results of `asyopt.solve`, lists of records such as `asyopt.sweep` returns, or log files.
    figure : str or list of str, optional
        Only these, of the names in `figures()`.
    x, y : str, optional
        The fields of the progress records, or of a sweep's rows, along the axes.
    labels : list of str, optional
        One for each run.
    title : str, optional
    size : (float, float), optional
        The width and the height, in inches.
    output : path, optional
        A `.png`, `.svg` or `.pdf` to write as well.
    """
    log = Log(x=x, y=y)
    for source in sources:
        if isinstance(source, str | os.PathLike):
            read_log(Path(source).read_bytes(), str(source), log)
        elif isinstance(source, Result):
            add_records(source.records, log)
            log.runs[-1].solution = source.solution
        else:
            add_records(source, log)
    log.name_runs(list(labels))
    names = [figure] if isinstance(figure, str) else figure
    drawn = compose(log, None if names is None else list(names), title, size)
    if output is not None:
        drawn.savefig(output, dpi=130)
    return drawn


class _CallableModule(ModuleType):
    def __call__(self, *sources: Source, **options: Any) -> Figure:
        return draw(*sources, **options)


sys.modules[__name__].__class__ = _CallableModule
