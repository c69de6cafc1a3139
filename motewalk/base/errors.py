"""The failures that users see as one message, each with its exit status."""

from collections.abc import Iterator
from contextlib import contextmanager


class MotewalkError(Exception):
    exit_status = 4


class InputError(MotewalkError, ValueError):
    """A scenario, file or argument is wrong. The message names which, and where."""

    exit_status = 2


class EnvironmentFailure(MotewalkError):
    """The machine let the run down: no broker, a full disk."""

    exit_status = 4


def check_format(path: object, found: object, known: int) -> None:
    """Refuse a stored file whose format this version does not read."""
    if found != known:
        raise InputError(f"{path} has format {found}; this version reads {known}")


@contextmanager
def memory_explained() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        error.__traceback__ = None  # its frames hold the memory
        raise EnvironmentFailure("out of memory. Use smaller inputs, or allow the process more.") from None
