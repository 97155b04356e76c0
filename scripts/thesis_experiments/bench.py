"""Runs asyopt on generated problems."""

import json
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from plots.records import Log, Record, Run, read_log

# The relative error of the objective to which the thesis times its runs.
ACCURACY = 1e-4

# Section 3.6.1. The thesis always has the Gram matrix, however large.
AS_PUBLISHED: Record = {
    "solver.algorithm": "asyflexa",
    "solver.step_rule": "diminishing",
    "solver.partition": "equal",
    "solver.gram_megabytes": 1e6,
}


class SolveError(Exception):
    """asyopt refused a config, or failed."""


@dataclass(frozen=True)
class Bench:
    asyopt: Path
    output: Path
    full: bool
    seeds: int
    threads: int

    def solve(self, settings: Record) -> Run:
        """Solves the config that has these dotted keys."""
        with tempfile.TemporaryDirectory() as folder:
            config = Path(folder, "config.toml")
            config.write_text(
                "".join(f"{key} = {json.dumps(it)}\n" for key, it in settings.items())
            )
            command = [str(self.asyopt), "solve", "--config", str(config), "--json"]
            done = subprocess.run(command, capture_output=True, check=False)
        # A run that stops short or diverges is a finding.
        if done.returncode not in (0, 3, 4):
            raise SolveError(
                f"asyopt exited with {done.returncode}: {done.stderr.decode().strip()}"
            )
        log = Log()
        read_log(done.stdout, "asyopt", log)
        return log.runs[0]

    def optimum(self, problem: Record) -> float:
        """The optimal objective of a convex problem, certified far beyond the accuracy needed."""
        result = self.solve(problem | {"stop.tolerance": 1e-10}).result
        if result["status"] != "converged":
            raise SolveError(f"no certified optimum for {problem}: {result['status']}")
        return float(result["objective"])

    def thread_counts(self) -> list[int]:
        return [count for count in (1, 2, 4, 8, 10, 16) if count < self.threads] + [self.threads]


def instance(generator: str, rows: int, columns: int, seed: int = 1) -> Record:
    return {
        "data.generator": generator,
        "data.rows": rows,
        "data.columns": columns,
        "data.seed": seed,
    }


def table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join([caption, "", *(f"| {' | '.join(map(str, line))} |" for line in lines)])
