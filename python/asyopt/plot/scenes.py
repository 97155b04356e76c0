"""Pictures of a network problem and its answer, from the `scene` in its result."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import SubFigure
from matplotlib.patches import Annulus
from numpy.typing import NDArray

from asyopt.plot.layout import Plot, new_axes
from asyopt.plot.records import Log, Record

Array = NDArray[np.float64]


def draw_annuli(panel: SubFigure, scene: Record) -> None:
    axes = new_axes(panel, "x", "y")
    axes.set_aspect("equal", adjustable="datalim")
    centres = np.array([sensor["centre"][:2] for sensor in scene["sensors"]])
    for (x, y), sensor in zip(centres, scene["sensors"]):
        outer = sensor["distance"] + sensor["bound"]
        width = min(max(2 * sensor["bound"], 1e-3 * outer), 0.999 * outer)
        axes.add_artist(Annulus((x, y), outer, width, color="C0", alpha=0.13, linewidth=0))
    links = [centres[link] for link in scene["links"]]
    axes.add_collection(LineCollection(links, colors="0.6", linewidths=0.5))
    axes.plot(*centres.T, "^", color="C0", label="sensor")
    if scene["truth"]:
        axes.plot(*scene["truth"][:2], "o", color="0.2", markerfacecolor="none", label="source")
    axes.plot(*scene["estimate"][:2], "x", color="C3", label="estimate")
    axes.margins(0.15)
    axes.legend(fontsize="small", ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))


def network_output(scene: Record, points: Array) -> Array:
    weights, widths = np.array(scene["weights"]), scene["layers"]
    for inputs, neurons in pairwise(widths):
        layer, weights = np.split(weights, [(inputs + 1) * neurons])
        layer = layer.reshape(neurons, inputs + 1)
        points = np.tanh(points @ layer[:, :-1].T + layer[:, -1])
    return points[:, 0]


def draw_regions(panel: SubFigure, scene: Record) -> None:
    """The first two inputs; any others are held at their means."""
    axes = new_axes(panel, "first input", "second input")
    if scene.get("points"):
        points, labels = np.array(scene["points"]), np.array(scene["labels"])
    else:
        # The corners of the region, which have no label and so get no dots.
        points = np.array(scene["means"]) + np.outer([-3, 3], scene["deviations"])
        labels = np.zeros(2)
    shown = np.pad(points, ((0, 0), (0, 1)))[:, :2]
    margin = 0.1 * np.maximum(np.ptp(shown, axis=0), 1e-12)
    x, y = np.meshgrid(*np.linspace(shown.min(axis=0) - margin, shown.max(axis=0) + margin, 200).T)
    grid = np.tile(points.mean(axis=0), (x.size, 1))
    grid[:, :2] = np.column_stack([x.ravel(), y.ravel()])[:, : points.shape[1]]
    output = network_output(scene, grid).reshape(x.shape)
    shading = axes.contourf(x, y, output, np.linspace(-1, 1, 11), cmap="RdBu", alpha=0.5)
    panel.colorbar(shading, ax=axes, label="output")
    for label, marker, color in ((-1, "x", "darkred"), (1, ".", "darkblue")):
        axes.plot(*shown[labels == label].T, marker, color=color, markersize=2)


def draw_field(panel: SubFigure, scene: Record) -> None:
    """Sensors are laid out as a grid numbers them."""
    names = [name for name in ("truth", "readings", "estimates") if scene[name]]
    width = scene["width"]
    low, high = min(scene["readings"]), max(scene["readings"])
    for axes, name in zip(panel.subplots(1, len(names), squeeze=False).flat, names):
        values = np.array(scene[name], dtype=float)
        cells = np.pad(values, (0, -len(values) % width), constant_values=np.nan)
        axes.imshow(cells.reshape(-1, width), vmin=low, vmax=high, origin="lower")
        axes.set(title=name, xticks=[], yticks=[])


def scenes(kind: str, log: Log) -> list[Record]:
    found = (run.result.get("scene") or {} for run in log.runs)
    return [scene for scene in found if scene.get("kind") == kind]


def plot(kind: str, summary: str, draw: Callable[[SubFigure, Record], None]) -> Plot:
    """A figure of the first run that has a scene of this kind."""
    of_kind = partial(scenes, kind)
    return Plot(
        kind,
        summary,
        lambda log: bool(of_kind(log)),
        lambda panel, log: draw(panel, of_kind(log)[0]),
        order=5,
    )


PLOTS = [
    plot("annuli", "the sensors' annuli and the estimated source", draw_annuli),
    plot("regions", "a classifier's decision regions", draw_regions),
    plot("field", "a field's readings and its estimate", draw_field),
]
