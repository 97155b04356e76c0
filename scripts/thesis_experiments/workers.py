"""Tables 3.1 and 3.2, on delays and speedups, how our defaults scale, and the cost of a slow worker."""

from asyopt.plot.records import Record
from harness import Bench, table
from thesis_experiments.settings import ACCURACY, AS_PUBLISHED, form, instance

WORKERS = [1, 2, 4, 8, 10, 20, 30, 40]


def delays(bench: Bench) -> str:
    """Table 3.1. In the residual form an update costs what its column holds."""
    columns = 10_000 if bench.full else 2000
    settings = AS_PUBLISHED | {
        "solver.form": "residual",
        "solver.sharing": "private",
        "stop.max_epochs": 500,
        "stop.tolerance": 1e-12,
    }
    machines: dict[str, Record] = {
        f"{bench.threads} threads": {"solver.threads": bench.threads},
        **{
            f"{count} simulated": {
                "solver.simulated_workers": count,
                "solver.delay_model": "constant",
            }
            for count in (10, 20)
        },
    }
    lines = []
    for workload, generator in [("balanced", "liu-wright"), ("unbalanced", "unbalanced")]:
        for machine, keys in machines.items():
            result = bench.solve(
                instance(generator, columns // 2, columns) | settings | keys
            ).result
            delay = result["delay"]
            cells = [f"{delay['mean']:.2f}", f"{delay['max']:,}", f"{result['epochs']:.0f}"]
            lines.append([workload, machine, *cells])
    return table(
        f"Table 3.1. Delays in updates; {columns // 2:,} x {columns:,}, "
        "to a gap of 1e-12 or for 500 epochs.",
        ["workload", "workers", "mean", "maximum", "epochs"],
        lines,
    )


def speedups(bench: Bench) -> str:
    """Table 3.2, whose tau is five times its L."""
    lines = []
    for columns in [5000, 10_000, 20_000, 40_000] if bench.full else [250, 1000]:
        posed = instance("liu-wright", columns // 2, columns)
        arock = posed | {"solver.algorithm": "arock", "stop.max_epochs": 1}
        arock |= {"solver.precondition": False}
        cautious = {
            "solver.step": 0.1,
            "solver.step_rule": "fixed",
            "solver.tau": 5 * bench.solve(arock).result["parameters"]["lipschitz"],
            "solver.adaptive_weight": False,
        }
        posed |= {"stop.target_objective": bench.optimum(posed) * (1 + ACCURACY)}
        posed |= AS_PUBLISHED | form(columns // 2, columns)
        rules: dict[str, Record] = {"Table 3.2": posed | cautious, "section 3.6": posed}
        for rule, settings in rules.items():
            rows = bench.sweep(settings, {"solver.simulated_workers": WORKERS}, repeats=1)
            cells = [ratio(row, "simulated_speedup") for row in rows]
            lines.append([f"{rule}, simulated", f"{columns:,}", *cells])
        if bench.full:
            counts = ",".join(str(count) for count in WORKERS if count <= bench.threads)
            rows = bench.sweep(posed | cautious, {}, bench.seeds, f"--threads={counts}")
            cells = [ratio(row, "speedup_without_setup") for row in rows]
            padding = [""] * (len(WORKERS) - len(rows))
            lines.append(["Table 3.2, threads", f"{columns:,}", *cells, *padding])
    return table(
        f"Table 3.2. Speedup to a relative error of {ACCURACY:.0e}, by number of workers.",
        ["steps", "variables", *map(str, WORKERS)],
        sorted(lines, key=lambda line: line[0]),
    )


SPARSE: Record = instance("sparse", 50_000, 100_000) | {"data.density": 1e-3, "data.nonzeros": 2000}
DENSE = instance("nesterov", 2500, 5000)
SCALED: dict[str, Record] = {
    "lasso-scaling, Gram form": DENSE | {"solver.form": "gram"},
    "lasso-scaling, residual form": DENSE | {"solver.form": "residual"},
    "the same, private residuals": DENSE | {"solver.form": "residual", "solver.sharing": "private"},
    "sparse LASSO": SPARSE | {"problem.lambda_ratio": 0.02},
    "sparse logistic": SPARSE
    | {"data.binary": True, "problem.loss": "logistic", "problem.intercept": True}
    | {"problem.lambda_ratio": 0.1},
}


def scaling(bench: Bench) -> str:
    """With our defaults."""
    counts, lines = [1, 2, 16, 40, 64], []
    for name, posed in SCALED.items():
        posed = posed | {"solver.algorithm": "asyflexa"}
        rows = bench.sweep(posed, {"solver.simulated_workers": counts}, repeats=1)
        cells = [ratio(row, "simulated_speedup") for row in rows[1:]]
        lines.append([name, *cells, f"{rows[-1]['work'] / rows[0]['work']:.2f}"])
    return table(
        "Simulated speedup to a certified 1e-6, checks included, by number of workers.",
        ["problem", *map(str, counts[1:]), f"work on {counts[-1]} over one"],
        lines,
    )


def ratio(row: Record, field: str) -> str:
    return str(row["status"]) if row[field] is None else f"{row[field]:.1f}"


def stragglers(bench: Bench) -> str:
    """With our defaults, in one interleaved sweep."""
    rows, columns = (20_000, 40_000) if bench.full else (2500, 5000)
    posed = instance("nesterov", rows, columns) | {"solver.threads": bench.threads}
    varied: dict[str, list[object]] = {
        "solver.algorithm": ["flexa", "asyflexa"],
        "solver.takeover": ["true", "false"],
        "solver.stragglers": [1, 4],
    }
    found = bench.sweep(posed, varied, bench.seeds)
    # `flexa` ignores `solver.takeover`, so its second pair of rows shows the noise.
    methods = ["flexa", "flexa, again", "asyflexa", "asyflexa, fixed ownership"]
    lines = []
    for method, even, slowed in zip(methods, found[::2], found[1::2]):
        short = {even["status"], slowed["status"]} - {"converged"}
        fast, slow = even["median_seconds"], slowed["median_seconds"]
        kept = slowed["updates"] / slow / (even["updates"] / fast)
        slowdown = ", ".join(short) or f"{slow / fast:.2f}x"
        lines.append([method, f"{fast:.3f}", f"{slow:.3f}", slowdown, f"{kept:.0%}"])
    return table(
        f"Seconds to a certified 1e-6; Nesterov's problem, {rows:,} x {columns:,}, "
        f"{bench.threads} threads, median of {bench.seeds} rounds.",
        ["method", "no straggler", "one worker slowed fourfold", "slowdown", "update rate kept"],
        lines,
    )
