"""Figures 3.9 and 3.10: recovery error and sparsity against lambda, for l1, log and exp."""

from statistics import fmean

from matplotlib.figure import Figure

from asyopt.plot.layout import new_axes, style
from asyopt.plot.records import Record
from harness import Bench, table
from thesis_experiments.settings import ACCURACY, AS_PUBLISHED, ONE_START, form, instance

PENALTIES: dict[str, Record] = {
    "l1": {},
    "log": ONE_START | {"problem.theta": 20},
    "exp": ONE_START | {"problem.theta": 20},
}
LAMBDAS = [10 ** (-step / 6) for step in range(22)]
PLANTED_PERCENT = 5


def recovery(bench: Bench) -> str:
    rows, columns = (20_000, 40_000) if bench.full else (1000, 2000)
    settings = (
        AS_PUBLISHED
        | form(rows, columns)
        | {
            # The printed steps only approach zero, and the thesis gives no threshold for its count.
            "solver.exact_zeros": True,
            "problem.lambda": LAMBDAS,
            "solver.threads": bench.threads,
            "stop.tolerance": ACCURACY,
            "stop.max_epochs": 100,
        }
    )
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    error_axes = new_axes(left, "lambda", "NMSE")
    sparsity_axes = new_axes(right, "lambda", "nonzeros (%)")
    sparsity_axes.axhline(PLANTED_PERCENT, color="grey", lw=0.8, label="planted")
    lines = []
    for index, (penalty, keys) in enumerate(PENALTIES.items()):
        posed = settings | keys | {"problem.penalty": penalty}
        paths = [
            bench.solve(instance("sparse-learning", rows, columns, seed) | posed).result["path"]
            for seed in range(1, bench.seeds + 1)
        ]
        nmse = [fmean(fit["nmse"] for fit in fits) for fits in zip(*paths)]
        percent = [100 * fmean(fit["nonzeros"] for fit in fits) / columns for fits in zip(*paths)]
        error_axes.loglog(LAMBDAS, nmse, label=penalty, **style(index))
        sparsity_axes.semilogx(LAMBDAS, percent, label=penalty, **style(index))
        best = nmse.index(min(nmse))
        sparse = min(range(len(LAMBDAS)), key=lambda k: abs(percent[k] - PLANTED_PERCENT))
        cells = [f"{nmse[best]:.4f}", f"{LAMBDAS[best]:.3g}", f"{percent[best]:.1f}%"]
        lines.append([penalty, *cells, f"{nmse[sparse]:.4f} at {percent[sparse]:.1f}%"])
    error_axes.legend()
    sparsity_axes.legend()
    figure.suptitle("Figures 3.9 and 3.10")
    figure.savefig(bench.output / "recovery.png", dpi=110)
    return table(
        f"Figures 3.9 and 3.10. {rows:,} x {columns:,}, {PLANTED_PERCENT}% planted, "
        f"mean of {bench.seeds} instances.",
        ["penalty", "lowest NMSE", "at lambda", "nonzeros there", "NMSE nearest to 5% nonzeros"],
        lines,
    )
