"""Figures 4.2 to 4.5 of Cannelli (2019): DAsyFLEXA against the primal-dual method."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from asyopt.plot.records import Record, Run
from harness import Bench, table
from network_figures import PUBLISHED, below_from, draw, endings, mean_curve, panels, save, seeds

METHODS: dict[str, Record] = {
    "DAsyFLEXA": PUBLISHED | {"solver.algorithm": "dasyflexa"},
    "primal-dual": PUBLISHED | {"solver.algorithm": "primal-dual"},
    "DAsyFLEXA, our defaults": {"solver.algorithm": "dasyflexa"},
}
NETWORK: Record = {"network.transport": "simulated", "output.paper_measures": True}
DENSITY = 0.05


def with_tuned(bench: Bench, problem: Record) -> dict[str, Record]:
    """The thesis tuned the primal-dual steps on its own instances. This adds the pair that gets
    lowest on `problem` in 150 rounds."""

    def reached(method: Record) -> float:
        last = bench.solve(problem | method | {"stop.max_epochs": 150}).progress[-1]
        return float(last["objective"] or np.inf)

    steps = itertools.product((0.9, 0.3, 0.1, 0.03, 0.01), (1.5, 1, 0.5))
    trials = [METHODS["primal-dual"] | {"solver.alpha": a, "solver.eta": e} for a, e in steps]
    best = min(trials, key=reached)
    label = f"primal-dual, alpha {best['solver.alpha']}, eta {best['solver.eta']}"
    return METHODS | {label: best}


def draw_race(
    axes: Sequence[Axes], runs: dict[str, list[Run]], y: str, level: float
) -> list[list[str]]:
    """Draws `y` by rounds and by traffic, and returns where each method reaches `level`."""
    rows = [[label, endings(its)] for label, its in runs.items()]
    for each, x, name in zip(axes, ("epochs", "scalars_sent"), ("rounds", "scalars sent")):
        curves = {label: mean_curve(its, x, y) for label, its in runs.items()}
        draw(each, curves, name, y.replace("_", " "), 1e-10)
        for row, curve in zip(rows, curves.values()):
            row.append(below_from(curve, level))
    axes[1].set_xscale("log")
    return rows


def lasso_instance(folder: Path, rows: int, seed: int, printed: bool) -> Record:
    """Section 4.5.1. As printed the matrix is scaled before it is thinned, and lambda = 1 leaves
    no coefficient. Otherwise it is scaled after, and lambda is a tenth of the largest."""
    random, columns = np.random.default_rng(seed), 2 * rows
    counts = random.binomial(rows, DENSITY, columns)
    indices = np.concatenate([np.sort(random.choice(rows, it, replace=False)) for it in counts])
    # The spectral norm of a large Gaussian matrix.
    norm = (rows**0.5 + columns**0.5) * (1 if printed else DENSITY**0.5)
    values = random.standard_normal(len(indices)) / norm
    signal = random.standard_normal(columns) * (random.random(columns) < DENSITY)
    target = np.bincount(indices, values * np.repeat(signal, counts), rows)
    target += 0.1 * random.standard_normal(rows)
    files = {key: folder / f"lasso-{key}" for key in ("matrix.npz", "target.npy", "start.npy")}
    # The thesis's loss has no factor 1/2.
    np.savez(
        files["matrix.npz"],
        format=np.array(b"csc"),
        shape=np.array([rows, columns]),
        indptr=np.concatenate([[0], np.cumsum(counts)]),
        indices=indices,
        data=2**0.5 * values,
    )
    np.save(files["target.npy"], 2**0.5 * target)
    np.save(files["start.npy"], random.standard_normal(columns))
    keys = ("data.path", "data.target_path", "solver.start")
    paths: Record = {key: str(path.resolve()) for key, path in zip(keys, files.values())}
    return paths | ({"problem.lambda": 1} if printed else {"problem.lambda_ratio": 0.1})


def lasso(bench: Bench) -> str:
    size, agents, rounds = (15_000, 50, 3000) if bench.full else (100, 10, 2000)
    figure, axes = panels("Cannelli (2019), Figures 4.2 and 4.3", 2, 2)
    rows = []
    for printed, pair in ((True, axes[:2]), (False, axes[2:])):
        runs: dict[str, list[Run]] = {}
        methods: dict[str, Record] = {}
        for seed in seeds(bench, 3, 10):
            problem = lasso_instance(bench.output, size, seed, printed)
            optimum = bench.optimum(problem)
            problem |= NETWORK | {"network.agents": agents, "network.topology": "complete"}
            problem |= {"solver.seed": seed, "stop.max_epochs": rounds, "stop.tolerance": 1e-8}
            methods = methods or with_tuned(bench, problem)
            for label, method in methods.items():
                runs.setdefault(label, []).append(bench.solve(problem | method))
                for record in runs[label][-1].progress:
                    record["relative_error"] = (record["objective"] or np.inf) / optimum - 1
        name = "lambda = 1, as printed" if printed else "lambda = lambda_max / 10"
        pair[0].set_title(name)
        rows += [[name, *row] for row in draw_race(pair, runs, "relative_error", 1e-6)]
    save(bench, figure, "dasyflexa-lasso")
    caption = f"{size} x {2 * size}, {agents} agents: the mean relative error reaches 1e-6."
    return table(caption, ["instance", "method", "ends", "rounds", "scalars sent"], rows)


def completion(bench: Bench) -> str:
    size, agents, rounds = (2500, 50, 5000) if bench.full else (60, 6, 3000)
    runs: dict[str, list[Run]] = {}
    methods: dict[str, Record] = {}
    for seed in seeds(bench, 2, 10):
        random, path = np.random.default_rng(seed), bench.output / "completion-entries.csv"
        known = np.nonzero(random.random((size, size)) < 0.1)
        entries = np.column_stack([*known, random.standard_normal(len(known[0]))])
        np.savetxt(
            path, entries, ["%d", "%d", "%.17g"], ",", header="row,column,value", comments=""
        )
        problem = NETWORK | {
            "data.path": str(path.resolve()),
            "problem.kind": "matrix-completion",
            "problem.rank": 4,
            "problem.lambda": 1,
            "network.agents": agents,
            "solver.seed": seed,
            "stop.max_epochs": rounds,
        }
        methods = methods or with_tuned(bench, problem)
        for label, method in methods.items():
            runs.setdefault(label, []).append(bench.solve(problem | method))
    figure, axes = panels("Cannelli (2019), Figures 4.4 and 4.5", 1, 2)
    rows = draw_race(axes, runs, "response_distance", 1e-2)
    save(bench, figure, "dasyflexa-completion")
    for row, its in zip(rows, runs.values()):
        row.append(f"{np.mean([run.result['objective'] for run in its]):.5g}")
    caption = f"{size} x {size}, {agents} agents: the mean distance to the response reaches 0.01."
    return table(caption, ["method", "ends", "rounds", "scalars sent", "objective"], rows)
