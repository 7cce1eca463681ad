"""Dataframes of pandas, polars and pyarrow."""

import datetime
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import _native
from ._errors import InputError

Frame = Any
"""A pandas or polars DataFrame, a pyarrow Table, or anything else that gives an Arrow stream."""

Loader = Callable[[Path], Frame]
"""Reads an output file."""

_FOR_PROGRAMS = ("model_points", "membership", "present_values", "scenarios", "weights")


def library(frame: object) -> str:
    """The package of a frame's class, or of one that it derives from."""
    packages = (base.__module__.split(".")[0] for base in type(frame).__mro__)
    return next((name for name in packages if name in ("pandas", "polars", "pyarrow", "pyspark")), "")


def is_frame(value: object) -> bool:
    return (
        bool(library(value))
        and hasattr(value, "collect")
        or hasattr(value, "__arrow_c_stream__")
        or library(value) == "pyspark"
    )


def store(frame: Frame, path: Path) -> Path:
    """Writes a frame to the file that a run reads."""
    if library(frame) == "pyspark":
        raise InputError(f"{path.name}: a Spark DataFrame needs modelpoint.spark")
    if library(frame) == "polars" and hasattr(frame, "collect"):
        frame = frame.collect()
    if library(frame) == "pandas":
        frame = _from_pandas(frame, path.name)
    _native.store(frame, path)
    return path


def _from_pandas(frame: Frame, name: str) -> Frame:
    import pyarrow

    frame = frame.to_frame() if frame.ndim == 1 else frame
    # A named index is a column, such as the id or the age.
    is_named = any(level is not None and level not in frame.columns for level in frame.index.names)
    try:
        frame = frame.reset_index(drop=not is_named).rename(columns=str)
        for position in range(frame.shape[1]):
            if (times := _plain_times(frame.iloc[:, position])) is not None:
                frame.isetitem(position, times)
        return pyarrow.Table.from_pandas(frame, preserve_index=False)
    except (pyarrow.ArrowException, ValueError) as cause:
        raise InputError(f"{name}: {'; '.join(map(str, cause.args))}") from None


def _plain_times(column: Any) -> Any:
    """A pandas column of times that Arrow would misread, in a form that it reads. Any other column gives None."""
    import pandas

    if isinstance(column.dtype, pandas.CategoricalDtype):
        is_doubtful = _plain_times(column.cat.categories.to_series()) is not None
        return _plain_times(column.astype(column.cat.categories.dtype)) if is_doubtful else None
    # Arrow has a period as its number since 1970.
    if isinstance(column.dtype, pandas.PeriodDtype):
        return column.dt.start_time
    # Arrow gives a whole column the zone of its first cell, which moves the other cells' days.
    if column.dtype == object and pandas.api.types.infer_dtype(column) == "datetime":
        moments = column.dropna()
        if len({str(moment.tzinfo) for moment in moments}) > 1:
            return moments.map(datetime.datetime.isoformat).reindex(column.index)
    return None


def loader(kind: str, threads: int = 0) -> Loader:
    """One that gives frames of this library, or else of pandas."""

    def load(path: Path) -> Frame:
        table = _native.Table(path, not path.name.startswith(_FOR_PROGRAMS), threads)
        if kind == "polars":
            return importlib.import_module("polars").DataFrame(table)
        arrow = importlib.import_module("pyarrow").table(table)
        return arrow if kind == "pyarrow" else arrow.to_pandas()

    return load
