"""Motewalk's own protocol on a real platform."""

import subprocess

import pytest

import motewalk
from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import dump_scenario, load_scenario
from motewalk.models.platforms import PLATFORMS
from motewalk.record.radio_records import Aired
from motewalk.record.trace import Trace
from motewalk.runs.run import simulate
from node_agent.energy import AGGREGATION, DISCOVERY, MOTE_PURPOSES, OFFLOAD
from tests.deploy.rig import GATED, assert_all_saved
from tests.motewalk.runs.mqtt.test_virtual_clock import ANY_FAULTS, MISSION_FAULTS, OWN, transcript
from tests.motewalk.world.mac.protocol_runs import aired

SMALL = {"field.nodes": 9, "data.overflow": 1500, "node.storage": 1500, "node.platform": "telosb"}
LARGE = {"field.nodes": 50, "data.overflow": 16_000, "node.storage": 16_000}
MACS = ("csma", "lpl")


def mission(keys):
    overrides = [f"{key}={value}" for key, value in (SMALL | keys).items()]
    run = simulate(build_world(load_scenario(None, overrides, planner="lp-walk")))
    assert run.summary["violations"] == []
    return run


@pytest.mark.parametrize("mac", MACS)
@pytest.mark.parametrize(("platform", "frame"), [("telosb", 80), ("nrf52840", 116), ("cc2650", 102)])
def test_every_byte_is_saved_at_the_planned_price(platform, frame, mac):
    run = mission({"node.platform": platform, "radio.mac": mac, "radio.frame": frame})
    summary, spent = run.summary, run.summary["energy_j"]
    assert summary["outcome"] == "preserved" and max(frame.size for frame in aired(run)) <= frame
    assert spent["aggregation"] + spent["offload"] == pytest.approx(summary["plan"]["total_j"], rel=0.1)


def test_near_neighbours_get_a_lower_level_and_beacons_the_strongest():
    frames = aired(mission({"field.side_m": 120, "radio.mac": "csma"}))
    assert {frame.level for frame in frames if frame.purpose == DISCOVERY} == {0}
    assert min(frame.level for frame in frames if frame.purpose in (AGGREGATION, OFFLOAD)) > 0


def test_beacons_are_spread_so_that_few_collide():
    beacons = [frame for frame in aired(mission({"field.side_m": 500})) if frame.purpose == DISCOVERY]
    assert sum(len(frame.collided) for frame in beacons) < 0.05 * sum(len(frame.hearers) for frame in beacons)


def test_a_field_whose_batteries_run_out_ends_and_says_so():
    summary = mission({"radio.mac": "csma", "node.battery": "30 mJ"}).summary
    assert (summary["ended"], summary["outcome"], len(summary["radio"]["emptied"])) == (
        "rested",
        "partial",
        9,
    )
    assert all("battery" in block["cause"] for block in summary["blocks"])


@pytest.mark.slow
@pytest.mark.parametrize("mac", MACS)
@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_default_field_and_the_intel_lab_are_saved(platform, mac, shared):
    keys = LARGE | {"node.platform": platform, "radio.mac": mac}
    summary = mission(keys).summary
    assert summary["outcome"] == "preserved"
    if mac == "csma":
        assert (
            sum(summary["energy_j"][purpose] for purpose in MOTE_PURPOSES) <= 2 * summary["plan"]["total_j"]
        )
    assert_lab_is_saved(shared, keys)


@pytest.mark.slow
@pytest.mark.parametrize("control", ["radio", "none"])
def test_the_mesh_settles_on_the_intel_labs_many_weak_links(control, shared):
    keys = {"data.overflow": 400, "node.storage": 4000, "node.platform": "nrf52840", "radio.mac": "lpl"}
    assert_lab_is_saved(shared, keys | {"mission.control": control}, max_events=400_000)


def assert_lab_is_saved(shared, keys, **limits):
    lab = {
        "field.positions": shared / "data/intel/mote_locs.txt",
        "field.links": shared / "data/intel/connectivity.txt",
    }
    overrides = [f"{key}={value}" for key, value in (keys | lab).items() if key != "field.nodes"]
    summary = simulate(build_world(load_scenario(None, overrides, planner="lp-walk")), **limits).summary
    assert (summary["outcome"], summary["violations"]) == ("preserved", [])


@pytest.mark.parametrize(
    ("mac", "options"),
    [
        ("lpl", {"overrides": {"fault": ANY_FAULTS + MISSION_FAULTS}}),
        ("csma", {"overrides": {"fault": ANY_FAULTS}, "protocol": f"{OWN}/tree.py:Tree", "duration": 30}),
        pytest.param("csma", {"overrides": {"node.battery": "0.3 J"}, "hosts": 3}, marks=pytest.mark.slow),
    ],
)
def test_a_broker_gives_the_simulators_run(mac, options, tmp_path):
    options = options | {"overrides": SMALL | {"radio.mac": mac, "radio.loss": 0.1} | options["overrides"]}
    simulated = motewalk.run(sim=True, out=tmp_path / "sim", **options | {"hosts": None})
    brokered = motewalk.run(out=tmp_path / "mqtt", **options)
    assert transcript(brokered) == transcript(simulated)
    assert brokered.summary["nodes"] == simulated.summary["nodes"]


def test_the_real_clock_works_too(tmp_path):
    keys = SMALL | {"field.nodes": 4, "data.nodes": 2, "radio.mac": "csma"}
    summary = motewalk.run(clock="real", overrides=keys, out=tmp_path).summary
    assert (summary["outcome"], summary["violations"]) == ("preserved", [])
    assert summary["energy_j"]["offload"] > 0 and summary["energy_j"]["flash"] == pytest.approx(3e-3)


def test_wireshark_reads_the_frames_as_802154(command, program, tmp_path):
    folder = motewalk.run(sim=True, planner="lp-walk", overrides=SMALL, out=tmp_path / "run").folder
    assert command("trace", folder, "--pcap", "air.pcap").returncode == 0
    fields = ("frame.time_epoch", "frame.len", "wpan.src16", "wpan.fcs_ok", "motewalk.name", "_ws.expert")
    arguments = [
        "-n",
        "-X",
        "lua_script:air.lua",
        "-r",
        "air.pcap",
        "-T",
        "fields",
        *(f"-e{f}" for f in fields),
    ]
    done = subprocess.run([program("tshark"), *arguments], cwd=tmp_path, capture_output=True, check=True)
    packets = [line.split("\t") for line in done.stdout.decode().splitlines()]
    frames = [frame for _, frame in Trace(folder / "trace.msgpack").records(Aired)]
    expected = [(frame.size + 11, frame.src) for frame in frames]
    expected += [(5, 0) for frame in frames if frame.dst and frame.hearers]
    assert sorted((int(size), int(src or "0", 16)) for _, size, src, *_ in packets) == sorted(expected)
    assert all(
        ok in ("1", "True") and not expert and bool(src) == bool(name)
        for _, _, src, ok, name, expert in packets
    )
    assert packets == sorted(packets, key=lambda packet: float(packet[0]))
    assert "would die first" in (folder / "report.html").read_text()


def on_platform(rig, keys):
    overrides = [f"{key}={value}" for key, value in (SMALL | keys).items()]
    rig.scenario.write_text(dump_scenario(load_scenario(None, overrides, planner="lp-walk")))


@pytest.mark.slow
@pytest.mark.parametrize("mac", MACS)
def test_foreign_motes_work_unchanged(rig, mac):
    on_platform(rig, {"radio.mac": mac, "radio.wake_hz": 64, "field.external": [1, 2, 3]})
    rig.broker("allow_anonymous true\nset_tcp_nodelay true")
    for address in (1, 2, 3):
        rig.mote(address)
    summary = motewalk.run(rig.scenario, broker=rig.url, name="default", out=rig.out).summary
    assert_all_saved(rig.out, rig.scenario)
    assert all(node["energy_j"]["offload"] and node["energy_j"]["idle"] for node in summary["nodes"][:3])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "clock"), [("host", "virtual"), ("medium", "virtual"), ("medium", "real")]
)
def test_a_killed_process_loses_no_byte_and_no_joule(rig, victim, clock):
    on_platform(rig, {"radio.wake_hz": 64, "radio.probe_beacons": 4})
    rig.close_gate("offload")
    rig.broker()
    rig.motewalk("coordinator")
    services = {"medium": rig.medium(f"--clock={clock}")}
    services["host"], other = rig.hosts(GATED)
    rig.restart_at_gate(services[victim])
    assert [services["medium"].wait(), services["host"].wait(), other.wait()] == [0, 0, 0]
    assert_all_saved(rig.out, rig.scenario)
