"""Workers on a Ray cluster, which places and restarts them. It needs the extra `ray`.

>>> with modelpoint.ray.workers(8) as pool:
...     result = modelpoint.compress(run, workers=pool)
"""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import ray

from . import _native
from ._workers import Workers


class _Host:
    """The worker is threads of the actor's own process, so it ends with that."""

    def __init__(self, credentials: str, threads: int, memory: int | None, roots: list[str]) -> None:
        host = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
        self._server = _native.Server(host, credentials, threads, memory, roots)

    def address(self) -> str:
        return self._server.address


class _AddressBook:
    """Keeps one question open with each actor. One that was restarted answers with its new address."""

    def __init__(self, actors: Sequence[Any]) -> None:
        self._questions = {actor.address.remote(): actor for actor in actors}
        self._known: dict[Any, str] = {}

    def __call__(self) -> list[str]:
        for answered in ray.wait(list(self._questions), num_returns=len(self._questions), timeout=0)[0]:
            actor = self._questions.pop(answered)
            self._known.pop(actor, None)
            with suppress(ray.exceptions.RayActorError):
                self._known[actor] = ray.get(answered)
            self._questions[actor.address.remote()] = actor
        return list(self._known.values())


@dataclass(frozen=True)
class Pool(Workers):
    """What `workers=` takes."""

    actors: Sequence[Any] = field(default=(), repr=False)
    """Ray's handles."""


@contextmanager
def workers(
    count: int,
    *,
    threads: int = 1,
    memory: int | None = None,
    roots: Sequence[str | os.PathLike[str]] = (),
    wait: int = 600,
    **actor_options: Any,
) -> Iterator[Pool]:
    """Starts `count` actors with certificates of their own, and ends them with the block.

    Each takes `threads` CPUs, caches `memory` bytes, and reads its own parts of the files under `roots`.
    A run starts with the first, and fails after `wait` seconds without any. Further options go to Ray.
    """
    if count < 1 or threads < 1:
        raise ValueError("there must be a worker, and it needs a thread")
    is_ours = not ray.is_initialized()
    if is_ours:
        ray.init()
    theirs, ours = _native.certificates()
    host: Any = ray.remote(_Host)
    host, actors = host.options(**{"num_cpus": threads, "max_restarts": -1, **actor_options}), []
    try:
        for _ in range(count):
            actors.append(host.remote(theirs, threads, memory, [os.fspath(root) for root in roots]))
        yield Pool(**json.loads(ours), wait=wait, find=_AddressBook(actors), actors=actors)
    finally:
        for actor in actors:
            ray.kill(actor, no_restart=True)
        if is_ours:
            ray.shutdown()
