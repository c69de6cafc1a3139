"""One MQTT connection that comes back by itself. It uses MQTT 3.1.1 at QoS 0, and retains nothing."""

import asyncio
import logging
import secrets
import socket
import ssl
from collections import deque
from collections.abc import Callable, Sequence

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from node_agent.mqtt.address import BrokerAddress

log = logging.getLogger(__name__)
# Its failures are raised as well, and reported once by the caller.
_library_log = logging.getLogger(f"{__name__}.aiomqtt")
_library_log.setLevel(logging.CRITICAL)

CONNECT_S = 10.0  # for each answer of the handshake. aiomqtt leaves the socket open when it gives up.
KEEPALIVE_S = 30
FIRST_RETRY_S, LONGEST_RETRY_S = 0.1, 1.0
BAD_CREDENTIALS = (134, 135)  # paho gives the CONNACK codes 4 and 5 the numbers of MQTT 5


class BrokerError(ConnectionError):
    """The broker refuses this client, or has stayed away for too long."""


class Connection:
    def __init__(
        self,
        broker: BrokerAddress,
        name: str,
        topics: Sequence[str],
        on_message: Callable[[str, bytes], None],
        on_connect: Callable[[], None],
    ) -> None:
        self.broker = broker
        self.connected = False
        self.failure = ""  # why the last attempt ended
        self._name = name
        self._topics = topics
        self._on_message = on_message
        self._on_connect = on_connect
        self._outbox: deque[tuple[str, bytes]] = deque()
        self._stirred = asyncio.Event()
        self._closing = False

    def publish(self, topic: str, payload: bytes) -> None:
        """Queue a message. Without a connection it is dropped: whoever needs an answer asks again."""
        if self.connected:
            self._outbox.append((topic, payload))
            self._stirred.set()

    def close(self) -> None:
        """Let `run` return once the queue is sent. A flag, because aiomqtt can swallow a cancellation."""
        self._closing = True
        self._stirred.set()

    async def run(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._closing:
            try:
                await self._connect_and_serve()
            except aiomqtt.MqttError as error:
                if isinstance(error, MqttConnectError) and error.rc in BAD_CREDENTIALS:
                    raise BrokerError(self._refusal()) from None
                if "CERTIFICATE_VERIFY_FAILED" in str(error):
                    raise BrokerError(
                        f"the broker at {self.broker} is not trusted: {error}. --ca names whom to trust"
                    ) from None
                if self.connected or not self.failure:
                    log.warning("%s: no connection to %s (%s); trying again", self._name, self.broker, error)
                self.failure = str(error)
            retry_s = FIRST_RETRY_S if self.connected else min(2 * retry_s, LONGEST_RETRY_S)
            self.connected = False
            self._outbox.clear()
            if not self._closing:
                await asyncio.sleep(retry_s)

    def _refusal(self) -> str:
        if self.broker.username is None:
            return f"the broker at {self.broker} wants a user name and password: mqtt://USER:PASSWORD@HOST"
        return f"the broker at {self.broker} refused the user name or password"

    async def _connect_and_serve(self) -> None:
        broker = self.broker
        client = aiomqtt.Client(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=f"mw{secrets.token_hex(10)}",
            tls_context=ssl.create_default_context(cafile=broker.ca) if broker.tls else None,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            timeout=CONNECT_S,
            keepalive=KEEPALIVE_S,
            logger=_library_log,
        )
        async with client:
            answers = await client.subscribe([(topic, 0) for topic in self._topics])
            for topic, answer in zip(self._topics, answers, strict=False):
                if answer != 0:
                    raise BrokerError(f"the broker at {broker} does not let this user subscribe to {topic}")
            self.connected = True
            log.info("%s: connected to %s", self._name, broker)
            self._on_connect()
            tasks = [asyncio.create_task(self._read(client)), asyncio.create_task(self._write(client))]
            try:
                done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for task in tasks:
                    task.cancel()
                    task.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
            done.pop().result()

    async def _read(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            if not message.retain:
                self._on_message(message.topic.value, bytes(message.payload))

    async def _write(self, client: aiomqtt.Client) -> None:
        while self.connected and (self._outbox or not self._closing):
            if self._outbox:
                await client.publish(*self._outbox.popleft(), timeout=float("inf"))
            else:
                self._stirred.clear()
                await self._stirred.wait()
