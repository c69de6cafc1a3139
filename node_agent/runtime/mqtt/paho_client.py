"""aiomqtt's client, mended where a handshake or a connection breaks off. It leans on internals of 2.x.

Messages go past aiomqtt, whose tasks and futures for each cost more than the rest of their way.
"""

import asyncio
import logging
import secrets
import socket
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Self

import aiomqtt

from node_agent.runtime.mqtt.address import BrokerAddress

CONNECT_S = 10.0  # for each answer of the handshake
KEEPALIVE_S = 30
CLOSED_EARLY = "it closed the connection without an answer"


class _LastError(logging.Logger):
    """paho only logs why a socket failed. All else that it logs is raised too, and reported by the caller."""

    text = ""

    def handle(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage().removeprefix("failed to receive on socket: ")


class PahoClient(aiomqtt.Client):
    def __init__(
        self, broker: BrokerAddress, on_news: Callable[[], None] = lambda: None, mqtt5: bool = False
    ) -> None:
        """`on_news` is called when the inbox has grown, and when the connection has ended."""
        self.inbox: deque[tuple[str, bytes]] = deque()  # topics and payloads, without retained ones
        self._on_news = on_news
        self._last_error = _LastError("paho", logging.ERROR)
        self._given_up = False
        self._opened = False  # the thread that opens the socket has left it to the loop
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=f"mw{secrets.token_hex(10)}",
            protocol=aiomqtt.ProtocolVersion.V5 if mqtt5 else aiomqtt.ProtocolVersion.V311,
            transport="websockets" if broker.websocket_path else "tcp",
            websocket_path=broker.websocket_path or None,
            tls_context=broker.files.context() if broker.tls else None,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            timeout=CONNECT_S,
            keepalive=KEEPALIVE_S,
            logger=self._last_error,
        )
        self._client.on_publish = None
        # Whoever was to hear of a lost connection may have failed first, and asyncio would print it.
        for future in (self._connected, self._disconnected):
            future.add_done_callback(lambda done: done.cancelled() or done.exception())

    def send(self, topic: str, payload: bytes) -> None:
        """At QoS 0. Leaving the `async with` waits for what has not yet been written."""
        self._client.publish(topic, payload)

    async def send_confirmed(self, topics: Sequence[str], payload: bytes) -> list[int]:
        """At QoS 1, for the reason code of each answer, which aiomqtt drops. MQTT 3.1.1 has only 0."""
        codes: dict[int, int] = {}
        self._client.on_publish = lambda client, userdata, number, code, properties: codes.update(
            {number: code.value}
        )
        numbers = [self._client.publish(topic, payload, qos=1).mid for topic in topics]
        async with asyncio.timeout(CONNECT_S):
            while len(codes) < len(numbers):
                self.raise_if_lost()
                await asyncio.sleep(0.01)
        return [codes[number] for number in numbers]

    def raise_if_lost(self) -> None:
        if self._disconnected.done():
            raise aiomqtt.MqttError(self._last_error.text or "it closed the connection")

    async def __aenter__(self) -> Self:
        try:
            await super().__aenter__()
        except BaseException:
            # After a timeout or a cancellation aiomqtt leaves the socket open, and goes on reading it.
            self._given_up = True
            if self._opened:
                self._loop.call_soon(self._hang_up)  # behind the calls that begin to watch it
            raise
        self._disconnected.add_done_callback(lambda _: self._on_news())
        return self

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        if not message.retain:
            self.inbox.append((message.topic, bytes(message.payload)))
            self._on_news()

    def _client_connect(self) -> None:
        """On a thread that cannot be cancelled. The loop must not touch the socket until that is done."""
        super()._client_connect()
        self._loop.call_soon_threadsafe(self._take_socket)

    def _take_socket(self) -> None:
        self._opened = True
        if self._given_up:
            self._hang_up()
        else:
            for watch in (self._on_socket_open, self._on_socket_register_write):
                watch(self._client, None, self._client.socket())

    def _hang_up(self) -> None:
        """At once, since the loop may be about to close."""
        self._client.disconnect()
        self._client.loop_write()

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        if self._opened:
            super()._on_socket_open(client, userdata, sock)

    def _on_disconnect(self, *arguments: Any, **options: Any) -> None:
        if self._given_up or self._connected.cancelled():
            return
        # aiomqtt would wait out its timeout. TLS 1.3 refuses a client's certificate only at this point.
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError(self._last_error.text or CLOSED_EARLY))
        else:
            super()._on_disconnect(*arguments, **options)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if client.socket() is sock:  # it may have closed since
                write()
            if client.socket() is sock and client.want_write():
                self._loop.add_writer(sock.fileno(), write)

        if self._opened:
            self._loop.call_soon(watch)
