"""Runs services to their end: their broker, their signals, and their failures in the user's terms."""

import asyncio
import logging
import signal
import sqlite3
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

from motewalk.base.errors import EnvironmentFailure, InputError
from motewalk.base.interrupts import handle_stop_signals
from node_agent.runtime.mqtt.address import BrokerAddress, TlsFiles, parse_broker_url
from node_agent.runtime.mqtt.health import start_health_server
from node_agent.runtime.mqtt.loops import run_loop
from node_agent.runtime.mqtt.service import Refusal, Service, Uplink
from node_agent.runtime.mqtt.topics import Topics
from node_agent.store.flash import FlashError

MAX_NAME_BYTES = 200


class Servable(Protocol):
    async def serve(self) -> None: ...
    def stop(self) -> None: ...


class _AccessWatch:
    def __init__(self, service: Service) -> None:
        self._task = asyncio.create_task(service.watch_access())

    async def serve(self) -> None:
        await asyncio.wait([self._task])
        if not self._task.cancelled():
            self._task.result()

    def stop(self) -> None:
        self._task.cancel()


def read_broker(url: str, files: TlsFiles, takes: str = "a URL") -> BrokerAddress:
    try:
        broker = parse_broker_url(url)
    except ValueError as error:
        raise InputError(f"--broker takes {takes}, and this is no URL: {error}") from None
    check_tls_files(files, broker.tls)
    return replace(broker, files=files)


def check_tls_files(files: TlsFiles, tls: bool) -> None:
    if files.given() and not tls:
        raise InputError(f"--{min(files.given())} is for a broker whose URL begins with mqtts:// or wss://")
    if files.key and not files.cert:
        raise InputError("--key goes with --cert")
    where = " and ".join(str(path) for path in (files.cert, files.key) if path)
    for part, failure in (
        (TlsFiles(files.ca), f"--ca: cannot read a PEM certificate from {files.ca}"),
        (replace(files, ca=None), f"--cert: cannot read a PEM certificate and its key from {where}"),
    ):
        try:
            if part.given():
                part.context()
        except OSError as error:
            raise InputError(f"{failure}: {error.strerror}") from None


def read_name(name: str) -> Topics:
    if not 0 < len(name.encode(errors="surrogateescape")) <= MAX_NAME_BYTES:
        raise InputError(f"--name takes from 1 to {MAX_NAME_BYTES} bytes of text")
    return Topics(name)


def read_uplink(url: str, files: TlsFiles, name: str, wait_s: float) -> Uplink:
    return Uplink(read_broker(url, files), read_name(name), wait_s, wait_s)


@contextmanager
def failures_explained() -> Iterator[None]:
    try:
        yield
    except (Refusal, FlashError) as error:
        raise InputError(str(error)) from None
    except ConnectionError as error:
        raise EnvironmentFailure(str(error)) from error
    except sqlite3.OperationalError as error:
        raise EnvironmentFailure(f"cannot write the nodes' flash: {error}") from error


async def serve_together(services: Sequence[Servable]) -> None:
    """Serve until the first in the list has ended or any fails, then stop them all in good order."""
    tasks = [asyncio.create_task(service.serve()) for service in services]
    pending = set(tasks)
    try:
        while not tasks[0].done() and not any(task.exception() for task in tasks if task.done()):
            _, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for service in services:
            service.stop()
        outcomes = await asyncio.gather(*tasks, return_exceptions=True)
    with failures_explained():
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome


def begin_service(on_signal: Callable[[], object] = lambda: sys.exit(0)) -> None:
    """Log to standard error, and have SIGTERM and SIGINT call `on_signal` until `serve_alone` takes over."""
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    for package in ("motewalk", "node_agent"):
        logging.getLogger(package).setLevel(logging.INFO)
    handle_stop_signals(lambda *_: on_signal())


def serve_alone(service: Service, health_port: int | None) -> None:
    """Serve until the run is over, or until SIGTERM or SIGINT. Both are ignored from then on."""

    async def serve() -> None:
        loop = asyncio.get_running_loop()
        handle_stop_signals(lambda *_: loop.call_soon_threadsafe(service.stop))
        server = None
        try:
            if health_port:
                server = await start_health_server(health_port, lambda: service.trouble(service.now()))
            await serve_together([service, _AccessWatch(service)])
        finally:
            # The exit status is settled, and compose stops every container as soon as one has ended.
            handle_stop_signals(signal.SIG_IGN)
            if server:
                server.close()
        logging.getLogger(__name__).info("%s: stopped", service.name)

    run_loop(serve())
