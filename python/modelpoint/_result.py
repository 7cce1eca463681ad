"""What a command wrote."""

import html
import json
import os
import shutil
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

from ._errors import InputError
from ._frames import Frame, Loader
from ._request import Workspace


class Result:
    """The outputs of a run. Tables are frames of the kind that went in. They last until `save` only as long as this does."""

    def __init__(self, workspace: Workspace, load: Loader, summary: str, within_tolerance: bool) -> None:
        self._workspace, self._load = workspace, load
        self.summary = "\n".join(line for line in summary.splitlines() if not line.startswith("Wrote "))
        """What the command prints."""
        self.within_tolerance = within_tolerance
        """False only if a tolerance was asked for and missed."""

    @cached_property
    def record(self) -> dict[str, Any]:
        """The content of run.json."""
        return dict(json.loads((self._workspace.out / "run.json").read_text(encoding="utf-8")))

    @property
    def verdict(self) -> dict[str, Any]:
        """The worst errors, the figures that fail the tolerance, and what was never tested."""
        if "verdict" not in self.record["results"]:
            raise AttributeError(f"{self.record['command']} gives no verdict")
        return dict(self.record["results"]["verdict"])

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        files = [Path(output["path"]) for output in self.record["outputs"]]
        return sorted({file.stem for file in files if file.suffix in (".csv", ".parquet")})

    def table(self, name: str) -> Frame:
        """An output file, by its name without the extension."""
        if name not in self.tables:
            raise AttributeError(f"this result has no table {name!r}, only {', '.join(self.tables)}")
        files = (self._workspace.out / f"{name}.{extension}" for extension in ("parquet", "csv"))
        return self._load(next(file for file in files if file.exists()))

    @cached_property
    def model_points(self) -> Frame:
        """The portfolio's own columns, with each point's policy count, `weight` and `members`."""
        return self.table("model_points")

    @cached_property
    def membership(self) -> Frame:
        """Each policy's id, and its `model_point`."""
        return self.table("membership")

    @cached_property
    def validation(self) -> Frame:
        """Each total from the policies and from the points."""
        return self.table("validation")

    @cached_property
    def totals(self) -> Frame:
        """From `value`: each metric under each scenario."""
        return self.table("totals")

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the usual output folder, with the frames that went in under `inputs`, so that `verify` accepts it.

        As with the command, files of the same names are replaced, and run.json comes last.
        """
        source, target = self._workspace.out, Path(folder).resolve()
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".modelpoint-", dir=target) as aside:
            copy = Path(shutil.copytree(source, Path(aside, "out")))
            (copy / "run.json").write_text(self._record_in(target), encoding="utf-8")
            (target / "run.json").unlink(missing_ok=True)
            entries = [*copy.glob("inputs/*"), *(file for file in copy.iterdir() if file.is_file())]
            for entry in sorted(entries, key=lambda entry: entry == copy / "run.json"):
                place = target / entry.relative_to(copy)
                place.parent.mkdir(exist_ok=True)
                if place.is_dir() and place.parent != target:
                    shutil.rmtree(place)
                entry.replace(place)
        return target

    def _copy_points(self, folder: Path) -> Path:
        """Copies the file of points to a new folder, with the record of their fit and the weights of any kept paths."""
        if "model_points" not in self.tables:
            raise InputError(f"the result of {self.record['command']} has no model points")
        folder.mkdir()
        for name in ("model_points.csv", "run.json", "weights.csv"):
            if (self._workspace.out / name).exists():
                shutil.copyfile(self._workspace.out / name, folder / name)
        return folder / "model_points.csv"

    def _record_in(self, target: Path) -> str:
        """With the ways to the files outside the folder, from its new place."""
        record = json.loads(json.dumps(self.record))
        for table, key in [(record, "run_file_from_here"), (record["results"], "points_from_here")]:
            if (table.get(key) or "").startswith(".."):
                table[key] = Path(
                    os.path.relpath(os.path.normpath(self._workspace.out / table[key]), target)
                ).as_posix()
        return json.dumps(record, indent=2, ensure_ascii=False) + "\n"

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str | None:
        report = self._workspace.out / "report.html"
        if not report.exists():
            return None
        page = html.escape(report.read_text(encoding="utf-8"))
        return f'<iframe sandbox title="Report" style="width: 100%; height: 720px; border: 0" srcdoc="{page}"></iframe>'
