#!/usr/bin/env python3
"""Time asyopt's readers against NumPy, SciPy, pandas and scikit-learn, and measure their memory.

    loading.py BINARY FOLDER [--entries N] [--repeats N] [--only NAME ...]

The files are made in FOLDER unless they are there. Each time is the best of the repeats, with the
file in the disk cache. Memory is the peak of the whole process, over the bytes of the matrix.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd  # type: ignore[import-untyped, unused-ignore]
import scipy.io  # type: ignore[import-untyped, unused-ignore]
import scipy.sparse as sp  # type: ignore[import-untyped, unused-ignore]
from numpy.typing import NDArray
from sklearn import datasets  # type: ignore[import-untyped, unused-ignore]

# A child's peak memory starts at its parent's, so a bare interpreter stands in between.
MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Case:
    """A file, how it is made, and the usual way to read it in Python."""

    name: str
    write: Callable[[str], object]
    peer: str
    read: Callable[[str], object]


def cases(entries: int) -> list[Case]:
    """Text and sparse files of `entries` values, and dense arrays of five times as many."""
    random = np.random.default_rng(0)

    def dense(count: int, columns: int) -> NDArray[np.float64]:
        return random.standard_normal((count // columns, columns))

    def sparse() -> sp.csr_matrix:
        rows, columns = entries // 100, 50_000
        places = (np.repeat(np.arange(rows), 100), random.integers(columns, size=rows * 100))
        return sp.csr_matrix((random.random(rows * 100).round(6), places), (rows, columns))

    def write_libsvm(path: str) -> None:
        matrix = sparse()
        datasets.dump_svmlight_file(matrix, random.choice([-1, 1], matrix.shape[0]), path)

    def write_csv(path: str) -> None:
        np.savetxt(path, dense(entries, 200), fmt="%.6f", delimiter=",")

    def write_npy(order: Literal["C", "F"]) -> Callable[[str], None]:
        return lambda path: np.save(path, np.asarray(dense(5 * entries, 5000), order=order))

    def write_npz(layout: str) -> Callable[[str], None]:
        return lambda path: sp.save_npz(path, sparse().asformat(layout), compressed=False)

    return [
        Case("fortran.npy", write_npy("F"), "numpy.load", np.load),
        Case("c.npy", write_npy("C"), "numpy.load", np.load),
        Case("csc.npz", write_npz("csc"), "scipy load_npz", sp.load_npz),
        Case(
            "csr.npz", write_npz("csr"), "scipy load_npz, tocsc", lambda p: sp.load_npz(p).tocsc()
        ),
        Case("sparse.svm", write_libsvm, "load_svmlight_file", datasets.load_svmlight_file),
        Case("dense.csv", write_csv, "pandas.read_csv", lambda p: pd.read_csv(p, header=None)),
        Case(
            "sparse.mtx",
            lambda path: scipy.io.mmwrite(path, sparse()),
            "scipy mmread, tocsc",
            lambda path: scipy.io.mmread(path).tocsc(),
        ),
    ]


def measure(binary: str, path: Path) -> tuple[float, float]:
    """The seconds that asyopt takes to load a file, and its peak memory over the matrix's."""
    command = [sys.executable, "-c", MEASURE, binary, "inspect", str(path), "--json"]
    line, kilobytes = subprocess.check_output(command, text=True).splitlines()
    record = json.loads(line)
    is_dense = record["storage"] == "dense"
    size = 8 * record["rows"] * record["columns"] if is_dense else 12 * record["nonzeros"]
    return record["load_seconds"], 1024 * int(kilobytes) / size


def seconds(read: Callable[[str], object], path: Path) -> float:
    start = time.perf_counter()
    read(str(path))
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--entries", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="0 only makes the files")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    print("| file | MB | asyopt, s | peer | peer, s | times faster | memory |\n" + "|---" * 7 + "|")
    for case in cases(arguments.entries):
        path = arguments.folder / case.name
        if arguments.only and case.name not in arguments.only:
            continue
        if not path.exists():
            case.write(str(path))
        if repeats := range(arguments.repeats):
            ours, memory = min(measure(arguments.binary, path) for _ in repeats)
            theirs = min(seconds(case.read, path) for _ in repeats)
            print(
                f"| {case.name} | {path.stat().st_size / 1e6:.0f} | {ours:.3f} | {case.peer} "
                f"| {theirs:.3f} | {theirs / ours:.1f} | {memory:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
