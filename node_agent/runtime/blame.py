"""Where and when a node's code, or a user's, has raised an exception. The exception itself stays as it is."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NamedTuple

OWN_PACKAGES = ("node_agent", "coordinator", "motewalk")
_PASSED_OVER = (*OWN_PACKAGES, "contextlib", "importlib")
_EXITS = (SystemExit, GeneratorExit)
CODE_FAILURES = (Exception, *_EXITS)


class Blame(NamedTuple):
    node: int  # 0 for a planner, a codec outside a node, or a check
    time_s: float
    traceback: str


def blame(error: BaseException, node: int = 0, time_s: float = 0.0) -> None:
    """Mark `error`, with its traceback from where that leaves Motewalk's own code.

    The caller catches `CODE_FAILURES` and raises `error` again. For an exit, this raises `CodeExited` first.
    """
    if isinstance(error, _EXITS):
        blame(exited := _as_error(error), node, time_s)
        raise exited from None
    first = error.__traceback__
    while first and _package_of(first.tb_frame) in _PASSED_OVER:
        first = first.tb_next
    lines = traceback.format_exception(type(error), error, first or error.__traceback__)
    if not isinstance(error, MemoryError):
        error.__dict__["blame"] = Blame(node, time_s, "".join(lines).rstrip())


def blame_of(error: BaseException) -> Blame | None:
    found = error.__dict__.get("blame")
    return found if isinstance(found, Blame) else None


class CodeExited(RuntimeError):
    """Stands for a `sys.exit()` in users' code, which would pass for a run that had ended well."""


def _as_error(error: BaseException) -> CodeExited:
    """Motewalk's own exit, on a signal, goes on."""
    frames = [
        (_package_of(frame), frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    if frames[-1][0] in OWN_PACKAGES:
        raise error
    # `exit()` and argparse raise it in the standard library, and the user wants the line that called them.
    _, file, line = next((own for own in frames[::-1] if own[0] not in sys.stdlib_module_names), frames[-1])
    exited = CodeExited(f"your code tried to end the program with {error!r} in {file}, line {line}")
    return exited.with_traceback(error.__traceback__)


def _package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]


@contextmanager
def exits_as_errors() -> Iterator[None]:
    try:
        yield
    except _EXITS as error:
        blame(error)


class RaisedElsewhere(Exception):
    """Stands for an exception of users' code in another process."""

    def __init__(self, found: Blame) -> None:
        super().__init__(found.traceback)
        self.blame = found
