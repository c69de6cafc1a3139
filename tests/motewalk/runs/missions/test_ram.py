"""Data that is cut to fit RAM."""

import re
from hashlib import shake_128

import pytest

from coordinator.mission.execution.dispatch import Dispatch
from motewalk.base.errors import InputError
from motewalk.inputs.scenario.schema import Fault
from motewalk.runs.preflight import check_run_options
from motewalk.runs.recheck import recheck
from motewalk.views.collected import collect
from node_agent.node import Node
from tests.motewalk.runs.missions.small_fields import LINE, run_field, world_of

RAM = {"node.ram": "10 kB", "plan.planner": "lp-walk"}


def payload_j(summary):
    return summary["energy_j"]["aggregation"] + summary["energy_j"]["offload"]


def collected(result, out):
    collection = collect(result.folder, out)
    return collection, {str(path.relative_to(out)): path.read_bytes() for path in out.rglob("*.*")}


def crowded_line(room, sizes=(8000, 8000, 8000)):
    data = (f"{at},{150 * at},0,0,{size}" for at, size in enumerate(sizes, 1))
    return f"{' '.join(data)} 4,600,0,{room // 3},0 5,750,0,{room - room // 3},0"


def test_cut_data_costs_no_more_payload_and_comes_back_whole(run, runtime, tmp_path):
    whole, cut = run(overrides={"plan.planner": "lp-walk"}, sim=True), run(overrides=RAM, **runtime)
    assert cut.summary["outcome"] == "preserved"
    assert {(block["cut_into"], block["cuts_stored"]) for block in cut.summary["blocks"]} == {(9, 9)}
    assert payload_j(cut.summary) <= 1.01 * payload_j(whole.summary)
    assert cut.summary["energy_j"]["discovery"] == pytest.approx(whole.summary["energy_j"]["discovery"])
    peaks = [max(node["peak_ram_bytes"] for node in own.summary["nodes"]) for own in (cut, whole)]
    assert 6_000 < peaks[0] <= 10_000 < 60_000 < peaks[1]
    assert collected(cut, tmp_path / "cut")[1] == collected(whole, tmp_path / "whole")[1]
    assert recheck(cut.folder)["blocks"] == cut.summary["blocks"]


@pytest.mark.slow
def test_the_default_field_on_10_kb(run):
    field = {"field.nodes": 50, "data.nodes": 33, "data.overflow": 64_000, "node.storage": 64_000}
    field["radio.frame"] = 116
    whole, cut = (run(overrides=field | ram, sim=True).summary for ram in ({}, {"node.ram": "10 kB"}))
    assert cut["outcome"] == "preserved" and payload_j(cut) <= 1.05 * payload_j(whole)


@pytest.mark.parametrize(
    ("rho", "sizes", "room"),
    [
        (0.5, (8000, 8000, 8000), 16_000),
        (0.37, (7001, 7001, 7001), 7001 + 2 * 4411),
        (0.123457, (7001, 7001, 7001), 7001 + 2 * 6137),
        (0.75, (9000, 5001, 1234), 9000 + 1251 + 309),
    ],
)
def test_a_field_that_fits_to_the_byte_fits_when_cut(tmp_path, rho, sizes, room):
    def outcome(room, *settings):
        summary = run_field(
            tmp_path, crowded_line(room, sizes), (), [f"data.correlation={rho}", *settings]
        ).summary
        assert summary["violations"] == []
        return summary["outcome"]

    assert (outcome(room - 1), outcome(room)) == ("partial", "preserved")
    assert outcome(room, "node.ram=4kB") == "preserved"


def test_generations_that_shrink_make_room_for_those_that_do_not(tmp_path):
    (tmp_path / "files").mkdir()
    for node in "123":
        own = shake_128(node.encode()).digest(4000)
        (tmp_path / f"files/{node}.bin").write_bytes(own + shake_128(b"shared").digest(4000))
    settings = [f"data.files={tmp_path / 'files'}", "node.ram=4kB"]
    summary = run_field(tmp_path, crowded_line(18_000), (), settings).summary
    assert (summary["outcome"], summary["violations"]) == ("preserved", [])


def test_a_field_that_is_too_full_keeps_as_many_nodes_whole(tmp_path):
    whole, cut = (
        run_field(tmp_path, crowded_line(13_000), (), ram).summary for ram in ([], ["node.ram=4kB"])
    )
    assert cut["violations"] == []
    assert sorted(b["state"] for b in cut["blocks"]) == sorted(b["state"] for b in whole["blocks"])


def test_a_plan_serves_the_generations_that_are_alike(tmp_path, monkeypatch):
    plans, compute = [], Dispatch.compute
    monkeypatch.setattr(Dispatch, "compute", lambda *given: plans.append(given) or compute(*given))
    summary = run_field(tmp_path, crowded_line(20_000), (), ["node.ram=2kB"]).summary
    assert summary["outcome"] == "preserved" and summary["blocks"][0]["cut_into"] > 35
    assert 2 <= len(plans) <= 12


def test_readings_are_cut_by_time_and_come_back_as_one_table(run, pytestconfig, tmp_path):
    example = pytestconfig.rootpath / "examples/readings.toml"
    whole, cut = (run(example, ram, sim=True) for ram in ({}, {"node.ram": 5_400}))
    assert all(block["cut_into"] > 1 for block in cut.summary["blocks"])
    tables = [collected(own, tmp_path / name)[1]["readings.csv"] for own, name in ((cut, "a"), (whole, "b"))]
    assert tables[0] == tables[1]


def test_what_is_left_of_a_nodes_data_is_collected(run, tmp_path):
    holder = max(run(overrides=RAM, sim=True).summary["nodes"], key=lambda node: node["stored_bytes"])["id"]
    scenario = tmp_path / "rot.toml"
    scenario.write_text(
        "[field]\nnodes = 16\n[data]\nnodes = 10\noverflow = 20000\n[node]\nstorage = 20000\n"
        f'[[fault]]\nkind = "rot"\nnode = "{holder}"\nphase = "done"\n'
    )
    result = run(scenario, RAM, sim=True)
    collection, files = collected(result, tmp_path / "data")
    lost = [block["id"] for block in result.summary["blocks"] if block["state"] == "lost"]
    assert lost and lost == list(collection.missing)
    for name in lost:
        assert "8 of its 9 blocks are left" in collection.missing[name]
        assert f"{name}.bin" not in files and sum(path.startswith(f"{name}/") for path in files) == 8


def test_reboots_in_any_generation_lose_nothing(tmp_path):
    faults = [Fault("crash", node, phase=phase, after_frames=frames, for_s=0.1) for node, phase, frames in
              (("2", "aggregate", 25), ("4", "offload", 40))]  # fmt: skip
    summary = run_field(tmp_path, crowded_line(16_000), faults, ["node.ram=4kB", "radio.frame=300"]).summary
    assert (summary["outcome"], summary["violations"], summary["faults"]) == ("preserved", [], {"crash": 2})


def test_a_short_last_generation_gets_the_battery_that_its_signalling_takes(tmp_path):
    line, settings = crowded_line(260, (130, 130, 130)), ["node.ram=1750"]
    ample = run_field(tmp_path, line, (), settings).summary
    motes = (
        f"{mote},{1.3 * node['spent_j']}" for mote, node in zip(line.split(), ample["nodes"], strict=True)
    )
    scarce = run_field(tmp_path, " ".join(motes), (), settings).summary
    assert (scarce["blocks"][0]["cut_into"], scarce["outcome"]) == (2, "preserved")


class KeepsEveryToken(Node):
    def on_token(self, leg, token):
        self.storage.memory.hold(len(token))
        return super().on_token(leg, token)


def test_rule_9_finds_a_node_that_keeps_its_tokens(tmp_path):
    summary = run_field(tmp_path, crowded_line(16_000), (), ["node.ram=4kB"], KeepsEveryToken).summary
    assert {violation["rule"] for violation in summary["violations"]} == {9}


def test_rule_9_finds_orders_that_ignore_the_ram(tmp_path, monkeypatch):
    monkeypatch.setattr("node_agent.policy.ram.buffer_bytes", lambda *_: 0)
    star = " ".join(f"{at},{-10 * at},0,0,3000" for at in range(1, 9)) + " 9,160,0,0,1 10,400,0,30000,0"
    summary = run_field(tmp_path, star, (), ["node.ram=4kB"]).summary
    assert {violation["rule"] for violation in summary["violations"]} == {9}


def test_rule_9_finds_a_recode_that_no_ledger_shows(tmp_path, monkeypatch):
    monkeypatch.setattr("node_agent.policy.ram.Budget.block_bytes", 8000)
    monkeypatch.setattr("node_agent.policy.ram.Budget.work_bytes", 10**6)
    monkeypatch.setattr("node_agent.store.memory.Memory.hold", lambda *_: None)
    monkeypatch.setattr("node_agent.store.memory.Memory.use", lambda *_: None)
    violations = run_field(tmp_path, crowded_line(16_000), (), ["node.ram=10kB"]).summary["violations"]
    assert [(found["rule"], "12,000 bytes" in found["message"]) for found in violations] == [(9, True)] * 2


@pytest.mark.parametrize("motes", [LINE, " ".join(f"{at},{at},0,100,{50 * (at < 3)}" for at in range(1, 80))])
def test_a_ram_that_is_too_small_is_refused_with_the_least_that_does(tmp_path, motes):
    def check(ram):
        check_run_options(world_of(tmp_path, motes, (), [f"node.ram={ram}"]), None)

    with pytest.raises(InputError, match="too small") as refusal:
        check(100 if motes == LINE else 2_200)
    least = int(re.search(r"node.ram to ([\d,]+)", str(refusal.value))[1].replace(",", ""))
    with pytest.raises(InputError, match="too small"):
        check(least - 1)
    summary = run_field(tmp_path, motes, (), [f"node.ram={least}"]).summary
    assert (summary["outcome"], summary["violations"]) == ("preserved", [])
