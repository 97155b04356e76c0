"""`fit`, `load` and `Model`: the command's model of a table, in this process."""

import functools
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asyopt import _frames, _native
from asyopt._config import Writer
from asyopt._engine import interruptibly
from asyopt._warn import warn, warn_of_status

Table: TypeAlias = Any
"""A pandas or polars frame, or the path of a file in any format that the command reads."""

Path: TypeAlias = str | os.PathLike[str]


def _input(table: Table) -> object:
    return os.fspath(table) if isinstance(table, str | os.PathLike) else _frames.columns(table)


def _assignments(changes: Mapping[str, Any]) -> list[str]:
    return [Writer(None).assignment(key, value) for key, value in changes.items()]


def _names(labels: Any, table: Table) -> Any:
    """A frame's label is a name, even where the config would take it for a column's number."""
    if labels is None or isinstance(labels, str) or isinstance(table, str | os.PathLike):
        return labels
    return [str(it) for it in labels] if isinstance(labels, Iterable) else str(labels)


def _array(values: Any) -> NDArray[Any]:
    """A model's file holds classes as text, which booleans must not come back as."""
    if isinstance(values, list):
        words = [{"True": True, "False": False}.get(it) for it in values]
        return np.array(values, dtype=object) if None in words else np.array(words)
    return np.asarray(values)


class Model:
    """What `fit` and `load` give. It prints as the command's summary, and it pickles."""

    def __init__(self, native: _native.TableModel) -> None:
        self._native = native

    @property
    def status(self) -> str:
        """`converged`, or why the fit ended."""
        return self._native.status()

    @property
    def coefficients(self) -> dict[str, Any]:
        """By feature, where an indicator is `column=level`. With several classes or targets, each
        is a dict by those."""
        rows = map(self._by_output, self._native.coefficients()[0].tolist())
        return dict(zip(self._native.names()[0], rows, strict=True))

    @property
    def intercept(self) -> Any:
        """A number, or a dict by class or target."""
        return self._by_output(self._native.coefficients()[1])

    def _by_output(self, values: list[float]) -> Any:
        return values[0] if len(values) == 1 else dict(zip(self._outputs, values, strict=True))

    @functools.cached_property
    def _outputs(self) -> list[str]:
        return self._native.names()[1]

    def predict(self, frame: Table, **options: Any) -> NDArray[Any]:
        """Each row's mean, class or relative risk; with several targets, a column for each.

        Columns are matched by name. `options` are those of `predict_columns`.
        """
        columns = self.predict_columns(frame, **options)
        first = next(iter(columns.values()))
        if "prediction" in columns or len(self._outputs) < 2:
            return columns.get("prediction", first)
        return np.column_stack(list(columns.values()))

    def predict_columns(
        self,
        frame: Table,
        *,
        times: Iterable[float] = (),
        unfinished: bool = False,
        set: Mapping[str, Any] | None = None,
    ) -> dict[str, NDArray[Any]]:
        """All that `asyopt predict` writes, such as probabilities. A `DataFrame` takes it.

        Parameters
        ----------
        times : list of float
            Adds a Cox model's probability of surviving each.
        unfinished : bool
            Whether to predict even though the fit stopped short.
        set : dict, optional
            Keys of `[data]`, such as `{"data.missing": "drop"}`.
        """
        sets, given = _assignments(set or {}), _input(frame)
        columns, warnings = self._native.predict(given, sets, list(times), unfinished)
        for warning in warnings:
            warn(warning)
        return {name: _array(values) for name, values in columns}

    def save(self, path: Path) -> None:
        """Writes the file that `asyopt predict --model` and `asyopt.load` read."""
        self._native.save(path)

    def __repr__(self) -> str:
        return self._native.summary().strip("\n")

    def __getstate__(self) -> str:
        return self._native.to_json()

    def __setstate__(self, text: str) -> None:
        self._native = _native.TableModel.from_json(text)


def fit(
    frame: Table,
    target: Any = None,
    *,
    loss: str | None = None,
    penalty: str | None = None,
    ignore: Any = None,
    set: Mapping[str, Any] | None = None,
) -> Model:
    """Fits and cross-validates a linear model of one column on the others, as `asyopt fit` does.

    Parameters
    ----------
    frame : pandas or polars DataFrame, or path
        A frame's declared types hold: a categorical of digits is no number. Its index is left out.
    target : label or list of labels
        The column to predict; by default the last.
    loss, penalty : str, optional
        By default the loss that suits the target, and the command's penalty.
    ignore : label or list of labels
        The columns to leave out.
    set : dict, optional
        Any other keys of the config, such as `{"data.weights": "w", "solver.threads": 4}`.

    Raises
    ------
    ValueError
        For bad data or a bad key. A fit that stops short only warns, with `ConvergenceWarning`.
    """
    ignored = _names(ignore, frame)
    flags = {
        "data.target": _names(target, frame),
        "data.ignore": [ignored] if np.isscalar(ignored) else ignored,
        "problem.loss": loss,
        "problem.penalty": penalty,
    }
    changes = {key: value for key, value in flags.items() if value is not None} | dict(set or {})
    run = functools.partial(_native.TableModel.fit, _input(frame), _assignments(changes))
    native, warnings = interruptibly(run)
    for warning in warnings:
        warn(warning)
    if native.status() != "converged":
        warn_of_status(native.status())
    return Model(native)


def load(path: Path) -> Model:
    """Reads a linear model that the command or `Model.save` wrote."""
    return Model(_native.TableModel.load(path))
