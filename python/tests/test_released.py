"""A program that was written against the released package still finds its names, parameters and attributes."""

import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import pytest

import modelpoint

pytestmark = pytest.mark.released

VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


@pytest.fixture(scope="module")
def released() -> ModuleType:
    """The released Python source under another name. It is only inspected, so today's compiled part will do."""
    source = Path(os.environ["MODELPOINT_TEST_RELEASED"], "27f64a1/python/modelpoint/__init__.py")
    spec = importlib.util.spec_from_file_location("released", source)
    assert spec and spec.loader
    package = importlib.util.module_from_spec(spec)
    sys.modules["released"] = package
    sys.modules["released._native"] = importlib.import_module("modelpoint._native")
    spec.loader.exec_module(package)
    return package


def broken_calls(name: str, before: Callable[..., Any], after: Callable[..., Any]) -> list[str]:
    """The ways in which a call that suited `before` could fail with `after`, or mean something else."""
    old = inspect.signature(before).parameters
    new = inspect.signature(after).parameters
    faults = []
    for position, parameter in enumerate(old.values()):
        found = new.get(parameter.name)
        if found is None or found.kind != parameter.kind:
            faults.append(f"{name} has lost {parameter.name}")
        elif parameter.kind in POSITIONAL and list(new).index(parameter.name) != position:
            faults.append(f"{name} has moved {parameter.name}")
        elif parameter.default is not parameter.empty and found.default != parameter.default:
            faults.append(f"{name} has another default for {parameter.name}")
    for parameter in new.values():
        if parameter.name not in old and parameter.default is parameter.empty and parameter.kind not in VARIADIC:
            faults.append(f"{name} now needs {parameter.name}")
    return faults


def public_members(kind: type) -> set[str]:
    return {name for name in [*dir(kind), *inspect.get_annotations(kind)] if not name.startswith("_")}


def broken_promises(name: str, before: Any, after: Any) -> list[str]:
    if not inspect.isclass(before):
        return broken_calls(name, before, after)
    faults = [f"{name} has lost {member}" for member in sorted(public_members(before) - public_members(after))]
    lost_bases = {base.__name__ for base in before.__mro__} - {base.__name__ for base in after.__mro__}
    faults += [f"{name} is no {base} any more" for base in sorted(lost_bases)]
    for member, method in inspect.getmembers(before, inspect.isfunction):
        # Only the package makes a result.
        is_public = not member.startswith("_") or (member == "__init__" and name != "Result")
        if is_public and hasattr(after, member):
            faults += broken_calls(f"{name}.{member}", method, getattr(after, member))
    return faults


def test_every_released_name_keeps_its_promises(released: ModuleType) -> None:
    assert len(released.__all__) == 16
    assert set(released.__all__) <= set(modelpoint.__all__)
    for name in released.__all__:
        assert broken_promises(name, getattr(released, name), getattr(modelpoint, name)) == []


@pytest.mark.parametrize(("module", "name"), [("ray", "workers"), ("spark", "compress")])
def test_so_do_those_for_clusters(released: ModuleType, module: str, name: str) -> None:
    before = getattr(getattr(released, module), name)
    after = getattr(getattr(modelpoint, module), name)
    assert broken_promises(name, before, after) == []


def test_a_result_has_the_released_attributes(released: ModuleType, term: Path) -> None:
    before = released.Result(None, None, "", True)
    attributes = {name for name in dir(before) if not name.startswith("_")}
    assert {"summary", "verdict"} <= attributes <= set(dir(modelpoint.value(term)))


def test_each_kind_of_break_is_seen() -> None:
    def before(first: int, second: int, *, gone: int = 0, changed: int = 1) -> None: ...
    def after(second: int, first: int, *, changed: int = 2, needed: int, optional: int = 0) -> None: ...

    assert broken_promises("f", before, after) == [
        "f has moved first",
        "f has moved second",
        "f has lost gone",
        "f has another default for changed",
        "f now needs needed",
    ]
    assert "Stress has lost lapse" in broken_promises("Stress", modelpoint.Stress, modelpoint.Explanation)
