"""A regularisation path, and its cross-validation."""

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from asyopt.plot.layout import Plot, new_axes, style
from asyopt.plot.records import Log, Record, Run, number, plain, series

NAMED_CURVES = 10
"""As many as matplotlib has colours."""

METRICS = {"mae": "mean absolute error", "error-rate": "error rate", "auc": "AUC"}


def points(run: Run) -> list[Record]:
    return list(run.result.get("path") or [])


def having(log: Log, name: str) -> list[Run]:
    return [run for run in log.runs if len(series(points(run), "lambda", name)[0]) > 1]


def lambda_axes(panel: SubFigure, runs: list[Run], y_label: str) -> Axes:
    """Lambda decreases to the right, as the path is solved."""
    axes = new_axes(panel, "lambda", y_label)
    lambdas = [point["lambda"] for run in runs for point in points(run)]
    if min(lambdas) > 0:
        axes.set_xscale("log")
    elif max(lambdas) > 0:
        axes.set_xscale("symlog", linthresh=min(it for it in lambdas if it > 0))
    axes.invert_xaxis()
    return axes


def draw_path(panel: SubFigure, log: Log) -> None:
    runs = having(log, "nonzeros")
    axes = lambda_axes(panel, runs, "nonzero coefficients")
    for index, run in enumerate(runs):
        curve = series(points(run), "lambda", "nonzeros")
        axes.plot(*curve, label=run.label, **style(index, len(curve[0])))
    short = [it for run in runs for it in points(run) if it.get("status") != "converged"]
    if short:
        axes.plot(*series(short, "lambda", "nonzeros"), "kx", label="stopped short")
    axes.legend(fontsize="small")


def traced(log: Log) -> list[Run]:
    return [run for run in having(log, "nonzeros") if run.result.get("coefficient_path")]


def draw_coefficients(panel: SubFigure, log: Log) -> None:
    """Those of the last run, which lists them with the most important first."""
    run = traced(log)[-1]
    axes = lambda_axes(panel, [run], "standardised coefficient")
    for index, feature in enumerate(run.result["coefficient_path"]):
        rows = [point | {"value": it} for point, it in zip(points(run), feature["values"])]
        lambdas, values = series(sorted(rows, key=lambda row: row["lambda"]), "lambda", "value")
        scaled = [value * (number(feature, "scale") or 1.0) for value in values]
        if index < NAMED_CURVES:
            # matplotlib leaves out of a legend any label that starts with an underscore.
            name = " " + plain(str(feature["name"]))
            axes.plot(lambdas, scaled, label=name, **style(index, len(lambdas)))
        else:
            axes.plot(lambdas, scaled, color="0.75", lw=0.6, zorder=1)
    if run.result.get("cv") and (chosen := number(run.result, "lambda")) is not None:
        axes.axvline(chosen, color="black", linestyle=":")
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def draw_recovery(panel: SubFigure, log: Log) -> None:
    runs = having(log, "nmse")
    axes = lambda_axes(panel, runs, "NMSE against the planted signal")
    for index, run in enumerate(runs):
        curve = series(points(run), "lambda", "nmse")
        axes.semilogy(*curve, label=run.label, **style(index, len(curve[0])))
    axes.legend(fontsize="small")


def draw_validation(panel: SubFigure, log: Log) -> None:
    runs = having(log, "cv_mean")
    validations = [run.result.get("cv") or {} for run in runs]
    metrics = {METRICS.get(name := it.get("metric", "loss"), name) for it in validations}
    axes = lambda_axes(panel, runs, f"held-out {' or '.join(sorted(metrics))}, with one s.e.")
    for index, run in enumerate(runs):
        scored = [point for point in points(run) if number(point, "cv_mean") is not None]
        errors = [number(point, "cv_se") or 0.0 for point in scored]
        lambdas, means = series(scored, "lambda", "cv_mean")
        colour = f"C{index}"
        axes.errorbar(lambdas, means, errors, lw=0.7, label=run.label, **style(index))
        if (chosen := number(run.result, "lambda")) is not None:
            axes.axvline(chosen, color=colour, linestyle=":", label=f"chosen: {chosen:.3g}")
        for key, name in (("lambda_min", "best"), ("lambda_one_se", "within one s.e.")):
            if (other := number(validations[index], key)) is not None and other != chosen:
                axes.axvline(other, color=colour, ls="-.", lw=0.7, label=f"{name}: {other:.3g}")
        if (null := number(validations[index], "null_mean")) is not None:
            axes.axhline(null, color="grey", ls="--", lw=0.7, label=None if index else "null model")
    axes.legend(fontsize="small")


PLOTS = [
    Plot(
        "coefficients",
        "the coefficients along a path",
        lambda log: bool(traced(log)),
        draw_coefficients,
        order=29,
    ),
    Plot(
        "path",
        "the number of nonzeros along a path",
        lambda log: bool(having(log, "nonzeros")),
        draw_path,
        order=30,
        replaces=("convergence", "delays"),
    ),
    Plot(
        "recovery",
        "the error against a planted signal along a path",
        lambda log: bool(having(log, "nmse")),
        draw_recovery,
        order=31,
    ),
    Plot(
        "cross-validation",
        "the held-out loss along a path, and the chosen lambda",
        lambda log: bool(having(log, "cv_mean")),
        draw_validation,
        order=32,
    ),
]
