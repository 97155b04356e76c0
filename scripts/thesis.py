#!/usr/bin/env python3
"""Repeat the AsyFLEXA experiments of Cannelli's thesis (2019): section 3.6, Tables 3.1 and 3.2.

    python scripts/thesis.py                      every experiment, at reduced size, in minutes
    python scripts/thesis.py delays recovery      only these
    python scripts/thesis.py --full               the thesis's sizes: hours, and 32 GB of memory

Tables go to stdout as Markdown, and with the figures into the output folder.
"""

import argparse
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from thesis_experiments import races, recovery, workers
from thesis_experiments.bench import Bench, SolveError

EXPERIMENTS: dict[str, Callable[[Bench], str]] = {
    **{name: partial(races.race, name) for name in races.PROBLEMS},
    "recovery": recovery.recovery,
    "delays": workers.delays,
    "speedups": workers.speedups,
    "stragglers": workers.stragglers,
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("experiments", nargs="*", help=f"any of: {', '.join(EXPERIMENTS)}")
    parser.add_argument("--asyopt", type=Path, default=Path("target/release/asyopt"))
    parser.add_argument("--output", type=Path, default=Path("target/thesis"))
    parser.add_argument("--full", action="store_true", help="use the thesis's sizes")
    parser.add_argument("--seeds", type=int, help="instances of each problem (3; 5 with --full)")
    parser.add_argument("--threads", type=int, default=min(os.cpu_count() or 1, 20))
    arguments = parser.parse_args()
    for name in set(arguments.experiments) - set(EXPERIMENTS):
        parser.error(f"no experiment is called {name}; choose from {', '.join(EXPERIMENTS)}")
    if arguments.threads < 1 or (arguments.seeds is not None and arguments.seeds < 1):
        parser.error("--threads and --seeds must be 1 or more")
    if not arguments.asyopt.is_file():
        parser.error(f"{arguments.asyopt} is missing; run cargo build --release, or give --asyopt")

    seeds = arguments.seeds or (5 if arguments.full else 3)
    bench = Bench(
        arguments.asyopt.resolve(), arguments.output, arguments.full, seeds, arguments.threads
    )
    try:
        bench.output.mkdir(parents=True, exist_ok=True)
        for name in arguments.experiments or EXPERIMENTS:
            text = f"## {name}\n\n{EXPERIMENTS[name](bench)}\n"
            (bench.output / f"{name}.md").write_text(text)
            print(text, flush=True)
    except (SolveError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
