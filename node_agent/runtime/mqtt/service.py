"""The loop that a host, the medium and the coordinator share: messages in, one step, sleep."""

import asyncio
import secrets
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from node_agent.runtime.mqtt.access import PROBE, check_access
from node_agent.runtime.mqtt.address import BrokerAddress
from node_agent.runtime.mqtt.connection import BrokerError, Connection
from node_agent.runtime.mqtt.stream import SILENCE_S, Stream
from node_agent.runtime.mqtt.topics import Topics, reaches_mote
from node_agent.wire import WireError

MEDIUM = "the medium"
LONGEST_SLEEP_S = 0.25
LONGEST_TICK_S = 0.5
SIZE_SEARCH_S = 30.0
MOST_CONNECTIONS = 40  # a service gives up after this many short-lived connections in a row


class ServiceLost(ConnectionError):
    """Another service has never come, or has stayed away for too long."""


class Refusal(Exception):
    """The medium and this service cannot work together."""


@dataclass(frozen=True, slots=True)
class Uplink:
    """Where a run's services meet, and how long they wait at the start."""

    broker: BrokerAddress
    topics: Topics
    first_contact_s: float  # for the broker
    wait_s: float  # for each other


def new_session() -> int:
    return secrets.randbits(31) + 1


class Service:
    def __init__(self, uplink: Uplink, name: str, subscriptions: Sequence[str]) -> None:
        self.name = name
        self.uplink = uplink
        self.topics = uplink.topics
        self.connection = Connection(uplink.broker, name, subscriptions, self._on_message, self._on_connect)
        self.outage_s = uplink.wait_s  # until the scenario's is known
        self.connected_at = 0.0
        self.junk = 0  # messages that could not be read
        self.stopped = False
        self._wakeup = asyncio.Event()
        self._now = 0.0
        self._ticked_at = time.monotonic()
        self._lost_at = 0.0  # when the broker was last there
        self._has_connected = False
        self._connections: deque[float] = deque(maxlen=MOST_CONNECTIONS)
        self._unheard_at: dict[str, float] = {}

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        """Take one MQTT message, or raise `WireError`."""
        raise NotImplementedError

    def step(self, now: float) -> float:
        """Do what is due, publish, and return when to be called again at the latest."""
        raise NotImplementedError

    def trouble(self, now: float) -> str:
        """What keeps this service from its work, for the health check."""
        return "" if self.connection.connected else "waiting for the broker"

    def now(self) -> float:
        """Seconds since the start, less the time for which this process stood still.

        No answer could be read during a standstill, so it must not count towards anyone's timeout.
        """
        ticked_at = time.monotonic()
        self._now += min(ticked_at - self._ticked_at, LONGEST_TICK_S)
        self._ticked_at = ticked_at
        return self._now

    def check_stream(self, now: float, stream: Stream, peer: str) -> None:
        """Fail if a peer that is heard does not get what is sent. Finding the message size takes a while."""
        if stream.peer_is_deaf:
            topic = self.topics.tx(self.name) if peer == MEDIUM else self.topics.rx(peer)
            raise ServiceLost(
                f"{self.name} hears {peer}, which gets none of the answers. The ACL of "
                f"{self.connection.broker} must let {self.name} publish to {topic}, and {peer} read it"
            )
        if now - stream.heard_at > SILENCE_S:
            self._unheard_at[peer] = now
        elif blockage := stream.blockage(now, self._unheard_at.get(peer, 0.0), self.outage_s + SIZE_SEARCH_S):
            raise ServiceLost(f"{self.name} hears {peer}, but {blockage}. {self.describe_broker()}")

    async def watch_access(self) -> None:
        """Fail as soon as the broker denies a topic that this service publishes to."""
        published, checked = self.connection.published, 0
        while True:
            await asyncio.sleep(LONGEST_SLEEP_S)
            fresh, checked = list(published)[checked:], len(published)
            if topics := [topic for topic in fresh if not reaches_mote(topic)]:
                await check_access(self.uplink.broker, topics, reading=False)

    def describe_broker(self) -> str:
        losses = self.connection.losses
        dropped = f"The broker has closed the connection {losses:,} times. " if losses > 1 else ""
        return f"{dropped}Check the limits and the ACL of {self.connection.broker}"

    def wake(self) -> None:
        self._wakeup.set()

    def stop(self) -> None:
        self.stopped = True
        self.wake()

    async def serve(self) -> None:
        connection = asyncio.create_task(self.connection.run())
        loop = asyncio.get_running_loop()
        try:
            while not self.stopped:
                if connection.done():
                    connection.result()
                self._wakeup.clear()
                now = self.now()
                self._check_broker(now)
                alarm = loop.call_later(min(self.step(now) - now, LONGEST_SLEEP_S), self.wake)
                if not self.stopped:
                    await self._wakeup.wait()
                alarm.cancel()
        finally:
            self.connection.close()
            await asyncio.wait([connection], timeout=1.0 if self.connection.connected else 0)
            connection.cancel()
            connection.add_done_callback(lambda ended: ended.cancelled() or ended.exception())

    def _on_connect(self) -> None:
        # Each connection restarts the wait for the other services, so connections are counted and limited.
        self.connected_at = now = self.now()
        self._connections.append(now)
        self.wake()

    def _on_message(self, topic: str, payload: bytes) -> None:
        if payload == PROBE:
            return
        try:
            self.receive(self.now(), topic, payload)
        except WireError:
            self.junk += 1
        self.wake()

    def _check_broker(self, now: float) -> None:
        connection, uplink = self.connection, self.uplink
        made = self._connections
        if len(made) == MOST_CONNECTIONS and made[-1] - made[0] < MOST_CONNECTIONS * self.outage_s:
            raise BrokerError(f"no connection lasts: {connection.failure}. {self.describe_broker()}")
        if connection.connected:
            self._lost_at, self._has_connected = now, True
        elif self._has_connected and now - self._lost_at > self.outage_s:
            raise BrokerError(f"the broker at {connection.broker} has been away for {self.outage_s:g} s")
        elif not self._has_connected and now > uplink.first_contact_s and connection.failure:
            raise BrokerError(f"cannot reach the broker at {connection.broker}: {connection.failure}")
