"""Figures 2 and 4 of Farina, Garulli, Giannitrapani and Notarstefano (2019)."""

import numpy as np

from asyopt.plot.layout import compose
from asyopt.plot.records import Log
from harness import Bench, table
from network_experiments import example
from network_figures import PUBLISHED, draw, mean_curve, panels, save


def source(bench: Bench) -> str:
    """The paper's 25,000 iterations are 2,500 rounds of its ten agents."""
    problem = example(bench, "source") | {"output.paths": True, "stop.max_epochs": 2500}
    printed = bench.solve(problem | PUBLISHED | {"solver.start_spread": 1})
    runs = {"ASYMM": printed, "our defaults": bench.solve(problem)}
    figure, [paths, errors] = panels("Farina et al. (2019), Figure 2", 1, 2)
    records = [record for record in printed.progress if record.get("estimates")]
    estimates = np.array([record["estimates"] for record in records], dtype=float)
    for axis in range(estimates.shape[2]):
        rounds = [record["epochs"] for record in records]
        paths.semilogx(rounds, estimates[:, :, axis], color=f"C{axis}", linewidth=0.7)
    paths.set(xlabel="rounds", ylabel="the two coordinates of each agent")
    curves = {label: mean_curve([run], "epochs", "violation") for label, run in runs.items()}
    draw(errors, curves, "rounds", "infeasibility xi")
    save(bench, figure, "asymm-source")
    rows = [
        [
            label,
            run.result["status"],
            f"{curves[label][1][-1]:.1e}",
            f"{run.progress[-1]['objective']:.6g}",
        ]
        for label, run in runs.items()
    ]
    return table("Within 2,500 rounds.", ["method", "end", "xi", "objective"], rows)


def classifier(name: str, bench: Bench) -> str:
    rounds = 20_000 if bench.full else 2500
    run = bench.solve(
        example(bench, name) | PUBLISHED | {"problem.lambda": 0, "stop.max_epochs": rounds}
    )
    save(bench, compose(Log([run]), ["regions"], "Farina et al. (2019), Figure 4"), f"asymm-{name}")
    row = [
        run.result["status"],
        *(f"{run.result[it]:.3g}" for it in ("accuracy", "consensus_error")),
    ]
    return table(f"Within {rounds:,} rounds.", ["end", "accuracy", "consensus error"], [row])
