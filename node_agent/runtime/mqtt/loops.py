"""Event loops that aiomqtt can use. It needs `add_reader`, which Windows' default loop lacks."""

import asyncio
import socket
import sys
from collections.abc import Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

T = TypeVar("T")


def run_loop(main: Coroutine[Any, Any, T], selecting: bool = sys.platform == "win32") -> T:
    """Like `asyncio.run`."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop if selecting else None) as runner:
        return runner.run(main)


async def on_suitable_loop(main: Coroutine[Any, Any, T]) -> T:
    """Await `main` on this loop, or if it will not do, on another in a thread."""
    if _watches_sockets(asyncio.get_running_loop()):
        return await main
    started: Future[asyncio.Task[T]] = Future()

    async def announce() -> T:
        started.set_result(asyncio.ensure_future(main))
        return await started.result()

    with ThreadPoolExecutor(1) as pool:
        outcome = asyncio.wrap_future(pool.submit(run_loop, announce(), True))
        try:
            return await asyncio.shield(outcome)
        except asyncio.CancelledError:
            task = started.result()
            with suppress(RuntimeError):  # it has just ended
                task.get_loop().call_soon_threadsafe(task.cancel)
            await asyncio.gather(outcome, return_exceptions=True)
            raise


def _watches_sockets(loop: asyncio.AbstractEventLoop) -> bool:
    with socket.socket() as probe:
        try:
            loop.add_reader(probe, lambda: None)
        except NotImplementedError:
            return False
        return loop.remove_reader(probe)
