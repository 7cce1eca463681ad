"""Compresses life-insurance portfolios into model points, and values them.

>>> result = modelpoint.compress("run.toml", portfolio=policies)
>>> result.model_points, result.validation, result.verdict
>>> result.save("out")

Every function takes a run file, or a dict with its keys, and the `Options`. `modelpoint.ray` and `modelpoint.spark`
run them on a cluster.
"""

import importlib
from types import ModuleType

from ._commands import Explanation, check, compress, explain, scenarios, validate, value, verify
from ._errors import Error, InputError, InputWarning, RunError
from ._own_model import Stress
from ._request import Options
from ._result import Result
from ._workers import Workers

__all__ = [
    "Error",
    "Explanation",
    "InputError",
    "InputWarning",
    "Options",
    "Result",
    "RunError",
    "Stress",
    "Workers",
    "check",
    "compress",
    "explain",
    "scenarios",
    "validate",
    "value",
    "verify",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("ray", "spark"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
