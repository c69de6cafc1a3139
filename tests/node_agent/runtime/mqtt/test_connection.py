"""A connection against a broker of a few lines, which answers as a test tells it to."""

import asyncio
from contextlib import asynccontextmanager, closing

import aiomqtt
import pytest
from paho.mqtt.client import MQTT_ERR_NO_CONN

from motewalk.runs.mqtt.launch.brokers import open_broker
from node_agent.runtime.mqtt.address import BrokerAddress
from node_agent.runtime.mqtt.connection import BrokerError, Connection
from node_agent.runtime.mqtt.signals import bundles, read_bundle
from node_agent.runtime.mqtt.stream import BATCH_BYTES


@asynccontextmanager
async def scripted_broker(connack=0, suback=0):
    async def packet(reader):
        return await reader.readexactly((await reader.readexactly(2))[1])

    async def answer(reader, writer):
        with closing(writer):
            await packet(reader)
            writer.write(bytes([0x20, 2, 0, connack]))
            if not connack:
                writer.write(b"\x90\x03" + (await packet(reader))[:2] + bytes([suback]))
                await reader.read()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        yield BrokerAddress("127.0.0.1", server.sockets[0].getsockname()[1], username="ada", password="x")


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({"connack": 4}, "refused the user name or password"),
        ({"connack": 5}, "refused the user name or password"),
        ({"suback": 0x80}, "does not let this user subscribe to a/b"),
    ],
)
async def test_a_refusal_is_final_and_named(answers, message):
    async with scripted_broker(**answers) as broker:
        with pytest.raises(BrokerError, match=message):
            await Connection(broker, "host-1", ["a/b"], print, print).run()


async def test_subscribing_on_a_lost_connection_is_no_wrong_password(monkeypatch):
    """paho's error for that has the number 4, as MQTT's refusal of a password has."""
    subscribe = aiomqtt.Client.subscribe

    async def fail_once(*arguments, **options):
        monkeypatch.setattr(aiomqtt.Client, "subscribe", subscribe)
        raise aiomqtt.MqttCodeError(MQTT_ERR_NO_CONN, "Could not subscribe to topic")

    monkeypatch.setattr(aiomqtt.Client, "subscribe", fail_once)
    async with open_broker("embedded") as broker:
        connection = Connection(broker, "host-1", ["a/b"], print, lambda: connection.close())
        await connection.run()
    assert "code:4" in connection.failure


async def test_all_that_was_published_before_closing_arrives_in_order():
    """Far more than a socket takes at once."""
    sent, heard = [bytes([number]) * 500_000 for number in range(20)], []

    def send_all():
        for payload in sent:
            sender.publish("a/b", payload)
        sender.close()

    def hear(topic, payload):
        heard.append(payload)
        if len(heard) == len(sent):
            hearer.close()

    async with open_broker("embedded") as broker, asyncio.timeout(120), asyncio.TaskGroup() as tasks:
        sender = Connection(broker, "host-1", ["c"], print, send_all)
        hearer = Connection(broker, "medium", ["a/b"], hear, lambda: tasks.create_task(sender.run()))
        tasks.create_task(hearer.run())
    assert heard == sent


def test_bundles_stay_small_however_large_their_messages():
    messages = [bytes([number]) * 40_000 for number in range(100)]
    packed = list(bundles("run", messages, BATCH_BYTES))
    assert max(map(len, packed)) < BATCH_BYTES + 30
    assert [message for bundle in packed for message in read_bundle("run", bundle)] == messages
    assert list(bundles("run", [])) == []
