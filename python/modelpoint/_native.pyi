from os import PathLike
from pathlib import Path

def command_line(words: list[str]) -> int:
    """Runs the command, and gives its exit status."""

def probes() -> str:
    """The uniform stresses that points are fitted to, as JSON."""

def certificates() -> tuple[str, str]:
    """New credentials for the workers and for the coordinator, as JSON."""

def store(frame: object, path: PathLike[str]) -> None:
    """Writes an Arrow stream as Parquet."""

class Table:
    def __init__(self, path: PathLike[str], is_for_people: bool, threads: int) -> None: ...
    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...

class PrivateFolder:
    path: Path
    def __init__(self, parent: str) -> None: ...
    def remove(self) -> None:
        """It does nothing in a forked process."""

class Running:
    def __init__(self, request: str) -> None: ...
    def wait(self, seconds: float) -> tuple[str, bool] | None:
        """The summary and whether the tolerance was met, once it has ended."""
    def progress(self) -> tuple[str, int, int]:
        """The phase, and its tasks that are done and planned."""
    def take_warnings(self) -> list[str]: ...
    def place(self, addresses: list[str]) -> None: ...
    def stop(self) -> None: ...

class Server:
    address: str
    def __init__(self, host: str, credentials: str, threads: int, memory: int | None, roots: list[str]) -> None: ...
    def stop(self) -> None: ...
