"""The columns of a pandas or polars frame with their declared types, as the extension takes them."""

from typing import Any, TypeAlias

import numpy as np

Column: TypeAlias = tuple[str, Any, Any]
"""The kind, and its values. Then, for `integers` and `booleans`, which are gaps; for `text` and
`categories`, the levels that the values index, with -1 for a gap; and otherwise None."""


def columns(frame: Any) -> list[tuple[str, Column]]:
    """By name. A pandas index is no column."""
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        return [(str(name), _of_pandas(series)) for name, series in frame.items()]
    if hasattr(frame, "lazy"):
        return [(series.name, _of_polars(series)) for series in frame.lazy().collect()]
    raise TypeError(
        f"the data must be a pandas or polars DataFrame or a path, not {type(frame).__name__}; "
        "for arrays, use LinearModel or LinearModelCV"
    )


def _level(value: Any) -> str:
    """A gap turns a column of whole numbers into floats, which must still name the same levels."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _of_pandas(series: Any) -> Column:
    import pandas as pd

    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    elif isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    kind = series.dtype.kind
    if kind == "c":
        raise ValueError(f"the column {series.name!r} holds complex numbers")
    held = pd.api.types.infer_dtype(series) if kind in "OV" else ""
    if kind == "b" or held == "boolean":
        return "booleans", series.to_numpy(bool, na_value=False), series.isna().to_numpy()
    is_whole = kind in "iu" or held == "integer"
    if is_whole and series.notna().any() and max(series.max(), -1 - int(series.min())) < 2**63:
        return "integers", series.to_numpy(np.int64, na_value=0), series.isna().to_numpy()
    if kind in "iuf" or held in ("floating", "mixed-integer-float", "decimal"):
        is_single = kind == "f" and series.dtype.itemsize <= 4
        values = series.to_numpy(np.float32 if is_single else np.float64, na_value=np.nan)
        return "singles" if is_single else "numbers", values, None
    if kind == "M" or held in ("date", "datetime"):
        since = pd.to_datetime(series, utc=True) - pd.Timestamp(0, unit="s", tz="UTC")
        return "dates", since.dt.total_seconds().to_numpy(np.float64, na_value=np.nan), None
    if kind == "m" or held == "timedelta":
        seconds = pd.to_timedelta(series).dt.total_seconds()
        return "durations", seconds.to_numpy(np.float64, na_value=np.nan), None
    is_mixed = held.startswith("mixed") or held == "unknown-array"
    codes, levels = pd.factorize(series.map(_level, na_action="ignore") if is_mixed else series)
    declared = "categories" if held == "categorical" else "text"
    return declared, codes.astype(np.int64), list(map(_level, levels))


def _of_polars(series: Any) -> Column:
    import polars as pl

    dtype, gaps = series.dtype, series.is_null().to_numpy()
    if dtype == pl.Boolean:
        return "booleans", series.fill_null(False).to_numpy(), gaps
    if dtype.is_integer():
        whole = series.cast(pl.Int64, strict=False)
        if whole.null_count() == series.null_count():
            return "integers", whole.fill_null(0).to_numpy(), gaps
    if dtype == pl.Float32:
        return "singles", series.to_numpy(), None
    if dtype.is_numeric():
        return "numbers", series.cast(pl.Float64).to_numpy(), None
    if dtype in (pl.Date, pl.Datetime):
        return "dates", series.dt.epoch("us").to_numpy() / 1e6, None
    if dtype == pl.Duration:
        return "durations", series.dt.total_microseconds().to_numpy() / 1e6, None
    if dtype.is_nested() or dtype in (pl.Object, pl.Binary):
        series = pl.Series([None if it is None else str(it) for it in series.to_list()])
    text = series.cast(pl.String)
    levels = text.drop_nulls().unique(maintain_order=True)
    codes = text.cast(pl.Enum(levels)).to_physical().cast(pl.Int64).fill_null(-1)
    declared = "categories" if dtype in (pl.Categorical, pl.Enum) else "text"
    return declared, codes.to_numpy(), levels.to_list()
