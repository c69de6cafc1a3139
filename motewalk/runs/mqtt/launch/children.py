"""The services of `run --hosts` as child processes. One that is killed is started again."""

import asyncio
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from motewalk.base.errors import EnvironmentFailure
from motewalk.runs.mqtt.launch.reaper import POLL_S, STOP_S, Reaper
from node_agent.runtime.mqtt.service import Uplink

MOST_RESTARTS = 3


class Child:
    def __init__(
        self, name: str, arguments: Sequence[str], uplink: Uplink, logs: Path, reaper: Reaper
    ) -> None:
        self.name = name
        self._reaper = reaper
        self._log = logs / f"{name}.log"
        self._command = [sys.executable, "-P", "-m", "motewalk", *arguments, f"--name={uplink.topics.name}"]
        self._command += [f"--{flag}={path}" for flag, path in uplink.broker.files.given().items()]
        # The URL goes by the environment, since anyone on the machine can read a command line.
        self._environment = {key: text for key, text in os.environ.items() if not key.startswith("MOTEWALK_")}
        self._environment["MOTEWALK_BROKER"] = uplink.broker.secret_url()
        self._environment["PYTHONPATH"] = os.pathsep.join(entry or os.curdir for entry in sys.path)
        self._stopped = False

    def stop(self) -> None:
        self._stopped = True

    async def serve(self) -> None:
        for _ in range(1 + MOST_RESTARTS):
            status = await self._run_once()
            if self._stopped:
                return
            if status > 0:
                last_line = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise EnvironmentFailure(f"{self.name} failed: {last_line.removeprefix('motewalk: ')}")
            if status == 0:
                return
        raise EnvironmentFailure(f"{self.name} was killed {1 + MOST_RESTARTS} times. Is memory short?")

    async def _run_once(self) -> int:
        with (
            self._log.open("ab") as log,
            self._reaper.start(self._command, env=self._environment, stdout=log, stderr=log) as process,
        ):
            try:
                while process.poll() is None and not self._stopped:
                    await asyncio.sleep(POLL_S)
            finally:
                await ask_to_end(process)
        return process.returncode


async def ask_to_end(process: "subprocess.Popen[bytes]") -> None:
    """Send SIGTERM, and give it time."""
    process.terminate()
    for _ in range(round(STOP_S / POLL_S)):
        if process.poll() is not None:
            break
        await asyncio.sleep(POLL_S)
