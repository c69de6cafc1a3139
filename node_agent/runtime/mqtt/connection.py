"""One MQTT connection that comes back by itself. It uses MQTT 3.1.1 at QoS 0, and retains nothing."""

import asyncio
import logging
import re
from collections import deque
from collections.abc import Callable, Sequence

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from node_agent.runtime.mqtt.address import BrokerAddress
from node_agent.runtime.mqtt.paho_client import CLOSED_EARLY, PahoClient

log = logging.getLogger(__name__)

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
        self.losses = 0  # of a connection that had been made
        self.published: dict[str, None] = {}  # the topics so far, in the order of their first use
        self._name = name
        self._topics = topics
        self._on_message = on_message
        self._on_connect = on_connect
        self._outbox: deque[tuple[str, bytes]] = deque()
        self._wakeup = asyncio.Event()
        self._closing = False

    def publish(self, topic: str, payload: bytes) -> None:
        """Queue a message. Without a connection it is dropped: whoever needs an answer asks again."""
        if self.connected:
            self.published[topic] = None
            self._outbox.append((topic, payload))
            self._wakeup.set()

    def close(self) -> None:
        """Let `run` return once the queue is sent. A flag, because aiomqtt can swallow a cancellation."""
        self._closing = True
        self._wakeup.set()

    async def run(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._closing:
            try:
                await self._connect_and_serve()
            except aiomqtt.MqttError as error:
                if isinstance(error, MqttConnectError) and error.rc in BAD_CREDENTIALS:
                    raise BrokerError(self._refusal()) from None
                if not self.connected and (refusal := self._tls_refusal(str(error))):
                    raise BrokerError(refusal) from None
                self.losses += self.connected
                if self.connected or not self.failure:
                    log.warning("%s: no connection to %s (%s); trying again", self._name, self.broker, error)
                self.failure = str(error) + ("" if self.connected else self._hint(str(error)))
            retry_s = FIRST_RETRY_S if self.connected else min(2 * retry_s, LONGEST_RETRY_S)
            self.connected = False
            self._outbox.clear()
            if not self._closing:
                await asyncio.sleep(retry_s)

    def _refusal(self) -> str:
        if self.broker.username is None:
            return f"the broker at {self.broker} wants a user name and password: mqtt://USER:PASSWORD@HOST"
        return f"the broker at {self.broker} refused the user name or password"

    def _tls_refusal(self, error: str) -> str:
        """What trying again cannot mend, from OpenSSL's name for it."""
        broker = f"the broker at {self.broker}"
        if "CERTIFICATE_VERIFY_FAILED" in error:
            return f"{broker} is not trusted: {error}. --ca names whom to trust"
        if "WRONG_VERSION_NUMBER" in error or "RECORD_LAYER_FAILURE" in error:
            return f"{broker} does not speak TLS on that port"
        if alert := re.search(r"_ALERT_(\w+)", error):
            reason = alert[1].lower().replace("_", " ")
            return f"{broker} refused the TLS handshake ({reason}). {self._certificate_hint()}"
        return ""

    def _certificate_hint(self) -> str:
        if self.broker.files.cert:
            return f"Check that it accepts the certificate in {self.broker.files.cert}"
        return "If it wants a client certificate, give --cert and --key"

    def _hint(self, error: str) -> str:
        if not any(sign in error for sign in (CLOSED_EARLY, "reset by peer", "EOF", "Broken pipe")):
            return ""
        if self.broker.tls:
            return (
                f". It broke off the TLS handshake, so that port may have no TLS. {self._certificate_hint()}"
            )
        return ". That port may want TLS or WebSockets: mqtts://, ws:// or wss://"

    async def _connect_and_serve(self) -> None:
        broker = self.broker
        async with PahoClient(broker, self._wakeup.set) as client:
            answers = await client.subscribe([(topic, 0) for topic in self._topics])
            for topic, answer in zip(self._topics, answers, strict=False):
                if answer != 0:
                    raise BrokerError(f"the broker at {broker} does not let this user subscribe to {topic}")
            self.connected = True
            log.info("%s: connected to %s", self._name, broker)
            self._on_connect()
            while self._exchange(client):
                await self._wakeup.wait()

    def _exchange(self, client: PahoClient) -> bool:
        """Pass on all that waits in either direction, and say whether to go on."""
        while client.inbox:
            self._on_message(*client.inbox.popleft())
        client.raise_if_lost()
        while self._outbox:
            client.send(*self._outbox.popleft())
        self._wakeup.clear()
        return not self._closing
