"""The rows of a sweep: speedup against the ideal, any other number, and times side by side."""

from collections import defaultdict
from statistics import median

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from asyopt.plot.layout import Plot, new_axes, spaced_ticks, style
from asyopt.plot.records import SEEDS, Log, PlotError, Record, number, plain

WORKERS = "solver.simulated_workers"

Points = dict[float, list[Record]]
"""The rows at each place along the x axis: one, or one for each seed."""


def workers(row: Record) -> int:
    return int(row.get("simulated_workers") or row["threads"])


def describe(row: Record, without: tuple[str, ...] = (WORKERS,)) -> str:
    """The varied settings of a row."""
    parts = [
        str(value) if key == "solver.algorithm" else f"{key.partition('.')[2]} = {value}"
        for key, value in (row.get("settings") or {}).items()
        if key not in without
    ]
    return plain(", ".join(parts + ["simulated"] * bool(row.get("simulated"))))


def curves(log: Log, x: str = "workers") -> dict[str, Points]:
    """The rows that differ only in `x` and in their seeds."""
    groups: dict[str, Points] = defaultdict(lambda: defaultdict(list))
    along_workers = x in ("workers", "threads", "simulated_workers", WORKERS)
    several = len({row["threads"] for row in log.sweep}) > 1 and not along_workers
    for row in log.sweep:
        place = workers(row) if along_workers else number(row | (row.get("settings") or {}), x)
        label = describe(row, (WORKERS if along_workers else x, *SEEDS))
        label = ", ".join(filter(None, [label, f"threads = {row['threads']}" * several]))
        if place is not None:
            groups[label][place].append(row)
    return {label: dict(sorted(points.items())) for label, points in groups.items()}


def summary(rows: list[Record], field: str) -> tuple[float, float, float] | None:
    """The least, the median and the most over the seeds, if every seed has the field."""
    field = "simulated_speedup" if field == "speedup" and rows[0].get("simulated") else field
    values = [value for row in rows if (value := number(row, field)) is not None]
    if len(values) < len(rows):
        return None
    ends = values + [end for row in rows for end in row.get("ranges", {}).get(field, [])]
    return min(ends), median(values), max(ends)


def draw_curve(axes: Axes, points: Points, field: str, index: int, label: str) -> None:
    """The medians, in a band if the seeds differ."""
    known = {place: it for place, rows in points.items() if (it := summary(rows, field))}
    least, middle, most = ([it[k] for it in known.values()] for k in range(3))
    missed = len(points) - len(known)
    note = f" ({missed} of {len(points)} rows stopped short)" * bool(missed)
    axes.plot(list(known), middle, label=(label or "measured") + note, **style(index))
    if least != most:
        axes.fill_between(list(known), least, most, color=f"C{index}", alpha=0.2, lw=0)


def has_speedups(log: Log) -> bool:
    known = ([summary(rows, "speedup") for rows in it.values()] for it in curves(log).values())
    return any(sum(map(bool, curve)) > 1 for curve in known)


def draw_speedup(panel: SubFigure, log: Log) -> None:
    simulated = any(row.get("simulated") for row in log.sweep)
    axes = new_axes(panel, "simulated workers" if simulated else "threads", "speedup")
    counts = sorted({workers(row) for row in log.sweep})
    axes.plot(counts, [it / counts[0] for it in counts], color="grey", lw=0.8, label="ideal")
    crowded = []
    for index, (label, points) in enumerate(curves(log).items()):
        draw_curve(axes, points, "speedup", index, label)
        for place, rows in points.items():
            is_single = len(rows) == 1 and not rows[0].get("seeds")
            if is_single and (interval := rows[0].get("speedup_interval")):
                axes.plot([place] * 2, interval, "_-", color=f"C{index}", lw=0.8)
            is_crowded = rows[0].get("oversubscribed") and not rows[0].get("simulated")
            if is_crowded and (speedup := summary(rows, "speedup")):
                crowded.append((place, speedup[1]))
    if crowded:
        axes.plot(*zip(*crowded), "kx", markersize=10, label="more threads than cores")
    axes.set_xticks(spaced_ticks(counts))
    axes.set_xticks(counts, minor=True)
    axes.set_ylim(bottom=0)
    axes.legend(fontsize="small")


def draw_field(panel: SubFigure, log: Log) -> None:
    """`y` against `x`, or else against the first varied key that is a number, or the workers."""
    settings = log.sweep[0].get("settings") or {}
    numeric = (key for key in settings if key not in SEEDS and number(settings, key) is not None)
    x, y = log.x or next(numeric, "workers"), log.y or ""
    found = curves(log, x)
    values = [it for curve in found.values() for rows in curve.values() if (it := summary(rows, y))]
    if not values:
        raise PlotError(f"no row of the sweep has both {x} and {y}")
    axes = new_axes(panel, x.replace("_", " "), y.replace("_", " "))
    for index, (label, points) in enumerate(found.items()):
        draw_curve(axes, points, y, index, label)
    if 0 < 100 * min(values)[0] < max(values)[2]:
        axes.set_yscale("log")
    axes.legend(fontsize="small")


def timed(log: Log) -> list[Record]:
    return [row for row in log.sweep if row.get("seconds") and not row.get("simulated")]


def draw_times(panel: SubFigure, log: Log) -> None:
    axes = new_axes(panel, "seconds (median, and every repeat)", "")
    rows, names = timed(log), []
    for place, row in enumerate(rows):
        reached = row["status"] in ("converged", "target-reached")
        axes.barh(place, number(row, "median_seconds") or 0, color="C0" if reached else "lightgrey")
        axes.plot(row["seconds"], [place] * len(row["seconds"]), "k|")
        threads = f"{row['threads']} thread{'s' * (row['threads'] != 1)}"
        name = ", ".join(filter(None, [describe(row), threads]))
        names.append(name if reached else f"{name} ({row['status']})")
    axes.set_yticks(range(len(rows)), names, fontsize="small")
    axes.invert_yaxis()


PLOTS = [
    Plot("speedup", "a sweep's speedups against the ideal", has_speedups, draw_speedup, order=20),
    Plot(
        "sweep",
        "the field --y of a sweep's rows, against the key or field --x",
        lambda log: bool(log.sweep and log.y),
        draw_field,
        order=19,
        replaces=("speedup", "times"),
    ),
    Plot("times", "a sweep's times side by side", lambda log: bool(timed(log)), draw_times, 21),
]
