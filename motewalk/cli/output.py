"""Standard output and error that never fail. A reader that has gone must not change a command's result."""

import io
import json
import os
import select
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TextIO


class _LenientFile(io.FileIO):
    gone = False

    def write(self, data: Any) -> int:
        try:
            while not self.gone:
                if (written := super().write(data)) is not None:
                    return written
                select.select([], [self], [])  # someone has made the pipe non-blocking
        except OSError as error:
            self.gone = True
            if not isinstance(error, BrokenPipeError) and self.fileno() == 1:
                print(f"motewalk: cannot write to standard output: {error.strerror}", file=sys.stderr)
        return len(data)


def warn(*warnings: str) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def print_result(as_json: bool, result: object, lines: Iterable[str]) -> None:
    print(json.dumps(result) if as_json else "\n".join(lines))


def guard_output() -> None:
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # the next file to be opened would take its number, and get a library's prints
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    sys.stdout, sys.stderr = _guarded(sys.stdout, sys.__stdout__, 1), _guarded(sys.stderr, sys.__stderr__, 2)


def output_is_gone() -> bool:
    """Whether a long listing may as well stop."""
    with suppress(AttributeError):
        return bool(sys.stdout.buffer.raw.gone)  # type: ignore[union-attr]
    return False


def _guarded(stream: TextIO | None, original: TextIO | None, descriptor: int) -> TextIO:
    if stream and (stream is not original or (sys.platform == "win32" and stream.isatty())):
        return stream  # a caller's own, or a console, which is no plain file
    raw = _LenientFile(descriptor, "w", closefd=False)
    by_line = descriptor == 2 or raw.isatty() or getattr(stream, "write_through", False)
    encoding = stream.encoding if stream else "utf-8"
    # A pipe on Windows cannot spell ρ, or every node id.
    return io.TextIOWrapper(io.BufferedWriter(raw), encoding, "backslashreplace", line_buffering=by_line)
