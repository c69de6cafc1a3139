"""Asks whether a broker's ACL allows the topics of a run, since MQTT 3.1.1 drops what is denied in silence.

A connection of its own publishes a probe on each topic. Under MQTT 5 the broker answers whether it may.
Whether a user may read a topic shows only in a message that arrives, and so only if it may write there too.
"""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

import aiomqtt

from node_agent.runtime.mqtt.address import BrokerAddress
from node_agent.runtime.mqtt.connection import BrokerError
from node_agent.runtime.mqtt.paho_client import PahoClient

PROBE = b"motewalk: access check"  # which every service ignores
NOT_AUTHORIZED = 135
CONNECT_S = 3.0
ROUNDS, ROUND_S = 30, 0.1


async def check_access(broker: BrokerAddress, topics: Sequence[str], reading: bool) -> None:
    """Raise `BrokerError` for what is denied. The services' connections report any other trouble."""
    # Under 3.1.1 the broker does not answer, so there only a probe that fails to come back tells anything.
    for mqtt5 in (True, False) if reading else (True,):
        with suppress(aiomqtt.MqttError, TimeoutError):
            async with asyncio.timeout(CONNECT_S) as limit, PahoClient(broker, mqtt5=mqtt5) as client:
                limit.reschedule(None)
                denied = await _denied(client, topics, reading, mqtt5)
            if denied:
                user = "anonymous users" if broker.username is None else f"the user {broker.username!r}"
                raise BrokerError(f"the ACL of the broker at {broker} does not let {user} {denied}")
            return
        if limit.expired():
            return


async def _denied(client: PahoClient, topics: Sequence[str], reading: bool, mqtt5: bool) -> str:
    if reading:
        answers = await client.subscribe([(topic, 0) for topic in topics])
        if refused := [topic for topic, answer in zip(topics, answers, strict=False) if answer != 0]:
            return f"subscribe to {_some(refused)}"
    unheard = list(topics)
    # Each round waits for the broker's answers, so a slow broker or a busy machine is not taken for a denial.
    for _ in range(ROUNDS):
        codes = await client.send_confirmed(unheard, PROBE)
        if refused := [topic for topic, code in zip(unheard, codes, strict=True) if code == NOT_AUTHORIZED]:
            return f"publish to {_some(refused)}"
        if not reading:
            return ""
        await asyncio.sleep(ROUND_S)
        heard = {topic for topic, _ in client.inbox}
        if not (unheard := [topic for topic in unheard if topic not in heard]):
            return ""
    return f"{'read' if mqtt5 else 'both publish to and read'} {_some(unheard)}"


def _some(topics: Sequence[str]) -> str:
    return ", ".join(topics[:4]) + (f" and {len(topics) - 4:,} more" if topics[4:] else "")
