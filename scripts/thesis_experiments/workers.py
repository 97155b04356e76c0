"""Tables 3.1 and 3.2, on delays and speedups, and the cost of a slow worker."""

from statistics import median

from harness import Bench, table
from plots.records import Record
from thesis_experiments.settings import ACCURACY, AS_PUBLISHED, instance

WORKERS = [1, 2, 4, 8, 10, 20, 30, 40]


def delays(bench: Bench) -> str:
    """Table 3.1. In the residual form an update costs what its column holds."""
    columns = 10_000 if bench.full else 2000
    settings = AS_PUBLISHED | {
        "solver.gram_megabytes": 0,
        "stop.max_epochs": 500,
        "stop.tolerance": 1e-12,
    }
    machines: dict[str, Record] = {
        f"{bench.threads} threads": {"solver.threads": bench.threads, "solver.refresh": 1},
        **{
            f"{count} simulated": {
                "solver.simulated_workers": count,
                "solver.delay_model": "workload",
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
        f"Delays in updates; {columns // 2:,} x {columns:,}, to a gap of 1e-12 or for 500 epochs.",
        ["workload", "workers", "mean", "maximum", "epochs"],
        lines,
    )


def speedups(bench: Bench) -> str:
    """Table 3.2, whose tau is five times its L."""
    cautious = {"solver.step": 0.1, "solver.proximal_weight": 5, "solver.adaptive_weight": False}
    rules: dict[str, Record] = {
        "Table 3.2": AS_PUBLISHED | cautious | {"solver.step_rule": "fixed"},
        "section 3.6": AS_PUBLISHED,
    }
    lines = []
    for rule, settings in rules.items():
        for columns in [5000, 10_000, 20_000, 40_000] if bench.full else [250, 500, 1000, 2000]:
            posed = instance("liu-wright", columns // 2, columns)
            posed |= {"stop.target_objective": bench.optimum(posed) * (1 + ACCURACY)} | settings
            results = [bench.solve(posed | {"solver.simulated_workers": n}).result for n in WORKERS]
            cells = [
                f"{results[0]['simulated_time'] / result['simulated_time']:.1f}"
                if result["status"] in ("converged", "target-reached")
                else result["status"]
                for result in results
            ]
            lines.append([rule, f"{columns:,}", *cells])
    return table(
        f"Simulated speedup to a relative error of {ACCURACY:.0e}, by number of workers.",
        ["steps", "variables", *map(str, WORKERS)],
        lines,
    )


def stragglers(bench: Bench) -> str:
    """In the residual form, so that no Gram product hides the iterations."""
    rows, columns = (20_000, 40_000) if bench.full else (2500, 5000)
    posed = instance("nesterov", rows, columns)
    posed |= {"solver.gram_megabytes": 0, "solver.threads": bench.threads}
    methods: dict[str, Record] = {
        "flexa": {"solver.algorithm": "flexa"},
        "asyflexa": {"solver.algorithm": "asyflexa"},
        "asyflexa, shared blocks": {"solver.algorithm": "asyflexa", "solver.selection": "shared"},
    }
    results: dict[tuple[str, int], list[Record]] = {(it, n): [] for it in methods for n in (1, 4)}
    for _ in range(bench.seeds):
        for (method, factor), found in results.items():
            found.append(
                bench.solve(posed | methods[method] | {"solver.stragglers": factor}).result
            )
    lines = []
    for method in methods:
        short = {it["status"] for n in (1, 4) for it in results[method, n]} - {"converged"}
        even, slowed = (median(it["solve_seconds"] for it in results[method, n]) for n in (1, 4))
        fast, slow = (
            median(it["updates"] / it["solve_seconds"] for it in results[method, n]) for n in (1, 4)
        )
        slowdown = ", ".join(short) or f"{slowed / even:.1f}x"
        lines.append([method, f"{even:.2f}", f"{slowed:.2f}", slowdown, f"{slow / fast:.0%}"])
    return table(
        f"Seconds to a certified 1e-6; Nesterov's problem, {rows:,} x {columns:,}, residual form, "
        f"{bench.threads} threads, median of {bench.seeds} runs.",
        ["method", "no straggler", "one worker slowed fourfold", "slowdown", "update rate kept"],
        lines,
    )
