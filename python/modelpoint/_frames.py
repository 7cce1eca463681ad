"""Dataframes of pandas, polars and pyarrow."""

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
        return pyarrow.Table.from_pandas(frame.reset_index(drop=not is_named).rename(columns=str), preserve_index=False)
    except (pyarrow.ArrowException, ValueError) as cause:
        raise InputError(f"{name}: {'; '.join(map(str, cause.args))}") from None


def loader(kind: str) -> Loader:
    """One that gives frames of this library, or else of pandas."""

    def load(path: Path) -> Frame:
        table = _native.Table(path, not path.name.startswith(_FOR_PROGRAMS))
        if kind == "polars":
            return importlib.import_module("polars").DataFrame(table)
        arrow = importlib.import_module("pyarrow").table(table)
        return arrow if kind == "pyarrow" else arrow.to_pandas()

    return load
