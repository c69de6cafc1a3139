"""A handshake that is given up leaves no socket open and no error behind."""

import asyncio
import socket
import threading

import aiomqtt
import pytest
from paho.mqtt import client as paho

from node_agent.runtime.mqtt import paho_client
from node_agent.runtime.mqtt.address import BrokerAddress


@pytest.mark.parametrize("moment", ["opening the socket", "awaiting the answer", "timed out"])
def test_a_handshake_that_is_given_up_hangs_up(moment, monkeypatch, caplog):
    may_open = threading.Event()
    connect = aiomqtt.Client._client_connect
    monkeypatch.setattr(aiomqtt.Client, "_client_connect", lambda self: may_open.wait() and connect(self))
    if moment == "timed out":
        monkeypatch.setattr(paho_client, "CONNECT_S", 0.05)

    async def give_up():
        greeted, hung_up = asyncio.Event(), asyncio.Event()

        async def never_answer(reader, writer):
            while await reader.read(1024):
                greeted.set()
            writer.close()
            hung_up.set()

        async with await asyncio.start_server(never_answer, "127.0.0.1", 0) as server:
            client = paho_client.PahoClient(BrokerAddress("127.0.0.1", server.sockets[0].getsockname()[1]))
            handshake = asyncio.create_task(client.__aenter__())
            await asyncio.sleep(0)
            if moment != "opening the socket":
                may_open.set()
                await greeted.wait()
            if moment != "timed out":
                handshake.cancel()
            await asyncio.wait([handshake])
            may_open.set()
            await asyncio.wait_for(hung_up.wait(), 20)
        return handshake.cancelled() or isinstance(handshake.exception(), aiomqtt.MqttError)

    assert asyncio.run(give_up())
    assert [record for record in caplog.records if record.exc_info] == []


def test_the_loop_leaves_a_socket_alone_while_it_is_being_opened(monkeypatch, caplog):
    """The handshake is cancelled in that moment, and the loop closes as soon as it can."""
    opening, may_go_on = threading.Event(), threading.Event()
    announce = paho.Client._call_socket_open

    def announce_late(client, sock):
        opening.set()
        may_go_on.wait()
        announce(client, sock)

    async def cancel(port):
        client = paho_client.PahoClient(BrokerAddress("127.0.0.1", port))
        handshake = asyncio.create_task(client.__aenter__())
        await asyncio.to_thread(opening.wait)
        handshake.cancel()
        for _ in range(10):
            await asyncio.sleep(0)
        may_go_on.set()
        return client

    monkeypatch.setattr(paho.Client, "_call_socket_open", announce_late)
    with socket.create_server(("127.0.0.1", 0)) as server:
        client = asyncio.run(cancel(server.getsockname()[1]))
    assert client._client.socket() is None
    assert caplog.records == []
