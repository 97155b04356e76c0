"""Figures 4 to 7 of Kumar, Jain and Rajawat (2017): cooperative localization."""

import statistics

import numpy as np

from asyopt.plot.records import Record, Run
from harness import Bench, table
from network_experiments import example, method
from network_figures import MEASURED, PUBLISHED, below_from, draw, mean_curve, panels, save, seeds

NODES, ANCHORS = 20, 5
SYNCHRONOUS: Record = {"solver.schedule": "synchronous"}


def solve_all(
    bench: Bench, variant: Record, iterations: int, instances: range, scattered: bool = False
) -> list[Run]:
    """The paper names no start. It is trilateration, or if `scattered` uniform in the square."""
    name = variant["solver.algorithm"]
    rounds = {"admm": 2, "majorized-admm": 2, "dwmds": NODES + ANCHORS}.get(name, 1) * iterations
    problem = example(bench, "localization") | PUBLISHED | MEASURED | {"stop.max_epochs": rounds}
    runs = []
    for seed in instances:
        if scattered:
            path, places = (
                bench.output / "start.csv",
                np.random.default_rng(seed).random((NODES, 2)),
            )
            path.write_text(
                "id,x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in enumerate(places, 1))
            )
            problem["solver.start"] = str(path.resolve())
        runs.append(bench.solve(problem | variant | {"data.seed": seed, "solver.seed": seed}))
    return runs


def last_nrmse(runs: list[Run]) -> list[str]:
    """The paper's root mean square over the instances, and their median."""
    errors = np.array([run.progress[-1]["nrmse"] for run in runs])
    return [f"{np.sqrt(np.mean(errors**2)):.3f}", f"{np.median(errors):.3f}"]


def accuracy(bench: Bench) -> str:
    variants = {
        "synchronous ADMM": method("admm", SYNCHRONOUS),
        "asynchronous ADMM": method("admm"),
        "DwMDS": method("dwmds"),
        "synchronous E-ML": method("e-ml"),
        "asynchronous E-ML": method("e-ml", {"solver.schedule": "slotted"}),
    }
    instances, iterations = seeds(bench, 5, 100), 1000 if bench.full else 150
    figure, axes = panels("Kumar, Jain and Rajawat (2017), Figure 4", 1, 2)
    rows = []
    for each, start in zip(axes, ("random", "trilateration")):
        curves = {}
        for label, variant in variants.items():
            runs = solve_all(bench, variant, iterations, instances, start == "random")
            curves[label] = mean_curve(runs, "iterations", "nrmse", 2)
            rows.append([start, label, *last_nrmse(runs)])
        draw(each, curves, "iterations", "NRMSE")
        each.set_title(f"{start} start")
    save(bench, figure, "admm-accuracy")
    caption = f"After {iterations} iterations, over {len(instances)} networks."
    return table(caption, ["start", "method", "NRMSE", "median"], rows)


def majorized(bench: Bench) -> str:
    wide, names = {"data.radio_range": 0.8}, ("admm", "majorized-admm")
    variants = {name: method(name, SYNCHRONOUS | wide) for name in names}
    variants["C-DGD"] = method("dgd", wide)
    runs = {
        label: solve_all(bench, it, 600, seeds(bench, 3, 100)) for label, it in variants.items()
    }
    figure, [axes] = panels("Kumar, Jain and Rajawat (2017), Figure 5", 1, 1)
    curves = {label: mean_curve(its, "iterations", "mean_step_norm") for label, its in runs.items()}
    draw(axes, curves, "iterations, at rho = 10", "phi")
    save(bench, figure, "admm-majorized")

    instances, rows = seeds(bench, 10, 100), []
    for penalty in (2, 4, 8, 10, 20):
        row = [str(penalty)]
        for name in names:
            keys = {"solver.rho": penalty, "stop.tolerance": 1e-6, "output.paper_measures": False}
            results = [
                run.result
                for run in solve_all(bench, method(name, SYNCHRONOUS | keys), 5000, instances)
            ]
            counts = [it["epochs"] / 2 for it in results if it["status"] == "converged"]
            row.append(f"{statistics.median(counts):,.0f} ({len(counts)})" if counts else "none")
        rows.append(row)
    caption = f"Median iterations to converge at equal rho (and how many of {len(instances)} did)."
    return table(caption, ["rho", "proximal", "majorized"], rows)


def sweep(bench: Bench, key: str, values: list[float]) -> dict[str, list[Run]]:
    """The paper's other settings stay at rho = 10, an age of 4 and a frequency of 0.75."""
    variants = {f"{key} = {it}": {"solver.gradient_age": 4, f"solver.{key}": it} for it in values}
    instances = seeds(bench, 3, 100)
    return {
        label: solve_all(bench, method("admm", it), 1500, instances)
        for label, it in variants.items()
    }


def sweep_table(runs: dict[str, list[Run]]) -> str:
    rows = [
        [label, below_from(mean_curve(its, "iterations", "step_norm"), 1e-5), *last_nrmse(its)]
        for label, its in runs.items()
    ]
    header = ["setting", "iterations to psi = 1e-5", "NRMSE", "median"]
    return table("The NRMSE is that after 1,500 iterations.", header, rows)


def rho(bench: Bench) -> str:
    runs = sweep(bench, "rho", [10, 20, 50, 100, 1000])
    figure, axes = panels("Kumar, Jain and Rajawat (2017), Figure 6", 1, 2)
    for each, field, name, power in zip(axes, ("step_norm", "nrmse"), ("psi", "NRMSE"), (1, 2)):
        curves = {label: mean_curve(its, "iterations", field, power) for label, its in runs.items()}
        draw(each, curves, "iterations", name)
    save(bench, figure, "admm-rho")
    return sweep_table(runs)


def asynchrony(bench: Bench) -> str:
    frequencies = sweep(bench, "update_probability", [1, 0.75, 0.5, 0.25])
    ages = sweep(bench, "gradient_age", [0, 4, 8, 16])
    figure, axes = panels("Kumar, Jain and Rajawat (2017), Figure 7", 1, 2)
    for each, runs in zip(axes, (frequencies, ages)):
        curves = {label: mean_curve(its, "iterations", "step_norm") for label, its in runs.items()}
        draw(each, curves, "iterations", "psi")
    save(bench, figure, "admm-asynchrony")
    return sweep_table(frequencies | ages)
