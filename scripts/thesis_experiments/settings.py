"""What the thesis's experiments have in common."""

import os

from asyopt.plot.records import Record

# The relative error of the objective to which the thesis times its runs.
ACCURACY = 1e-4

AS_PUBLISHED: Record = {
    "solver.algorithm": "asyflexa",
    "solver.as_published": True,
    "solver.gram_megabytes": 1e6,
}

# A nonconvex problem is solved once, from zero.
ONE_START: Record = {"solver.continuation": False, "solver.restarts": 0}


def instance(generator: str, rows: int, columns: int, seed: int = 1) -> Record:
    return {
        "data.generator": generator,
        "data.rows": rows,
        "data.columns": columns,
        "data.seed": seed,
    }


def form(rows: int, columns: int) -> Record:
    """The thesis's Gram form if it fits in this machine's memory. The iterates are the same."""
    # The data and a copy of it, and a Gram matrix whose columns have room to grow by half.
    needed = 8 * (2 * rows * columns + 1.5 * columns**2)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return {"solver.form": "gram" if needed < 0.8 * memory else "residual"}
