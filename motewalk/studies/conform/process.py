"""The command that plays the mote. Without one, the mote is a board, or its user has started it."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress

from motewalk.base.errors import InputError
from motewalk.runs.mqtt.launch.children import ask_to_end
from motewalk.runs.mqtt.launch.reaper import Reaper
from node_agent.runtime.mqtt.service import Uplink


class MoteProcess:
    def __init__(self, command: Sequence[str], uplink: Uplink) -> None:
        self.command = command
        self._variables = {"MOTEWALK_BROKER": uplink.broker.secret_url(), "MOTEWALK_NAME": uplink.topics.name}
        self._process: subprocess.Popen[bytes] | None = None
        self._running = ExitStack()

    @property
    def status(self) -> int | None:
        """The exit status, if the command has ended by itself."""
        return self._process.poll() if self._process else None

    def start(self) -> None:
        if not self.command:
            return
        reaper = self._running.enter_context(Reaper())
        starting = reaper.start(self.command, env=os.environ | self._variables, stdout=sys.stderr)
        try:
            self._process = self._running.enter_context(starting)
        except OSError as error:
            raise InputError(f"cannot start {self.command[0]}: {error.strerror}") from None

    async def stop(self) -> None:
        """SIGTERM comes first, since a command such as `docker run` can pass only that on."""
        process, self._process = self._process, None
        with self._running:
            if process is None:
                return
            try:
                await ask_to_end(process)
            finally:
                if sys.platform != "win32":
                    with suppress(OSError):
                        os.killpg(process.pid, signal.SIGKILL)
