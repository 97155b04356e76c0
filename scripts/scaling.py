"""Measures how asyopt's time and peak memory grow with the data, and what a tiny run costs.

It needs a Unix system and, with --full, 8 GB of memory.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from typing import Any

HEADER = "| problem | data | peak memory | ratio | solve |\n|---|--:|--:|--:|--:|"


def solve(binary: str, settings: dict[str, Any]) -> tuple[list[Any], int]:
    """The records of a run, and its peak resident bytes."""
    command = [binary, "solve", "--config", "-", "--json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdin and run.stdout
        run.stdin.writelines(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
        run.stdin.close()
        records = [json.loads(line) for line in run.stdout]
        _, status, usage = os.wait4(run.pid, 0)
    if status != 0:
        sys.exit(f"the run did not converge: {settings}")
    return records, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def row(binary: str, name: str, data: dict[str, Any], others: dict[str, Any]) -> str:
    records, peak = solve(binary, {f"data.{key}": value for key, value in data.items()} | others)
    shape = records[0]["data"]
    if data["generator"] == "sparse":
        size = 12 * shape["nonzeros"] + 8 * shape["columns"]
    else:
        size = 8 * shape["rows"] * shape["columns"]
    cells = [f"{size / 1e6:,.0f} MB", f"{peak / 1e6:,.0f} MB", f"{peak / size:.2f}"]
    return f"| {name} | {' | '.join(cells)} | {records[-1]['solve_seconds']:.2f} s |"


def process_seconds(binary: str) -> float:
    began = time.perf_counter()
    command = [binary, "solve", "--config", "configs/lasso.toml"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--asyopt", default="target/release/asyopt", help="the binary to measure")
    parser.add_argument("--full", action="store_true", help="add the 20,000 x 40,000 problem")
    arguments = parser.parse_args()
    binary = arguments.asyopt
    print(HEADER)
    for rows in (100_000, 1_000_000):
        data = {"generator": "sparse", "rows": rows, "columns": rows, "density": 100 / rows}
        data |= {"nonzeros": rows // 50}
        name = f"sparse, {rows // 10_000} million nonzeros"
        print(row(binary, name, data, {"problem.lambda_ratio": 0.02}), flush=True)
    for rows in (6_325, 20_000) if arguments.full else (2_000, 6_325):
        data = {"generator": "nesterov", "rows": rows, "columns": 2 * rows}
        print(row(binary, f"Nesterov, {rows:,} x {2 * rows:,}", data, {}), flush=True)
    median = sorted(process_seconds(binary) for _ in range(21))[10]
    print(f"\nThe diabetes example takes {1000 * median:.1f} ms as a whole process.")


if __name__ == "__main__":
    main()
