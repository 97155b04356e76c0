"""The three measures that decide when a network has converged."""

from matplotlib.figure import SubFigure

from asyopt.plot.convergence import records, x_field
from asyopt.plot.layout import MARKERS, Plot, new_axes, style
from asyopt.plot.records import Log, PlotError, Record, Run, number, series

STYLES = {
    "relative_gap": "-",
    "stationarity": "-",
    "infeasibility": "--",
    "consensus_error": ":",
}


def on_a_network(run: Run) -> bool:
    return any("consensus_error" in record for record in records(run))


def measures(record: Record) -> Record:
    """The record with the relative gap in place of the stationarity, where it has a gap."""
    gap, objective = number(record, "gap"), number(record, "objective")
    if gap is None or not objective:
        return record
    return record | {"relative_gap": gap / abs(objective), "stationarity": None}


def draw(panel: SubFigure, log: Log) -> None:
    """One run has a colour for each measure. Several have a colour and a marker each."""
    x, is_alone = x_field(log), len(log.runs) == 1
    curves = {
        (index, name): curve
        for index, run in enumerate(log.runs)
        for name in STYLES
        if (curve := series([measures(it) for it in records(run)], x, name))[0]
    }
    if not curves:
        raise PlotError(f"no progress record has {x}")
    tolerances = {number(run.settings(), "stop.tolerance") or 0.0 for run in log.runs} - {0.0}
    positive = [value for _, values in curves.values() for value in values if value > 0]
    # A log scale has no zero, so that is drawn below all else.
    floor = min([*positive, *tolerances], default=1.0) / 10
    axes = new_axes(panel, x.replace("_", " "), "distance from convergence")
    for place, (name, dashes) in enumerate(STYLES.items()):
        own = {index: curve for (index, measure), curve in curves.items() if measure == name}
        for index, (xs, ys) in own.items():
            look = style(index, len(xs))
            look["linestyle"] = dashes
            look["color"] = f"C{place if is_alone else index}"
            axes.plot(xs, [max(it, floor) for it in ys], **look)
        if own:
            note = "" if any(any(ys) for _, ys in own.values()) else " (always 0)"
            colour = f"C{place}" if is_alone else "black"
            axes.plot([], [], color=colour, ls=dashes, label=name.replace("_", " ") + note)
    for index, tolerance in enumerate(tolerances):
        axes.axhline(tolerance, color="grey", lw=0.8, label=None if index else "tolerance")
    if is_alone:
        axes.set_title(log.runs[0].label, fontsize="medium")
    else:
        for index, run in enumerate(log.runs):
            axes.plot([], [], MARKERS[index % len(MARKERS)], color=f"C{index}", label=run.label)
    axes.set_yscale("log")
    axes.set_xlim(left=0)
    axes.legend(fontsize="small")


PLOTS = [
    Plot(
        "certificate",
        "a network's stationarity or gap, infeasibility and consensus error",
        lambda log: log.y is None and bool(log.runs) and all(map(on_a_network, log.runs)),
        draw,
        order=11,
        replaces=("convergence",),
    )
]
