#!/usr/bin/env python3
"""Measure a LASSO on MPI ranks of this machine, and project its traffic to a cluster.

    cargo build --release --features mpi
    python scripts/network_ranks.py

The first table is measured. The second applies the message sizes that the first confirms to
more ranks than were run, so it is a projection.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import checkout  # noqa: F401
from asyopt.plot.records import Record
from harness import parser_for, table

# Shared memory and loopback alone.
LOCAL = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo"}

# The projected cluster: one agent a rank, each with this much data.
ROWS, COLUMNS_PER_RANK = 100_000, 20_000
MEMORY_BYTES_PER_SECOND, LINK_BYTES_PER_SECOND, SECONDS_PER_MESSAGE = 10e9, 12.5e9, 2e-6


def solve(asyopt: Path, folder: Path, ranks: int, rows: int, columns: int, agents: int) -> Record:
    config = f"""
        data = {{ generator = "liu-wright", rows = {rows}, columns = {columns} }}
        network = {{ agents = {agents}, transport = "mpi" }}
    """
    launcher = ["mpirun", "--oversubscribe", "--bind-to", "none", "--stdin", "none"]
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "config.toml"
    path.write_text(config)
    command = [*launcher, "-n", str(ranks), str(asyopt), "solve", "--json", "--config", str(path)]
    output = subprocess.check_output(command, env=os.environ | LOCAL, text=True)
    result: Record = json.loads(output.splitlines()[-1])
    return result


def scalars_per_message(rows: int, agents: int) -> float:
    """A product and a slope for each of an agent's rows, a curvature, and three counters."""
    return 2 * rows / agents + 4


def projection(ranks: int) -> list[str]:
    data = 8 * ROWS * COLUMNS_PER_RANK
    sent = 8 * (ranks - 1) * scalars_per_message(ROWS, ranks)
    talking = (ranks - 1) * SECONDS_PER_MESSAGE + sent / LINK_BYTES_PER_SECOND
    # One update in eight reads every column, and the others about a hundredth of them, thrice.
    working = data * (1 / 8 + 3 / 100) / MEMORY_BYTES_PER_SECOND
    sizes = [f"{ranks:,}", f"{data * ranks / 1e12:g} TB", f"{ranks - 1:,}", f"{sent / 1e6:.2f} MB"]
    return [*sizes, f"{1e3 * talking:.2g} ms", f"{1e3 * working:.0f} ms"]


def main() -> int:
    parser = parser_for(__doc__, "target/ranks")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 3, 6])
    parser.add_argument("--rows", type=int, default=3000)
    parser.add_argument("--columns", type=int, default=20000)
    arguments = parser.parse_args()
    agents, lines = max(arguments.ranks), []
    for ranks in arguments.ranks:
        try:
            shape = (arguments.rows, arguments.columns)
            result = solve(arguments.asyopt, arguments.output, ranks, *shape, agents)
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 1
        peak = f"{max(result['rank_peak_bytes']) / 1e6:.0f} MB"
        size = f"{result['scalars_sent'] / max(result['messages'], 1):.0f}"
        lines.append([ranks, peak, f"{result['objective']:.8g}", f"{result['epochs']:.0f}", size])
    expected = scalars_per_message(arguments.rows, agents)
    caption = f"Measured, with {agents} agents. A full message has {expected:.0f} scalars."
    header = ["ranks", "peak memory of a rank", "objective", "rounds", "scalars a message"]
    print(table(caption, header, lines), end="\n\n")
    header = ["ranks", "matrix", "messages", "sent", "network time", "update time"]
    print(table("Projected, for one rank and one round.", header, map(projection, (100, 1000))))
    return 0


if __name__ == "__main__":
    sys.exit(main())
