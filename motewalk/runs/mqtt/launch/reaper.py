"""Child processes that do not outlive this one, however it ends.

A killed process cleans nothing up, and neither Mosquitto nor a foreign mote watches its parent. So this file
also runs as a small process of its own. It is told the children's ids through a pipe, and ends those that are
left when the pipe closes.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

POLL_S = 0.05
STOP_S = 10.0  # for a host to close its flash


class Reaper(ExitStack):
    _process: "subprocess.Popen[bytes] | None" = None

    @contextmanager
    def start(self, command: Sequence[str], **options: Any) -> "Iterator[subprocess.Popen[bytes]]":
        """Takes the options of `Popen`. A child that still runs when the block ends is killed."""
        if self._process is None:
            own = [sys.executable, "-IS", __file__]
            self._process = self.enter_context(
                subprocess.Popen(own, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)
            )
        # In a session of its own, Ctrl-C does not reach it: the run stops its children in order, and its
        # broker last. The session also lets a mote behind a shell script be ended with the script.
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True, **options)
        try:
            self._tell(child.pid)
            yield child
        finally:
            child.kill()
            child.wait()
            self._tell(child.pid)

    def _tell(self, pid: int) -> None:
        """An id is told once as its process begins, and once as it ends."""
        assert self._process and self._process.stdin
        with suppress(OSError):  # the run does not need a reaper that someone has killed
            self._process.stdin.write(b"%d\n" % pid)


def _signal(pids: set[int], number: int) -> set[int]:
    """Return those that were there to be signalled."""
    reached = set()
    for pid in pids:
        with suppress(OSError):
            os.kill(pid, number)
            reached.add(pid)
    return reached


def _watch() -> None:
    orphans: set[int] = set()
    for line in sys.stdin:
        orphans ^= {int(line)}
    orphans = _signal(orphans, signal.SIGTERM)
    if sys.platform != "win32":  # where SIGTERM cannot be refused
        deadline = time.monotonic() + STOP_S
        while (orphans := _signal(orphans, 0)) and time.monotonic() < deadline:
            time.sleep(POLL_S)
        _signal(orphans, signal.SIGKILL)


if __name__ == "__main__":
    _watch()
