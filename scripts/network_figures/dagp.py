"""Figures 1 to 4 of Shahriari-Mehr, Bosch and Panahi (2021)."""

import tempfile
from pathlib import Path

import numpy as np

from asyopt.plot.records import Record, Run
from harness import Bench, table
from network_experiments import example, method, mnist_problem
from network_figures import PUBLISHED, Curve, below_from, draw, mean_curve, panels, save

SETUPS: dict[str, Record] = {
    "loose": {"data.dimension": 20, "network.agents": 10},
    "tight": {"data.dimension": 10, "network.agents": 20},
}


def graphs(bench: Bench) -> str:
    """The logistic regression shares the graph of 20 agents."""
    figure, axes = panels("Shahriari-Mehr et al. (2021), Figure 1", 1, 2)
    rows = []
    for each, setup in zip(axes, SETUPS.values()):
        with tempfile.TemporaryDirectory() as folder:
            bench.generate(example(bench, "log-cosh") | setup, Path(folder, "instance"))
            arcs = np.loadtxt(Path(folder, "instance", "edges.csv"), delimiter=",", skiprows=1)
        agents = setup["network.agents"]
        ends = np.exp(2j * np.pi * arcs / agents)
        for tail, head in ends:
            style = {"arrowstyle": "->", "color": "0.5", "linewidth": 0.6, "shrinkB": 5}
            each.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=style)
        each.plot(ends.real.ravel(), ends.imag.ravel(), "o")
        each.set_aspect("equal")
        each.set_axis_off()
        rows.append([agents, len(arcs)])
    save(bench, figure, "dagp-graphs")
    return table("Random strongly connected graphs.", ["agents", "arcs"], rows)


def excess(run: Run, optimum: float) -> Curve:
    rounds, objectives = mean_curve([run], "epochs", "objective")
    return rounds, np.abs(objectives - optimum)


def log_cosh(setup: str, bench: Bench) -> str:
    problem = example(bench, "log-cosh") | SETUPS[setup]
    optimum = bench.solve(problem | {"stop.tolerance": 1e-9, "stop.max_epochs": 50_000}).result[
        "objective"
    ]
    problem |= PUBLISHED | {"output.paths": True, "solver.start_spread": 1, "stop.max_epochs": 5000}
    runs = {name: bench.solve(problem | method(name)) for name in ("dagp", "ddps")}
    number = 2 + list(SETUPS).index(setup)
    figure, axes = panels(f"Shahriari-Mehr et al. (2021), Figure {number}", 2, 2)
    errors = {name: excess(run, optimum) for name, run in runs.items()}
    gaps = {name: mean_curve([run], "epochs", "feasibility_gap") for name, run in runs.items()}
    draw(axes[0], errors, "iterations", "|objective - optimum|")
    draw(axes[1], gaps, "iterations", "feasibility gap")
    records = [record for record in runs["dagp"].progress if record.get("states")]
    rounds = np.array([record["epochs"] for record in records])
    estimates, trackers = (np.array([it[key] for it in records]) for key in ("estimates", "states"))
    apart = np.sum((estimates - estimates[:, :1]) ** 2, axis=2)
    distances = {f"agent {agent + 1}": (rounds, apart[:, agent]) for agent in range(1, 6)}
    draw(axes[2], distances, "iterations", "squared distance from agent 1")
    total = np.linalg.norm(trackers.sum(axis=1), axis=1)
    draw(axes[3], {"dagp": (rounds, total)}, "iterations", "norm of the sum of g")
    save(bench, figure, f"dagp-{setup}")
    rows = [[name, f"{errors[name][1][-1]:.1e}", f"{gaps[name][1][-1]:.1e}"] for name in runs]
    return table("Within 5,000 iterations.", ["method", "objective error", "feasibility gap"], rows)


def logistic(bench: Bench) -> str:
    """All methods take the same step, as in the paper: the smallest that any would choose."""
    problem = mnist_problem(bench) if bench.full else example(bench, "logistic")
    central = {key: it for key, it in problem.items() if key.startswith(("data.", "problem."))}
    optimum = bench.optimum(central)
    variants = {
        name: problem | PUBLISHED | method(name) for name in ("dagp", "push-pull", "add-opt")
    }
    chosen = (bench.solve(it | {"stop.max_epochs": 1}).result for it in variants.values())
    step = min(result["parameters"]["step"] for result in chosen)
    limits = {"solver.step": step, "stop.max_epochs": 5000, "stop.tolerance": 1e-9}
    curves = {name: excess(bench.solve(it | limits), optimum) for name, it in variants.items()}
    figure, [axes] = panels("Shahriari-Mehr et al. (2021), Figure 4", 1, 1)
    draw(axes, curves, "iterations", "optimality gap")
    save(bench, figure, "dagp-logistic")
    rows = [[name, below_from(curve, 1e-6 * optimum)] for name, curve in curves.items()]
    return table(f"With the step {step:.3g}.", ["method", "iterations to a gap of 1e-6"], rows)
