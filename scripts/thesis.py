#!/usr/bin/env python3
"""Redraw the figures and tables of chapters 2 and 3 of Cannelli's thesis (2019), as published.

    python scripts/thesis.py                      every experiment, at reduced size, in minutes
    python scripts/thesis.py delays recovery      only these
    python scripts/thesis.py --full               the thesis's sizes: hours, and at least 8 GB of memory

Tables go to stdout as Markdown, and with the figures into the output folder.
"""

import os
import sys
from collections.abc import Callable
from functools import partial

import checkout  # noqa: F401
from harness import Bench, count, offer, parser_for, run_experiments
from thesis_experiments import departures, imaging, races, recovery, workers

EXPERIMENTS: dict[str, Callable[[Bench], str]] = {
    "mri": imaging.mri,
    **{name: partial(races.race, name) for name in races.PROBLEMS},
    "recovery": recovery.recovery,
    "delays": workers.delays,
    "speedups": workers.speedups,
    "scaling": workers.scaling,
    "departures": departures.departures,
    "stragglers": workers.stragglers,
}


def main() -> int:
    parser = parser_for(__doc__, "target/thesis")
    offer(parser, EXPERIMENTS)
    parser.add_argument("--full", action="store_true", help="use the thesis's sizes")
    parser.add_argument("--seeds", type=count, help="instances of each problem (3; 5 with --full)")
    parser.add_argument("--threads", type=count, default=min(os.cpu_count() or 1, 20))
    parser.add_argument("--limit", type=count, help="the most seconds for one timed run")
    arguments = parser.parse_args()
    seeds = arguments.seeds or (5 if arguments.full else 3)
    bench = Bench(
        arguments.asyopt,
        arguments.output,
        arguments.full,
        seeds,
        arguments.threads,
        arguments.limit,
    )
    return run_experiments(bench, EXPERIMENTS, arguments.experiments)


if __name__ == "__main__":
    sys.exit(main())
