"""Figures 1 to 4 of Shahriari-Mehr, Bosch and Panahi (2021)."""

import math
import tempfile
from collections.abc import Callable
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

PARAMETERS = {
    "dagp": ("step", "rho", "alpha"),
    "ddps": ("step", "epsilon"),
    "push-pull": ("step",),
    "add-opt": ("step",),
}
ITERATIONS = 5000
TRIALS = 40
"""The most runs that tuning gives each method."""


def tuned(bench: Bench, problem: Record, name: str, score: Callable[[Run], float]) -> Record:
    """The parameters with the lowest score that a compass search finds, from our defaults.

    The paper tunes every method. Here all get the same search, and the same number of runs.
    """
    problem = problem | method(name)
    chosen = bench.solve(problem | {"stop.max_epochs": 1}).result["parameters"]
    keys = [f"solver.{key}" for key in PARAMETERS[name]]
    scores: dict[tuple[float, ...], float] = {}

    def trial(values: tuple[float, ...]) -> float:
        if values not in scores and len(scores) < TRIALS:
            scores[values] = score(bench.solve(problem | dict(zip(keys, values))))
        return scores.get(values, math.inf)

    best, factor = tuple(float(f"{chosen[key]:.3g}") for key in PARAMETERS[name]), 8.0
    while len(scores) < TRIALS and factor > 1.05:
        moves = [
            (*best[:k], float(f"{best[k] * change:.3g}"), *best[k + 1 :])
            for k in range(len(best))
            for change in (factor, 1 / factor)
        ]
        better = min([best, *moves], key=trial)
        best, factor = better, factor if better != best else math.sqrt(factor)
    return dict(zip(keys, best))


def listed(parameters: Record) -> str:
    return ", ".join(f"{key.removeprefix('solver.')} {it:g}" for key, it in parameters.items())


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
    problem |= PUBLISHED | {"solver.start_spread": 1}
    problem |= {"stop.max_epochs": ITERATIONS, "stop.tolerance": 0}

    def score(run: Run) -> float:
        """An objective that crosses the optimum is no success, so the last tenth counts."""
        late = [it for it in run.progress if it["epochs"] >= 0.9 * run.progress[-1]["epochs"]]
        if any(it["objective"] is None for it in late):
            return math.inf
        return float(max(max(abs(it["objective"] - optimum), it["infeasibility"]) for it in late))

    steps = {name: tuned(bench, problem, name, score) for name in ("dagp", "ddps")}
    problem |= {"output.paths": True}
    runs = {name: bench.solve(problem | method(name) | it) for name, it in steps.items()}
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
    rows = [
        [name, listed(it), f"{errors[name][1][-1]:.1e}", f"{gaps[name][1][-1]:.1e}"]
        for name, it in steps.items()
    ]
    header = ["method", "tuned to", "objective error", "feasibility gap"]
    return table(f"Within {ITERATIONS:,} iterations.", header, rows)


def logistic(bench: Bench) -> str:
    """First all take one step, as in the paper: the smallest that any would choose. Then each
    is tuned."""
    problem = mnist_problem(bench) if bench.full else example(bench, "logistic")
    central = {key: it for key, it in problem.items() if key.startswith(("data.", "problem."))}
    optimum = bench.optimum(central)
    variants = {
        name: problem | PUBLISHED | method(name) for name in ("dagp", "push-pull", "add-opt")
    }
    chosen = (bench.solve(it | {"stop.max_epochs": 1}).result for it in variants.values())
    step = min(result["parameters"]["step"] for result in chosen)
    limits = {"stop.max_epochs": ITERATIONS, "stop.target_objective": (1 + 1e-6) * optimum}
    limits |= {"stop.tolerance": 1e-9}

    def score(run: Run) -> float:
        """The iterations to the target, or more the farther from it that the run ends."""
        if run.result["status"] in ("target-reached", "converged"):
            return float(run.result["epochs"])
        return float(ITERATIONS + run.result["objective"] / optimum)

    curves, rows = {}, []
    for name, variant in variants.items():
        best = tuned(bench, variant | limits, name, score)
        for label, given in ((name, {"solver.step": step}), (f"{name}, tuned", best)):
            curves[label] = excess(bench.solve(variant | limits | given), optimum)
            rows.append([label, listed(given), below_from(curves[label], 1e-6 * optimum)])
    figure, [axes] = panels("Shahriari-Mehr et al. (2021), Figure 4", 1, 1)
    draw(axes, curves, "iterations", "optimality gap")
    save(bench, figure, "dagp-logistic")
    return table(
        "Iterations to a relative gap of 1e-6.", ["method", "parameters", "iterations"], rows
    )
