"""How many of the others' updates each update missed."""

from matplotlib.figure import SubFigure

from asyopt.plot.layout import HATCHES, Plot, new_axes
from asyopt.plot.records import Log, Run


def delayed(log: Log) -> list[Run]:
    delays = ((run, run.result.get("delay") or {}) for run in log.runs)
    return [run for run, delay in delays if delay.get("max") and delay.get("histogram")]


def draw(panel: SubFigure, log: Log) -> None:
    runs = delayed(log)
    axes = new_axes(panel, "delay, in updates", "share of updates (%)")
    width = 0.8 / len(runs)
    for index, run in enumerate(runs):
        delay = run.result["delay"]
        counts = [cell["updates"] for cell in delay["histogram"]]
        bound = "" if delay.get("exact", True) else "about "
        axes.bar(
            [place - 0.4 + (index + 0.5) * width for place in range(len(counts))],
            [100 * count / sum(counts) for count in counts],
            width,
            color=f"C{log.runs.index(run)}",
            hatch=HATCHES[index % len(HATCHES)],
            label=f"{run.label}: mean {bound}{delay['mean']:,.1f}, max {bound}{delay['max']:,}",
        )
    cells = max((run.result["delay"]["histogram"] for run in runs), key=len)
    names = [f"{it['from']}" + f"-{it['to']}" * (it["to"] > it["from"]) for it in cells]
    axes.set_xticks(range(len(names)), names, rotation=45, ha="right", fontsize="small")
    axes.margins(y=0.1 + 0.08 * len(runs))
    axes.legend(fontsize="small")


PLOTS = [Plot("delays", "the histogram of delays", lambda log: bool(delayed(log)), draw, order=80)]
