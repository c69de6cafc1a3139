"""A health check over HTTP, on loopback: 200 while a service is in touch with its run, and otherwise 503."""

import asyncio
from collections.abc import Callable
from contextlib import closing, suppress

REQUEST_S = 2.0


async def start_health_server(port: int, trouble: Callable[[], str]) -> asyncio.Server:
    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, EOFError, asyncio.LimitOverrunError):
            await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), REQUEST_S)
            text = trouble()
            status = "503 Service Unavailable" if text else "200 OK"
            writer.write(f"HTTP/1.0 {status}\r\nContent-Type: text/plain\r\n\r\n{text or 'ok'}\n".encode())

    return await asyncio.start_server(answer, "127.0.0.1", port)
