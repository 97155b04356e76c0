"""`solve` and `sweep`, for a config of any problem kind.

They run the command in a child process, since it takes over its process's signals and output.
"""

import contextlib
import csv
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from asyopt._config import Config, Writer, lookup, tables
from asyopt._own import OwnProblem
from asyopt._warn import warn, warn_of_status

Record = dict[str, Any]

SOLUTION_FORMATS = {"matrix-completion": "npz", "dictionary-learning": "npz", "localization": "csv"}
"""Of `output.solution`, by `problem.kind`. Every other kind writes `npy`."""

# The child runs this very package, wherever it was imported from, and loads nothing else.
_BOOTSTRAP = "import sys; sys.path.append(sys.argv.pop(1)); from asyopt.__main__ import main; sys.exit(main())"

_WAIT_SECONDS = 0.2 if sys.platform == "win32" else None

# The exit codes of the command.
_BAD_INPUT = 2
_STOPPED_SHORT = 3
_NO_ANSWER = 4
_INTERRUPTED = 130


@dataclass(frozen=True)
class Result:
    """What `solve` found. `pandas.DataFrame` takes `records`, `progress` and `path`."""

    status: str
    """`converged`, or why the run ended."""
    objective: float | None
    solution: Any = field(repr=False)
    """An array, or a dict of arrays for a kind that has several. None if there is no usable point."""
    records: list[Record] = field(repr=False)
    """All that `asyopt solve --json` writes, in order."""

    @property
    def result(self) -> Record:
        """The last record, with the certificate, the times and the kind's own fields."""
        return self.records[-1]

    @property
    def progress(self) -> list[Record]:
        """The reports made during the run."""
        return [record for record in self.records if record["event"] == "progress"]

    @property
    def path(self) -> list[Record]:
        """One record for each lambda of a path, and otherwise none."""
        return list(self.result.get("path") or [])

    @property
    def multipliers(self) -> Any:
        """Those of the constraints, if there are any: an array, or a list for each agent."""
        found = self.result.get("multipliers")
        is_flat = isinstance(found, list) and all(isinstance(it, int | float) for it in found)
        return np.array(found) if is_flat else found


def solve(
    config: Config, *, threads: int | None = None, set: Mapping[str, Any] | None = None
) -> Result:
    """Solves one problem, as `asyopt solve` does.

    Parameters
    ----------
    config : path or dict
        A TOML file, or its tables. In a dict, an array, a sparse matrix or a data frame may stand
        for the name of an input file.
    threads : int, optional
        Short for `solver.threads`.
    set : dict, optional
        Changes by dotted key, such as `{"problem.lambda": 0.1}`. None removes a key.

    Raises
    ------
    ValueError
        For a bad config or bad data. A run that stops short only warns, with `ConvergenceWarning`.
    """
    changes = dict(set or {}) | ({} if threads is None else {"solver.threads": threads})
    with TemporaryDirectory(prefix="asyopt-") as folder:
        known = tables(config)
        if known is not None and lookup(known, changes, "output.solution") is None:
            extension = SOLUTION_FORMATS.get(str(lookup(known, changes, "problem.kind")), "npy")
            changes["output.solution"] = Path(folder, f"solution.{extension}")
        code, records = _run(["solve"], config, changes, Writer(Path(folder)))
        solution = None if code == _NO_ANSWER else _read_solution(records[0]["config"])
    result = Result(records[-1]["status"], records[-1].get("objective"), solution, records)
    if code != 0:
        warn_of_status(result.status)
    return result


def sweep(
    config: Config,
    threads: int | Iterable[int] | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    repeats: int | None = None,
    seeds: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> list[Record]:
    """Times a problem across thread counts and settings, as `asyopt sweep` does.

    Parameters
    ----------
    config, set
        As for `solve`.
    threads : int or list of int, optional
        By default 1, 2, 4 and so on up to every core or, with `vary`, the config's own.
    vary : dict, optional
        The values to try, by dotted key. Several keys are crossed.
    repeats : int, optional
        The timed solves of each setting; 3 by default.
    seeds : int, optional
        Repeats each setting over the seeds from 1 to this, and gives the medians.

    Returns
    -------
    list of dict
        One `sweep-row` record for each setting, which `pandas.DataFrame` and `asyopt.plot` take.
    """
    given = {"repeats": repeats, "seeds": seeds}.items()
    arguments = ["sweep", *(f"--{name}={count}" for name, count in given if count is not None)]
    if threads is not None:
        counts: Any = [threads] if isinstance(threads, Integral) else threads
        arguments.append("--threads=" + ",".join(map(str, counts)))
    with TemporaryDirectory(prefix="asyopt-") as folder:
        writer = Writer(Path(folder))
        for key, values in (vary or {}).items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise TypeError(f"vary needs a list of values for {key}, not {values!r}")
            arguments.append("--vary=" + writer.assignment(key, *values))
        return _run(arguments, config, set or {}, writer)[1]


def _run(
    arguments: list[str], config: Config, changes: Mapping[str, Any], writer: Writer
) -> tuple[int, list[Record]]:
    """The exit code and the records. What the command says on stderr is warned of or raised."""
    known = config if isinstance(config, Mapping) else {}
    is_frame = hasattr(lookup(known, changes, "data.path"), "columns")
    if is_frame and lookup(known, changes, "data.header") is None:
        changes = {**changes, "data.header": True}
    sets = (f"--set={writer.assignment(key, value)}" for key, value in changes.items())
    if isinstance(config, OwnProblem):
        return config.run([*arguments, *sets])
    text = "\n".join(writer.entries(config)) if isinstance(config, Mapping) else ""
    name = "-" if isinstance(config, Mapping) else os.fspath(config)
    code, output, diagnostics = _child([*arguments, "--json", f"--config={name}", *sets], text)
    # The lines of a config that was written here would mean nothing to the caller.
    diagnostics = re.sub(r"(standard input(, line \d+)?|command line): ", "", diagnostics)
    before, _, error = f"\n{diagnostics}".partition("\nerror: ")
    for warning in before.split("\nwarning: ")[1:]:
        warn(warning.strip())
    if code == _BAD_INPUT:
        raise ValueError(error.partition("\n\nFor more information")[0].strip())
    if code == _INTERRUPTED:
        raise KeyboardInterrupt
    if code not in (0, _STOPPED_SHORT, _NO_ANSWER):
        raise RuntimeError((error or diagnostics).strip() or f"asyopt ended with the code {code}")
    return code, [json.loads(line) for line in output.split("\n") if line]


def _child(arguments: list[str], text: str) -> tuple[int, str, str]:
    """The exit code, stdout and stderr of the command, which reads `text`."""
    root = str(Path(__file__).resolve().parent.parent)
    command = [sys.executable, "-I", "-S", "-c", _BOOTSTRAP, root, *arguments]
    pipes: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # In a group of its own, the child gets Ctrl-C once and from here, with or without a terminal.
    if sys.platform == "win32":
        # There, only Ctrl-Break can be sent to another group.
        pipes["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
        interrupt = signal.CTRL_BREAK_EVENT
    else:
        pipes["process_group"], interrupt = 0, signal.SIGINT
    with subprocess.Popen(command, **pipes) as child:
        try:
            output, diagnostics = _communicate(child, text.encode())
        except BaseException:
            try:
                # It writes the best point to the config's files before it ends.
                with contextlib.suppress(OSError, ValueError):
                    child.send_signal(interrupt)
                    child.communicate()
            finally:
                child.kill()
            raise
    return child.returncode, output.decode(), diagnostics.decode(errors="replace")


def _communicate(child: subprocess.Popen[bytes], given: bytes | None) -> tuple[bytes, bytes]:
    """It waits in short spells, since on Windows Ctrl-C does not end a wait."""
    while True:
        try:
            return child.communicate(given, timeout=_WAIT_SECONDS)
        except subprocess.TimeoutExpired:
            given = None


def _read_solution(config: Mapping[str, Any]) -> Any:
    """From the file that the resolved config names, if it names one."""
    path = Path(lookup(config, {}, "output.solution") or "")
    match path.suffix.lower():
        case ".npy":
            return np.load(path)
        case ".npz":
            with np.load(path) as archive:
                return dict(archive)
        case ".mtx":
            from scipy.io import mmread

            return np.squeeze(mmread(path))
        case ".csv":
            return _read_table(path, has_ids=lookup(config, {}, "problem.kind") == "localization")
    return None


def _read_table(path: Path, has_ids: bool) -> Any:
    """Coefficients, which may stand under their names, or the positions of nodes by their ids."""
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    if has_ids:
        positions = [[float(cell or "nan") for cell in row[1:]] for row in rows[1:]]
        return {"ids": np.array([row[0] for row in rows[1:]]), "positions": np.array(positions)}
    try:
        return np.array(rows, dtype=np.float64).squeeze()
    except ValueError:
        return np.array(rows[1:], dtype=np.float64).squeeze()
