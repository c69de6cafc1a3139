"""The broker of a local run: embedded amqtt, a private Mosquitto, or one that the user names."""

import asyncio
import logging
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import warnings
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager
from pathlib import Path

from motewalk.base.errors import EnvironmentFailure
from motewalk.runs.mqtt.launch.reaper import Reaper
from motewalk.runs.mqtt.launch.serving import check_tls_files, read_broker
from node_agent.runtime.mqtt.address import BrokerAddress, TlsFiles

LOOPBACK = "127.0.0.1"
MOSQUITTO_CONFIG = """\
listener {port} {host}
allow_anonymous true
set_tcp_nodelay true
persistence false
log_dest stderr
log_type error
"""


def choose_broker(given: str | None, files: TlsFiles) -> str | BrokerAddress:
    if given and given not in ("embedded", "mosquitto"):
        return read_broker(given, files, "embedded, mosquitto or a URL")
    check_tls_files(files, tls=False)
    return given or "embedded"


def first_contact_s(broker: str | BrokerAddress) -> float:
    """A wrong address should fail at once. A private broker is known to be there, however slow."""
    return 1.0 if isinstance(broker, BrokerAddress) else 60.0


@asynccontextmanager
async def open_broker(broker: str | BrokerAddress) -> AsyncIterator[BrokerAddress]:
    if isinstance(broker, BrokerAddress):
        yield broker
    else:
        with reserved_port() as port:
            address = BrokerAddress(LOOPBACK, port)
            async with (_embedded if broker == "embedded" else _mosquitto)(address):
                yield address


@contextmanager
def reserved_port() -> Iterator[int]:
    """A port that a server can take, and that no other socket is given by chance meanwhile."""
    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind((LOOPBACK, 0))
        port = held.getsockname()[1]
        if sys.platform != "linux":  # only there may a server share it with a socket that does not listen
            held.close()
        yield port


def find_mosquitto() -> str:
    folders = [os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin"]
    program = shutil.which("mosquitto", path=os.pathsep.join(folders))
    if program is None:
        raise EnvironmentFailure("Mosquitto is not installed. Install it, or leave out --broker mosquitto.")
    return program


@asynccontextmanager
async def _embedded(address: BrokerAddress) -> AsyncIterator[None]:
    from amqtt.broker import Broker

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{address.host}:{address.port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        broker = Broker(config)
    await broker.start()
    try:
        yield
    finally:
        await broker.shutdown()


@asynccontextmanager
async def _mosquitto(address: BrokerAddress) -> AsyncIterator[None]:
    program = find_mosquitto()
    with Reaper() as reaper, ExitStack() as running:
        # The folder goes as soon as it has been read, so that a killed run leaves none.
        with tempfile.TemporaryDirectory(prefix="motewalk-") as folder:
            config = Path(folder, "mosquitto.conf")
            config.write_text(MOSQUITTO_CONFIG.format(port=address.port, host=address.host))
            broker = reaper.start([program, "-c", str(config)], stdout=subprocess.DEVNULL)
            await _wait_for_listener(address, running.enter_context(broker))
        yield


async def _wait_for_listener(address: BrokerAddress, process: "subprocess.Popen[bytes]") -> None:
    while process.poll() is None:
        try:
            socket.create_connection((address.host, address.port)).close()
        except OSError:
            await asyncio.sleep(0.02)
        else:
            return
    raise EnvironmentFailure(f"Mosquitto stopped as it started, with status {process.returncode}")
