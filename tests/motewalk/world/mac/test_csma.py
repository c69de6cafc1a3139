"""The channel and the CSMA-CA, as a protocol meets them."""

import json

import pytest

from benchmarks.ns3 import SHARES, run_case
from tests.motewalk.world.mac.protocol_runs import aired, both_ways, recorded, run_protocol, talker

SATURATED = {"layout": "star", "senders": 1, "payload_bytes": 100, "frames_per_s_each": "saturated"}


def assert_matches(case, found):
    key = "acked_kbps" if case["acks"] else "delivered_kbps"
    # Where nearly every frame is lost, ns-3's own figure rests on a few dozen.
    assert found[key] == pytest.approx(case[key], rel=0.03, abs=0.6), case
    for share in set(SHARES) & case.keys():
        assert found[share] == pytest.approx(case[share], abs=0.03), (share, case)


@pytest.mark.parametrize(("acks", "frame_us"), [(True, 6_368), (False, 5_824)])
def test_a_lone_sender_takes_the_standards_time_for_a_frame(acks, frame_us, tmp_path):
    found = run_case(SATURATED | {"acks": acks}, 8, 1, tmp_path)
    assert found["delivered_kbps"] == pytest.approx(800e3 / frame_us, rel=0.01)


def test_a_crowd_matches_ns3(shared, tmp_path):
    case = json.loads((shared / "reference" / "ns3.json").read_text())["star"][2]
    assert_matches(case, run_case(case, 10, 1, tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("group", ["link", "link_no_ack", "star", "hidden", "pair_in_range", "snr"])
def test_every_case_matches_ns3(group, shared, tmp_path):
    for case in json.loads((shared / "reference" / "ns3.json").read_text())[group]:
        seconds = case["seconds"] * (2 if case["frames_per_s_each"] == "saturated" else 4)
        assert_matches(case, run_case(case, seconds, 1, tmp_path))


def test_an_unanswered_frame_is_sent_four_times_and_passed_on_once(tmp_path):
    run = run_protocol(tmp_path, talker([(0.1, 1, 2)]), 1, {(1, 2): -60, (2, 1): -130}, mac="csma")
    assert [(frame.attempt, frame.size, frame.hearers) for frame in aired(run)] == [
        (n, 50, (2,)) for n in range(4)
    ]
    assert [row[1:] for row in recorded(run, "heard") + recorded(run, "sent")] == [(2, 1), (1, False)]
    network = run.summary["network"]
    assert (network["retries"], network["unacknowledged"], network["collisions"]) == (3, 1, 0)


def test_senders_beyond_range_add_up(tmp_path):
    """Each is 7 dB below the noise at node 1, and the wanted signal 2 dB above it."""

    def heard(others):
        links = {(2, 1): -93.4, (1, 2): -93.4} | {(node, 1): -102.4 for node in range(3, 3 + others)}
        sends = [(0.02 * turn, node, None) for turn in range(1, 41) for node in range(2, 3 + others)]
        run = run_protocol(tmp_path, talker(sends, 116), 1, links, mac="csma")
        assert len(recorded(run, "heard")) + run.summary["nodes"][0]["collisions"] >= 39
        return len(recorded(run, "heard"))

    assert heard(1) >= 38 and heard(14) <= 2


def test_a_radio_is_deaf_while_it_sends(tmp_path):
    """Node 2 cannot hear node 1, so it talks into its frames. Node 1 loses those that start meanwhile."""
    sends = [(0.02 * turn, node, None) for turn in range(1, 41) for node in (1, 2)]
    run = run_protocol(tmp_path, talker(sends, 116), 1, {(2, 1): -60, (1, 2): -140}, mac="csma")
    lost = sum(frame.collided == (1,) for frame in aired(run))
    assert 10 < lost < 35 and len(recorded(run, "heard")) == 40 - lost


@pytest.mark.parametrize(("distance_m", "least", "most"), [(80, 300, 300), (100, 270, 295), (125, 0, 0)])
def test_the_strongest_level_arrives_at_the_sensitivity_at_the_range(distance_m, least, most, tmp_path):
    (tmp_path / "field.csv").write_text(f"id,x,y\n1,0,0\n2,{distance_m},0\n")
    sends, field = (
        [(0.01 * turn, 1, None) for turn in range(1, 301)],
        {"positions": "field.csv", "range_m": 100},
    )
    run = run_protocol(
        tmp_path, talker(sends, 116), 4, field=field, node={"platform": "nrf52840"}, mac="csma"
    )
    assert least <= len(recorded(run, "heard")) <= most


@pytest.mark.parametrize(("mac", "size"), [("csma", 1), ("csma", 116), ("lpl", 1)])
def test_a_measured_ratio_holds_for_any_frame(mac, size, tmp_path):
    sends = [(0.2 * turn, 1, None) for turn in range(1, 501)]
    run = run_protocol(tmp_path, talker(sends, size), 101, both_ways({(1, 2): 0.6}), "delivery", mac=mac)
    assert len(recorded(run, "heard")) == pytest.approx(300, abs=35)


def test_a_paused_node_still_learns_how_its_frames_went(tmp_path):
    pause = {"kind": "pause", "node": 1, "after_s": 0.1056, "for_s": 1}
    run = run_protocol(
        tmp_path, talker([(0.1, 1, 2)] * 5), 2, both_ways({(1, 2): -60}), fault=[pause], mac="csma"
    )
    assert [acked for _, _, acked in recorded(run, "sent")] == [True, False, False, False, False]


def test_a_payload_that_no_frame_holds_is_refused(tmp_path):
    with pytest.raises(ValueError, match="room for 116"):
        run_protocol(tmp_path, talker([(0.1, 1, 2)], 117), 1, both_ways({(1, 2): -60}))
