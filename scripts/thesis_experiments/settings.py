"""What the thesis's experiments have in common."""

from plots.records import Record

# The relative error of the objective to which the thesis times its runs.
ACCURACY = 1e-4

# Section 3.6.1. The thesis always has the Gram matrix, however large.
AS_PUBLISHED: Record = {
    "solver.algorithm": "asyflexa",
    "solver.step_rule": "diminishing",
    "solver.partition": "equal",
    "solver.gram_megabytes": 1e6,
}


def instance(generator: str, rows: int, columns: int, seed: int = 1) -> Record:
    return {
        "data.generator": generator,
        "data.rows": rows,
        "data.columns": columns,
        "data.seed": seed,
    }
