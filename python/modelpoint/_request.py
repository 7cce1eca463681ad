"""From a run and its frames to files and a request that the compiled code takes."""

import datetime
import json
import numbers
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from . import _frames, _native
from ._errors import InputError
from ._frames import Frame
from ._workers import Workers

Run = str | os.PathLike[str] | Mapping[str, Any]
"""A run file, or a dict with its keys. In a dict, a frame may stand for any path, and paths lead from the working folder."""


class Options(TypedDict, total=False):
    """What every command takes besides the run."""

    portfolio: Frame
    """The policies, in place of `[portfolio] path`."""
    results: Mapping[str, Frame]
    """Result sets to fit, by name: each a frame or a list of them. With `held_out`, they replace `[[results]]`."""
    held_out: Mapping[str, Frame]
    """The same for those that only test the points."""
    set: Mapping[str, Any]
    """Overrides, as in `{"compress.points": 500, "products.term.mortality": frame}`."""
    workers: Workers | Sequence[str]
    """The default is one inside this process."""
    threads: int
    """How many the run computes on, in this process. The default is one for each core."""
    memory: int
    """The most bytes of policy data to hold in memory."""
    checkpoint: str | os.PathLike[str]
    """A folder for finished rounds. A run that finds its own there goes on from them."""
    strict: bool
    """Makes every warning an error."""
    progress: bool
    """Whether long work shows a bar. By default it does in a notebook or a terminal."""


class _ProcessFolder:
    """The folder of all workspaces that a process has under `TMPDIR`. They share it, as it keeps a file open."""

    def __init__(self, parent: str) -> None:
        folder = _native.PrivateFolder(parent)
        self.path = folder.path
        weakref.finalize(self, folder.remove)


_PROCESS_FOLDERS: weakref.WeakValueDictionary[tuple[int, str], _ProcessFolder] = weakref.WeakValueDictionary()


def _process_folder() -> _ProcessFolder:
    """A forked process makes its own, since its parent may end first."""
    parent = tempfile.gettempdir()
    key = (os.getpid(), parent)
    folder = _PROCESS_FOLDERS.get(key)
    # The system may clean up temporary files while a notebook stays open.
    if folder is None or not folder.path.is_dir():
        folder = _ProcessFolder(parent)
        _PROCESS_FOLDERS[key] = folder
    return folder


class Workspace:
    """A private folder for one run's outputs, with its frames in `inputs`. It goes when nothing refers to it."""

    def __init__(self, within: Path | None = None, store: Callable[[Frame, Path], Path] = _frames.store) -> None:
        if within is None:
            self._process_folder = _process_folder()
            within = self._process_folder.path
        self.out = Path(tempfile.mkdtemp(prefix="modelpoint-", dir=within)).resolve() / "out"
        weakref.finalize(self, _remove, self.out.parent, os.getpid())
        self.inputs = self.out / "inputs"
        self.inputs.mkdir(parents=True)
        self.kind = ""
        """The library of the first frame."""
        self._store = store

    def add(self, frame: Frame, name: str) -> Path:
        """Stores a frame under a name that shows in messages."""
        stem = re.sub(r"[^\w.-]", "_", name)
        paths = (self.inputs / f"{stem}{f'-{number}' if number > 1 else ''}.parquet" for number in range(1, 1 << 20))
        self.kind = self.kind or _frames.library(frame)
        return self._store(frame, next(path for path in paths if not path.exists()))

    def toml(self, value: object, key: str) -> str:
        """A value on one line, with each frame stored and named."""
        if _frames.is_frame(value):
            value = f"frame:{self.add(value, key.removesuffix('.path').removesuffix('.files')).relative_to(self.inputs).as_posix()}"
        if isinstance(value, Mapping):
            label = f"{key}.{value['name']}" if isinstance(value.get("name"), str) else key
            return "{" + ", ".join(self.pairs(value, f"{label}.")) + "}"
        if isinstance(value, str | os.PathLike):
            return json.dumps(os.fspath(value), ensure_ascii=False)
        # The finer units of numpy's times would give integers.
        if getattr(getattr(value, "dtype", None), "kind", None) == "M" and hasattr(value, "astype"):
            value = value.astype("datetime64[D]")
        if hasattr(value, "tolist"):
            return self.toml(value.tolist(), key)
        if isinstance(value, Sequence):
            return "[" + ", ".join(self.toml(item, key) for item in value) + "]"
        if isinstance(value, datetime.date):
            return value.strftime("%Y-%m-%d")
        if isinstance(value, numbers.Real):
            return str(value).lower()
        raise InputError(f"{key}: a run file cannot hold a {type(value).__name__}")

    def pairs(self, table: Mapping[Any, Any], prefix: str = "") -> list[str]:
        given = {str(key): value for key, value in table.items() if value is not None}
        return [f"{self.toml(key, '')} = {self.toml(value, prefix + key)}" for key, value in given.items()]

    def request(self, command: str, run: Run, options: Options, **own: object) -> dict[str, Any]:
        if unknown := sorted(options.keys() - Options.__annotations__.keys()):
            raise TypeError(f"{command}() got an unexpected keyword argument {unknown[0]!r}")
        overrides = [f"{key}={self.toml(value, key)}" for key, value in _overrides(options).items()]
        if isinstance(run, Mapping):
            (self.inputs / "run.toml").write_text("".join(pair + "\n" for pair in self.pairs(run)), encoding="utf-8")
            own |= {"run_file": self.inputs / "run.toml", "base": Path.cwd()}
        return {
            "command": command,
            "run_file": run,
            "out": self.out,
            "frames": self.inputs,
            "overrides": overrides,
            "environment": [pair for pair in os.environ.items() if pair[0].startswith("MODELPOINT_")],
            **{key: value for key, value in options.items() if key in ("threads", "memory", "checkpoint", "strict")},
            **own,
        }


def _remove(folder: Path, owner: int) -> None:
    # A forked process has a copy of the workspace, and must leave its files.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def _overrides(options: Options) -> dict[str, Any]:
    overrides = {"portfolio.path": options["portfolio"]} if options.get("portfolio") is not None else {}
    sets = [
        {"name": name, "use": use, "files": own if isinstance(own, list | tuple) else [own]}
        for use, given in [("calibrate", options.get("results", {})), ("validate", options.get("held_out", {}))]
        for name, own in given.items()
    ]
    return overrides | ({"results": sets} if sets else {}) | dict(options.get("set", {}))
