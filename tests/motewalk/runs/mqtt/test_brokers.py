"""Brokers as they are hosted: with limits, client certificates and WebSockets."""

import asyncio
import subprocess

import pytest

import motewalk
from motewalk.inputs.scenario.schema import MissionSection
from motewalk.runs.mqtt.medium.watchdog import Watchdog
from node_agent.runtime.mqtt import service
from tests.deploy.rig import GATED, assert_all_saved


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
@pytest.mark.parametrize("size", ["small", pytest.param("default", marks=pytest.mark.slow)])
def test_a_run_finds_the_size_that_the_broker_takes(rig, limit, size):
    if size == "default":
        rig.scenario.write_text("")
    rig.broker(f"allow_anonymous true\n{limit} {60_000 if size == 'default' else 12_000}")
    run = rig.motewalk("run", rig.scenario, "--out", rig.out, "--broker", rig.url)
    assert run.wait() == 0
    assert "Traceback" not in run.output
    assert_all_saved(rig.out, rig.scenario)


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
def test_a_broker_that_takes_too_little_ends_the_run(rig, monkeypatch, limit):
    monkeypatch.setattr(service, "SIZE_SEARCH_S", 1.0)
    rig.broker(f"allow_anonymous true\n{limit} 200")
    with pytest.raises(
        motewalk.EnvironmentFailure, match=r"no message of \d+ bytes has arrived|no word|no connection lasts"
    ):
        motewalk.run(rig.scenario, broker=rig.url, out=rig.out, wait=5, overrides={"mission.outage_s": 3})


def test_a_mote_that_never_comes_is_not_awaited_for_ever(rig):
    with pytest.raises(motewalk.EnvironmentFailure, match=r"no word from .*'mote-3' for 2 s"):
        motewalk.run(rig.scenario, out=rig.out, wait=2, overrides={"field.external": ["3"]})


def test_the_watchdog_allows_for_planning_and_rests():
    watchdog = Watchdog(MissionSection(patience_s=1, outage_s=6), slack_s=0)
    assert watchdog.stalled_s(100, "a", excused=False, resting=False) == 0
    assert watchdog.stalled_s(111, "a", excused=False, resting=True) == 0
    assert watchdog.stalled_s(111, "a", excused=False, resting=False) == 11
    assert watchdog.stalled_s(112, "a", excused=True, resting=False) == 0
    assert watchdog.stalled_s(200, "b", excused=False, resting=False) == 0


@pytest.fixture
def certify(rig):
    def certify(name):
        key, certificate = rig.folder / f"{name}.key", rig.folder / f"{name}.pem"
        request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -addext"
        files = ["subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
        subprocess.run([rig.program("openssl"), *request.split(), *files], check=True, capture_output=True)
        return {"cert": certificate, "key": key}

    return certify


def test_client_certificates(rig, certify):
    server, client, stranger = map(certify, ("broker", "client", "stranger"))
    files = f"keyfile {server['key']}\ncertfile {server['cert']}\ncafile {client['cert']}"
    rig.broker(f"allow_anonymous true\nrequire_certificate true\n{files}")

    def run(scheme="mqtts", **options):
        options |= {"ca": server["cert"]} if scheme == "mqtts" else {}
        return motewalk.run(rig.scenario, broker=f"{scheme}://127.0.0.1:{rig.port}", out=rig.out, **options)

    for options, message in (
        ({}, "TLS handshake.*give --cert and --key"),
        (stranger, "TLS handshake.*accepts the certificate in .*stranger.pem"),
        ({"scheme": "mqtt"}, "may want TLS"),
    ):
        with pytest.raises(motewalk.EnvironmentFailure, match=message):
            run(**options)
    with pytest.raises(motewalk.InputError, match="cannot read a PEM certificate and its key"):
        run(cert=client["cert"], key=stranger["key"])
    run(hosts=1, **client)
    assert_all_saved(rig.out, rig.scenario)


def test_tls_to_a_plain_port_is_named(rig):
    rig.broker()
    with pytest.raises(motewalk.EnvironmentFailure, match="TLS"):
        motewalk.run(rig.scenario, broker=f"mqtts://127.0.0.1:{rig.port}", out=rig.out)


@pytest.mark.parametrize("scheme", ["ws", "wss"])
def test_websockets(rig, certify, scheme):
    server, port = certify("broker"), rig.reserve_port()
    tls = f"keyfile {server['key']}\ncertfile {server['cert']}" if scheme == "wss" else ""
    rig.broker(
        f"allow_anonymous true\nlistener {port} 127.0.0.1\nsocket_domain ipv4\nprotocol websockets\n{tls}"
    )
    url = f"{scheme}://127.0.0.1:{port}/mqtt"
    motewalk.run(rig.scenario, broker=url, ca=server["cert"] if tls else None, out=rig.out, hosts=1)
    assert_all_saved(rig.out, rig.scenario)


def test_force_spares_a_run_that_is_still_going(rig):
    rig.close_gate()
    first = rig.motewalk("run", rig.scenario, "--out", rig.out, GATED)
    rig.await_gate()
    with pytest.raises(motewalk.InputError, match="still going"):
        motewalk.run(rig.scenario, sim=True, out=rig.out, force=True)
    rig.open_gate()
    assert first.wait() == 0
    assert_all_saved(rig.out, rig.scenario)


class LikeProactor(asyncio.SelectorEventLoop):
    def add_reader(self, *arguments):
        raise NotImplementedError


def test_a_loop_without_add_reader_will_do(rig, caplog):
    async def cancel_one_and_finish_another():
        first = asyncio.create_task(motewalk.run_async(rig.scenario, out=rig.folder / "cancelled"))
        await asyncio.sleep(0.01)
        first.cancel()
        await motewalk.run_async(rig.scenario, out=rig.out)
        return first.cancelled()

    with asyncio.Runner(loop_factory=LikeProactor) as runner:
        assert runner.run(cancel_one_and_finish_another())
    assert_all_saved(rig.out, rig.scenario)
    assert [record for record in caplog.records if record.exc_info] == []
