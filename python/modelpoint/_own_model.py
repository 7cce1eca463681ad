"""The user's own Python model as the engine."""

import json
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from . import _native
from ._errors import InputError
from ._frames import Frame, is_frame
from ._request import Options, Run


@dataclass(frozen=True)
class Stress:
    """A change of basis, for a model of your own to apply. The defaults are the base."""

    name: str = "base"
    mortality: float = 1.0
    """A factor on annual rates, which are capped at 1."""
    lapse: float = 1.0
    """The same."""
    expenses: float = 1.0
    """A factor on expenses, not on commissions."""
    inflation: float = 0.0
    """Added to expense inflation."""
    rates: float = 0.0
    """Added to each spot rate."""


Model = Callable[[Frame, Stress], Frame]
"""Gives each policy's id and results under a stress, as one frame or a list of them."""

_CHANGES = [field.name for field in fields(Stress)[1:]]

_USUAL = [
    {"name": "lapse50", "lapse": 1.5},
    {"name": "mort15", "mortality": 1.15},
    {"name": "rates_down", "rates": -0.005},
]


def with_results(run: Run, model: Model, options: Options) -> Options:
    """Runs the model under the base, the probes and the run's stresses, and gives the options that import all that."""
    keys = run if isinstance(run, Mapping) else _read(Path(run))
    overrides = dict(options.get("set", {}))
    policies = options.get("portfolio", keys.get("portfolio", {}).get("path"))
    if not is_frame(policies):
        raise InputError("a model of your own needs the portfolio as a frame; give portfolio=")
    own = [_stress(table) for table in {"stresses": _USUAL, **keys, **overrides}["stresses"]]
    probes = [
        Stress(f"probe_{at + 1}", *(keys[key] for key in _CHANGES))
        for at, keys in enumerate(json.loads(_native.probes()))
    ]
    fitted = [Stress(), *probes, *(stress for stress, is_fitted in own if is_fitted)]
    held_out = [stress for stress, is_fitted in own if not is_fitted]
    names = [*(stress.name for stress in fitted + held_out), *options.get("results", {}), *options.get("held_out", {})]
    if len(set(names)) < len(names):
        raise InputError(f"two scenarios are named {max(names, key=names.count)!r}")
    options = options.copy()
    options["results"] = {stress.name: model(policies, stress) for stress in fitted} | dict(options.get("results", {}))
    options["held_out"] = {stress.name: model(policies, stress) for stress in held_out} | dict(
        options.get("held_out", {})
    )
    options["set"] = overrides | {"stresses": []}
    return options


def _read(run_file: Path) -> Mapping[str, Any]:
    try:
        return tomllib.loads(run_file.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as cause:
        raise InputError(f"{run_file}: {cause}") from None


def _stress(table: Mapping[str, Any]) -> tuple[Stress, bool]:
    """One of `[[stresses]]`, and whether it is fitted."""
    keys = dict(table)
    use = keys.pop("use", "validate")
    if "name" not in keys or keys.keys() - {"name", *_CHANGES} or use not in ("calibrate", "validate"):
        raise InputError(
            f"stress {dict(table)}: for a model of your own it has a name, a use, and any of {', '.join(_CHANGES)}"
        )
    return Stress(**keys), use == "calibrate"
