"""Workers in other processes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Workers:
    """Running workers, and the credentials to reach them. A list of addresses will do where they need none."""

    addresses: Sequence[str] = ()
    """Each as HOST:PORT. A name stands for all its addresses."""
    authority: str | None = field(default=None, repr=False)
    """The authority of the workers' certificates, as PEM text."""
    certificate: str | None = field(default=None, repr=False)
    """The coordinator's own, as PEM text."""
    key: str | None = field(default=None, repr=False)
    """Its private key, as PEM text."""
    name: str | None = None
    """The name in the workers' certificates, if it is not their host's."""
    token: str | None = field(default=None, repr=False)
    insecure: bool = False
    """Allows policy data beyond loopback without protection."""
    wait: int = 30
    """The seconds that a run waits when it has no worker."""
    find: Callable[[], list[str]] | None = field(default=None, repr=False)
    """Gives the present IP:PORT of workers that a cluster places. It is asked often, and must not block."""
