"""Fields that differ from the paper's: with room to spare, too full, in parts, or unequal."""

import re

import pytest

from motewalk.record.records import Sent
from motewalk.record.trace import Trace
from node_agent.frames import FRAMES, Bid


def write_line(folder, motes):
    """Motes are (x, storage, overflow, battery_j), named a, b, c and so on, with a range of 100 m."""
    rows = [f"{chr(97 + at)},{x},0,{','.join(map(str, rest))}" for at, (x, *rest) in enumerate(motes)]
    (folder / "line.csv").write_text("\n".join(["id,x,y,storage,overflow,battery_j", *rows]))
    (folder / "line.toml").write_text('[field]\npositions = "line.csv"\nrange_m = 100\n')
    return folder / "line.toml"


def by_id(summary, kind, key):
    return {entry["id"]: entry[key] for entry in summary[kind]}


def test_a_field_with_room_to_spare_skips_aggregation(run):
    summary = run(overrides={"data.nodes": 8}, sim=True).summary
    assert summary["outcome"] == "preserved"
    assert [phase["name"] for phase in summary["phases"]] == ["discover", "plan", "offload"]
    assert summary["energy_j"]["aggregation"] == summary["energy_j"]["election"] == 0


def test_a_field_that_is_too_full_saves_what_fits_and_says_what_would(run):
    result = run(overrides={"data.nodes": 12}, sim=True)
    states = list(by_id(result.summary, "blocks", "state").values())
    # Room for four blocks holds one reference and six halves.
    assert (states.count("stored"), states.count("stranded"), result.exit_status) == (7, 5, 1)
    assert all("room" in block["cause"] for block in result.summary["blocks"] if block["cause"])
    (advice,) = result.summary["advice"]
    storage = int(re.search(r"node.storage = (\d+)", advice)[1])
    assert run(overrides={"data.nodes": 12, "node.storage": storage}, sim=True).outcome == "preserved"


def test_parts_are_planned_apart(run, tmp_path):
    motes = [(0, 0, 900, 9), (90, 5000, 0, 9), (500, 0, 900, 9), (590, 100, 0, 9), (900, 0, 900, 9)]
    summary = run(write_line(tmp_path, motes), sim=True).summary
    assert by_id(summary, "blocks", "state") == {"a": "stored", "c": "stranded", "e": "stranded"}
    assert "cut off" in by_id(summary, "blocks", "cause")["e"]


def test_unequal_nodes_fill_the_field_to_the_last_byte(run, runtime, tmp_path):
    motes = [(0, 0, 7001, 9), (80, 123, 0, 9), (150, 0, 999, 9), (230, 7000, 0, 9), (300, 877, 0, 9)]
    summary = run(write_line(tmp_path, motes), **runtime).summary
    assert summary["outcome"] == "preserved"
    assert by_id(summary, "nodes", "stored_bytes") == by_id(summary, "nodes", "capacity_bytes")


@pytest.mark.parametrize("planner", ["lp-walk", "joint"])
@pytest.mark.parametrize("weak", "ac")
def test_an_end_that_cannot_pay_for_the_send_loses_the_election(run, tmp_path, planner, weak):
    # Over 90 m, sending a whole block costs 0.291 J; hearing it and sending half costs 0.178 J.
    battery_j = {"a": 9, "c": 9, weak: 0.25}
    motes = [(0, 0, 40_000, battery_j["a"]), (90, 60_000, 0, 9), (180, 0, 40_000, battery_j["c"])]
    result = run(write_line(tmp_path, motes), planner=planner, sim=True)
    assert result.outcome == "preserved"
    assert by_id(result.summary, "nodes", "role") == {"a": "initiator", "b": "storage", "c": "initiator"} | {
        weak: "aggregator"
    }
    frames = (sent for _, sent in Trace(result.folder / "trace.msgpack").records(Sent))
    bids = [FRAMES.decode(sent.head) for sent in frames if sent.head[1] == FRAMES.kind_of[Bid]]
    assert {("abc"[bid.bidder - 1], bid.able) for bid in bids} == {(end, end != weak) for end in "ac"}


@pytest.mark.parametrize(
    ("until", "purposes"),
    [
        ("discover", {"discovery"}),
        ("plan", {"discovery"}),
        ("elect", {"discovery", "election", "overhead"}),
        ("aggregate", {"discovery", "election", "overhead", "aggregation"}),
    ],
)
def test_until_stops_after_its_phase(run, until, purposes):
    result = run(until=until, sim=True)
    assert (result.exit_status, result.summary["phases"][-1]["name"]) == (0, until)
    assert {purpose for purpose, joules in result.summary["energy_j"].items() if joules} == purposes


@pytest.mark.parametrize("nodes", [(1, 0), (1, 1), (2, 2), (5, 0)])
def test_a_field_with_nothing_to_do_ends(run, nodes):
    result = run(overrides={"field.nodes": nodes[0], "data.nodes": nodes[1]}, sim=True)
    assert result.exit_status == (1 if nodes[1] else 0)
    assert result.summary["energy_j"]["offload"] == 0
