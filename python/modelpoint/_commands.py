"""The commands. Each gives what the command line gives, to the bit."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Unpack

from ._errors import InputError
from ._frames import Frame, is_frame, loader
from ._own_model import Model, with_results
from ._request import Options, Run, Workspace
from ._result import Result
from ._running import execute


def _result(workspace: Workspace, command: str, run: Run, options: Options, **own: object) -> Result:
    ending = execute(workspace.request(command, run, options, **own), options)
    return Result(workspace, loader(workspace.kind, options.get("threads", 0)), *ending)


def compress(run: Run, *, model: Model | None = None, **options: Unpack[Options]) -> Result:
    """Chooses model points, and tests them against the portfolio.

    A `model(policies, stress)` of your own takes the place of `[products]`. It is called for the base, for each probe,
    and for each of the run's stresses, and gives a frame of each policy's id and results.
    """
    return _result(Workspace(), "compress", run, with_results(run, model, options) if model else options)


def value(
    run: Run,
    *,
    per_policy: bool = False,
    by: str | Sequence[str] = (),
    engine: Literal["full", "analytic"] = "full",
    **options: Unpack[Options],
) -> Result:
    """Projects every policy under the base and each stress.

    The result has `totals`. `per_policy` adds the table "present_values", and `by` some columns adds "totals_by".
    """
    if engine not in ("full", "analytic"):
        raise InputError(f'the engine is "full" or "analytic", not {engine!r}')
    columns = [by] if isinstance(by, str) else list(by)
    return _result(Workspace(), "value", run, options, per_policy=per_policy, by=columns, analytic=engine == "analytic")


def validate(run: Run, points: Frame | Result, **options: Unpack[Options]) -> Result:
    """Tests existing model points against the portfolio. They are a frame, a file, or the result of `compress`.

    That result, or the folder of the file, has the record of what they were fitted to. A frame has none.
    """
    workspace = Workspace()
    if isinstance(points, Result):
        points = points._copy_points(workspace.inputs / "points")
    elif is_frame(points):
        points = workspace.add(points, "points")
    return _result(workspace, "validate", run, options, points=points)


def scenarios(run: Run, *, keep: int | None = None, **options: Unpack[Options]) -> Result:
    """Generates the run's paths, or chooses and weighs `keep` of them. They are the table "scenarios"."""
    return _result(Workspace(), "scenarios", run, options, keep=keep)


def check(run: Run, **options: Unpack[Options]) -> str:
    """Reads every input, and says how it was understood. An `InputError` lists all faults."""
    workspace = Workspace()
    return execute(workspace.request("check", run, options), options)[0]


@dataclass(frozen=True, repr=False)
class Explanation:
    """One policy's projection."""

    text: str
    """What the command prints."""
    periods: Frame
    """Every formula by period, with every digit."""

    def __repr__(self) -> str:
        return self.text


def explain(
    run: Run, policy: object, *, scenario: str | None = None, path: object = None, **options: Unpack[Options]
) -> Explanation:
    """Projects the policy of this id, under the base or a `scenario`, on one `path` or as the mean over all."""
    workspace, question = (
        Workspace(),
        {"policy": str(policy), "scenario": scenario, "path": None if path is None else str(path)},
    )
    request = workspace.request("explain", run, options, out="", **question)
    text, periods = execute(request, options)[0], workspace.out / "periods.csv"
    periods.write_text(execute(request | {"csv": True}, options, tell=lambda _: None)[0], encoding="utf-8")
    return Explanation(text, loader(workspace.kind, options.get("threads", 0))(periods))


def verify(folder: str | os.PathLike[str], *, full: bool = False) -> str:
    """Checks an output folder's hashes, figures and verdict. `full` projects the policies too. A `RunError` lists what differs."""
    return execute({"command": "verify", "out": folder, "full": full}, {})[0]
