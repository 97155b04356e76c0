"""A config given as a dict or a file, and changes to it, as the command's arguments."""

import csv
import json
import os
import tomllib
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from asyopt._own import OwnProblem

Config: TypeAlias = Mapping[str, Any] | str | os.PathLike[str] | OwnProblem

MAX_BYTES = 16 << 20
"""The command refuses a larger config."""


def _quoted(text: str) -> str:
    """JSON's strings are TOML's, except that TOML also escapes the delete character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _takes_file(key: str) -> bool:
    return key.endswith((".path", "_path")) or key == "solver.start"


def _is_data(value: Any) -> bool:
    """Whether it is an array, a sparse matrix, or a frame or a series of pandas or polars."""
    return len(getattr(value, "shape", ())) > 0


class Writer:
    """Writes values as TOML. An array in place of a file's name is saved in `folder`."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder

    def value(self, key: str, value: Any) -> str:
        if _takes_file(key) and _is_data(value):
            value = self._saved(value, is_table=key == "data.path")
        elif isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, Integral):
            return str(int(value))
        if isinstance(value, Real):
            return repr(float(value))
        if isinstance(value, str | os.PathLike):
            return _quoted(os.fspath(value))
        if isinstance(value, Mapping):
            return "{" + ", ".join(self.entries(value, f"{key}.")) + "}"
        if isinstance(value, Iterable) and not isinstance(value, bytes):
            return "[" + ", ".join(self.value(key, item) for item in value) + "]"
        raise ValueError(f"{key} holds {value!r}, which a config cannot")

    def entries(self, table: Mapping[Any, Any], prefix: str = "") -> list[str]:
        """A key whose value is None is left out."""
        given = ((str(key), value) for key, value in table.items() if value is not None)
        return [f"{_quoted(key)} = {self.value(prefix + key, value)}" for key, value in given]

    def assignment(self, key: str, *values: Any) -> str:
        """For `--set`, or with several values for `--vary`. None removes the key."""
        return f"{key}=" + ",".join("" if it is None else self.value(key, it) for it in values)

    def _saved(self, data: Any, is_table: bool) -> Path:
        if self.folder is None:
            raise ValueError("this call takes a column of the frame in place of an array")
        stem = self.folder / f"input-{len(list(self.folder.iterdir()))}"
        if hasattr(data, "columns") and (is_table or data.shape[1] > 1):
            with (path := stem.with_suffix(".csv")).open("w", newline="", encoding="utf-8") as file:
                # Labels that are numbers are known for a header by their quotes.
                csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(data.columns)
                if hasattr(data, "write_csv"):
                    file.write(data.write_csv(include_header=False))
                else:
                    data.to_csv(file, index=False, header=False, lineterminator="\n")
        elif hasattr(data, "tocsc"):
            # Whoever holds a sparse matrix has imported SciPy, and nobody else should wait for it.
            from scipy.sparse import save_npz

            save_npz(path := stem.with_suffix(".npz"), data.tocsc(), compressed=False)
        elif (data := np.asarray(data)).dtype.kind in "OUST":
            # NumPy's own format holds no class names.
            with (path := stem.with_suffix(".csv")).open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(data.reshape(len(data), -1).tolist())
        else:
            np.save(path := stem.with_suffix(".npy"), data, allow_pickle=False)
        return path


def tables(config: Config) -> Mapping[str, Any] | None:
    """None for a file that cannot be read here. The command then says what is wrong, if anything."""
    if isinstance(config, Mapping):
        return config
    if isinstance(config, OwnProblem):
        return {}
    try:
        if not Path(config).is_file() or Path(config).stat().st_size > MAX_BYTES:
            return None
        data = Path(config).read_bytes()
        is_utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (OSError, ValueError):
        return None


def lookup(config: Mapping[str, Any], changes: Mapping[str, Any], key: str) -> Any:
    """The value of `section.key` after the changes, or None."""
    section, _, name = key.partition(".")
    table = changes.get(section, config.get(section))
    return changes.get(key, table.get(name) if isinstance(table, Mapping) else None)
