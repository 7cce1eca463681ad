"""Waits for a command, shows how far it is, and stops it at Ctrl-C."""

import contextlib
import json
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from tqdm.auto import tqdm

from . import _native
from ._errors import Error, InputWarning
from ._request import Options
from ._workers import Workers

_CREDENTIALS = ("authority", "certificate", "key", "name", "token", "insecure")


def warn(message: str) -> None:
    """As from the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def execute(request: Mapping[str, Any], options: Options, tell: Callable[[str], None] = warn) -> tuple[str, bool]:
    """Gives the summary, and whether any tolerance was met. `tell` gets each warning."""
    given = options.get("workers") or ()
    workers = given if isinstance(given, Workers) else Workers([given] if isinstance(given, str) else given)
    reach = {
        "workers": list(workers.addresses),
        "has_placed_workers": workers.find is not None,
        "wait": workers.wait,
        "credentials": {key: getattr(workers, key) for key in _CREDENTIALS},
    }
    running = _native.Running(json.dumps({**request, **reach}, default=os.fspath))
    hidden = f"{request['frames']}{os.sep}" if "frames" in request else "\0"
    try:
        ending = _follow(running, workers, options, lambda warning: tell(warning.replace(hidden, "")))
    except Error as error:
        raise type(error)(str(error).replace(hidden, "")) from None
    except BaseException:
        running.stop()
        with contextlib.suppress(Error):
            running.wait(2)
        raise
    return ending[0].replace(hidden, ""), ending[1]


def _follow(
    running: _native.Running, workers: Workers, options: Options, tell: Callable[[str], None]
) -> tuple[str, bool]:
    is_watched = options.get("progress", "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty()))
    with tqdm(unit=" tasks", delay=1, leave=False, miniters=0, disable=not is_watched) as bar:
        while True:
            if workers.find:
                running.place(workers.find())
            try:
                ending = running.wait(0.1)
            finally:
                for warning in running.take_warnings():
                    tell(warning)
            if ending:
                return ending
            phase, done, bar.total = running.progress()
            bar.set_description(phase, refresh=False)
            bar.update(done - bar.n)
