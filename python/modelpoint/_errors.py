"""What goes wrong, in the words of the command line."""


class Error(Exception):
    """A run did not finish."""


class InputError(Error, ValueError):
    """The run file or an input is at fault, so running it again will not help. The command exits with status 2."""


class RunError(Error, RuntimeError):
    """A worker, the network or a disk failed, or a record does not hold. The command exits with status 1."""


class InputWarning(UserWarning):
    """An input may have been misread. `strict=True` makes it an error."""
