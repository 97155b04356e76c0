"""Matrix completion, dictionary learning, MRI and localization."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.patches import Circle
from numpy.typing import NDArray

from asyopt.plot.layout import Plot, new_axes, style
from asyopt.plot.records import Log, PlotError, Run, number, series

MOST_ATOMS = 256


def of_kind(log: Log, kind: str) -> list[Run]:
    return [run for run in log.runs if run.settings().get("problem.kind") == kind]


def written(log: Log, kind: str, key: str) -> Path | None:
    """The last file that a run of this kind wrote under `key`, if it is still there."""
    paths = [Path(name) for run in of_kind(log, kind) if (name := run.settings().get(key))]
    return next((path for path in reversed(paths) if path.is_file()), None)


def in_memory(log: Log, kind: str) -> Any:
    """The last solution of this kind that came with its records, or None."""
    solutions = (run.solution for run in reversed(of_kind(log, kind)))
    return next((solution for solution in solutions if solution is not None), None)


def load(log: Log, kind: str, key: str, member: str | None = None) -> NDArray[np.float64]:
    path = written(log, kind, key)
    try:
        contents = in_memory(log, kind) if key == "output.solution" else None
        contents = np.load(str(path)) if contents is None else contents
        return np.asarray(contents[member] if member else np.abs(contents), dtype=np.float64)
    except (OSError, ValueError, KeyError, IndexError) as error:
        raise PlotError(f"{path}: not what {kind} writes as {key} ({error})") from error


def has_solution(kind: str) -> Callable[[Log], bool]:
    return lambda log: (
        in_memory(log, kind) is not None or bool(written(log, kind, "output.solution"))
    )


def error_plot(name: str, kind: str, field: str, label: str, scale: str) -> Plot:
    """A progress field against time, for each run of one kind."""

    def runs(log: Log) -> list[Run]:
        return [run for run in of_kind(log, kind) if series(run.progress, "seconds", field)[0]]

    def draw(panel: SubFigure, log: Log) -> None:
        axes = new_axes(panel, "seconds", label)
        for run in runs(log):
            curve = series(run.progress, "seconds", field)
            axes.plot(*curve, label=run.label, **style(log.runs.index(run), len(curve[0])))
        if zero_filled := number(runs(log)[0].result, "zero_filled_nmse"):
            axes.axhline(zero_filled, color="grey", linestyle=":", label="zero-filled")
        axes.set_yscale(scale)
        axes.legend(fontsize="small")

    return Plot(name, f"{label} against time", lambda log: bool(runs(log)), draw)


def draw_spectrum(panel: SubFigure, log: Log) -> None:
    sides = [
        load(log, "matrix-completion", "output.solution", f"{side}_factors")
        for side in ("row", "column")
    ]
    rows, columns = (np.linalg.qr(factors).R for factors in sides)
    values = np.linalg.svd(rows @ columns.T, compute_uv=False)
    axes = new_axes(panel, "component", "singular value of the fitted matrix")
    axes.bar(np.arange(1, len(values) + 1), values)
    axes.locator_params(axis="x", integer=True)


def draw_atoms(panel: SubFigure, log: Log) -> None:
    """Square patches where the features allow it, and otherwise one row per atom."""
    atoms, codes = (
        load(log, "dictionary-learning", "output.solution", name)
        for name in ("dictionary", "codes")
    )
    atoms = atoms[np.argsort(-np.abs(codes).sum(axis=0))][:MOST_ATOMS]
    side, across = math.isqrt(atoms.shape[1]), math.ceil(math.sqrt(len(atoms)))
    axes = panel.add_subplot(title="atoms, most used first", xlabel="feature", ylabel="atom")
    is_square, limit, picture = side * side == atoms.shape[1], np.abs(atoms).max(), atoms
    if is_square:
        down = math.ceil(len(atoms) / across)
        tiles = np.full((down * across, side + 1, side + 1), np.nan)
        tiles[: len(atoms), :side, :side] = atoms.reshape(-1, side, side)
        picture = np.vstack([np.hstack(list(row)) for row in np.split(tiles, down)])
        axes.set_axis_off()
    aspect = 1.0 if is_square else 0.75 * atoms.shape[1] / len(atoms)
    axes.imshow(picture, "coolwarm", aspect=aspect, vmin=-limit, vmax=limit, interpolation="none")


def draw_frames(panel: SubFigure, log: Log) -> None:
    stacks = {}
    if written(log, "mri", "output.zero_filled"):
        stacks["zero-filled"] = load(log, "mri", "output.zero_filled")
    images = stacks["reconstructed"] = load(log, "mri", "output.solution")
    shown = sorted({0, len(images) // 4, len(images) // 2})
    grid = panel.subplots(len(stacks), len(shown), squeeze=False)
    for row, (name, stack) in zip(grid, stacks.items(), strict=True):
        row[0].set_ylabel(name)
        for axes, frame in zip(row, shown, strict=True):
            axes.imshow(stack[frame], "gray", vmin=0, vmax=np.percentile(images, 99.9))
            axes.set(xticks=[], yticks=[])
    for axes, frame in zip(grid[0], shown, strict=True):
        axes.set_title(f"frame {frame + 1}", fontsize="medium")


def mapped(log: Log) -> list[Run]:
    return [run for run in log.runs if run.result.get("positions")]


def draw_map(panel: SubFigure, log: Log) -> None:
    """The last run's nodes. Three dimensions are seen from above."""
    result = mapped(log)[-1].result
    positions = result["positions"]
    axes = new_axes(panel, "x", "y")
    estimated, anchors = (np.array(positions[name], float) for name in ("estimated", "anchors"))
    for k, disc in enumerate(positions["keep_out"]):
        label = None if k else "keep out"
        axes.add_patch(Circle(disc[:2], disc[-1], color="C3", alpha=0.2, lw=0, label=label))
    if positions["truth"]:
        truth = np.array(positions["truth"], float)
        axes.plot(*np.stack([truth.T, estimated.T], axis=1)[:2], color="grey", linewidth=0.6)
        axes.plot(*truth.T[:2], "o", color="grey", fillstyle="none", markersize=5, label="true")
    axes.plot(*estimated.T[:2], ".", color="C0", label="estimated")
    axes.plot(*anchors.T[:2], "^", color="black", label="anchors")
    if (nrmse := number(result, "nrmse")) is not None:
        axes.set_title(f"NRMSE {nrmse:.3g}", fontsize="medium")
    axes.set_aspect("equal")
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


PLOTS = [
    error_plot("test-error", "matrix-completion", "test_rmse", "test RMSE", "linear"),
    error_plot("recovery", "dictionary-learning", "recovered", "share of atoms found", "linear"),
    error_plot("nmse", "mri", "nmse", "NMSE", "log"),
    Plot("spectrum", "the fit's singular values", has_solution("matrix-completion"), draw_spectrum),
    Plot("atoms", "the learnt atoms", has_solution("dictionary-learning"), draw_atoms),
    Plot("frames", "MRI frames, and the zero-filled ones", has_solution("mri"), draw_frames),
    Plot("map", "true and estimated positions", lambda log: bool(mapped(log)), draw_map),
]
