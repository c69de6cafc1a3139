"""A broker's ACL that denies a topic is named at the start, by a real Mosquitto."""

import pytest

import motewalk
from tests.deploy.rig import ROOT, assert_all_saved

CHANNELS = ("tx", "rx", "order", "report")


def broker_with(rig, rules):
    acl = rig.folder / "acl"
    acl.write_text(rules)
    rig.broker(f"allow_anonymous true\nacl_file {acl}")


def all_but(channel, allowed):
    return "".join(
        f"topic {allowed if own == channel else 'readwrite'} motewalk/+/+/{own}\n" for own in CHANNELS
    )


@pytest.mark.parametrize(
    ("channel", "allowed", "denied"),
    [
        ("tx", "read", "publish to"),
        ("order", "read", "publish to"),
        pytest.param("rx", "write", "read", marks=pytest.mark.slow),
        pytest.param("report", "write", "read", marks=pytest.mark.slow),
    ],
)
def test_a_run_does_not_begin(rig, channel, allowed, denied):
    broker_with(rig, all_but(channel, allowed))
    cause = f"ACL .* does not let anonymous users {denied} motewalk/ours/host-1/{channel}"
    with pytest.raises(motewalk.EnvironmentFailure, match=cause):
        motewalk.run(rig.scenario, broker=rig.url, out=rig.out, name="ours")
    assert not rig.out.exists()


@pytest.mark.slow
def test_a_run_needs_only_the_topics_that_it_uses(rig):
    broker_with(rig, "topic motewalk/+/+/tx\ntopic motewalk/+/+/rx\n")
    motewalk.run(rig.scenario, broker=rig.url, out=rig.out, clock="virtual")
    assert_all_saved(rig.out, rig.scenario)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("service", "topic"), [("medium", "host-1/rx"), ("agent", "host-1/tx"), ("coordinator", "coordinator/tx")]
)
def test_a_service_that_may_not_publish_says_so_alone(rig, service, topic):
    broker_with(rig, "topic read motewalk/#\n")
    process = rig.medium() if service == "medium" else rig.motewalk(service, *["1"] * (service == "agent"))
    assert process.wait() == 4
    assert "does not let anonymous users publish to" in process.output and topic in process.output


@pytest.mark.slow
@pytest.mark.parametrize(("channel", "deaf"), [("rx", "host-1"), ("tx", "the medium")])
def test_a_service_that_may_not_read_is_named_by_its_peer(rig, channel, deaf):
    broker_with(rig, all_but(channel, "write"))
    medium, host = rig.medium(), rig.motewalk("agent", "1")
    hearing = medium if channel == "rx" else host
    assert hearing.wait() == 4
    assert f"host-1/{channel}, and {deaf} read it" in hearing.output


@pytest.mark.slow
def test_the_acl_of_the_compose_file_passes(rig):
    broker_with(rig, (ROOT / "deploy" / "broker" / "acl").read_text())

    def login(user):
        return f"--broker=mqtt://{user}:x@127.0.0.1:{rig.port}"

    others = [rig.motewalk("agent", n, "--flash", rig.out / "flash", login(f"host-{n}")) for n in (1, 2)]
    others.append(rig.motewalk("coordinator", login("coordinator")))
    assert [service.wait() for service in (rig.medium(login("medium")), *others)] == [0] * 4
    assert_all_saved(rig.out, rig.scenario)


@pytest.mark.slow
def test_orders_that_a_host_may_not_read_are_named(rig):
    broker_with(rig, all_but("order", "write"))
    medium = rig.medium("--set", "mission.patience_s=0.1")
    rig.hosts()
    rig.motewalk("coordinator")
    assert medium.wait() == 4
    assert "no answer to its orders" in medium.output
