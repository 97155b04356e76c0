"""Figures 2.1 to 2.13: dynamic MRI, on the phantom in place of the thesis's scan."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from asyopt.plot.layout import new_axes, style
from asyopt.plot.records import Record, series
from harness import Bench, table

Images = NDArray[np.complex128]

METHODS = ["flexa", "kt-focuss", "fista", "sparsa", "grock"]
FRAMES = 25
SHOWN_FRAME = 13
# The thesis profiles row 100 of 256.
SHOWN_ROW = 100 / 256


def mri(bench: Bench) -> str:
    """The thesis stops after one second on 16 cores. The reduced size has a quarter the pixels."""
    side, glimpse = (256, 1.0) if bench.full else (128, 0.25)
    limit = bench.limit or (100 if bench.full else 1.5)
    posed: Record = {
        "data.generator": "phantom",
        "data.frames": FRAMES,
        "data.height": side,
        "data.width": side,
        "data.seed": 1,
        "problem.kind": "mri",
        "problem.lambda": 0.02,
    }
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    over_time = new_axes(left, "seconds", "NMSE")
    by_frame = new_axes(right, "frame", f"NMSE after {glimpse} s")
    lines = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bench.generate(posed, folder / "instance")
        truth: Images = np.load(folder / "instance" / "truth.npy")
        images = {"reference": truth}
        for index, method in enumerate(METHODS):
            keys = posed | {"solver.algorithm": method, "solver.threads": bench.threads}
            if method != "kt-focuss":
                keys["solver.as_published"] = True
            run = bench.solve(keys | {"stop.max_seconds": limit})
            seconds, nmse = series(run.progress, "seconds", "nmse")
            over_time.loglog(seconds, nmse, label=method, **style(index, len(nmse)))

            file = folder / f"{method}.npy"
            early = bench.solve(keys | {"stop.max_seconds": glimpse, "output.solution": str(file)})
            # A run that diverges writes no images.
            if file.exists():
                images[method] = np.load(file)
                misfit = energy(images[method] - truth) / energy(truth)
                by_frame.semilogy(range(1, FRAMES + 1), misfit, **style(index, FRAMES))
            errors = (f"{it.result['nmse']:.1e}" for it in (early, run))
            lines.append([method, *errors, f"{run.result['epochs']:.0f}", run.result["status"]])
    over_time.legend(fontsize="small")
    figure.suptitle("Figures 2.1 and 2.2")
    figure.savefig(bench.output / "mri.png", dpi=110)
    draw_images(images, glimpse).savefig(bench.output / "mri-images.png", dpi=110)
    return table(
        f"Figures 2.1 to 2.13. {FRAMES} frames of {side} x {side}, {bench.threads} threads.",
        ["method", f"NMSE at {glimpse} s", f"NMSE at {limit} s", "iterations", "status"],
        lines,
    )


def energy(images: Images) -> NDArray[np.float64]:
    """The squared norm of each frame."""
    return np.asarray(np.sum(np.abs(images) ** 2, axis=(1, 2)), dtype=np.float64)


def draw_images(images: dict[str, Images], seconds: float) -> Figure:
    figure = Figure(figsize=(2.1 * len(images), 4.2), layout="constrained")
    panels = figure.subplots(2, len(images), squeeze=False, height_ratios=[2, 1])
    row = int(SHOWN_ROW * images["reference"].shape[1])
    brightest = float(np.abs(images["reference"]).max())
    for (name, frames), frame, profile in zip(images.items(), *panels):
        frame.imshow(np.abs(frames[SHOWN_FRAME - 1]), cmap="gray", vmin=0, vmax=brightest)
        profile.imshow(np.abs(frames[:, row]), cmap="gray", vmin=0, vmax=brightest, aspect="auto")
        frame.set_title(name)
        frame.set_axis_off()
        profile.set_axis_off()
    figure.suptitle(
        f"Figures 2.3 to 2.13: frame {SHOWN_FRAME}, and row {row} over time, at {seconds} s"
    )
    return figure
